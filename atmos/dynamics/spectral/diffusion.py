"""Horizontal diffusion, and the Courant-number limiter (CAM5 description, section 3.3.14)."""

from typing import NamedTuple

import numpy as np

from atmos.core.component import Setup
from atmos.core.planet import SECONDS_PER_DAY
from atmos.dynamics.spectral.options import gaussian_grid
from atmos.numerics.arrays import Array

_LIMITED = 1000.0
"""The factor on the diffusion of waves that the wind carries more than a radian in a step."""


class Rates(NamedTuple):
    """Of decay, in 1/s, (degree, lev)."""

    momentum: Array
    heat: Array


class Damping(NamedTuple):
    """What a core's settings ask for."""

    order: int
    coefficient: float
    """In metres to that order per second."""
    top_layers: int
    """They have del-2 diffusion instead."""
    del2_coefficient: float
    limited_layers: int
    divergence_days: float


class Diffusion:
    """Del-2 in the top layers and a higher order below. Solid rotation is not damped."""

    def __init__(self, setup: Setup, damping: Damping) -> None:
        self._setup, self._damping = setup, damping
        layers = np.arange(setup.levels.nlev)
        on_top = layers < damping.top_layers
        self.power = damping.order // 2
        self.high_order = np.where(on_top, 0.0, damping.coefficient)
        """(lev): the coefficient of minus the Laplacian to the `power`."""
        second_order = on_top * damping.del2_coefficient * 2.0 ** np.maximum(2 - layers, 0)
        self._degrees = np.arange(gaussian_grid(setup).truncation + 2.0)[:, None]
        squares = self._degrees * (self._degrees + 1) / setup.planet.radius**2
        self.operator = np.prod([squares[:, 0]] * self.power, axis=0)
        """(degree): minus the Laplacian, to the `power`."""
        heat = second_order * squares + self.high_order * self.operator[:, None]
        self._usual = Rates(np.maximum(heat - heat[1], 0.0), heat)
        self.cutoffs = np.full(setup.levels.nlev, self._degrees.max())
        """(lev): the degrees above which the limiter acts."""

    def limit(self, u: Array, v: Array, seconds: float) -> None:
        """Set the `cutoffs` for these winds (lev, col) and this step. It is collective."""
        setup, count = self._setup, self._damping.limited_layers
        self.cutoffs[:] = self._degrees.max()
        if count:
            squares = np.max(u[:count] * u[:count] + v[:count] * v[:count], axis=1)
            fastest = np.sqrt(np.max(setup.ranks.from_all(squares), axis=0))
            highest = setup.planet.radius / np.maximum(seconds * fastest, 1e-30)
            self.cutoffs[:count] = np.minimum(highest, self.cutoffs[:count])

    @property
    def rates(self) -> Rates:
        factors = np.where(self._degrees > self.cutoffs, _LIMITED, 1.0)
        return Rates(*(factors * usual for usual in self._usual))

    def divergence_rate(self, elapsed: float, seconds: float) -> float:
        """In 1/s, for steps of so many `seconds`, some time after the start (equation 3.303)."""
        fading = self._damping.divergence_days * SECONDS_PER_DAY
        return (1.0 - elapsed / fading) / seconds if elapsed < fading else 0.0
