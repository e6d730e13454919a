"""Winds at the poles, and between the D grid and the columns. All are in m/s."""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import (
    Band,
    Pair,
    column_section,
    is_pole,
    layer,
    rim_of,
    section,
    spare_sheet,
    wrap,
)
from atmos.numerics.arrays import Array, Line, line, row
from atmos.numerics.row_jit import kernel, routine


@routine
def first_harmonic(values: Line, meridians: Table) -> tuple[float, float]:
    """The amplitudes of cos(longitude) and sin(longitude) in a row: the flow across a pole."""
    cosine = sine = 0.0
    for i in range(len(meridians)):
        cosine += values[i] * meridians[i].cos
        sine += values[i] * meridians[i].sin
    return 2.0 * cosine / len(meridians), 2.0 * sine / len(meridians)


@routine
def quarter_turn(rim: Line, sign: float, at_pole: Line, meridians: Table) -> None:
    """From one wind component on a cap's rim, the other at the pole, on west edges.

    `sign` is that of `rim_of` to get v from u, and its opposite to get u from v.
    """
    cosine, sine = first_harmonic(rim, meridians)
    for i in range(len(meridians)):
        at_pole[i] = sign * (cosine * meridians[i].sin_edge - sine * meridians[i].cos_edge)
    wrap(at_pole, len(meridians))


@routine
def set_polar_v(u: Array, v: Array, pole: int, meridians: Table, band: Band) -> None:
    """The D grid has no v at a pole, but stencils need one. It follows from u on the rim."""
    rim, outward = rim_of(pole)
    around, across = section(u, rim, band), section(v, pole, band)
    for k in range(len(u)):
        quarter_turn(row(around, k), outward, row(across, k), meridians)


@routine
def _centre_winds(
    winds: Pair, j: int, eastward: Line, northward: Line, meridians: Table, band: Band
) -> None:
    if is_pole(j, band):
        rim, sign = rim_of(j)
        cosine, sine = first_harmonic(row(winds[0], rim), meridians)
        for i in range(band.nlon):
            eastward[i] = cosine * meridians[i].cos + sine * meridians[i].sin
            northward[i] = sign * (cosine * meridians[i].sin - sine * meridians[i].cos)
    else:
        south, north, sides = row(winds[0], j), row(winds[0], j + 1), row(winds[1], j)
        for i in range(band.nlon):
            eastward[i] = 0.5 * (south[i] + north[i])
            northward[i] = 0.5 * (sides[i] + sides[i + 1])


@kernel
def winds_to_columns(
    start: int,
    stop: int,
    u: Array,
    v: Array,
    eastward: Array,
    northward: Array,
    meridians: Table,
    band: Band,
) -> None:
    """Average layers of the D-grid winds to cell centres, (lev, col)."""
    for k in range(start, stop):
        winds = (layer(u, k, band), layer(v, k, band))
        for j in range(band.first, band.stop):
            east, north = column_section(eastward, j, band), column_section(northward, j, band)
            _centre_winds(winds, j, row(east, k), row(north, k), meridians, band)


@kernel
def winds_from_columns(
    start: int,
    stop: int,
    u: Array,
    v: Array,
    eastward: Array,
    northward: Array,
    eastward_to_south: Array,
    meridians: Table,
    band: Band,
    scratch: Array,
) -> None:
    """Add to layers of the D-grid winds whatever has changed in the columns' winds (lev, col).

    Only the change is interpolated, because averaging the winds themselves would smooth them.
    `eastward_to_south` (lev, lon) is the row before the band's first.
    """
    nlon, spare = band.nlon, spare_sheet(scratch, 0)
    for k in range(start, stop):
        winds = (layer(u, k, band), layer(v, k, band))
        for j in range(max(band.first - 1, 0), band.stop):
            du, du_south, dv = row(spare, j & 1), row(spare, 1 - (j & 1)), row(spare, 2)
            _centre_winds(winds, j, du, dv, meridians, band)
            if j < band.first:
                new_u = line(eastward_to_south, (k, 0))
            else:
                new_u = row(column_section(eastward, j, band), k)
            for i in range(nlon):
                du[i] = new_u[i] - du[i]
            if j < band.first or j == 0:
                continue
            edge = row(winds[0], j)
            for i in range(nlon):
                edge[i] += 0.5 * (du_south[i] + du[i])
            wrap(edge, nlon)
            if not is_pole(j, band):
                edge, new_v = row(winds[1], j), row(column_section(northward, j, band), k)
                for i in range(nlon):
                    dv[i] = new_v[i] - dv[i]
                dv[-1] = dv[nlon - 1]
                for i in range(nlon):
                    edge[i] += 0.5 * (dv[i - 1] + dv[i])
                wrap(edge, nlon)
