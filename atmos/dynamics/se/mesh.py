"""One rank's elements and columns, and the direct stiffness summation between them.

A *sweep* takes the elements in the order of the curve. Each puts its amounts into *slots*, one for
each node. As soon as all the elements around a column have done so, the kernel adds the column's
slots in the order of the elements and finishes that column. No element will read it again, so it
can change in place, and its slots are used again while they are still in the cache.

Columns that threads or ranks share wait for a second pass, after neighbouring ranks have traded
those slots. The sums are the same ones, so the bits do not depend on the layout. Every rank that
touches a column finishes it: a rank's columns are its own and then *ghosts* of others'.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from atmos.dynamics.se.operators import metric_table
from atmos.grid.cube_grid import CubeGrid
from atmos.numerics.arrays import Array, IntArray, Line, line, prefetch, shifted
from atmos.numerics.jit import inline
from atmos.numerics.lanes import LANES, load, store
from atmos.numerics.tiles import TILE_NODES
from atmos.parallel.ranks import Ranks
from atmos.parallel.workers import Workers

COLUMN, SHARERS, SLOTS = range(3)
"""The places in a row of `Plan.sums`."""
_CACHED_TURNS = 16


class Plan(NamedTuple):
    """What a kernel needs for a sweep. Its turns are the elements, and then the second pass's."""

    columns: IntArray
    """(element, 16)."""
    slots: IntArray
    """(element, 16)."""
    metric: Array
    due: IntArray
    """(turn + 1). The first row of `sums` to finish after each turn."""
    sums: IntArray
    """(column, 6). A column, the number of its slots, and those."""
    per_area: Array
    """(column), 1/m2."""
    cold: IntArray
    """The columns that each element is the first to touch for some time."""
    first_cold: IntArray
    """(element + 2). Where each one's begin."""


class _Trade(NamedTuple):
    rank: int
    outgoing: IntArray
    incoming: slice


