"""The gas between the sun and each layer of the upper air, and the light that passes it."""

import math
from collections.abc import Callable, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from atmos.core.heights import Heights
from atmos.core.nitrogen import find_nitrogen
from atmos.core.planet import AVOGADRO, UNIVERSAL_GAS_CONSTANT
from atmos.core.state import State
from atmos.numerics.arrays import Array, IntArray, aligned_zeros, line
from atmos.numerics.jit import inline, kernel, routine
from atmos.numerics.vector_math import exp, larger, select
from atmos.parallel.workers import Workers

PER_CM3 = 1.0e-6 * AVOGADRO / UNIVERSAL_GAS_CONSTANT
"""Molecules/cm3, times K/Pa."""
MOLAR_MASSES = MappingProxyType(
    {"O": 15.9994, "O2": 31.9988, "N2": 28.0134, "O3": 47.9982, "CO2": 44.0098}
    | {"NO": 30.0061, "H": 1.00794}
)
SHADOW = 1.0e40
"""The slant column of a layer that the sun does not reach."""
_BLOCK = 192  # columns
_OPAQUE = 60.0  # optical depth
_COSINE, _IMPACT, _LENGTH, _LEAN, _ROWS = range(5)


class Beams(NamedTuple):
    """For the `size` columns of a block, which are the state's `columns`.

    The arrays are (gas, layer, col) at midpoints, and may be wider than the block: `ratios` in
    mol/mol, and the molecules/cm2 toward the sun and overhead.
    """

    columns: slice
    size: int
    ratios: Array
    slant: Array
    overhead: Array


class SunPaths:
    """Straight paths through spherical shells, for the top `nlay` layers. Make it in `prepare`.

    The state has the mole fractions of `gases`, except N2, which is what the major gases leave. A
    beam that dips below the last of those layers is in shadow.
    """

    def __init__(self, state: State, gases: Sequence[str], nlay: int, workers: Workers) -> None:
        self._state, self._gases, self._nlay, self._workers = state, gases, nlay, workers
        self._heights = Heights(state)
        self._masses = np.array([MOLAR_MASSES[gas] for gas in gases])
        self.width = min(_BLOCK, state.grid.ncol)
        self._by_gas = aligned_zeros((workers.count, 8, len(gases), nlay, self.width))
        self._radii = aligned_zeros((workers.count, 2, 1, nlay, self.width))
        self._rows = aligned_zeros((workers.count, _ROWS, self.width))

    def for_blocks(self, task: Callable[[int, Beams], None]) -> None:
        """Call `task(worker, beams)` for blocks of at most `width` columns that cover the grid."""

        def stretch(worker: int, first: int, last: int) -> None:
            for start in range(first, last, self.width):
                task(worker, self._beams(worker, start, min(start + self.width, last)))

        if self._nlay:
            self._workers.over_range(self._state.grid.ncol, stretch)

    def _beams(self, worker: int, start: int, stop: int) -> Beams:
        state, planet, count = self._state, self._state.planet, stop - start
        part = (slice(self._nlay), slice(start, stop))
        ratios, slant, overhead, amounts, tilts, *ranked = self._by_gas[worker]
        for gas, ratio in zip(self._gases, ratios, strict=True):
            if gas == "N2":
                find_nitrogen(state, start, stop, ratio[:, :count])
            else:
                np.maximum(state[gas][part], 0.0, out=ratio[:, :count])
        self._heights.update(start, stop)
        (radii, ranked_radii), ground = self._radii[worker], state["PHIS"][part[1]] / planet.gravity
        np.add(self._heights.midpoints[part], planet.radius + ground, out=radii[0, :, :count])
        air = (planet.gravity, state["PMID"], state["T"], state["MBARV"])
        _fill_shells(start, count, *air, self._masses, ratios, amounts, tilts, overhead)
        # From noon to midnight, so that the lit columns and those in twilight lie together.
        order = np.argsort(state["SZA"][start:stop])
        for source, target in ((radii, ranked_radii), (amounts, ranked[0]), (tilts, ranked[1])):
            _pick(order, source, target)
        _trace(count, state["SZA"][start + order], self._rows[worker], ranked_radii[0], *ranked)
        _pick(np.argsort(order), ranked[2], slant)
        return Beams(part[1], count, ratios, slant, overhead)


