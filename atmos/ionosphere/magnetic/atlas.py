"""Quasi-dipole coordinates anywhere in the ionosphere, from one table of traced field lines.

The table is cubic in latitude, in longitude and in the inverse of the radius. It holds Cartesian
components, which are smooth across the geographic and the magnetic poles.
"""

import functools
import math

import numpy as np

from atmos.ionosphere.magnetic import apex, igrf
from atmos.ionosphere.magnetic.base_vectors import BASE_HEIGHT, BaseVectors, dot
from atmos.numerics.arrays import Array
from atmos.parallel.workers import Workers

TOP_HEIGHT = 1000.0e3
"""m."""
NODE_HEIGHTS = np.array([110.0e3, 340.0e3, 690.0e3, 960.0e3])
"""m: those that are traced, near Chebyshev's points between `BASE_HEIGHT` and `TOP_HEIGHT`."""

_AROUND = 72  # points on a parallel, and on a whole meridian circle; none is at a pole
_SPACING = 2.0 * math.pi / _AROUND
_NEWTON_STEPS = 6


def axes_at(lat: Array, lon: Array) -> Array:
    """(3, 3, point): east, north and up, in Cartesian components."""
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(lat), np.cos(lat), np.sin(lon), np.cos(lon)
    east = [-sin_lon, cos_lon, np.zeros_like(lon)]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    return np.array([east, north, [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]])


def angles_of(vectors: Array) -> tuple[Array, Array]:
    """The latitude and longitude of Cartesian vectors (3, point)."""
    x, y, z = vectors
    return np.arctan2(z, np.sqrt(x * x + y * y)), np.arctan2(y, x)


