"""Surface values from a lower-boundary file of CAM's chemistry."""

import cftime
import numpy as np

from atmos.core.clock import Clock
from atmos.core.settings import Setting, Settings
from atmos.errors import InputError
from atmos.inputs.greenhouse.scenario import GROUP, LAST_DATE, Scenario, mole_fraction
from atmos.inputs.greenhouse.species import GASES, Gas
from atmos.inputs.gridded import is_zonal_mean, read_gridded, read_zonal_mean
from atmos.inputs.netcdf_file import InputFile, Quantity, open_setting
from atmos.inputs.origins import idle_settings
from atmos.inputs.timeline import TIME_TYPES, Timeline, TimeSettings
from atmos.numerics.arrays import Array

TIMING = TimeSettings("flbc_type", "flbc_fixed_ymd", "flbc_cycle_yr")
# For each name in flbc_list: the gas, and the file's name for it. CFC11eq overrides CFC11.
_BOUNDARY = (
    ("CO2", "CO2", "CO2"),
    ("CH4", "CH4", "CH4"),
    ("N2O", "N2O", "N2O"),
    ("CFC11", "CFC11", "CFCL3"),
    ("CFC11eq", "CFC11", "CFC11eq"),
    ("CFC12", "CFC12", "CF2CL2"),
)


class LowerBoundary(Scenario):
    """The global means of a lower-boundary file, for the gases in `flbc_list`."""

    file_setting = "flbc_file"
    settings = (
        Setting(file_setting, GROUP, str, "", "Lower-boundary file for 'CHEM_LBC_FILE'", path=True),
        Setting(
            "flbc_list",
            GROUP,
            str,
            (),
            "Gases to take from flbc_file; if none is named, all, with CFC11eq for CFC11",
            size=200,
        ),
        Setting(
            "flbc_type",
            GROUP,
            str,
            "CYCLICAL",
            "Repeat one year of flbc_file, follow its dates, or hold one date",
            choices=TIME_TYPES,
        ),
        Setting("flbc_cycle_yr", GROUP, int, 0, "Year of flbc_file that CYCLICAL repeats", "", 0),
        Setting("flbc_fixed_ymd", GROUP, int, 0, "Date that FIXED holds", "", 0, LAST_DATE),
    )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        chosen = [name.upper() for name in settings["flbc_list"] if name]
        species = {
            gas: stored
            for listed, gas, stored in _BOUNDARY
            if listed.upper() in chosen or not chosen
        }
        gases = tuple(gas for gas in GASES if gas.name in species)
        self._refuse_given_values(gases, ", or name only the other gases in flbc_list")
        self._chosen = chosen
        if not gases:
            return
        with open_setting(settings, self.file_setting) as file:
            self._variables = {gas: _boundary_variable(file, species[gas.name]) for gas in gases}
            first, *rest = self._variables.values()
            if len({tuple(filter(file.is_time, file.dimensions(n))) for n in (first, *rest)}) > 1:
                raise file.refusal(f"{', '.join((first, *rest))} must share one time dimension.")
            self._timeline = Timeline(file, first, settings, TIMING)
        dating = {"CYCLICAL": TIMING.cycle_yr, "FIXED": TIMING.fixed_ymd}
        dating.pop(settings["flbc_type"], None)
        self.warnings += idle_settings(settings, dating.values(), "flbc_type")
        self._kept: dict[int, Array] = {}
        self.constant = None
        if settings["flbc_type"] == "FIXED":
            self.constant = self._values_at(Clock(cftime.datetime(1, 1, 1), 0))

    def check_other_gases(self) -> None:
        known = [listed.upper() for listed, _, _ in _BOUNDARY]
        if others := [name for name in self._chosen if name not in known]:
            message = (
                f"{self._settings.cite('flbc_list')}: this case has no {', '.join(others)}. Its "
                f"gases are {', '.join(listed for listed, _, _ in _BOUNDARY)}."
            )
            if others == self._chosen:
                raise InputError(f"{message} Name some of those.")
            self.warnings.append(message)

    def check_run(self, first: Clock, last: Clock) -> None:
        if self.constant is None:
            self._read(self._timeline.records_for(first.now, last.now))

    def _values_at(self, clock: Clock) -> tuple[float, ...]:
        *records, share = self._timeline.blend(clock.now)
        if not self._kept.keys() >= set(records):
            self._kept = self._read(records)
        earlier, later = (self._kept[record] for record in records)
        return tuple((earlier + share * (later - earlier)).tolist())

    def _read(self, records: list[int]) -> dict[int, Array]:
        def value(file: InputFile, gas: Gas, record: int) -> float:
            if gas not in self._variables:
                return self._settings[gas.setting]
            return area_mean(file, self._variables[gas], mole_fraction(gas), record)

        with open_setting(self._settings, self.file_setting) as file:
            return {n: np.array([value(file, gas, n) for gas in GASES]) for n in records}


def _boundary_variable(file: InputFile, species: str) -> str:
    if name := file.first_of(f"{species}_LBC_mean", f"{species}_LBC"):
        return name
    raise file.refusal(
        f"it has neither {species}_LBC nor {species}_LBC_mean. Name only the gases that it "
        "holds in flbc_list."
    )


def is_single_number(file: InputFile, name: str) -> bool:
    return all(file.is_time(each) or file.size(each) == 1 for each in file.dimensions(name))


def area_mean(file: InputFile, name: str, quantity: Quantity, record: int) -> float:
    """Of one record, which may be a single number, zonal means or a global grid."""
    if is_single_number(file, name):
        return float(file.read_quantity(name, quantity, (), record))
    read = read_zonal_mean if is_zonal_mean(file, name) else read_gridded
    field = read(file, name, quantity, None, record)
    values, mesh = field.mesh.on_rings(field.values)
    return float(np.average(values.mean(axis=1), weights=np.diff(mesh.sine_edges())))
