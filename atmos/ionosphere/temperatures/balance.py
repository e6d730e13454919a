"""Equation 7 of Liu et al. (2018) by backward Euler, with the ions in local balance.

Conduction is linear in u = Te^3.5, but for the collisions with air. Each iteration finds the
temperature that a layer would reach on its own, and diffuses u from there; the layer's heat
capacity for u is taken along the chord to the last iterate. Every value is thus a weighted mean of
positive ones. The air's warming is implicit too. Units are eV, cm, s and K.
"""

import math

from atmos.core.sunbeams import PER_CM3
from atmos.ionosphere.collisions import CHARGE
from atmos.ionosphere.temperatures.rates import (
    BOLTZMANN,
    HeatingFit,
    conductivity,
    cooling_by_air,
    coulomb_correction,
    coulomb_coupling,
    heat_per_ion_pair,
    ions_in_air,
    quenching_heat,
)
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.vector_math import clip, larger, power, smaller

(
    ELECTRONS,
    O,  # noqa: E741
    O2,
    N2,
    HEATING,
    COULOMB,
    ION_COOLING,
    FRICTION,
    PER_KELVIN,
    ITERATE,
    AIR_COOLING,
    GROWTH,
    CONDUCTIVITY,
    MASS,
    ROWS,
) = range(15)
"""Of the scratch array (row, lev, col), whose column 0 is the state's `start`."""
UNFORCED, RESPONSE = range(2)
"""Of `solutions` (field, lev, col): u with no flux at the lid, and its gain from a unit flux."""
HOTTEST = 7000.0
"""K, as in WACCM-X."""
FEWEST_ELECTRONS = 1.0e-3
"""1/cm3."""
_HIGHEST_U = HOTTEST**3.5
_WATTS = 1.0e6 * CHARGE  # W/m3 in an eV/cm3/s
_CM_PER_M = 100.0


@kernel
def describe(
    start: int,
    stop: int,
    burnside: float,
    fit: HeatingFit,
    air: tuple[Array, ...],
    plasma: tuple[Array, ...],
    sources: tuple[Array, ...],
    scratch: Array,
) -> None:
    """Fill the rows up to `ITERATE`. `PER_KELVIN` is the air's heat capacity.

    `air` is PMID, T, RAIRV, CPAIRV, O, O2 and N2; `plasma` is O2p, NOp, e, TIon and TElec;
    `sources` is the ion pairs of sunlight and of the aurora, and QJOULE. Other ions count as O+.
    """
    count = stop - start
    for k in range(scratch.shape[1]):
        at = (k, start)
        p, t, r, cp = line(air[0], at), line(air[1], at), line(air[2], at), line(air[3], at)
        for gas in range(3):
            fraction, density = line(air[4 + gas], at), line(scratch, (O + gas, k, 0))
            for i in range(count):
                density[i] = PER_CM3 * p[i] / t[i] * fraction[i]
        o, o2, n2 = line(scratch, (O, k, 0)), line(scratch, (O2, k, 0)), line(scratch, (N2, k, 0))
        o2_ions, no_ions, e = line(plasma[0], at), line(plasma[1], at), line(plasma[2], at)
        t_ion, t_electron = line(plasma[3], at), line(plasma[4], at)
        n, capacity = line(scratch, (ELECTRONS, k, 0)), line(scratch, (PER_KELVIN, k, 0))
        iterate = line(scratch, (ITERATE, k, 0))
        for i in range(count):
            n[i] = larger(PER_CM3 * p[i] / t[i] * e[i], FEWEST_ELECTRONS)
            capacity[i] = cp[i] * p[i] / (_WATTS * r[i] * t[i])
            iterate[i] = clip(t_electron[i], 50.0, HOTTEST)
        sun, aurora, joule = line(sources[0], at), line(sources[1], at), line(sources[2], at)
        heating, coulomb = line(scratch, (HEATING, k, 0)), line(scratch, (COULOMB, k, 0))
        for i in range(count):
            heating[i] = (sun[i] + aurora[i]) * heat_per_ion_pair(fit, n[i], o[i], o2[i], n2[i])
        cooling, friction = line(scratch, (ION_COOLING, k, 0)), line(scratch, (FRICTION, k, 0))
        for i in range(count):
            molecules = PER_CM3 * p[i] / t[i]
            second, third = molecules * o2_ions[i], molecules * no_ions[i]
            ions = (larger(n[i] - second - third, 0.0), second, third)
            reduced = 0.5 * (t_ion[i] + t[i])
            cooling[i], friction[i] = ions_in_air(ions, (o[i], o2[i], n2[i]), reduced, burnside)
            coulomb[i] = coulomb_coupling(n[i], ions[0], second, third)
        for i in range(count):
            friction[i] *= joule[i] * capacity[i]