@kernel
def _fill_shells(
    start: int,
    count: int,
    gravity: float,
    pressure: Array,
    temperature: Array,
    molar_mass: Array,
    masses: Array,
    ratios: Array,
    amounts: Array,
    tilts: Array,
    overhead: Array,
) -> None:
    """Shell k reaches from midpoint k to the one above; the last four arrays are (gas, layer, col).

    `amounts` are its molecules/cm2, and `tilts` the relative rise of density across it. Shell 0
    reaches to space. There each gas bears its own weight, and `tilts` is its scale height in m.
    """
    per_pascal = 1.0e-4 * AVOGADRO / gravity
    for gas in range(len(masses)):
        for i in range(count):
            amount = ratios[gas, 0, i] * pressure[0, start + i] * per_pascal / masses[gas]
            amounts[gas, 0, i] = overhead[gas, 0, i] = amount
            thermal = UNIVERSAL_GAS_CONSTANT * temperature[0, start + i]
            tilts[gas, 0, i] = thermal / (masses[gas] * gravity)
        for k in range(1, ratios.shape[1]):
            at, above, own, over = (k, start), (k - 1, start), (gas, k, 0), (gas, k - 1, 0)
            p, t, m = line(pressure, at), line(temperature, at), line(molar_mass, at)
            p1, t1, m1 = line(pressure, above), line(temperature, above), line(molar_mass, above)
            x, x1, shell = line(ratios, own), line(ratios, over), line(amounts, own)
            tilt, total, total1 = line(tilts, own), line(overhead, own), line(overhead, over)
            for i in range(count):
                shell[i] = 0.5 * per_pascal * (p[i] - p1[i]) * (x[i] / m[i] + x1[i] / m1[i])
            for i in range(count):
                lower, upper = x[i] * p[i] * t1[i], x1[i] * p1[i] * t[i]
                tilt[i] = 2.0 * (upper - lower) / (upper + lower + 1.0e-200)
            for i in range(count):
                total[i] = total1[i] + shell[i]


@kernel
def _pick(order: IntArray, source: Array, target: Array) -> None:
    """Copy the columns of (gas, layer, col) in that order."""
    for gas in range(source.shape[0]):
        for k in range(source.shape[1]):
            given, taken = line(source, (gas, k, 0)), line(target, (gas, k, 0))
            for i in range(len(order)):
                taken[i] = given[order[i]]


@inline
def _chapman(x: float, cosine: float) -> float:
    """For a sun above the horizon, and `x` scale heights from the centre (Smith and Smith 1972)."""
    y = math.sqrt(0.5 * x) * cosine
    near = (1.0606963 + 0.55643831 * y) / (1.0619896 + y * (1.7245609 + y))
    return math.sqrt(0.5 * math.pi * x) * select(y < 8.0, near, 0.56498823 / (0.06651874 + y))


@routine
def _cross_shell(
    first: int, count: int, shell: int, twice: bool, radii: Array, rows: Array
) -> None:
    """The path in a shell over its thickness, and that times how far above its middle it lies.

    A beam crosses the shells under a layer `twice` if the sun is below the horizon, or not at all.
    """
    inner, outer = line(radii, (shell, first)), line(radii, (shell - 1, first))
    cosine, impact = line(rows, (_COSINE, first)), line(rows, (_IMPACT, first))
    length, lean = line(rows, (_LENGTH, 0)), line(rows, (_LEAN, 0))
    by_day, in_twilight = (0.0, 2.0) if twice else (1.0, 1.0)
    for i in range(count):
        low, high = inner[i] * inner[i] - impact[i], outer[i] * outer[i] - impact[i]
        near, far = math.sqrt(larger(low, 0.0)), math.sqrt(larger(high, 0.0))
        per_area = 1.0 / (high - low)
        crossings = select(cosine[i] < 0.0, in_twilight, by_day)
        path = crossings * (far - near) * (inner[i] + outer[i]) * per_area
        mean_square = (near * near + near * far + far * far) * (1.0 / 3.0)
        length[i], lean[i] = path, path * ((mean_square - low) * per_area - 0.5)


