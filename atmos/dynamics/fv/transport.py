"""Two-dimensional flux-form transport in one layer (CAM5 description, section 3.1.3).

A `Pair` has a zonal member on west edges and a meridional one on south edges. Mass fluxes are in
Pa of a cell's thickness: the zonal one per unit area of its row, the meridional one per unit area
of an equatorial cell.
"""

from atmos.dynamics.fv.fluxes import DONOR_CELL, meridional_faces, zonal_faces
from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import (
    REACH,
    Band,
    Pair,
    copy,
    fill,
    inner_rows,
    is_pole,
    mirror_across_poles,
    owns,
    rim_of,
    wrap,
    zonal_mean,
)
from atmos.numerics.arrays import Sheet, row
from atmos.numerics.row_jit import routine
from atmos.numerics.vector_math import larger


@routine
def face_values(
    values: Sheet, courant: Pair, faces: Pair, scratch: Pair, band: Band, order: int
) -> None:
    """The mean of `values` in the air that crosses each face (equations 3.14 to 3.21).

    Each direction sees the field after half a first-order advective step in the other direction.
    The meridional one is Lin and Rood's plain upwind difference: the face lengths in equation 3.17
    double the error in air that crosses a pole.

    `values` needs its ghost columns; it and the zonal Courant number need REACH ghost rows.
    `scratch` is a layer and a spare sheet.
    """
    nlon = band.nlon
    moved_zonally, spare = scratch
    moved_meridionally, donors = row(spare, 0), row(spare, 1)
    for j in range(*inner_rows(band, REACH)):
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
        if owns(j, band):
            wrap(moved_meridionally, nlon)
            zonal_faces(cx, moved_meridionally, row(faces[0], j), row(spare, 2), nlon, order)
    for pole in (0, band.nlat - 1):
        if owns(pole, band):
            copy(row(values, pole), row(moved_zonally, pole), nlon)
    mirror_across_poles(moved_zonally, 1.0, band)
    meridional_faces(courant[1], moved_zonally, faces[1], spare, band, order)


@routine
def move_mass(thickness: Sheet, fluxes: Pair, parallels: Table, band: Band) -> None:
    """Apply the mass fluxes to the thickness (equation 3.31)."""
    nlon = band.nlon
    for j in range(band.first, band.stop):
        mass, per_area = row(thickness, j), parallels[j].per_area
        if is_pole(j, band):
            rim, outward = rim_of(j)
            fill(mass, mass[0] - outward * per_area * zonal_mean(row(fluxes[1], rim), nlon), nlon)
        else:
            zonal, south, north = row(fluxes[0], j), row(fluxes[1], j), row(fluxes[1], j + 1)
            for i in range(nlon):
                mass[i] += (zonal[i] - zonal[i + 1]) + per_area * (south[i] - north[i])
        wrap(mass, nlon)


@routine
def move_mixing_ratio(
    values: Sheet, faces: Pair, fluxes: Pair, thickness: Sheet, parallels: Table, band: Band
) -> None:
    """Update `values` by equation 3.24, given the `thickness` after the step.

    It is written in differences from the cell's own value, so that a uniform field stays uniform
    to the last bit.
    """
    nlon = band.nlon
    for j in range(band.first, band.stop):
        q, mass, per_area = row(values, j), row(thickness, j), parallels[j].per_area
        if is_pole(j, band):
            rim, outward = rim_of(j)
            flux, face = row(fluxes[1], rim), row(faces[1], rim)
            northward = 0.0
            for i in range(nlon):
                northward += flux[i] * (face[i] - q[0])
            fill(q, q[0] - outward * per_area * northward / (nlon * mass[0]), nlon)
        else:
            zonal, south, north = row(fluxes[0], j), row(fluxes[1], j), row(fluxes[1], j + 1)
            q_zonal, q_south, q_north = row(faces[0], j), row(faces[1], j), row(faces[1], j + 1)
            for i in range(nlon):
                here = q[i]
                along = zonal[i] * (q_zonal[i] - here) - zonal[i + 1] * (q_zonal[i + 1] - here)
                across = south[i] * (q_south[i] - here) - north[i] * (q_north[i] - here)
                q[i] = here + (along + per_area * across) / mass[i]
        wrap(q, nlon)
