"""The half step on the C grid, which gives the full step its time-centred advecting winds.

Lin and Rood (1997, Q. J. R. Meteorol. Soc. 123, 2477). Advection here is by plain upwind
differences: their error enters the full step multiplied by the time step, which keeps that of
second order, and near the poles every result passes through the polar filter.
"""

from atmos.dynamics.fv.damping import corner_divergence
from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.hydrostatics import THETA, find_surfaces
from atmos.dynamics.fv.layout import (
    Band,
    Pair,
    add,
    copy,
    fetch_ahead,
    fill,
    is_pole,
    layer,
    rim_of,
    section,
    spare_sheet,
    wrap,
)
from atmos.dynamics.fv.polar_filter import CENTRES, EDGES, filter_section
from atmos.dynamics.fv.pressure_gradient import accelerate
from atmos.numerics.arrays import Array, Line, Sheet, row
from atmos.numerics.row_jit import inline, kernel, routine
from atmos.numerics.vector_math import larger, select, smaller

Staggered = tuple[Sheet, Sheet, Sheet]
"""Sections of one row at the start of the step: C-grid u, C-grid v and absolute vorticity."""


@kernel
def c_grid_step(
    start: int,
    stop: int,
    seconds: float,
    u: Array,
    v: Array,
    thickness: Array,
    carried: Array,
    ground: Array,
    c_u: Array,
    c_v: Array,
    smooth_thickness: Array,
    divergence: Array,
    response: Array,
    interfaces: Table,
    parallels: Table,
    band: Band,
    scratch: Array,
) -> None:
    """Fill rows of `c_u` and `c_v` with the filtered winds (m/s) after `seconds`, half a substep.

    Two more filtered fields for the full step are made here: `smooth_thickness`, and the D-grid
    winds' `divergence` unless that array has no layers. The inputs need two ghost rows.
    """
    nlev, nlon, theta = len(thickness), band.nlon, carried[THETA]
    first, second = spare_sheet(scratch, 0), spare_sheet(scratch, 1)
    south_surfaces = (spare_sheet(scratch, 2), spare_sheet(scratch, 3))
    surfaces = (spare_sheet(scratch, 4), spare_sheet(scratch, 5))
    south_energy, energy = spare_sheet(scratch, 6), spare_sheet(scratch, 7)
    here = (spare_sheet(scratch, 8), spare_sheet(scratch, 9), spare_sheet(scratch, 10))
    north = (spare_sheet(scratch, 11), spare_sheet(scratch, 12), spare_sheet(scratch, 13))
    for k in range(nlev):
        fill(row(north[0], k), 0.0, nlon)
    for j in range(max(start - 2, 0), stop):
        south_surfaces, surfaces = surfaces, south_surfaces
        south_energy, energy, here, north = energy, south_energy, north, here
        if j + 1 < band.nlat:
            _stagger(u, v, j + 1, here[0], north, parallels, band)
        if j < start - 1:
            continue

        centres, edges = response[CENTRES, j], response[EDGES, j]
        if is_pole(j, band):
            rim = north[1] if j == 0 else here[1]
            _advect_cap(thickness, theta, j, rim, seconds, (first, second), parallels, band)
        else:
            winds = (here[0], here[1], north[1])
            _advect_cells(thickness, theta, j, winds, seconds, (first, second), parallels, band)
        # Only the changes are filtered: the fields themselves hold the imprint of the mountains.
        for n, field in enumerate((thickness, theta)):
            filter_section(scratch, n, nlev, centres)
            for k in range(nlev):
                add(row(section(field, j, band), k), row(spare_sheet(scratch, n), k), nlon)
        height = row(layer(ground, 0, band), j)
        find_surfaces(first, second, carried, j, height, surfaces, interfaces, band)
        _kinetic_energy(u, v, j, here, north[1], energy, band)
        if j < start:
            continue

        for k in range(nlev):
            copy(row(section(thickness, j, band), k), row(first, k), nlon)
        _filter_and_store(scratch, centres, smooth_thickness, j, band)
        if j == 0:
            continue
        factor = seconds * parallels[j].per_dy
        _advect_v(
            section(u, j, band), here, (south_energy, energy), seconds, factor, second, nlev, nlon
        )
        accelerate(second, factor, south_surfaces, surfaces, (0, 0), first, nlev, nlon)
        _filter_and_store(scratch, edges, c_v, j, band)
        if not is_pole(j, band):
            factor = seconds * parallels[j].per_dx
            _advect_u(
                section(v, j, band), here, (north[2], energy), seconds, factor, second, nlev, nlon
            )
            accelerate(second, factor, surfaces, surfaces, (-1, 0), first, nlev, nlon)
            _filter_and_store(scratch, centres, c_u, j, band)
        if len(divergence):
            for k in range(nlev):
                along, across = row(layer(u, k, band), j), layer(v, k, band)
                sides = row(across, j - 1), row(across, j)
                corner_divergence(along, *sides, j, row(first, k), parallels, nlon)
            _filter_and_store(scratch, edges, divergence, j, band)


