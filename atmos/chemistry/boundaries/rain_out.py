"""Removal of soluble gases by precipitation (CAM 5.0 description, 5.2.6)."""

from collections.abc import Collection

import numpy as np

from atmos.chemistry.boundaries.gases import (
    GROUP,
    MOST_ENTRIES,
    Gases,
    tracer_name,
    transported,
)
from atmos.chemistry.boundaries.scavenging import (
    PROPERTIES,
    Weather,
    describe_rain,
    remove_steadily,
    scavenge,
)
from atmos.chemistry.boundaries.solubility import SOLUBILITIES, Solubility
from atmos.chemistry.mechanism.loading import MECHANISM_SETTING, mechanism_from_settings
from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.order import require_after
from atmos.core.planet import SECONDS_PER_DAY, WATER_DENSITY
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.inputs.origins import idle_settings
from atmos.inputs.stratospheric_sulfate import tropopause
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.parallel.workers import BLOCK_COLUMNS

_RAINING_SCHEMES = ("deep_convection", "shallow_convection", "microphysics")


class RainOut(Component):
    """By the model's precipitation, or with fixed lifetimes if it has no clouds."""

    name = "rain_out"
    cadence = cadences.PHYSICS
    settings = (
        MECHANISM_SETTING,
        Setting(
            "gas_wetdep_list",
            "wetdep_inparm",
            str,
            (),
            "Gases that precipitation removes; unless it is set, all with a known solubility",
            size=MOST_ENTRIES,
        ),
        Setting(
            "gas_wetdep_henry",
            "wetdep_inparm",
            str,
            (),
            "Effective Henry's constants in mol/L/atm at 298 K, and their slopes in 1/T in K, as "
            "'CH3OH -> 203, 5645'",
            size=MOST_ENTRIES,
        ),
        Setting(
            "rain_out_method",
            GROUP,
            str,
            "auto",
            "Use the model's precipitation or fixed lifetimes; auto is the first if it has clouds",
            choices=("auto", "precipitation", "lifetime"),
        ),
        Setting(
            "rain_out_lifetime",
            GROUP,
            float,
            4.0,
            "Fixed lifetime of a wholly soluble gas at the surface",
            "day",
            0.01,
            1.0e4,
        ),
    )
    pressure_range = (4.0e3, float("inf"))

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        gases = Gases(settings, transported(mechanism_from_settings(settings).solved))
        given = gases.numbers("gas_wetdep_henry", "CH3OH -> 203, 5645", (1.0e20, 2.0e4))
        known = SOLUBILITIES | {name: Solubility(*values) for name, values in given.items()}
        names = gases.listed("gas_wetdep_list", known)
        if unknown := [name for name in names if name not in known]:
            raise gases.refusal(
                "gas_wetdep_list",
                f"the solubility of {', '.join(unknown)} is unknown. Give it in gas_wetdep_henry.",
            )
        self._gases = {name: known[name] for name in names}
        method = settings["rain_out_method"]
        has_clouds = any(name in settings.get("components", ()) for name in _RAINING_SCHEMES)
        self._follows_weather = has_clouds if method == "auto" else method == "precipitation"
        self.reads = ("T", "PMID", "PDELDRY", *map(tracer_name, names))
        self.writes = tuple(
            Field(f"WD_{name}", "kg/m2/s", f"Wet deposition of {name}, positive down", None)
            for name in names
        )
        idle = [] if given.keys() <= set(names) else ["gas_wetdep_henry"]
        self.warnings = tuple(idle_settings(settings, idle, "gas_wetdep_list"))
        if self._follows_weather:
            require_after(settings, self.name, _RAINING_SCHEMES)
            self.warnings += (*idle_settings(settings, ["rain_out_lifetime"], "rain_out_method"),)
        else:
            self.substitutes = ("Soluble gases rain out with a fixed profile of lifetimes.",)

    def reads_given(self, provided: Collection[str]) -> tuple[str, ...]:
        has_rain = any(name in provided for name in ("PRODPREC", "PREC_DP", "CMFDQR"))
        return (*self.reads, "PRODPREC") if self._follows_weather and not has_rain else self.reads

    def prepare(self, state: State) -> None:
        self._tropopause = tropopause(state.grid)
        if not self._follows_weather:
            return
        shape = state["T"][self.layers].shape
        self._zeros = aligned_zeros(shape)
        width = min(BLOCK_COLUMNS, state.grid.ncol)
        self._scratch = [
            (aligned_zeros((PROPERTIES, shape[0], width)), aligned_zeros((2, width)))
            for _ in range(self.setup.workers.count)
        ]

    def step(self, state: State, clock: Clock) -> None:
        if self.layers.start < self.layers.stop:
            (self._scavenge if self._follows_weather else self._remove_steadily)(state)
        for name in self._gases:
            state[f"WD_{name}"][:] /= state.planet.gravity * self.setup.dtime

    def _remove_steadily(self, state: State) -> None:
        steps = self.setup.settings["rain_out_lifetime"] * SECONDS_PER_DAY / self.setup.dtime
        t, pressure, air = (state[name][self.layers] for name in ("T", "PMID", "PDELDRY"))
        inputs = (steps, self._tropopause, state["PS"], t, pressure, air)

        def remove(_: int, start: int, stop: int) -> None:
            for name, gas in self._gases.items():
                amount = state[tracer_name(name)][self.layers]
                remove_steadily(
                    start, stop, tuple(map(float, gas)), *inputs, amount, state[f"WD_{name}"]
                )

        self.setup.workers.over_range(state.grid.ncol, remove)

    def _scavenge(self, state: State) -> None:
        weather, planet, layers = self._weather(state), state.planet, self.layers
        air = (weather.temperature, state["PDELDRY"][layers])
        constants = (planet.gravity, planet.gas_constant, float(self.setup.dtime))

        def remove(worker: int, start: int, stop: int) -> None:
            rain, falling = self._scratch[worker]
            describe_rain(start, stop, weather, *constants, rain, falling)
            for name, gas in self._gases.items():
                amount, landed = state[tracer_name(name)][layers], state[f"WD_{name}"]
                scavenge(start, stop, gas, name == "HNO3", *air, rain, amount, landed)

        self.setup.workers.over_columns(state.grid.ncol, remove)

    def _weather(self, state: State) -> Weather:
        layers = self.layers

        def total(*names: str) -> Array:
            return sum((state[name][layers] for name in names if name in state), self._zeros)

        convective = total("CMFDQR", "EVAPQCM")
        if "PREC_DP" in state:
            convective = convective + self._deep_production(state, total("EVAPQZM"))
        return Weather(
            temperature=state["T"][layers],
            pressure=state["PMID"][layers],
            thickness=state["PDEL"][layers],
            condensate=total("CLDLIQ", "CLDICE"),
            cover=total("AST"),
            stratiform=total("PRODPREC"),
            convective=convective,
            evaporation=total("EVAPPREC", "EVAPQCM", "EVAPQZM"),
        )

    def _deep_production(self, state: State, evaporation: Array) -> Array:
        """All that lands or evaporates, shared out as mass flux times condensate times depth."""
        layers = self.layers
        air = state["PDEL"][layers] / state.planet.gravity
        shape = state["CMFMC_DP"][1:][layers] * state["ICWMRDP"][layers]
        shape *= state["T"][layers] / state["PMID"][layers]
        formed = sum(evaporation * air, WATER_DENSITY * state["PREC_DP"])
        return shape * (formed / np.maximum(sum(shape * air), 1.0e-100))

    def inflow(self, state: State) -> Inflow:
        return Inflow()

    def gas_inflow(self, state: State) -> dict[str, Array]:
        return {name: -state[f"WD_{name}"] for name in self._gases}
