"""Takes the false divergence out of a drift that is known only at the cells' centres.

The field E of a potential has no curl, so B_z v - v_z B, for v = E x B / B^2, has no divergence
along a layer. Where the grid cannot resolve the reversal of polar convection, its means on the
faces do have one, and ions would pile up at the centres of the vortices. A potential flow
cancels it. That leaves the true compression, as plasma drifts into a stronger field.
"""

import numpy as np

from atmos.grid.horizontal import LatLonGrid
from atmos.ionosphere.transport.sphere import Pair, Sphere
from atmos.numerics.arrays import Array

_FROM_SINE, _FULL_SINE = 0.7, 0.85  # of the dip; at lower latitudes the drift is smooth


class FrozenFlux:
    """Solves Poisson's equation on the sphere, by zonal waves and elimination along meridians."""

    def __init__(self, grid: LatLonGrid, sphere: Sphere) -> None:
        self._sphere, (dlat, dlon) = sphere, np.radians([grid.lat[1] - grid.lat[0], grid.lon[1]])
        self._zonal = dlat / (dlon * np.cos(np.radians(grid.lat)))[:, None]
        self._zonal[[0, -1]] = 0.0
        self._links = np.r_[0.0, np.cos(np.radians(grid.lat_edges[1:-1])) * dlon / dlat, 0.0]
        waves = (2.0 * np.sin(0.5 * dlon * np.arange(grid.nlon // 2 + 1))) ** 2
        diagonal = (self._links[:-1] + self._links[1:])[:, None] + self._zonal * waves
        diagonal[0] = diagonal[-1, 1:] = np.inf  # a cap has no waves, and the southern one is zero
        self._pivots = np.zeros_like(diagonal)
        for j in range(1, grid.nlat):
            self._pivots[j] = 1.0 / (diagonal[j] - self._links[j] ** 2 * self._pivots[j - 1])

    def correction(self, drift: tuple[Array, Array, Array], field: Array) -> Pair:
        """To add to the drift (lev, lat, lon) on the faces, times their lengths on a unit sphere.

        `field` is B to the east, north and up: (3, lat, lon).
        """
        sphere, strength = self._sphere, np.sqrt(sum(field * field))
        frozen = (field[2] * drift[n] - field[n] * drift[2] for n in (0, 1))
        east, north = sphere.through_faces(sphere.on_faces(*frozen))
        outflow = east - np.roll(east, 1, axis=-1)
        outflow[:, [0, -1]] = 0.0
        outflow[:, :-1] += north
        outflow[:, 1:] -= north
        sine = abs(field[2]) / strength
        share = np.clip((sine - _FROM_SINE) / (_FULL_SINE - _FROM_SINE), 0.0, 1.0)
        outflow *= share * np.sign(field[2]) / (strength * np.maximum(sine, _FROM_SINE))
        east, north = sphere.differences(self._potential(outflow))
        return east * self._zonal, north * self._links[1:-1, None]

    def _potential(self, outflow: Array) -> Array:
        """Whose gradient brings as much into each cell, less the global mean."""
        waves, areas = np.fft.rfft(outflow), self._sphere.areas[:, 0]
        waves[..., 0] -= waves[..., 0].sum(axis=1, keepdims=True) * (areas / areas.sum())
        waves[:, 0] = 0.0
        for j in range(1, len(areas)):
            waves[:, j] = (waves[:, j] + self._links[j] * waves[:, j - 1]) * self._pivots[j]
        for j in range(len(areas) - 2, 0, -1):
            waves[:, j] += self._links[j + 1] * self._pivots[j] * waves[:, j + 1]
        return np.fft.irfft(waves, outflow.shape[-1])
