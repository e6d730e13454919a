"""Truncates one field of a Gaussian grid, for inputs that come before any core."""

import numpy as np

from atmos.grid.gaussian import GaussianGrid
from atmos.numerics.arrays import Array


def truncated(values: Array, grid: GaussianGrid) -> Array:
    """(lat, lon), with only the spherical harmonics of the grid's truncation. The mean is kept."""
    waves, sines = np.fft.rfft(values), grid.sines
    kept, first = np.zeros_like(waves), np.full(grid.nlat, np.sqrt(0.5))
    for m in range(grid.truncation + 1):
        weighted, lower, legendre, ratio = waves[:, m] * grid.row_weights, 0.0 * first, first, 0.0
        for n in range(m + 1, grid.truncation + 2):
            kept[:, m] += legendre * (legendre * weighted).sum()
            before, ratio = ratio, np.sqrt((n * n - m * m) / (4 * n * n - 1))
            lower, legendre = legendre, (sines * legendre - before * lower) / ratio
        first = first * np.sqrt((1.0 - sines**2) * (2 * m + 3) / (2 * m + 2))
    return np.fft.irfft(kept, grid.nlon)
