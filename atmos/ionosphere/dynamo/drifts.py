"""Carries the potential's field along the lines to the model's cells, and finds their drifts."""

import math

import numpy as np

from atmos.grid.distribution import own_part
from atmos.grid.horizontal import Grid
from atmos.ionosphere.dynamo.grid import MagneticGrid, bracket, bracket_around
from atmos.ionosphere.magnetic.atlas import NODE_HEIGHTS, Atlas
from atmos.ionosphere.magnetic.base_vectors import BASE_HEIGHT
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel

_X, _Y, _X_SLOPE, _Y_SLOPE, _FIELD = 0, 1, 2, 5, 8  # the last three are vectors
_OFF_POLE = 1.0e-100  # it gives a longitude to a column that is exactly at a magnetic pole


class ColumnMap:
    """Where a rank's columns lie among the field lines, at any height.

    It is worked out for the whole globe, so that its bits do not depend on the rank's part.
    """

    def __init__(self, atlas: Atlas, grid: MagneticGrid, columns: Grid) -> None:
        self._grid, self._radii = grid, (atlas.earth_radius, atlas.base_radius)
        lat, lon = columns.whole.column_lat, columns.whole.column_lon
        nodes = (atlas.at(lat, lon, np.full_like(lat, height)) for height in NODE_HEIGHTS)
        values = [np.concatenate([n.labels, *n.label_slopes, n.field]) for n in nodes]
        self._cubics = np.ascontiguousarray(own_part(columns, atlas.cubics(np.array(values))).T)
        feet = atlas.at(lat, lon, np.full_like(lat, BASE_HEIGHT))
        self._feet = own_part(columns, np.array([abs(feet.lat), feet.lon]))
        self._lat = np.sort(np.concatenate([grid.lat, grid.cell_lat]))
        self._cosines = np.cos(self._lat)

    def line_fields(self, potential: Array) -> Array:
        """Ed1 and Ed2 (2, row, lon) in V/m, on the rows of the nodes and those between them."""
        cosines, radius = self._cosines[:, None], self._radii[1]
        fields = np.zeros((2, len(cosines), self._grid.nlon))
        eastward, outward = fields
        between, nodes = cosines[1::2], cosines[::2]
        outward[1::2] = -np.diff(potential, axis=0) / (radius * np.diff(nodes, axis=0))
        share = (nodes[1:-1] - between[:-1]) / np.diff(between, axis=0)
        outward[2:-1:2] = outward[1:-2:2] + share * np.diff(outward[1::2], axis=0)
        outward[0], outward[-1] = outward[1], outward[-2]
        eastward[:-1:2] = -self._by_longitude(potential[:-1]) / (radius * nodes[:-1])
        eastward[-1] = self._by_longitude(outward[-1])  # at the pole the field is one vector
        eastward[1::2] = 0.5 * (eastward[:-1:2] + eastward[2::2])
        outward *= np.sqrt(1.0 - 0.75 * cosines * cosines)
        return fields

    def at_feet(self, values: Array) -> Array:
        """(col), for the line that meets each column at the reference height.

        `values` (row, lon) are on the nodes, on the cells or on the rows of `line_fields`.
        """
        grid = self._grid
        lat = next(
            rows for rows in (grid.lat, grid.cell_lat, self._lat) if len(rows) == len(values)
        )
        row, y = bracket(lat, self._feet[0])
        lon = grid.cell_lon if lat is grid.cell_lat else grid.lon
        west, east, x = bracket_around(lon, self._feet[1])
        near, far = (values[j, west] * (1.0 - x) + values[j, east] * x for j in (row, row + 1))
        return near + y * (far - near)

    def find_magnetic_field(
        self, start: int, stop: int, heights: Array, field: tuple[Array, ...], strength: Array
    ) -> None:
        """B to the east, north and up and its size, in T, at `heights` (lev, col) in m."""
        _magnetic_field(start, stop, *self._radii, self._cubics, heights, field, strength)

    def find_drifts(
        self,
        start: int,
        stop: int,
        heights: Array,
        line_fields: Array,
        vectors: tuple[tuple[Array, ...], ...],
    ) -> None:
        """`vectors` is B, and the E (V/m) and E x B / B^2 (m/s) that are to be written."""
        tables = (self._cubics, self._cosines, line_fields)
        _drifts(start, stop, *self._radii, *tables, heights, *vectors)

    def _by_longitude(self, values: Array) -> Array:
        return (np.roll(values, -1, -1) - np.roll(values, 1, -1)) / (2.0 * self._grid.lon_step)


