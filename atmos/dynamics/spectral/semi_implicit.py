"""Gravity waves in isothermal air at rest (CAM5 description, sections 3.3.4 and 3.3.13)."""

import math
from dataclasses import dataclass

import numpy as np

from atmos.core.planet import Planet
from atmos.dynamics.spectral.transform import SpectralTransform, Spectrum, as_reals
from atmos.dynamics.spectral.transform_kernels import BLOCK
from atmos.grid.levels import REFERENCE_PRESSURE, Levels
from atmos.numerics.arrays import Array, IntArray, Line, Sheet, aligned_zeros, line, row, sheet
from atmos.numerics.jit import kernel, routine
from atmos.numerics.lanes import LANES, filled, load, store


def _product(left: Array, right: Array) -> Array:
    """Of small matrices. BLAS would round differently on different numbers of threads."""
    return np.sum(left[..., None] * right[..., None, :, :], axis=-2)


@dataclass(frozen=True, eq=False)
class LinearWaves:
    """The linear terms about a `temperature` in K and a surface pressure of 1000 hPa:

    d(divergence)/dt = -laplacian(`hydrostatic` T + `pressure_force` ln PS)
    dT/dt = -`conversion` divergence
    d(ln PS)/dt = -`mass_shares` . divergence
    """

    temperature: float
    hydrostatic: Array
    """(lev, lev): R H."""
    conversion: Array
    """(lev, lev): D, in K."""
    mass_shares: Array
    """(lev): each layer's thickness over the surface pressure."""
    pressure_force: float
    """R times the temperature."""

    @classmethod
    def about(cls, temperature: float, levels: Levels, planet: Planet) -> "LinearWaves":
        thickness = np.diff(levels.hyai + levels.hybi) * REFERENCE_PRESSURE
        above = np.tri(levels.nlev, k=-1) + 0.5 * np.eye(levels.nlev)
        omega = above / levels.reference_midpoints[:, None]
        return cls(
            temperature,
            planet.gas_constant * omega.T * thickness,
            planet.kappa * temperature * omega * thickness,
            thickness / REFERENCE_PRESSURE,
            planet.gas_constant * temperature,
        )

    @property
    def structure(self) -> Array:
        """(lev, lev), in m2/s2. Its eigenvalues are the squares of the waves' speeds."""
        return _product(self.hydrostatic, self.conversion) + self.pressure_force * self.mass_shares

    def modes(self) -> tuple[Array, Array, Array]:
        """The squared speeds, fastest first; the matrix from modes to levels; and its inverse.

        Weighted by the roots of the layers' masses, the structure is symmetric. Jacobi's rotations
        diagonalise it, with the same bits wherever they run.
        """
        roots = np.sqrt(self.mass_shares)
        weighted = self.structure * roots[:, None] / roots
        values, vectors = _jacobi(0.5 * (weighted + weighted.T))
        order = np.argsort(-values, kind="stable")
        vectors = vectors[:, order]
        return values[order], vectors / roots[:, None], vectors.T * roots

    def solvers(self, factors: Array) -> Array:
        """(factor, lev, lev): the inverses of I + factor `structure`, for factors in s2/m2."""
        matrices = np.eye(len(self.mass_shares)) + np.multiply.outer(factors, self.structure)
        inverses = np.broadcast_to(np.eye(matrices.shape[1]), matrices.shape)
        both = np.concatenate([matrices, inverses], axis=2)
        # Gauss and Jordan's elimination. The matrices are positive definite but for a scaling.
        for k in range(matrices.shape[1]):
            pivot_row = both[:, k] / both[:, k, k, None]
            both -= both[:, :, k, None] * pivot_row[:, None]
            both[:, k] = pivot_row
        return both[:, :, matrices.shape[1] :]


