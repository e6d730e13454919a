"""Fields that a file prescribes through time, such as ozone, brought to the model's columns."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import cftime
import numpy as np

from atmos.core.component import Setup
from atmos.core.settings import Setting, Settings
from atmos.errors import InputError, ModelFailure
from atmos.grid.distribution import as_slice
from atmos.grid.horizontal import Grid
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.grid.regrid import Mesh, at_latitudes, at_point, means_on_grid, regrid_means
from atmos.inputs.gridded import (
    FileLevels,
    Gridded,
    is_zonal_mean,
    read_gridded,
    read_levels,
    read_zonal_mean,
)
from atmos.inputs.layer_means import Profiles
from atmos.inputs.levels import hybrid_coefficients
from atmos.inputs.netcdf_file import PRESSURE_UNITS, InputFile, Quantity, open_input
from atmos.inputs.timeline import TIME_TYPES, Timeline, TimeSettings
from atmos.numerics.arrays import Array

_SURFACE_PRESSURE = Quantity(PRESSURE_UNITS, 3.0e4, 1.2e5)
_NO_EDGES = (np.empty(0), np.empty(0))


def prescribed_settings(prefix: str, what: str, variable: str) -> tuple[Setting, ...]:
    """CAM's six settings for a prescribed input, such as `prescribed_ozone_file`."""
    group, year = f"{prefix}_nl", "Year of the file that CYCLICAL repeats"
    return (
        Setting(f"{prefix}_file", group, str, "", f"File of {what}, within {prefix}_datapath"),
        Setting(
            f"{prefix}_datapath", group, str, ".", "Folder of that file; . is the case's", path=True
        ),
        Setting(f"{prefix}_name", group, str, variable, "Variable to read from that file"),
        Setting(
            f"{prefix}_type",
            group,
            str,
            "CYCLICAL",
            "Repeat one year of that file, follow its dates, or hold one date",
            choices=TIME_TYPES,
        ),
        Setting(f"{prefix}_cycle_yr", group, int, 0, f"{year}; unset if it has one", minimum=0),
        Setting(f"{prefix}_fixed_ymd", group, int, 0, "Date that FIXED holds", "", 0, 99991231),
    )


@dataclass(frozen=True)
class Source:
    """A variable of a file, how messages name the file, and the settings that choose its dates."""

    path: Path
    citation: str
    variable: str
    timing: TimeSettings | None = None

    @classmethod
    def from_settings(cls, settings: Settings, prefix: str) -> Self:
        """From those of `prescribed_settings`."""
        path = Path(settings[f"{prefix}_datapath"], settings[f"{prefix}_file"])
        citation = settings.cite(f"{prefix}_file")
        if str(path) != settings[f"{prefix}_file"]:
            citation += f", which is {path}"
        timing = TimeSettings(f"{prefix}_type", f"{prefix}_fixed_ymd", f"{prefix}_cycle_yr")
        return cls(path, citation, settings.get(f"{prefix}_name", ""), timing)


class _Record(NamedTuple):
    """(place, lev), or (place) for a surface field; and the file's surface pressure (place)."""

    values: Array
    surface_pressure: Array


