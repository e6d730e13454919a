"""The vertical part of equations 4 to 6 of Liu et al. (2018), by backward Euler.

With s the square of the sine of the dip, f the collision frequency and T = Ti + Te, the flux is

    n w - (s / f) (n g + (k / m) d(n T)/dz).

Between two midpoints it is taken as uniform, which weights n T exponentially (Scharfetter and
Gummel 1969). Diffusive equilibrium is then exact, and where nothing diffuses the flux is upwind.
Densities are in 1/cm3, and all else in SI units.
"""

import math

from atmos.core.planet import UNIVERSAL_GAS_CONSTANT
from atmos.core.sunbeams import PER_CM3
from atmos.ionosphere.collisions import ION_MASSES, frequencies, with_all
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.vector_math import exp, larger, select, smaller

AIR, DENSITY, FREQUENCY, TEMPERATURE, LIFT, STEEPNESS, RISING, SINKING, CAPACITY, ROWS = range(10)
"""Of the scratch array (row, lev, col), whose column 0 is the state's `start`. `STEEPNESS` is s."""
GAS_CONSTANT = UNIVERSAL_GAS_CONSTANT / ION_MASSES[0]
"""Of O+, in J/kg/K."""
CM_PER_M = 100.0


@kernel
def describe(
    start: int,
    stop: int,
    burnside: float,
    air: tuple[Array, ...],
    plasma: tuple[Array, ...],
    scratch: Array,
) -> None:
    """Fill the rows up to `TEMPERATURE`.

    `air` is PMID, T, RAIRV, O, O2 and N2, and `plasma` is Op, TIon and TElec. All are (lev, col).
    """
    count = stop - start
    for k in range(scratch.shape[1]):
        at = (k, start)
        p, t = line(air[0], at), line(air[1], at)
        o, o2, n2 = line(air[3], at), line(air[4], at), line(air[5], at)
        ions, t_ion, t_electron = line(plasma[0], at), line(plasma[1], at), line(plasma[2], at)
        molecules, density = line(scratch, (AIR, k, 0)), line(scratch, (DENSITY, k, 0))
        frequency, total = line(scratch, (FREQUENCY, k, 0)), line(scratch, (TEMPERATURE, k, 0))
        for i in range(count):
            molecules[i] = PER_CM3 * p[i] / t[i]
            density[i] = molecules[i] * ions[i]
            total[i] = t_ion[i] + t_electron[i]
        for i in range(count):
            each = frequencies(o[i], o2[i], n2[i], 0.5 * (t_ion[i] + t[i]), burnside)[0]
            frequency[i] = molecules[i] * with_all(each)


@kernel
def incline(
    start: int,
    stop: int,
    gravity: float,
    air: tuple[Array, ...],
    winds: tuple[Array, ...],
    field: Array,
    scratch: Array,
) -> None:
    """Fill `STEEPNESS`, and `LIFT`, which is w: the part of the wind along B, and the drift.

    `winds` is U, V, OMEGA and WI. `field` (4, col) is the ions' upward speed per unit of wind to
    the east, north and up, and s.
    """
    east, north, up = line(field, (0, start)), line(field, (1, start)), line(field, (2, start))
    given, count = line(field, (3, start)), stop - start
    for k in range(scratch.shape[1]):
        at, steepness = (k, start), line(scratch, (STEEPNESS, k, 0))
        p, t, r = line(air[0], at), line(air[1], at), line(air[2], at)
        u, v, omega = line(winds[0], at), line(winds[1], at), line(winds[2], at)
        drift, lift = line(winds[3], at), line(scratch, (LIFT, k, 0))
        for i in range(count):
            upward = -omega[i] * r[i] * t[i] / (gravity * p[i])
            lift[i] = east[i] * u[i] + north[i] * v[i] + up[i] * upward + drift[i]
            steepness[i] = given[i]


@inline
def _against_the_flow(speed: float, conductance: float) -> float:
    """What diffusion adds to the upwind flux in both directions; `speed` is not negative."""
    peclet = smaller(speed / (conductance + 1.0e-200), 200.0)
    series = conductance * (1.0 - peclet * (0.5 - peclet * (1.0 / 12.0)))
    return select(peclet < 1.0e-3, series, speed / (exp(larger(peclet, 1.0e-3)) - 1.0))


