"""The `mountain_stress` component: the form drag of hills too small to launch waves."""

import math

from atmos.core import cadences, exchange
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.planet import VON_KARMAN, Air
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.numerics.arrays import Array
from atmos.numerics.jit import kernel
from atmos.numerics.vector_math import log, power

_LEAST_HILL = 1.0  # m
_MOST_ROUGHNESS = 100.0  # m
_LEAST_SHEAR_SQUARED = 0.01  # m2/s2, between the lowest layers

_GROUP = "tms_nl"
_SETTINGS = (
    Setting("do_tms", _GROUP, bool, True, "Whether there is turbulent mountain stress"),
    Setting("tms_orocnst", _GROUP, float, 1.0, "Height of hills over SGH30", "", 0.0, 100.0),
    Setting("tms_z0fac", _GROUP, float, 0.075, "Roughness length over hill height", "", 1e-6, 1.0),
)
_INPUTS = ("SGH30", "LANDFRAC", "T", "U", "V", "Q", "PMID", "PINT")


class MountainStress(Component):
    """Section 5.6.4 of the CAM5 description. Turbulence applies the drag that it finds."""

    name = "mountain_stress"
    cadence = cadences.PHYSICS
    settings = _SETTINGS
    writes = (exchange.KSRFTMS, exchange.TAUTMSX, exchange.TAUTMSY)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if setup.settings["do_tms"]:
            # Only turbulence provides KVH: without that scheme the stress would act on nothing.
            self.reads = (*_INPUTS, "KVH")

    def step(self, state: State, clock: Clock) -> None:
        settings = self.setup.settings
        if not settings["do_tms"]:
            return
        constants = (self.setup.planet.air, settings["tms_orocnst"], settings["tms_z0fac"])
        arrays = (state[name] for name in (*_INPUTS, "KSRFTMS"))
        self.setup.workers.run_on_columns(state.grid.ncol, _find_drag, *constants, *arrays)
        state["TAUTMSX"][:] = -state["KSRFTMS"] * state["U"][-1]
        state["TAUTMSY"][:] = -state["KSRFTMS"] * state["V"][-1]

    def inflow(self, state: State) -> Inflow:
        return Inflow()


@kernel
def _find_drag(
    start: int,
    stop: int,
    air: Air,
    height_factor: float,
    roughness_factor: float,
    deviation: Array,
    land: Array,
    temperature: Array,
    u: Array,
    v: Array,
    humidity: Array,
    pressure: Array,
    edge_pressure: Array,
    drag: Array,
) -> None:
    """Stress over wind (col) in kg/m2/s, by 5.74 and 5.75, from the lowest two layers (lev, col).

    The neutral drag falls to nothing as their Richardson number goes from 0 to 1.
    """
    kappa, per_kelvin = air.gas_constant / air.heat_capacity, air.gas_constant / air.gravity
    for i in range(start, stop):
        hill = height_factor * deviation[i]
        if hill < _LEAST_HILL:
            drag[i] = 0.0
            continue
        low, high = (len(u) - 1, i), (len(u) - 2, i)
        low_scale = per_kelvin * temperature[low] * (1.0 + air.virtual_factor * humidity[low])
        high_scale = per_kelvin * temperature[high] * (1.0 + air.virtual_factor * humidity[high])
        height = low_scale * log(edge_pressure[len(u), i] / pressure[low])
        spacing = low_scale * log(pressure[low] / edge_pressure[low])
        spacing += high_scale * log(edge_pressure[low] / pressure[high])
        lowered = temperature[high] * power(pressure[low] / pressure[high], kappa)
        buoyancy = 2.0 * air.gravity * (lowered - temperature[low]) / (lowered + temperature[low])
        du, dv = u[high] - u[low], v[high] - v[low]
        shear = max(du * du + dv * dv, _LEAST_SHEAR_SQUARED)
        richardson = buoyancy * spacing / shear
        roughness = min(roughness_factor * hill, _MOST_ROUGHNESS)
        root = VON_KARMAN / log(1.0 + height / roughness)
        coefficient = root * root * min(max(1.0 - richardson, 0.0), 1.0)
        density = pressure[low] / (air.gas_constant * temperature[low])
        speed = math.sqrt(u[low] * u[low] + v[low] * v[low])
        drag[i] = land[i] * density * coefficient * speed
