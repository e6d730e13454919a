"""Spherical-harmonic transforms on a Gaussian grid, shared among threads and ranks."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from atmos.dynamics.spectral.circles import circle_tables, from_waves, to_waves
from atmos.dynamics.spectral.harmonics import (
    Stencils,
    dealt_orders,
    degrees_and_orders,
    legendre_functions,
    polar_rows_without,
)
from atmos.dynamics.spectral.transform_kernels import (
    BLOCK,
    apply_stencil,
    legendre_transform,
)
from atmos.grid.distribution import as_slice
from atmos.grid.gaussian import GaussianGrid
from atmos.numerics.arrays import VECTOR_LENGTH, Array, aligned_zeros
from atmos.parallel.ranks import Ranks
from atmos.parallel.workers import Workers

Spectrum = NDArray[np.complex128]
"""(coefficient, lev), C-ordered. A field without levels has one."""
_EIGHT_LONGITUDES = np.arange(VECTOR_LENGTH) * VECTOR_LENGTH


def as_reals(spectrum: Spectrum) -> Array:
    """A view as (coefficient, 2 lev), with each real part before its imaginary part."""
    return spectrum.view(np.float64)


def transform_bytes(grid: GaussianGrid, nlev: int, ranks: Ranks) -> int:
    """The memory that one rank's transform takes."""
    waves = grid.truncation // ranks.count + 1
    size, width = waves * (grid.truncation + 4) // 2, 2 * nlev + 2 * BLOCK
    return 8 * (size * (grid.nlat // 2 + 2 * width) + 3 * waves * grid.nlat * width)


class _Buffers:
    """Working arrays for fields of so many levels."""

    def __init__(self, transform: "SpectralTransform", nlev: int) -> None:
        grid, threads = transform.grid, transform.workers.count
        self.nlev, width = nlev, BLOCK * math.ceil(2 * nlev / BLOCK)
        self.padded = aligned_zeros((2, transform.size, width))
        self.by_wave = aligned_zeros((grid.nlat, len(transform.orders), width))
        self.by_row = self.by_wave
        if transform.ranks.count > 1:
            self.by_row = aligned_zeros((len(grid.rows), grid.truncation + 1, width))
        self.halves = aligned_zeros((threads, 2, grid.nlat // 2, width))
        self.circles = aligned_zeros((threads, 2, grid.nlon * VECTOR_LENGTH))
        self.offsets = np.minimum(np.arange(width // 2), nlev - 1) * grid.ncol


class SpectralTransform:
    """Fields on the grid are (lev, col) or (col), for this rank's rows, in C order.

    A `Spectrum` holds this rank's zonal wavenumbers, `orders`; the root's first coefficient is the
    global mean. Each wavenumber has the degrees n from m to one beyond the truncation. That last
    coefficient comes out as 0, and is ignored on the way in.

    All methods but `zeros` are collective, and give the same bits for any ranks and threads. With
    `digits`, a wavenumber is left out at latitudes where its harmonics are below 10^-digits.
    """

    def __init__(
        self, grid: GaussianGrid, radius: float, workers: Workers, ranks: Ranks, digits: int = 0
    ) -> None:
        self.grid, self.workers, self.ranks = grid, workers, ranks
        truncation, sines = grid.truncation, grid.sines
        self._orders_of = [dealt_orders(truncation, ranks.count, r) for r in range(ranks.count)]
        self._rows_of = ranks.from_all(grid.rows)
        self._all_orders = np.array([*itertools.chain.from_iterable(self._orders_of)])
        self.orders = self._orders_of[ranks.rank]
        self.degree, self.order = degrees_and_orders(truncation, self.orders)
        """(coefficient): n and m."""
        self.size = len(self.degree)
        self.laplacian = -self.degree * (self.degree + 1.0) / radius**2
        """(coefficient), in 1/m2."""
        self._stencils = Stencils(truncation, self.degree, self.order, radius)
        functions = [
            legendre_functions(truncation, m, sines[: grid.nlat // 2]) for m in self.orders
        ]
        self._functions = np.concatenate([np.empty(0), *(each.ravel() for each in functions)])
        firsts = np.flatnonzero(self.degree == self.order)
        self._waves = np.array(
            [
                (first, len(each), polar_rows_without(each, digits))
                for first, each in zip(firsts, functions, strict=True)
            ],
            dtype=np.int64,
        ).reshape(-1, 3)
        self._waves_of_thread = [
            np.array(dealt_orders(len(self.orders) - 1, workers.count, thread), dtype=np.int64)
            for thread in range(workers.count)
        ]
        self._secants = 1.0 / np.sqrt((1.0 - sines) * (1.0 + sines))[grid.rows]
        self._weights = grid.row_weights[grid.rows] / (2 * grid.nlon)
        self._circle_tables = circle_tables(grid.nlon)
        self._buffers: dict[int, _Buffers] = {}

    def zeros(self, nlev: int = 1) -> Spectrum:
        return aligned_zeros((self.size, 2 * nlev)).view(np.complex128)

    def to_spectral(self, values: Array, out: Spectrum | None = None) -> Spectrum:
        work = self._analyse(values, self._weights, 0)
        return self._finish(work, self._stencils.scalar, 0, out)

    def to_grid(self, spectrum: Spectrum, out: Array | None = None) -> Array:
        """A new result is (lev, col), even for one level."""
        ones = np.ones_like(self._secants)
        return self._synthesise(self._stencils.scalar, spectrum, spectrum, ones, out)

    def vorticity_and_divergence(
        self, u: Array, v: Array, vorticity: Spectrum | None = None, out: Spectrum | None = None
    ) -> tuple[Spectrum, Spectrum]:
        """Of a vector's eastward and northward components. `out` takes the divergence."""
        divergence = self.divergence(u, v, out)
        work = self._buffers[divergence.shape[1]]
        return self._finish(work, self._stencils.vorticity, 1, vorticity), divergence

    def divergence(self, u: Array, v: Array, out: Spectrum | None = None) -> Spectrum:
        scales = self._weights * self._secants
        self._analyse(u, scales, 0)
        return self._finish(self._analyse(v, scales, 1), self._stencils.divergence, 0, out)

    def winds(
        self,
        vorticity: Spectrum,
        divergence: Spectrum,
        u: Array | None = None,
        v: Array | None = None,
    ) -> tuple[Array, Array]:
        """The eastward and northward components of the vector."""
        return (
            self._synthesise(self._stencils.u, divergence, vorticity, self._secants, u),
            self._synthesise(self._stencils.v, vorticity, divergence, self._secants, v),
        )

    def gradient(
        self, spectrum: Spectrum, east: Array | None = None, north: Array | None = None
    ) -> tuple[Array, Array]:
        """The eastward and northward derivatives, per metre."""
        stencils, secants = self._stencils, self._secants
        return (
            self._synthesise(stencils.eastward_slope, spectrum, spectrum, secants, east),
            self._synthesise(stencils.northward_slope, spectrum, spectrum, secants, north),
        )

    def truncate(self, values: Array) -> None:
        """Remove from a field on the grid what lies beyond the truncation."""
        self.to_grid(self.to_spectral(values), values)

    def whole(self, spectrum: Spectrum) -> Array:
        """For a restart: (coefficient, lev, 2), with all ranks' wavenumbers in rising order."""
        parts = np.concatenate(self.ranks.from_all(as_reals(spectrum)))
        orders = degrees_and_orders(self.grid.truncation, self._all_orders.tolist())[1]
        return parts[np.argsort(orders, kind="stable")].reshape(len(parts), -1, 2)

    def own_part(self, whole: Array) -> Spectrum:
        """The inverse of `whole`."""
        truncation, spectrum = self.grid.truncation, self.zeros(whole.shape[1])
        orders = degrees_and_orders(truncation, range(truncation + 1))[1]
        as_reals(spectrum)[:] = whole.reshape(len(whole), -1)[np.isin(orders, self.orders)]
        return spectrum

    def _work_for(self, nlev: int) -> _Buffers:
        if nlev not in self._buffers:
            self._buffers[nlev] = _Buffers(self, nlev)
        return self._buffers[nlev]

    def _analyse(self, values: Array, scales: Array, slot: int) -> _Buffers:
        values = np.ascontiguousarray(values).reshape(-1, self.grid.ncol)
        work = self._work_for(len(values))
        self._fourier(work, True, scales, values)
        self._transpose(work, True)
        self._legendre(work, True, slot)
        return work

    def _finish(self, work: _Buffers, stencil: Array, slot: int, out: Spectrum | None) -> Spectrum:
        out = self.zeros(work.nlev) if out is None else self._checked(out, work.nlev)
        self._apply(stencil, work.padded[slot], work.padded[1 - slot], as_reals(out), work.nlev)
        return out

    def _synthesise(
        self, stencil: Array, same: Spectrum, neighbours: Spectrum, scales: Array, out: Array | None
    ) -> Array:
        nlev, ncol = same.shape[1], self.grid.ncol
        out = aligned_zeros((nlev, ncol)) if out is None else out
        if not out.flags.c_contiguous:
            raise ValueError("a transform's result must be in C order")
        work = self._work_for(nlev)
        x, y = (as_reals(self._checked(each, nlev)) for each in (same, neighbours))
        self._apply(stencil, x, y, work.padded[0], nlev)
        self._legendre(work, False, 0)
        self._transpose(work, False)
        self._fourier(work, False, scales, out.reshape(nlev, ncol))
        return out

    def _checked(self, spectrum: Spectrum, nlev: int) -> Spectrum:
        """Kernels do not check their indices."""
        if spectrum.shape != (self.size, nlev) or spectrum.dtype != np.complex128:
            raise ValueError(f"a spectrum must be complex, of shape {(self.size, nlev)}")
        return spectrum

    def _apply(self, stencil: Array, same: Array, neighbours: Array, out: Array, nlev: int) -> None:
        if self.size:
            arguments = (stencil, same, neighbours, out, nlev)
            self.workers.run_on_columns(self.size, apply_stencil, *arguments)

    def _fourier(self, work: _Buffers, to_spectral: bool, scales: Array, values: Array) -> None:
        shared = (self._all_orders, *self._circle_tables, scales, values.reshape(-1), work.by_row)

        def transform(worker: int, start: int, stop: int) -> None:
            scratch = (work.circles[worker], work.offsets)
            if to_spectral:
                to_waves(start, stop, *shared, *scratch)
            else:
                from_waves(start, stop, *shared, *scratch, _EIGHT_LONGITUDES)

        self.workers.over_range(len(scales), transform)

    def _legendre(self, work: _Buffers, to_spectral: bool, slot: int) -> None:
        shared = (to_spectral, self._waves, self._functions, work.padded[slot], work.by_wave)
        self.workers.over_range(
            self.workers.count,
            lambda i, *_: legendre_transform(self._waves_of_thread[i], *shared, work.halves[i]),
        )

    def _transpose(self, work: _Buffers, to_spectral: bool) -> None:
        """Between all wavenumbers on this rank's rows, and its wavenumbers on all rows."""
        if self.ranks.count == 1:
            return
        edges = [0, *itertools.accumulate(map(len, self._orders_of))]
        parcels, arrivals = [], []
        for rank, rows in enumerate(self._rows_of):
            block = work.by_wave[as_slice(rows)]
            place = work.by_row[:, edges[rank] : edges[rank + 1]]
            if rank == self.ranks.rank:
                np.copyto(*((block, place) if to_spectral else (place, block)))
            elif to_spectral:
                parcels.append((rank, np.ascontiguousarray(place), block))
            else:
                arrivals.append((place, np.empty(place.shape)))
                parcels.append((rank, block, arrivals[-1][1]))
        self.ranks.swap(parcels)
        for place, incoming in arrivals:
            place[...] = incoming


class Spectra(NamedTuple):
    """The prognostic variables, or their rates of change."""

    vorticity: Spectrum
    divergence: Spectrum
    temperature: Spectrum
    log_pressure: Spectrum

    @classmethod
    def zeros(cls, transform: SpectralTransform, nlev: int) -> "Spectra":
        return cls(*map(transform.zeros, (nlev, nlev, nlev, 1)))
