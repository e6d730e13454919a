"""Fourier transforms around circles of latitude, for eight levels abreast.

A real circle is taken as a complex one of half the length, which Stockham's algorithm transforms.
With the levels in the lanes the result is already in the order that the Legendre transform needs,
and it costs 0.6 of `numerics.fourier` and a transposition.
"""

from typing import Any

import numpy as np

from atmos.numerics.arrays import Array, IntArray, Line, line, prefetch, shifted
from atmos.numerics.gather import gather_four
from atmos.numerics.jit import inline, kernel, routine
from atmos.numerics.lanes import LANES, Lanes, filled, load, store
from atmos.numerics.zipping import evens, odds, zip_high, zip_low

_PAIR = 2 * LANES
"""The numbers of one complex value in scratch: the real parts, and then the imaginary ones."""


def circle_tables(nlon: int) -> tuple[IntArray, Array]:
    """The factors of nlon / 2, and (nlon, 2): the cosine and sine of each longitude."""
    rest, factors = nlon // 2, []
    for factor in (4, 2, *range(3, nlon, 2)):
        while rest % factor == 0:
            rest //= factor
            factors.append(factor)
    angles = np.arange(nlon) * (2 * np.pi / nlon)
    return np.array(factors), np.stack([np.cos(angles), np.sin(angles)], axis=1)


@inline
def _store_turned(target: Line, re: int, im: int, x: Lanes, y: Lanes, turn: Line) -> None:
    """x + i y, turned back by the angle whose cosine and sine are in `turn`."""
    cosine, sine = turn[0], turn[1]
    store(target, re, cosine * x + sine * y)
    store(target, im, cosine * y - sine * x)


