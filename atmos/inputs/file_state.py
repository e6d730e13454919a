"""Fits the contents of an initial file to the case's grid, levels and terrain."""

from collections.abc import Callable

import numpy as np

from atmos.core.component import Setup, StaggeredWinds
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.grid.regrid import Mesh, regrid_wind
from atmos.grid.regrid_vertical import PressureInterpolation, pressure_after_ascent
from atmos.inputs.gridded import Gridded
from atmos.inputs.ncdata import InitialData
from atmos.inputs.topography import Topography, scalar_on_grid
from atmos.numerics.arrays import Array

_LAPSE_RATE = 0.0065  # K/m, below the file's lowest level
_SAME_TERRAIN = 0.1  # m2/s2; covers single precision
# How far the pressure reduced to sea level may be from its median. Earth's records are within 10%.
_MISFIT_WITH_ASSUMED_TERRAIN = 0.12
_MISFIT_WITH_OWN_TERRAIN = 0.3


class FileStart:
    """A start from `ncdata`. `geopotential` and `surface_pressure` are the case's, (lat, lon)."""

    def __init__(self, setup: Setup, data: InitialData, topography: Topography | None) -> None:
        self._setup, self._data = setup, data
        grid, planet, fields = setup.grid, setup.planet, data.fields
        self._lapse_exponent = planet.gas_constant * _LAPSE_RATE / planet.gravity
        self._file_surface = self._surface_of_file(topography)
        self._temperature = scalar_on_grid(fields["T"], grid)
        pressures = data.levels.pressures(self._file_surface)
        if (np.diff(pressures, axis=0) <= 0).any():
            raise InputError(
                f"{setup.settings.cite('ncdata')}: its levels cross where PS is "
                f"{self._file_surface.min():.0f} Pa. Check PS, hyam, hybm and P0."
            )
        scale = planet.gas_constant * self._temperature
        if "Q" in fields:
            scale *= 1 + planet.virtual_factor * scalar_on_grid(fields["Q"], grid)

        def pressure_above(ascent: Array) -> Array:
            if np.abs(ascent).max() < _SAME_TERRAIN:
                return self._file_surface
            return pressure_after_ascent(
                self._file_surface, ascent, pressures, scale, self._lapse_exponent
            )

        flat = np.zeros((grid.nlat, grid.nlon))
        self.geopotential = topography.geopotential if topography else flat
        terrain = self._terrain_of_file(topography)
        self._check_fit(pressure_above(-terrain), topography)
        self._ascent = self.geopotential - terrain
        self.surface_pressure = pressure_above(self._ascent)
        self._adjusted = self.surface_pressure is not self._file_surface
        self._same_levels = data.levels.matches(setup.levels)

    def _surface_of_file(self, topography: Topography | None) -> Array:
        """Its PS on the case's grid. Over terrain, the mean of ln PS goes with the mean height."""
        fields, grid = self._data.fields, self._setup.grid
        surface = fields["PS"]
        has_terrain = fields["PHIS"].values.any() if "PHIS" in fields else topography is not None
        if not has_terrain or surface.mesh.matches(Mesh.centres(grid)):
            return scalar_on_grid(surface, grid)
        return np.exp(scalar_on_grid(Gridded(np.log(surface.values), surface.mesh), grid))

    def _terrain_of_file(self, topography: Topography | None) -> Array:
        """Its own PHIS; or else a `bnd_topo` on its grid; or else it must be the case's."""
        fields, grid = self._data.fields, self._setup.grid
        if "PHIS" in fields:
            return scalar_on_grid(fields["PHIS"], grid)
        users_own = self._setup.settings["bnd_topo"]
        if topography and users_own and topography.source.mesh.matches(fields["PS"].mesh):
            return scalar_on_grid(topography.source, grid)
        return self.geopotential

    def _check_fit(self, sea_level_pressure: Array, topography: Topography | None) -> None:
        settings, grid = self._setup.settings, self._setup.grid
        typical = np.median(sea_level_pressure)
        misfit = np.abs(np.log(sea_level_pressure / typical))
        if "PHIS" in self._data.fields:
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
            raise InputError(
                f"{settings.cite('ncdata')}: its PS does not fit {terrain}. At latitude "
                f"{grid.lat[row]:.1f}, longitude {grid.lon[column]:.1f} the sea-level pressure "
                f"would be {sea_level_pressure[row, column] / 100:.0f} hPa, against a typical "
                f"{typical / 100:.0f} hPa. {remedy}"
            )

    def fill(
        self, state: State, log: Callable[[str], None]
    ) -> tuple[StaggeredWinds | None, set[str]]:
        """Set T, U, V and the file's tracers; return staggered winds and those tracers' names."""
        grid, fields = state.grid, self._data.fields
        self._describe(log)
        centres = Mesh.centres(grid)
        vertical = self._vertical(centres)

        def store(name: str, values: Array) -> None:
            state[name][:] = (vertical(values) if vertical else values).reshape(-1, grid.ncol)

        temperature = self._temperature
        if vertical:
            temperature = vertical.temperature(temperature, self._lapse_exponent)
        state["T"][:] = temperature.reshape(-1, grid.ncol)
        for name in ("U", "V"):
            store(name, regrid_wind(fields[name].values, fields[name].mesh, centres))
        present = [tracer for tracer in state.tracers if tracer.name in fields]
        for tracer in present:
            store(tracer.name, scalar_on_grid(fields[tracer.name], grid))
            if (lowest := state[tracer.name].min()) < tracer.minimum:
                log(
                    f"  {tracer.name} is as low as {lowest:.3g}, so is raised to {tracer.minimum:g}"
                )
                np.maximum(state[tracer.name], tracer.minimum, out=state[tracer.name])
        winds = None
        if not (fields["U"].mesh.matches(centres) and fields["V"].mesh.matches(centres)):
            winds = StaggeredWinds(
                self._wind(fields["U"], Mesh.zonal_wind_points(grid)),
                self._wind(fields["V"], Mesh.meridional_wind_points(grid)),
            )
        return winds, {tracer.name for tracer in present}

    def _wind(self, component: Gridded, points: Mesh) -> Array:
        values = regrid_wind(component.values, component.mesh, points)
        vertical = self._vertical(points)
        return np.ascontiguousarray(vertical(values) if vertical else values)

    def _vertical(self, points: Mesh) -> PressureInterpolation | None:
        """From the file's levels to the case's at these points; None where nothing changes."""
        if self._same_levels and not self._adjusted:
            return None
        # The points lie between the grid's own, so the sign change over a pole plays no part.
        centres = Mesh.centres(self._setup.grid)
        old = regrid_wind(self._file_surface, centres, points)
        interfaces = self._setup.levels.interface_pressures(
            regrid_wind(self.surface_pressure, centres, points)
        )
        return PressureInterpolation(
            self._data.levels.pressures(old), 0.5 * (interfaces[:-1] + interfaces[1:])
        )

    def _describe(self, log: Callable[[str], None]) -> None:
        setup, data = self._setup, self._data
        mesh, levels = data.fields["T"].mesh, data.levels
        if data.records > 1:
            log(f"  the first of its {data.records} times is used")
        if not mesh.matches(Mesh.centres(setup.grid)):
            log(f"  regridded from {len(mesh.lat)}x{len(mesh.lon)}")
        if not self._same_levels:
            log(f"  interpolated from its {len(levels.fixed)} levels to {setup.levels.nlev}")
            top = levels.fixed[0] + levels.following[0] * REFERENCE_PRESSURE
            if above := int((setup.levels.reference_midpoints < 0.99 * top).sum()):
                log(f"  its top values, at {top:.4g} Pa, are repeated in the top {above} of them")
        if self._adjusted:
            metres = np.abs(self._ascent).max() / setup.planet.gravity
            log(f"  PS is adjusted to the case's terrain, which differs by up to {metres:.0f} m")
            if "PHIS" in data.fields and not setup.settings["bnd_topo"]:
                log("  (to keep the file's terrain, name the same file in bnd_topo)")
        elif "PHIS" not in data.fields:
            log("  it has no PHIS, so its PS is taken to belong to the case's terrain")
