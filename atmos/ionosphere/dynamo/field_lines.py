"""Integrals along field lines: equations A.22 to A.38 of Liu et al. (2018)."""

from typing import NamedTuple

import numpy as np

from atmos.grid.horizontal import Grid
from atmos.ionosphere.dynamo import slabs as slab
from atmos.ionosphere.dynamo.grid import MagneticGrid, bracket, bracket_around
from atmos.ionosphere.magnetic.atlas import Atlas, moved
from atmos.ionosphere.magnetic.base_vectors import BaseVectors, dot
from atmos.numerics.arrays import Array, IntArray, line
from atmos.numerics.jit import inline, kernel
from atmos.parallel.workers import Workers

_EASTWARD, _NORTHWARD, _LENGTH, _D11, _D22, _D12, _D1_U, _D1_V, _D2_U, _D2_V, _WEIGHTS = range(11)


class Conductor(NamedTuple):
    """Both hemispheres' sums at the cells' centres, (row, lon), with latitude counted poleward.

    The conductances, in S, are the description's Sigma phi-phi, lambda-lambda, H and C. The
    currents that the wind would drive without an electric field are in A/m.
    """

    zonal: Array
    meridional: Array
    hall: Array
    skew: Array
    driven_east: Array
    driven_poleward: Array


class FieldLines:
    """The line through each cell's centre, with a point in each slab that it crosses."""

    def __init__(self, atlas: Atlas, grid: MagneticGrid, columns: Grid) -> None:
        self._grid, self._columns = grid, columns
        cos_lat = np.repeat(np.cos(grid.cell_lat), 2 * grid.nlon)  # (row, lon, hemisphere)
        lon = np.tile(np.repeat(grid.cell_lon, 2), len(grid.cell_lat))
        apex = atlas.base_radius / cos_lat**2
        edges = atlas.earth_radius + grid.heights
        self._counts = np.searchsorted(edges[:-1], apex)
        self._corners = np.zeros((len(apex), len(edges) - 1, 2), np.int64)
        self._weights = np.zeros((len(apex), len(edges) - 1, _WEIGHTS))
        signs = np.tile([-1.0, 1.0], len(apex) // 2)
        bearings = np.array([np.cos(lon), np.sin(lon), signs])
        # ds F / D is this times r^3 d(sin(quasi-dipole latitude)), by the volume of a flux tube.
        scale = np.sqrt(4.0 - 3.0 * cos_lat**2) / (atlas.base_radius * cos_lat) ** 2
        walk = _Walk(atlas)
        for n in range(len(edges) - 1):
            tall = slice(int(np.searchsorted(self._counts, n, "right")), None)
            low, high = np.sqrt(np.maximum(1.0 - edges[n : n + 2, None] / apex[tall], 0.0))
            sine = 0.5 * (low + high)
            cosine = np.sqrt(1.0 - sine * sine)
            radius = apex[tall] * cosine * cosine
            here = walk.to(bearings[:, tall] * [cosine, cosine, sine], radius - atlas.earth_radius)
            spans = scale[tall] * radius**3 * (low - high) / here.area_ratio
            self._record((tall, n), walk.lat, walk.lon, here, spans)

    def _record(
        self, at: tuple[slice, int], lat: Array, lon: Array, here: BaseVectors, spans: Array
    ) -> None:
        """`spans` is ds / D."""
        columns, d1, d2 = self._columns, here.d1, here.d2
        row, northward = bracket(np.radians(columns.lat), lat)
        west, east, eastward = bracket_around(np.radians(columns.lon), lon)
        self._corners[at] = (row * columns.nlon + np.array([west, east])).T
        metric = spans * [here.crowding, dot(d1, d1), dot(d2, d2), dot(d1, d2)]
        winds = here.be3 * [d1[0], d1[1], d2[0], d2[1]]
        self._weights[at] = np.array([eastward, northward, *metric, *winds]).T

    def integrate(self, slabs: Array, workers: Workers) -> Conductor:
        """`slabs` is (col, slab, quantity), for the whole globe."""
        grid, halves = self._grid, np.zeros((len(Conductor._fields), len(self._counts)))
        inputs = (self._columns.nlon, self._counts, self._corners, self._weights, slabs)
        workers.run_on_columns(len(self._counts), _integrate, *inputs, halves)
        both = (halves[:, ::2] + halves[:, 1::2]).reshape(len(halves), -1, grid.nlon)
        d11, d22, hall, skew, first, second = both
        sine = sin_dip(grid.cell_lat)[:, None]
        return Conductor(sine * d11, d22 / sine, hall, skew, sine * first, -second)


def sin_dip(lat: Array) -> Array:
    """Of a dipole's line at its foot."""
    return np.sin(lat) / np.sqrt(1.0 - 0.75 * np.cos(lat) ** 2)


class _Walk:
    """Climbs many lines together. The first of them drop out as they reach their apexes."""

    lat: Array
    lon: Array

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._last: tuple[Array, Array, BaseVectors] | None = None

    def to(self, pointer: Array, height: Array) -> BaseVectors:
        """Move `lat` and `lon` to these coordinates, by a prediction and a step of Newton's."""
        if self._last is None:
            lat, lon = self._atlas.find(pointer, height)
        else:
            was, below, there = self._last
            kept, change = slice(len(below) - len(height), None), np.zeros_like(was)
            rise = there.slopes[:, 2, kept] * (height - below[kept])
            change[:, kept] = pointer - was[:, kept] - rise
            lat, lon = (angle[kept] for angle in moved(self.lat, self.lon, there, change))
        here = self._atlas.at(lat, lon, height)
        self.lat, self.lon = moved(lat, lon, here, pointer - here.pointer)
        self._last = (pointer, height, here)
        return here


@inline
def _between(slabs: Array, corners: tuple[int, ...], x: float, y: float, n: int, q: int) -> float:
    a, b = line(slabs, (corners[0], n, q))[0], line(slabs, (corners[1], n, q))[0]
    c, d = line(slabs, (corners[2], n, q))[0], line(slabs, (corners[3], n, q))[0]
    south = a + x * (b - a)
    return south + y * (c + x * (d - c) - south)


@kernel
def _integrate(
    start: int,
    stop: int,
    nlon: int,
    counts: IntArray,
    corners: IntArray,
    weights: Array,
    slabs: Array,
    halves: Array,
) -> None:
    """`halves` is (6, half line): the integrals of A.24 to A.27, A.22 and A.23, without factors."""
    for i in range(start, stop):
        d11, d22, hall, skew, first, second = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for n in range(counts[i]):
            w, west, east = line(weights, (i, n, 0)), corners[i, n, 0], corners[i, n, 1]
            at = (slabs, (west, east, west + nlon, east + nlon), w[_EASTWARD], w[_NORTHWARD], n)
            pedersen = _between(*at, slab.PEDERSEN)
            pu, pv = _between(*at, slab.PEDERSEN_U), _between(*at, slab.PEDERSEN_V)
            hu, hv = _between(*at, slab.HALL_U), _between(*at, slab.HALL_V)
            p1, p2 = w[_D1_U] * pu + w[_D1_V] * pv, w[_D2_U] * pu + w[_D2_V] * pv
            h1, h2 = w[_D1_U] * hu + w[_D1_V] * hv, w[_D2_U] * hu + w[_D2_V] * hv
            d11 += w[_D11] * pedersen
            d22 += w[_D22] * pedersen
            hall += w[_LENGTH] * _between(*at, slab.HALL)
            skew += w[_D12] * pedersen
            first += w[_D11] * p2 + w[_LENGTH] * h1 - w[_D12] * p1
            second += w[_LENGTH] * h2 + w[_D12] * p2 - w[_D22] * p1
        halves[0, i], halves[1, i], halves[2, i] = d11, d22, hall
        halves[3, i], halves[4, i], halves[5, i] = skew, first, second
