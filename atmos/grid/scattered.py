"""Moves fields to and from meshes that have no rings, such as the cubed sphere.

Their fields are (..., point, 1): every point is a row. Sums run in a fixed order, without BLAS.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from atmos.grid.cube_cells import enclosing_columns, local_axes, stencil, unit_vectors
from atmos.grid.cube_grid import CubeGrid
from atmos.grid.regrid import Mesh, regrid_means, regrid_wind
from atmos.numerics.arrays import Array, IntArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SAME_PLACE = 1.0e-5  # radians; covers coordinates stored in single precision
_PIXELS = 12  # across a typical cell, when the cells' overlaps are measured
_LARGEST_HOLE = 25.0  # degrees of radius


@dataclass(frozen=True, eq=False)
class Scattered(Mesh):
    """`lat` and `lon` are those of each point. With `ne`, they are that cube's columns in order."""

    ne: int = 0
    has_rings: ClassVar[bool] = False

    @classmethod
    def of_cube(cls, grid: CubeGrid) -> "Scattered":
        return cls(grid.lat, grid.lon_of_cells[:, 0], grid.ne)

    @property
    def pole_to_pole(self) -> float:
        return 6 * self.ne or math.sqrt(len(self.lat) * 2.0 / 3.0)

    @property
    def size_text(self) -> str:
        return f"{len(self.lat)} columns"

    def matches(self, other: Mesh) -> bool:
        if other.has_rings or len(other.lat) != len(self.lat):
            return False
        return np.array_equal([self.lat, self.lon], [other.lat, other.lon])

    def sine_edges(self) -> Array:
        raise TypeError("a scattered mesh has no rows")

    def neighbours(self, lat: Array, lon: Array, cubic: bool = False) -> tuple[IntArray, Array]:
        """Its points around others, and their weights, each (neighbour, other).

        They are those of `stencil` on a cube, and else linear within Delaunay's triangles.
        """
        points = unit_vectors(lat, lon).reshape(-1, 3)
        return stencil(self.ne, points, cubic) if self.ne else _triangles(self).around(points)

    def on_rings(self, values: Array) -> tuple[Array, Mesh]:
        """Interpolated to a mesh of about half its spacing."""
        resampling = _to_rings(self)
        return resampling.scalar(values[..., 0]), resampling.target

    def component_on_rings(self, east: Array, north: Array, which: int) -> tuple[Array, Mesh]:
        """The same for the eastward (0) or northward (1) component of a vector."""
        resampling = _to_rings(self)
        return resampling.component(east[..., 0], north[..., 0], which), resampling.target

    def integrals(self, values: Array, source: Mesh) -> Array:
        """Over a cube's cells, of values that are uniform within the cells of `source`."""
        overlaps = _overlaps(self.ne, source.sine_edges().tobytes(), source.lon_edges().tobytes())
        layers = values.reshape(-1, values.shape[-2] * values.shape[-1])
        return np.array([overlaps @ layer for layer in layers]).reshape(*values.shape[:-2], -1, 1)

    def means_of(self, values: Array, source: Mesh) -> Array:
        if not self.ne:
            return self._bilinear(values, source)
        fine = Mesh.evenly(12 * self.ne)
        if len(source.lat) >= len(fine.lat) and len(source.lon) >= len(fine.lon):
            fine = source
        areas = np.outer(np.diff(fine.sine_edges()), np.diff(fine.lon_edges())) / 720.0
        covered = self.integrals(np.ones_like(areas), fine)
        weights = CubeGrid.with_elements(self.ne).geometry.weights[:, None]
        result = np.empty((*values.shape[:-2], len(self.lat), 1))
        for index in np.ndindex(values.shape[:-2]):
            layer = values[index] if fine is source else regrid_means(values[index], source, fine)
            means = self.integrals(layer, fine) / covered
            result[index] = _with_mean(means, weights, (layer * areas).sum(), layer)
        return result

    def wind_of(self, values: Array, source: Mesh) -> Array:
        count = 2 * math.ceil(self.pole_to_pole)
        polar = Mesh(np.linspace(-90.0, 90.0, count + 1), Mesh.evenly(count).lon)
        if len(source.lat) <= 2 * len(polar.lat) or len(source.lon) <= 2 * len(polar.lon):
            polar = Mesh(np.union1d(source.lat, [-90.0, 90.0]), source.lon)
        return self._bilinear(regrid_wind(values, source, polar), polar)

    def _bilinear(self, values: Array, source: Mesh) -> Array:
        """Poleward of the source's last row, that row holds."""
        around = np.append(source.lon, source.lon[0] + 360.0)
        y = np.interp(self.lat, source.lat, np.arange(len(source.lat)))
        x = np.interp((self.lon - around[0]) % 360.0 + around[0], around, np.arange(len(around)))
        j, i = np.minimum(y.astype(int), len(source.lat) - 2), x.astype(int)
        west, east = (values[..., [j, j + 1], (i + step) % len(source.lon)] for step in (0, 1))
        south, north = np.moveaxis(west + (x - i) * (east - west), -2, 0)
        return (south + (y - j) * (north - south))[..., None]


