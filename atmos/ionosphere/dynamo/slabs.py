"""Moves the conductivities, and their products with the wind, from layers to fixed heights."""

from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel

PEDERSEN, HALL, PEDERSEN_U, PEDERSEN_V, HALL_U, HALL_V, QUANTITIES = range(7)

LEAST_CONDUCTIVITY = 1.0e-11
"""S/m: added everywhere, so that the potential is defined on lines that meet no ions."""


@kernel
def fill_slabs(
    start: int,
    stop: int,
    edges: Array,
    heights: Array,
    depths: Array,
    sources: tuple[Array, ...],
    slabs: Array,
) -> None:
    """The means (col, slab, quantity) between `edges`, which keep every height integral.

    The layers' `heights` and `depths` are (lev, col) in m, as are `sources`: the Pedersen and
    Hall conductivities, U and V. There is nothing above the lid.
    """
    pedersen, hall, u, v = sources
    for i in range(start, stop):
        k = len(depths) - 1
        base = heights[k, i] - 0.5 * depths[k, i]
        for n in range(len(edges) - 1):
            low, high, means = edges[n], edges[n + 1], line(slabs, (i, n, 0))
            for quantity in range(QUANTITIES):
                means[quantity] = 0.0
            means[PEDERSEN] = LEAST_CONDUCTIVITY
            while k >= 0:
                top = base + depths[k, i]
                share = max(min(top, high) - max(base, low), 0.0) / (high - low)
                along, across = share * pedersen[k, i], share * hall[k, i]
                means[PEDERSEN] += along
                means[HALL] += across
                means[PEDERSEN_U] += along * u[k, i]
                means[PEDERSEN_V] += along * v[k, i]
                means[HALL_U] += across * u[k, i]
                means[HALL_V] += across * v[k, i]
                if top > high:
                    break
                base, k = top, k - 1
