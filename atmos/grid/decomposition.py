"""How the rows of a grid are shared among ranks. A row is never split."""

from typing import TypeVar

import numpy as np

from atmos.grid.horizontal import Grid

AnyGrid = TypeVar("AnyGrid", bound=Grid)

FEWEST_ROWS = 4
"""A band must be as deep as the halo that its neighbour needs."""
_POLAR_COST = 1.3
"""Of a row poleward of 40 degrees, which the finite-volume core filters, relative to others."""


def most_bands(grid: Grid) -> int:
    return max(1, grid.nlat // FEWEST_ROWS)


def latitude_band(grid: AnyGrid, count: int, rank: int) -> AnyGrid:
    """One of `count` bands that cost the dynamics about the same, from south to north."""
    cost = np.where(grid.has_poles & (np.abs(grid.lat) > 40.0), _POLAR_COST, 1.0)
    reached = (np.cumsum(cost) - 0.5 * cost) / cost.sum()
    edges = [0]
    for part in range(1, count):
        even = int(np.searchsorted(reached, part / count))
        last = grid.nlat - FEWEST_ROWS * (count - part)
        edges.append(min(max(even, edges[-1] + FEWEST_ROWS), last))
    edges.append(grid.nlat)
    return grid.part(range(edges[rank], edges[rank + 1]))


def dealt_rows(grid: AnyGrid, count: int, rank: int) -> AnyGrid:
    """Every `count`-th row: each rank gets its share of day, night, tropics and poles."""
    return grid.part(range(rank, grid.nlat, count))