def arrange_points(lat: Array, lon: Array) -> tuple[Scattered, IntArray]:
    """The mesh of a file's points, and their places in the file in the mesh's order.

    The columns of a cubed sphere are known in any order. ValueError if they miss part of the globe.
    """
    if np.abs(lat).max() > 90.001:
        raise ValueError("its latitudes go beyond 90 degrees")
    ne = round(math.sqrt(len(lat) / 54))
    if ne and len(lat) == (cube := CubeGrid.with_elements(ne)).ncol:
        points = unit_vectors(lat, lon)
        columns = enclosing_columns(ne, points)
        misfit = np.abs(points - cube.geometry.positions[columns]).max()
        if misfit < _SAME_PLACE and len(np.unique(columns)) == len(lat):
            return Scattered.of_cube(cube), np.argsort(columns)
    mesh = Scattered(lat, lon)
    _triangles(mesh)
    return mesh, np.arange(len(lat))


class Resampling:
    """Interpolates fields (..., point) of a scattered mesh to (..., lat, lon) of one with rings."""

    def __init__(self, source: Scattered, target: Mesh, cubic: bool = False) -> None:
        self.target = target
        lat, lon = np.meshgrid(target.lat, target.lon, indexing="ij")
        self._points, self._weights = source.neighbours(lat, lon, cubic)
        self._source_axes = local_axes(source.lat, source.lon)
        self._target_axes = local_axes(lat, lon)

    def scalar(self, values: Array) -> Array:
        """A uniform field stays uniform to the bit. NaN spreads to what it touches."""
        result = np.empty((*values.shape[:-1], len(self.target.lat), len(self.target.lon)))
        for index in np.ndindex(values.shape[:-1]):
            around = values[index][self._points]
            blend = around[0] + (self._weights[1:] * (around[1:] - around[0])).sum(axis=0)
            result[index] = blend.reshape(result.shape[-2:])
        return result

    def component(self, east: Array, north: Array, which: int) -> Array:
        """The eastward (0) or northward (1) one, through fixed axes, which suit the poles too."""
        own, wanted = np.moveaxis(self._source_axes, -1, 0), self._target_axes[which]
        parts = (self.scalar(east * x + north * y) * wanted[..., n] for n, (x, y) in enumerate(own))
        return functools.reduce(np.add, parts)

    def either(self, parts: Sequence[Array], which: int) -> Array:
        """Of one part as a `scalar`, and of two as a `component`."""
        return (
            self.scalar(parts[0]) if len(parts) == 1 else self.component(parts[0], parts[1], which)
        )


