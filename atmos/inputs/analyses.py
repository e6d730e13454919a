"""Reads winds, temperature, humidity and surface pressure from CAM's files and from reanalyses."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atmos.core.component import Setup
from atmos.grid.distribution import own_part
from atmos.grid.horizontal import Grid
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.grid.regrid import Mesh, regrid_wind
from atmos.grid.regrid_vertical import pressure_after_ascent
from atmos.inputs.file_series import Record
from atmos.inputs.gridded import (
    FileLevels,
    Gridded,
    read_component,
    read_gridded,
    read_levels,
    read_mesh,
)
from atmos.inputs.netcdf_file import PRESSURE_UNITS, InputFile, Quantity, open_input
from atmos.inputs.topography import GEOPOTENTIAL, scalar_on_grid
from atmos.numerics.arrays import Array

LAPSE_RATE = 0.0065
"""K/m, below an analysis's lowest level."""

# CAM's names, then those of MERRA, ERA5 and CMIP. TAP and QAP are those at the end of a step.
_NAMES = {
    "U": ("U", "US", "u", "ua"),
    "V": ("V", "VS", "v", "va"),
    "T": ("TAP", "T", "t", "ta"),
    "Q": ("QAP", "Q", "QV", "q", "hus"),
    "PS": ("PS", "sp", "SP", "ps", "lnsp", "LNSP"),
    "PHIS": ("PHIS", "z", "Z"),
}
_WIND = Quantity(dict.fromkeys(("m/s", "ms-1", "m/sec", "meter/second"), 1.0), -2e3, 2e3, True)
_QUANTITIES = {
    "U": _WIND,
    "V": _WIND,
    "T": Quantity(dict.fromkeys(("K", "kelvin", "degK"), 1.0), 50.0, 5000.0, True),
    "Q": Quantity({"kg/kg": 1.0, "1": 1.0, "g/g": 1.0, "g/kg": 1.0e-3}, -1.0e-3, 0.2, True),
    "PS": Quantity(PRESSURE_UNITS, 5.0e3, 2.0e7),
    "PHIS": GEOPOTENTIAL,
}
_LOG_PRESSURE = Quantity(dict.fromkeys(("1", "~", "numeric"), 1.0), 8.5, 17.0)
_SURFACE = ("PS", "PHIS")
_SAME_TERRAIN = 0.1  # m2/s2; covers single precision
_LARGEST_MISFIT = 0.2  # of ln PS reduced to sea level, from its median


@dataclass(frozen=True, eq=False)
class Analysis:
    """One time, in this rank's columns but on the file's own levels.

    `fields` are (the file's lev, col), and NaN where masked. `file_surface` (col) is the PS that
    places hybrid levels. `surface_pressure` (col) is over the model's terrain, if it was asked for.
    """

    levels: FileLevels
    fields: dict[str, Array]
    file_surface: Array
    surface_pressure: Array | None


def on_whole_grid(field: Gridded, grid: Grid, is_component: bool) -> Array:
    """(..., lat, lon), of a scalar or a vector's component. A mask spreads to what it touches."""
    result = np.empty((*field.values.shape[:-2], grid.nlat, grid.nlon))
    for index in np.ndindex(result.shape[:-2]):
        layer = field.values[index]
        result[index] = (
            regrid_wind(layer, field.mesh, Mesh.centres(grid))
            if is_component
            else scalar_on_grid(Gridded(layer, field.mesh), grid)
        )
    return result


def own_columns(grid: Grid, whole: Array) -> Array:
    """This rank's (..., col) of (..., lat, lon)."""
    return own_part(grid, whole.reshape(*whole.shape[:-2], -1))


