"""The finite-volume pressure gradient of Lin (1997, Q. J. R. Meteorol. Soc. 123, 1749).

The work goes one latitude at a time, with every level at once, which also suits the polar filter.
*Surfaces* are a pair of sections at interfaces: the vertical coordinate and the geopotential.
"""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.hydrostatics import THETA, find_surfaces
from atmos.dynamics.fv.layout import (
    Band,
    Pair,
    fetch_ahead,
    is_pole,
    layer,
    section,
    spare_sheet,
    wrap,
)
from atmos.dynamics.fv.polar_filter import CENTRES, EDGES, filter_section
from atmos.dynamics.fv.winds import set_polar_v
from atmos.numerics.arrays import Array, Sheet, row, shifted
from atmos.numerics.row_jit import kernel, routine


@routine
def accelerate(
    winds: Sheet,
    factor: float,
    behind: Pair,
    ahead: Pair,
    offsets: tuple[int, int],
    result: Sheet,
    nlev: int,
    nlon: int,
) -> None:
    """`result` is the section `winds` plus the acceleration (equations 3.35 and 3.36).

    `factor` is the time over the distance from the surfaces `behind` to those `ahead`, whose
    elements for wind `i` are `i` plus their `offsets`.
    """
    back, front = offsets
    for k in range(nlev):
        top_a, low_a = shifted(row(behind[0], k), back), shifted(row(behind[0], k + 1), back)
        top_b, low_b = shifted(row(ahead[0], k), front), shifted(row(ahead[0], k + 1), front)
        phi_top_a = shifted(row(behind[1], k), back)
        phi_low_a = shifted(row(behind[1], k + 1), back)
        phi_top_b = shifted(row(ahead[1], k), front)
        phi_low_b = shifted(row(ahead[1], k + 1), front)
        before, after = row(winds, k), row(result, k)
        for i in range(nlon):
            falling, rising = low_b[i] - top_a[i], low_a[i] - top_b[i]
            first, second = phi_low_a[i] - phi_top_b[i], phi_top_a[i] - phi_low_b[i]
            after[i] = before[i] + factor * (first * falling + second * rising) / (falling + rising)


@routine
def _add_changes(changes: Sheet, winds: Sheet, fastest: float, nlev: int, nlon: int) -> int:
    """Returns how many of the new winds are NaN or too fast."""
    sound = 0
    for k in range(nlev):
        wind, change = row(winds, k), row(changes, k)
        for i in range(nlon):
            wind[i] += change[i]
            sound += abs(wind[i]) < fastest
        wrap(wind, nlon)
    return nlev * nlon - sound


@kernel
def finish_d_winds(
    start: int,
    stop: int,
    seconds: float,
    fastest: float,
    u: Array,
    v: Array,
    thickness: Array,
    carried: Array,
    ground: Array,
    u_change: Array,
    v_change: Array,
    response: Array,
    interfaces: Table,
    parallels: Table,
    meridians: Table,
    band: Band,
    scratch: Array,
) -> int:
    """Add the pressure gradient to the winds' changes, filter these, and update rows of u and v.

    `ground` is the surface geopotential, as a field of one layer. Returns how many cells have no
    thickness left, or a wind that is not below `fastest`.
    """
    nlev, nlon, theta = len(thickness), band.nlon, carried[THETA]
    changes = spare_sheet(scratch, 0)
    south = (spare_sheet(scratch, 1), spare_sheet(scratch, 2))
    here = (spare_sheet(scratch, 3), spare_sheet(scratch, 4))
    south_corners = (spare_sheet(scratch, 5), spare_sheet(scratch, 6))
    corners = (spare_sheet(scratch, 7), spare_sheet(scratch, 8))
    faults = 0
    for j in range(max(start - 1, 0), min(stop + 1, band.nlat)):
        south, here, south_corners, corners = here, south, corners, south_corners
        mass, height = section(thickness, j, band), row(layer(ground, 0, band), j)
        find_surfaces(mass, section(theta, j, band), carried, j, height, here, interfaces, band)
        for k in range(nlev):
            depth = row(mass, k)
            for i in range(nlon):
                faults += depth[i] <= 0.0
            for field in (thickness, theta, u_change, v_change, u, v):
                fetch_ahead(row(section(field, j + 1, band), k), nlon)
        if j < start or j == 0:
            continue
        for n in range(2):
            for k in range(nlev + 1):
                below, above, mean = row(south[n], k), row(here[n], k), row(corners[n], k)
                for i in range(nlon):
                    mean[i] = 0.25 * ((below[i - 1] + below[i]) + (above[i - 1] + above[i]))
                mean[nlon] = mean[0]
        if j < stop:
            others, factor = section(u_change, j, band), seconds * parallels[j].per_dx_edge
            accelerate(others, factor, corners, corners, (0, 1), changes, nlev, nlon)
            filter_section(scratch, 0, nlev, response[EDGES, j])
            faults += _add_changes(changes, section(u, j, band), fastest, nlev, nlon)
            for pole in (j - 1, j):
                if is_pole(pole, band):
                    set_polar_v(u, v, pole, meridians, band)
        if j > max(start, 1):
            others, factor = section(v_change, j - 1, band), seconds * parallels[j].per_dy
            accelerate(others, factor, south_corners, corners, (0, 0), changes, nlev, nlon)
            filter_section(scratch, 0, nlev, response[CENTRES, j - 1])
            faults += _add_changes(changes, section(v, j - 1, band), fastest, nlev, nlon)
    return faults