@kernel
def correct_coulomb(start: int, stop: int, scratch: Array) -> None:
    """After `describe`: give `COULOMB` the logarithm of each layer's density and last Te."""
    for k in range(scratch.shape[1]):
        n, t = line(scratch, (ELECTRONS, k, 0)), line(scratch, (ITERATE, k, 0))
        coulomb = line(scratch, (COULOMB, k, 0))
        for i in range(stop - start):
            coulomb[i] *= coulomb_correction(t[i], n[i])


@kernel
def quench(
    start: int, stop: int, dt: float, gases: tuple[Array, ...], taken: Array, scratch: Array
) -> None:
    """After `describe`: move the heat of quenching from the air to the electrons' `HEATING`.

    Chemistry has given it to the air. `gases` is PMID, T, N2D, Op2D and Op2P, and `taken` is left
    as the air's loss in K/s. All are (lev, col).
    """
    for k in range(scratch.shape[1]):
        at = (k, start)
        p, t_air, loss = line(gases[0], at), line(gases[1], at), line(taken, at)
        n2d, op2d, op2p = line(gases[2], at), line(gases[3], at), line(gases[4], at)
        n, t = line(scratch, (ELECTRONS, k, 0)), line(scratch, (ITERATE, k, 0))
        heating, capacity = line(scratch, (HEATING, k, 0)), line(scratch, (PER_KELVIN, k, 0))
        for i in range(stop - start):
            gain = n[i] * PER_CM3 * p[i] / t_air[i] * quenching_heat(t[i], n2d[i], op2d[i], op2p[i])
            heating[i] += gain
            loss[i] = gain / capacity[i]
            t_air[i] -= dt * loss[i]


@kernel
def evaluate(start: int, stop: int, temperature: Array, scratch: Array) -> None:
    """The coefficients that depend on `ITERATE`; `temperature` (lev, col) is the air's."""
    for k in range(scratch.shape[1]):
        o, o2, n2 = line(scratch, (O, k, 0)), line(scratch, (O2, k, 0)), line(scratch, (N2, k, 0))
        n, t = line(scratch, (ELECTRONS, k, 0)), line(scratch, (ITERATE, k, 0))
        cooling, growth = line(scratch, (AIR_COOLING, k, 0)), line(scratch, (GROWTH, k, 0))
        t_air, conducting = line(temperature, (k, start)), line(scratch, (CONDUCTIVITY, k, 0))
        for i in range(stop - start):
            each, rise = cooling_by_air(t[i], t_air[i], o[i], o2[i], n2[i])
            cooling[i], growth[i] = n[i] * each, n[i] * rise * larger(t[i] - t_air[i], 0.0)
        for i in range(stop - start):
            conducting[i] = conductivity(t[i], n[i], o[i], o2[i], n2[i])


@inline
def _chord(a: float, b: float) -> float:
    """(a^7 - b^7) / (a^2 - b^2), also where a = b."""
    a2, b2 = a * a, b * b
    return ((a2 * a2 + b2 * b2) * (a2 + b2) + a * b * (a2 * (a2 + b2) + b2 * b2)) / (a + b)