class Atlas:
    """Places are geodetic latitude and longitude in radians, and height in m; each is (point)."""

    def __init__(self, field: igrf.MainField, workers: Workers) -> None:
        self.dipole_axes = field.axes
        self.earth_radius = field.figure.mean_radius * igrf.REFERENCE_RADIUS
        self.base_radius = self.earth_radius + BASE_HEIGHT
        self._to_powers = np.linalg.inv(np.vander(self.nearness(NODE_HEIGHTS), increasing=True))
        rows, columns = np.indices((_AROUND // 2, _AROUND), np.float64).reshape(2, -1)
        lat = (rows + 0.5) * _SPACING - 0.5 * math.pi
        axes = axes_at(lat, columns * _SPACING)
        traced = [
            apex.trace(field, apex.places_above(field.figure, axes[2], height), workers)
            for height in NODE_HEIGHTS
        ]
        pointers = np.array([axes_at(*angles)[2] for angles, _ in traced])
        gradients = np.einsum("dncp,dxp->ncxp", self._slopes(field.figure, lat, pointers), axes)
        fields = np.array([cartesian for _, cartesian in traced])
        nodes = np.concatenate([pointers, gradients.reshape(len(traced), 9, -1), fields], axis=1)
        table = _over_the_poles(self.cubics(nodes))
        self._table = np.ascontiguousarray(table.reshape(-1, _AROUND * _AROUND).T)

    def nearness(self, height: Array) -> Array:
        """The variable of the cubics in height."""
        return self.base_radius / (self.earth_radius + height) - 1.0

    def cubics(self, values: Array) -> Array:
        """From values (node, ...) at `NODE_HEIGHTS`, the factors of each power of `nearness`."""
        return np.einsum("kn,n...->k...", self._to_powers, values)

    def at(self, lat: Array, lon: Array, height: Array) -> BaseVectors:
        from scipy.sparse import csr_array

        rows, by_row = _cubic_weights((lat + 0.5 * math.pi) / _SPACING - 0.5)
        columns, by_column = _cubic_weights(lon / _SPACING)
        weights = (by_row[:, :, None] * by_column[:, None]).ravel()
        corners = (_AROUND * rows[:, :, None] + columns[:, None]).ravel()
        starts = np.arange(0, len(weights) + 1, 16)
        picker = csr_array((weights, corners, starts), shape=(len(lat), len(self._table)))
        cubics = (picker @ self._table).reshape(len(lat), len(NODE_HEIGHTS), -1)
        powers = np.vander(self.nearness(height), len(NODE_HEIGHTS), increasing=True)
        values = np.ascontiguousarray(np.einsum("pkv,pk->pv", cubics, powers).T)
        local = np.einsum("dxp,vxp->vdp", axes_at(lat, lon), values[3:].reshape(4, 3, -1))
        pointer = values[:3] / np.sqrt(dot(values, values))
        radius = self.earth_radius + height
        return BaseVectors(pointer, local[:3], local[3], radius, self.base_radius)

    def find(self, pointer: Array, height: Array) -> tuple[Array, Array]:
        """The places that have these quasi-dipole coordinates, by Newton's method."""
        lat, lon = angles_of(np.einsum("ax,ap->xp", self.dipole_axes, pointer))
        for _ in range(_NEWTON_STEPS):
            here = self.at(lat, lon, height)
            lat, lon = moved(lat, lon, here, pointer - here.pointer)
        return lat, lon

    def _slopes(self, figure: igrf.Figure, lat: Array, pointers: Array) -> Array:
        """(3, node, 3, point): the pointers' change per metre to the east, north and up."""
        squash = (1.0 - figure.flattening) ** 2
        bulge = 1.0 - (1.0 - squash) * np.sin(lat) ** 2
        normal = igrf.REFERENCE_RADIUS * figure.equatorial_radius / np.sqrt(bulge)
        heights, whole = NODE_HEIGHTS[:, None, None], _over_the_poles(pointers)
        by_lon, by_lat = (
            _periodic_slope(whole, axis)[..., : _AROUND // 2, :].reshape(pointers.shape)
            for axis in (-1, -2)
        )
        nearness, (_, linear, square, cubic) = self.nearness(heights), self.cubics(pointers)
        by_nearness = linear + nearness * (2.0 * square + 3.0 * nearness * cubic)
        east = by_lon / ((normal + heights) * np.cos(lat))
        north = by_lat / (normal * squash / bulge + heights)
        return np.array([east, north, -by_nearness * (1.0 + nearness) ** 2 / self.base_radius])


@functools.lru_cache(maxsize=2)
def atlas_of(year: float, kind: str) -> Atlas:
    return Atlas(igrf.main_field(year, kind), Workers())


def moved(lat: Array, lon: Array, here: BaseVectors, change: Array) -> tuple[Array, Array]:
    """The places at the same height whose pointers differ by a small `change` (3, point)."""
    by_east, by_north = here.slopes[:, 0], here.slopes[:, 1]
    ee, en, nn = dot(by_east, by_east), dot(by_east, by_north), dot(by_north, by_north)
    along_east, along_north = dot(by_east, change), dot(by_north, change)
    scale = 1.0 / ((ee * nn - en * en) * here.radius)
    east, north, up = axes_at(lat, lon)
    up += east * (scale * (nn * along_east - en * along_north))
    up += north * (scale * (ee * along_north - en * along_east))
    return angles_of(up)


def _over_the_poles(values: Array) -> Array:
    """From (..., point) to (..., row, lon), with meridians that go on down the far side."""
    near = values.reshape(*values.shape[:-1], _AROUND // 2, _AROUND)
    return np.concatenate([near, np.roll(near[..., ::-1, :], _AROUND // 2, axis=-1)], axis=-2)


def _periodic_slope(values: Array, axis: int) -> Array:
    """Per radian, by Fourier series."""
    waves = np.fft.rfft(np.moveaxis(values, axis, -1))
    return np.moveaxis(np.fft.irfft(1j * np.arange(waves.shape[-1]) * waves), -1, axis)


def _cubic_weights(position: Array) -> tuple[Array, Array]:
    """The four points around each position on a circle, and Lagrange's weights: (point, 4)."""
    before = np.floor(position)
    t = position - before
    inner, outer = t * (t - 1.0) / 6.0, (t + 1.0) * (t - 2.0) / 2.0
    weights = np.stack([inner * (2.0 - t), outer * (t - 1.0), -outer * t, inner * (t + 1.0)], 1)
    return (before.astype(np.int32)[:, None] + np.arange(-1, 3, dtype=np.int32)) % _AROUND, weights
