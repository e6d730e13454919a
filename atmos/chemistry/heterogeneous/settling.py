"""Denitrification and dehydration by falling particles (CAM 5.0 description, eq. 5.84)."""

from atmos.chemistry.boundaries.gases import tracer_name
from atmos.chemistry.heterogeneous.particles import ICE_DENSITY, NAT_DENSITY, settling_speed
from atmos.chemistry.heterogeneous.scheme import ICE_SOURCE, ice_from_vapour
from atmos.chemistry.heterogeneous.stratosphere import REACTANTS
from atmos.chemistry.mechanism.loading import MECHANISM_SETTING, mechanism_from_settings
from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.order import require_after
from atmos.core.planet import Air
from atmos.core.state import State
from atmos.errors import InputError
from atmos.inputs.stratospheric_sulfate import STRATOSPHERE
from atmos.numerics.arrays import Array
from atmos.numerics.jit import kernel


@kernel
def _settle(
    start: int,
    stop: int,
    first: int,
    last: int,
    air: Air,
    dt: float,
    density: float,
    mass_ratio: float,
    temperature: Array,
    pressure: Array,
    thickness: Array,
    radius: Array,
    condensed: Array,
    amount: Array,
) -> None:
    """Move `amount` (lev, col), in kg/kg of `thickness`, down from the layers `first` to `last`.

    `condensed` is in mol/mol. Working upward keeps what arrives from falling twice in one step.
    """
    for k in range(last, first - 1, -1):
        for i in range(start, stop):
            if radius[k, i] > 0.0:
                t = temperature[k, i]
                air_density = pressure[k, i] / (air.gas_constant * t)
                speed = settling_speed(radius[k, i], density, t, air_density, air.gravity)
                share = min(speed * dt * air_density * air.gravity / thickness[k, i], 1.0)
                fallen = share * min(condensed[k, i] * mass_ratio, amount[k, i])
                amount[k, i] -= fallen
                amount[k + 1, i] += fallen * thickness[k, i] / thickness[k + 1, i]


class PscSettling(Component):
    """What falls into warmer air evaporates there, so each column keeps its HNO3 and water."""

    name = "psc_settling"
    cadence = cadences.CHEMISTRY
    settings = (MECHANISM_SETTING, ICE_SOURCE)
    pressure_range = STRATOSPHERE

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        require_after(setup.settings, self.name, ["heterogeneous"])
        planet, mechanism = setup.planet, mechanism_from_settings(setup.settings)
        if not REACTANTS.keys() & set(mechanism.rate_fields):
            raise InputError(
                f"{setup.settings.cite('chem_mechanism')} has none of the reactions het1 to het17, "
                f"and so no polar clouds. Remove '{self.name}' from components."
            )
        self._particles = [
            (NAT_DENSITY, each.molar_mass, "PDELDRY", "RAD_LNAT", "HNO3_NAT", tracer_name("HNO3"))
            for each in mechanism.solved
            if each.name == "HNO3"
        ]
        if ice_from_vapour(setup.settings):
            ice = (ICE_DENSITY, planet.vapour_molar_mass, "PDEL", "RAD_ICE", "H2O_ICE", "Q")
            self._particles.append(ice)
        self.reads = ("T", "PMID", *(name for kind in self._particles for name in kind[2:]))

    def step(self, state: State, clock: Clock) -> None:
        first, last = self.layers.start, min(self.layers.stop, state.levels.nlev - 1) - 1
        fixed = (first, last, state.planet.air, float(self.setup.dtime))
        for density, molar_mass, *names in self._particles:
            particle = (density, molar_mass / state.planet.molar_mass)
            arrays = (state[name] for name in ("T", "PMID", *names))
            self.setup.workers.run_on_columns(state.grid.ncol, _settle, *fixed, *particle, *arrays)

    def inflow(self, state: State) -> Inflow:
        return Inflow()