class PrescribedField:
    """A variable on any global grid, or a zonal mean, with levels if it is `layered`.

    The constructor checks the file's layout, raising InputError. Records are read and regridded
    when they are first needed, and two are kept. What it gives depends on the time alone.
    """

    def __init__(
        self,
        setup: Setup,
        source: Source,
        quantity: Quantity,
        layered: bool,
        place: Callable[[Gridded, Grid], Array] | None = None,
    ) -> None:
        """`place` takes the place of plain cell means, for a field that is not a zonal mean."""
        self.source = source
        self._grid, self._quantity = setup.grid, quantity
        self._kept: dict[int, _Record] = {}
        name = source.variable
        with open_input(source.path, source.citation) as file:
            if name not in file:
                fields = [each for each in file.dataset.variables if len(file.dimensions(each)) > 1]
                raise file.refusal(f"it has no {name}. Name one of: {', '.join(fields[:20])}.")
            self._timeline = Timeline(file, name, setup.settings, source.timing)
            self._zonal = is_zonal_mean(file, name)
            self._levels = self._read_levels(file) if layered else None
            follows_terrain = self._levels is not None and self._levels.following.any()
            self._reads_pressure = follows_terrain and "PS" in file
            if follows_terrain and not (self._reads_pressure or self._zonal):
                raise file.refusal(f"{name} is on hybrid levels, but there is no PS. Add it.")
            self._edges = self._read_edges(file, self._levels) if self._levels else _NO_EDGES
        self._place = place if place and not self._zonal else _at_places
        self._places = np.arange(self._grid.ncol) // (self._grid.nlon if self._zonal else 1)

    def _read_levels(self, file: InputFile) -> FileLevels:
        return read_levels(file, self.source.variable, self._zonal)

    def _read_edges(self, file: InputFile, levels: FileLevels) -> tuple[Array, Array]:
        return _interfaces(file, levels)

    def check_period(self, first: cftime.datetime, last: cftime.datetime) -> None:
        """Raise InputError unless the file has sound records for every time between the two."""
        with open_input(self.source.path, self.source.citation) as file:
            for record in self._timeline.records_for(first, last):
                self._read(file, record)

    def values(self, time: cftime.datetime) -> Array:
        """(col), of a field without levels."""
        earlier, later, share = self._records(time)
        return (earlier.values + share * (later.values - earlier.values))[self._places]

    def profiles(self, time: cftime.datetime) -> Profiles:
        """Of a layered field, on the file's own levels."""
        earlier, later, share = self._records(time)
        surface = earlier.surface_pressure
        surface = surface + share * (later.surface_pressure - surface)
        return Profiles(self._places, *self._edges, surface, earlier.values, later.values, share)

    def _records(self, time: cftime.datetime) -> tuple[_Record, _Record, float]:
        *wanted, share = self._timeline.blend(time)
        self._kept = {
            record: self._kept.get(record) or self._load(record) for record in set(wanted)
        }
        return self._kept[wanted[0]], self._kept[wanted[1]], share

    def _load(self, record: int) -> _Record:
        try:
            with open_input(self.source.path, self.source.citation) as file:
                field, pressure = self._read(file, record)
        except InputError as error:  # the run is under way
            raise ModelFailure(str(error)) from error
        values = np.ascontiguousarray(self._place(field, self._grid).T)
        if pressure is None:
            return _Record(values, np.full(len(values), REFERENCE_PRESSURE))
        return _Record(values, _at_places(pressure, self._grid))

    def _read(self, file: InputFile, record: int) -> tuple[Gridded, Gridded | None]:
        read = read_zonal_mean if self._zonal else read_gridded
        field = read(file, self.source.variable, self._quantity, self._levels, record)
        if not self._reads_pressure:
            return field, None
        return field, read(file, "PS", _SURFACE_PRESSURE, None, record)


def _at_places(field: Gridded, grid: Grid) -> Array:
    """(..., place): cell means of this rank's columns, or of its rows for a zonal mean."""
    if grid.is_column:
        lat, lon = np.degrees([grid.column_lat[0], grid.column_lon[0]])
        return at_point(field.values, field.mesh, lat, lon)[..., None]
    if len(field.mesh.lon) > 1:
        values = means_on_grid(field.values, field.mesh, grid)
    elif grid.has_rings:
        values = regrid_means(field.values, field.mesh, Mesh(grid.lat, field.mesh.lon))
    else:
        values = at_latitudes(field.values[..., 0], field.mesh, grid.lat)[..., None]
    return values[..., as_slice(grid.rows), :].reshape(*values.shape[:-2], -1)


def _interfaces(file: InputFile, levels: FileLevels) -> tuple[Array, Array]:
    """The file's own if it has them, and else halfway between its levels: as in `Profiles`."""
    if "hyai" in file and "hybi" in file:
        a, b = hybrid_coefficients(file, "hyai", "hybi")
        order = np.argsort(a + b)
        edges, middles = (a + b)[order], levels.fixed / REFERENCE_PRESSURE + levels.following
        fits = len(edges) == len(middles) + 1 and b.any() == levels.following.any()
        if fits and ((edges[:-1] < middles) & (middles < edges[1:])).all():
            return a[order] * REFERENCE_PRESSURE, b[order]
    fixed, following = (
        np.concatenate([each[:1], 0.5 * (each[:-1] + each[1:]), each[-1:]])
        for each in (levels.fixed, levels.following)
    )
    return fixed, following