@routine
def _filter_and_store(scratch: Array, response: Array, field: Array, j: int, band: Band) -> None:
    """From the first spare sheet to row `j` of a field."""
    filter_section(scratch, 0, len(field), response)
    source, target, following = (
        spare_sheet(scratch, 0),
        section(field, j, band),
        section(field, j + 1, band),
    )
    for k in range(len(field)):
        fetch_ahead(row(following, k), band.nlon)
        copy(row(source, k), row(target, k), band.nlon)
        wrap(row(target, k), band.nlon)


@routine
def _stagger(
    u: Array, v: Array, j: int, south_u: Sheet, result: Staggered, parallels: Table, band: Band
) -> None:
    """Average the D-grid winds to row `j` of the C grid; `south_u` is its u one row earlier."""
    nlon, here = band.nlon, parallels[j]
    per_dx, coriolis = here.per_dx_edge, here.coriolis_edge
    south_weight = parallels[j - 1].cos_centre * here.per_cos_edge * here.per_dy
    north_weight = here.cos_centre * here.per_cos_edge * here.per_dy
    for k in range(len(u)):
        c_u, c_v, zeta = row(result[0], k), row(result[1], k), row(result[2], k)
        d_u, d_v, before = layer(u, k, band), layer(v, k, band), row(south_u, k)
        u_south, u_north, v_south, v_north = (
            row(d_u, j),
            row(d_u, j + 1),
            row(d_v, j - 1),
            row(d_v, j),
        )
        fetch_ahead(row(d_u, j + 2), nlon)
        fetch_ahead(row(d_v, j + 1), nlon)
        for i in range(nlon):
            c_u[i] = 0.25 * ((u_south[i - 1] + u_south[i]) + (u_north[i - 1] + u_north[i]))
            c_v[i] = 0.25 * ((v_south[i] + v_south[i + 1]) + (v_north[i] + v_north[i + 1]))
            spin = 0.25 * ((v_south[i + 1] - v_south[i - 1]) + (v_north[i + 1] - v_north[i - 1]))
            shear = south_weight * before[i] - north_weight * c_u[i]
            zeta[i] = coriolis + (per_dx * spin + shear)
        c_u[nlon], zeta[nlon] = c_u[0], zeta[0]


@inline
def _upwind_flux(wind: float, behind: float, ahead: float) -> float:
    return wind * select(wind > 0.0, behind, ahead)


@inline
def _around(field: Array, k: int, j: int, band: Band) -> tuple[Line, Line, Line]:
    values = layer(field, k, band)
    fetch_ahead(row(values, j + 2), band.nlon)
    return row(values, j - 1), row(values, j), row(values, j + 1)


@routine
def _advect_cells(
    thickness: Array,
    theta: Array,
    j: int,
    winds: Staggered,
    seconds: float,
    changes: Pair,
    parallels: Table,
    band: Band,
) -> None:
    """The changes in thickness and theta, from the winds on west, south and north faces."""
    x_factor, y_factor = seconds * parallels[j].per_dx, seconds * parallels[j].per_dy
    south_factor = y_factor * parallels[j].cos_edge * parallels[j].per_area
    north_factor = y_factor * parallels[j + 1].cos_edge * parallels[j].per_area
    for k in range(len(thickness)):
        c_u, v_south, v_north = row(winds[0], k), row(winds[1], k), row(winds[2], k)
        south, q, north = _around(thickness, k, j, band)
        change = row(changes[0], k)
        for i in range(band.nlon):
            zonal = _upwind_flux(c_u[i], q[i - 1], q[i]) - _upwind_flux(c_u[i + 1], q[i], q[i + 1])
            entering = south_factor * _upwind_flux(v_south[i], south[i], q[i])
            leaving = north_factor * _upwind_flux(v_north[i], q[i], north[i])
            change[i] = x_factor * zonal + (entering - leaving)
        south, q, north = _around(theta, k, j, band)
        change = row(changes[1], k)
        for i in range(band.nlon):
            from_west = larger(c_u[i], 0.0) * (q[i - 1] - q[i])
            from_east = smaller(c_u[i + 1], 0.0) * (q[i] - q[i + 1])
            from_south = larger(v_south[i], 0.0) * (south[i] - q[i])
            from_north = smaller(v_north[i], 0.0) * (q[i] - north[i])
            change[i] = x_factor * (from_west + from_east) + y_factor * (from_south + from_north)


