"""The Eulerian core's step in spectral space (CAM5 description, sections 3.3.8 and 3.3.13-15)."""

from typing import Any

import numpy as np

from atmos.core.component import Setup
from atmos.dynamics.spectral.diffusion import Rates
from atmos.dynamics.spectral.options import reference_temperature
from atmos.dynamics.spectral.semi_implicit import LinearWaves, level_tables, mix
from atmos.dynamics.spectral.transform import Spectra, SpectralTransform, as_reals
from atmos.dynamics.spectral.transform_kernels import BLOCK
from atmos.numerics.arrays import Array, IntArray, Line, aligned_zeros, line, sheet
from atmos.numerics.jit import inline, kernel


class Leapfrog:
    """Two time levels: `now`, and `old`, which has been filtered.

    Before `advance`, fill `rates`, `outflow` (the divergence of the temperature's flux) and
    `energy` (whose Laplacian slows the divergence) with their values at the time of `now`.
    """

    def __init__(
        self, transform: SpectralTransform, setup: Setup, now: Spectra, rates: Spectra
    ) -> None:
        self._transform, nlev = transform, setup.levels.nlev
        self.old, self.now, self.rates = Spectra.zeros(transform, nlev), now, rates
        self.outflow, self.energy = transform.zeros(nlev), transform.zeros(nlev)
        self.reference_temperature = reference_temperature(setup)
        waves = self._waves = LinearWaves.about(
            self.reference_temperature, setup.levels, setup.planet
        )
        self._hydrostatic = level_tables(waves.hydrostatic)
        self._compression = level_tables(np.vstack([waves.conversion, waves.mass_shares]))
        degrees = np.arange(transform.grid.truncation + 2.0)
        self._squares = degrees * (degrees + 1) / setup.planet.radius**2
        self._half_span, self._solvers = 0.0, np.empty(0)
        self._scratch = aligned_zeros((setup.workers.count, 4, 2 * nlev + 2 * BLOCK))

    def advance(
        self, half_span: float, smoothing: float, diffusion: Rates, divergence_damping: float
    ) -> None:
        """Step from `old` by twice `half_span` seconds. The dampings are rates in 1/s."""
        transform = self._transform
        if half_span != self._half_span:
            self._half_span = half_span
            self._solvers = level_tables(self._waves.solvers(half_span**2 * self._squares))
        momentum, heat = (1.0 / (1.0 + 2.0 * half_span * rates) for rates in diffusion)
        kept = [momentum, momentum / (1.0 + 2.0 * half_span * divergence_damping), heat]
        shared: tuple[Any, ...] = (
            *(half_span, smoothing, self._waves.pressure_force, transform.degree, self._squares),
            *(np.repeat(kept, 2, axis=2), self._hydrostatic, self._solvers, self._compression),
            *(tuple(map(as_reals, each)) for each in (self.old, self.now, self.rates)),
            *(as_reals(self.outflow), as_reals(self.energy)),
        )
        if transform.size:
            transform.workers.over_range(
                transform.size,
                lambda i, start, stop: _advance(start, stop, self._scratch[i], *shared),
            )


@inline
def _shift_levels(old: Line, now: Line, i: int, new: float, smoothing: float) -> None:
    """Robert and Asselin's filter, equation 3.241."""
    middle = now[i]
    old[i] = middle + smoothing * ((old[i] - middle) + (new - middle))
    now[i] = new


@kernel
def _advance(
    start: int,
    stop: int,
    scratch: Array,
    h: float,
    smoothing: float,
    pressure_force: float,
    degrees: IntArray,
    squares: Array,
    kept: Array,
    hydrostatic: Array,
    solvers: Array,
    compression: Array,
    olds: tuple[Array, ...],
    nows: tuple[Array, ...],
    rates: tuple[Array, ...],
    outflows: Array,
    energies: Array,
) -> None:
    """Advance some coefficients of the `Spectra`, (coefficient, 2 lev), over the span 2 `h`.

    The unknowns are the excesses of the mean of the old and the new value over the present one.
    The linear terms act on them, which makes those terms implicit. `kept` (variable, degree, 2 lev)
    is the share that diffusion leaves.
    """
    width = energies.shape[1]
    nlev, spare = width // 2, line(scratch, (3, 0))
    warming, first, second = line(scratch, (0, 0)), line(scratch, (1, 0)), line(scratch, (2, 0))
    for c in range(start, stop):
        n, at = degrees[c], (c, 0)
        old, now, rate = line(olds[2], at), line(nows[2], at), line(rates[2], at)
        outflow, energy, square = line(outflows, at), line(energies, at), squares[n]
        for i in range(width):
            warming[i] = (old[i] - now[i]) + h * (rate[i] - outflow[i])
        old, now, rate = line(olds[3], at), line(nows[3], at), line(rates[3], at)
        for i in range(2):
            warming[width + i] = (old[i] - now[i]) + h * rate[i]
        mix(sheet(hydrostatic, (0, 0, 0), 1), warming, nlev, first, nlev, spare)
        real, imaginary = pressure_force * warming[width], pressure_force * warming[width + 1]
        for i in range(0, width, 2):
            first[i] += real
            first[i + 1] += imaginary
        old, now, rate = line(olds[1], at), line(nows[1], at), line(rates[1], at)
        for i in range(width):
            first[i] = (old[i] - now[i]) + h * (rate[i] + square * (energy[i] + first[i]))
        mix(sheet(solvers, (n, 0, 0), 1), first, nlev, second, nlev, spare)
        mix(sheet(compression, (0, 0, 0), 1), second, nlev, first, nlev + 1, spare)
        for i in range(width + 2):
            warming[i] -= h * first[i]
        old, now, rate = line(olds[0], at), line(nows[0], at), line(rates[0], at)
        for i in range(width):
            first[i] = (old[i] - now[i]) + h * rate[i]
        for variable in range(3):
            excess = first if variable == 0 else second if variable == 1 else warming
            old, now = line(olds[variable], at), line(nows[variable], at)
            share = line(kept, (variable, n, 0))
            for i in range(width):
                new = share[i] * (now[i] + (2.0 * excess[i] - (old[i] - now[i])))
                _shift_levels(old, now, i, new, smoothing)
        old, now = line(olds[3], at), line(nows[3], at)
        for i in range(2):
            new = now[i] + (2.0 * warming[width + i] - (old[i] - now[i]))
            _shift_levels(old, now, i, new, smoothing)
