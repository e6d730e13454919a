"""Puts an analytic atmosphere, chosen by name, on the model's grid."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from atmos.core.component import Setup, StaggeredWinds
from atmos.core.fields import Tracer
from atmos.core.planet import UNIVERSAL_GAS_CONSTANT
from atmos.core.state import State
from atmos.core.thermodynamics import NITROGEN
from atmos.errors import InputError
from atmos.grid.distribution import own_part, staggered_rows
from atmos.grid.horizontal import Grid
from atmos.grid.levels import REFERENCE_PRESSURE, floor_pressure
from atmos.inputs import climatology, msis
from atmos.inputs.baroclinic_waves import JablonowskiWilliamson, Ullrich
from atmos.inputs.levels import cite_levels
from atmos.inputs.profiles import (
    STANDARD_TOP_PRESSURE,
    Atmosphere,
    Isothermal,
    us_standard_atmosphere,
)
from atmos.inputs.topography import Topography
from atmos.numerics.arrays import Array

ANALYTIC_STATES = (
    "held_suarez_1994",
    "dry_baroclinic_wave_jw2006",
    "dry_baroclinic_wave_dcmip2016",
    "moist_baroclinic_wave_dcmip2016",
    "us_standard_atmosphere",
    "isothermal_rest",
    "msis_global_mean",
    "msis_climatology",
    "msis_aquaplanet",
)

_HELD_SUAREZ_TEMPERATURE = 250.0
_LOWEST_TOPS = {
    "dry_baroclinic_wave_dcmip2016": (0.5, "its temperature falls below 100 K"),
    "moist_baroclinic_wave_dcmip2016": (0.5, "its temperature falls below 100 K"),
    "msis_global_mean": (msis.LOWEST_PRESSURE, "its profile ends"),
    "msis_climatology": (msis.LOWEST_PRESSURE, "its profile ends"),
    "msis_aquaplanet": (msis.LOWEST_PRESSURE, "its profile ends"),
}


def check_analytic_top(setup: Setup) -> None:
    """Refuse levels that reach higher than the analytic state does."""
    settings = setup.settings
    lowest_top, reason = _LOWEST_TOPS.get(settings["analytic_ic_type"], (0.0, ""))
    if setup.levels.top_pressure < lowest_top:
        raise InputError(
            f"{settings.cite('analytic_ic_type')}: {reason} above {lowest_top:g} Pa, and the top "
            f"of {cite_levels(settings)} is at {setup.levels.top_pressure:.3g} Pa. Use levels with "
            "a lower top, or set analytic_ic_type to 'dry_baroclinic_wave_jw2006' or "
            "'isothermal_rest'."
        )


class AnalyticStart:
    """A start from `analytic_ic_type`. `geopotential` and `surface_pressure` are (lat, lon).

    Every rank evaluates whole layers and keeps its rows, so that the layout changes no bit.
    """

    in_moles: Sequence[str] = ()

    def __init__(
        self, setup: Setup, tracers: Sequence[Tracer], topography: Topography | None
    ) -> None:
        self._name = setup.settings["analytic_ic_type"]
        self._atmosphere = _atmosphere(setup, tracers)
        self._lat = np.radians(setup.grid.lat)[:, None]
        shape = (setup.grid.nlat, setup.grid.nlon)
        if floor := floor_pressure(setup.levels):
            gas_constant = _gas_constant(setup, tracers, np.full((1, 1), floor)).item()
            terrain = self._atmosphere.geopotential_at(self._lat, floor, gas_constant)
            surface = np.full_like(self._lat, floor)
        else:
            terrain, surface = self._on_the_ground(setup, topography)
        self.geopotential = np.broadcast_to(terrain, shape)
        self.surface_pressure = np.broadcast_to(surface, shape)
        self._surface = surface  # one value a row, where that is all there is to compute

    def _on_the_ground(self, setup: Setup, topography: Topography | None) -> tuple[Array, Array]:
        """The surface's geopotential and pressure."""
        terrain = topography.geopotential if topography else self._atmosphere.own_terrain(self._lat)
        if isinstance(self._atmosphere, climatology.Climatology):
            weight = climatology.DRY_PRESSURE_WITHOUT_TOPOGRAPHY
            if terrain.any():
                weight = climatology.DRY_PRESSURE_WITH_TOPOGRAPHY
            self._atmosphere.hold_dry_air(weight, self._lat, terrain, setup.grid.row_weights)
        with np.errstate(invalid="ignore", over="ignore"):
            surface = self._atmosphere.surface_pressure(self._lat, terrain)
        if not np.isfinite(surface).all():
            raise InputError(
                f"{setup.settings.cite('analytic_ic_type')} is not defined for surface "
                f"geopotentials from {terrain.min():.0f} to {terrain.max():.0f} m2/s2 on this "
                "planet. Use 'isothermal_rest', or other topography."
            )
        return terrain, surface

    def fill(
        self, state: State, core_grid: Grid, log: Callable[[str], None]
    ) -> tuple[StaggeredWinds | None, set[str]]:
        """Set T, U, V and the state's own tracers; return the winds and those tracers' names."""
        grid, levels, atmosphere, lat = state.grid, state.levels, self._atmosphere, self._lat
        lon = np.radians(grid.lon_of_cells)
        if self._name == "us_standard_atmosphere" and levels.top_pressure < STANDARD_TOP_PRESSURE:
            log(f"  it is continued isothermally above {STANDARD_TOP_PRESSURE} Pa")
        winds = None
        if grid.has_poles:
            edges, edge_lat = staggered_rows(core_grid), np.radians(grid.lat_edges[1:-1])[:, None]
            winds = StaggeredWinds(
                np.zeros((levels.nlev, len(edges), grid.nlon)),
                np.zeros((levels.nlev, len(core_grid.rows), grid.nlon)),
            )

        def store(name: str, level: int, values: Array) -> None:
            layer = np.broadcast_to(values, (grid.nlat, grid.nlon))
            state[name][level] = own_part(grid, layer.ravel())

        defined: set[str] = set()
        for level, (a, b) in enumerate(zip(levels.hyam, levels.hybm, strict=True)):
            pressure = a * REFERENCE_PRESSURE + (b * self._surface if b else np.zeros_like(lat))
            store("T", level, atmosphere.temperature(lat, pressure))
            store("U", level, atmosphere.zonal_wind(lat, lon, pressure))
            if winds:
                between_rows = 0.5 * (pressure[:-1] + pressure[1:])
                winds.us[level] = atmosphere.zonal_wind(edge_lat, lon, between_rows)[edges]
            for name, values in atmosphere.mixing_ratios(lat, pressure).items():
                if name in state:
                    store(name, level, values)
                    defined.add(name)
        state["V"][:] = 0.0
        return winds, defined


