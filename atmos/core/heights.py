"""Heights above the surface, by the hydrostatic rule of the history field Z3."""

from atmos.core.planet import Air
from atmos.core.state import State
from atmos.numerics.arrays import Array, aligned_zeros, line
from atmos.numerics.jit import kernel
from atmos.numerics.vector_math import log


class Heights:
    """`interfaces` (lev + 1, col) and `midpoints` (lev, col) in m. Make it in `prepare`."""

    def __init__(self, state: State) -> None:
        self.interfaces = aligned_zeros(state["PINT"].shape)
        self.midpoints = aligned_zeros(state["PMID"].shape)
        self._air = state.planet.air
        inputs = (state[name] for name in ("T", "Q", "RAIRV", "PINT", "PMID"))
        self._arrays = (*inputs, self.interfaces, self.midpoints)

    def update(self, start: int, stop: int) -> None:
        """Bring some columns up to date with the state: call it first in a block's task."""
        _integrate(start, stop, self._air, *self._arrays)


@kernel
def _integrate(
    start: int,
    stop: int,
    air: Air,
    temperature: Array,
    humidity: Array,
    gas_constant: Array,
    interface_pressure: Array,
    pressure: Array,
    interfaces: Array,
    midpoints: Array,
) -> None:
    """dz = -R Tv dln(p) / g, with R Tv uniform within a layer. The lowest interface stays 0."""
    per_gravity = 1.0 / air.gravity
    # The logarithms go first, from the top: the compiler leaves the loops of an ascent scalar.
    for k in range(len(temperature)):
        at, under = (k, start), (k + 1, start)
        t, q, r = line(temperature, at), line(humidity, at), line(gas_constant, at)
        above, below = line(interface_pressure, at), line(interface_pressure, under)
        p, middle, top = line(pressure, at), line(midpoints, at), line(interfaces, at)
        for i in range(stop - start):
            scale = r[i] * t[i] * (1.0 + air.virtual_factor * q[i]) * per_gravity
            top[i], middle[i] = scale * log(below[i] / above[i]), scale * log(below[i] / p[i])
    for k in range(len(temperature) - 1, -1, -1):
        middle, top = line(midpoints, (k, start)), line(interfaces, (k, start))
        base = line(interfaces, (k + 1, start))
        for i in range(stop - start):
            top[i], middle[i] = base[i] + top[i], base[i] + middle[i]
