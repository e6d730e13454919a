"""Fields extended around the globe, across the poles and into other ranks' rows.

An extended array is (field, row, lev, lon). It has room for every row of the globe, so that a
trajectory may be of any length; a rank touches, and so holds in memory, only the rows in reach.
Beyond a pole the rows continue down the opposite meridian. Vectors are held as three Cartesian
components, which are smooth there. The levels beyond the top and the ground stay zero.
"""

import math

import numpy as np

from atmos.core.component import Setup
from atmos.numerics.arrays import VECTOR_LENGTH, Array, Line, aligned_zeros, line
from atmos.numerics.row_jit import kernel, routine

POLAR_ROWS = 2
"""Rows beyond each pole. Before the first longitude and the first level there is one more each."""
CAPACITY = 5
"""Fields that are held at once."""
_EAST_COLUMNS = 3


def extended_shape(setup: Setup) -> tuple[int, ...]:
    grid = setup.grid
    width = VECTOR_LENGTH * math.ceil((1 + grid.nlon + _EAST_COLUMNS) / VECTOR_LENGTH)
    return CAPACITY, grid.nlat + 2 * POLAR_ROWS, setup.levels.nlev + 3, width


class ExtendedFields:
    """`put` and `put_vector` fill slots of `values` with this rank's rows; `share` adds others."""

    def __init__(self, setup: Setup) -> None:
        grid = setup.grid
        self._grid, self._workers, self._ranks = grid, setup.workers, setup.ranks
        self.values = aligned_zeros(extended_shape(setup), aligned_at=1)
        self.flat = self.values.reshape(-1)
        inner = np.radians(grid.lat)
        beyond = (-np.pi - inner[POLAR_ROWS - 1 :: -1], np.pi - inner[: -POLAR_ROWS - 1 : -1])
        self.latitudes = np.concatenate([beyond[0], inner, beyond[1]])
        """Of the extended rows, in radians."""
        self.meridians = np.array([np.cos(np.radians(grid.lon)), np.sin(np.radians(grid.lon))])
        self.parallels = np.array([np.cos(inner), np.sin(inner)])
        self._bands = [
            range(
                rows.start + POLAR_ROWS * (rows.start > 0),
                rows.stop + POLAR_ROWS * (1 + (rows.stop == grid.nlat)),
            )
            for rows in setup.ranks.from_all(grid.rows)
        ]

    def put(self, slot: int, values: Array) -> None:
        """`values` is (lev, col)."""
        rows, target = self._grid.rows, self.values[slot]
        self._workers.run_on_columns(len(rows), _put, rows.start, self._grid.nlon, values, target)

    def put_vector(self, slot: int, eastward: Array, northward: Array) -> None:
        """Fill three slots, from components (lev, col)."""
        rows, geometry = self._grid.rows, (self.meridians, self.parallels)
        self._workers.run_on_columns(
            len(rows), _put_vector, rows.start, eastward, northward, *geometry, self.values[slot:]
        )

    def share(self, count: int, reach: int) -> None:
        """Fetch the first `count` slots for `reach` rows on either side. Collective."""
        if self._ranks.count == 1:
            return

        def needed(owner: range, user: range) -> slice:
            start = max(owner.start, user.start - reach)
            return slice(start, max(start, min(owner.stop, user.stop + reach)))

        own = self._bands[self._ranks.rank]
        self._ranks.swap(
            [
                (rank, field[needed(own, band)], field[needed(band, own)])
                for rank, band in enumerate(self._bands)
                if 0 <= max(band.start - own.stop, own.start - band.stop) < reach
                for field in self.values[:count]
            ]
        )


@routine
def _wrap(values: Line, nlon: int) -> None:
    values[-1] = values[nlon - 1]
    for i in range(_EAST_COLUMNS):
        values[nlon + i] = values[i]


@routine
def _extend(field: Array, j: int, k: int, nlon: int) -> None:
    """Complete latitude `j` and level `k` of one extended field, and its image beyond a pole."""
    values, nlat = line(field, (j + POLAR_ROWS, k + 1, 1)), len(field) - 2 * POLAR_ROWS
    _wrap(values, nlon)
    if j < POLAR_ROWS or j >= nlat - POLAR_ROWS:
        image = POLAR_ROWS - 1 - j + (0 if j < POLAR_ROWS else 2 * nlat)
        opposite, half = line(field, (image, k + 1, 1)), nlon // 2
        for i in range(half):
            opposite[i], opposite[half + i] = values[half + i], values[i]
        _wrap(opposite, nlon)


@kernel
def _put(start: int, stop: int, first_row: int, nlon: int, values: Array, field: Array) -> None:
    for own in range(start, stop):
        j = first_row + own
        for k in range(len(values)):
            source, target = line(values, (k, own * nlon)), line(field, (j + POLAR_ROWS, k + 1, 1))
            for i in range(nlon):
                target[i] = source[i]
            _extend(field, j, k, nlon)


@kernel
def _put_vector(
    start: int,
    stop: int,
    first_row: int,
    eastward: Array,
    northward: Array,
    meridians: Array,
    parallels: Array,
    fields: Array,
) -> None:
    """The axes point to longitude 0, to 90 degrees east and to the north pole."""
    nlon, cos_lon, sin_lon = meridians.shape[1], line(meridians, (0, 0)), line(meridians, (1, 0))
    for own in range(start, stop):
        j = first_row + own
        cos_lat, sin_lat = parallels[0, j], parallels[1, j]
        for k in range(len(eastward)):
            u, v = line(eastward, (k, own * nlon)), line(northward, (k, own * nlon))
            x = line(fields, (0, j + POLAR_ROWS, k + 1, 1))
            y = line(fields, (1, j + POLAR_ROWS, k + 1, 1))
            z = line(fields, (2, j + POLAR_ROWS, k + 1, 1))
            for i in range(nlon):
                east, north = u[i], v[i]
                x[i] = -north * sin_lat * cos_lon[i] - east * sin_lon[i]
                y[i] = east * cos_lon[i] - north * sin_lat * sin_lon[i]
                z[i] = north * cos_lat
            for axis in range(3):
                _extend(fields[axis], j, k, nlon)