def _gas_constant(setup: Setup, tracers: Sequence[Tracer], pressure: Array) -> Array:
    """That of dry air at pressures (lev, 1), which follows the major gases if the case has any."""
    somewhere = np.zeros(1)
    extra_moles = [
        (
            tracer.initial(somewhere, somewhere, pressure)
            if callable(tracer.initial)
            else np.full_like(pressure, tracer.initial)
        )
        * (1 / tracer.major_gas.molar_mass - 1 / NITROGEN.molar_mass)
        for tracer in tracers
        if tracer.major_gas
    ]
    if not extra_moles:
        return np.full_like(pressure, setup.planet.gas_constant)
    return UNIVERSAL_GAS_CONSTANT * (1 / NITROGEN.molar_mass + np.sum(extra_moles, axis=0))


def _atmosphere(setup: Setup, tracers: Sequence[Tracer]) -> Atmosphere:
    gas_constants = functools.partial(_gas_constant, setup, tracers)
    gas_constant = gas_constants(np.full((1, 1), REFERENCE_PRESSURE)).item()
    settings = setup.settings
    name, perturbed = settings["analytic_ic_type"], settings["analytic_ic_perturbation"]
    match name:
        case "held_suarez_1994":
            return Isothermal(_HELD_SUAREZ_TEMPERATURE, gas_constant)
        case "isothermal_rest":
            return Isothermal(settings["analytic_ic_temperature"], gas_constant)
        case "us_standard_atmosphere":
            return us_standard_atmosphere(gas_constant)
        case "msis_global_mean":
            return msis.MsisGlobalMean(gas_constant, msis.starting_sun(settings))
        case "msis_climatology" | "msis_aquaplanet":
            date = settings["start_ymd"] if name == "msis_climatology" else None
            sun = msis.starting_sun(settings)
            floor = floor_pressure(setup.levels)
            return climatology.Climatology(setup.planet, gas_constants, date, sun, floor)
        case "dry_baroclinic_wave_jw2006":
            return JablonowskiWilliamson(setup.planet, gas_constant, perturbed)
        case _:
            return Ullrich(setup.planet, gas_constant, perturbed, moist=name.startswith("moist"))
