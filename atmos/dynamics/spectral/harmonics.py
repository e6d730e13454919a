"""The spherical harmonics of a triangular truncation, and the relations between neighbours.

A real field is the sum of X(n, m) P(n, m, sin lat) exp(i m lon) over -n <= m <= n. Only m >= 0 is
stored. The mean square of each P is 1, so X(0, 0) is the global mean.
"""

from collections.abc import Sequence

import numpy as np

from atmos.numerics.arrays import Array, IntArray

_NEGLIGIBLE = 1e-60
"""Smaller functions are set to 0, because products with them would be slow subnormal numbers."""


def dealt_orders(truncation: int, count: int, rank: int) -> list[int]:
    """The zonal wavenumbers of one of `count` ranks. Dealing to and fro evens out the cost."""
    return [m for m in range(truncation + 1) if m % (2 * count) in (rank, 2 * count - 1 - rank)]


def degrees_and_orders(truncation: int, orders: Sequence[int]) -> tuple[IntArray, IntArray]:
    """n and m of each coefficient: for each m in turn, n from m to `truncation` + 1."""
    pairs = [(n, m) for m in orders for n in range(m, truncation + 2)]
    degree, order = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return degree.copy(), order.copy()


def coupling(degree: IntArray, order: IntArray | int) -> Array:
    """e(n, m) of the recurrence sin(lat) P(n) = e(n + 1) P(n + 1) + e(n) P(n - 1)."""
    return np.sqrt(np.abs((degree * degree - order * order) / (4.0 * degree * degree - 1.0)))


def legendre_functions(truncation: int, order: int, sines: Array) -> Array:
    """(n, lat): P for one m, and n from m to `truncation` + 1."""
    cosines = np.sqrt((1.0 - sines) * (1.0 + sines))
    steps = np.arange(1.0, order + 1.0)
    values = np.zeros((truncation + 2 - order, len(sines)))
    values[0] = np.prod(np.multiply.outer(np.sqrt(1.0 + 0.5 / steps), cosines), axis=0)
    e = coupling(np.arange(order, truncation + 2), order)
    for n in range(1, len(values)):
        before = e[n - 1] * values[n - 2] if n > 1 else 0.0
        values[n] = (sines * values[n - 1] - before) / e[n]
    return np.where(np.abs(values) < _NEGLIGIBLE, 0.0, values)


def polar_rows_without(functions: Array, digits: int) -> int:
    """How many latitudes, from the pole, have all of `functions` (n, lat) below 10^-digits."""
    return int(np.argmax(np.abs(functions).max(axis=0) >= 10.0**-digits)) if digits else 0


class Stencils:
    """Tables (coefficient, 4) of operators that give (a + i b) X(n) + c Y(n-1) + d Y(n+1).

    The derivatives follow from cos(lat) dP(n)/dlat = (n + 1) e(n) P(n - 1) - n e(n + 1) P(n + 1).
    Vector components are those times cos(lat) on the way to the grid, and over it on the way back.
    They reach one degree beyond the truncation, which scalars do not.
    """

    def __init__(self, truncation: int, n: IntArray, m: IntArray, radius: float) -> None:
        def kept(degree: IntArray) -> Array:
            return (degree <= truncation).astype(np.float64)

        def inverse_laplacian(degree: IntArray) -> Array:
            return -kept(degree) * (degree > 0) * radius**2 / np.maximum(degree * (degree + 1), 1)

        def table(*columns: Array | float) -> Array:
            return np.stack(np.broadcast_arrays(*columns), axis=1)

        e, e_next, zonal = coupling(n, m) / radius, coupling(n + 1, m) / radius, m / radius
        lower, higher = -(n - 1) * e, (n + 2) * e_next * kept(n + 1)
        self.scalar = table(kept(n), 0.0, 0.0, 0.0)
        self.eastward_slope = table(0.0, zonal * kept(n), 0.0, 0.0)
        self.northward_slope = table(0.0, 0.0, lower, higher)
        potential = zonal * inverse_laplacian(n)
        lower, higher = lower * inverse_laplacian(n - 1), higher * inverse_laplacian(n + 1)
        self.u = table(0.0, potential, -lower, -higher)
        """X is the divergence and Y the vorticity."""
        self.v = table(0.0, potential, lower, higher)
        """X is the vorticity and Y the divergence."""
        lower, higher = (n + 1) * e * kept(n), -n * e_next * kept(n)
        self.vorticity = table(0.0, zonal * kept(n), lower, higher)
        """X is v and Y is u."""
        self.divergence = table(0.0, zonal * kept(n), -lower, -higher)
        """X is u and Y is v."""
