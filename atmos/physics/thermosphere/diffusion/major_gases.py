"""Mutual diffusion of the gases that make up the air, by the Stefan-Maxwell equations.

With mole fractions x, molar fluxes N and molar density c, each gas obeys

    sum over j of (x_j N_i - x_i N_j) / (c D_ij) = -[dx_i/dz + x_i (m_i - M) g / (R* T) + ...],

and the fluxes of mass add up to zero. The last gas is N2, the rest of the air. The unknowns are
the masses of the others that come down through each interface in a step. The right side is taken
at the end of the step, to first order, which makes a block-tridiagonal system.
"""

import math
from types import MappingProxyType
from typing import Any

import numpy as np

from atmos.core.planet import UNIVERSAL_GAS_CONSTANT
from atmos.core.thermodynamics import NITROGEN
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.numerics.jit import kernel, routine
from atmos.numerics.lanes import LANES, filled, larger, smaller, total
from atmos.physics.thermosphere.diffusion.air import (
    DIFFUSION,
    DRY_MASS,
    LOG_P,
    LOG_T,
    MOLAR_MASS,
    REACH,
    SPAN,
    T_HALF,
    T_THREE_QUARTERS,
    crossings,
    get,
    put,
)
from atmos.physics.thermosphere.diffusion.gases import FRACTION, GAIN, GAS, LOSS, Gases

_COLEGROVE = MappingProxyType({("O", "O2"): 2.60e-5, ("N2", "O"): 2.60e-5, ("N2", "O2"): 1.81e-5})
"""m2/s at 273 K and 101325 Pa, growing as T^1.75 / p: Table 2.1 of the CMAT thesis."""

# Of each gas at one interface. The first two are the weights of the points above and below it.
_DOWN, _UP, _MEAN, _DRIVE, _CARRIED = range(5)
_VECTORS, _ABOVE = range(2)
_ROOM = 5
_SEARCHES = 3


class MajorGasSolver:
    """One thread's solver for `gases`, in tiles described by its `air`."""

    def __init__(self, gases: Gases, air: Array) -> None:
        self._gases, self._air = gases, air
        n, (points, width) = len(gases.names), air.shape[1:]
        self._table = np.append(gases.table, np.array([(NITROGEN.molar_mass, 0, 0, 1, 0)], GAS))
        self._table = self._table.astype(GAS)
        self._resistances = np.zeros((2, n + 1, n + 1))
        names, masses = [*gases.names, "N2"], self._table["molar_mass"]
        for i, j in zip(*np.nonzero(1 - np.eye(n + 1)), strict=True):
            if measured := _COLEGROVE.get((min(names[i], names[j]), max(names[i], names[j]))):
                self._resistances[1, i, j] = UNIVERSAL_GAS_CONSTANT * 273**1.75 / 101325 / measured
            else:
                self._resistances[0, i, j] = (
                    1 / DIFFUSION / math.sqrt(1 / masses[i] + 1 / masses[j])
                )
        self._ratios = aligned_zeros((n + 1, points - 1, width))
        self._fractions = aligned_zeros((n + 1, points, width))
        self._system = aligned_zeros((points, n, 2 * n + 1, LANES))
        self._work = aligned_zeros((2, max(_ROOM, n + 1), n + 1, LANES))

    def step(self, mixing_ratios: Array, start: int, count: int) -> None:
        """Diffuse `count` columns. Leave in `air` the molar mass and span of the step's start."""
        block = np.s_[: self._ratios.shape[1], start : start + count]
        own = [mixing_ratios[tracer][block] for tracer in self._table["tracer"][:-1]]
        for ratio, given in zip(self._ratios, own, strict=False):
            ratio[:, :count] = given
        arrays = (self._gases.lid, self._air, self._ratios, self._fractions)
        _diffuse(count, self._table, self._resistances, *arrays, self._system, self._work)
        for ratio, given in zip(self._ratios, own, strict=False):
            given[:] = ratio[:, :count]


