"""Two-dimensional flux-form transport in one layer (CAM5 description, section 3.1.3).

All arguments are layer sheets. A `Pair` has a zonal member on west edges and a meridional one on
south edges. Mass fluxes are in Pa of a cell's thickness: the zonal one per unit area of its row,
the meridional one per unit area of an equatorial cell.
"""

from atmos.dynamics.fv.fluxes import DONOR_CELL, meridional_faces, zonal_faces
from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import copy, fill, mirror_across_poles, row, wrap, zonal_mean
from atmos.numerics.arrays import Array
from atmos.numerics.jit import routine
from atmos.numerics.vector_math import larger

Pair = tuple[Array, Array]


@routine
def courant_numbers(
    winds: Pair, seconds: float, courant: Pair, parallels: Table, nlon: int
) -> None:
    """Cells crossed in `seconds`, from C-grid `winds` in m/s."""
    for j in range(1, len(parallels)):
        u, v = row(winds[0], j), row(winds[1], j)
        across, along = row(courant[0], j), row(courant[1], j)
        x_factor, y_factor = seconds * parallels[j].per_dx, seconds * parallels[j].per_dy
        for i in range(nlon):
            across[i] = x_factor * u[i]
            along[i] = y_factor * v[i]
        across[nlon] = across[0]


@routine
def face_values(
    values: Array,
    courant: Pair,
    faces: Pair,
    scratch: Pair,
    parallels: Table,
    nlon: int,
    order: int,
) -> None:
    """The mean of `values` in the air that crosses each face (equations 3.14 to 3.21).

    Each direction sees the field after half a first-order advective step in the other direction.
    The meridional one is Lin and Rood's plain upwind difference: the face lengths in equation 3.17
    double the error in air that crosses a pole. `values` needs its ghost columns.
    """
    nlat = len(parallels)
    moved_zonally, spare = scratch
    moved_meridionally, donors = row(spare, 0), row(spare, 1)
    for j in range(1, nlat - 1):
        q, south, north = row(values, j), row(values, j - 1), row(values, j + 1)
        cx, c_south, c_north = row(courant[0], j), row(courant[1], j), row(courant[1], j + 1)
        moved = row(moved_zonally, j)
        long_steps = 0
        for i in range(nlon):
            here = q[i]
            moved[i] = here + 0.5 * (
                larger(cx[i], 0.0) * (q[i - 1] - here) + larger(-cx[i + 1], 0.0) * (q[i + 1] - here)
            )
            moved_meridionally[i] = here + 0.5 * (
                larger(c_south[i], 0.0) * (south[i] - here)
                + larger(-c_north[i], 0.0) * (north[i] - here)
            )
            long_steps += abs(cx[i]) > 1.0
        if long_steps:
            zonal_faces(cx, q, donors, row(spare, 2), nlon, DONOR_CELL)
            for i in range(nlon):
                inflow = cx[i] * (donors[i] - q[i]) - cx[i + 1] * (donors[i + 1] - q[i])
                moved[i] = q[i] + 0.5 * inflow
        wrap(moved_meridionally, nlon)
        zonal_faces(cx, moved_meridionally, row(faces[0], j), row(spare, 2), nlon, order)
    for pole in (0, nlat - 1):
        copy(row(values, pole), row(moved_zonally, pole), nlon)
    mirror_across_poles(moved_zonally, 1.0, nlat, nlon)
    meridional_faces(courant[1], moved_zonally, faces[1], spare, nlat, nlon, order)


@routine
def to_mass_fluxes(faces: Pair, courant: Pair, parallels: Table, nlon: int) -> None:
    """Turn the thickness at faces into mass fluxes, in place."""
    for j in range(1, len(parallels)):
        zonal, meridional = row(faces[0], j), row(faces[1], j)
        cx, cy = row(courant[0], j), row(courant[1], j)
        length = parallels[j].cos_edge
        for i in range(nlon):
            zonal[i] *= cx[i]
            meridional[i] *= cy[i] * length
        zonal[nlon] = zonal[0]


@routine
def move_mass(thickness: Array, fluxes: Pair, result: Array, parallels: Table, nlon: int) -> None:
    """The thickness after the mass fluxes (equation 3.31); `result` may be `thickness`."""
    nlat = len(parallels)
    for j in range(nlat):
        after, per_area = row(result, j), parallels[j].per_area
        if j == 0 or j == nlat - 1:
            rim, inward = (1, -per_area) if j == 0 else (j, per_area)
            inflow = inward * zonal_mean(row(fluxes[1], rim), nlon)
            fill(after, row(thickness, j)[0] + inflow, nlon)
        else:
            copy(row(thickness, j), after, nlon)
            zonal, south, north = row(fluxes[0], j), row(fluxes[1], j), row(fluxes[1], j + 1)
            for i in range(nlon):
                after[i] += (zonal[i] - zonal[i + 1]) + per_area * (south[i] - north[i])
        wrap(after, nlon)


@routine
def move_mixing_ratio(
    values: Array, faces: Pair, fluxes: Pair, thickness: Array, parallels: Table, nlon: int
) -> None:
    """Update `values` by equation 3.24, given the `thickness` after the step.

    It is written in differences from the cell's own value, so that a uniform field stays uniform
    to the last bit.
    """
    nlat = len(parallels)
    for j in range(nlat):
        q, mass, per_area = row(values, j), row(thickness, j), parallels[j].per_area
        if j == 0 or j == nlat - 1:
            rim, inward = (1, -per_area) if j == 0 else (j, per_area)
            flux, face = row(fluxes[1], rim), row(faces[1], rim)
            inflow = 0.0
            for i in range(nlon):
                inflow += flux[i] * (face[i] - q[0])
            fill(q, q[0] + inward * inflow / (nlon * mass[0]), nlon)
        else:
            zonal, south, north = row(fluxes[0], j), row(fluxes[1], j), row(fluxes[1], j + 1)
            q_zonal, q_south, q_north = row(faces[0], j), row(faces[1], j), row(faces[1], j + 1)
            for i in range(nlon):
                here = q[i]
                along = zonal[i] * (q_zonal[i] - here) - zonal[i + 1] * (q_zonal[i + 1] - here)
                across = south[i] * (q_south[i] - here) - north[i] * (q_north[i] - here)
                q[i] = here + (along + per_area * across) / mass[i]
        wrap(q, nlon)
