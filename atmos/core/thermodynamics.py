"""The gas constant, heat capacity and molar mass of air whose composition varies."""

import numpy as np

from atmos.core.fields import Gas
from atmos.core.planet import UNIVERSAL_GAS_CONSTANT
from atmos.core.state import State
from atmos.numerics.arrays import Array, IntArray, line
from atmos.numerics.jit import kernel
from atmos.parallel.workers import Workers

ATOMIC_OXYGEN = Gas(15.9994, 2.5)
MOLECULAR_OXYGEN = Gas(31.9988, 3.5)
ATOMIC_HYDROGEN = Gas(1.00794, 2.5)
HELIUM = Gas(4.002602, 2.5)
NITROGEN = Gas(28.0134, 3.5)


def update_air_properties(state: State, workers: Workers) -> None:
    """Set RAIRV, CPAIRV and MBARV from the major gases, if there are any; the rest is N2."""
    gases = {n: tracer.major_gas for n, tracer in enumerate(state.tracers) if tracer.major_gas}
    if not gases:
        return
    members = (NITROGEN, *gases.values())
    constants = np.array([UNIVERSAL_GAS_CONSTANT / gas.molar_mass for gas in members])
    capacities = constants * [gas.molar_heat_capacity for gas in members]
    inputs = (state.mixing_ratios, np.array(list(gases)), constants, capacities)
    outputs = (state["RAIRV"], state["CPAIRV"], state["MBARV"])
    workers.run_on_columns(state.grid.ncol, _mix, *inputs, *outputs)


@kernel
def _mix(
    start: int,
    stop: int,
    mixing_ratios: Array,
    members: IntArray,
    constants: Array,
    capacities: Array,
    gas_constant: Array,
    heat_capacity: Array,
    molar_mass: Array,
) -> None:
    """Mass-weighted means (lev, col) of `constants` and `capacities` in J/kg/K, N2's first."""
    for k in range(gas_constant.shape[0]):
        constant, capacity = line(gas_constant, (k, start)), line(heat_capacity, (k, start))
        for i in range(stop - start):
            constant[i] = constants[0]
            capacity[i] = capacities[0]
        for n in range(len(members)):
            fraction = line(mixing_ratios, (members[n], k, start))
            extra_constant = constants[n + 1] - constants[0]
            extra_capacity = capacities[n + 1] - capacities[0]
            for i in range(stop - start):
                constant[i] += fraction[i] * extra_constant
                capacity[i] += fraction[i] * extra_capacity
        mass = line(molar_mass, (k, start))
        for i in range(stop - start):
            mass[i] = UNIVERSAL_GAS_CONSTANT / constant[i]
