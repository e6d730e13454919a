"""One-dimensional upwind means over the air that crosses a cell face in a step.

Face `i` lies between cells `i - 1` and `i`, and a Courant number is positive towards cell `i`.
Along a latitude circle it may exceed 1: this is the flux-form semi-Lagrangian extension of Lin and
Rood (1996, Mon. Wea. Rev. 124, 2046). `order` is CAM's `iord`.
"""

from atmos.dynamics.fv.layout import Band, edge_rows, wrap
from atmos.numerics.arrays import Line, Sheet, row, shifted
from atmos.numerics.ppm import limited_mismatch, swept_excess
from atmos.numerics.row_jit import inline, routine
from atmos.numerics.vector_math import select, smaller

DONOR_CELL, VAN_LEER, PPM = 1, 2, 4

Four = tuple[float, float, float, float]
Stencil = tuple[Line, Line, Line, Line]
"""The cells around a row of faces: two behind and two ahead."""


@routine
def _mismatches(behind: Line, centre: Line, ahead: Line, mismatch: Line, count: int) -> None:
    for i in range(count):
        back, forward = centre[i] - behind[i], ahead[i] - centre[i]
        mismatch[i] = limited_mismatch(0.25 * (back + forward), back, forward)


@inline
def _parabolic_mean(courant: float, q: Four, mismatch: Four) -> float:
    """The mean over the part of one cell that crosses the face in the middle of four cells."""
    edge = 0.5 * (q[1] + q[2]) + (mismatch[1] - mismatch[2]) * (1 / 3)
    forward = courant > 0.0
    donor, beyond = select(forward, q[1], q[2]), select(forward, q[0], q[3])
    bend = select(forward, mismatch[0] - mismatch[1], mismatch[2] - mismatch[3])
    slope = select(forward, mismatch[1], mismatch[2])
    far = 0.5 * (beyond - donor) + bend * (1 / 3)
    return donor + swept_excess(abs(courant), edge - donor, far, slope)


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
            cells, slopes = (q0[i], q1[i], q2[i], q3[i]), (m0[i], m1[i], m2[i], m3[i])
            faces[i] = _parabolic_mean(c, cells, slopes)
            long_steps += abs(c) > 1.0
    elif order == VAN_LEER:
        for i in range(count):
            c = courant[i]
            faces[i] = select(c > 0.0, q1[i] + (1.0 - c) * m1[i], q2[i] - (1.0 + c) * m2[i])
            long_steps += abs(c) > 1.0
    else:
        for i in range(count):
            c = courant[i]
            faces[i] = select(c > 0.0, q1[i], q2[i])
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
            face = cell + 1 if c > 0.0 else cell
            q, m = shifted(values, face), shifted(mismatch, face)
            cells, slopes = (q[-2], q[-1], q[0], q[1]), (m[-2], m[-1], m[0], m[1])
            last = _parabolic_mean(flow * fraction, cells, slopes)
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
    courant: Sheet, values: Sheet, faces: Sheet, spare: Sheet, band: Band, order: int
) -> None:
    """Fill the band's edge rows of `faces`, from a layer of `values` with ghost rows.

    Four rows of `spare` hold the latest mismatches in turn.
    """
    first, stop = edge_rows(band)
    for ahead in range(first - 2, stop + 1):
        if order != DONOR_CELL:
            neighbours = (row(values, ahead - 1), row(values, ahead), row(values, ahead + 1))
            _mismatches(*neighbours, row(spare, ahead & 3), band.nlon)
        j = ahead - 1
        if j >= first:
            cells = (row(values, j - 2), row(values, j - 1), row(values, j), row(values, j + 1))
            slopes = (
                row(spare, (j - 2) & 3),
                row(spare, (j - 1) & 3),
                row(spare, j & 3),
                row(spare, (j + 1) & 3),
            )
            _faces(row(courant, j), cells, slopes, row(faces, j), band.nlon, order)