class _Triangles:
    """Delaunay's on the sphere, which are the faces of the points' convex hull."""

    def __init__(self, lat: Array, lon: Array) -> None:
        from scipy.spatial import ConvexHull, KDTree, QhullError

        points = unit_vectors(lat, lon)
        try:
            hull = ConvexHull(points)
        except (QhullError, ValueError):
            hull = None
        if hull is None or -hull.equations[:, 3].max() < math.cos(math.radians(_LARGEST_HOLE)):
            raise ValueError(f"its {len(lat)} points leave part of the globe empty")
        corners = points[hull.simplices]
        normals = np.cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))
        volumes = (normals[:, 0] * corners[:, 0]).sum(axis=-1)
        kept = np.abs(volumes) > 1.0e-14
        self._corners = hull.simplices[kept].astype(np.int64)
        self._inverses = normals[kept] / volumes[kept, None, None]
        self._middles = KDTree(corners[kept].mean(axis=1))

    def around(self, points: Array) -> tuple[IntArray, Array]:
        """Tries ever more distant triangles for the points that are not yet within one."""
        found, weights = np.zeros(len(points), np.int64), np.full(points.shape, -np.inf)
        waiting, tried = np.arange(len(points)), 0
        while len(waiting) and tried < len(self._corners):
            ranks = range(tried + 1, min(2 * tried + 2, len(self._corners)) + 1)
            for candidates in self._middles.query(points[waiting], list(ranks))[1].T:
                shares = (self._inverses[candidates] * points[waiting, None]).sum(axis=-1)
                better = shares.min(axis=1) > weights[waiting].min(axis=1)
                found[waiting[better]], weights[waiting[better]] = (
                    candidates[better],
                    shares[better],
                )
            waiting, tried = waiting[weights[waiting].min(axis=1) < -1.0e-9], ranks[-1]
        weights = np.maximum(weights, 0.0)
        return self._corners[found].T, weights.T / weights.sum(axis=1)


def _triangles(mesh: Scattered) -> _Triangles:
    return _triangles_of(mesh.lat.tobytes(), mesh.lon.tobytes())


@functools.lru_cache(maxsize=2)
def _triangles_of(lat: bytes, lon: bytes) -> _Triangles:
    return _Triangles(np.frombuffer(lat), np.frombuffer(lon))


def _to_rings(mesh: Scattered) -> Resampling:
    return _to_rings_of(mesh.lat.tobytes(), mesh.lon.tobytes(), mesh.ne)


@functools.lru_cache(maxsize=2)
def _to_rings_of(lat: bytes, lon: bytes, ne: int) -> Resampling:
    mesh = Scattered(np.frombuffer(lat), np.frombuffer(lon), ne)
    return Resampling(mesh, Mesh.evenly(2 * math.ceil(mesh.pole_to_pole)))


@functools.lru_cache(maxsize=6)
def _overlaps(ne: int, sine_edges: bytes, lon_edges: bytes) -> "csr_array":
    """(column, cell of a mesh): the area that they share, from pixels that divide the cells."""
    from scipy.sparse import coo_array

    lat, lon = np.degrees(np.arcsin(np.frombuffer(sine_edges))), np.frombuffer(lon_edges)
    pixel, widths = 30.0 / (ne * _PIXELS), np.diff(lon)
    pairs, areas = [], []
    for row in range(len(lat) - 1):
        south, north = lat[row : row + 2]
        cuts = np.linspace(south, north, math.ceil((north - south) / pixel) + 1)
        widest = widths.max() * np.cos(np.radians(cuts)).max()
        count = math.ceil(widest / pixel)
        across = (lon[:-1, None] + widths[:, None] * (np.arange(count) + 0.5) / count).ravel()
        points = unit_vectors(0.5 * (cuts[:-1] + cuts[1:])[:, None], across)
        columns = enclosing_columns(ne, points.reshape(-1, 3)).reshape(-1, len(across))
        keys = columns * len(widths) + np.arange(len(across)) // count
        distinct, which = np.unique(keys.ravel(), return_inverse=True)
        sizes = np.outer(np.diff(np.sin(np.radians(cuts))), np.repeat(widths / count, count))
        pairs.append([distinct // len(widths), distinct % len(widths) + row * len(widths)])
        areas.append(np.bincount(which, sizes.ravel()))
    shape = (CubeGrid.with_elements(ne).ncol, (len(lat) - 1) * len(widths))
    return coo_array((np.concatenate(areas), tuple(np.hstack(pairs))), shape).tocsr()


def _with_mean(means: Array, weights: Array, wanted: float, source: Array) -> Array:
    """The cells' areas are not quite their weights. Restore the integral, sparing the extremes."""
    low, high = source.min(), source.max()
    if not math.isfinite(wanted):
        return means
    means = np.clip(means, low, high)
    room = (means - low) * (high - means)
    if not (total := (room * weights).sum()):
        return means
    missing = wanted - (means * weights).sum()
    return means + room * np.clip(missing / total, -1.0 / (high - low), 1.0 / (high - low))
