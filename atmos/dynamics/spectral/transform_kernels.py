"""Legendre transforms and spectral derivatives (CAM5 description, sections 3.3.10 to 3.3.16).

The last axis of coefficients holds the real and the imaginary part of each level in turn. In
working arrays it is padded to a multiple of `BLOCK`. The matrix products add their terms in one
order and use no BLAS, so no result depends on how the work is shared out.
"""

from atmos.numerics.arrays import Array, IntArray, Line, Sheet, line, row, sheet, shifted
from atmos.numerics.jit import kernel, routine
from atmos.numerics.lanes import LANES, filled, load, store

BLOCK = 2 * LANES
FIRST, DEGREES, POLAR_ROWS = range(3)
"""The columns of `waves`: a wavenumber's first coefficient, their number, and the rows it skips."""


@routine
def _multiply(
    matrix: Line,
    down: int,
    across: int,
    source: Sheet,
    source_step: int,
    target: Sheet,
    target_step: int,
    rows: int,
    terms: int,
    width: int,
) -> None:
    """Row r of `target` is the sum of matrix[r down + t across] times row t of `source`.

    Rows of the sheets are counted in their steps. Four are done at once; the last may be repeated.
    """
    for i in range(0, width, BLOCK):
        for r0 in range(0, rows, 4):
            r1, r2, r3 = min(r0 + 1, rows - 1), min(r0 + 2, rows - 1), min(r0 + 3, rows - 1)
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = filled(0.0)
            for t in range(terms):
                values, factors = row(source, t * source_step), shifted(matrix, t * across)
                x, y = load(values, i), load(values, i + LANES)
                f0, f1 = factors[r0 * down], factors[r1 * down]
                f2, f3 = factors[r2 * down], factors[r3 * down]
                a0, a1, a2, a3 = a0 + f0 * x, a1 + f1 * x, a2 + f2 * x, a3 + f3 * x
                b0, b1, b2, b3 = b0 + f0 * y, b1 + f1 * y, b2 + f2 * y, b3 + f3 * y
            store(row(target, r0 * target_step), i, a0)
            store(row(target, r0 * target_step), i + LANES, b0)
            store(row(target, r1 * target_step), i, a1)
            store(row(target, r1 * target_step), i + LANES, b1)
            store(row(target, r2 * target_step), i, a2)
            store(row(target, r2 * target_step), i + LANES, b2)
            store(row(target, r3 * target_step), i, a3)
            store(row(target, r3 * target_step), i + LANES, b3)


@kernel
def apply_stencil(
    start: int, stop: int, stencil: Array, same: Array, neighbours: Array, out: Array, nlev: int
) -> None:
    """Apply a table of `Stencils` to X (`same`) and Y (`neighbours`), for some coefficients."""
    for c in range(start, stop):
        factors, x, result = line(stencil, (c, 0)), line(same, (c, 0)), line(out, (c, 0))
        real, imaginary, from_lower, from_higher = factors[0], factors[1], factors[2], factors[3]
        if real:
            for i in range(2 * nlev):
                result[i] = real * x[i]
            continue
        lower = line(neighbours, (c - 1 if from_lower else c, 0))
        higher = line(neighbours, (c + 1 if from_higher else c, 0))
        for i in range(0, 2 * nlev, 2):
            re, im = x[i], x[i + 1]
            result[i] = from_lower * lower[i] + from_higher * higher[i] - imaginary * im
            result[i + 1] = from_lower * lower[i + 1] + from_higher * higher[i + 1] + imaginary * re


@kernel
def legendre_transform(
    chosen: IntArray,
    to_spectral: bool,
    waves: IntArray,
    functions: Array,
    coefficients: Array,
    fourier: Array,
    halves: Array,
) -> None:
    """Between `coefficients` (coefficient, width) and `fourier` (lat, wave, width), unweighted.

    `functions` is (coefficient, southern lat), flattened. `halves` (2, southern lat, width) is
    scratch for the parts that are symmetric and antisymmetric about the equator.
    """
    _, half, width = halves.shape
    for w in chosen:
        first, degrees, skipped = waves[w, FIRST], waves[w, DEGREES], waves[w, POLAR_ROWS]
        for j in range(skipped, half if to_spectral else 0):
            south, north = line(fourier, (j, w, 0)), line(fourier, (2 * half - 1 - j, w, 0))
            _sum_and_difference(
                south, north, line(halves, (0, j, 0)), line(halves, (1, j, 0)), width
            )
        for odd in range(2):
            matrix = line(functions, ((first + odd) * half + skipped,))
            spectrum = sheet(coefficients, (first + odd, 0), 0)
            part, count = sheet(halves, (odd, skipped, 0), 1), (degrees + 1 - odd) // 2
            if to_spectral:
                _multiply(matrix, 2 * half, 1, part, 1, spectrum, 2, count, half - skipped, width)
            else:
                _multiply(matrix, 1, 2 * half, spectrum, 2, part, 1, half - skipped, count, width)
        for j in range(0 if to_spectral else half):
            south, north = line(fourier, (j, w, 0)), line(fourier, (2 * half - 1 - j, w, 0))
            if j >= skipped:
                even_part, odd_part = line(halves, (0, j, 0)), line(halves, (1, j, 0))
                _sum_and_difference(even_part, odd_part, south, north, width)
                continue
            for i in range(0, width, LANES):
                store(south, i, 0.0)
                store(north, i, 0.0)


@routine
def _sum_and_difference(a: Line, b: Line, total: Line, difference: Line, width: int) -> None:
    for i in range(0, width, LANES):
        x, y = load(a, i), load(b, i)
        store(total, i, x + y)
        store(difference, i, x - y)