@kernel
def _diffuse(
    count: int,
    gases: Any,
    resistances: Array,
    lid: Array,
    air: Array,
    ratios: Array,
    fractions: Array,
    system: Array,
    work: Array,
) -> None:
    """Advance mass `ratios` (gas, layer, col). `fractions` (gas, point, col) is for their moles.

    A row of `system` (interface, gas, entry, lane) holds the block on the diagonal, the block that
    multiplies the next interface's masses on the right side, and the rest of the right side.
    """
    n, layers = len(gases) - 1, ratios.shape[1]
    vectors, above = work[_VECTORS], work[_ABOVE]
    for c in range(0, count, LANES):
        _to_moles(c, gases, lid, air, ratios, fractions)
        for k in range(layers):
            rows = system[k]
            _driving_forces(c, k, gases, air, fractions, vectors)
            _response(c, k + 1, _UP, gases, air, fractions, vectors, rows, n)
            _friction(c, k, gases, resistances, air, vectors, rows)
            if k > 0:
                _response(c, k, _DOWN, gases, air, fractions, vectors, above, 0)
                _eliminate(above, system[k - 1], rows)
            else:
                _close_lid(c, gases, lid, air, ratios, rows)
            _reduce(rows)
        lowest = filled(0.0)
        for k in range(layers - 1, -1, -1):
            rows, below, per_mass = system[k], system[k + 1], 1.0 / get(air, DRY_MASS, k, c)
            rest = filled(1.0)
            for i in range(n):
                moved = get(rows, i, 2 * n, 0)
                for j in range(n):
                    moved = moved + get(rows, i, n + j, 0) * get(below, j, 2 * n, 0)
                ratio = get(ratios, i, k, c) + (moved - get(below, i, 2 * n, 0)) * per_mass
                put(rows, i, 2 * n, 0, moved)
                put(lid, GAIN, i, c, moved)
                put(ratios, i, k, c, ratio)
                rest, lowest = rest - ratio, smaller(ratio, lowest)
            put(ratios, n, k, c, rest)
            lowest = smaller(rest, lowest)
        if total(lowest) < 0.0:
            _limit(c, air, ratios, vectors)


@routine
def _to_moles(c: int, gases: Any, lid: Array, air: Array, ratios: Array, x: Array) -> None:
    """Set the mole fractions `x` and the molar mass at each point. N2 is the rest."""
    n = len(gases) - 1
    for k in range(ratios.shape[1]):
        others = moles = filled(0.0)
        for i in range(n + 1):
            ratio = get(ratios, i, k, c) if i < n else larger(1.0 - others, 0.0)
            own = ratio * (1.0 / gases[i].molar_mass)
            put(x, i, k + 1, c, own)
            others, moles = others + ratio, moles + own
        per_mole = 1.0 / moles
        for i in range(n + 1):
            put(x, i, k + 1, c, get(x, i, k + 1, c) * per_mole)
        put(air, MOLAR_MASS, k + 1, c, others * per_mole)
    others = mass = filled(0.0)
    for i in range(n + 1):
        if i == n:
            fraction = larger(1.0 - others, 0.0)
        else:
            fraction = get(lid, FRACTION, i, c) if gases[i].is_fixed else get(x, i, 1, c)
        put(x, i, 0, c, fraction)
        others, mass = others + fraction, mass + fraction * gases[i].molar_mass
    put(air, MOLAR_MASS, 0, c, mass)


@routine
def _driving_forces(c: int, k: int, gases: Any, air: Array, x: Array, vectors: Array) -> None:
    """Each gas's departure from equilibrium across interface k.

    The span is corrected until these add up to zero, which is the hydrostatic equation. Without
    that, the error of coarse layers would all fall on N2.
    """
    span = get(air, SPAN, k, c)
    excess = filled(0.0)
    for _ in range(_SEARCHES):
        span = span - excess
        force = weight = filled(0.0)
        for i in range(len(gases)):
            gas, upper, lower = gases[i], get(x, i, k, c), get(x, i, k + 1, c)
            growth = gas.molar_mass * span - get(air, LOG_P, k, c)
            down, up = crossings(growth - gas.thermal_diffusion * get(air, LOG_T, k, c))
            mean, drive = 0.5 * (upper + lower), down * upper - up * lower
            put(vectors, _DOWN, i, 0, down)
            put(vectors, _UP, i, 0, up)
            put(vectors, _MEAN, i, 0, mean)
            put(vectors, _DRIVE, i, 0, drive)
            force, weight = force + drive, weight + gas.molar_mass * mean
        excess = force / weight
    put(air, SPAN, k, c, span - excess)
    for i in range(len(gases)):
        surplus = gases[i].molar_mass * get(vectors, _MEAN, i, 0) * excess
        put(vectors, _DRIVE, i, 0, get(vectors, _DRIVE, i, 0) - surplus)


@routine
def _response(
    c: int,
    point: int,
    side: int,
    gases: Any,
    air: Array,
    x: Array,
    vectors: Array,
    block: Array,
    offset: int,
) -> None:
    """How the force on gas i, away from a point, grows with each kg/m2 of gas j for N2 there."""
    n = len(gases) - 1
    scale = get(air, MOLAR_MASS, point, c) / get(air, DRY_MASS, point - 1, c)
    leaving = weight = filled(0.0)
    for i in range(n + 1):
        leaving = leaving + get(vectors, side, i, 0) * get(x, i, point, c)
        weight = weight + gases[i].molar_mass * get(vectors, _MEAN, i, 0)
    per_weight, of_nitrogen = 1.0 / weight, get(vectors, side, n, 0) / gases[n].molar_mass
    for j in range(n):
        dilution = 1.0 / gases[j].molar_mass - 1.0 / gases[n].molar_mass
        own = get(vectors, side, j, 0) * (1.0 / gases[j].molar_mass)
        excess = (own - of_nitrogen - dilution * leaving) * per_weight
        for i in range(n):
            change = get(vectors, side, i, 0) * get(x, i, point, c) * dilution
            change = change + gases[i].molar_mass * get(vectors, _MEAN, i, 0) * excess
            put(block, i, offset + j, 0, scale * (own * (1.0 if i == j else 0.0) - change))


