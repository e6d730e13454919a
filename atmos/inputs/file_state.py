"""Fits the contents of an initial file to the case's grid, levels and terrain.

Every rank reads one field at a time, regrids it a whole layer at a time and keeps its own rows.
Columns are then treated a row at a time. So no array's shape, and no bit, depends on the layout.
"""

from collections.abc import Callable

import numpy as np

from atmos.core.component import Setup, StaggeredWinds
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.distribution import row_by_row, staggered_rows
from atmos.grid.horizontal import Grid
from atmos.grid.levels import REFERENCE_PRESSURE, floor_pressure
from atmos.grid.regrid import Mesh, regrid_wind
from atmos.grid.regrid_vertical import PressureInterpolation, pressure_after_ascent
from atmos.inputs.gridded import Gridded
from atmos.inputs.levels import cite_levels
from atmos.inputs.ncdata import InitialData
from atmos.inputs.topography import Topography, scalar_on_grid
from atmos.numerics.arrays import Array

_LAPSE_RATE = 0.0065  # K/m, below the file's lowest level
_SAME_TERRAIN = 0.1  # m2/s2; covers single precision
# How far the pressure reduced to sea level may be from its median. Earth's records are within 10%.
_MISFIT_WITH_ASSUMED_TERRAIN = 0.12
_MISFIT_WITH_OWN_TERRAIN = 0.3
_ROWS_AT_ONCE, _COLUMNS_AT_ONCE = 16, 4096
_SAME_FLOOR = 1.0e-6  # of ln p
_STEPS_TO_FLOOR = 200


