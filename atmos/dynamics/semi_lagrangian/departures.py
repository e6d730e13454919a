"""Where the air that arrives at each grid point was a step earlier.

A trajectory is an arc of a great circle. Its velocity is the mean of a wind at the arrival point
and one at the departure point, found by iteration with trilinear interpolation (CAM5 description,
equations 3.487 and 3.491). The arc is held as a vector in the plane that touches the arrival point,
of length tan(angle / 2). That needs no special case at a pole, and makes it cheap to carry a
vector along the arc at constant length and bearing.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from atmos.core.component import Setup
from atmos.dynamics.semi_lagrangian.extended import POLAR_ROWS, ExtendedFields
from atmos.numerics.arrays import Array, Line, aligned_zeros, line, shifted
from atmos.numerics.gather import gather_two
from atmos.numerics.jit import inline, kernel, routine
from atmos.numerics.lanes import (
    LANES,
    Lanes,
    filled,
    larger,
    load,
    smaller,
    sqrt,
    store,
    where_above,
    whole_part,
)
from atmos.numerics.vector_math import larger as larger_number
from atmos.numerics.vector_math import smaller as smaller_number

LON, ROW, LEVEL, ARC_EAST, ARC_NORTH = range(5)
"""What `Departures.points` holds: fractional indices (the row is an extended one), and the arc."""
_TAN_1, _TAN_2, _TAN_3 = (math.tan(n * math.pi / 16) for n in (1, 2, 3))
_LONG_ARC = 0.5
"""Radians. A rank fetches the whole globe for winds that can go farther."""


class Wind(NamedTuple):
    """Each (lev, col), at the layers' midpoints: m/s, m/s, and the rate of eta = A + B in 1/s."""

    eastward: Array
    northward: Array
    eta_dot: Array


class Departures:
    """The departure points of this rank's grid points. Its methods are collective."""

    def __init__(self, setup: Setup, extended: ExtendedFields) -> None:
        self._setup, self._extended = setup, extended
        grid, threads = setup.grid, setup.workers.count
        self.points = aligned_zeros((5, setup.levels.nlev, grid.ncol))
        self.reach = 0
        """The rows beyond a rank's own that interpolation to these points can touch."""
        self._eta = setup.levels.hyam + setup.levels.hybm
        self._scratch = aligned_zeros((threads, 4, grid.nlon))
        self._places = np.zeros((threads, grid.nlon), np.int64)

    def find(self, arriving: Wind, departing: Wind, seconds: float, iterations: int) -> None:
        """Trace back by `seconds` with the mean of the two winds, each at its own end."""
        extended, setup = self._extended, self._setup
        self.reach = self._rows_in_reach((arriving, departing), seconds)
        extended.put_vector(0, departing.eastward, departing.northward)
        extended.put(3, departing.eta_dot)
        extended.share(4, self.reach)
        shared: tuple[Any, ...] = (
            *(setup.grid.rows.start, iterations, float(seconds), setup.planet.radius, *arriving),
            *(extended.values, extended.flat, extended.meridians, extended.parallels),
            *(extended.latitudes, self._eta, self.points),
        )
        setup.workers.over_range(
            len(setup.grid.rows),
            lambda i, start, stop: _trace(start, stop, self._scratch[i], self._places[i], *shared),
        )

    def turn(self, cartesian: Array) -> None:
        """Carry vectors (3, lev, col) from the departure points along the arcs, in place.

        The first two components become eastward and northward at the arrival points.
        """
        rows, geometry = self._setup.grid.rows, (self._extended.meridians, self._extended.parallels)
        self._setup.workers.run_on_columns(
            len(rows), _turn, rows.start, *geometry, self.points, cartesian
        )

    def _rows_in_reach(self, winds: tuple[Wind, ...], seconds: float) -> int:
        setup, latitudes = self._setup, self._extended.latitudes
        if setup.ranks.count == 1:
            return len(latitudes)
        extremes = [[(part.max(), -part.min()) for part in wind[:2]] for wind in winds]
        fastest = np.hypot(*np.max(setup.ranks.from_all(extremes), axis=(0, 1, 3)))
        angle = fastest * abs(seconds) / (setup.planet.radius * math.cos(0.5 * _LONG_ARC))
        if not angle < _LONG_ARC:
            return len(latitudes)
        return int(angle / np.diff(latitudes).min()) + 3