class Mesh:
    """`numbers` (column) are those of the whole sphere."""

    def __init__(self, grid: CubeGrid, radius: float, workers: Workers, ranks: Ranks) -> None:
        self._workers, self._ranks = workers, ranks
        sphere, elements, own = grid.geometry, grid.elements, np.array(grid.rows)
        everywhere = sphere.element_columns.reshape(-1, TILE_NODES)
        self.numbers = np.concatenate([own, np.setdiff1d(everywhere[elements], own)])
        local = np.empty(sphere.ncol, np.int64)
        local[self.numbers] = np.arange(len(self.numbers))
        nodes, sharers = _nodes_of_columns(everywhere, self.numbers)

        threads, count = min(workers.count, len(elements)), len(elements)
        self._stretches = [count * thread // threads for thread in range(threads + 1)]
        turns = nodes // TILE_NODES - elements.start
        thread = np.searchsorted(self._stretches, turns, "right")
        is_shared = thread[:, 0] != thread[:, -1]
        shared_count = int(is_shared.sum())
        last_turn = turns[:, -1].copy()
        last_turn[is_shared] = count + np.arange(shared_count) * threads // max(shared_count, 1)
        order = np.argsort(last_turn, kind="stable")
        due = np.searchsorted(last_turn[order], np.arange(count + threads + 1))

        # Shared columns keep their slots, in the order of the nodes and so of the ranks.
        kept = np.unique(nodes[is_shared])
        slot_of = np.full(everywhere.size, -1)
        slot_of[kept] = np.arange(len(kept))
        slots = slot_of.reshape(everywhere.shape)[elements.start : elements.stop]
        spent = [set(row) for row in (nodes[order] - TILE_NODES * elements.start).tolist()]
        self.slot_count = _lend_slots(slots, len(kept), self._stretches, due.tolist(), spent)

        sums = np.column_stack([np.arange(len(nodes)), sharers, slot_of[nodes]])[order]
        areas = np.bincount(everywhere.ravel(), sphere.node_areas.ravel())[self.numbers]
        metric = metric_table(sphere, elements, radius)
        columns = local[everywhere[elements]]
        per_area, cold = 1.0 / (radius**2 * areas), _cold_columns(turns, count)
        self.plan = Plan(columns, slots.copy(), metric, due, sums, per_area, *cold)
        self._has_shared = shared_count > 0
        self._plan_trades(nodes, kept, len(own), ranks.from_all(elements.start))

    def _plan_trades(self, nodes: IntArray, kept: IntArray, owned: int, starts: list[int]) -> None:
        holders, keepers = (np.digitize(each // TILE_NODES, starts) - 1 for each in (nodes, kept))
        me, owners = self._ranks.rank, holders[owned:, 0]
        self._slot_trades, self._ghost_trades = [], []
        for rank in sorted(set(keepers.tolist()) - {me}):
            in_common = (holders == rank).any(axis=1)
            mine = np.searchsorted(kept, np.unique(nodes[in_common[:, None] & (holders == me)]))
            theirs = slice(*np.searchsorted(keepers, (rank, rank + 1)))
            self._slot_trades.append(_Trade(rank, mine, theirs))
            ghosts = slice(*(owned + np.searchsorted(owners, (rank, rank + 1))))
            self._ghost_trades.append(_Trade(rank, np.flatnonzero(in_common[:owned]), ghosts))

    def sweep(self, kernel: Callable[..., Any], slots: Array, *arguments: Any) -> None:
        """Call `kernel(first turn, last turn + 1, plan, slots, *arguments)` for both passes."""
        edges, threads = self._stretches, len(self._stretches) - 1
        given = (self.plan, slots, *arguments)
        self._workers.over_range(threads, lambda _, a, b: kernel(edges[a], edges[b], *given))
        if self._has_shared:
            self._trade(self._slot_trades, slots)
            end = edges[-1]
            self._workers.over_range(threads, lambda _, a, b: kernel(end + a, end + b, *given))

    def fill_ghosts(self, records: Array) -> None:
        """Copy rows of `records` (column, ...) from the ranks that own them."""
        self._trade(self._ghost_trades, records)

    def _trade(self, trades: list[_Trade], rows: Array) -> None:
        self._ranks.swap([(rank, rows[sent], rows[received]) for rank, sent, received in trades])


def _nodes_of_columns(everywhere: IntArray, numbers: IntArray) -> tuple[IntArray, IntArray]:
    """(column, 4), in the order of the elements and with the last repeated; and how many differ."""
    counts = np.bincount(everywhere.ravel())
    first, sharers = (np.cumsum(counts) - counts)[numbers], counts[numbers]
    places = first[:, None] + np.minimum(np.arange(4), sharers[:, None] - 1)
    return np.argsort(everywhere.ravel(), kind="stable")[places], sharers


def _cold_columns(turns: IntArray, count: int) -> tuple[IntArray, IntArray]:
    """From the `turns` (column, 4) that touch each column, of which the rank has `count`."""
    is_cold = np.diff(turns, prepend=-2 * _CACHED_TURNS) > _CACHED_TURNS
    is_cold &= (turns >= 0) & (turns < count)
    order = np.argsort(turns[is_cold], kind="stable")
    return np.nonzero(is_cold)[0][order], turns[is_cold][order].searchsorted(np.arange(count + 2))


def _lend_slots(
    slots: IntArray, count: int, stretches: list[int], due: list[int], spent: list[set[int]]
) -> int:
    """Give nodes without a slot the one that their thread freed last; return the new `count`."""
    flat = slots.ravel().tolist()
    free: list[int] = []
    for element in range(len(slots)):
        if element in stretches:
            free.clear()
        for node in range(TILE_NODES * element, TILE_NODES * (element + 1)):
            if flat[node] < 0:
                flat[node], count = (free.pop(), count) if free else (count, count + 1)
        free += (flat[node] for nodes in spent[due[element] : due[element + 1]] for node in nodes)
    slots[:] = np.reshape(flat, slots.shape)
    return count


@inline
def fetch_ahead(plan: Plan, turn: int, k: int, depth: int, records: Array, part: range) -> None:
    """Start loading a `part` of the next element's records: some of them for each level `k`."""
    for n in range(
        plan.first_cold[turn + 1] + k // LANES, plan.first_cold[turn + 2], depth // LANES
    ):
        record = line(records, (plan.cold[n], 0))
        for at in range(part.start, part.stop, LANES):
            prefetch(shifted(record, at))


@inline
def summed(plan: Plan, n: int, slots: Array, width: int) -> Line:
    """Add up `width` amounts for row `n` of the plan's sums, in the first of its slots."""
    entry = plan.sums[n]
    result = line(slots, (entry[SLOTS], 0))
    for sharer in range(1, entry[SHARERS]):
        other = line(slots, (entry[SLOTS + sharer], 0))
        for k in range(0, width, LANES):
            store(result, k, load(result, k) + load(other, k))
    return result
