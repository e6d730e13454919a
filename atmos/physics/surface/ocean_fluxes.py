"""Fluxes over the ocean by Large and Pond's bulk formulas (CAM 5.0 description, 4.11.2)."""

import math
from typing import ClassVar, NamedTuple

from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import SURFACE_FLUXES
from atmos.core.fields import Field
from atmos.core.order import require_after
from atmos.core.planet import LATENT_HEAT_VAPORISATION, VON_KARMAN, Air
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.numerics.arrays import Array
from atmos.numerics.jit import inline, kernel, routine
from atmos.numerics.vector_math import clip, exp, larger, log, smaller
from atmos.physics.surface.similarity import (
    SCREEN_HEIGHT,
    LowestLevel,
    lowest_level,
    momentum_correction,
    scalar_correction,
    scalar_rise_from_screen,
    stability_parameter,
)

_REFERENCE_HEIGHT = 10.0  # m
# ln(10 m / roughness length).
_WATER_PROFILE = math.log(_REFERENCE_HEIGHT / 9.5e-5)
_STABLE_HEAT_PROFILE = math.log(_REFERENCE_HEIGHT / 2.2e-9)
_UNSTABLE_HEAT_PROFILE = math.log(_REFERENCE_HEIGHT / 4.9e-5)
_LARGEST_STABILITY = 10.0
_LEAST_PROFILE = 1.0  # in a calm, a very low level would otherwise be below the roughness length
_SALINITY_FACTOR = 0.98


class _Transfer(NamedTuple):
    """u*, theta* and q*, each over its difference between air and sea; z / L; and U10N in m/s."""

    momentum: float
    heat: float
    water: float
    stability: float
    neutral_wind: float


@inline
def _momentum_profile(neutral_wind: float) -> float:
    """ln(10 m / roughness length), from the neutral drag coefficient of equation 4.285."""
    return VON_KARMAN / math.sqrt(0.0027 / neutral_wind + 0.000142 + 0.0000764 * neutral_wind)


@inline
def _heat_profile(is_stable: bool) -> float:
    return _STABLE_HEAT_PROFILE if is_stable else _UNSTABLE_HEAT_PROFILE


@routine
def _transfer(
    air: Air, level: LowestLevel, speed: float, warmer: float, moister: float, iterations: int
) -> _Transfer:
    """Iterate equations 4.278 to 4.285 from neutral air at 10 m."""
    neutral_wind, stability = speed, 0.0
    profile = _momentum_profile(speed)
    momentum, water = VON_KARMAN / profile, VON_KARMAN / _WATER_PROFILE
    heat = VON_KARMAN / _heat_profile(warmer > 0.0)
    rise = log(level.height / _REFERENCE_HEIGHT)
    for _ in range(iterations):
        scales = (momentum * speed, heat * warmer, water * moister)
        stability = stability_parameter(air, level, *scales)
        stability = clip(stability, -_LARGEST_STABILITY, _LARGEST_STABILITY)
        wind_shift = rise - momentum_correction(stability)
        scalar_shift = rise - scalar_correction(stability)
        neutral_wind = speed * profile / larger(profile + wind_shift, _LEAST_PROFILE)
        profile = _momentum_profile(neutral_wind)
        momentum = VON_KARMAN / larger(profile + wind_shift, _LEAST_PROFILE)
        heat = VON_KARMAN / larger(_heat_profile(stability > 0.0) + scalar_shift, _LEAST_PROFILE)
        water = VON_KARMAN / larger(_WATER_PROFILE + scalar_shift, _LEAST_PROFILE)
    return _Transfer(momentum, heat, water, stability, neutral_wind)


@kernel
def _bulk_fluxes(
    start: int,
    stop: int,
    air: Air,
    least_wind: float,
    iterations: int,
    inputs: tuple[Array, ...],
    outputs: tuple[Array, ...],
) -> None:
    """All arrays are (col), in SI units; those of the air are for its lowest level."""
    temperature, humidity, u, v, pressure, surface_pressure, sea = inputs
    sensible, latent, evaporation, stress_x, stress_y = outputs[:5]
    screen_temperature, screen_humidity, wind_at_10, friction_velocity = outputs[5:]
    for i in range(start, stop):
        level = lowest_level(air, temperature[i], humidity[i], pressure[i], surface_pressure[i])
        density = pressure[i] / (air.gas_constant * temperature[i])
        speed = larger(math.sqrt(u[i] * u[i] + v[i] * v[i]), least_wind)
        saturated = _SALINITY_FACTOR * 640380.0 * exp(-5107.4 / sea[i]) / density
        warmer, moister = level.potential_temperature - sea[i], humidity[i] - saturated
        transfer = _transfer(air, level, speed, warmer, moister, iterations)
        friction_velocity[i] = transfer.momentum * speed
        exchange = -density * friction_velocity[i]
        stress_x[i] = exchange * transfer.momentum * u[i]
        stress_y[i] = exchange * transfer.momentum * v[i]
        sensible[i] = exchange * transfer.heat * warmer * air.heat_capacity
        evaporation[i] = exchange * transfer.water * moister
        latent[i] = LATENT_HEAT_VAPORISATION * evaporation[i]
        rise = scalar_rise_from_screen(level.height, transfer.stability)
        at_screen = level.potential_temperature - smaller(rise * transfer.heat, 1.0) * warmer
        screen_temperature[i] = at_screen - SCREEN_HEIGHT * air.gravity / air.heat_capacity
        screen_humidity[i] = larger(
            humidity[i] - smaller(rise * transfer.water, 1.0) * moister, 0.0
        )
        wind_at_10[i] = transfer.neutral_wind


class OceanFluxes(Component):
    """Stress, heat and evaporation over water at rest. Turbulence applies them."""

    name = "ocean_fluxes"
    cadence = cadences.PHYSICS
    settings: ClassVar[tuple[Setting, ...]] = (
        Setting(
            "seq_flux_atmocn_minwind",
            "seq_flux_mct_inparm",
            float,
            0.5,
            "Least wind speed in the fluxes over the ocean",
            "m/s",
            0.1,
            10.0,
        ),
        Setting(
            "flux_max_iteration",
            "seq_infodata_inparm",
            int,
            2,
            "Iterations on the stability in the fluxes over the ocean",
            minimum=1,
            maximum=100,
        ),
    )
    reads: tuple[str, ...] = ("T", "Q", "U", "V", "PMID", "PINT", "SST")
    writes: tuple[Field, ...] = (
        *SURFACE_FLUXES,
        Field("TREFHT", "K", "Temperature at 2 m", None, True),
        Field("QREFHT", "kg/kg", "Specific humidity at 2 m", None, True),
        Field("U10", "m/s", "Wind speed at 10 m that gives the stress in neutral air", None, True),
        Field("USTAR", "m/s", "Surface friction velocity", None),
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        require_after(setup.settings, "turbulence", [self.name])

    def step(self, state: State, clock: Clock) -> None:
        settings = self.setup.settings
        of_air = (state[name][-1] for name in ("T", "Q", "U", "V", "PMID", "PINT"))
        self.setup.workers.run_on_columns(
            state.grid.ncol,
            _bulk_fluxes,
            self.setup.planet.air,
            float(settings["seq_flux_atmocn_minwind"]),
            settings["flux_max_iteration"],
            (*of_air, state["SST"]),
            tuple(state[field.name] for field in OceanFluxes.writes),
        )

    def inflow(self, state: State) -> Inflow:
        return Inflow()
