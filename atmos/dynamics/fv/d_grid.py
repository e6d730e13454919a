"""The full substep on the D grid, less its pressure gradient (equations 3.31 to 3.34).

CAM5 description, section 3.1.4; Lin and Rood (1997, Q. J. R. Meteorol. Soc. 123, 2477).
"""

from atmos.dynamics.fv.damping import add_fourth_order, add_viscosity, corner_divergence
from atmos.dynamics.fv.fluxes import meridional_faces, zonal_faces
from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import copy, fill, mirror_across_poles, row, wrap, zonal_mean
from atmos.dynamics.fv.transport import (
    Pair,
    courant_numbers,
    face_values,
    move_mass,
    move_mixing_ratio,
    to_mass_fluxes,
)
from atmos.dynamics.fv.winds import poles, quarter_turn
from atmos.numerics.arrays import Array
from atmos.numerics.jit import kernel, routine


@kernel
def d_grid_step(
    start: int,
    stop: int,
    seconds: float,
    first: bool,
    u: Array,
    v: Array,
    thickness: Array,
    carried: Array,
    c_u: Array,
    c_v: Array,
    smooth_thickness: Array,
    divergence: Array,
    old_thickness: Array,
    totals: Array,
    damping: Table,
    parallels: Table,
    meridians: Table,
    scratch: Array,
) -> None:
    """Advance layers `start` to `stop` by `seconds` with the advecting winds `c_u` and `c_v`.

    It moves `thickness` and the `carried` fields (theta, and kappa where that varies). The changes
    in u and v (m/s) replace `c_v` and `c_u`, which lie at the same points. For the tracers, it adds
    the two Courant numbers and the two mass fluxes to `totals`; on the `first` substep of a tracer
    step these start afresh, and `old_thickness` is kept.

    The mass fluxes carry the polar-filtered `smooth_thickness`. Otherwise a short wave in thickness
    would outrun its filtered winds, and any strong flow across a pole would be unstable.
    """
    nlat, nlon = len(parallels), len(meridians)
    courant, fluxes = (scratch[0], scratch[1]), (scratch[2], scratch[3])
    faces, spare = (scratch[4], scratch[5]), (scratch[6], scratch[7])
    for k in range(start, stop):
        layer = damping[k]
        d_winds, c_winds = (u[k], v[k]), (c_u[k], c_v[k])
        courant_numbers(c_winds, seconds, courant, parallels, nlon)
        face_values(smooth_thickness[k], courant, fluxes, spare, parallels, nlon, layer.order)
        to_mass_fluxes(fluxes, courant, parallels, nlon)
        for n in range(4):
            _accumulate(scratch[n], totals[n, k], first, nlat, nlon)
        if first:
            _accumulate(thickness[k], old_thickness[k], first, nlat, nlon)
        move_mass(thickness[k], fluxes, thickness[k], parallels, nlon)
        for n in range(len(carried)):
            face_values(carried[n, k], courant, faces, spare, parallels, nlon, layer.order)
            move_mixing_ratio(carried[n, k], faces, fluxes, thickness[k], parallels, nlon)

        vorticity, energy = fluxes
        _absolute_vorticity(d_winds, vorticity, parallels, nlon)
        face_values(vorticity, courant, faces, spare, parallels, nlon, layer.order)
        for pole, rim, sign in poles(nlat):
            quarter_turn(row(c_v[k], rim), -sign, row(c_u[k], pole), meridians)
        _kinetic_energy(d_winds, c_winds, seconds, energy, spare, parallels, nlon, layer.order)
        for j in range(1, nlat):
            corners, plain = row(energy, j), row(spare[1], 0)
            if layer.fourth > 0.0:
                add_fourth_order(corners, divergence[k], j, layer.fourth, parallels, nlon)
            if layer.second > 0.0:
                corner_divergence(d_winds, j, plain, parallels, nlon)
                coefficient = layer.second
                for i in range(nlon):
                    corners[i] -= coefficient * plain[i]
            corners[nlon] = corners[0]
        _wind_changes(c_winds, faces, energy, seconds, parallels, nlon)
        if layer.rotational > 0.0:
            add_viscosity((c_v[k], c_u[k]), vorticity, layer.rotational * seconds, parallels, nlon)


