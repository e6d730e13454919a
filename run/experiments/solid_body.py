"""A Gaussian hill carried once round the sphere, over both poles (Williamson et al. 1992)."""

from collections.abc import Iterator

import numpy as np

from atmos.core.planet import PLANET_SETTINGS, Planet
from atmos.core.settings import Settings
from atmos.dynamics.fv.fluxes import PPM
from atmos.dynamics.fv.geometry import parallels_table
from atmos.dynamics.fv.layout import GHOST_COLUMNS, GHOST_ROWS, Band, padded_zeros
from atmos.dynamics.fv.tracers import count_cycles, transport_tracers
from atmos.grid.horizontal import LatLonGrid, grid_from_name
from atmos.numerics.arrays import Array
from run.figures import Figure


def gaussian_hill(grid: LatLonGrid) -> Array:
    """(col): exp(-5 chord^2) about 0 N, 270 E."""
    return np.exp(-10.0 * (1.0 + np.cos(grid.column_lat) * np.sin(grid.column_lon)))


def rotate(
    grid: LatLonGrid, values: Array, steps: int, turns: float = 1.0, order: int = PPM
) -> Array:
    """Carry `values` (col) about the axis through 0 N, 0 E, with the model's tracer transport."""
    parallels = parallels_table(grid, Planet.from_settings(Settings.from_defaults(PLANET_SETTINGS)))
    # Fluxes are differences of a stream function at corners, and so have no divergence.
    dlat, dlon = np.pi / (grid.nlat - 1), 2 * np.pi / grid.nlon
    angle = 2 * np.pi * turns / steps
    stream = np.outer(np.cos(np.radians(grid.lat_edges)), np.cos(np.radians(grid.lon_edges)))
    stream *= angle / (dlat * dlon)
    fluxes = padded_zeros((4, 1), grid.nlat, grid.nlon)
    cx, cy, zonal, meridional = fluxes[:, 0, GHOST_ROWS:-GHOST_ROWS, GHOST_COLUMNS:]
    nlon = grid.nlon
    zonal[1:-1, : nlon + 1] = -np.diff(stream, axis=0)[1:-1] * parallels["per_area"][1:-1, None]
    meridional[1:, :nlon] = np.diff(stream, axis=1)[1:-1]
    cx[:], cy[:] = zonal, meridional * parallels["per_cos_edge"][:, None]

    band, cycles = Band.of(grid), np.ones(1, dtype=np.int64)
    count_cycles(0, 1, fluxes, cycles, band)
    thickness, scratch = (
        padded_zeros((1,), grid.nlat, nlon) + 1.0,
        padded_zeros((8,), grid.nlat, nlon),
    )
    result, no_borders = values.reshape(1, 1, -1).copy(), np.zeros((2, 1, 1, 0))
    for _ in range(steps):
        arrays = (result, no_borders, thickness, fluxes.copy(), parallels, band, scratch)
        for cycle in range(cycles[0]):
            transport_tracers(0, 1, order, cycle, cycles, *arrays)
    return result[0, 0]


def l2_error(grid: LatLonGrid, values: Array, exact: Array) -> float:
    return np.sqrt(((values - exact) ** 2 @ grid.column_weights) / (exact**2 @ grid.column_weights))


def measure(grids: tuple[str, ...] = ("46x72", "91x144", "181x288")) -> Iterator[Figure]:
    """The meridional Courant number is 0.5; the zonal one reaches 23 on the finest grid."""
    coarser = None
    for name in grids:
        grid = grid_from_name(name)
        hill = gaussian_hill(grid)
        after = rotate(grid, hill, steps=4 * (grid.nlat - 1))
        error = l2_error(grid, after, hill)
        yield Figure(f"{name}: l2 error", error)
        if coarser:
            yield Figure(f"{name}: order of convergence", np.log2(coarser / error), low=1.7)
        overshoot = max(after.max() - hill.max(), hill.min() - after.min(), 0.0)
        yield Figure(f"{name}: largest new extreme, as a share of the hill", overshoot, high=1e-6)
        coarser = error
