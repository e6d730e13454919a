"""Interpolates columns from one set of pressures to another."""

import numpy as np

from atmos.numerics.arrays import Array


class PressureInterpolation:
    """Linear in log pressure; beyond the source's top and bottom, the nearest value holds.

    `source` is (lev, ...) with the top first, and `target` is (other lev, ...).
    """

    def __init__(self, source: Array, target: Array) -> None:
        self._above = np.zeros(target.shape, dtype=np.int64)
        for pressure in source[1:-1]:
            self._above += pressure <= target
        upper, lower = self._neighbours(source)
        self._share = np.clip(np.log(target / upper) / np.log(lower / upper), 0.0, 1.0)
        self._depth = np.maximum(target / source[-1], 1.0)

    def _neighbours(self, values: Array) -> tuple[Array, Array]:
        return (
            np.take_along_axis(values, self._above, axis=0),
            np.take_along_axis(values, self._above + 1, axis=0),
        )

    def __call__(self, values: Array) -> Array:
        upper, lower = self._neighbours(values)
        return upper + self._share * (lower - upper)

    def temperature(self, values: Array, lapse_exponent: float) -> Array:
        """The same, but below the source it goes as pressure to the power R lapse / g."""
        return self(values) * self._depth**lapse_exponent


def pressure_after_ascent(
    start: Array, ascent: Array, pressures: Array, scale: Array, lapse_exponent: float
) -> Array:
    """The hydrostatic pressure that is `ascent` (m2/s2, of either sign) above pressure `start`.

    `scale` is R Tv at `pressures`; both are (lev, ...), and the others are (...).
    """

    def log_fall(pressure: Array) -> Array:
        at_pressure = PressureInterpolation(pressures, pressure[None])
        return ascent / steps / at_pressure.temperature(scale, lapse_exponent)[0]

    steps = 8  # of the midpoint rule
    for _ in range(steps):
        start = start * np.exp(-log_fall(start * np.exp(-0.5 * log_fall(start))))
    return start