@kernel
def _trace(
    count: int,
    zenith: Array,
    rows: Array,
    radii: Array,
    amounts: Array,
    tilts: Array,
    slant: Array,
) -> None:
    """Slant columns (gas, layer, col) for rising `zenith` angles (col) in degrees and `radii` in m.

    Within a shell the density is linear in the square of the radius, which integrates exactly.
    """
    ngas, nlay, _ = slant.shape
    cosine, impact = line(rows, (_COSINE, 0)), line(rows, (_IMPACT, 0))
    length, lean = line(rows, (_LENGTH, 0)), line(rows, (_LEAN, 0))
    top, floor = line(radii, (0, 0)), line(radii, (nlay - 1, 0))
    by_day = 0
    for i in range(count):
        cosine[i] = math.cos(math.radians(zenith[i]))
        by_day += cosine[i] >= 0.0
    for k in range(nlay):
        radius = line(radii, (k, 0))
        for i in range(count):  # the square of the beam's least distance from the centre
            impact[i] = radius[i] * radius[i] * (1.0 - cosine[i] * cosine[i])
        lit = count
        while lit > by_day and impact[lit - 1] < floor[lit - 1] * floor[lit - 1]:
            lit -= 1
        for gas in range(ngas):
            column, height = line(slant, (gas, k, 0)), line(tilts, (gas, 0, 0))
            amount = line(amounts, (gas, 0, 0))
            for i in range(lit):
                leaving = math.sqrt(larger(1.0 - impact[i] / (top[i] * top[i]), 0.0))
                column[i] = amount[i] * _chapman(top[i] / height[i], leaving)
        for shell in range(1, nlay):
            first = by_day if shell > k else 0
            _cross_shell(first, lit - first, shell, shell > k, radii, rows)
            for gas in range(ngas):
                column, amount = line(slant, (gas, k, first)), line(amounts, (gas, shell, first))
                tilt = line(tilts, (gas, shell, first))
                for i in range(lit - first):
                    column[i] += amount[i] * (length[i] + tilt[i] * lean[i])
        for gas in range(ngas):
            column = line(slant, (gas, k, 0))
            for i in range(count):
                dark = (cosine[i] < 0.0) & (impact[i] < floor[i] * floor[i])
                column[i] = select(dark, SHADOW, column[i])


@kernel
def add_light(
    count: int, columns: Array, cross_sections: Array, weights: Array, light: Array, sums: Array
) -> None:
    """Add to `sums` (sum, layer, col) the `weights` (bin, sum) times each bin's transmission.

    That follows Beer's law with `cross_sections` (bin, gas) in cm2, for the first gases of
    `columns` (gas, layer, col) in molecules/cm2. `light` (col) is scratch.
    """
    passed = line(light, (0,))
    for k in range(sums.shape[1]):
        for n in range(len(weights)):
            for i in range(count):
                passed[i] = 0.0
            for gas in range(cross_sections.shape[1]):
                column, section = line(columns, (gas, k, 0)), cross_sections[n, gas]
                for i in range(count):
                    passed[i] += section * column[i]
            lit = 0
            for i in range(count):
                lit += passed[i] < _OPAQUE
            if lit == 0:
                continue
            for i in range(count):
                passed[i] = select(passed[i] < _OPAQUE, exp(-passed[i]), 0.0)
            for m in range(len(sums)):
                total, weight = line(sums, (m, k, 0)), weights[n, m]
                for i in range(count if weight else 0):
                    total[i] += weight * passed[i]