def _jacobi(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors of a positive definite matrix. Disjoint pairs turn at once."""
    size = len(matrix)
    a, vectors, seats = matrix.copy(), np.eye(size), np.arange(size + size % 2)
    for _ in range(30):
        scale = np.sqrt(np.diag(a))
        if np.abs(a / scale / scale[:, None] - np.eye(size)).max() < 1e-15:
            break
        for _ in range(len(seats) - 1):
            pairs = np.array([seats[: len(seats) // 2], seats[::-1][: len(seats) // 2]])
            p, q = pairs[:, pairs.max(axis=0) < size]
            gap, twice = a[q, q] - a[p, p], 2.0 * a[p, q]
            spread = gap + np.copysign(np.sqrt(gap * gap + twice * twice), gap)
            tangent = twice / np.where(spread == 0.0, 1.0, spread)
            cosine = 1.0 / np.sqrt(1.0 + tangent * tangent)
            sine = tangent * cosine
            for each in (a, a.T, vectors):
                left, right = each[:, p], each[:, q]
                each[:, p], each[:, q] = cosine * left - sine * right, sine * left + cosine * right
            a[p, q] = a[q, p] = 0.0
            seats[1:] = np.roll(seats[1:], 1)
    return np.diag(a).copy(), vectors


def level_tables(matrices: Array) -> Array:
    """Matrices (..., lev out, lev in) as `mix` takes them: transposed, and padded to `BLOCK`."""
    *count, outputs, inputs = matrices.shape
    tables = aligned_zeros((math.prod(count), inputs, BLOCK * math.ceil(outputs / BLOCK)))
    tables[:, :, :outputs] = matrices.reshape(-1, outputs, inputs).transpose(0, 2, 1)
    return tables


@routine
def mix(table: Sheet, source: Line, inputs: int, target: Line, outputs: int, spare: Line) -> None:
    """One of `level_tables` times a complex column. `spare` has room for 2 `BLOCK` numbers."""
    for first in range(0, outputs, BLOCK):
        re0 = re1 = im0 = im1 = filled(0.0)
        for k in range(inputs):
            a, b = load(row(table, k), first), load(row(table, k), first + LANES)
            re, im = source[2 * k], source[2 * k + 1]
            re0, re1, im0, im1 = re0 + a * re, re1 + b * re, im0 + a * im, im1 + b * im
        store(spare, 0, re0)
        store(spare, LANES, re1)
        store(spare, BLOCK, im0)
        store(spare, BLOCK + LANES, im1)
        for k in range(min(BLOCK, outputs - first)):
            target[2 * (first + k)], target[2 * (first + k) + 1] = spare[k], spare[BLOCK + k]


class LevelMatrix:
    """Multiplies spectra by a matrix (lev out, lev in), or by one for each degree, (n, out, in).

    Unlike numpy's products, it gives a coefficient the same bits whichever rank holds it.
    """

    def __init__(self, transform: SpectralTransform, matrices: Array) -> None:
        self._transform, self._tables = transform, level_tables(matrices)
        self._outputs, self._inputs = matrices.shape[-2:]
        self._choice = np.minimum(transform.degree, len(self._tables) - 1)
        self._spare = aligned_zeros((transform.workers.count, 2 * BLOCK))

    def __call__(self, spectrum: Spectrum, out: Spectrum | None = None) -> Spectrum:
        """`out` must be another array than `spectrum`."""
        transform = self._transform
        out = transform.zeros(self._outputs) if out is None else out
        shapes = (transform.size, self._inputs), (transform.size, self._outputs)
        if (spectrum.shape, out.shape) != shapes:
            raise ValueError(f"the spectra must have the shapes {shapes}")
        shared = (self._tables, self._choice, as_reals(spectrum), as_reals(out))
        if transform.size:
            transform.workers.over_range(
                transform.size,
                lambda i, start, stop: _mix_all(start, stop, *shared, self._spare[i]),
            )
        return out


@kernel
def _mix_all(
    start: int,
    stop: int,
    tables: Array,
    choice: IntArray,
    source: Array,
    target: Array,
    spare: Array,
) -> None:
    """Each coefficient of `source` (coefficient, 2 lev) times the table of its `choice`."""
    inputs, outputs = source.shape[1] // 2, target.shape[1] // 2
    for c in range(start, stop):
        table = sheet(tables, (choice[c], 0, 0), 1)
        mix(table, line(source, (c, 0)), inputs, line(target, (c, 0)), outputs, line(spare, (0,)))
