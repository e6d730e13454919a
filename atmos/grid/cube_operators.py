"""Gradients and zonal means for physics on the cubed sphere, with the same bits on any ranks."""

import math

import numpy as np

from atmos.grid.cube_grid import CubeGrid
from atmos.grid.horizontal import Grid
from atmos.numerics.arrays import Array, IntArray
from atmos.parallel.ranks import Ranks

_BAND = 1.5
"""Half the width of a band of latitude, in typical spacings. It spans the widest gap."""
_UNITS = 2.0**36
"""Sums of values up to 1e5 are whole numbers of its reciprocal, and so exact in any order."""


class Gradients:
    """Of the quadratic that best fits a column's eight neighbours; six at a corner of the cube.

    All ranks construct and call it together. Their columns may be any range.
    """

    def __init__(self, grid: CubeGrid, ranks: Ranks) -> None:
        self._ranks, own = ranks, grid.column_numbers
        around = _neighbours(grid)[own]
        sphere = grid.geometry
        offsets = (sphere.positions[around] - sphere.positions[own, None]) * grid.ne
        x, y = ((offsets * axis[own, None]).sum(axis=-1) for axis in sphere.directions)
        terms = np.stack([x, y, x * x, x * y, y * y], axis=-1)
        self._weights = np.ascontiguousarray(np.linalg.pinv(terms)[:, :2].T * grid.ne)
        needed = np.union1d(own, around)
        self._own, self._around = np.searchsorted(needed, own), np.searchsorted(needed, around.T)
        self._size, self._trades = len(needed), []
        for rank, (held, wanted) in enumerate(ranks.from_all((own, needed))):
            sent, taken = (
                np.flatnonzero(np.isin(own, wanted)),
                np.flatnonzero(np.isin(needed, held)),
            )
            if rank != ranks.rank and (len(sent) or len(taken)):
                self._trades.append((rank, sent, taken))

    def __call__(self, values: Array) -> Array:
        """(2, ..., col), eastward and northward on the unit sphere, of (..., col)."""
        parcels = [
            (rank, values.take(sent, axis=-1), np.empty((*values.shape[:-1], len(taken))))
            for rank, sent, taken in self._trades
        ]
        self._ranks.swap(parcels)
        wide = np.empty((*values.shape[:-1], self._size))
        wide[..., self._own] = values
        for (_, _, taken), (_, _, received) in zip(self._trades, parcels, strict=True):
            wide[..., taken] = received
        result = np.zeros((2, *values.shape))
        for index in np.ndindex(values.shape[:-1]):
            differences = wide[index][self._around] - values[index]
            for weights, difference in zip(self._weights, differences, strict=True):
                result[:, *index] += weights * difference
        return result


def _neighbours(grid: CubeGrid) -> IntArray:
    """(col, 8), for the whole sphere. A corner of the cube fills its list with itself."""
    nodes, count = grid.geometry.element_columns, grid.geometry.ncol
    quads = np.stack([nodes[:, j : j + 3, i : i + 3].ravel() for j in (0, 1) for i in (0, 1)])
    column, other = np.divmod(np.unique(quads[:, None] * count + quads), count)
    column, other = column[column != other], other[column != other]
    table = np.repeat(np.arange(count)[:, None], 8, axis=1)
    table[column, np.arange(len(column)) - np.searchsorted(column, column)] = other
    return table


class BandMeans:
    """Zonal means without rings: area means in overlapping bands, interpolated to each column."""

    def __init__(self, grid: Grid, ranks: Ranks) -> None:
        self._ranks = ranks
        self._count = math.floor(grid.pole_to_pole / _BAND) + 1
        place = (grid.lat + 90.0) * ((self._count - 1) / 180.0)
        south = np.minimum(place.astype(int), self._count - 2)
        bands, shares = np.stack([south, south + 1]), np.stack([south + 1 - place, place - south])
        areas = shares * grid.row_weights
        weights = areas / np.bincount(bands.ravel(), areas.ravel())[bands]
        self._bands, self._shares = bands[:, grid.rows], shares[:, grid.rows]
        self._weights = weights[:, grid.rows] * _UNITS

    def __call__(self, values: Array) -> Array:
        """(lev, col) of (lev, col). All ranks call it together."""
        sums = [
            np.bincount(self._bands.ravel(), np.rint(self._weights * layer).ravel(), self._count)
            for layer in values
        ]
        means = np.sum(self._ranks.from_all(np.array(sums)), axis=0) / _UNITS
        return (means[:, self._bands] * self._shares).sum(axis=1)
