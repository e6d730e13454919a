"""Quasi-cubic interpolation to departure points (CAM5 description, equations 3.341 to 3.356).

It is bicubic on the two levels next to a point, bilinear on the two beyond, and cubic between the
levels; in the top and bottom intervals, quadratic. Each cubic is Hermite's, with the slopes of the
Lagrange polynomial, and so is that polynomial. To preserve shape, the slopes are limited so that
each cubic is monotonic in its interval. All is written in differences: a uniform field stays
uniform to the bit.
"""

from typing import Any

import numpy as np

from atmos.core.component import Setup
from atmos.dynamics.semi_lagrangian.departures import (
    LEVEL,
    LON,
    ROW,
    Departures,
    between,
    fraction,
    set_places,
)
from atmos.dynamics.semi_lagrangian.extended import CAPACITY, ExtendedFields
from atmos.numerics.arrays import Array, Line, aligned_zeros, line, shifted
from atmos.numerics.gather import gather_four
from atmos.numerics.jit import inline, kernel
from atmos.numerics.lanes import LANES, Lanes, filled, larger, smaller, store

Four = tuple[Lanes, ...]


def slope_table(nodes: Array) -> Array:
    """(node, 2, 4). The slopes at the two ends of the interval after each node, times its length.

    Each is a weighted sum of the three differences among the four nearest values.
    """
    table = np.zeros((len(nodes), 2, 4))
    for k in range(len(nodes) - 1):
        first, stop = max(k - 1, 0), min(k + 3, len(nodes))
        x = (nodes[first:stop] - nodes[k]) / (nodes[k + 1] - nodes[k])
        powers = np.linalg.inv(np.vander(x, increasing=True))
        for end, weights in enumerate((powers[1], np.arange(len(x)) @ powers)):
            table[k, end, first - k + 1 : stop - k] = -np.cumsum(weights)[:-1]
    return table


class Interpolator:
    """Takes fields to departure points. Its methods are collective."""

    def __init__(self, setup: Setup, extended: ExtendedFields) -> None:
        self._setup, self._extended = setup, extended
        eta, threads = setup.levels.hyam + setup.levels.hybm, setup.workers.count
        self._slopes = tuple(slope_table(nodes).ravel() for nodes in (extended.latitudes, eta))
        self._places = np.zeros((threads, 3, setup.grid.nlon), np.int64)
        self._levels = aligned_zeros((threads, setup.grid.nlon))

    def scalars(self, points: Departures, fields: Array, results: Array, monotonic: bool) -> None:
        """`fields` and `results` are (field, lev, col), and may be one array."""
        for first in range(0, len(fields), CAPACITY):
            batch = slice(first, first + CAPACITY)
            for slot, values in enumerate(fields[batch]):
                self._extended.put(slot, values)
            self._from_slots(points, results[batch], monotonic, False)

    def on_levels(self, points: Departures, fields: Array, results: Array) -> None:
        """A few fields, at the points' longitudes and latitudes but on their own levels."""
        for slot, values in enumerate(fields):
            self._extended.put(slot, values)
        self._from_slots(points, results, False, True)

    def vector_and_scalars(self, points: Departures, fields: Array, results: Array) -> None:
        """From (eastward, northward, scalar...) to (eastward, northward, spare, scalar...).

        The vector is carried along the trajectory to the arrival point.
        """
        self._extended.put_vector(0, fields[0], fields[1])
        for slot, values in enumerate(fields[2:], start=3):
            self._extended.put(slot, values)
        self._from_slots(points, results, False, False)
        points.turn(results)

    def _from_slots(self, points: Departures, results: Array, monotonic: bool, level: bool) -> None:
        extended = self._extended
        extended.share(len(results), points.reach)
        shared: tuple[Any, ...] = (
            *(monotonic, level, extended.values, extended.flat, points.points),
            *(*self._slopes, results),
        )
        self._setup.workers.over_range(
            len(self._setup.grid.rows),
            lambda i, start, stop: _interpolate(
                start, stop, self._places[i], self._levels[i], *shared
            ),
        )


