"""What both spectral cores hold on the grid, and the small kernels that move it about."""

from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.lanes import Lanes, load
from atmos.numerics.vector_math import exp

U, V, T, VORTICITY, DIVERGENCE, DRAG_U, DRAG_V = range(7)
"""The fields on the grid, each (lev, col). The drag is the acceleration by horizontal diffusion."""
PS, SLOPE_EAST, SLOPE_NORTH, ROUGHNESS, CORIOLIS, PHIS = range(6)
"""The surface fields. The slopes are those of ln PS; the roughness is its diffusion operator."""


@kernel
def exponentiate(values: Array) -> None:
    flat = line(values, (0,))
    for i in range(len(values)):
        flat[i] = exp(flat[i])


@kernel
def take_forcing(
    start: int, stop: int, rate: float, changed: Array, original: Array, forcing: Array
) -> None:
    """`forcing` (lev, col) is `rate` times the change."""
    for k in range(len(forcing)):
        after, before, result = (
            line(changed, (k, start)),
            line(original, (k, start)),
            line(forcing, (k, start)),
        )
        for i in range(stop - start):
            result[i] = rate * (after[i] - before[i])


@kernel
def accumulate(
    start: int, stop: int, kept: float, weight: float, values: Array, mean: Array
) -> None:
    """`mean` (lev, col) becomes `kept` times itself plus `weight` times `values`."""
    for k in range(len(mean)):
        new, total = line(values, (k, start)), line(mean, (k, start))
        if kept:
            for i in range(stop - start):
                total[i] = kept * total[i] + weight * new[i]
        else:
            for i in range(stop - start):
                total[i] = weight * new[i]


@inline
def lanes_at(array: Array, field: int, k: int, i: int) -> Lanes:
    return load(line(array, (field, k, 0)), i)
