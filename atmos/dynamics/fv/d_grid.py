"""The full substep on the D grid, less its pressure gradient (equations 3.31 to 3.34).

CAM5 description, section 3.1.4; Lin and Rood (1997, Q. J. R. Meteorol. Soc. 123, 2477).
"""

from atmos.dynamics.fv.damping import add_fourth_order, add_viscosity, corner_divergence
from atmos.dynamics.fv.fluxes import meridional_faces, zonal_faces
from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import (
    REACH,
    Band,
    Pair,
    add,
    cell_rows,
    copy,
    edge_rows,
    fill,
    inner_rows,
    is_pole,
    layer,
    mirror_across_poles,
    owns,
    rim_of,
    spare_sheet,
    wrap,
    zonal_mean,
)
from atmos.dynamics.fv.transport import face_values, move_mass, move_mixing_ratio
from atmos.dynamics.fv.winds import quarter_turn
from atmos.numerics.arrays import Array, Line, Sheet, row
from atmos.numerics.row_jit import kernel, routine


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
    band: Band,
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
    nlon = band.nlon
    courant = (layer(scratch, 0, band), layer(scratch, 1, band))
    fluxes = (layer(scratch, 2, band), layer(scratch, 3, band))
    faces = (layer(scratch, 4, band), layer(scratch, 5, band))
    spare = (layer(scratch, 6, band), spare_sheet(scratch, 7))
    for k in range(start, stop):
        order, mass = damping[k].order, layer(thickness, k, band)
        d_winds = (layer(u, k, band), layer(v, k, band))
        c_winds = (layer(c_u, k, band), layer(c_v, k, band))
        sums = (layer(totals[0], k, band), layer(totals[1], k, band))
        _courant_numbers(c_winds, seconds, courant, sums, first, parallels, band)
        face_values(layer(smooth_thickness, k, band), courant, fluxes, spare, band, order)
        sums = (layer(totals[2], k, band), layer(totals[3], k, band))
        _to_mass_fluxes(fluxes, courant, sums, first, parallels, band)
        if first:
            for j in range(*cell_rows(band, 1)):
                copy(row(mass, j), row(layer(old_thickness, k, band), j), nlon)
        move_mass(mass, fluxes, parallels, band)
        for n in range(len(carried)):
            values = layer(carried[n], k, band)
            face_values(values, courant, faces, spare, band, order)
            move_mixing_ratio(values, faces, fluxes, mass, parallels, band)

        vorticity, energy = fluxes
        _absolute_vorticity(d_winds, vorticity, parallels, band)
        face_values(vorticity, courant, faces, spare, band, order)
        for pole in (0, band.nlat - 1):
            if owns(pole, band):
                rim, outward = rim_of(pole)
                quarter_turn(row(c_winds[1], rim), -outward, row(c_winds[0], pole), meridians)
        _kinetic_energy(d_winds, c_winds, seconds, energy, spare, parallels, band, order)
        second, fourth = damping[k].second, damping[k].fourth
        for j in range(*edge_rows(band)):
            corners, plain = row(energy, j), row(spare[1], 0)
            if fourth > 0.0:
                add_fourth_order(corners, layer(divergence, k, band), j, fourth, parallels, nlon)
            if second > 0.0:
                sides = row(d_winds[1], j - 1), row(d_winds[1], j)
                corner_divergence(row(d_winds[0], j), *sides, j, plain, parallels, nlon)
                for i in range(nlon):
                    corners[i] -= second * plain[i]
            corners[nlon] = corners[0]
        _wind_changes(c_winds, faces, energy, seconds, parallels, band)
        if damping[k].rotational > 0.0:
            changes = (c_winds[1], c_winds[0])
            add_viscosity(changes, vorticity, damping[k].rotational * seconds, parallels, band)


@routine
def _accumulate(part: Line, total: Line, afresh: bool, nlon: int) -> None:
    """Also closes both rows with their face number `nlon`."""
    if afresh:
        copy(part, total, nlon)
    else:
        add(part, total, nlon)
    part[nlon], total[nlon] = part[0], total[0]


