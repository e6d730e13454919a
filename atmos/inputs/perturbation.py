"""CAM's `pertlim`: random noise in the initial temperature."""

import numpy as np

from atmos.core.state import State
from atmos.numerics.arrays import Array, IntArray


def uniform_noise(columns: IntArray, level: int) -> Array:
    """Numbers in [-1, 1) that depend on nothing but the global column and the level.

    Each is the output of SplitMix64 (Steele et al. 2014) for the counter (level, column).
    """
    bits = (columns.astype(np.uint64) + np.uint64((level << 32) + 1)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    bits ^= bits >> np.uint64(31)
    return (bits >> np.uint64(11)) * 2.0**-52 - 1.0


def perturb_temperature(state: State, limit: float) -> None:
    """Multiply T by 1 + r, with r uniform within plus and minus `limit`."""
    grid = state.grid
    columns = grid.column_numbers.reshape(-1, grid.nlon).copy()
    poles = np.isin(grid.rows, (0, grid.nlat - 1))
    columns[poles] = columns[poles, :1]  # a pole is one cell
    for level, temperature in enumerate(state["T"]):
        temperature *= 1.0 + limit * uniform_noise(columns.ravel(), level)
