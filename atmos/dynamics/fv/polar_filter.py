"""The Fourier filter that slows short zonal gravity waves near the poles."""

import numpy as np

from atmos.dynamics.fv.layout import GHOST_COLUMNS, GHOST_ROWS, fill, spare_sheet
from atmos.grid.horizontal import Grid
from atmos.numerics.arrays import Array, line, row
from atmos.numerics.fourier import transform_rows
from atmos.numerics.row_jit import inline, routine

CENTRES, EDGES = 0, 1
_ABREAST = 4  # the FFT takes so many rows at once, and any that are left over slowly


def critical_cosine(grid: Grid) -> float:
    """The cosine of the latitude where filtering begins: where cells are square, or 36 degrees."""
    return min(0.81, grid.nlon / (2 * (grid.nlat - 1)))


def filter_response(grid: Grid) -> Array:
    """(CENTRES or EDGES, nlat, nlon): the factor for each coefficient, in FFTPACK's order.

    Wavenumber k keeps min(1, cos(lat) / (cos(critical) sin(k dlon / 2)))^2 of its amplitude.
    """
    cosines = np.cos(np.radians([grid.lat, grid.lat_edges[:-1]]))
    wavenumbers = (np.arange(1, grid.nlon) + 1) // 2
    sines = critical_cosine(grid) * np.sin(wavenumbers * np.pi / grid.nlon)
    response = np.ones((2, grid.nlat, grid.nlon))
    response[..., 1:] = np.minimum(1.0, cosines[..., None] / sines) ** 2
    return response


@inline
def is_filtered(response: Array) -> bool:
    return response[-1] < 1.0


@routine
def filter_section(scratch: Array, n: int, nlev: int, response: Array) -> None:
    """Filter every level of the section `spare_sheet(scratch, n)`, but not its ghost cells."""
    if not is_filtered(response):
        return
    nlon, values = len(response), spare_sheet(scratch, n)
    nrows = -(-nlev // _ABREAST) * _ABREAST
    for k in range(nlev, nrows):
        fill(row(values, k), 0.0, nlon)
    circles = scratch[n, GHOST_ROWS : GHOST_ROWS + nrows, GHOST_COLUMNS : GHOST_COLUMNS + nlon]
    transform_rows(circles, True)
    factors, scale = line(response, (0,)), 1.0 / nlon
    for k in range(nlev):
        spectrum = row(values, k)
        for i in range(nlon):
            spectrum[i] *= scale * factors[i]
    transform_rows(circles, False)