@inline
def _cubic(values: Four, left: Four, right: Four, at: Lanes, monotonic: bool) -> Lanes:
    """At a fraction of the way from the second value to the third, given a row of `slope_table`."""
    before, across, after = values[1] - values[0], values[2] - values[1], values[3] - values[2]
    leaving = left[0] * before + left[1] * across + left[2] * after
    reaching = right[0] * before + right[1] * across + right[2] * after
    if monotonic:
        low, high = smaller(3.0 * across, 0.0), larger(3.0 * across, 0.0)
        leaving, reaching = (
            smaller(larger(leaving, low), high),
            smaller(larger(reaching, low), high),
        )
    rest = 1.0 - at
    rise = at * at * (1.0 + 2.0 * rest) * across
    return values[1] + (rise + at * rest * rest * leaving - at * at * rest * reaching)


@inline
def _along_row(values: Line, places: Line, at: Lanes, monotonic: bool) -> Lanes:
    third, most, least = filled(1 / 3), filled(5 / 6), filled(-1 / 6)
    neighbours = gather_four(shifted(values, -1), places)
    return _cubic(neighbours, (third, most, least), (least, most, third), at, monotonic)


@inline
def _bicubic(
    values: Line,
    places: Line,
    stride: int,
    east: Lanes,
    north: Lanes,
    left: Four,
    right: Four,
    monotonic: bool,
) -> Lanes:
    rows = (
        _along_row(shifted(values, -stride), places, east, monotonic),
        _along_row(values, places, east, monotonic),
        _along_row(shifted(values, stride), places, east, monotonic),
        _along_row(shifted(values, 2 * stride), places, east, monotonic),
    )
    return _cubic(rows, left, right, north, monotonic)


@kernel
def _interpolate(
    start: int,
    stop: int,
    places: Any,
    levels: Array,
    monotonic: bool,
    own_level: bool,
    fields: Array,
    flat: Array,
    points: Array,
    row_slopes: Array,
    level_slopes: Array,
    results: Array,
) -> None:
    """`results` (field, lev, col) in rows `start` to `stop`, from extended `fields`.

    The weights of eight points serve every field. The last eight of a row may overlap those before.
    """
    nlon, level_stride = len(levels), fields.shape[3]
    row_stride = level_stride * fields.shape[2]
    field_stride = row_stride * fields.shape[1]
    cells, in_rows, in_levels = line(places, (0, 0)), line(places, (1, 0)), line(places, (2, 0))
    for own in range(start, stop):
        for k in range(results.shape[1]):
            at = (k, own * nlon)
            x, y, z = line(points[LON], at), line(points[ROW], at), line(points[LEVEL], at)
            if own_level:
                z = line(levels, (0,))
                for i in range(nlon):
                    z[i] = k
            set_places(x, y, z, fields, cells, nlon)
            for i in range(nlon):
                in_rows[i], in_levels[i] = 8 * int(y[i]), 8 * int(z[i])
            for block in range(0, nlon, LANES):
                i = min(block, nlon - LANES)
                east, north, down = fraction(x, i), fraction(y, i), fraction(z, i)
                corners = shifted(cells, i)
                southern = gather_four(line(row_slopes, (0,)), shifted(in_rows, i))
                northern = gather_four(line(row_slopes, (4,)), shifted(in_rows, i))
                upper = gather_four(line(level_slopes, (0,)), shifted(in_levels, i))
                lower = gather_four(line(level_slopes, (4,)), shifted(in_levels, i))
                for n in range(len(results)):
                    values = line(flat, (n * field_stride,))
                    above = value = filled(0.0)
                    for side in range(1 if own_level else 2):
                        level = shifted(values, side * level_stride)
                        above, value = (
                            value,
                            _bicubic(
                                level,
                                corners,
                                row_stride,
                                east,
                                north,
                                southern,
                                northern,
                                monotonic,
                            ),
                        )
                    if not own_level:
                        top, bottom = shifted(values, -level_stride), shifted(level, level_stride)
                        column = (
                            between(top, corners, row_stride, east, north),
                            above,
                            value,
                            between(bottom, corners, row_stride, east, north),
                        )
                        value = _cubic(column, upper, lower, down, monotonic)
                    store(line(results[n], at), i, value)
