"""Viscosity and conduction in a tile: what comes before and after their diffusion.

`flow` is (quantity, row, col), as wide and deep as the tile's `air`. Its last row stays 0.
"""

from atmos.numerics.arrays import Array
from atmos.numerics.jit import kernel
from atmos.numerics.lanes import LANES, filled
from atmos.physics.thermosphere.diffusion.air import (
    DENSITY,
    MASS,
    REACH,
    T_TRANSPORT,
    TEMPERATURE,
    get,
    put,
)

# Of a layer. The first three are diffused; EXCESS is the temperature over that of the lid.
U, V, EXCESS, CAPACITY, HEAT_CAPACITY = range(5)  # J/kg/K, and J/m2/K
DU, DV, WARMING = range(5, 8)  # the winds before diffusion; then the changes by viscosity
# Of the interface above. The last two are the exchanges of `numerics.diffusion`.
KINEMATIC_VISCOSITY, DIFFUSIVITY, OF_WIND, OF_HEAT = range(8, 12)
AMOUNTS = 12  # and on: those of the gases that have their own viscosity and conductivity


@kernel
def find_exchanges(count: int, is_open: bool, mixing: Array, air: Array, flow: Array) -> None:
    """`mixing` is (viscosity or conductivity, gas) at 1 K: what a unit of each of the AMOUNTS
    adds, and last that of N2. Heat passes the lid if it `is_open`, and momentum never.
    """
    gases = mixing.shape[1] - 1
    for i in range(0, count, LANES):
        above = filled(0.0), filled(0.0), filled(0.0)
        for k in range(air.shape[1] - 1):
            viscous, conductive = filled(mixing[0, gases]), filled(mixing[1, gases])
            for n in range(gases):
                amount = get(flow, AMOUNTS + n, k, i)
                viscous += mixing[0, n] * amount
                conductive += mixing[1, n] * amount
            own = viscous, conductive, get(flow, CAPACITY, k, i)
            above = above if k else own
            power, reach = 0.5 * get(air, T_TRANSPORT, k, i), get(air, REACH, k, i)
            viscosity, conductivity = (above[0] + own[0]) * power, (above[1] + own[1]) * power
            density, capacity = get(air, DENSITY, k, i), 0.5 * (above[2] + own[2])
            put(flow, KINEMATIC_VISCOSITY, k, i, viscosity / density)
            put(flow, DIFFUSIVITY, k, i, conductivity / (density * capacity))
            put(flow, OF_WIND, k, i, viscosity * reach * (1.0 if k else 0.0))
            put(flow, OF_HEAT, k, i, conductivity * reach * (1.0 if k or is_open else 0.0))
            put(flow, HEAT_CAPACITY, k, i, get(air, MASS, k, i) * own[2])
            put(flow, DU, k, i, get(flow, U, k, i))
            put(flow, DV, k, i, get(flow, V, k, i))
            above = own


@kernel
def heat_by_friction(count: int, air: Array, flow: Array) -> None:
    """Heat the air by exactly the kinetic energy that diffusion has taken from it (5.14)."""
    for i in range(0, count, LANES):
        above = filled(0.0)
        for k in range(air.shape[1] - 1):
            u, v = get(flow, U, k, i), get(flow, V, k, i)
            du, dv = u - get(flow, DU, k, i), v - get(flow, DV, k, i)
            u_shear, v_shear = get(flow, U, k + 1, i) - u, get(flow, V, k + 1, i) - v
            below = get(flow, OF_WIND, k + 1, i) * (u_shear * u_shear + v_shear * v_shear)
            heat = 0.5 * (get(air, MASS, k, i) * (du * du + dv * dv) + above + below)
            warming = heat / get(flow, HEAT_CAPACITY, k, i)
            warmed = get(air, TEMPERATURE, k + 1, i) + warming
            put(flow, DU, k, i, du)
            put(flow, DV, k, i, dv)
            put(flow, WARMING, k, i, warming)
            put(flow, EXCESS, k, i, warmed - get(air, TEMPERATURE, 0, i))
            above = below
