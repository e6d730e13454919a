"""Puts an analytic atmosphere, chosen by name, on the model's grid."""

import numpy as np

from atmos.core.component import Setup, StaggeredWinds
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.inputs import msis
from atmos.inputs.baroclinic_waves import JablonowskiWilliamson, Ullrich
from atmos.inputs.levels import cite_levels
from atmos.inputs.profiles import Atmosphere, Isothermal, us_standard_atmosphere
from atmos.numerics.arrays import Array

ANALYTIC_STATES = (
    "held_suarez_1994",
    "dry_baroclinic_wave_jw2006",
    "dry_baroclinic_wave_dcmip2016",
    "moist_baroclinic_wave_dcmip2016",
    "us_standard_atmosphere",
    "isothermal_rest",
    "msis_global_mean",
)

_HELD_SUAREZ_TEMPERATURE = 250.0
_LOWEST_TOPS = {
    "dry_baroclinic_wave_dcmip2016": (0.5, "its temperature falls below 100 K"),
    "moist_baroclinic_wave_dcmip2016": (0.5, "its temperature falls below 100 K"),
    "msis_global_mean": (msis.LOWEST_PRESSURE, "its profile ends"),
}


def analytic_atmosphere(setup: Setup, gas_constant: float) -> Atmosphere:
    """The one that `analytic_ic_type` names, for air with this gas constant near the ground."""
    settings = setup.settings
    name, perturbed = settings["analytic_ic_type"], settings["analytic_ic_perturbation"]
    lowest_top, reason = _LOWEST_TOPS.get(name, (0.0, ""))
    if setup.levels.top_pressure < lowest_top:
        raise InputError(
            f"{settings.cite('analytic_ic_type')}: {reason} above {lowest_top:g} Pa, and the top "
            f"of {cite_levels(settings)} is at {setup.levels.top_pressure:.3g} Pa. Use levels with "
            "a lower top, or 'dry_baroclinic_wave_jw2006' or 'isothermal_rest'."
        )
    match name:
        case "held_suarez_1994":
            return Isothermal(_HELD_SUAREZ_TEMPERATURE, gas_constant)
        case "isothermal_rest":
            return Isothermal(settings["analytic_ic_temperature"], gas_constant)
        case "us_standard_atmosphere":
            return us_standard_atmosphere(gas_constant)
        case "msis_global_mean":
            return msis.MsisGlobalMean(gas_constant)
        case "dry_baroclinic_wave_jw2006":
            return JablonowskiWilliamson(setup.planet, gas_constant, perturbed)
        case _:
            return Ullrich(setup.planet, gas_constant, perturbed, moist=name.startswith("moist"))


def fill_analytic(state: State, atmosphere: Atmosphere) -> tuple[StaggeredWinds, set[str]]:
    """Set T, U, V and the atmosphere's tracers over the state's PS; return those tracers' names."""
    grid, levels = state.grid, state.levels
    lat, lon = np.radians(grid.lat)[:, None], np.radians(grid.lon)
    edge_lat = np.radians(grid.lat_edges[1:-1])[:, None]
    surface = state["PS"].reshape(grid.nlat, grid.nlon)
    if (surface == surface[:, :1]).all():
        surface = surface[:, :1]  # the costly functions are then evaluated once a row
    winds = StaggeredWinds(
        np.zeros((levels.nlev, grid.nlat - 1, grid.nlon)),
        np.zeros((levels.nlev, grid.nlat, grid.nlon)),
    )

    def layer_of(name: str, level: int) -> Array:
        return state[name][level].reshape(grid.nlat, grid.nlon)

    defined: set[str] = set()
    for level, (a, b) in enumerate(zip(levels.hyam, levels.hybm, strict=True)):
        pressure = a * REFERENCE_PRESSURE + b * (surface if b else surface[:, :1])
        layer_of("T", level)[:] = atmosphere.temperature(lat, pressure)
        layer_of("U", level)[:] = atmosphere.zonal_wind(lat, lon, pressure)
        winds.us[level] = atmosphere.zonal_wind(edge_lat, lon, 0.5 * (pressure[:-1] + pressure[1:]))
        for name, values in atmosphere.mixing_ratios(lat, pressure).items():
            if name in state:
                layer_of(name, level)[:] = values
                defined.add(name)
    state["V"][:] = 0.0
    return winds, defined
