"""The activity that a case asks for, at any time."""

import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atmos.core.clock import Clock
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.settings import Settings
from atmos.errors import InputError, ModelFailure
from atmos.inputs.activity.record import SHIPPED_FILE, Record, ap_of_kp, read_record, read_shipped
from atmos.inputs.dated import day_numbers, middle_of_step
from atmos.inputs.origins import idle_settings, set_by_user
from atmos.shipped import shipped_folder

_FILE, _SOURCE = "solar_parms_data_file", "solar_parms_source"
_STORM_OF_CONSTANT = {
    "kp": "storm_kp",
    "hemispheric_power": "storm_power",
    "cross_cap_potential": "storm_potential",
}


class Indices(NamedTuple):
    """F10.7 and its 81-day mean at 1 AU, Kp, ap, GW in each oval and kV across each cap."""

    f107: float
    f107a: float
    kp: float
    ap: float
    hemispheric_power: float
    cross_cap_potential: float


def power_of_kp(kp: float) -> float:
    """GW: Zhang and Paxton (2008) up to Kp 7, and then a line to 300 at Kp 9."""
    fit = 16.82 * math.exp(0.32 * min(kp, 7.0)) - 4.86
    return fit + 0.5 * max(kp - 7.0, 0.0) * (300.0 - fit)


def potential_of_kp(kp: float) -> float:
    """kV."""
    return 15.0 + 15.0 * kp + 0.8 * kp * kp


class Activity:
    """A record or constants, under the constants that the user sets, under any storm series."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._check_storm()
        self.shipped_path: Path | None = None
        self._record = self._read_record()
        self._fixed_day = self._choose_fixed_day(self._record) if self._record else None
        self._constants = self._choose_constants()

    def _read_record(self) -> Record | None:
        settings = self._settings
        if settings[_FILE]:
            if set_by_user(settings, _SOURCE):
                if set_by_user(settings, _FILE):
                    raise InputError(
                        f"{settings.cite(_SOURCE)} and {settings.cite(_FILE)} both give the "
                        "indices. Remove one."
                    )
            else:
                return read_record(Path(settings[_FILE]), settings.cite(_FILE))
        if settings[_SOURCE] == "constant":
            return None
        self.shipped_path = shipped_folder("inputdata") / SHIPPED_FILE
        return read_shipped(self.shipped_path, settings.cite(_SOURCE))

    def _choose_fixed_day(self, record: Record) -> float | None:
        settings = self._settings
        if settings["solar_data_type"] != "FIXED":
            return None
        day = float(day_numbers(settings["solar_data_ymd"]))
        if record.first == record.last and (
            not settings.is_set("solar_data_ymd") or day == math.floor(record.first)
        ):
            day = record.first
        if fault := "that is not a date" if math.isnan(day) else record.fault(day, day):
            raise InputError(
                f"{record.citation} is held at {settings.cite('solar_data_ymd')}: {fault}. "
                "Choose another date, as yyyymmdd."
            )
        return day

    def _choose_constants(self) -> dict[str, float]:
        settings = self._settings
        names = [n for n in ("f107", "f107a", "kp") if not self._record or set_by_user(settings, n)]
        names += [n for n in ("hemispheric_power", "cross_cap_potential") if settings[n] >= 0.0]
        constants = {name: float(settings[name]) for name in names}
        follows = set_by_user(settings, "f107") or not settings.is_set("f107a")
        if "f107" in constants and follows and not set_by_user(settings, "f107a"):
            constants["f107a"] = constants["f107"]
        return constants

    def _check_storm(self) -> None:
        settings, hours = self._settings, self._settings["storm_hours"]
        if any(later <= earlier for earlier, later in itertools.pairwise(hours)):
            raise InputError(f"{settings.cite('storm_hours')} must rise. Sort them, each once.")
        for constant, series in _STORM_OF_CONSTANT.items():
            if settings[series] and len(settings[series]) != len(hours):
                raise InputError(
                    f"{settings.cite(series)} needs one value for each of "
                    f"{settings.cite('storm_hours')}."
                )
            if settings[series] and set_by_user(settings, constant):
                raise InputError(
                    f"{settings.cite(series)} and {settings.cite(constant)} give the same "
                    "quantity. Remove one."
                )
        if hours and not any(settings[series] for series in _STORM_OF_CONSTANT.values()):
            raise InputError(
                f"{settings.cite('storm_hours')} needs storm_kp, storm_power or storm_potential."
            )

    def warnings(self) -> list[str]:
        settings = self._settings
        has_spectra = settings.get("solar_irrad_data_file") or settings.get("solar_euv_data_file")
        if self._record is None and not has_spectra:
            return idle_settings(settings, ["solar_data_type", "solar_data_ymd"], _SOURCE)
        if settings["solar_data_type"] != "FIXED":
            return idle_settings(settings, ["solar_data_ymd"], "solar_data_type")
        return []

    def description(self) -> str:
        """For the attributes of output files."""
        parts = [f"{name} = {value:g}" for name, value in self._constants.items()]
        parts += [name for name in _STORM_OF_CONSTANT.values() if self._settings[name]]
        if self._record:
            source = f"{SHIPPED_FILE} (CelesTrak)" if self.shipped_path else self._settings[_FILE]
            held = "" if self._fixed_day is None else f" at {self._settings['solar_data_ymd']}"
            parts.insert(0, f"{source}{held}")
        return ", ".join(parts)

    def check_run(self, first: Clock, last: Clock) -> None:
        days = (middle_of_step(clock.now, clock.dtime) for clock in (first, last))
        if problem := self._problem(*days):
            raise InputError(problem)

    def _problem(self, first: float, last: float) -> str:
        if self._record and self._fixed_day is None and (fault := self._record.fault(first, last)):
            return (
                f"{self._record.citation}: {fault}. Change the run's dates or the data, or hold "
                "one date with solar_data_type = 'FIXED' and solar_data_ymd."
            )
        return ""

    def at_start(self) -> Indices:
        """Where the run starts; at the nearest end of a record that does not reach there."""
        settings = self._settings
        day = float(day_numbers(settings["start_ymd"])) + settings["start_tod"] / SECONDS_PER_DAY
        return self._at(day, 0.0)

    def in_step(self, clock: Clock) -> Indices:
        """At the middle of the step that ends at the time on the clock."""
        day = middle_of_step(clock.now, clock.dtime)
        if problem := self._problem(day, day):
            raise ModelFailure(problem)
        return self._at(day, (clock.elapsed_seconds - 0.5 * clock.dtime) / 3600.0)

    def _at(self, day: float, hours: float) -> Indices:
        settings = self._settings
        day = day if self._fixed_day is None else self._fixed_day
        chosen = self._constants | {
            name: float(np.interp(hours, settings["storm_hours"], settings[series]))
            for name, series in _STORM_OF_CONSTANT.items()
            if settings[series]
        }
        if "kp" in chosen:
            chosen["ap"] = float(ap_of_kp(chosen["kp"]))
        values = (self._record.at(day) if self._record else {}) | chosen
        values.setdefault("hemispheric_power", power_of_kp(values["kp"]))
        values.setdefault("cross_cap_potential", potential_of_kp(values["kp"]))
        return Indices(**values)