@routine
def _accumulate(sheet: Array, total: Array, afresh: bool, nlat: int, nlon: int) -> None:
    for j in range(nlat):
        part, whole = row(sheet, j), row(total, j)
        if afresh:
            copy(part, whole, nlon)
        else:
            for i in range(nlon):
                whole[i] += part[i]
        whole[nlon] = whole[0]


@routine
def _absolute_vorticity(winds: Pair, vorticity: Array, parallels: Table, nlon: int) -> None:
    """Cell means in 1/s, by Stokes's theorem."""
    nlat = len(parallels)
    for j in range(1, nlat - 1):
        zeta, v = row(vorticity, j), row(winds[1], j)
        south, north = row(winds[0], j), row(winds[0], j + 1)
        here = parallels[j]
        per_dx, coriolis = here.per_dx, here.coriolis
        south_weight = here.cos_edge * here.per_area * here.per_dy
        north_weight = parallels[j + 1].cos_edge * here.per_area * here.per_dy
        for i in range(nlon):
            shear = south_weight * south[i] - north_weight * north[i]
            zeta[i] = coriolis + (per_dx * (v[i + 1] - v[i]) + shear)
        wrap(zeta, nlon)
    for pole, rim, sign in poles(nlat):
        cap = parallels[pole]
        circulation = -sign * zonal_mean(row(winds[0], rim), nlon) * parallels[rim].cos_edge
        fill(row(vorticity, pole), cap.coriolis + circulation * cap.per_area * cap.per_dy, nlon)
        wrap(row(vorticity, pole), nlon)


@routine
def _kinetic_energy(
    d_winds: Pair,
    c_winds: Pair,
    seconds: float,
    energy: Array,
    scratch: Pair,
    parallels: Table,
    nlon: int,
    order: int,
) -> None:
    """At corners, in m2/s2: half of each advecting wind times the upwind mean of its component."""
    nlat = len(parallels)
    courant, spare = scratch
    cells_per_speed = seconds * parallels[0].per_dy
    for j in range(1, nlat):
        cy, c_v = row(courant, j), row(c_winds[1], j)
        for i in range(nlon):
            cy[i] = 0.5 * cells_per_speed * (c_v[i - 1] + c_v[i])
    mirror_across_poles(d_winds[1], -1.0, nlat, nlon)
    meridional_faces(courant, d_winds[1], energy, spare, nlat, nlon, order)
    cx, upwind_u = row(spare, 0), row(spare, 1)
    for j in range(1, nlat):
        south, north = row(c_winds[0], j - 1), row(c_winds[0], j)
        factor = seconds * parallels[j].per_dx_edge
        for i in range(nlon):
            cx[i] = 0.5 * factor * (south[i] + north[i])
        zonal_faces(cx, row(d_winds[0], j), upwind_u, row(spare, 2), nlon, order)
        kinetic, cy = row(energy, j), row(courant, j)
        x_scale, y_scale = 0.5 / factor, 0.5 / cells_per_speed
        for i in range(nlon):
            kinetic[i] = x_scale * cx[i] * upwind_u[i] + y_scale * cy[i] * kinetic[i]


@routine
def _wind_changes(
    c_winds: Pair, vorticity: Pair, energy: Array, seconds: float, parallels: Table, nlon: int
) -> None:
    """Replace each advecting wind by the change in the D-grid wind at right angles to it."""
    nlat = len(parallels)
    for j in range(1, nlat):
        wind, zeta, corners = row(c_winds[1], j), row(vorticity[1], j), row(energy, j)
        per_dx, per_dy = parallels[j].per_dx_edge, parallels[j].per_dy
        for i in range(nlon):
            wind[i] = seconds * (wind[i] * zeta[i] - per_dx * (corners[i + 1] - corners[i]))
        if j < nlat - 1:
            wind, zeta, north = row(c_winds[0], j), row(vorticity[0], j), row(energy, j + 1)
            for i in range(nlon):
                wind[i] = -seconds * (wind[i] * zeta[i] + per_dy * (north[i] - corners[i]))
