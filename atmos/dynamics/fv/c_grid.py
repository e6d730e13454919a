"""The half step on the C grid that gives time-centred advecting winds, less its pressure gradient.

Lin and Rood (1997, Q. J. R. Meteorol. Soc. 123, 2477). Its upwind values are of first order:
their error enters the full step multiplied by the time step, which keeps that of second order.
"""

from atmos.dynamics.fv.fluxes import DONOR_CELL, zonal_faces
from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import copy, fill, row, wrap
from atmos.dynamics.fv.transport import (
    Pair,
    courant_numbers,
    face_values,
    move_mass,
    move_mixing_ratio,
    to_mass_fluxes,
)
from atmos.dynamics.fv.winds import poles, quarter_turn
from atmos.numerics.arrays import Array, shifted
from atmos.numerics.jit import kernel, routine
from atmos.numerics.vector_math import select


@kernel
def c_grid_step(
    start: int,
    stop: int,
    seconds: float,
    u: Array,
    v: Array,
    thickness: Array,
    theta: Array,
    c_u: Array,
    c_v: Array,
    half_thickness: Array,
    half_theta: Array,
    parallels: Table,
    meridians: Table,
    scratch: Array,
) -> None:
    """Advance layers `start` to `stop` by `seconds`, half a substep.

    From the D-grid fields it fills `c_u`, `c_v` (m/s), `half_thickness` (Pa) and `half_theta`,
    and the pole rows of `v`.
    """
    nlat, nlon = len(parallels), len(meridians)
    courant, fluxes = (scratch[0], scratch[1]), (scratch[2], scratch[3])
    faces, spare = (scratch[4], scratch[5]), (scratch[6], scratch[7])
    for k in range(start, stop):
        for pole, rim, sign in poles(nlat):
            quarter_turn(row(u[k], rim), sign, row(v[k], pole), meridians)
        d_winds, c_winds = (u[k], v[k]), (c_u[k], c_v[k])
        _interpolate(d_winds, c_winds, nlat, nlon)
        courant_numbers(c_winds, seconds, courant, parallels, nlon)
        _advance_winds(d_winds, c_winds, seconds, faces, spare[1], parallels, nlon)

        face_values(thickness[k], courant, fluxes, spare, parallels, nlon, DONOR_CELL)
        to_mass_fluxes(fluxes, courant, parallels, nlon)
        move_mass(thickness[k], fluxes, half_thickness[k], parallels, nlon)
        face_values(theta[k], courant, faces, spare, parallels, nlon, DONOR_CELL)
        for j in range(nlat):
            copy(row(theta[k], j), row(half_theta[k], j), nlon)
        move_mixing_ratio(half_theta[k], faces, fluxes, half_thickness[k], parallels, nlon)


@routine
def _interpolate(d_winds: Pair, c_winds: Pair, nlat: int, nlon: int) -> None:
    for j in range(1, nlat):
        south, north, c_v = row(d_winds[1], j - 1), row(d_winds[1], j), row(c_winds[1], j)
        for i in range(nlon):
            c_v[i] = 0.25 * ((south[i] + south[i + 1]) + (north[i] + north[i + 1]))
        wrap(c_v, nlon)
        if j < nlat - 1:
            south, north, c_u = row(d_winds[0], j), row(d_winds[0], j + 1), row(c_winds[0], j)
            for i in range(nlon):
                c_u[i] = 0.25 * ((south[i - 1] + south[i]) + (north[i - 1] + north[i]))
            wrap(c_u, nlon)


@routine
def _advance_winds(
    d_winds: Pair,
    c_winds: Pair,
    seconds: float,
    scratch: Pair,
    spare: Array,
    parallels: Table,
    nlon: int,
) -> None:
    """Add the vorticity flux and the gradient of kinetic energy to `c_winds`."""
    nlat = len(parallels)
    vorticity, energy = scratch
    courant, upwind, unused = row(spare, 0), row(spare, 1), row(spare, 2)
    for j in range(1, nlat):
        zeta, c_v = row(vorticity, j), row(c_winds[1], j)
        south, north = row(c_winds[0], j - 1), row(c_winds[0], j)
        here = parallels[j]
        per_dx, coriolis = here.per_dx_edge, here.coriolis_edge
        south_weight = parallels[j - 1].cos_centre * here.per_cos_edge * here.per_dy
        north_weight = here.cos_centre * here.per_cos_edge * here.per_dy
        for i in range(nlon):
            shear = south_weight * south[i] - north_weight * north[i]
            zeta[i] = coriolis + (per_dx * (c_v[i] - c_v[i - 1]) + shear)
        wrap(zeta, nlon)

    for j in range(nlat):
        kinetic, v = row(energy, j), row(d_winds[1], j)
        if j == 0 or j == nlat - 1:
            squares = 0.0
            for i in range(nlon):
                squares += v[i] * v[i]
            fill(kinetic, squares / nlon, nlon)
            continue
        south, north = row(d_winds[0], j), row(d_winds[0], j + 1)
        factor = 0.5 * seconds * parallels[j].per_dx
        for i in range(nlon):
            courant[i] = factor * (south[i] + north[i])
        zonal_faces(courant, shifted(row(c_winds[0], j), 1), upwind, unused, nlon, DONOR_CELL)
        v_south, v_north = row(c_winds[1], j), row(c_winds[1], j + 1)
        for i in range(nlon):
            twice_v = v[i] + v[i + 1]
            upwind_v = select(twice_v > 0.0, v_south[i], v_north[i])
            kinetic[i] = 0.25 * ((south[i] + north[i]) * upwind[i] + twice_v * upwind_v)
        kinetic[-1] = kinetic[nlon - 1]

    for j in range(1, nlat):
        u, c_v = row(d_winds[0], j), row(c_winds[1], j)
        kinetic, kinetic_south = row(energy, j), row(energy, j - 1)
        factor, per_dy = seconds * parallels[j].per_dx_edge, parallels[j].per_dy
        for i in range(nlon):
            courant[i] = factor * u[i]
        zonal_faces(courant, shifted(row(vorticity, j), 1), upwind, unused, nlon, DONOR_CELL)
        for i in range(nlon):
            c_v[i] -= seconds * (u[i] * upwind[i] + per_dy * (kinetic[i] - kinetic_south[i]))
        if j < nlat - 1:
            v, c_u, per_dx = row(d_winds[1], j), row(c_winds[0], j), parallels[j].per_dx
            south, north = row(vorticity, j), row(vorticity, j + 1)
            for i in range(nlon):
                flux = v[i] * select(v[i] > 0.0, south[i], north[i])
                c_u[i] += seconds * (flux - per_dx * (kinetic[i] - kinetic[i - 1]))
