"""Diffusion of gases that are too scarce to move the air (Banks and Kockarts 1973).

The upward flux of a gas of molar mass m and mole fraction f is

    -n D [df/dz + f (m - M) g / (R* T) + alpha f dlnT/dz].
"""

from typing import Any

from atmos.numerics.arrays import Array, Sheet, aligned_zeros, prefetch, row, sheet, shifted
from atmos.numerics.jit import kernel, routine
from atmos.numerics.lanes import LANES, filled, load, sqrt, store
from atmos.physics.thermosphere.diffusion.air import (
    DIFFUSION,
    DRY_MASS,
    LOG_P,
    LOG_T,
    MASS,
    MOLAR_MASS,
    REACH,
    SPAN,
    T_HALF,
    crossings,
    get,
    put,
)
from atmos.physics.thermosphere.diffusion.gases import FRACTION, GAIN, LOSS

_STRIP = (
    4 * LANES
)  # columns that go through all the gases together, while their air is in the cache
# What all gases share, and then what each has in turn.
_PER_MOLE, _OF_UPPER, _OF_LOWER, _SPAN, _LOG_P, _LOG_T, _MASS, _DRY_MASS = range(8)
_SINKING, _RISING, _VALUE, _PASSED_ON = range(8, 12)
_FROM_BELOW = _RISING  # takes its place, in the row of the interface below
_SUPPLY, _DRAIN, _LID_SUPPLY, _LID_DRAIN = range(4)  # the rows of `_PASSED_ON`
_COPIED = ((_SPAN, SPAN), (_LOG_P, LOG_P), (_LOG_T, LOG_T), (_MASS, MASS), (_DRY_MASS, DRY_MASS))


def trace_scratch(layers: int) -> Array:
    return aligned_zeros((_PASSED_ON + 1, max(layers, _LID_DRAIN) + 1, _STRIP))


@kernel
def diffuse_traces(
    start: int, count: int, gases: Any, lid: Array, air: Array, work: Array, mixing_ratios: Array
) -> None:
    """One backward-Euler step of `gases` in `count` columns. `work` is from `trace_scratch`."""
    layers, copy = air.shape[1] - 1, sheet(work, (_VALUE, 0, 0), 1)
    for first in range(0, count, _STRIP):
        columns = min(_STRIP, count - first)
        _share(first, columns, air, work)
        for n in range(len(gases)):
            own = sheet(mixing_ratios, (gases[n].tracer, 0, start + first), 1)
            _exchanges(columns, layers, gases[n], own, work)
            _open_lid(first, columns, n, gases[n], lid, air, work)
            is_ragged = columns % LANES > 0
            if is_ragged:
                _copy(columns, layers, own, copy)
            _solve(columns, layers, gases[n].is_dry, copy if is_ragged else own, work)
            if is_ragged:
                _copy(columns, layers, copy, own)
            for i in range(0, columns, LANES):
                drained = get(work, _PASSED_ON, _LID_DRAIN, i) * get(work, _VALUE, 0, i)
                put(lid, GAIN, n, first + i, get(work, _PASSED_ON, _LID_SUPPLY, i) - drained)


@routine
def _copy(columns: int, layers: int, source: Sheet, target: Sheet) -> None:
    for k in range(layers):
        for i in range(columns):
            row(target, k)[i] = row(source, k)[i]


@routine
def _share(first: int, columns: int, air: Array, work: Array) -> None:
    for k in range(air.shape[1] - 1):
        for i in range(0, columns, LANES):
            c = first + i
            upper, lower = get(air, MOLAR_MASS, k, c), get(air, MOLAR_MASS, k + 1, c)
            moles = DIFFUSION * get(air, T_HALF, k, c) * get(air, REACH, k, c)
            put(work, _PER_MOLE, k, i, 2.0 / (upper + lower))
            put(work, _OF_UPPER, k, i, moles * upper)
            put(work, _OF_LOWER, k, i, moles * lower)
            for ours, theirs in _COPIED:
                put(work, ours, k, i, get(air, theirs, k, c))


@routine
def _exchanges(columns: int, layers: int, gas: Any, values: Sheet, work: Array) -> None:
    """The masses of air (kg/m2) whose gas sinks and rises through each interface in a step.

    Meanwhile the gas's `values` come in from memory.
    """
    molar_mass, per_mole, thermal = gas.molar_mass, 1.0 / gas.molar_mass, gas.thermal_diffusion
    for k in range(layers):
        for i in range(0, columns, LANES):
            prefetch(shifted(row(values, k), i + LANES - 1))
            growth = molar_mass * get(work, _SPAN, k, i) - get(work, _LOG_P, k, i)
            down, up = crossings(growth - thermal * get(work, _LOG_T, k, i))
            lightness = sqrt(get(work, _PER_MOLE, k, i) + per_mole)
            put(work, _SINKING, k, i, lightness * get(work, _OF_UPPER, k, i) * down)
            put(work, _RISING, k, i, lightness * get(work, _OF_LOWER, k, i) * up)


@routine
def _open_lid(
    first: int, columns: int, n: int, gas: Any, lid: Array, air: Array, work: Array
) -> None:
    for i in range(0, columns, LANES):
        c = first + i
        supply, drain = filled(0.0), get(lid, LOSS, n, c)
        if gas.is_fixed:
            ratio = get(lid, FRACTION, n, c) * gas.molar_mass / get(air, MOLAR_MASS, 0, c)
            supply, drain = get(work, _SINKING, 0, i) * ratio, get(work, _RISING, 0, i)
        for kept in (_SUPPLY, _LID_SUPPLY):
            put(work, _PASSED_ON, kept, i, supply)
            put(work, _PASSED_ON, kept + 1, i, drain)


@routine
def _solve(columns: int, layers: int, is_dry: bool, values: Sheet, work: Array) -> None:
    """Eliminate without subtracting, so that nothing turns negative however stiff it is.

    The mass that comes down into a layer is `supply`, less `drain` times its new mixing ratio.
    The top layer's new value is left in `work` too.
    """
    masses = _DRY_MASS if is_dry else _MASS
    for k in range(layers):
        for i in range(0, columns, LANES):
            supply, drain = get(work, _PASSED_ON, _SUPPLY, i), get(work, _PASSED_ON, _DRAIN, i)
            mass, sinking = get(work, masses, k, i), get(work, _SINKING, k + 1, i)
            share = 1.0 / (mass + drain + sinking)
            value = (mass * load(row(values, k), i) + supply) * share
            from_below = get(work, _RISING, k + 1, i) * share
            put(work, _VALUE, k, i, value)
            put(work, _FROM_BELOW, k + 1, i, from_below)
            put(work, _PASSED_ON, _SUPPLY, i, sinking * value)
            put(work, _PASSED_ON, _DRAIN, i, from_below * (mass + drain))
    for i in range(0, columns, LANES):
        value = filled(0.0)
        for k in range(layers - 1, -1, -1):
            value = get(work, _VALUE, k, i) + get(work, _FROM_BELOW, k + 1, i) * value
            store(row(values, k), i, value)
        put(work, _VALUE, 0, i, value)
