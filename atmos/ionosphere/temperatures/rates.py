"""How electrons and ions gain, conduct and lose heat, in eV, cm, s and K.

The electrons' terms are those of Rees and Roble (1975) and Swartz and Nisbet (1972), as TIE-GCM
and WACCM-X have them. Fits that would turn negative above 8,000 K are never taken so far.
"""

import math
from types import MappingProxyType

from atmos.core.planet import AVOGADRO, UNIVERSAL_GAS_CONSTANT
from atmos.core.sunbeams import MOLAR_MASSES
from atmos.ionosphere.collisions import CHARGE, ION_MASSES, ByGas, frequencies, with_all
from atmos.numerics.jit import inline
from atmos.numerics.vector_math import exp, log, select, smaller

BOLTZMANN = UNIVERSAL_GAS_CONSTANT / (AVOGADRO * CHARGE)
"""eV/K."""
_O, _O2, _N2 = (MOLAR_MASSES[gas] for gas in ("O", "O2", "N2"))
_VIBRATION = 3200.0  # K: a quantum of N2

_MOST_HEAT = math.log(8.0)  # eV: what sunlight has left per ion pair, after ionising O

HeatingFit = tuple[float, tuple[float, float, float, float, float, float, float]]
"""ln(eV) is a polynomial in ln(e / (O2 + N2 + w O)). This is w, and the coefficients from 0 up."""
HEATING_FITS: MappingProxyType[str, HeatingFit] = MappingProxyType(
    {
        "swartz_nisbet": (0.1, (-12.75, -6.941, -1.166, -0.08034, -0.001996, 0.0, 0.0)),
        "smithtro_solomon": (
            1.0,
            (5.342, 1.056, -0.04392, -0.059, -9.346e-3, -5.755e-4, -1.249e-5),
        ),
    }
)
"""Of Swartz and Nisbet (1972), and of Smithtro and Solomon (2008)."""


@inline
def heat_per_ion_pair(fit: HeatingFit, electrons: float, o: float, o2: float, n2: float) -> float:
    """What the photoelectrons give to the thermal electrons."""
    weight, c = fit
    r = log(electrons / (o2 + n2 + weight * o))
    fitted = c[0] + r * (c[1] + r * (c[2] + r * (c[3] + r * (c[4] + r * (c[5] + r * c[6])))))
    return exp(smaller(fitted, _MOST_HEAT))


@inline
def conductivity(t: float, electrons: float, o: float, o2: float, n2: float) -> float:
    """The electrons' thermal conductivity, over t^2.5."""
    root = math.sqrt(t)
    sections = root * (2.82e-17 - 3.41e-21 * t) * n2 + (2.2e-16 + 7.92e-18 * root) * o2
    sections += 1.1e-16 * (1.0 + 5.7e-4 * t) * o
    return 7.5e5 * electrons / (electrons + 3.22e4 * t * t * sections)


@inline
def cooling_by_air(t: float, t_air: float, o: float, o2: float, n2: float) -> tuple[float, float]:
    """An electron's loss per kelvin of t - t_air, and how fast its rising terms grow with t."""
    root, inverse = math.sqrt(t), 1.0 / t
    elastic = 1.77e-19 * (1.0 - 1.21e-4 * t) * t * n2
    elastic += root * (1.21e-18 * (1.0 + 0.036 * root) * o2 + 7.9e-19 * (1.0 + 5.7e-4 * t) * o)
    rotation = (2.9e-14 * n2 + 6.9e-14 * o2) * root * inverse
    fine_structure = 3.4e-12 * (1.0 - 7.0e-5 * t) * (0.4 + 150.0 * inverse) * o / t_air
    of_o2 = 3.125e-21 * t * t * o2
    factor = select(t < 1000.0, 5.71e-8, select(t > 2000.0, 2.53e-6 * root, 2.0e-7))
    barrier = inverse * select(t < 1000.0, 3352.6, select(t > 2000.0, 17620.0, 4605.2))
    per_kelvin = _VIBRATION * inverse / t_air
    x = per_kelvin * (t - t_air)
    net = per_kelvin * select(abs(x) < 1.0e-5, 1.0 - 0.5 * x, (1.0 - exp(-x)) / x)
    of_n2 = 1.3e-4 * factor * exp(-barrier) * net * n2
    growth = inverse * (elastic + 2.0 * of_o2 + barrier * of_n2)
    return elastic + rotation + fine_structure + of_o2 + of_n2, growth


@inline
def coulomb_coupling(electrons: float, o_ions: float, o2_ions: float, no_ions: float) -> float:
    """The electrons' loss per kelvin of Te - Ti, times Te^1.5."""
    return 4.8e-7 * electrons * (o_ions + 0.5 * o2_ions + 0.53 * no_ions)


@inline
def coulomb_correction(t: float, electrons: float) -> float:
    """The Coulomb logarithm of the NRL Plasma Formulary, over the 15 of `coulomb_coupling`."""
    energy = BOLTZMANN * t
    return (23.0 - 0.5 * log(electrons / (energy * energy * energy))) * (1.0 / 15.0)


@inline
def quenching_heat(t: float, n2d: float, op2d: float, op2p: float) -> float:
    """What an electron gains in a second by quenching N(2D), O+(2D) and O+(2P).

    The rates and energies are those of the mechanism `middle_atmosphere`, after Roble (1995).
    """
    root = math.sqrt(t * (1.0 / 300.0))
    of_ions = 6.6e-8 * 3.31 * op2d + (1.5e-7 * 1.69 + 4.0e-8 * 5.0) * op2p
    return 3.6e-10 * 2.38 * root * n2d + of_ions / root


@inline
def _exchange(ions: float, mass: float, each: ByGas) -> tuple[float, float, float]:
    """Sums over the gases of n m f, times 1 / (m + M), M / (m + M), and 1."""
    o = each[0] * (mass / (mass + _O))
    o2, n2 = each[1] * (mass / (mass + _O2)), each[2] * (mass / (mass + _N2))
    return ions * (o + o2 + n2), ions * (_O * o + _O2 * o2 + _N2 * n2), ions * mass * with_all(each)


@inline
def ions_in_air(
    ions: tuple[float, float, float], gases: ByGas, reduced: float, burnside: float
) -> tuple[float, float]:
    """The loss of O+, O2+ and NO+ per kelvin of Ti - T, and their share of the heat of friction.

    Ions of mass m that collide at the frequency f with a gas of mass M, and slip through it at
    the speed v, gain n m f (3 k (T - Ti) + M v^2) / (m + M) of the n m f v^2 that friction makes.
    """
    each = frequencies(gases[0], gases[1], gases[2], reduced, burnside)
    a = _exchange(ions[0], ION_MASSES[0], each[0])
    b = _exchange(ions[1], ION_MASSES[1], each[1])
    c = _exchange(ions[2], ION_MASSES[2], each[2])
    return 3.0 * BOLTZMANN * (a[0] + b[0] + c[0]), (a[1] + b[1] + c[1]) / (a[2] + b[2] + c[2])
