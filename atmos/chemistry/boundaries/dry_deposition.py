"""Uptake of gases by the surface, at velocities that depend on the gas and the kind of surface."""

from types import MappingProxyType

import numpy as np

from atmos.chemistry.boundaries.gases import MOST_ENTRIES, Gases, tracer_name, transported
from atmos.chemistry.mechanism.loading import MECHANISM_SETTING, mechanism_from_settings
from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import ICEFRAC, LANDFRAC, SNOWHLND
from atmos.core.fields import Field
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.numerics.arrays import Array
from atmos.numerics.jit import kernel
from atmos.numerics.vector_math import exp

VELOCITIES = MappingProxyType(
    {
        # Hauglustaine et al. (1994). NO, NO2 and HNO3 on land are as given in VULCAN; the rest
        # are recalled, and unverified.
        "O3": (0.4, 0.07, 0.07),
        "NO": (0.016, 0.003, 0.002),
        "NO2": (0.1, 0.02, 0.01),
        "HNO3": (4.0, 1.0, 0.5),
        "H2O2": (0.5, 1.0, 0.32),
        "CO": (0.03, 0.0, 0.0),
        # Our own round values, by analogy.
        "HO2NO2": (1.0, 0.5, 0.1),
        "CH2O": (0.5, 0.5, 0.05),
        "CH3OOH": (0.25, 0.25, 0.02),
        "SO2": (0.6, 0.8, 0.1),
        "SO4": (0.1, 0.1, 0.1),
    }
)
"""In cm/s over land, sea, and ice or snow."""
_GROUP = "drydep_inparm"
_HALF_COVERING_SNOW = 0.01  # m of water


@kernel
def _deposit(velocity: Array, sweep: Array, air: Array, amount: Array, flux: Array) -> None:
    """All (col). `sweep` is the step over the layer's depth, and `air` its mass over the step."""
    for i in range(len(amount)):
        taken = amount[i] * (1.0 - exp(-velocity[i] * sweep[i]))
        amount[i] -= taken
        flux[i] = taken * air[i]


class DryDeposition(Component):
    """The lowest layer decays at the velocity over its depth."""

    name = "dry_deposition"
    cadence = cadences.PHYSICS
    settings = (
        MECHANISM_SETTING,
        Setting(
            "drydep_list",
            _GROUP,
            str,
            (),
            "Gases that the surface takes up; unless it is set, all with known velocities",
            size=MOST_ENTRIES,
        ),
        Setting(
            "drydep_velocities",
            _GROUP,
            str,
            (),
            "Deposition velocities in cm/s over land, sea and ice, as 'O3 -> 0.4, 0.07, 0.07'",
            size=MOST_ENTRIES,
        ),
        Setting(
            "drydep_land_fraction",
            _GROUP,
            float,
            0.29,
            "Share of land under every column, in a case that has no surface scheme",
            "1",
            0.0,
            1.0,
        ),
    )
    substitutes = ("Dry deposition has fixed velocities over land, sea and ice, not resistances.",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        gases = Gases(settings, transported(mechanism_from_settings(settings).solved))
        given = gases.numbers("drydep_velocities", "O3 -> 0.4, 0.07, 0.07", (100.0,) * 3)
        known = VELOCITIES | given
        names = gases.listed("drydep_list", known)
        if unknown := [name for name in names if name not in known]:
            raise gases.refusal(
                "drydep_list",
                f"the velocities of {', '.join(unknown)} are unknown. Give them in "
                "drydep_velocities.",
            )
        if idle := [name for name in given if name not in names]:
            self.warnings = (f"{settings.cite('drydep_list')} leaves out {', '.join(idle)}.",)
        self._velocities = {name: known[name] for name in names}
        self.reads = ("T", "PMID", "PDEL", "PDELDRY", *map(tracer_name, names))
        self.writes = tuple(
            Field(f"{prefix}_{name}", units, f"Dry deposition {what} of {name}", None)
            for name in names
            for prefix, units, what in (("DV", "cm/s", "velocity"), ("DF", "kg/m2/s", "flux"))
        )

    def set_velocities(self, state: State) -> None:
        """Fill the fields DV_X: all that a scheme of resistances would have to replace."""
        land = np.full(state.grid.ncol, self.setup.settings["drydep_land_fraction"])
        if "LANDFRAC" in state or "OCNFRAC" in state:
            land = state.or_zeros(LANDFRAC)
        snow, sea_ice = state.or_zeros(SNOWHLND), state.or_zeros(ICEFRAC)
        snowy = land * snow / (snow + _HALF_COVERING_SNOW)
        bare, sea, ice = land - snowy, np.maximum(1.0 - land - sea_ice, 0.0), snowy + sea_ice
        for name, (on_land, on_sea, on_ice) in self._velocities.items():
            state[f"DV_{name}"][:] = bare * on_land + sea * on_sea + ice * on_ice

    def prepare(self, state: State) -> None:
        self._has_surface = any(
            name in state for name in ("LANDFRAC", "OCNFRAC", "ICEFRAC", "SNOWHLND")
        )
        self.set_velocities(state)

    def step(self, state: State, clock: Clock) -> None:
        if self._has_surface:
            self.set_velocities(state)
        planet, dt = state.planet, self.setup.dtime
        virtual = state["T"][-1] * (1.0 + planet.virtual_factor * state["Q"][-1])
        density = state["PMID"][-1] / (state["RAIRV"][-1] * virtual)
        sweep = 0.01 * dt * planet.gravity * density / state["PDEL"][-1]  # s/cm
        air = state["PDELDRY"][-1] / (planet.gravity * dt)
        for name in self._velocities:
            lowest = state[tracer_name(name)][-1]
            _deposit(state[f"DV_{name}"], sweep, air, lowest, state[f"DF_{name}"])

    def inflow(self, state: State) -> Inflow:
        return Inflow()

    def gas_inflow(self, state: State) -> dict[str, Array]:
        return {name: -state[f"DF_{name}"] for name in self._velocities}
