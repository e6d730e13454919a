"""The magnetic field and coordinates of a grid's columns, for the year of the run."""

import functools
import math
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atmos.core.clock import Clock
from atmos.core.component import Setup
from atmos.core.fields import Field
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.errors import InputError, ModelFailure
from atmos.grid.horizontal import Grid
from atmos.ionosphere.magnetic import apex, igrf
from atmos.numerics.arrays import Array
from atmos.parallel.workers import Workers

REFERENCE_HEIGHT = 130.0e3
"""m."""
NEIGHBOUR_DISTANCE = 100.0
"""m."""

_YEAR = "fixed_geomag_year"
MAGNETIC_SETTINGS = (
    Setting(
        "geomag_field",
        "geomag_nl",
        str,
        "igrf",
        "IGRF-14; its centred dipole alone; or a dipole as strong along the Earth's axis",
        choices=igrf.KINDS,
    ),
    Setting(
        _YEAR,
        "geomag_nl",
        float,
        -1.0,
        "Epoch of the magnetic field, from 1900 to 2030; -1 for the middle of the model's year",
        minimum=-1.0,
        maximum=igrf.LAST_EPOCH,
    ),
)
COORDINATE_FIELDS = (
    Field("ALATM", "degree", "Magnetic (quasi-dipole) latitude at 130 km", None, flag="I"),
    Field("ALONM", "degree", "Magnetic (apex) longitude at 130 km", None, flag="I"),
    Field("MLT", "h", "Magnetic local time at 130 km", None, flag="I"),
)


def local_times_of(state: State, dipole_axes: Array, lon: Array) -> Array:
    """Hours at apex longitudes. It is noon on the dipole meridian of the point under the sun."""
    _, _, sun = apex.local_axes(*(math.radians(state[n][0]) for n in ("SUN_LAT", "SUN_LON")))
    x, y, _ = (math.fsum(axis * sun) for axis in dipole_axes)
    return (12.0 + (lon - math.atan2(y, x)) * (12.0 / math.pi)) % 24.0


class Geometry(NamedTuple):
    """At `REFERENCE_HEIGHT`, where quasi-dipole and modified apex coordinates are the same.

    `lat` and `lon` are (3, col) in radians: of each column, and of the points `NEIGHBOUR_DISTANCE`
    east and north of it. `field` is (3, col): B to the east, north and up, in T.
    """

    lat: Array
    lon: Array
    field: Array
    dipole_axes: Array

    def local_times(self, state: State) -> Array:
        """(3, col), in hours."""
        return local_times_of(state, self.dipole_axes, self.lon)

    def publish(self, state: State, local_times: Array) -> None:
        """Write `COORDINATE_FIELDS`."""
        state["ALATM"][:], state["ALONM"][:] = np.degrees(self.lat[0]), np.degrees(self.lon[0])
        state["MLT"][:] = local_times[0]


@functools.lru_cache(maxsize=1)  # the schemes of a case share one tracing
def column_geometry(grid: Grid, year: float, kind: str, workers: Workers) -> Geometry:
    field = igrf.main_field(year, kind)
    axes = np.array(list(map(apex.local_axes, grid.column_lat, grid.column_lon)))
    east, north, up = axes = axes.transpose(1, 2, 0)
    centres = apex.places_above(field.figure, up, REFERENCE_HEIGHT)
    reach = NEIGHBOUR_DISTANCE / igrf.REFERENCE_RADIUS
    places = np.concatenate([centres, centres + reach * east, centres + reach * north], axis=1)
    (lat, lon), cartesian = apex.trace(field, places, workers)
    local = np.array([sum(axis * cartesian[:, : grid.ncol]) for axis in axes])
    return Geometry(lat.reshape(3, -1), lon.reshape(3, -1), local, field.axes)


class Magnetism:
    """The field that the settings ask for. One that follows the date changes each 1 January."""

    def __init__(self, setup: Setup) -> None:
        self._setup, settings = setup, setup.settings
        if settings[_YEAR] != -1.0 and settings[_YEAR] < igrf.FIRST_EPOCH:
            raise InputError(
                f"{settings.cite(_YEAR)} is outside IGRF-14. Give a year from 1900 to 2030, or -1 "
                "for the model's."
            )

    def attributes(self) -> dict[str, str]:
        kind, year = self._setup.settings["geomag_field"], self._setup.settings[_YEAR]
        epoch = "the model's year" if year < 0.0 else f"{year:g}"
        return {"magnetic_field": f"{kind} of IGRF-14, for {epoch}".removeprefix("igrf of ")}

    def input_files(self) -> dict[str, Path]:
        return {"shipped magnetic field": igrf.coefficients_path()}

    def check_run(self, first: Clock, last: Clock) -> None:
        for clock in (first, last):
            self.epoch(clock, InputError)

    def geometry(self, clock: Clock) -> Geometry:
        """For the step that ends at the time on the clock."""
        setup, year = self._setup, self.epoch(clock)
        return column_geometry(setup.grid, year, setup.settings["geomag_field"], setup.workers)

    def epoch(self, clock: Clock, failure: type[Exception] = ModelFailure) -> float:
        """The year of the field, for the step that ends at the time on the clock."""
        settings = self._setup.settings
        if settings[_YEAR] > 0.0:
            return settings[_YEAR]
        year = (clock.now - timedelta(seconds=0.5 * clock.dtime)).year
        if not igrf.FIRST_EPOCH <= year < igrf.LAST_EPOCH:
            raise failure(
                f"With {settings.cite(_YEAR)} the magnetic field follows the date, but IGRF-14 "
                f"covers 1900 to 2029 and the run needs the year {year}. Set {_YEAR} = 2000, or "
                "change the run's dates."
            )
        return year + 0.5