class AnalysisReader:
    """Reads the `wanted` ones of U, V, T, Q and PS.

    It takes two records for a time: the first has the levels, and the last the surface fields.
    Every rank regrids whole layers and keeps its own rows, so no bit depends on the layout.
    """

    def __init__(self, setup: Setup, wanted: Collection[str]) -> None:
        self._setup = setup
        self._layered = [name for name in ("T", "U", "V", "Q") if name in wanted]
        self._adjusts = "PS" in wanted
        self.levels: FileLevels | None = None
        """Those of the first file that was opened, which all others must share."""
        self.terrain: Array | None = None
        """The model's PHIS (lat, lon), to which PS is adjusted; flat until it is set."""

    def check(self, records: Sequence[Record]) -> None:
        """Raise InputError unless the files have the variables, on usable grids and levels."""
        with (
            open_input(records[0].path, records[0].citation) as upper,
            open_input(records[-1].path, records[-1].citation) as surface,
        ):
            levels = self._levels_of(upper)
            for name in self._layered_needs:
                read_mesh(upper, _variable(upper, name, levels))
            for name in self._surface_needs(levels):
                read_mesh(surface, _variable(surface, name, levels))

    def read(self, records: Sequence[Record]) -> Analysis:
        grid, upper, lower = self._setup.grid, records[0], records[-1]
        with open_input(upper.path, upper.citation) as file:
            levels = self._levels_of(file)
            names = dict.fromkeys(self._layered_needs)
            if self._adjusts and file.first_of(*_NAMES["Q"]):
                names["Q"] = None
            whole = {name: self._layers(file, name, levels, upper.number) for name in names}
        whole["PS"], adjusted = np.full((grid.nlat, grid.nlon), REFERENCE_PRESSURE), None
        with open_input(lower.path, lower.citation) as file:
            for name in self._surface_needs(levels):
                whole[name] = self._surface_field(file, name, levels, lower.number)
            extremes = np.array([[whole["PS"].min(), whole["PS"].max()]])
            if (np.diff(levels.pressures(extremes), axis=0) <= 0).any():
                raise file.refusal("its levels cross. Check PS, hyam, hybm and P0.")
            if self._adjusts:
                adjusted = own_columns(grid, self._over_model_terrain(file, levels, whole))
        fields = {name: own_columns(grid, whole[name]) for name in self._layered}
        return Analysis(levels, fields, own_columns(grid, whole["PS"]), adjusted)

    @cached_property
    def _layered_needs(self) -> list[str]:
        return list(dict.fromkeys(["T"] * self._adjusts + self._layered))

    def _surface_needs(self, levels: FileLevels) -> tuple[str, ...]:
        return _SURFACE if self._adjusts else ("PS",) if levels.following.any() else ()

    def _levels_of(self, file: InputFile) -> FileLevels:
        levels = read_levels(file, _variable(file, self._layered_needs[0], None))
        first = self.levels = self.levels or levels
        ours, theirs = (np.stack([each.fixed, each.following]) for each in (levels, first))
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-5, atol=0):
            raise file.refusal(
                "its levels are not those of the earlier files. Use one set for all."
            )
        return levels

    def _layers(self, file: InputFile, name: str, levels: FileLevels, record: int) -> Array:
        stored = _variable(file, name, levels)

        def read(name: str) -> Gridded:
            return read_gridded(
                file, _variable(file, name, levels), _QUANTITIES[name], levels, record
            )

        if name in ("U", "V"):
            centres = Mesh.centres(self._setup.grid)
            field = read_component(lambda which: read("UV"[which]), "UV".index(name), centres)
        else:
            field = read(name)
        values = on_whole_grid(field, self._setup.grid, name in ("U", "V"))
        if (share := np.isnan(values).mean()) > 0.5:
            raise file.refusal(
                f"{stored} is missing in {share:.0%} of the model's cells in record {record + 1}. "
                "Use a file that was written to the end."
            )
        return np.maximum(values, 0.0) if name == "Q" else values

    def _surface_field(self, file: InputFile, name: str, levels: FileLevels, record: int) -> Array:
        stored, grid = _variable(file, name, levels), self._setup.grid
        is_logarithm = stored.lower() == "lnsp"
        quantity = _LOG_PRESSURE if is_logarithm else _QUANTITIES[name]
        if _has_levels(file, stored, levels):  # ECMWF puts surface fields on model level 1
            field = read_gridded(
                file, stored, replace(quantity, may_be_masked=True), levels, record
            )
            field = Gridded(field.values[0], field.mesh)
            if np.isnan(field.values).any():
                raise file.refusal(f"{stored} has missing values on its top level. Fill them.")
        else:
            field = read_gridded(file, stored, quantity, None, record)
        if name == "PHIS" or (not is_logarithm and field.mesh.matches(Mesh.centres(grid))):
            return scalar_on_grid(field, grid)
        # The mean of ln PS goes with the mean height of the ground.
        logarithm = field.values if is_logarithm else np.log(field.values)
        return np.exp(scalar_on_grid(Gridded(logarithm, field.mesh), grid))

    def _over_model_terrain(
        self, file: InputFile, levels: FileLevels, whole: dict[str, Array]
    ) -> Array:
        """The analysis's pressure (lat, lon) at the height of the model's ground."""
        planet, surface, ground = self._setup.planet, whole["PS"], whole["PHIS"]
        exponent = planet.gas_constant * LAPSE_RATE / planet.gravity
        pressures = levels.pressures(surface)
        humidity = np.nan_to_num(whole.get("Q", 0.0))
        scale = planet.gas_constant * whole["T"] * (1.0 + planet.virtual_factor * humidity)
        for k in range(1, len(scale)):
            continued = scale[k - 1] * (pressures[k] / pressures[k - 1]) ** exponent
            scale[k] = np.where(np.isnan(scale[k]), continued, scale[k])
        sea_level = np.log(pressure_after_ascent(surface, -ground, pressures, scale, exponent))
        ascent = -ground if self.terrain is None else self.terrain - ground
        adjusted = pressure_after_ascent(surface, ascent, pressures, scale, exponent)
        if np.isnan(sea_level + adjusted).any():
            raise file.refusal("T is masked throughout some columns, so PS cannot be adjusted.")
        if np.abs(sea_level - np.median(sea_level)).max() > _LARGEST_MISFIT:
            raise file.refusal(
                "its surface pressure does not fit its surface geopotential, which must be in "
                "m2/s2 and belong to the same terrain."
            )
        return surface if np.abs(ascent).max() < _SAME_TERRAIN else adjusted


def _has_levels(file: InputFile, stored: str, levels: FileLevels) -> bool:
    return levels.dimension in file.dimensions(stored) and file.size(levels.dimension) > 1


def _variable(file: InputFile, name: str, levels: FileLevels | None) -> str:
    """The file's name for a field. A z on every level is not the height of the ground."""
    for stored in filter(file.__contains__, _NAMES[name]):
        on_pressures = levels and not levels.following.any() and _has_levels(file, stored, levels)
        if not (name in _SURFACE and on_pressures):
            return stored
    what = {"PS": "surface pressure", "PHIS": "surface geopotential"}.get(name, name)
    remedy = "Add it, or name files that have it in nudge_surface_template."
    raise file.refusal(
        f"it has no {what}, under any of the names {', '.join(_NAMES[name])}. "
        + (remedy if name in _SURFACE else "Add it, or nudge without it.")
    )
