"""Brings a field that holds for one kind of surface to the model's columns."""

import numpy as np

from atmos.grid.distribution import as_slice
from atmos.grid.horizontal import Grid
from atmos.grid.regrid import Mesh, at_point, average_poles, means_on_grid, with_rings
from atmos.grid.scattered import Scattered
from atmos.inputs.gridded import Gridded
from atmos.numerics.arrays import Array

_LEAST_WEIGHT = 1.0e-9  # gives a plain mean where a cell holds none of that surface


def on_columns(field: Gridded, grid: Grid, weights: Array | None = None) -> Array:
    """(..., col): means over the share `weights` (lat, lon) of each of the field's cells.

    The single column takes the value at its point. A grid that is finer than the field's takes
    no weights, since its cells lie within the field's.
    """
    values, source = field.values, field.mesh
    if grid.is_column:
        lat, lon = np.degrees([grid.column_lat[0], grid.column_lon[0]])
        if weights is None:
            return at_point(values, source, lat, lon)[..., None]
        weights = weights + _LEAST_WEIGHT
        weighted, total = (at_point(each, source, lat, lon) for each in (values * weights, weights))
        return (weighted / total)[..., None]
    target = Mesh.centres(grid)
    if not (source.has_rings or source.matches(target)):
        weights = None if weights is None else source.on_rings(weights)[0]
        values, source = source.on_rings(values)
    rings = with_rings(grid)
    if source.matches(target) or (rings.nlat > len(source.lat) and rings.nlon > len(source.lon)):
        means = means_on_grid(values, source, grid)
    else:
        weights = np.ones(values.shape[-2:]) if weights is None else weights + _LEAST_WEIGHT
        means = _integrals(values * weights, source, grid) / _integrals(weights, source, grid)
    return means[..., as_slice(grid.rows), :].reshape(*means.shape[:-2], -1)


def _integrals(values: Array, source: Mesh, grid: Grid) -> Array:
    """Over each cell of `grid`, of values that are uniform within the cells of `source`."""
    target = Mesh.centres(grid)
    if isinstance(target, Scattered):
        return target.integrals(values, source)
    rows = _between(values, source.sine_edges(), target.sine_edges(), -2)
    around = source.lon_edges()[:-1] + 360.0 * np.arange(-2, 2)[:, None]
    cells = _between(rows, around.ravel(), target.lon_edges(), -1)
    if grid.has_poles:
        average_poles(cells)
    return cells


def _between(values: Array, edges: Array, wanted: Array, axis: int) -> Array:
    cuts = np.union1d(wanted, edges[(edges > wanted[0]) & (edges < wanted[-1])])
    cells = (np.searchsorted(edges, cuts[:-1], "right") - 1) % values.shape[axis]
    pieces = values.take(cells, axis) * np.diff(cuts).reshape(-1, *[1] * (-1 - axis))
    return np.add.reduceat(pieces, np.searchsorted(cuts, wanted[:-1]), axis)
