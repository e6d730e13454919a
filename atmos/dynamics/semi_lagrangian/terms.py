"""The semi-Lagrangian core's terms on the grid (CAM5 description, sections 3.4.7 to 3.4.9).

Each equation is X(arrival, new) - late L(arrival, new) = [X + early (L + N)](departure) + late
N(arrival). L is linear. N is the rest, extrapolated to the middle of the step, plus the forcing.
`early` and `late` are the step's two parts, in seconds; off-centring makes the second longer.

Mountains are taken out of what is interpolated. The `relief` is the surface geopotential over R
times the reference temperature, and is added to ln PS (Ritchie and Tanguay 1996); a multiple of it
is added to the temperature (Hortal, in Temperton et al. 2001). The `flux` (lev + 1, col; 1/s) is
eta-dot dp/d(eta) over PS.
"""

import numpy as np

from atmos.core.planet import Planet
from atmos.dynamics.spectral.grid_fields import (
    CORIOLIS,
    DIVERGENCE,
    PS,
    SLOPE_EAST,
    SLOPE_NORTH,
    T,
    U,
    V,
    lanes_at,
)
from atmos.dynamics.spectral.grid_terms import diffusion_tilt, drag_power, moist_heat_capacity
from atmos.dynamics.spectral.semi_implicit import LinearWaves
from atmos.dynamics.spectral.vertical import FIXED, SIGMA
from atmos.grid.levels import REFERENCE_PRESSURE, Levels
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.lanes import LANES, Lanes, load, store

REFERENCE_TEMPERATURE = 350.0
"""K."""
RELIEF, RELIEF_EAST, RELIEF_NORTH, REDUCED = range(4)
"""The ground's fields (col): the relief, its slopes, and ln PS plus the relief."""
EXTRAPOLATED = {
    "FORCE_U": "m/s2",
    "FORCE_V": "m/s2",
    "HEATING": "K/s",
    "INFLOW": "1/s",
    "POTENTIAL": "m2/s2",
    "U": "m/s",
    "V": "m/s",
    "ETADOT": "1/s",
}
"""What a step leaves for the next to extrapolate from, with its units."""
_FORCE_U, _FORCE_V, _HEATING, _INFLOW, _POTENTIAL, OLD_U, OLD_V, OLD_ETA_DOT = range(8)
_RISE, _BASE, _DIFFUSED = range(8, 11)
SCRATCH_LINES = 11
MASS, POTENTIAL = 3, 4
"""After U, V and T among the terms at the arrival points."""
_SHARE, _CONVERSION, _HYDROSTATIC, _LAPSE, _LAPSE_SLOPE, _ETA_DEPTH = range(6)
_STANDARD_PRESSURE, _STANDARD_TEMPERATURE, _TROPOPAUSE_TEMPERATURE = 101325.0, 288.0, 216.5
_STANDARD_EXPONENT = 287.04 * 0.0065 / 9.80616