@kernel
def couple(
    start: int,
    stop: int,
    dt: float,
    gravity: float,
    radius: float,
    heights: Array,
    scratch: Array,
) -> None:
    """The ions that cross the top of layer k in a step are RISING[k] n[k] - SINKING[k] n[k - 1]."""
    at_unit_distance = gravity * radius * radius
    for k in range(1, scratch.shape[1]):
        z0, z1 = line(heights, (k - 1, start)), line(heights, (k, start))
        f0, f1 = line(scratch, (FREQUENCY, k - 1, 0)), line(scratch, (FREQUENCY, k, 0))
        t0, t1 = line(scratch, (TEMPERATURE, k - 1, 0)), line(scratch, (TEMPERATURE, k, 0))
        w0, w1 = line(scratch, (LIFT, k - 1, 0)), line(scratch, (LIFT, k, 0))
        s0, s1 = line(scratch, (STEEPNESS, k - 1, 0)), line(scratch, (STEEPNESS, k, 0))
        rising, sinking = line(scratch, (RISING, k, 0)), line(scratch, (SINKING, k, 0))
        for i in range(stop - start):
            mobility = 0.5 * (s0[i] + s1[i]) / math.sqrt(f0[i] * f1[i])
            fall = mobility * at_unit_distance / ((radius + z0[i]) * (radius + z1[i]))
            velocity = (0.5 * (w0[i] + w1[i]) - fall) * 2.0 / (t0[i] + t1[i])
            mixing = _against_the_flow(abs(velocity), mobility * GAS_CONSTANT / (z0[i] - z1[i]))
            rising[i] = dt * t1[i] * (mixing + larger(velocity, 0.0))
            sinking[i] = dt * t0[i] * (mixing + larger(-velocity, 0.0))


@kernel
def solve(
    start: int,
    stop: int,
    dt: float,
    gravity: float,
    radius: float,
    layers: tuple[Array, ...],
    scratch: Array,
    lid_flux: Array,
) -> None:
    """Advance `DENSITY`. `layers` is the heights and depths.

    `lid_flux` (col) is upward, in 1/cm2/s. It comes as that which the plasmasphere asks for, and
    is left as that which passed: ions leave no faster than sound, and also leave wherever they are
    lifted faster than they fall, since no layer could rest above the lid there.

    The elimination gathers the layers from below into one, with a `CAPACITY` (m) and a content,
    which is kept in `DENSITY`. It never subtracts, so at any step ions are conserved and positive.
    """
    count, nlay = stop - start, scratch.shape[1]
    for k in range(nlay - 1, -1, -1):
        depth = line(layers[1], (k, start))
        capacity, content = line(scratch, (CAPACITY, k, 0)), line(scratch, (DENSITY, k, 0))
        for i in range(count):
            capacity[i], content[i] = depth[i], depth[i] * content[i]
        if k < nlay - 1:
            room, held = line(scratch, (CAPACITY, k + 1, 0)), line(scratch, (DENSITY, k + 1, 0))
            rising, sinking = line(scratch, (RISING, k + 1, 0)), line(scratch, (SINKING, k + 1, 0))
            for i in range(count):
                inverse = 1.0 / (room[i] + rising[i])
                capacity[i] += sinking[i] * room[i] * inverse
                content[i] += rising[i] * held[i] * inverse
    for i in range(count):
        column, top = start + i, scratch[DENSITY, 0, i]
        weight = gravity * (radius / (radius + layers[0][0, column])) ** 2
        fall = scratch[STEEPNESS, 0, i] * weight / scratch[FREQUENCY, 0, i]
        spilling = dt * max(scratch[LIFT, 0, i] - fall, 0.0)
        sonic = dt * math.sqrt(GAS_CONSTANT * scratch[TEMPERATURE, 0, i])
        size = scratch[CAPACITY, 0, i] + spilling
        leaving = min(dt * lid_flux[column] / CM_PER_M, top * sonic / (size + sonic))
        scratch[DENSITY, 0, i] = left = max(top - leaving, 0.0) / size
        lid_flux[column] = (leaving + spilling * left) * CM_PER_M / dt
    for k in range(1, nlay):
        density, above = line(scratch, (DENSITY, k, 0)), line(scratch, (DENSITY, k - 1, 0))
        rising, sinking = line(scratch, (RISING, k, 0)), line(scratch, (SINKING, k, 0))
        capacity = line(scratch, (CAPACITY, k, 0))
        for i in range(count):
            density[i] = (density[i] + sinking[i] * above[i]) / (capacity[i] + rising[i])


@kernel
def publish(start: int, stop: int, scratch: Array, fractions: tuple[Array, ...]) -> None:
    """Set `fractions`, which are Op and e, from `DENSITY`."""
    for k in range(scratch.shape[1]):
        density, molecules = line(scratch, (DENSITY, k, 0)), line(scratch, (AIR, k, 0))
        ions, electrons = line(fractions[0], (k, start)), line(fractions[1], (k, start))
        for i in range(stop - start):
            of_other_ions = larger(electrons[i] - ions[i], 0.0)
            ions[i] = density[i] / molecules[i]
            electrons[i] = of_other_ions + ions[i]
