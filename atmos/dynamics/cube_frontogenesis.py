"""The frontogenesis function on the cubed sphere."""

import numpy as np

from atmos.core.planet import Planet
from atmos.grid.cube_grid import CubeGrid
from atmos.grid.cube_operators import Gradients
from atmos.grid.distribution import row_by_row
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.numerics.arrays import Array
from atmos.parallel.ranks import Ranks


class CubeFrontogenesis:
    """The wind is differenced along fixed axes, so that there is no term for the curvature."""

    def __init__(self, grid: CubeGrid, planet: Planet, ranks: Ranks) -> None:
        self._grid, self._planet = grid, planet
        self._gradients = Gradients(grid, ranks)
        self._east, self._north = (each[grid.rows].T[:, None] for each in grid.geometry.directions)

    def __call__(self, temperature: Array, u: Array, v: Array, pressure: Array) -> Array:
        """K2/m2/s, from fields (lev, col) in SI. All ranks call it together."""
        fields = np.stack([*(u * self._east + v * self._north), temperature, pressure])
        slopes = self._gradients(fields) / self._planet.radius
        rises = np.gradient(fields, axis=1)
        x, y = slopes[:, :4] - slopes[:, 4:] * (rises[:4] / rises[4])
        across_front = x[3] * self._east + y[3] * self._north
        first, second, third = across_front * (x[3] * x[:3] + y[3] * y[:3])
        exponent = 2.0 * self._planet.kappa
        factor = row_by_row(self._grid, lambda p: (REFERENCE_PRESSURE / p) ** exponent, pressure)
        return -(first + second + third) * factor
