"""Lifts tracers to their minimum without changing their mass (CAM5 description, section 3.1.9).

A cell borrows from its east and west neighbours, then from the layer above. The description lets
any remaining shortfall become new mass; here it is taken from the whole atmosphere, in proportion.
"""

from atmos.dynamics.fv.layout import row
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel, routine
from atmos.numerics.vector_math import larger, smaller


@routine
def borrow(values: Array, thickness: Array, minimum: float, nlev: int, nlon: int) -> float:
    """Fix a section whose layers have `thickness`; return the sum of what is still owed, in Pa."""
    owed = 0.0
    for k in range(nlev - 1, -1, -1):
        q = row(values, k)
        below_minimum = 0
        for i in range(nlon):
            below_minimum += q[i] < minimum
        if not below_minimum:
            continue
        for i in range(nlon):
            if not q[i] < minimum:
                continue
            need = (minimum - q[i]) * row(thickness, k)[i]
            q[i] = minimum
            west, east = i - 1 if i else nlon - 1, i + 1 if i < nlon - 1 else 0
            for lenders in (((k, west), (k, east)), ((max(k - 1, 0), i), (k, i))):
                spare = 0.0
                for level, cell in lenders:
                    surplus = larger(row(values, level)[cell] - minimum, 0.0)
                    spare += surplus * row(thickness, level)[cell]
                if spare > 0.0:
                    kept = 1.0 - smaller(need / spare, 1.0)
                    need = larger(need - spare, 0.0)
                    for level, cell in lenders:
                        lender = row(values, level)
                        if lender[cell] > minimum:
                            lender[cell] = minimum + kept * (lender[cell] - minimum)
            owed += need
    return owed


@kernel
def sum_surplus(
    start: int, stop: int, values: Array, thickness: Array, minimum: float, surplus: Array
) -> None:
    """For columns of a tracer (lev, col): its amount above `minimum`, in Pa."""
    total = line(surplus, (start,))
    for i in range(stop - start):
        total[i] = 0.0
    for k in range(len(values)):
        q, mass = line(values, (k, start)), line(thickness, (k, start))
        for i in range(stop - start):
            total[i] += (q[i] - minimum) * mass[i]


@kernel
def repay(start: int, stop: int, values: Array, minimum: float, share: float) -> None:
    """Remove a `share` of a tracer's amount above `minimum` from columns of it."""
    for k in range(len(values)):
        q = line(values, (k, start))
        for i in range(stop - start):
            q[i] -= share * (q[i] - minimum)
