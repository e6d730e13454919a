"""The geometry of the equiangular cubed sphere, with 4 x 4 Gauss-Lobatto nodes in each element.

Elements are numbered along one closed space-filling curve. Each distinct node is a column, and
columns are numbered as the curve first meets them. So a stretch of elements owns a stretch of
columns, and the numbers do not depend on how the sphere is shared out. They are not CAM's numbers,
though the places are the same. Everything is on the unit sphere, and angles are in radians.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmos.numerics.arrays import Array, IntArray

NODES = np.array([-1.0, -(0.2**0.5), 0.2**0.5, 1.0])
"""The Gauss-Lobatto-Legendre nodes of degree 3, across an element."""
NODE_WEIGHTS = np.array([1.0, 5.0, 5.0, 1.0]) / 6.0

_CENTRES = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (-1, 0, 0), (0, -1, 0), (0, 0, -1)])
_ENTRIES = np.array([(1, -1, -1), (1, 1, -1), (1, 1, 1), (-1, 1, 1), (-1, -1, 1), (-1, -1, -1)])
"""The corner of the cube at which the curve enters each face, and leaves the one before."""


@dataclass(frozen=True)
class CubedSphere:
    """Six faces of `ne` x `ne` elements, centred on the poles and on longitudes 0, 90, 180, 270.

    Arrays over nodes are (element, j, i). Seen from outside, j points to the left of i.
    """

    ne: int

    @property
    def nelem(self) -> int:
        return 6 * self.ne**2

    @property
    def ncol(self) -> int:
        return 9 * self.nelem + 2

    @cached_property
    def element_columns(self) -> IntArray:
        """(element, 4, 4). The column that each node is."""
        side = 3 * self.ne + 1
        keys = (self._lattice * np.array([side * side, side, 1])).sum(axis=-1).ravel()
        _, first_met, which = np.unique(keys, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first_met))[which].reshape(self.nelem, 4, 4)

    @cached_property
    def first_columns(self) -> IntArray:
        """(element + 1). Element e owns the 4 to 16 columns from entry e up to entry e + 1."""
        highest = np.maximum.accumulate(self.element_columns.max(axis=(1, 2)))
        return np.concatenate([[0], highest + 1])

    def elements_of(self, count: int, rank: int) -> range:
        """The share of one of `count` ranks, of which there may be up to `nelem`."""
        return range(self.nelem * rank // count, self.nelem * (rank + 1) // count)

    def columns_of(self, count: int, rank: int) -> range:
        """The columns that the elements of that share own."""
        elements = self.elements_of(count, rank)
        return range(self.first_columns[elements.start], self.first_columns[elements.stop])

    @cached_property
    def positions(self) -> Array:
        """(col, 3). Unit vectors; x points to longitude 0 and z to the north pole."""
        positions = np.empty((self.ncol, 3))
        positions[self.element_columns] = _unit(self._on_cube)
        return positions

    @cached_property
    def lat(self) -> Array:
        """(col)."""
        return _latitude(self.positions)

    @cached_property
    def lon(self) -> Array:
        """(col), from 0 to 2 pi. It is 0 at a pole, which says what east and north mean there."""
        return _longitude(self.positions)

    @cached_property
    def tangents(self) -> Array:
        """(element, 4, 4, 2, 3). The change in position per unit of `NODES`, along i and j."""
        cube, axes = self._on_cube[..., None, :], self._axes[:, None, None]
        outward = _unit(cube)
        stretch = 1.0 + (cube * axes).sum(axis=-1, keepdims=True) ** 2
        level = axes - outward * (outward * axes).sum(axis=-1, keepdims=True)
        return level * stretch * (0.25 * np.pi / self.ne) / _length(cube)

    @cached_property
    def node_areas(self) -> Array:
        """(element, 4, 4). The weights of the quadrature, which sum very nearly to 4 pi."""
        jacobian = _length(np.cross(self.tangents[..., 0, :], self.tangents[..., 1, :]))[..., 0]
        return jacobian * np.outer(NODE_WEIGHTS, NODE_WEIGHTS)

    @cached_property
    def weights(self) -> Array:
        """(col). Each column's share of the area, summing to 1."""
        areas = np.bincount(self.element_columns.ravel(), self.node_areas.ravel())
        return areas / areas.sum()

    @cached_property
    def corners(self) -> Array:
        """(col, 4, 3). Unit vectors anticlockwise around each column's control volume.

        Joined by great circles, the volumes tile the sphere, with areas within 3% of `weights`.
        But those at the cube's eight corners are triangles of half their weight, whose last corner
        is given twice.
        """
        between = _unit(self._cube_points(np.cumsum(NODE_WEIGHTS)[:3] - 1.0))
        pieces = [self.element_columns[:, j : j + 3, i : i + 3] for j in (0, 1) for i in (0, 1)]
        columns = np.concatenate([piece.ravel() for piece in pieces])
        points = np.tile(between.reshape(-1, 3), (4, 1))
        east, north = (direction[columns] for direction in self.directions)
        angles = np.arctan2((points * north).sum(axis=-1), (points * east).sum(axis=-1))
        counts = np.bincount(columns)[:, None]
        places = np.cumsum(counts)[:, None] - counts + np.minimum(np.arange(4), counts - 1)
        return points[np.lexsort((angles, columns))[places]]

    @property
    def corner_lat(self) -> Array:
        """(col, 4)."""
        return _latitude(self.corners)

    @property
    def corner_lon(self) -> Array:
        """(col, 4), from 0 to 2 pi."""
        return _longitude(self.corners)

    @cached_property
    def directions(self) -> tuple[Array, Array]:
        """Unit vectors (col, 3) toward the east and the north."""
        east = np.stack([-np.sin(self.lon), np.cos(self.lon), np.zeros(self.ncol)], axis=-1)
        return east, np.cross(self.positions, east)

    @cached_property
    def _axes(self) -> IntArray:
        """(element, 2, 3). The axes of the cube along which i and j run."""
        along = (np.roll(_ENTRIES, -1, axis=0) - _ENTRIES) // 2
        return np.repeat(np.stack([along, np.cross(_CENTRES, along)], axis=1), self.ne**2, axis=0)

    @cached_property
    def _centres(self) -> IntArray:
        """(element, 3). Their middles on a cube whose half side is `ne`."""
        steps = 2 * np.array(list(_curve(self.ne, self.ne))) + 1
        along = self._axes[:: self.ne**2, 0]
        inward = _CENTRES - _ENTRIES - along
        offsets = steps[:, :1] * along[:, None] + steps[:, 1:] * inward[:, None]
        return (self.ne * _ENTRIES[:, None] + offsets).reshape(-1, 3)

    @property
    def _lattice(self) -> IntArray:
        """(element, 4, 4, 3). Nodes counted from 0 to 3 ne along each of the cube's axes."""
        return (
            3 * (self._centres[:, None, None] + self.ne) + self._spread(np.arange(-3, 4, 2))
        ) // 2

    @property
    def _on_cube(self) -> Array:
        return self._cube_points(NODES)

    def _cube_points(self, places: Array) -> Array:
        """(element, j, i, 3). Points at `places` within each element, on a cube of half side 1."""
        share = (self._centres[:, None, None] + self._spread(places)) / self.ne
        return np.where(np.abs(share) == 1.0, share, np.tan(0.25 * np.pi * share))

    def _spread(self, places: np.ndarray) -> np.ndarray:
        """(element, j, i, 3). Offsets of `places` along both of each element's axes."""
        axes = self._axes[:, None, None]
        return places[:, None] * axes[..., 0, :] + places[:, None, None] * axes[..., 1, :]


