"""Restores the masses of dry air and of tracers after a step (CAM5 description, section 3.3.19).

The surface pressure is scaled by one factor. A tracer changes in proportion to eta, to its own
amount and to what transport did to it (equation 3.366), but not beyond the range that it had over
the globe before. What that cannot place, as in a uniform tracer, goes in proportion to the amount.
"""

import math
from typing import NamedTuple

import numpy as np

from atmos.core.component import Setup
from atmos.core.pressures import set_pressures
from atmos.core.state import State
from atmos.errors import ModelFailure
from atmos.numerics.arrays import Array, aligned_zeros, line
from atmos.numerics.jit import kernel
from atmos.numerics.vector_math import clip, larger, select, smaller

_MASS, _AMOUNT, _RAISING, _LOWERING = range(4)
_LEAST, _MOST = 1, 2
_ROUND_OFF = 1e-15
_MOST_ROUNDS = 4


class Masses(NamedTuple):
    """Global means, in Pa times mixing ratio, and each tracer's extremes."""

    dry_air: float
    tracers: Array
    least: Array
    most: Array


class MassFixer:
    """`measure` before a step and `restore` after it. Both are collective."""

    def __init__(self, state: State, setup: Setup) -> None:
        self._state, self._workers, self._ranks = state, setup.workers, setup.ranks
        self._eta = state.levels.hyam + state.levels.hybm
        self._columns = aligned_zeros((4, state.grid.ncol))

    def measure(self, mixing_ratios: Array, thickness: Array, dry_thickness: Array) -> Masses:
        """Of the state's tracers (tracer, lev, col), in layers whose PDEL and PDELDRY are given."""
        rows, extremes = [self._row_sums(dry_thickness.sum(axis=0))], []
        for tracer, values in zip(self._state.tracers, mixing_ratios, strict=True):
            basis = dry_thickness if tracer.dry else thickness
            self._workers.run_on_columns(values.shape[1], _survey, values, basis, self._columns)
            rows.append(self._row_sums(self._columns[_MASS]))
            extremes.append((-self._columns[_LEAST].min(), self._columns[_MOST].max()))
        totals, bounds = (
            self._totals(np.array(rows)),
            np.max(self._ranks.from_all(extremes), axis=0),
        )
        return Masses(totals[0], totals[1:], -bounds[:, 0], bounds[:, 1])

    def restore(self, masses: Masses, before: Array) -> float:
        """Fix the state's PS and tracers, and set its pressures. Returns the factor on PS.

        `before` (tracer, lev, col) holds the tracers as they were measured.
        """
        state = self._state
        wanted = masses.dry_air + masses.tracers[0] + state.levels.top_pressure
        factor = wanted / self._totals(self._row_sums(state["PS"][None]))[0]
        if not math.isfinite(factor):
            factor = 1.0  # scaling would spread the NaN, and hide where it arose
        state["PS"][:] *= factor
        set_pressures(state, self._workers)
        self._fix(0, masses, before[0])
        np.multiply(state["Q"], state["PDEL"], out=state["PDELDRY"])
        np.subtract(state["PDEL"], state["PDELDRY"], out=state["PDELDRY"])
        for n in range(1, len(before)):
            self._fix(n, masses, before[n])
        return float(factor)

    def _fix(self, n: int, masses: Masses, before: Array) -> None:
        state, tracer = self._state, self._state.tracers[n]
        minimum, target = float(tracer.minimum), masses.tracers[n]
        origin = minimum if math.isfinite(minimum) else 0.0
        arrays = (self._eta, before, state["PDELDRY" if tracer.dry else "PDEL"], state[tracer.name])

        def adjust(shaped: float, even: float, low: float, high: float) -> Array:
            numbers = (float(shaped), float(even), origin, float(low), float(high))
            self._workers.run_on_columns(state.grid.ncol, _adjust, *numbers, *arrays, self._columns)
            return self._totals(self._row_sums(self._columns))

        bounds = (max(masses.least[n], minimum), max(masses.most[n], minimum))
        sums = adjust(0.0, 0.0, *bounds)
        for turn in range(_MOST_ROUNDS + 1):
            missing = target - sums[_MASS]
            if not abs(missing) > _ROUND_OFF * max(sums[_AMOUNT], abs(target)):
                return
            weight = sums[_RAISING if missing > 0.0 else _LOWERING]
            if turn == _MOST_ROUNDS or not weight > abs(missing) * 1e-300:
                break
            sums = adjust(missing / weight, 0.0, *bounds)
        if -missing - sums[_AMOUNT] > 1e-20 + 1e-9 * abs(target) and math.isfinite(minimum):
            raise ModelFailure(
                f"The global mean of {tracer.name} has fallen below its minimum of {minimum:g}, so "
                "the tracer fixer would create mass. If it may be negative, declare it with "
                "minimum=-math.inf."
            )
        if sums[_AMOUNT] > 0.0:
            adjust(0.0, missing / sums[_AMOUNT], minimum, math.inf)

    def _row_sums(self, columns: Array) -> Array:
        grid = self._state.grid
        sums = columns.reshape(*columns.shape[:-1], -1, grid.nlon).sum(axis=-1)
        return sums * grid.column_weights[:: grid.nlon]

    def _totals(self, rows: Array) -> Array:
        """From (quantity, own row): in the rows' order, whichever ranks have them."""
        return np.concatenate(self._ranks.from_all(rows), axis=1).sum(axis=1)


@kernel
def _survey(start: int, stop: int, values: Array, thickness: Array, columns: Array) -> None:
    """The mass and the extremes in each column of a tracer (lev, col)."""
    mass = line(columns, (_MASS, start))
    least, most = line(columns, (_LEAST, start)), line(columns, (_MOST, start))
    for i in range(stop - start):
        mass[i], least[i], most[i] = 0.0, math.inf, -math.inf
    for k in range(len(values)):
        q, air = line(values, (k, start)), line(thickness, (k, start))
        for i in range(stop - start):
            value = q[i]
            mass[i] += value * air[i]
            least[i], most[i] = smaller(value, least[i]), larger(value, most[i])


@kernel
def _adjust(
    start: int,
    stop: int,
    shaped: float,
    even: float,
    origin: float,
    low: float,
    high: float,
    eta: Array,
    before: Array,
    thickness: Array,
    values: Array,
    columns: Array,
) -> None:
    """Add multiples of the two patterns to a tracer (lev, col), and hold it within bounds.

    `columns` gets the new sums: of its mass, of its amount counted from `origin`, and of the
    shaped pattern in the cells that can still rise and in those that can still fall.
    """
    for first in range(start, stop, 256):
        count = min(256, stop - first)
        mass, amounts = line(columns, (_MASS, first)), line(columns, (_AMOUNT, first))
        raising, lowering = line(columns, (_RAISING, first)), line(columns, (_LOWERING, first))
        for i in range(count):
            mass[i] = amounts[i] = raising[i] = lowering[i] = 0.0
        for k in range(len(values)):
            q, old, air = (
                line(values, (k, first)),
                line(before, (k, first)),
                line(thickness, (k, first)),
            )
            level = eta[k]
            for i in range(count):
                share = even + shaped * (level * abs(q[i] - old[i]))
                q[i] = clip(q[i] + share * abs(q[i] - origin), low, high)
            for i in range(count):
                value, layer = q[i], air[i]
                amount = abs(value - origin) * layer
                pattern = amount * (level * abs(value - old[i]))
                mass[i] += value * layer
                amounts[i] += amount
                raising[i] += select(value < high, pattern, 0.0)
                lowering[i] += select(value > low, pattern, 0.0)
