"""The coordinates and attributes that output files share: CAM's, except where CF 1.8 differs."""

import os
import platform
from collections.abc import Mapping
from datetime import datetime, timedelta

import cftime
import numpy as np
from numpy.typing import ArrayLike

from atmos import __version__
from atmos.core.clock import Clock, date_number, seconds_of_day
from atmos.core.fields import Field
from atmos.core.planet import SECONDS_PER_DAY
from atmos.grid.horizontal import LatLonGrid
from atmos.grid.levels import REFERENCE_PRESSURE, Levels
from atmos.output.netcdf3 import Attributes, Variable

FILL_VALUE = 1.0e36
WRITING_STAMPS = ("date_written", "time_written")
"""The only variables that depend on when a run was made."""

_FIRST_GREGORIAN_YEAR = 1583


def dimension_sizes(grid: LatLonGrid, levels: Levels) -> dict[str, int]:
    return {"lat": grid.nlat, "lon": grid.nlon, "lev": levels.nlev, "ilev": levels.nlev + 1}


def global_attributes(case_name: str, title: str, extra: Mapping[str, str]) -> dict[str, str]:
    source = f"atmos {__version__}"
    attributes = {
        "Conventions": "CF-1.8",
        "title": f"{title} of case {case_name}",
        "source": source,
        "history": f"Written by {source}",
        "case": case_name,
        "logname": os.environ.get("LOGNAME") or os.environ.get("USER", ""),
        "host": platform.node(),
        **extra,
    }
    return {name: text for name, text in attributes.items() if text}


def horizontal_axis(name: str, long_name: str, values: ArrayLike) -> Variable:
    """One of lat, lon, slat and slon."""
    standard_name, units, axis = (
        ("latitude", "degrees_north", "Y")
        if name.endswith("lat")
        else ("longitude", "degrees_east", "X")
    )
    attributes = {"long_name": long_name, "units": units, "standard_name": standard_name}
    return Variable(name, (name,), "f8", attributes | {"axis": axis}, values)


def coordinates(grid: LatLonGrid, levels: Levels, *, has_surface_pressure: bool) -> list[Variable]:
    """The fixed variables that place a field. CF's formula for pressure needs PS in the file."""
    variables = [
        horizontal_axis("lat", "latitude", grid.lat),
        horizontal_axis("lon", "longitude", grid.lon),
        Variable("gw", ("lat",), "f8", _described("latitude weights", "1"), grid.row_weights),
        Variable("P0", (), "f8", _described("reference pressure", "Pa"), REFERENCE_PRESSURE),
    ]
    for name, place, a, b in (
        ("lev", "midpoints", levels.hyam, levels.hybm),
        ("ilev", "interfaces", levels.hyai, levels.hybi),
    ):
        a_name, b_name = f"hya{place[0]}", f"hyb{place[0]}"
        attributes = _described(f"hybrid level at {place} (1000*(A+B))", "hPa")
        attributes |= {"positive": "down", "axis": "Z"}
        if has_surface_pressure:
            attributes["standard_name"] = "atmosphere_hybrid_sigma_pressure_coordinate"
            attributes["formula_terms"] = f"a: {a_name} b: {b_name} p0: P0 ps: PS"
        variables.append(Variable(name, (name,), "f8", attributes, 1000.0 * (a + b)))
        for term, letter, values in ((a_name, "A", a), (b_name, "B", b)):
            described = _described(f"hybrid {letter} coefficient at layer {place}", "1")
            variables.append(Variable(term, (name,), "f8", described, values))
    return variables


def field_dimensions(field: Field) -> tuple[str, ...]:
    return (field.vertical, "lat", "lon") if field.vertical else ("lat", "lon")


def field_variable(field: Field, kind: str, extra: Attributes) -> Variable:
    """A field as a record variable."""
    attributes: dict[str, object] = {**_described(field.long_name, field.units), **extra}
    if field.standard_name:
        attributes["standard_name"] = field.standard_name
    if field.vertical:
        attributes["mdims"] = 1 if field.vertical == "lev" else 2
    return Variable(field.name, ("time", *field_dimensions(field)), kind, attributes)


class TimeAxis:
    """The variables that date each record, with `bounds` and CAM's step counters if asked."""

    def __init__(self, clock: Clock, bounds: str = "", *, counters: bool = True) -> None:
        self._start = clock.start
        self._dtime = clock.dtime
        self._bounds = bounds
        self._counters = counters
        self.dimensions = {"chars": 8} | ({"nbnd": 2} if bounds else {})

    def variables(self) -> list[Variable]:
        start = self._start
        time = _described("time", time_units(start))
        time |= {"calendar": calendar_name(start), "standard_name": "time", "axis": "T"}
        variables = [
            _integer("ndbase", "base day", 0),
            _integer("nsbase", "seconds of base day", 0),
            _integer("nbdate", "base date (YYYYMMDD)", date_number(start)),
            _integer("nbsec", "seconds of base date", seconds_of_day(start)),
            Variable("mdt", (), "i4", _described("timestep", "s"), self._dtime),
            Variable(
                "time", ("time",), "f8", time | ({"bounds": b} if (b := self._bounds) else {})
            ),
            _integer("date", "current date (YYYYMMDD)"),
            _integer("datesec", "current seconds of current date"),
        ]
        for name in WRITING_STAMPS:
            long_name = f"{name.removesuffix('_written')} when the record was written"
            variables.append(Variable(name, ("time", "chars"), "S1", {"long_name": long_name}))
        if self._bounds:
            variables.append(Variable(self._bounds, ("time", "nbnd"), "f8"))
        if self._counters:
            variables += [
                _integer("ndcur", "current day (from base day)"),
                _integer("nscur", "current seconds of current day"),
                _integer("nsteph", "current timestep"),
            ]
        return variables

    def record(self, first_step: int, last_step: int, *, centred: bool = False) -> list[ArrayLike]:
        """The values for an interval between two steps, stamped at its end or its centre."""
        begin, end = first_step * self._dtime, last_step * self._dtime
        stamp = (begin + end) / 2 if centred else end
        time = self._start + timedelta(seconds=int(stamp))
        written = datetime.now()
        values: list[ArrayLike] = [stamp / SECONDS_PER_DAY, date_number(time), seconds_of_day(time)]
        for pattern in ("%m/%d/%y", "%H:%M:%S"):
            values.append(np.frombuffer(written.strftime(pattern).encode(), "S1"))
        if self._bounds:
            values.append([begin / SECONDS_PER_DAY, end / SECONDS_PER_DAY])
        if self._counters:
            values += [*divmod(end, SECONDS_PER_DAY), last_step]
        return values


def time_units(start: cftime.datetime) -> str:
    return f"days since {start.isoformat(' ', 'seconds')}"


def calendar_name(start: cftime.datetime) -> str:
    """CAM's `gregorian`, unless readers would take that for the Julian calendar of early dates."""
    gregorian = start.calendar in ("standard", "proleptic_gregorian")
    return "gregorian" if gregorian and start.year >= _FIRST_GREGORIAN_YEAR else start.calendar


def _described(long_name: str, units: str) -> dict[str, str]:
    return {"long_name": long_name, "units": units}


def _integer(name: str, long_name: str, value: int | None = None) -> Variable:
    return Variable(name, ("time",) if value is None else (), "i4", {"long_name": long_name}, value)