@routine
def _advect_cap(
    thickness: Array,
    theta: Array,
    pole: int,
    rim_wind: Sheet,
    seconds: float,
    changes: Pair,
    parallels: Table,
    band: Band,
) -> None:
    rim, outward = rim_of(pole)
    ring, cap = pole + int(outward), parallels[pole]
    factor = seconds * cap.per_dy * parallels[rim].cos_edge * cap.per_area / band.nlon
    for k in range(len(thickness)):
        mass, heat, wind = layer(thickness, k, band), layer(theta, k, band), row(rim_wind, k)
        mass_gain = heat_gain = 0.0
        for i in range(band.nlon):
            inward = -outward * wind[i]
            mass_gain += _upwind_flux(inward, row(mass, ring)[i], row(mass, pole)[0])
            heat_gain += larger(inward, 0.0) * (row(heat, ring)[i] - row(heat, pole)[0])
        fill(row(changes[0], k), factor * mass_gain, band.nlon)
        fill(row(changes[1], k), factor * heat_gain, band.nlon)


@routine
def _kinetic_energy(
    u: Array, v: Array, j: int, here: Staggered, north_v: Sheet, energy: Sheet, band: Band
) -> None:
    """At cell centres, in m2/s2: half of each wind times its value on the upwind face."""
    nlon = band.nlon
    for k in range(len(u)):
        kinetic, sides = row(energy, k), row(layer(v, k, band), j)
        if is_pole(j, band):
            squares = 0.0
            for i in range(nlon):
                squares += sides[i] * sides[i]
            fill(kinetic, squares / nlon, nlon)
            continue
        south, north = row(layer(u, k, band), j), row(layer(u, k, band), j + 1)
        c_u, v_south, v_north = row(here[0], k), row(here[1], k), row(north_v, k)
        for i in range(nlon):
            zonal = _upwind_flux(south[i] + north[i], c_u[i], c_u[i + 1])
            meridional = _upwind_flux(sides[i] + sides[i + 1], v_south[i], v_north[i])
            kinetic[i] = 0.25 * (zonal + meridional)
        kinetic[-1] = kinetic[nlon - 1]


@routine
def _advect_v(
    u: Sheet,
    here: Staggered,
    energies: Pair,
    seconds: float,
    factor: float,
    result: Sheet,
    nlev: int,
    nlon: int,
) -> None:
    """The C-grid v plus the vorticity flux and the gradient of kinetic energy from the south."""
    for k in range(nlev):
        wind, c_v, zeta, after = row(u, k), row(here[1], k), row(here[2], k), row(result, k)
        south, north = row(energies[0], k), row(energies[1], k)
        for i in range(nlon):
            turning = seconds * _upwind_flux(wind[i], zeta[i], zeta[i + 1])
            after[i] = c_v[i] - (turning + factor * (north[i] - south[i]))


@routine
def _advect_u(
    v: Sheet,
    here: Staggered,
    north_vorticity_and_energy: Pair,
    seconds: float,
    factor: float,
    result: Sheet,
    nlev: int,
    nlon: int,
) -> None:
    """The C-grid u plus the vorticity flux and the gradient of kinetic energy."""
    north_vorticity, energy = north_vorticity_and_energy
    for k in range(nlev):
        wind, c_u, after, kinetic = row(v, k), row(here[0], k), row(result, k), row(energy, k)
        south, north = row(here[2], k), row(north_vorticity, k)
        for i in range(nlon):
            turning = seconds * _upwind_flux(wind[i], south[i], north[i])
            after[i] = c_u[i] + (turning - factor * (kinetic[i] - kinetic[i - 1]))
