"""CAM's `pertlim`: random noise in the initial temperature."""

import numpy as np

from atmos.core.state import State
from atmos.numerics.arrays import Array, IntArray
from atmos.numerics.random import uniform


def uniform_noise(columns: IntArray, level: int) -> Array:
    """Numbers in [-1, 1) that depend on nothing but the global column and the level."""
    counters = columns.astype(np.uint64) + np.uint64((level << 32) + 1)
    return 2.0 * uniform(np.uint64(0), counters) - 1.0


def perturb_temperature(state: State, limit: float) -> None:
    """Multiply T by 1 + r, with r uniform within plus and minus `limit`."""
    grid = state.grid
    columns = grid.column_numbers.reshape(-1, grid.nlon).copy()
    poles = grid.has_poles & np.isin(grid.rows, (0, grid.nlat - 1))
    columns[poles] = columns[poles, :1]  # a pole is one cell
    for level, temperature in enumerate(state["T"]):
        temperature *= 1.0 + limit * uniform_noise(columns.ravel(), level)
