"""The ground under a single column: its fluxes are given, or follow from its temperature."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from atmos.core import cadences, exchange
from atmos.core.alarms import clock_from_settings
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Tracer
from atmos.core.heights import Heights
from atmos.core.planet import LATENT_HEAT_VAPORISATION
from atmos.core.saturation import goff_gratch_water
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.errors import InputError
from atmos.inputs.column.cases import CASE_SETTINGS, GROUP, load_case
from atmos.inputs.origins import set_by_user
from atmos.physics.single_column.response import lowest_layer_response
from atmos.physics.single_column.similarity import SurfaceLayer
from atmos.physics.surface.similarity import lowest_level

_SURFACE_STATE = (
    exchange.TS,
    exchange.LANDFRAC,
    exchange.OCNFRAC,
    exchange.ICEFRAC,
    exchange.SNOWHLND,
    *exchange.ALBEDOS,
)
_FLUXES, _TEMPERATURE_ONLY = "scm_iop_lhflxshflxtg", "scm_iop_tg"
_SLOWEST_WIND = 0.5  # m/s
_LAND_GEOPOTENTIAL = 100.0  # m2/s2
_CHOSEN = -1.0
# Over the ocean, and over land.
_BY_SURFACE = {
    "scm_albedo": (0.07, 0.2),
    "scm_roughness": (2.0e-4, 0.035),
    "scm_heat_roughness": (2.0e-4, 0.0035),
}


def _by_surface(name: str, meaning: str, units: str, maximum: float) -> Setting:
    ocean, land = _BY_SURFACE[name]
    meaning += f"; -1 for {ocean:g} over the ocean and {land:g} over land"
    return Setting(name, GROUP, float, _CHOSEN, meaning, units, _CHOSEN, maximum)


class ScmSurface(Component):
    """It provides the fluxes, and turbulence applies them."""

    name = "scm_surface"
    cadence = cadences.PHYSICS
    settings = (
        *CASE_SETTINGS,
        Setting(_FLUXES, GROUP, bool, True, "Whether to use the case's heat fluxes, if it has any"),
        Setting(
            _TEMPERATURE_ONLY,
            GROUP,
            bool,
            False,
            "Whether to compute the heat fluxes from the case's ground temperature in any event",
        ),
        Setting(
            "scm_surface_type",
            GROUP,
            str,
            "",
            "Blank for land if the case's ground is more than 10 m high, and else ocean",
            choices=("", "ocean", "land"),
        ),
        _by_surface("scm_albedo", "Surface albedo, where the case has none", "", 1.0),
        _by_surface("scm_roughness", "Roughness length for momentum", "m", 5.0),
        _by_surface("scm_heat_roughness", "Roughness length for heat and moisture", "m", 5.0),
        Setting(
            "scm_wetness",
            GROUP,
            float,
            1.0,
            "Computed evaporation as a share of that from a saturated surface",
            minimum=0.0,
            maximum=1.0,
        ),
        Setting("scm_beta_m", GROUP, float, 5.0, "Slope of the stable wind gradient", "", 1, 20),
        Setting("scm_beta_h", GROUP, float, 5.0, "Slope of the stable heat gradient", "", 1, 20),
    )
    writes = (
        *_SURFACE_STATE,
        *exchange.SURFACE_FLUXES,
    )
    persists = tuple(field.name for field in (*_SURFACE_STATE, *exchange.SURFACE_FLUXES))

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self._case = case = load_case(setup)
        high = case.geopotential > _LAND_GEOPOTENTIAL
        kind = settings["scm_surface_type"] or ("land" if high else "ocean")
        self._chosen: dict[str, Any] = {"scm_surface_type": kind, _FLUXES: self._takes_fluxes()}
        for name, defaults in _BY_SURFACE.items():
            value = defaults[kind == "land"] if settings[name] == _CHOSEN else settings[name]
            if value < 0.0 or (value == 0.0 and name != "scm_albedo"):
                raise InputError(f"{settings.cite(name)} must be positive, or -1.")
            self._chosen[name] = value
        lowest = 7.0e3 * (1.0 - setup.levels.hybm[-1] - setup.levels.hyam[-1])
        for name in ("scm_roughness", "scm_heat_roughness"):
            if self._chosen[name] > 0.5 * lowest:
                raise InputError(
                    f"{name} = {self._chosen[name]:g} ({settings.origin(name)}) is too near the "
                    f"lowest level, at about {lowest:.2g} m. Make it less than half of that."
                )
        if not self._chosen[_FLUXES] and kind == "land" and not settings.is_set("scm_wetness"):
            self.warnings = ("The land evaporates as if it were soaked. Set scm_wetness.",)

    def _takes_fluxes(self) -> bool:
        settings, case = self.setup.settings, self._case
        has_fluxes = "shflx" in case and "lhflx" in case
        if settings[_FLUXES] and set_by_user(settings, _FLUXES):
            if settings[_TEMPERATURE_ONLY]:
                raise InputError(
                    f"{settings.cite(_FLUXES)} contradicts {settings.cite(_TEMPERATURE_ONLY)}. "
                    "Remove one."
                )
            if not has_fluxes:
                raise InputError(
                    f"{settings.cite(_FLUXES)} needs shflx and lhflx, which {case.description} "
                    "lacks. Remove the setting."
                )
        if has_fluxes and settings[_FLUXES] and not settings[_TEMPERATURE_ONLY]:
            return True
        if "Tg" not in case:
            raise InputError(
                f"{settings.cite('iopfile')}: it has no Tg, from which to compute the surface "
                "fluxes. Add that, use its shflx and lhflx, or put 'ocean' and 'ocean_fluxes' in "
                "place of 'scm_surface' in components."
            )
        if ("shflx" in case) != ("lhflx" in case) and not settings[_TEMPERATURE_ONLY]:
            raise InputError(
                f"{settings.cite('iopfile')}: it has only one of shflx and lhflx. Add the other, "
                f"or set {_TEMPERATURE_ONLY} = .true. to compute both."
            )
        return False

    def chosen_values(self, tracers: Sequence[Tracer]) -> dict[str, Any]:
        return self._chosen

    def prepare(self, state: State) -> None:
        self._heights = Heights(state)
        if not state["TS"].any():  # else it comes from a restart
            self._describe(state, self._case.time_of(clock_from_settings(self.setup.settings)))

    def step(self, state: State, clock: Clock) -> None:
        """Given fluxes are those of the middle of the step."""
        case, air, settings = self._case, self.setup.planet.air, self.setup.settings
        end = case.time_of(clock)
        middle = end - 0.5 * self.setup.dtime
        self._describe(state, end)
        t, q, u, v, p = (float(state[name][-1, 0]) for name in ("T", "Q", "U", "V", "PMID"))
        ground, surface_pressure = float(state["TS"][0]), float(state["PS"][0])
        moist = 1.0 + air.virtual_factor * q
        density = p / (air.gas_constant * t * moist)
        height, theta, _ = lowest_level(air, t, q, p, surface_pressure)
        speed = max(math.hypot(u, v), _SLOWEST_WIND)
        lengths = (self._chosen["scm_roughness"], self._chosen["scm_heat_roughness"])
        layer = SurfaceLayer(height, *lengths, settings["scm_beta_m"], settings["scm_beta_h"])

        def buoyancy(warmer: float, moister: float) -> float:
            return air.gravity * (warmer / theta + air.virtual_factor * moister / moist)

        if self._chosen[_FLUXES]:
            heat = case.surface("shflx", middle) / (density * air.heat_capacity)
            water = case.surface("lhflx", middle) / (density * LATENT_HEAT_VAPORISATION)
            stability = layer.stability_from_flux(speed, buoyancy(heat, water))
            friction = speed / layer.momentum_resistance(stability)
        else:
            vapour = min(float(goff_gratch_water(np.array(ground))), surface_pressure)
            saturated = air.mass_ratio * vapour / (surface_pressure - (1 - air.mass_ratio) * vapour)
            warmer, moister = theta - ground, settings["scm_wetness"] * (q - saturated)
            stability = layer.stability_from_difference(speed, buoyancy(warmer, moister))
            friction = speed / layer.momentum_resistance(stability)
            conductance = friction / layer.heat_resistance(stability)
            # Against the air of the step's end, or a thin layer would overshoot and oscillate.
            self._heights.update(0, 1)
            response = lowest_layer_response(state, self._heights.midpoints[:, 0], self.setup.dtime)
            feedback, wet = density * response.per_flux, settings["scm_wetness"] * conductance
            heat = -conductance * (warmer + response.warming) / (1.0 + conductance * feedback)
            water = wet * (saturated - q - response.moistening) / (1.0 + wet * feedback)
        if "ustar" in case:
            friction = case.surface("ustar", middle)
        state["SHFLX"][:] = density * air.heat_capacity * heat
        state["QFLX"][:] = density * water
        state["LHFLX"][:] = LATENT_HEAT_VAPORISATION * state["QFLX"]
        state["TAUX"][:] = -density * friction**2 * u / speed
        state["TAUY"][:] = -density * friction**2 * v / speed

    def inflow(self, state: State) -> Inflow:
        return Inflow()

    def _describe(self, state: State, time: float) -> None:
        """Without a ground temperature, that of the case's air at the ground stands in."""
        case = self._case
        if "Tg" in case:
            state["TS"][:] = case.surface("Tg", time)
        else:
            state["TS"][:] = case.profile("T", time, state["PS"])
        state["LANDFRAC"][:] = self._chosen["scm_surface_type"] == "land"
        state["OCNFRAC"][:] = 1.0 - state["LANDFRAC"]
        for field in exchange.ALBEDOS:
            name = field.name.lower()
            given = name in case
            state[field.name][:] = case.surface(name, time) if given else self._chosen["scm_albedo"]