@inline
def _angle(y: Lanes, x: Lanes) -> Lanes:
    """atan2, to 3e-15: a series about the nearest multiple of pi / 8."""
    rise, run = larger(y, 0.0 - y), larger(x, 0.0 - x)
    low, high = smaller(rise, run), larger(larger(rise, run), 1e-300)
    first, second = _TAN_1 * high, _TAN_3 * high
    slope = where_above(low, second, 1.0, where_above(low, first, _TAN_2, 0.0))
    nearest = where_above(low, second, math.pi / 4, where_above(low, first, math.pi / 8, 0.0))
    t = (low - slope * high) / (high + slope * low)
    t2 = t * t
    t4 = t2 * t2
    added = 1 / 5 + t4 * (1 / 9 + t4 * (1 / 13 + t4 * (1 / 17)))
    taken = 1 / 3 + t4 * (1 / 7 + t4 * (1 / 11 + t4 * (1 / 15)))
    angle = nearest + t + t * t2 * (t2 * added - taken)
    angle = where_above(rise, run, math.pi / 2 - angle, angle)
    angle = where_above(0.0, x, math.pi - angle, angle)
    return where_above(0.0, y, 0.0 - angle, angle)


@routine
def _locate(wanted: Line, nodes: Array, home: int, position: Line, nlon: int) -> None:
    """The fractional indices of `wanted` among `nodes`, searching outward from node `home`.

    They stop at the first and last node, and NaN stays at home.
    """
    for i in range(nlon):
        position[i] = home
    for direction in range(-1, 2, 2):
        node, farther = home, 1
        while farther and 0 <= node + direction < len(nodes):
            start, scale = nodes[node], 1.0 / (nodes[node + direction] - nodes[node])
            farther = 0
            for i in range(nlon):
                part = (wanted[i] - start) * scale
                position[i] += direction * smaller_number(larger_number(part, 0.0), 1.0)
                farther += part > 1.0
            node += direction


@inline
def between(values: Line, places: Line, row_stride: int, east: Lanes, north: Lanes) -> Lanes:
    """Bilinear interpolation in the cells whose south-west corners are `values[places]`."""
    a, b = gather_two(values, places)
    c, d = gather_two(shifted(values, row_stride), places)
    south = a + east * (b - a)
    return south + north * (c + east * (d - c) - south)


@inline
def fraction(indices: Line, offset: int) -> Lanes:
    index = load(indices, offset)
    return index - whole_part(index)


@routine
def set_places(x: Line, y: Line, z: Line, extended: Array, places: Line, nlon: int) -> None:
    """Where the upper south-west corner of each point's cell is in an extended field."""
    nlev, width = extended.shape[2], extended.shape[3]
    for i in range(nlon):
        places[i] = (int(y[i]) * nlev + int(z[i]) + 1) * width + int(x[i]) + 1