@inline
def _cubic(cubics: Array, i: int, quantity: int, t: float) -> float:
    factors = line(cubics, (i, quantity, 0))
    return factors[0] + t * (factors[1] + t * (factors[2] + t * factors[3]))


@kernel
def _magnetic_field(
    start: int,
    stop: int,
    earth_radius: float,
    base_radius: float,
    cubics: Array,
    heights: Array,
    field: tuple[Array, ...],
    strength: Array,
) -> None:
    for k in range(len(heights)):
        at = (k, start)
        east, north, up = line(field[0], at), line(field[1], at), line(field[2], at)
        height, size = line(heights, at), line(strength, at)
        for i in range(stop - start):
            t, column = base_radius / (earth_radius + height[i]) - 1.0, start + i
            x, y = _cubic(cubics, column, _FIELD, t), _cubic(cubics, column, _FIELD + 1, t)
            z = _cubic(cubics, column, _FIELD + 2, t)
            east[i], north[i], up[i], size[i] = x, y, z, math.sqrt(x * x + y * y + z * z)


@inline
def _bilinear(fields: Array, n: int, row: int, west: int, east: int, x: float, y: float) -> float:
    near, far = line(fields, (n, row, 0)), line(fields, (n, row + 1, 0))
    first = near[west] + x * (near[east] - near[west])
    return first + y * (far[west] + x * (far[east] - far[west]) - first)


@inline
def _combined(cubics: Array, i: int, axis: int, t: float, by_x: float, by_y: float) -> float:
    of_x, of_y = _cubic(cubics, i, _X_SLOPE + axis, t), _cubic(cubics, i, _Y_SLOPE + axis, t)
    return by_x * of_x + by_y * of_y


@kernel
def _drifts(
    start: int,
    stop: int,
    earth_radius: float,
    base_radius: float,
    cubics: Array,
    cosines: Array,
    fields: Array,
    heights: Array,
    magnetic: tuple[Array, ...],
    electric: tuple[Array, ...],
    drift: tuple[Array, ...],
) -> None:
    """E = Ed1 d1 + Ed2 d2, equation A.10. Lines under the reference height take the lowest's."""
    nlon, row = fields.shape[2], 0
    for k in range(len(heights)):
        for i in range(start, stop):
            t = base_radius / (earth_radius + line(heights, (k, i))[0]) - 1.0
            x, y = _cubic(cubics, i, _X, t) + _OFF_POLE, _cubic(cubics, i, _Y, t)
            cosine = math.sqrt(x * x + y * y)
            if not cosine < 2.0:  # the state is broken, and its check will say so
                continue
            while row > 0 and cosine > cosines[row]:
                row -= 1
            while row < len(cosines) - 2 and cosine <= cosines[row + 1]:
                row += 1
            poleward = max((cosines[row] - cosine) / (cosines[row] - cosines[row + 1]), 0.0)
            position = nlon * (1.0 + math.atan2(y, x) * (0.5 / math.pi))
            west = int(position)
            eastward = position - west
            west = west - nlon if west >= nlon else west
            place = (row, west, west + 1 if west + 1 < nlon else 0, eastward, poleward)
            first = _bilinear(fields, 0, *place) / cosine
            second = _bilinear(fields, 1, *place) / (cosine * math.sqrt(1.0 - 0.75 * cosine**2))
            shares = (t, second * x - first * y, second * y + first * x)
            ex, ey = _combined(cubics, i, 0, *shares), _combined(cubics, i, 1, *shares)
            ez, at = _combined(cubics, i, 2, *shares), (k, i)
            bx, by, bz = (
                line(magnetic[0], at)[0],
                line(magnetic[1], at)[0],
                line(magnetic[2], at)[0],
            )
            scale = 1.0 / (bx * bx + by * by + bz * bz)
            line(electric[0], at)[0], line(drift[0], at)[0] = ex, scale * (ey * bz - ez * by)
            line(electric[1], at)[0], line(drift[1], at)[0] = ey, scale * (ez * bx - ex * bz)
            line(electric[2], at)[0], line(drift[2], at)[0] = ez, scale * (ex * by - ey * bx)
