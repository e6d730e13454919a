"""Removes negative amounts by taking back part of the reactions that overdrew them.

Every species of such a reaction is corrected with it, so no atom or charge appears, and the
extents still account for the change.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from atmos.chemistry.solver.methods import Rows
from atmos.chemistry.solver.network import Network
from atmos.chemistry.solver.program import WIDTH, Integers, Program
from atmos.numerics.arrays import Line
from atmos.numerics.jit import routine
from atmos.numerics.lanes import Lanes, filled, larger, load, smaller, store, total, where_above

NEGLIGIBLE = 1e-45
"""mol/mol that count as none: less than one molecule in the Earth's atmosphere."""
_SWEEPS = 12


def yield_table(program: Program, network: Network, rows: Rows) -> NDArray[np.int32]:
    """Lists of triples, one for each species and then each reaction; it starts with their bounds.

    A species lists (yield, extent, list) for its reactions, and a reaction lists (yield, trial,
    species) for its species. Yields, extents and trials are rows.
    """
    lists: Sequence[list[tuple[int, int, int]]] = [
        [(program.constant(n), rows.extents[r], network.size + r) for r, n in yields.items()]
        for yields in network.yields
    ] + [
        [(program.constant(n), rows.trial[i], i) for i, n in changes.items()]
        for changes in network.changes
    ]
    bounds = accumulate((3 * len(each) for each in lists), initial=len(lists) + 1)
    return np.array([*bounds, *(n for each in lists for triple in each for n in triple)], np.int32)


@routine
def take_back(table: Integers, size: int, trial: int, w: Line, wanted: Lanes) -> Lanes:
    """Correct the trial and extents of the eight cells at `w`, where `wanted` is positive.

    Taking back a reaction can overdraw its products, so this sweeps until nothing is negative.
    Returns the debt that remains. A sweep leaves a cell without debts exactly as it is.
    """
    owed = filled(0.0)
    for i in range(size):
        owed = larger(0.0 - load(w, trial + i * WIDTH), owed)
    if total(where_above(wanted, 0.0, where_above(owed, NEGLIGIBLE, 1.0, 0.0), 0.0)) == 0.0:
        return filled(0.0)
    for sweep in range(_SWEEPS + 1):
        owed = filled(0.0)
        for i in range(size):
            amount = load(w, trial + i * WIDTH)
            debt = where_above(
                wanted, 0.0, where_above(-NEGLIGIBLE, amount, 0.0 - amount, 0.0), 0.0
            )
            if total(debt) == 0.0:
                continue
            owed += debt
            if sweep == _SWEEPS:
                continue
            used = filled(0.0)
            for at in range(table[i], table[i + 1], 3):
                used += larger(0.0 - load(w, table[at]) * load(w, table[at + 1]), 0.0)
            share = where_above(debt, 0.0, smaller(debt / used, 1.0), 0.0)
            for at in range(table[i], table[i + 1], 3):
                extent, reaction = load(w, table[at + 1]), table[at + 2]
                undone = where_above(0.0, share * load(w, table[at]) * extent, share * extent, 0.0)
                store(w, table[at + 1], extent - undone)
                for entry in range(table[reaction], table[reaction + 1], 3):
                    row = table[entry + 1]
                    store(w, row, load(w, row) - load(w, table[entry]) * undone)
            store(w, trial + i * WIDTH, where_above(debt, 0.0, 0.0, load(w, trial + i * WIDTH)))
        if total(owed) == 0.0:
            break
    return owed