@kernel
def _trace(
    start: int,
    stop: int,
    scratch: Array,
    cell_places: Any,
    first_row: int,
    iterations: int,
    seconds: float,
    radius: float,
    eastward: Array,
    northward: Array,
    eta_dot: Array,
    departing: Array,
    flat: Array,
    meridians: Array,
    parallels: Array,
    latitudes: Array,
    eta: Array,
    points: Array,
) -> None:
    """`points` for rows `start` to `stop`. The last eight of a row may overlap those before."""
    nlon = meridians.shape[1]
    level_stride = departing.shape[3]
    row_stride = level_stride * departing.shape[2]
    field_stride = row_stride * departing.shape[1]
    numbers, latitude, height = line(scratch, (0, 0)), line(scratch, (1, 0)), line(scratch, (2, 0))
    places, half_arc = line(cell_places, (0,)), -0.5 * seconds / radius
    for i in range(nlon):
        numbers[i] = i
    for own in range(start, stop):
        j = first_row + own
        cos_lat, sin_lat = parallels[0, j], parallels[1, j]
        for k in range(len(eta)):
            at = (k, own * nlon)
            x, y, z = line(points[LON], at), line(points[ROW], at), line(points[LEVEL], at)
            arc_east, arc_north = line(points[ARC_EAST], at), line(points[ARC_NORTH], at)
            for iteration in range(iterations + 1):
                if iteration:
                    set_places(x, y, z, departing, places, nlon)
                for block in range(0, nlon, LANES):
                    i = min(block, nlon - LANES)
                    u, v = load(line(eastward, at), i), load(line(northward, at), i)
                    w = load(line(eta_dot, at), i)
                    if iteration:
                        east, north, down = fraction(x, i), fraction(y, i), fraction(z, i)
                        a = b = c = d = filled(0.0)
                        for n in range(4):
                            upper, cells = line(flat, (n * field_stride,)), shifted(places, i)
                            lower = shifted(upper, level_stride)
                            above = between(upper, cells, row_stride, east, north)
                            below = between(lower, cells, row_stride, east, north)
                            a, b, c, d = b, c, d, above + down * (below - above)
                        cos_lon = load(line(meridians, (0, 0)), i)
                        sin_lon = load(line(meridians, (1, 0)), i)
                        outward = a * cos_lon + b * sin_lon
                        up = outward * cos_lat + c * sin_lat
                        u = 0.5 * (u + b * cos_lon - a * sin_lon - up * load(arc_east, i))
                        v = 0.5 * (v + c * cos_lat - outward * sin_lat - up * load(arc_north, i))
                        w = 0.5 * (w + d)
                    store(line(scratch, (3, 0)), i, u)
                    store(latitude, i, v)
                    store(height, i, eta[k] - seconds * w)
                _locate(height, eta, k, z, nlon)
                for block in range(0, nlon, LANES):
                    i = min(block, nlon - LANES)
                    u, v = half_arc * load(line(scratch, (3, 0)), i), half_arc * load(latitude, i)
                    s = u * u + v * v
                    tail = 17 / 315 + s * (62 / 2835 + s * (1382 / 155925))
                    stretch = 1.0 + s * (1 / 3 + s * (2 / 15 + s * tail))  # tan(r) / r
                    u, v = stretch * u, stretch * v
                    store(arc_east, i, u)
                    store(arc_north, i, v)
                    # The departure point is in the direction (u, v, up) from the planet's centre.
                    up = 0.5 - 0.5 * (u * u + v * v)
                    outward = up * cos_lat - v * sin_lat
                    off_axis = sqrt(outward * outward + u * u)
                    store(height, i, _angle(up * sin_lat + v * cos_lat, off_axis))
                    index = load(numbers, i) + _angle(u, outward) * (nlon / (2 * math.pi))
                    index = index + where_above(0.0, index, nlon, 0.0)
                    index = index - where_above(index, nlon, nlon, 0.0)
                    store(x, i, smaller(larger(index, 0.0), nlon))
                _locate(height, latitudes, j + POLAR_ROWS, y, nlon)


@kernel
def _turn(
    start: int,
    stop: int,
    first_row: int,
    meridians: Array,
    parallels: Array,
    points: Array,
    vectors: Array,
) -> None:
    nlon, cos_lon, sin_lon = meridians.shape[1], line(meridians, (0, 0)), line(meridians, (1, 0))
    for k in range(vectors.shape[1]):
        for own in range(start, stop):
            at = (k, own * nlon)
            cos_lat, sin_lat = parallels[0, first_row + own], parallels[1, first_row + own]
            a, b, c = line(vectors[0], at), line(vectors[1], at), line(vectors[2], at)
            arc_east, arc_north = line(points[ARC_EAST], at), line(points[ARC_NORTH], at)
            for i in range(nlon):
                outward = a[i] * cos_lon[i] + b[i] * sin_lon[i]
                up = outward * cos_lat + c[i] * sin_lat
                a[i] = b[i] * cos_lon[i] - a[i] * sin_lon[i] - up * arc_east[i]
                b[i] = c[i] * cos_lat - outward * sin_lat - up * arc_north[i]
