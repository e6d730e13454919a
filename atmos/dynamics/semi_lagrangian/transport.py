"""Shape-preserving semi-Lagrangian transport of tracers (CAM5 description, section 3.3.18).

It does not conserve mass by itself. A core's step goes:

    masses = fixer.measure(before, thickness, dry_thickness)
    transport.advect(before, state.mixing_ratios, Wind(u, v, eta_dot), seconds)
    state["PS"][:] = ...
    factor = fixer.restore(masses, before)
"""

import math

from atmos.core.component import Setup
from atmos.dynamics.semi_lagrangian.departures import Departures, Wind
from atmos.dynamics.semi_lagrangian.extended import ExtendedFields, extended_shape
from atmos.dynamics.semi_lagrangian.interpolation import Interpolator
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel


def transport_bytes(setup: Setup) -> int:
    """The memory of a `Transport`, if trajectories reach no more than a few rows."""
    fields, _, nlev, width = extended_shape(setup)
    cells = setup.levels.nlev * setup.grid.ncol
    return 8 * (math.prod((fields, len(setup.grid.rows) + 12, nlev, width)) + 5 * cells)


class Transport:
    """For a band of a Gaussian grid's latitudes on each rank. Its methods are collective."""

    def __init__(self, setup: Setup) -> None:
        extended = ExtendedFields(setup)
        self._setup = setup
        self.departures = Departures(setup, extended)
        self.interpolator = Interpolator(setup, extended)

    def advect(
        self, before: Array, after: Array, wind: Wind, seconds: float, iterations: int = 1
    ) -> None:
        """Move tracers (tracer, lev, col) for `seconds`, with the `wind` of the middle time.

        One iteration makes the trajectories second-order. `after` may be `before`.
        """
        self.departures.find(wind, wind, seconds, iterations)
        self.interpolator.scalars(self.departures, before, after, monotonic=True)

    def set_eta_dot(self, mass_flux: Array, thickness: Array, eta_dot: Array) -> None:
        """`eta_dot` (lev, col) from the downward flux (lev + 1, col; Pa/s) between layers (Pa)."""
        levels = self._setup.levels
        self._setup.workers.run_on_columns(
            eta_dot.shape[1], _eta_dot, levels.hyai + levels.hybi, mass_flux, thickness, eta_dot
        )


@kernel
def _eta_dot(
    start: int, stop: int, interfaces: Array, mass_flux: Array, thickness: Array, eta_dot: Array
) -> None:
    for k in range(len(thickness)):
        above, below = line(mass_flux, (k, start)), line(mass_flux, (k + 1, start))
        layer, rate = line(thickness, (k, start)), line(eta_dot, (k, start))
        half_depth = 0.5 * (interfaces[k + 1] - interfaces[k])
        for i in range(stop - start):
            rate[i] = (above[i] + below[i]) * half_depth / layer[i]