@routine
def _complex_transform(
    source: Line, target: Line, re: int, factors: IntArray, turns: Array
) -> Line:
    """It overwrites both lines, and returns the one with the result.

    `re` is 0 for the forward transform. `LANES` swaps the two parts, which gives the inverse.
    """
    length, im, stride = len(turns) // 2, LANES - re, 1
    for radix in factors:
        apart, step = _PAIR * (length // radix), _PAIR * stride
        for p in range(length // (radix * stride)):
            first = line(turns, (2 * p * stride, 0))
            for q in range(stride):
                x = shifted(source, _PAIR * (q + stride * p))
                y = shifted(target, _PAIR * (q + stride * radix * p))
                if radix == 4:
                    ar, ai, br, bi = (
                        load(x, re),
                        load(x, im),
                        load(x, apart + re),
                        load(x, apart + im),
                    )
                    cr, ci = load(x, 2 * apart + re), load(x, 2 * apart + im)
                    dr, di = load(x, 3 * apart + re), load(x, 3 * apart + im)
                    ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
                    br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
                    second, third = (
                        line(turns, (4 * p * stride, 0)),
                        line(turns, (6 * p * stride, 0)),
                    )
                    store(y, re, ar + br)
                    store(y, im, ai + bi)
                    _store_turned(shifted(y, step), re, im, cr + di, ci - dr, first)
                    _store_turned(shifted(y, 2 * step), re, im, ar - br, ai - bi, second)
                    _store_turned(shifted(y, 3 * step), re, im, cr - di, ci + dr, third)
                    continue
                for k in range(radix):
                    real, imaginary, angle = load(x, re), load(x, im), 0
                    for j in range(1, radix):
                        angle += k * (apart // LANES)
                        angle -= len(turns) * (angle >= len(turns))
                        turn, ar, ai = (
                            line(turns, (angle, 0)),
                            load(x, j * apart + re),
                            load(x, j * apart + im),
                        )
                        real = real + turn[0] * ar + turn[1] * ai
                        imaginary = imaginary + turn[0] * ai - turn[1] * ar
                    turn = line(turns, (2 * k * p * stride, 0))
                    _store_turned(shifted(y, k * step), re, im, real, imaginary, turn)
        source, target, stride = target, source, stride * radix
    return source


@kernel
def to_waves(
    start: int,
    stop: int,
    orders: IntArray,
    factors: IntArray,
    turns: Array,
    scales: Array,
    values: Array,
    fourier: Array,
    scratch: Array,
    offsets: Any,
) -> None:
    """Rows of `fourier` (row, wave, width), times `scales` (row), from `values` (lev, col).

    `orders` (wave) are the wavenumbers. `values` is flattened, `scratch` is (2, 8 nlon), and
    `offsets` (width / 2, int64) says where each level begins, repeating the last.
    """
    nlon = len(turns)
    for j in range(start, stop):
        scale = 0.5 * scales[j]
        for first in range(0, len(offsets), LANES):
            circle, levels = line(scratch, (0, 0)), line(offsets, (first,))
            for i in range(0, nlon, 4):
                columns = gather_four(line(values, (j * nlon + i,)), levels)
                store(circle, i * LANES, columns[0])
                store(circle, (i + 1) * LANES, columns[1])
                store(circle, (i + 2) * LANES, columns[2])
                store(circle, (i + 3) * LANES, columns[3])
            for k in range(LANES):
                for i in range(nlon, 2 * nlon, LANES):
                    prefetch(shifted(line(values, (j * nlon,)), int(levels[k]) + i))
            z = _complex_transform(circle, line(scratch, (1, 0)), 0, factors, turns)
            for w in range(len(orders)):
                m, wave = orders[w], line(fourier, (j, w, 2 * first))
                own, mirror = shifted(z, m * _PAIR), shifted(z, (nlon // 2 - m if m else 0) * _PAIR)
                ar, ai, br, bi = (
                    load(own, 0),
                    load(own, LANES),
                    load(mirror, 0),
                    load(mirror, LANES),
                )
                cosine, sine = turns[m, 0], turns[m, 1]
                real = scale * ((ar + br) + cosine * (ai + bi) - sine * (ar - br))
                imaginary = scale * ((ai - bi) - cosine * (ar - br) - sine * (ai + bi))
                store(wave, 0, zip_low(real, imaginary))
                store(wave, LANES, zip_high(real, imaginary))


@kernel
def from_waves(
    start: int,
    stop: int,
    orders: IntArray,
    factors: IntArray,
    turns: Array,
    scales: Array,
    values: Array,
    fourier: Array,
    scratch: Array,
    offsets: Any,
    longitudes: Any,
) -> None:
    """The inverse of `to_waves`. `longitudes` is 0, 8 ... 56, the places of eight in scratch."""
    nlon = len(turns)
    for j in range(start, stop):
        scale = scales[j]
        for first in range(0, len(offsets), LANES):
            z, levels = line(scratch, (0, 0)), line(offsets, (first,))
            for i in range(nlon):
                store(z, i * LANES, 0.0)
            for w in range(len(orders)):
                m, wave = orders[w], line(fourier, (j, w, 2 * first))
                low, high = scale * load(wave, 0), scale * load(wave, LANES)
                real, imaginary = evens(low, high), odds(low, high) if m else filled(0.0)
                cosine, sine, own = turns[m, 0], turns[m, 1], shifted(z, m * _PAIR)
                across, along = sine * real + cosine * imaginary, cosine * real - sine * imaginary
                store(own, 0, load(own, 0) + (real - across))
                store(own, LANES, load(own, LANES) + (imaginary + along))
                if m:
                    mirror = shifted(z, (nlon // 2 - m) * _PAIR)
                    store(mirror, 0, load(mirror, 0) + (real + across))
                    store(mirror, LANES, load(mirror, LANES) + (along - imaginary))
            for k in range(LANES):
                for i in range(nlon, 2 * nlon if j + 1 < stop else 0, LANES):
                    prefetch(shifted(line(values, (j * nlon,)), int(levels[k]) + i))
            circle = _complex_transform(z, line(scratch, (1, 0)), LANES, factors, turns)
            for k in range(4, -1, -4):
                for block in range(0, nlon, LANES):
                    i = min(block, nlon - LANES)
                    rows = gather_four(shifted(circle, i * LANES + k), line(longitudes, (0,)))
                    # Backwards: the last level overwrites the padding that shares its place.
                    for n in range(3, -1, -1):
                        store(line(values, (j * nlon + i,)), int(levels[k + n]), rows[n])
