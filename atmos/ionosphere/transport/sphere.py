"""Differences and means between the cells of a whole latitude-longitude grid.

Arrays are (..., lat, lon) on a sphere of unit radius. A pair is of eastward and northward parts.
On faces they are those of each cell's eastern and northern one, and the second lacks the last row.
"""

import numpy as np

from atmos.grid.horizontal import LatLonGrid
from atmos.numerics.arrays import Array

Pair = tuple[Array, Array]
_LEAST_WIDTH = 0.7  # of a zonal difference, over the grid's finest spacing at the equator


class Sphere:
    """Near the poles, zonal differences span several cells, so that none is very short."""

    def __init__(self, grid: LatLonGrid) -> None:
        self._dlat, dlon = np.pi / (grid.nlat - 1), 2.0 * np.pi / grid.nlon
        self.finest = min(self._dlat, dlon)
        widths = dlon * np.cos(np.radians(grid.lat))
        widths[[0, -1]] = np.inf
        self._reaches = np.ceil(0.5 * (_LEAST_WIDTH * self.finest / widths - 1.0)).astype(int)
        self._per_width = 1.0 / widths[:, None]
        self.spacings = (np.minimum(widths * (2 * self._reaches + 1), np.pi)[:, None], self._dlat)
        """Of the differences."""
        self.spacings[0][[0, -1]] = self._dlat
        self.areas = dlon * grid.row_weights[:, None]
        self._sides = (self._dlat, dlon * np.cos(np.radians(grid.lat_edges[1:-1]))[:, None])
        self._wave = (np.cos(np.radians(grid.lon)), np.sin(np.radians(grid.lon)))

    def differences(self, values: Array) -> Pair:
        """Across the faces."""
        return np.roll(values, -1, axis=-1) - values, np.diff(values, axis=-2)

    def on_faces(self, east: Array, north: Array) -> Pair:
        means = east + np.roll(east, -1, axis=-1), north[..., 1:, :] + north[..., :-1, :]
        for mean in means:
            mean *= 0.5
        return means

    def gradient(self, differences: Pair) -> Pair:
        """On the faces."""
        return self.widen(differences[0] * self._per_width), differences[1] / self._dlat

    def at_centres(self, faces: Pair) -> Pair:
        """A pole's vector is the first harmonic of the northward parts around it."""
        east = faces[0] + np.roll(faces[0], 1, axis=-1)
        north = np.zeros_like(east)
        np.add(faces[1][..., 1:, :], faces[1][..., :-1, :], out=north[..., 1:-1, :])
        east *= 0.5
        north *= 0.5
        cosine, sine = self._wave
        for pole, sign in ((0, 1.0), (-1, -1.0)):
            around = faces[1][..., pole, :]
            a, b = (2.0 * (around * wave).mean(axis=-1, keepdims=True) for wave in self._wave)
            north[..., pole, :] = a * cosine + b * sine
            east[..., pole, :] = sign * (b * cosine - a * sine)
        return east, north

    def through_faces(self, faces: Pair) -> Pair:
        """A vector times the lengths of the faces."""
        return faces[0] * self._sides[0], faces[1] * self._sides[1]

    def widen(self, values: Array) -> Array:
        """In place: running means over as many cells as a zonal difference spans."""
        for j in np.flatnonzero(self._reaches):
            reach, row = self._reaches[j], values[..., j, :]
            sums = np.concatenate([row[..., -reach - 1 :], row, row[..., :reach]], -1).cumsum(-1)
            row[...] = (sums[..., 2 * reach + 1 :] - sums[..., : -2 * reach - 1]) / (2 * reach + 1)
        return values
