"""Lifts tracers to their minimum without changing their mass (CAM5 description, section 3.1.9).

A cell borrows from its east and west neighbours, then from the layer above. The description lets
any remaining shortfall become new mass; here it is taken from the whole atmosphere, in proportion.
"""

import numpy as np

from atmos.core.component import Setup
from atmos.core.state import State
from atmos.errors import ModelFailure
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.numerics.arrays import Array, Sheet, line, row
from atmos.numerics.jit import kernel, routine
from atmos.numerics.vector_math import larger, smaller
from atmos.parallel.sums import exact_sum, global_mean


@routine
def borrow(values: Sheet, thickness: Sheet, minimum: float, nlev: int, nlon: int) -> float:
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


def settle_debts(state: State, owed: Array, setup: Setup) -> None:
    """Take what `borrow` left `owed` (tracer, row) from all of each tracer."""
    grid, ranks, on_columns = state.grid, setup.ranks, setup.workers.run_on_columns
    in_debt = np.any(ranks.from_all(owed.any(axis=1)), axis=0)
    for n in np.flatnonzero(in_debt):
        tracer, values, surplus = state.tracers[n], state.mixing_ratios[n], np.empty(grid.ncol)
        minimum, basis = float(tracer.minimum), state["PDELDRY" if tracer.dry else "PDEL"]
        on_columns(grid.ncol, _sum_surplus, values, basis, minimum, surplus)
        debt = exact_sum(owed[n] * grid.column_weights[:: grid.nlon], ranks)
        available = global_mean(surplus, grid.column_weights, grid.nlon, ranks)
        if debt - available > REFERENCE_PRESSURE * (1e-25 + 1e-9 * abs(minimum)):  # not round-off
            raise ModelFailure(
                f"The global mean of {tracer.name} has fallen below its minimum of {minimum:g}, so "
                "the tracer fixer would create mass. If it may be negative, declare it with "
                "minimum=-math.inf."
            )
        if debt > 0.0:
            on_columns(grid.ncol, _repay, values, minimum, debt / max(available, debt))


@kernel
def _sum_surplus(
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
def _repay(start: int, stop: int, values: Array, minimum: float, share: float) -> None:
    """Remove a `share` of a tracer's amount above `minimum` from columns of it."""
    for k in range(len(values)):
        q = line(values, (k, start))
        for i in range(stop - start):
            q[i] -= share * (q[i] - minimum)
