"""The state's pressure fields (lev, col; Pa) on the hybrid levels."""

from atmos.dynamics.fv.geometry import Table
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel
from atmos.numerics.vector_math import fma


@kernel
def set_pressures(
    start: int,
    stop: int,
    surface_pressure: Array,
    interfaces: Table,
    interface_pressure: Array,
    midpoint_pressure: Array,
    moist_thickness: Array,
) -> None:
    """The hybrid levels' pressures in columns `start` to `stop`."""
    surface = line(surface_pressure, (start,))
    for k in range(len(interfaces)):
        below = line(interface_pressure, (k, start))
        fixed, sigma = interfaces[k].fixed, interfaces[k].sigma
        for i in range(stop - start):
            below[i] = fma(sigma, surface[i], fixed)
        if k > 0:
            at = (k - 1, start)
            above, middle = line(interface_pressure, at), line(midpoint_pressure, at)
            layer = line(moist_thickness, at)
            for i in range(stop - start):
                middle[i] = 0.5 * (above[i] + below[i])
                layer[i] = below[i] - above[i]
