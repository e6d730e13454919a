"""Winds at the poles, and between the D grid and the columns. All are in m/s."""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import layer_row, row, wrap
from atmos.numerics.arrays import Array, Line, line
from atmos.numerics.jit import inline, kernel, routine


@inline
def poles(nlat: int) -> tuple[tuple[int, int, float], tuple[int, int, float]]:
    """For each pole: its row, the edge row of its cap's rim, and +1 if north points away."""
    return (0, 1, 1.0), (nlat - 1, nlat - 1, -1.0)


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

    `sign` is that of `poles` to get v from u, and its opposite to get u from v.
    """
    cosine, sine = first_harmonic(rim, meridians)
    for i in range(len(meridians)):
        at_pole[i] = sign * (cosine * meridians[i].sin_edge - sine * meridians[i].cos_edge)
    wrap(at_pole, len(meridians))


@routine
def _centre_winds(
    u: Array, v: Array, j: int, eastward: Line, northward: Line, nlat: int, meridians: Table
) -> None:
    if 0 < j < nlat - 1:
        south, north, sides = row(u, j), row(u, j + 1), row(v, j)
        for i in range(len(meridians)):
            eastward[i] = 0.5 * (south[i] + north[i])
            northward[i] = 0.5 * (sides[i] + sides[i + 1])
    else:
        _, rim, sign = poles(nlat)[0 if j == 0 else 1]
        cosine, sine = first_harmonic(row(u, rim), meridians)
        for i in range(len(meridians)):
            eastward[i] = cosine * meridians[i].cos + sine * meridians[i].sin
            northward[i] = sign * (cosine * meridians[i].sin - sine * meridians[i].cos)


@kernel
def winds_to_columns(
    start: int, stop: int, u: Array, v: Array, eastward: Array, northward: Array, meridians: Table
) -> None:
    """Average layers of the D-grid winds to cell centres, (lev, col)."""
    nlon = len(meridians)
    nlat = eastward.shape[1] // nlon
    for k in range(start, stop):
        for j in range(nlat):
            at = (k, j * nlon)
            _centre_winds(u[k], v[k], j, line(eastward, at), line(northward, at), nlat, meridians)


@kernel
def winds_from_columns(
    start: int,
    stop: int,
    u: Array,
    v: Array,
    eastward: Array,
    northward: Array,
    meridians: Table,
    scratch: Array,
) -> None:
    """Add to layers of the D-grid winds whatever has changed in the columns' winds (lev, col).

    Only the change is interpolated, because averaging the winds themselves would smooth them.
    """
    nlon = len(meridians)
    nlat = eastward.shape[1] // nlon
    spare = scratch[0]
    for k in range(start, stop):
        for j in range(nlat):
            du, du_south, dv = row(spare, j & 1), row(spare, 1 - (j & 1)), row(spare, 2)
            _centre_winds(u[k], v[k], j, du, dv, nlat, meridians)
            new_u, new_v = line(eastward, (k, j * nlon)), line(northward, (k, j * nlon))
            for i in range(nlon):
                du[i] = new_u[i] - du[i]
                dv[i] = new_v[i] - dv[i]
            if j > 0:
                edge = layer_row(u, k, j)
                for i in range(nlon):
                    edge[i] += 0.5 * (du_south[i] + du[i])
                wrap(edge, nlon)
            if 0 < j < nlat - 1:
                dv[-1] = dv[nlon - 1]
                edge = layer_row(v, k, j)
                for i in range(nlon):
                    edge[i] += 0.5 * (dv[i - 1] + dv[i])
                wrap(edge, nlon)
