"""Pedersen and Hall conductivities: equations 5.109 to 5.135 of the CAM 5.0 description."""

import math

from atmos.core.planet import AVOGADRO
from atmos.core.sunbeams import PER_CM3
from atmos.ionosphere.collisions import CHARGE, ION_MASSES, frequencies, with_all
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.vector_math import larger

_O_MASS, _O2_MASS, _NO_MASS, _ELECTRON_MASS = (
    molar_mass / (AVOGADRO * CHARGE) for molar_mass in (*ION_MASSES, 5.4858e-4)
)  # kg/C


@inline
def _electron_collisions(o: float, o2: float, n2: float, t: float) -> float:
    """cm3/s, for mole fractions and the electrons' temperature."""
    with_oxygen = 1.82e-10 * o2 * (1.0 + 3.6e-2 * math.sqrt(t)) + 8.9e-11 * o * (1.0 + 5.7e-4 * t)
    return 2.33e-11 * n2 * t * larger(1.0 - 1.21e-4 * t, 0.0) + with_oxygen * math.sqrt(t)


@kernel
def conduct(
    start: int,
    stop: int,
    burnside: float,
    strength: Array,
    air: tuple[Array, ...],
    plasma: tuple[Array, ...],
    pedersen: Array,
    hall: Array,
) -> None:
    """The conductivities in S/m, for the layers (lev, col) that they have.

    `strength` is B in T, for each layer or as one row for all.
    `air` is the pressure, temperature, O, O2 and N2, and `plasma` O+, O2+, NO+, the electrons and
    the ions' and electrons' temperatures. Amounts are in mol/mol. Any other ions count as O+.
    """
    for k in range(len(pedersen)):
        at, b = (k, start), line(strength, (min(k, len(strength) - 1), start))
        p, t, o, o2 = line(air[0], at), line(air[1], at), line(air[2], at), line(air[3], at)
        o_ions, o2_ions, no_ions = line(plasma[0], at), line(plasma[1], at), line(plasma[2], at)
        electrons, t_ion, t_electron = line(plasma[3], at), line(plasma[4], at), line(plasma[5], at)
        n2, along, across = line(air[4], at), line(pedersen, at), line(hall, at)
        for i in range(stop - start):
            per_tesla = PER_CM3 * p[i] / (t[i] * b[i])
            each = frequencies(o[i], o2[i], n2[i], 0.5 * (t_ion[i] + t[i]), burnside)
            # Each carrier's collision frequency over its gyrofrequency.
            r1 = per_tesla * _O_MASS * with_all(each[0])
            r2 = per_tesla * _O2_MASS * with_all(each[1])
            r3 = per_tesla * _NO_MASS * with_all(each[2])
            of_electrons = _electron_collisions(o[i], o2[i], n2[i], t_electron[i])
            re = per_tesla * _ELECTRON_MASS * of_electrons
            atomic = larger(electrons[i] - o2_ions[i] - no_ions[i], o_ions[i])
            w1, w2 = atomic * r1 / (1.0 + r1 * r1), o2_ions[i] * r2 / (1.0 + r2 * r2)
            w3 = no_ions[i] * r3 / (1.0 + r3 * r3)
            we = (atomic + o2_ions[i] + no_ions[i]) * re / (1.0 + re * re)
            scale = 1.0e6 * CHARGE * per_tesla
            along[i] = scale * (w1 + w2 + w3 + we)
            # As 1 / (1 + r^2) = 1 - r^2 / (1 + r^2), and the charges cancel:
            across[i] = scale * (w1 * r1 + w2 * r2 + w3 * r3 - we * re)
