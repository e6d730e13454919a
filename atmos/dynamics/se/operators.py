"""The compatible operators within an element (CAM5 description, sections 3.2.4 to 3.2.6, 3.2.12).

Vectors are pairs of eastward and northward components. Each operator returns *amounts*: its value
at a node times the node's area. Amounts summed over the elements that share a column, and divided
by the column's area, are the projection onto continuous fields.

`metric` is the element's row of `metric_table`. A weak form is minus the transpose of a strong one.
"""

import numpy as np

from atmos.grid.cubed_sphere import NODE_WEIGHTS, NODES, CubedSphere
from atmos.numerics.arrays import Array, Line
from atmos.numerics.jit import inline
from atmos.numerics.tiles import TILE_NODES, Tile, by_node, linear_map

_I_EAST, _I_NORTH, _J_EAST, _J_NORTH, AREA, PER_AREA = range(0, 6 * TILE_NODES, TILE_NODES)


def _weighted_derivative() -> Array:
    """(4, 4). Node i's weight times the slope there of the cubic that is 1 at node m."""
    legendre = 2.5 * NODES**3 - 1.5 * NODES
    slopes = np.outer(NODE_WEIGHTS * legendre, 1.0 / legendre)
    slopes /= np.subtract.outer(NODES, NODES) + np.eye(4)
    # Summation by parts, to the bit: with its transpose, it leaves only the two ends.
    return 0.5 * (slopes - slopes.T + np.diag([-1.0, 0.0, 0.0, 1.0]))


_ALONG_I = np.kron(np.diag(NODE_WEIGHTS), _weighted_derivative())
_ALONG_J = np.kron(_weighted_derivative(), np.diag(NODE_WEIGHTS))
_along_i, _along_j = linear_map(_ALONG_I), linear_map(_ALONG_J)
_weak_along_i, _weak_along_j = linear_map(-_ALONG_I.T), linear_map(-_ALONG_J.T)


def metric_table(sphere: CubedSphere, elements: range, radius: float) -> Array:
    """(element, 6 x 16). The components of the two tangents in m, and the nodes' areas in m2."""
    columns, tangents = sphere.element_columns[elements], radius * sphere.tangents[elements]
    parts = [
        (tangents[..., axis, :] * direction[columns]).sum(axis=-1)
        for axis in (0, 1)
        for direction in sphere.directions
    ]
    areas = radius**2 * sphere.node_areas[elements]
    return np.stack([*parts, areas, 1.0 / areas], axis=1).reshape(len(elements), -1)


@inline
def _from_slopes(along_i: Tile, along_j: Tile, metric: Line) -> tuple[Tile, Tile]:
    return (
        by_node(metric, _J_NORTH) * along_i - by_node(metric, _I_NORTH) * along_j,
        by_node(metric, _I_EAST) * along_j - by_node(metric, _J_EAST) * along_i,
    )


@inline
def _across(u: Tile, v: Tile, metric: Line) -> tuple[Tile, Tile]:
    """The flows across lines of constant i and j: J times the contravariant components."""
    return (
        by_node(metric, _J_NORTH) * u - by_node(metric, _J_EAST) * v,
        by_node(metric, _I_EAST) * v - by_node(metric, _I_NORTH) * u,
    )


@inline
def gradient(field: Tile, metric: Line) -> tuple[Tile, Tile]:
    return _from_slopes(_along_i(field), _along_j(field), metric)


@inline
def weak_gradient(field: Tile, metric: Line) -> tuple[Tile, Tile]:
    return _from_slopes(_weak_along_i(field), _weak_along_j(field), metric)


@inline
def divergence(u: Tile, v: Tile, metric: Line) -> Tile:
    across_i, across_j = _across(u, v, metric)
    return _along_i(across_i) + _along_j(across_j)


@inline
def curl(u: Tile, v: Tile, metric: Line) -> Tile:
    with_i = by_node(metric, _I_EAST) * u + by_node(metric, _I_NORTH) * v
    with_j = by_node(metric, _J_EAST) * u + by_node(metric, _J_NORTH) * v
    return _along_i(with_j) - _along_j(with_i)


@inline
def diffusion(field: Tile, coefficient: Tile, metric: Line) -> Tile:
    """The weak divergence of `coefficient` times the gradient. With 1 it is the Laplacian."""
    east, north = gradient(field, metric)
    across_i, across_j = _across(east, north, metric)
    scale = coefficient * by_node(metric, PER_AREA)
    return _weak_along_i(scale * across_i) + _weak_along_j(scale * across_j)


@inline
def vector_diffusion(
    u: Tile, v: Tile, of_divergence: float, of_curl: float, metric: Line
) -> tuple[Tile, Tile]:
    """The weak grad div - curl curl (equation 3.122), with a coefficient for each of the two."""
    per_area = by_node(metric, PER_AREA)
    east, north = weak_gradient(of_divergence * per_area * divergence(u, v, metric), metric)
    spin_east, spin_north = weak_gradient(of_curl * per_area * curl(u, v, metric), metric)
    return east - spin_north, north + spin_east