@routine
def _courant_numbers(
    winds: Pair,
    seconds: float,
    courant: Pair,
    totals: Pair,
    afresh: bool,
    parallels: Table,
    band: Band,
) -> None:
    """Cells crossed in `seconds`, from C-grid `winds` in m/s."""
    for n, rows in enumerate((inner_rows(band, REACH), edge_rows(band))):
        for j in range(*rows):
            wind, cells = row(winds[n], j), row(courant[n], j)
            factor = seconds * (parallels[j].per_dy if n else parallels[j].per_dx)
            for i in range(band.nlon):
                cells[i] = factor * wind[i]
            _accumulate(cells, row(totals[n], j), afresh, band.nlon)


@routine
def _to_mass_fluxes(
    faces: Pair, courant: Pair, totals: Pair, afresh: bool, parallels: Table, band: Band
) -> None:
    """Turn the thickness at faces into mass fluxes, in place."""
    for n, rows in enumerate((inner_rows(band, 0), edge_rows(band))):
        for j in range(*rows):
            flux, cells = row(faces[n], j), row(courant[n], j)
            length = parallels[j].cos_edge if n else 1.0
            for i in range(band.nlon):
                flux[i] *= cells[i] * length
            _accumulate(flux, row(totals[n], j), afresh, band.nlon)


@routine
def _absolute_vorticity(winds: Pair, vorticity: Sheet, parallels: Table, band: Band) -> None:
    """Cell means in 1/s, by Stokes's theorem."""
    nlon = band.nlon
    for j in range(*cell_rows(band, REACH)):
        zeta, here = row(vorticity, j), parallels[j]
        per_dx, coriolis, scale = here.per_dx, here.coriolis, here.per_area * here.per_dy
        if is_pole(j, band):
            rim, outward = rim_of(j)
            circulation = -outward * zonal_mean(row(winds[0], rim), nlon) * parallels[rim].cos_edge
            fill(zeta, coriolis + circulation * scale, nlon)
        else:
            south, north, v = row(winds[0], j), row(winds[0], j + 1), row(winds[1], j)
            south_weight, north_weight = here.cos_edge * scale, parallels[j + 1].cos_edge * scale
            for i in range(nlon):
                shear = south_weight * south[i] - north_weight * north[i]
                zeta[i] = coriolis + (per_dx * (v[i + 1] - v[i]) + shear)
        wrap(zeta, nlon)


@routine
def _kinetic_energy(
    d_winds: Pair,
    c_winds: Pair,
    seconds: float,
    energy: Sheet,
    scratch: Pair,
    parallels: Table,
    band: Band,
    order: int,
) -> None:
    """At corners, in m2/s2: half of each advecting wind times the upwind mean of its component."""
    nlon = band.nlon
    courant, spare = scratch
    cells_per_speed = seconds * parallels[0].per_dy
    for j in range(*edge_rows(band)):
        cy, c_v = row(courant, j), row(c_winds[1], j)
        for i in range(nlon):
            cy[i] = 0.5 * cells_per_speed * (c_v[i - 1] + c_v[i])
    mirror_across_poles(d_winds[1], -1.0, band)
    meridional_faces(courant, d_winds[1], energy, spare, band, order)
    cx, upwind_u = row(spare, 0), row(spare, 1)
    for j in range(*edge_rows(band)):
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
    c_winds: Pair, vorticity: Pair, energy: Sheet, seconds: float, parallels: Table, band: Band
) -> None:
    """Replace each advecting wind by the change in the D-grid wind at right angles to it."""
    for j in range(max(band.first, 1), band.stop):
        wind, zeta, corners = row(c_winds[1], j), row(vorticity[1], j), row(energy, j)
        per_dx, per_dy = parallels[j].per_dx_edge, parallels[j].per_dy
        for i in range(band.nlon):
            wind[i] = seconds * (wind[i] * zeta[i] - per_dx * (corners[i + 1] - corners[i]))
        if not is_pole(j, band):
            wind, zeta, north = row(c_winds[0], j), row(vorticity[0], j), row(energy, j + 1)
            for i in range(band.nlon):
                wind[i] = -seconds * (wind[i] * zeta[i] + per_dy * (north[i] - corners[i]))
