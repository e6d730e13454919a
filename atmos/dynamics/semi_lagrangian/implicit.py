"""The implicit part of a step: gravity waves and the Coriolis force (CAM5 description, 3.4.10).

The Coriolis force couples each degree of the vorticity to the neighbouring degrees of the
divergence. In a vertical mode, each zonal wavenumber so gives two tridiagonal systems, whose
unknowns alternate between the two variables.
"""

import numpy as np

from atmos.core.component import Setup
from atmos.dynamics.spectral.harmonics import coupling
from atmos.dynamics.spectral.semi_implicit import LevelMatrix, LinearWaves
from atmos.dynamics.spectral.transform import Spectra, SpectralTransform, Spectrum, as_reals
from atmos.numerics.arrays import Array
from atmos.numerics.jit import kernel

_TURNING, _FROM_LOWER, _FROM_HIGHER, _STIFFNESS = range(4)


class ImplicitSolver:
    """Solves X - `seconds` L(X) = known, where L is the Coriolis force and the `waves`."""

    def __init__(
        self, transform: SpectralTransform, setup: Setup, waves: LinearWaves, seconds: float
    ) -> None:
        self._seconds, self._pressure_force = seconds, waves.pressure_force
        self._squared_speeds, from_modes, to_modes = waves.modes()
        self._from_modes, self._to_modes, self._hydrostatic, self._conversion, self._outflow = (
            LevelMatrix(transform, matrix)
            for matrix in (
                *(from_modes, to_modes, waves.hydrostatic),
                *(seconds * waves.conversion, seconds * waves.mass_shares[None]),
            )
        )
        n, m, truncation = transform.degree, transform.order, transform.grid.truncation
        spin = 2.0 * setup.planet.rotation_rate * seconds * ((n > 0) & (n <= truncation))
        self._table = np.array(
            [
                spin * m / np.maximum(n * (n + 1), 1),
                spin * (n > 1) * (n + 1) / np.maximum(n, 1) * coupling(n, m),
                spin * (n < truncation) * n / (n + 1) * coupling(n + 1, m),
                -(seconds**2) * transform.laplacian,
            ]
        )
        self._laplacian = transform.laplacian[:, None]
        self._vorticity, self._divergence = (transform.zeros(setup.levels.nlev) for _ in "12")
        self._pivots = np.zeros((2, transform.size, setup.levels.nlev), np.complex128)

    def potential(self, temperature: Spectrum, log_pressure: Spectrum, out: Spectrum) -> Spectrum:
        """In m2/s2: minus its gradient is the linear part of the pressure's force."""
        self._hydrostatic(temperature, out)
        out += (self._pressure_force * as_reals(log_pressure)).view(np.complex128)
        return out

    def solve(self, known: Spectra, potential: Spectrum) -> None:
        """In place. Minus the gradient of `potential` is a further force, which is known."""
        vorticity, divergence = self._vorticity, self._divergence
        total = self.potential(known.temperature, known.log_pressure, vorticity)
        total += potential
        as_reals(total)[:] *= -self._seconds * self._laplacian
        total += known.divergence
        self._to_modes(total, divergence)
        self._to_modes(known.vorticity, vorticity)
        _solve_chains(self._table, self._squared_speeds, vorticity, divergence, self._pivots)
        self._from_modes(vorticity, known.vorticity)
        self._from_modes(divergence, known.divergence)
        known.temperature[:] -= self._conversion(known.divergence, vorticity)
        known.log_pressure[:] -= self._outflow(known.divergence)


@kernel
def _solve_chains(
    table: Array, squared_speeds: Array, vorticity: Spectrum, divergence: Spectrum, pivots: Spectrum
) -> None:
    """Equations 3.466 to 3.468 for spectra (coefficient, mode), by elimination in place.

    The table's couplings vanish between zonal wavenumbers, so one sweep serves them all. `pivots`
    takes the reciprocals, whose real parts are positive.
    """
    size, modes = vorticity.shape
    for c in range(size):
        lower, before = table[_FROM_LOWER, c], max(c - 1, 0)
        both = lower * table[_FROM_HIGHER, before]
        for mode in range(modes):
            first = second = complex(1.0, -table[_TURNING, c])
            if lower:
                first += both * pivots[1, before, mode]
                second += both * pivots[0, before, mode]
                vorticity[c, mode] -= lower * (divergence[before, mode] * pivots[1, before, mode])
                divergence[c, mode] += lower * (vorticity[before, mode] * pivots[0, before, mode])
            second += table[_STIFFNESS, c] * squared_speeds[mode]
            for n, pivot in enumerate((first, second)):
                scale = 1.0 / (pivot.real * pivot.real + pivot.imag * pivot.imag)
                pivots[n, c, mode] = complex(scale * pivot.real, -scale * pivot.imag)
    for c in range(size - 1, -1, -1):
        higher = table[_FROM_HIGHER, c]
        for mode in range(modes):
            if higher:
                vorticity[c, mode] -= higher * divergence[c + 1, mode]
                divergence[c, mode] += higher * vorticity[c + 1, mode]
            vorticity[c, mode] *= pivots[0, c, mode]
            divergence[c, mode] *= pivots[1, c, mode]