def block_rows(nlon: int) -> int:
    """The rows that `form_terms` takes at once."""
    return max(1, 512 // nlon)


def level_table(levels: Levels, planet: Planet, waves: LinearWaves) -> Array:
    """(constant, lev) for the kernels.

    The lapse is the change of the standard atmosphere's temperature with ln PS on a level
    (equation 3.410). Above the tropopause it fades with the pressure, where the description has
    a jump to zero: on sigma levels, interpolation across that jump would heat and cool the air.
    """
    eta = levels.hyam + levels.hybm
    sigma = levels.hyam * (REFERENCE_PRESSURE / _STANDARD_PRESSURE) + levels.hybm
    tropopause = (_TROPOPAUSE_TEMPERATURE / _STANDARD_TEMPERATURE) ** (1.0 / _STANDARD_EXPONENT)
    held = np.maximum(sigma, tropopause)
    lapse = (
        levels.hybm / held * _STANDARD_EXPONENT * _STANDARD_TEMPERATURE * held**_STANDARD_EXPONENT
    )
    return np.array(
        [
            waves.mass_shares,
            planet.kappa * waves.temperature / eta,
            planet.gas_constant * waves.mass_shares / eta,
            lapse,
            np.gradient(lapse, eta) if levels.nlev > 1 else 0.0 * eta,
            np.diff(levels.hyai + levels.hybi),
        ]
    )


@inline
def _of(array: Array, number: int, i: int) -> Lanes:
    return load(line(array, (number, 0)), i)


@kernel
def form_terms(
    start: int,
    stop: int,
    scratch: Array,
    nlon: int,
    rows: int,
    early: float,
    late: float,
    ahead: float,
    air: tuple[float, float, float],
    hybrid: Array,
    table: Array,
    diffusivity: Array,
    surface: Array,
    ground: Array,
    fields: Array,
    humidity: Array,
    omega: Array,
    flux: Array,
    forcing: Array,
    history: Array,
    arriving: Array,
    departing: Array,
    on_levels: Array,
    wind: Array,
) -> None:
    """The terms (term, lev, col) in rows `start` to `stop`, so many `rows` at a time.

    `air` is the gas constant, the heat capacity and the virtual factor. `history` has the values
    of `EXTRAPOLATED` a step ago, and gets the present ones; `ahead` times their change is added.

    `arriving` gets the terms of U, V, T and `MASS`, and the nonlinear `POTENTIAL`. `departing`
    gets those of U, V and T but for the potentials' gradients. `on_levels` gets those of mass and
    of T that follow the horizontal trajectory. `wind` is extrapolated by a whole step. The last
    eight columns of a block may overlap those before.
    """
    gas_constant, heat_capacity, virtual_factor = air
    nlev = len(humidity)
    for j in range(start, stop, rows):
        first, count = j * nlon, min(rows, stop - j) * nlon
        base, rise = line(scratch, (_BASE, 0)), line(scratch, (_RISE, 0))
        for s in range(count):
            base[s] = 0.0
        for k in range(nlev - 1, -1, -1):
            above, below = max(k - 1, 0), min(k + 1, nlev - 1)
            top, bottom = hybrid[SIGMA, k], hybrid[SIGMA, k + 1]
            sigma, fixed = 0.5 * (top + bottom), 0.5 * (hybrid[FIXED, k] + hybrid[FIXED, k + 1])
            fixed_depth, share = hybrid[FIXED, k + 1] - hybrid[FIXED, k], table[_SHARE, k]
            conversion, lapse = table[_CONVERSION, k], table[_LAPSE, k]
            for block in range(0, count, LANES):
                s = min(block, count - LANES)
                i = first + s
                ps, q, w = _of(surface, PS, i), _of(humidity, k, i), _of(omega, k, i)
                u, v, t = (
                    lanes_at(fields, U, k, i),
                    lanes_at(fields, V, k, i),
                    lanes_at(fields, T, k, i),
                )
                thickness, per_ps = fixed_depth + (bottom - top) * ps, 1.0 / ps
                volume = gas_constant * t * (1.0 + virtual_factor * q) / (fixed + sigma * ps)
                per_capacity = 1.0 / moist_heat_capacity(heat_capacity, q)
                half_per_thickness = 0.5 / thickness
                push = gas_constant * REFERENCE_TEMPERATURE - volume * sigma * ps
                through = (_of(flux, k, i) + _of(flux, k + 1, i)) * ps * half_per_thickness
                eta_dot = through * table[_ETA_DEPTH, k]
                climb = u * _of(ground, RELIEF_EAST, i) + v * _of(ground, RELIEF_NORTH, i)
                heating = w * (volume * per_capacity - conversion * per_ps) + lapse * climb
                heating += table[_LAPSE_SLOPE, k] * eta_dot * _of(ground, RELIEF, i)
                inflow = lanes_at(fields, DIVERGENCE, k, i) * (share - thickness * per_ps)
                store(line(scratch, (_FORCE_U, 0)), s, push * _of(surface, SLOPE_EAST, i))
                store(line(scratch, (_FORCE_V, 0)), s, push * _of(surface, SLOPE_NORTH, i))
                store(line(scratch, (_HEATING, 0)), s, heating)
                store(line(scratch, (_INFLOW, 0)), s, inflow + (bottom - top) * climb)
                store(line(scratch, (OLD_U, 0)), s, u)
                store(line(scratch, (OLD_V, 0)), s, v)
                store(line(scratch, (OLD_ETA_DOT, 0)), s, eta_dot)
                store(rise, s, volume * thickness - table[_HYDROSTATIC, k] * t)

                friction = drag_power(fields, k, i)
                tilt = diffusion_tilt(diffusivity[k], surface, i) * half_per_thickness
                warmer = bottom * (lanes_at(fields, T, below, i) - t) + top * (
                    t - lanes_at(fields, T, above, i)
                )
                store(line(scratch, (_DIFFUSED, 0)), s, tilt * warmer - friction * per_capacity)
            potential = line(scratch, (_POTENTIAL, 0))
            for s in range(count):
                potential[s] = base[s] + 0.5 * rise[s]
                base[s] += rise[s]
            for n in range(len(history)):
                now, before = line(scratch, (n, 0)), line(history, (n, k, first))
                for s in range(count):
                    value = now[s]
                    now[s] = value + ahead * (value - before[s])
                    before[s] = value
            for block in range(0, count, LANES):
                s = min(block, count - LANES)
                i = first + s
                for n in range(3):
                    whole_step = 2.0 * _of(scratch, OLD_U + n, s) - lanes_at(
                        history, OLD_U + n, k, i
                    )
                    store(line(wind, (n, k, 0)), i, whole_step)
                store(line(arriving, (POTENTIAL, k, 0)), i, load(potential, s))
                u, v, spin = (
                    lanes_at(fields, U, k, i),
                    lanes_at(fields, V, k, i),
                    _of(surface, CORIOLIS, i),
                )
                for n in range(2):
                    speed, turning = (u, spin * v) if n == U else (v, 0.0 - spin * u)
                    force = _of(scratch, n, s) + lanes_at(forcing, n, k, i)
                    store(line(departing, (n, k, 0)), i, speed + early * (force + turning))
                    store(line(arriving, (n, k, 0)), i, late * force)

                upper, lower = _of(flux, k, i), _of(flux, k + 1, i)
                inflow, reduced = _of(scratch, _INFLOW, s), _of(ground, REDUCED, i)
                linear = upper - lower - share * lanes_at(fields, DIVERGENCE, k, i)
                mass = (bottom - top) * reduced + early * (inflow + linear)
                store(line(on_levels, (0, k, 0)), i, mass)
                store(line(arriving, (MASS, k, 0)), i, late * inflow)

                climb = _of(scratch, OLD_U, s) * _of(ground, RELIEF_EAST, i)
                climb += _of(scratch, OLD_V, s) * _of(ground, RELIEF_NORTH, i)
                heating = _of(scratch, _HEATING, s) + _of(scratch, _DIFFUSED, s)
                heating += lanes_at(forcing, T, k, i)
                mountain, sinking = lapse * _of(ground, RELIEF, i), 0.5 * (upper + lower)
                t = lanes_at(fields, T, k, i) + mountain + early * (heating + conversion * sinking)
                store(line(departing, (T, k, 0)), i, t)
                store(line(on_levels, (1, k, 0)), i, conversion * sigma * (reduced + early * climb))
                heating -= conversion * sigma * climb
                store(line(arriving, (T, k, 0)), i, late * heating - mountain)


@kernel
def join_terms(
    start: int,
    stop: int,
    table: Array,
    departed: Array,
    on_levels: Array,
    arriving: Array,
    sums: Array,
) -> None:
    """Add the interpolated terms to those of U, V and T in `arriving`, in some columns.

    `departed` has T last. `sums` (lev + 1, col) gets the terms of mass summed from the top: the
    last is the known side of equation 3.402.
    """
    count = stop - start
    for i in range(count):
        line(sums, (0, start))[i] = 0.0
    for k in range(arriving.shape[1]):
        for n in range(3):
            total = line(arriving, (n, k, start))
            part = line(departed, (len(departed) - 1 if n == T else n, k, start))
            for i in range(count):
                total[i] += part[i]
        above, below = line(sums, (k, start)), line(sums, (k + 1, start))
        there, here = line(on_levels, (0, k, start)), line(arriving, (MASS, k, start))
        for i in range(count):
            below[i] = above[i] + (there[i] + here[i])
        t, before = line(arriving, (T, k, start)), line(on_levels, (1, k, start))
        half_conversion = 0.5 * table[_CONVERSION, k]
        for i in range(count):
            t[i] += half_conversion * (above[i] + below[i]) - before[i]


@kernel
def finish_flux(
    start: int, stop: int, late: float, hybrid: Array, table: Array, divergence: Array, flux: Array
) -> None:
    """Turn the `sums` of `join_terms` into the new `flux`, given the new divergence (3.404)."""
    nlev, count = len(divergence), stop - start
    outflow, total, per_second = line(flux, (0, start)), line(flux, (nlev, start)), 1.0 / late
    for k in range(nlev):
        below, spreading = line(flux, (k + 1, start)), line(divergence, (k, start))
        share = table[_SHARE, k]
        for i in range(count):
            outflow[i] += share * spreading[i]
            below[i] = per_second * below[i] - outflow[i]
    for k in range(1, nlev):
        through, sigma = line(flux, (k, start)), hybrid[SIGMA, k]
        for i in range(count):
            through[i] -= sigma * total[i]
    for i in range(count):
        outflow[i] = total[i] = 0.0
