"""Sums of the light in each layer with the rates' weights.

Rates that take much the same bins go eight abreast, in a bundle. The others go singly, with eight
bins abreast.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from atmos.chemistry.photolysis.data import DENSITIES, TEMPERATURES
from atmos.numerics.arrays import Array, IntArray, Line, aligned_zeros, line, shifted
from atmos.numerics.jit import routine
from atmos.numerics.lanes import LANES, Lanes, filled, load, store, total
from atmos.numerics.vector_math import clip, larger

_UNIT = 2.0**-80  # that of the weights, which have single precision so that they stay in the cache
_COST_OF_A_SINGLE = 20  # beyond its products, in the time of one
_COLDEST, _PER_KELVIN = float(TEMPERATURES[0]), float(1.0 / (TEMPERATURES[1] - TEMPERATURES[0]))
_THINNEST, _PER_FOLD = float(DENSITIES[0]), 1.0 / math.log(DENSITIES[1] / DENSITIES[0])
_LAST_TEMPERATURE, _LAST_DENSITY = len(TEMPERATURES) - 1.000001, len(DENSITIES) - 1.000001


class Sums(NamedTuple):
    """Each row of `bundles` and `singles` says where its numbers start in `weights`, where those
    that they multiply start and stop in the light, and the strides to the next temperature and
    density, which are 0 if there is none. `places` has each rate's place among a layer's results.
    """

    weights: Array
    bundles: IntArray
    singles: IntArray
    places: IntArray

    @property
    def length(self) -> int:
        """Of a layer's results."""
        return LANES * len(self.bundles) + len(self.singles)


def packed(rates: Sequence[Array]) -> Sums:
    """From each rate's weights (density, temperature, place in the light)."""
    bundles = _bundles(rates)
    singles = sorted({*range(len(rates))}.difference(*bundles))
    places = np.empty(len(rates), np.int64)
    places[singles] = LANES * len(bundles) + np.arange(len(singles))
    tables = []
    for n, members in enumerate(bundles):
        places[members] = LANES * n + np.arange(len(members))
        table = np.zeros((*rates[members[0]].shape, LANES))
        table[..., : len(members)] = np.stack([rates[each] for each in members], axis=-1)
        tables.append((table, _span([rates[each] for each in members], 4)))
    tables += [(rates[each], _span([rates[each]], LANES)) for each in singles]
    pieces, layout, size = [], [], 0
    for table, used in tables:
        densities, temperatures = table.shape[:2]
        length = table[0, 0, used.start : used.stop].size
        strides = length * (temperatures > 1), length * temperatures * (densities > 1)
        layout.append((size, used.start, used.stop, *strides))
        pieces.append(table[:, :, used.start : used.stop].ravel())
        size += len(pieces[-1])
    weights: Any = aligned_zeros((size // 2,)).view(np.float32)
    weights[:] = np.concatenate(pieces) / _UNIT
    rows = np.array(layout, np.int64)
    return Sums(weights, rows[: len(bundles)], rows[len(bundles) :], places)


def _span(rates: Sequence[Array], multiple: int) -> range:
    """The places in the light that any of them takes, widened to a whole `multiple`."""
    used = np.flatnonzero(np.any([each.any(axis=(0, 1)) for each in rates], axis=0)) // multiple
    return range(multiple * used[0], multiple * (used[-1] + 1)) if len(used) else range(multiple)


def _bundles(rates: Sequence[Array]) -> list[list[int]]:
    """The cheapest way to cut the rates, in the order of their bins, into bundles and singles."""
    spans, found = [_span([each], 4) for each in rates], []
    for temperatures, nodes in ((1, 1), (len(TEMPERATURES), 2)):
        alike = [n for n, each in enumerate(rates) if each.shape[:2] == (1, temperatures)]
        alike.sort(key=lambda n: spans[n].start + spans[n].stop)
        best: list[tuple[float, list[list[int]]]] = [(0.0, [])]
        for stop, last in enumerate(alike, start=1):
            alone = _COST_OF_A_SINGLE + 2 * nodes * len(spans[last]) / LANES
            choices = [(best[-1][0] + alone, best[-1][1])]
            for start in range(max(stop - LANES, 0), stop):
                members, (cost, earlier) = alike[start:stop], best[start]
                bins = max(spans[n].stop for n in members) - min(spans[n].start for n in members)
                choices.append((cost + _COST_OF_A_SINGLE + nodes * bins, [*earlier, members]))
            best.append(min(choices))
        found += best[-1][1]
    return found


@routine
def add_up(
    sums: Sums, temperature: float, density: float, light: Line, first_lit: int, results: Line
) -> None:
    """For one layer, in K and molecules/cm3. It is dark before `first_lit`, a multiple of 8."""
    warmer = clip(larger((temperature - _COLDEST) * _PER_KELVIN, 0.0), 0.0, _LAST_TEMPERATURE)
    denser = clip(larger(math.log(density / _THINNEST) * _PER_FOLD, 0.0), 0.0, _LAST_DENSITY)
    by_temperature, by_density = int(warmer), int(denser)
    warmer, denser = warmer - by_temperature, denser - by_density
    weights = line(sums.weights, (0,))
    for n in range(len(sums.bundles)):
        about: Any = line(sums.bundles, (n, 0))  # type: ignore[arg-type]
        table = shifted(weights, about[0] + by_temperature * about[3] - LANES * about[1])
        eight = _bundle(table, about[3], warmer, light, max(about[1], first_lit), about[2])
        store(results, LANES * n, _UNIT * eight)
    for n in range(len(sums.singles)):
        about = line(sums.singles, (n, 0))  # type: ignore[arg-type]
        stop, next_temperature, next_density = about[2], about[3], about[4]
        origin = about[0] + by_temperature * next_temperature + by_density * next_density
        table, b = shifted(weights, origin - about[1]), max(about[1], first_lit)
        cold, warm = filled(0.0), filled(0.0)
        while b < stop:
            flux, at = load(light, b), b + next_temperature
            if next_density:
                thin, dense = (1.0 - denser) * flux, denser * flux
                cold += thin * load(table, b) + dense * load(table, b + next_density)
                warm += thin * load(table, at) + dense * load(table, at + next_density)
            else:
                cold, warm = cold + flux * load(table, b), warm + flux * load(table, at)
            b += LANES
        results[LANES * len(sums.bundles) + n] = _UNIT * total(cold + warmer * (warm - cold))


@routine
def _bundle(
    table: Line, next_temperature: int, warmer: float, light: Line, b: int, stop: int
) -> Lanes:
    """Four sums grow at once, since each addition has to wait for the last."""
    first, second, third, fourth = filled(0.0), filled(0.0), filled(0.0), filled(0.0)
    if next_temperature:
        while b < stop:
            cold, warm = shifted(table, LANES * b), shifted(table, LANES * b + next_temperature)
            first += light[b] * load(cold, 0)
            second += light[b + 1] * load(cold, LANES)
            third += light[b] * load(warm, 0)
            fourth += light[b + 1] * load(warm, LANES)
            b += 2
        return (1.0 - warmer) * (first + second) + warmer * (third + fourth)
    while b < stop:
        first += light[b] * load(table, LANES * b)
        second += light[b + 1] * load(table, LANES * (b + 1))
        third += light[b + 2] * load(table, LANES * (b + 2))
        fourth += light[b + 3] * load(table, LANES * (b + 3))
        b += 4
    return (first + second) + (third + fourth)
