"""Metric terms of the latitude-longitude grid, as tables that kernels take whole."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from atmos.core.planet import Planet
from atmos.grid.horizontal import Grid

Table = NDArray[Any]
"""One record for each latitude, longitude or layer: `parallels[j].cos_edge`."""


def table(**columns: Any) -> Table:
    """Build a table from equally long columns, and from numbers that every record shares."""
    arrays = np.broadcast_arrays(*columns.values())
    kinds = [(name, array.dtype) for name, array in zip(columns, arrays, strict=True)]
    # numba is slow to recognise subclasses of ndarray as arguments.
    return np.asarray(np.rec.fromarrays(arrays, dtype=np.dtype(kinds)))


def parallels_table(grid: Grid, planet: Planet) -> Table:
    """For each row, in SI units. An "edge" is the row's southern one, and row 0 has none.

    `cos_centre` is the cell's mean cosine, but zero at the poles. `per_area` is one over the mean
    cosine, a polar cap counting as a row of sectors. `per_dx`, `per_dx_edge` and `per_dy` are one
    over the grid lengths.
    """
    dlat, dlon = np.pi / (grid.nlat - 1), 2 * np.pi / grid.nlon
    edges = np.radians(grid.lat_edges)
    area = grid.row_weights / dlat
    inner = np.ones(grid.nlat)
    inner[[0, -1]] = 0.0
    cos_edge = np.concatenate([[0.0], np.cos(edges[1:-1])])
    per_cos_edge = np.concatenate([[0.0], 1.0 / cos_edge[1:]])
    return table(
        cos_centre=inner * area,
        cos_edge=cos_edge,
        per_area=1.0 / area,
        per_cos_edge=per_cos_edge,
        per_dx=inner / (planet.radius * dlon * area),
        per_dx_edge=per_cos_edge / (planet.radius * dlon),
        per_dy=1.0 / (planet.radius * dlat),
        coriolis=planet.rotation_rate * (np.sin(edges[:-1]) + np.sin(edges[1:])),
        coriolis_edge=2 * planet.rotation_rate * np.sin(edges[:-1]),
    )


def meridians_table(grid: Grid) -> Table:
    """The sine and cosine of each cell's longitude, and of its western edge."""
    centres, edges = np.radians(grid.lon), np.radians(grid.lon_edges[:-1])
    return table(
        sin=np.sin(centres), cos=np.cos(centres), sin_edge=np.sin(edges), cos_edge=np.cos(edges)
    )