@kernel
def linearise(
    start: int,
    stop: int,
    dt: float,
    temperatures: tuple[Array, ...],
    layers: tuple[Array, ...],
    steepness: Array,
    scratch: Array,
    exchange: Array,
    solutions: Array,
) -> None:
    """The arguments of `numerics.diffusion.diffuse`, whose masses are the row `MASS`.

    `temperatures` is T and the last step's TElec, and `layers` the heights and depths in m.
    """
    count, per_second, steep = stop - start, 1.0 / dt, line(steepness, (start,))
    for k in range(scratch.shape[1]):
        at = (k, start)
        t_air, before = line(temperatures[0], at), line(temperatures[1], at)
        n, t = line(scratch, (ELECTRONS, k, 0)), line(scratch, (ITERATE, k, 0))
        heating, friction = line(scratch, (HEATING, k, 0)), line(scratch, (FRICTION, k, 0))
        coulomb, of_ions = line(scratch, (COULOMB, k, 0)), line(scratch, (ION_COOLING, k, 0))
        to_air, growth = line(scratch, (AIR_COOLING, k, 0)), line(scratch, (GROWTH, k, 0))
        depth, mass = line(layers[1], at), line(scratch, (MASS, k, 0))
        capacity = line(scratch, (PER_KELVIN, k, 0))
        unforced, response = line(solutions, (UNFORCED, k, 0)), line(solutions, (RESPONSE, k, 0))
        for i in range(count):
            root, inertia = math.sqrt(t[i]), 1.5 * BOLTZMANN * per_second * n[i]
            through_ions = coulomb[i] / (coulomb[i] + of_ions[i] * t[i] * root)
            cooling = to_air[i] + through_ions * of_ions[i]
            felt = capacity[i] / (capacity[i] + dt * cooling)  # as the air warms within the step
            stiffness = inertia + felt * (cooling + growth[i])
            pull = cooling * t_air[i] + growth[i] * t[i] + through_ions * friction[i]
            alone = (inertia * before[i] + heating[i] + felt * pull) / stiffness
            root_alone = math.sqrt(alone)
            unforced[i] = alone * alone * alone * root_alone
            mass[i] = _CM_PER_M * depth[i] * stiffness / _chord(root, root_alone)
        for i in range(count):
            response[i] = 1.0 / mass[i] if k == 0 else 0.0
        if k > 0:
            z0, z1 = line(layers[0], (k - 1, start)), line(layers[0], at)
            k0, k1 = line(scratch, (CONDUCTIVITY, k - 1, 0)), line(scratch, (CONDUCTIVITY, k, 0))
            between = line(exchange, (k, 0))
            for i in range(count):
                distance = 3.5 * _CM_PER_M * (z0[i] - z1[i])
                between[i] = steep[i] * math.sqrt(k0[i] * k1[i]) / distance


@kernel
def combine(
    start: int, stop: int, offered: Array, solutions: Array, taken: Array, scratch: Array
) -> None:
    """The next `ITERATE`. Of the flux `offered` (col), the lid takes what keeps it in bounds."""
    for i in range(stop - start):
        room = max(_HIGHEST_U - solutions[UNFORCED, 0, i], 0.0) / solutions[RESPONSE, 0, i]
        taken[start + i] = min(offered[start + i], room)
    flux = line(taken, (start,))
    for k in range(scratch.shape[1]):
        unforced, response = line(solutions, (UNFORCED, k, 0)), line(solutions, (RESPONSE, k, 0))
        t = line(scratch, (ITERATE, k, 0))
        for i in range(stop - start):
            t[i] = power(smaller(unforced[i] + flux[i] * response[i], _HIGHEST_U), 1.0 / 3.5)


@kernel
def finish(
    start: int,
    stop: int,
    dt: float,
    scratch: Array,
    temperatures: tuple[Array, ...],
    heating: tuple[Array, ...],
) -> None:
    """After `evaluate`: set `temperatures` (T, TElec, TIon) and `heating`, all (lev, col).

    That is QPE, QEN, QEI, QIN and QIonElec in K/s. The air gains what the electrons lose. It has
    had the heat of friction already, from ion drag.
    """
    count = stop - start
    for k in range(len(temperatures[0])):
        at = (k, start)
        t_air, t_electron = line(temperatures[0], at), line(temperatures[1], at)
        t_ion = line(temperatures[2], at)
        if k >= scratch.shape[1]:
            for i in range(count):
                t_electron[i] = t_ion[i] = t_air[i]
            continue
        t, capacity = line(scratch, (ITERATE, k, 0)), line(scratch, (PER_KELVIN, k, 0))
        gain, friction = line(scratch, (HEATING, k, 0)), line(scratch, (FRICTION, k, 0))
        coulomb, of_ions = line(scratch, (COULOMB, k, 0)), line(scratch, (ION_COOLING, k, 0))
        to_air = line(scratch, (AIR_COOLING, k, 0))
        qpe, qen = line(heating[0], at), line(heating[1], at)
        qei, qin, total = line(heating[2], at), line(heating[3], at), line(heating[4], at)
        for i in range(count):
            coupling = coulomb[i] / (t[i] * math.sqrt(t[i]))
            through_ions = coupling / (coupling + of_ions[i])
            cooling = to_air[i] + through_ions * of_ions[i]
            loss = cooling * (t[i] - t_air[i]) - through_ions * friction[i]
            total[i] = loss / (capacity[i] + dt * cooling)
            t_air[i] += dt * total[i]
            excess = friction[i] / (coupling + of_ions[i]) + through_ions * (t[i] - t_air[i])
            t_ion[i], qin[i] = t_air[i] + excess, of_ions[i] * excess / capacity[i]
        for i in range(count):
            t_electron[i], qpe[i] = t[i], gain[i] / capacity[i]
            qen[i] = to_air[i] * (t[i] - t_air[i]) / capacity[i]
        for i in range(count):
            qei[i] = total[i] - qen[i]