def _curve(length: int, depth: int) -> Iterator[tuple[int, int]]:
    """Every cell of a rectangle, by steps to a neighbour, from (0, 0) to (`length` - 1, 0).

    It is Hilbert's construction, with uneven parts. Such a path needs an even length or an odd
    depth, and the cuts keep that true of each part.
    """
    if depth == 1:
        yield from ((x, 0) for x in range(length))
    elif length == depth == 2:
        yield from ((0, 0), (0, 1), (1, 1), (1, 0))
    elif 2 * length > 3 * depth:
        cut = 2 * ((length + 1) // 4)
        yield from _curve(cut, depth)
        yield from ((cut + x, y) for x, y in _curve(length - cut, depth))
    else:
        legs, half = 2 * ((depth + 1) // 4), length // 2
        yield from ((y, x) for x, y in _curve(legs, half))
        yield from ((x, legs + y) for x, y in _curve(length, depth - legs))
        yield from ((length - 1 - y, legs - 1 - x) for x, y in _curve(legs, length - half))


def _length(vectors: Array) -> Array:
    return np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))


def _unit(vectors: Array) -> Array:
    return vectors / _length(vectors) + 0.0  # no negative zeros, which would turn a longitude


def _latitude(points: Array) -> Array:
    return np.arctan2(points[..., 2], np.hypot(points[..., 0], points[..., 1]))


def _longitude(points: Array) -> Array:
    return np.arctan2(points[..., 1], points[..., 0]) % (2.0 * np.pi)
