"""One-dimensional upwind means over the air that crosses a cell face in a step.

Face `i` lies between cells `i - 1` and `i`, and a Courant number is positive towards cell `i`.
Along a latitude circle it may exceed 1: this is the flux-form semi-Lagrangian extension of Lin and
Rood (1996, Mon. Wea. Rev. 124, 2046). `order` is CAM's `iord`.
"""

from atmos.dynamics.fv.layout import row, wrap
from atmos.numerics.arrays import Array, Line, shifted
from atmos.numerics.jit import inline, routine
from atmos.numerics.ppm import limited_mismatch, swept_excess
from atmos.numerics.vector_math import smaller

DONOR_CELL, VAN_LEER, PPM = 1, 2, 4

Stencil = tuple[Line, Line, Line, Line]
"""The cells around a row of faces: two behind and two ahead."""


@routine
def _mismatches(behind: Line, centre: Line, ahead: Line, mismatch: Line, count: int) -> None:
    for i in range(count):
        back, forward = centre[i] - behind[i], ahead[i] - centre[i]
        mismatch[i] = limited_mismatch(0.25 * (back + forward), back, forward)


@inline
def _parabolic_mean(
    fraction: float, cells: tuple[float, float, float], slopes: tuple[float, float, float]
) -> float:
    """The mean over the leading `fraction` of the middle cell; all are listed along the flow."""
    near = 0.5 * (cells[2] - cells[1]) + (slopes[1] - slopes[2]) * (1 / 3)
    far = 0.5 * (cells[0] - cells[1]) + (slopes[0] - slopes[1]) * (1 / 3)
    return cells[1] + swept_excess(fraction, near, far, slopes[1])


@routine
def _faces(
    courant: Line, values: Stencil, mismatch: Stencil, faces: Line, count: int, order: int
) -> int:
    """Fill `faces` where the Courant number is at most 1, and count where it is more."""
    q0, q1, q2, q3 = values
    m0, m1, m2, m3 = mismatch
    long_steps = 0
    if order == PPM:
        for i in range(count):
            c = courant[i]
            forward = ((q0[i], q1[i], q2[i]), (m0[i], m1[i], m2[i]))
            backward = ((q3[i], q2[i], q1[i]), (-m3[i], -m2[i], -m1[i]))
            cells, slopes = forward if c > 0.0 else backward
            faces[i] = _parabolic_mean(abs(c), cells, slopes)
            long_steps += abs(c) > 1.0
    elif order == VAN_LEER:
        for i in range(count):
            c = courant[i]
            from_behind, from_ahead = q1[i] + (1.0 - c) * m1[i], q2[i] - (1.0 + c) * m2[i]
            faces[i] = from_behind if c > 0.0 else from_ahead
            long_steps += abs(c) > 1.0
    else:
        for i in range(count):
            c, from_behind, from_ahead = courant[i], q1[i], q2[i]
            faces[i] = from_behind if c > 0.0 else from_ahead
            long_steps += abs(c) > 1.0
    return long_steps


@routine
def _long_faces(
    courant: Line, values: Line, mismatch: Line, faces: Line, nlon: int, order: int
) -> None:
    """Redo the faces whose air comes from more than one cell."""
    for i in range(nlon):
        c = courant[i]
        if not abs(c) > 1.0:
            continue
        distance = smaller(abs(c), 1.0e4)  # bounds the loop while a run blows up
        whole = int(distance)
        fraction = distance - whole
        flow = 1 if c > 0.0 else -1
        cell = i - 1 if c > 0.0 else i
        first = values[cell]
        excess = 0.0
        for _ in range(whole):
            excess += values[cell] - first
            cell -= flow
            if cell < 0:
                cell += nlon
            elif cell >= nlon:
                cell -= nlon
        last = values[cell]
        if order == PPM:
            cells = (values[cell - flow], last, values[cell + flow])
            slopes = (
                flow * mismatch[cell - flow],
                flow * mismatch[cell],
                flow * mismatch[cell + flow],
            )
            last = _parabolic_mean(fraction, cells, slopes)
        elif order == VAN_LEER:
            last += (1.0 - fraction) * flow * mismatch[cell]
        faces[i] = first + (excess + fraction * (last - first)) / distance


@routine
def zonal_faces(
    courant: Line, values: Line, faces: Line, mismatch: Line, nlon: int, order: int
) -> None:
    """Fill `faces` 0 to nlon of one row, from `values` with ghost cells; `mismatch` is scratch."""
    if order != DONOR_CELL:
        _mismatches(shifted(values, -1), values, shifted(values, 1), mismatch, nlon)
        wrap(mismatch, nlon)
    cells = (shifted(values, -2), shifted(values, -1), values, shifted(values, 1))
    slopes = (shifted(mismatch, -2), shifted(mismatch, -1), mismatch, shifted(mismatch, 1))
    if _faces(courant, cells, slopes, faces, nlon, order):
        _long_faces(courant, values, mismatch, faces, nlon, order)
    faces[nlon] = faces[0]


@routine
def meridional_faces(
    courant: Array, values: Array, faces: Array, spare: Array, nlat: int, nlon: int, order: int
) -> None:
    """Fill rows 1 to nlat - 1 of `faces`, from a sheet of `values` with ghost rows.

    Four rows of `spare` hold the latest mismatches in turn.
    """
    for ahead in range(-1, nlat + 1):
        if order != DONOR_CELL:
            neighbours = (row(values, ahead - 1), row(values, ahead), row(values, ahead + 1))
            _mismatches(*neighbours, row(spare, ahead & 3), nlon)
        j = ahead - 1
        if j >= 1:
            cells = (row(values, j - 2), row(values, j - 1), row(values, j), row(values, j + 1))
            slopes = (
                row(spare, (j - 2) & 3),
                row(spare, (j - 1) & 3),
                row(spare, j & 3),
                row(spare, (j + 1) & 3),
            )
            _faces(row(courant, j), cells, slopes, row(faces, j), nlon, order)
