"""Finds the columns of the cubed sphere that lie at or around any points."""

import functools

import numpy as np

from atmos.grid.cube_grid import CubeGrid
from atmos.grid.cubed_sphere import NODE_WEIGHTS, NODES
from atmos.numerics.arrays import Array, IntArray


def unit_vectors(lat: Array, lon: Array) -> Array:
    """(..., 3), of points in degrees."""
    lat, lon = np.radians(lat), np.radians(lon)
    parts = (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat))
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def local_axes(lat: Array, lon: Array) -> Array:
    """(2, ..., 3): unit vectors toward the east and the north."""
    return np.stack([unit_vectors(0.0 * lat, lon + 90.0), unit_vectors(lat + 90.0, lon)])


def enclosing_columns(ne: int, points: Array) -> IntArray:
    """The column whose cell holds each of the unit vectors (point, 3).

    Cells divide an element in the proportions of the nodes' weights.
    """
    face, places = _on_faces(ne, points)
    edges = np.add.outer(np.arange(ne), 0.5 * np.cumsum(NODE_WEIGHTS[:3])).ravel()
    j, i = np.searchsorted(edges, places)
    return _columns_of_faces(ne)[face, j, i]


def stencil(ne: int, points: Array, cubic: bool = False) -> tuple[IntArray, Array]:
    """Columns and weights, (4 or 16, point): bilinear, or the element's own polynomial."""
    face, places = _on_faces(ne, points)
    nodes = _node_places(ne)
    left = np.clip(np.searchsorted(nodes, places) - 1, 0, 3 * ne - 1)
    taken = np.add.outer(np.arange(4), left - left % 3) if cubic else np.stack([left, left + 1])
    weights = np.ones(taken.shape)
    for own, weight in enumerate(weights):
        for other in np.delete(nodes[taken], own, axis=0):
            weight *= (places - other) / (nodes[taken[own]] - other)
    columns = _columns_of_faces(ne)[face, taken[:, None, 0], taken[:, 1]]
    products = weights[:, None, 0] * weights[:, 1]
    return columns.reshape(-1, len(points)), products.reshape(-1, len(points))


def _on_faces(ne: int, points: Array, face: IntArray | None = None) -> tuple[IntArray, Array]:
    """Each point's face, and its two angles (2, point) across that, counted in elements."""
    each = np.arange(len(points))
    if face is None:
        axis = np.abs(points).argmax(axis=1)
        face = axis + 3 * (points[each, axis] < 0)
    outward, *across = (points[each, (face + turn) % 3] for turn in range(3))
    return face, (np.arctan(np.array(across) / np.abs(outward)) * (2.0 / np.pi) + 0.5) * ne


def _node_places(ne: int) -> Array:
    return np.append(np.add.outer(np.arange(ne), 0.5 * (NODES[:3] + 1.0)).ravel(), ne)


@functools.cache
def _columns_of_faces(ne: int) -> IntArray:
    """(face, 3 ne + 1, 3 ne + 1), in the directions of `_on_faces`."""
    positions, nodes = CubeGrid.with_elements(ne).geometry.positions, _node_places(ne)
    table = np.empty((6, len(nodes), len(nodes)), np.int64)
    for face in range(6):
        outward = positions[:, face % 3] * (1.0 if face < 3 else -1.0)
        columns = np.flatnonzero(outward > np.abs(positions).max(axis=1) - 1.0e-12)
        _, places = _on_faces(ne, positions[columns], np.full(len(columns), face))
        j, i = np.searchsorted(0.5 * (nodes[:-1] + nodes[1:]), places)
        table[face, j, i] = columns
    return table