class FileStart:
    """A start from `ncdata`. `geopotential` and `surface_pressure` are the case's, (lat, lon)."""

    def __init__(self, setup: Setup, data: InitialData, topography: Topography | None) -> None:
        self._setup, self._data = setup, data
        self.in_moles = data.in_moles
        grid, planet = setup.grid, setup.planet
        self._lapse_exponent = planet.gas_constant * _LAPSE_RATE / planet.gravity
        self._file_surface = self._surface_of_file(topography)
        extremes = np.array([[self._file_surface.min(), self._file_surface.max()]])
        if (crossed := (np.diff(data.levels.pressures(extremes), axis=0) <= 0).any(axis=0)).any():
            raise InputError(
                f"{setup.settings.cite('ncdata')}: its levels cross where PS is "
                f"{extremes[crossed][0]:.0f} Pa. Check PS, hyam, hybm and P0."
            )
        self._same_levels = data.levels.matches(setup.levels)
        flat = np.zeros((grid.nlat, grid.nlon))
        if floor := floor_pressure(setup.levels):
            self.geopotential = self._geopotential_at(floor)
            self.surface_pressure, self._adjusted = flat + floor, False
            return
        self.geopotential = topography.geopotential if topography else flat
        terrain = self._terrain_of_file(topography)
        self._ascent = self.geopotential - terrain
        at_sea_level, self.surface_pressure = self._pressures_above(-terrain, self._ascent)
        self._check_fit(at_sea_level, topography)
        self._adjusted = self.surface_pressure is not self._file_surface

    def _geopotential_at(self, floor: float) -> Array:
        """The file's, (lat, lon), by the hydrostatic equation from its own lowest surface."""
        setup, data, surface = self._setup, self._data, self._file_surface
        cited = f"{setup.settings.cite('ncdata')}: the levels of {cite_levels(setup.settings)}"
        if "PHIS" not in data:
            raise InputError(
                f"{cited} end at {floor / 100:g} hPa, whose height cannot be found without PHIS. "
                "Add to the file the geopotential of its lowest surface."
            )
        if surface.min() < floor * (1.0 - _SAME_FLOOR):
            raise InputError(
                f"{cited} begin at {floor / 100:g} hPa, below the file's PS of "
                f"{surface.min() / 100:g} hPa. Use a file that reaches down to there."
            )
        geopotential, ascent = scalar_on_grid(data["PHIS"], setup.grid), np.log(surface / floor)
        if ascent.max() > _SAME_FLOOR:
            scale = self._scale_of_file()
            shares = (np.arange(_STEPS_TO_FLOOR)[:, None] + 0.5) / _STEPS_TO_FLOOR
            for row, rise in enumerate(ascent):
                between = floor * np.exp(shares * rise)
                at = PressureInterpolation(data.levels.pressures(surface[[row]])[:, 0], between)
                geopotential[row] += rise * at.temperature(
                    scale[:, row], self._lapse_exponent
                ).mean(0)
        return geopotential

    def _scale_of_file(self) -> Array:
        """R Tv, (the file's lev, lat, lon)."""
        data, grid, planet = self._data, self._setup.grid, self._setup.planet
        scale = self._scalar_rows("T", range(grid.nlat))
        scale *= planet.gas_constant
        if "Q" in data:
            humidity = data["Q"]
            for layer, values in zip(scale, humidity.values, strict=True):
                regridded = scalar_on_grid(Gridded(values, humidity.mesh), grid)
                layer *= 1 + planet.virtual_factor * regridded
        return scale

    def _pressures_above(self, *ascents: Array) -> list[Array]:
        """The file's pressure at some geopotentials, (lat, lon), above its own ground."""
        surface, data, grid = self._file_surface, self._data, self._setup.grid
        needed = [np.abs(ascent).max() >= _SAME_TERRAIN for ascent in ascents]
        if not any(needed):
            return [surface] * len(ascents)
        scale = self._scale_of_file()

        def above(ascent: Array) -> Array:
            result = np.empty_like(surface)
            count = _ROWS_AT_ONCE if grid.has_rings else _COLUMNS_AT_ONCE
            for first in range(0, grid.nlat, count):
                rows = slice(first, first + count)
                pressures = data.levels.pressures(surface[rows])
                result[rows] = pressure_after_ascent(
                    surface[rows], ascent[rows], pressures, scale[:, rows], self._lapse_exponent
                )
            return result

        return [above(up) if moved else surface for up, moved in zip(ascents, needed, strict=True)]

    def _surface_of_file(self, topography: Topography | None) -> Array:
        """Its PS on the case's grid. Over terrain, the mean of ln PS goes with the mean height."""
        data, grid = self._data, self._setup.grid
        surface = data["PS"]
        has_terrain = data["PHIS"].values.any() if "PHIS" in data else topography is not None
        if not has_terrain or surface.mesh.matches(Mesh.centres(grid)):
            return scalar_on_grid(surface, grid)
        return np.exp(scalar_on_grid(Gridded(np.log(surface.values), surface.mesh), grid))

    def _terrain_of_file(self, topography: Topography | None) -> Array:
        """Its own PHIS; or else a `bnd_topo` on its grid; or else it must be the case's."""
        data, grid = self._data, self._setup.grid
        if "PHIS" in data:
            return scalar_on_grid(data["PHIS"], grid)
        users_own = self._setup.settings["bnd_topo"]
        if topography and users_own and topography.source.mesh.matches(data.mesh("PS")):
            return scalar_on_grid(topography.source, grid)
        return self.geopotential

    def _check_fit(self, sea_level_pressure: Array, topography: Topography | None) -> None:
        settings, grid = self._setup.settings, self._setup.grid
        typical = np.median(sea_level_pressure)
        misfit = np.abs(np.log(sea_level_pressure / typical))
        if "PHIS" in self._data:
            limit, terrain = _MISFIT_WITH_OWN_TERRAIN, "its own PHIS"
            remedy = "Check the units of PHIS, or replace it by the terrain that goes with PS."
        else:
            limit = _MISFIT_WITH_ASSUMED_TERRAIN
            terrain = f"the case's topography ({topography.description if topography else 'flat'})"
            remedy = (
                "Set bnd_topo to the topography that it was made with, or add that PHIS to it "
                "so that it can be adjusted."
            )
        if misfit.max() > limit:
            row, column = np.unravel_index(misfit.argmax(), misfit.shape)
            lon = np.broadcast_to(grid.lon_of_cells, misfit.shape)[row, column]
            raise InputError(
                f"{settings.cite('ncdata')}: its PS does not fit {terrain}. At latitude "
                f"{grid.lat[row]:.1f}, longitude {lon:.1f} the sea-level pressure "
                f"would be {sea_level_pressure[row, column] / 100:.0f} hPa, against a typical "
                f"{typical / 100:.0f} hPa. {remedy}"
            )

    def fill(
        self, state: State, core_grid: Grid, log: Callable[[str], None]
    ) -> tuple[StaggeredWinds | None, set[str]]:
        """Set T, U, V and the file's tracers; return staggered winds and those tracers' names."""
        grid, data, centres = state.grid, self._data, Mesh.centres(state.grid)
        self._describe(log)
        present = [tracer for tracer in state.tracers if tracer.name in data]
        for name in ("T", *(tracer.name for tracer in present)):
            values = self._on_levels(name, self._scalar_rows(name, grid.rows), centres, grid.rows)
            state[name][:] = values.reshape(-1, grid.ncol)
        for name in ("U", "V"):
            state[name][:] = self._wind(name, centres, grid.rows).reshape(-1, grid.ncol)
        for tracer in present:
            values = state[tracer.name]
            if (lowest := min(self._setup.ranks.from_all(values.min()))) < tracer.minimum:
                log(
                    f"  {tracer.name} is as low as {lowest:.3g}, so is raised to {tracer.minimum:g}"
                )
                values[values < tracer.minimum] = tracer.minimum
        winds = None
        if grid.has_poles and not all(data.mesh(name).matches(centres) for name in "UV"):
            winds = StaggeredWinds(
                self._wind("U", Mesh.zonal_wind_points(grid), staggered_rows(core_grid)),
                self._wind("V", Mesh.meridional_wind_points(grid), core_grid.rows),
            )
        return winds, {tracer.name for tracer in present}

    def _regridded(self, field: Gridded, regrid: Callable[[Gridded], Array], rows: range) -> Array:
        """Some rows of a field, (the file's lev, row, lon)."""
        result = np.empty((len(field.values), len(rows), self._setup.grid.nlon))
        for layer, values in zip(result, field.values, strict=True):
            layer[:] = regrid(Gridded(values, field.mesh))[rows]
        return result

    def _scalar_rows(self, name: str, rows: range) -> Array:
        grid = self._setup.grid
        return self._regridded(self._data[name], lambda layer: scalar_on_grid(layer, grid), rows)

    def _wind(self, name: str, points: Mesh, rows: range) -> Array:
        field = self._data.wind(name, points)
        values = self._regridded(field, lambda on: regrid_wind(on.values, on.mesh, points), rows)
        return self._on_levels(name, values, points, rows)

    def _on_levels(self, name: str, values: Array, points: Mesh, rows: range) -> Array:
        """From the file's levels to the case's, for (lev, row, lon) at some rows of `points`."""
        if self._same_levels and not self._adjusted:
            return values
        # The points lie between the grid's own, so the sign change over a pole plays no part.
        centres, levels = Mesh.centres(self._setup.grid), self._setup.levels
        old = regrid_wind(self._file_surface, centres, points)
        new = regrid_wind(self.surface_pressure, centres, points)

        def in_row(section: Array, old: Array, new: Array) -> Array:
            interfaces = levels.interface_pressures(new)
            vertical = PressureInterpolation(
                self._data.levels.pressures(old), 0.5 * (interfaces[:-1] + interfaces[1:])
            )
            if name == "T":
                return vertical.temperature(section, self._lapse_exponent)
            return vertical(section)

        sections = (
            values.reshape(len(values), 1, -1),
            *(ps[rows].reshape(1, -1) for ps in (old, new)),
        )
        result = row_by_row(self._setup.grid.part(rows), in_row, *sections)
        return result.reshape(levels.nlev, *values.shape[1:])

    def _describe(self, log: Callable[[str], None]) -> None:
        setup, data = self._setup, self._data
        mesh, levels = data.mesh("T"), data.levels
        if data.records > 1:
            log(f"  the first of its {data.records} times is used")
        if not mesh.matches(Mesh.centres(setup.grid)):
            log(f"  regridded from {mesh.size_text}")
        if not self._same_levels:
            log(f"  interpolated from its {len(levels.fixed)} levels to {setup.levels.nlev}")
            top = levels.fixed[0] + levels.following[0] * REFERENCE_PRESSURE
            if above := int((setup.levels.reference_midpoints < 0.99 * top).sum()):
                log(f"  its top values, at {top:.4g} Pa, are repeated in the top {above} of them")
        if self._adjusted:
            metres = np.abs(self._ascent).max() / setup.planet.gravity
            log(f"  PS is adjusted to the case's terrain, which differs by up to {metres:.0f} m")
            if "PHIS" in data and not setup.settings["bnd_topo"]:
                log("  (to keep the file's terrain, name the same file in bnd_topo)")
        elif "PHIS" not in data:
            log("  it has no PHIS, so its PS is taken to belong to the case's terrain")