@routine
def _friction(
    c: int, k: int, gases: Any, resistances: Array, air: Array, vectors: Array, rows: Array
) -> None:
    """Set the diagonal block to the left side of the equations plus the response from below."""
    n, reach = len(gases) - 1, get(air, REACH, k, c)
    slow = 1.0 / (reach * get(air, T_HALF, k, c))
    fast = 1.0 / (reach * get(air, T_THREE_QUARTERS, k, c))
    for i in range(n):
        mean, drag, by_nitrogen = get(vectors, _MEAN, i, 0), filled(0.0), filled(0.0)
        for j in range(n, -1, -1):
            resistance = resistances[0, i, j] * slow + resistances[1, i, j] * fast
            drag = drag + get(vectors, _MEAN, j, 0) * resistance
            pull = mean * resistance * (1.0 / gases[j].molar_mass)
            if j == n:
                by_nitrogen = pull
            else:
                put(rows, i, j, 0, get(rows, i, n + j, 0) + (by_nitrogen - pull))
        put(rows, i, i, 0, get(rows, i, i, 0) + drag * (1.0 / gases[i].molar_mass))
        put(rows, i, 2 * n, 0, get(vectors, _DRIVE, i, 0))


@routine
def _close_lid(c: int, gases: Any, lid: Array, air: Array, ratios: Array, rows: Array) -> None:
    """A gas that is not fixed at the lid only escapes, in proportion to its new mixing ratio."""
    n = len(rows)
    for i in range(n):
        if not gases[i].is_fixed:
            loss = get(lid, LOSS, i, c)
            share = loss / get(air, DRY_MASS, 0, c)
            for j in range(2 * n):
                put(rows, i, j, 0, 0.0)
            put(rows, i, i, 0, 1.0 + share)
            put(rows, i, n + i, 0, share)
            put(rows, i, 2 * n, 0, 0.0 - loss * get(ratios, i, 0, c))


@routine
def _eliminate(above: Array, solved: Array, rows: Array) -> None:
    """Add the response from `above`, with the masses of the `solved` interface before this one."""
    n = len(rows)
    for i in range(n):
        for j in range(n + 1):
            passed = filled(0.0)
            for m in range(n):
                passed = passed + get(above, i, m, 0) * get(solved, m, n + j, 0)
            if j < n:
                put(rows, i, j, 0, get(rows, i, j, 0) + (get(above, i, j, 0) - passed))
            else:
                put(rows, i, 2 * n, 0, get(rows, i, 2 * n, 0) + passed)


@routine
def _reduce(rows: Array) -> None:
    """Multiply the right sides by the inverse of the diagonal block (Gauss-Jordan)."""
    n = len(rows)
    for pivot in range(n):
        inverse = 1.0 / get(rows, pivot, pivot, 0)
        for j in range(pivot + 1, 2 * n + 1):
            entry = get(rows, pivot, j, 0) * inverse
            for i in range(n):
                put(rows, i, j, 0, get(rows, i, j, 0) - get(rows, i, pivot, 0) * entry)
            put(rows, pivot, j, 0, entry)


@routine
def _limit(c: int, air: Array, ratios: Array, vectors: Array) -> None:
    """Cut back a flux that would overdraw a layer, first downward and then upward.

    The linearisation can do that beside a jump in composition. Elsewhere this changes no bit.
    """
    gases, layers = ratios.shape[0], ratios.shape[1]
    for i in range(gases):
        put(vectors, _CARRIED, i, 0, 0.0)
    for visit in range(2 * layers - 1):
        k = min(visit, 2 * layers - 2 - visit)
        mass, whole = get(air, DRY_MASS, k, c), filled(1.0)
        per_mass = 1.0 / mass
        for i in range(gases):
            ratio = get(ratios, i, k, c) + get(vectors, _CARRIED, i, 0) * per_mass
            put(ratios, i, k, c, ratio)
            whole = whole + larger(0.0 - ratio, 0.0)
        for i in range(gases):
            ratio = get(ratios, i, k, c)
            kept = larger(ratio, 0.0) / whole
            put(vectors, _CARRIED, i, 0, mass * (ratio - kept))
            put(ratios, i, k, c, kept)
