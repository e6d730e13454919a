"""The finite-volume pressure gradient of Lin (1997, Q. J. R. Meteorol. Soc. 123, 1749).

Both kernels finish a step's winds one latitude at a time, with every level at once, which also
suits the polar filter. A `Surfaces` is two sections at layer interfaces: the vertical coordinate
(Exner function or log pressure) and the geopotential in m2/s2.
"""

from atmos.dynamics.fv.damping import corner_divergence
from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.hydrostatics import THETA, layer_weights, take_logarithms
from atmos.dynamics.fv.layout import copy, fetch_ahead, fill, layer_row, row, wrap
from atmos.dynamics.fv.polar_filter import CENTRES, EDGES, filter_section, is_filtered
from atmos.numerics.arrays import Array, Line, line, shifted
from atmos.numerics.jit import kernel, routine

Surfaces = tuple[Array, Array]


@routine
def _find_surfaces(
    thickness: Array,
    theta: Array,
    carried: Array,
    j: int,
    ground: Line,
    surfaces: Surfaces,
    interfaces: Table,
    nlon: int,
) -> None:
    """Integrate the hydrostatic equation for sections of thickness (Pa) and theta at row `j`."""
    nlev = len(interfaces) - 1
    coordinate, geopotential = surfaces
    fill(row(geopotential, 0), interfaces[0].fixed, nlon)
    for k in range(nlev):
        above, below, layer = row(geopotential, k), row(geopotential, k + 1), row(thickness, k)
        for i in range(nlon):
            below[i] = above[i] + layer[i]
    take_logarithms(geopotential, coordinate, nlev, nlon)
    layer_weights(coordinate, carried, j, geopotential, interfaces, nlon)
    copy(ground, row(geopotential, nlev), nlon)
    for k in range(nlev - 1, -1, -1):
        above, below, layer = row(geopotential, k), row(geopotential, k + 1), row(theta, k)
        for i in range(nlon):
            above[i] = below[i] + layer[i] * above[i]
    for k in range(nlev + 1):
        for section in surfaces:
            row(section, k)[-1] = row(section, k)[nlon - 1]


@routine
def _accelerate(
    winds: Array,
    j: int,
    factor: float,
    behind: Surfaces,
    ahead: Surfaces,
    offsets: tuple[int, int],
    result: Array,
    nlon: int,
) -> None:
    """The section `result` is row `j` of `winds` plus the acceleration (equations 3.35, 3.36).

    `factor` is the time over the distance from `behind` to `ahead`, whose elements for wind `i`
    are `i` plus their `offsets`.
    """
    back, front = offsets
    for k in range(len(winds)):
        top_a, low_a = shifted(row(behind[0], k), back), shifted(row(behind[0], k + 1), back)
        top_b, low_b = shifted(row(ahead[0], k), front), shifted(row(ahead[0], k + 1), front)
        phi_top_a = shifted(row(behind[1], k), back)
        phi_low_a = shifted(row(behind[1], k + 1), back)
        phi_top_b = shifted(row(ahead[1], k), front)
        phi_low_b = shifted(row(ahead[1], k + 1), front)
        before, after = layer_row(winds, k, j), row(result, k)
        fetch_ahead(winds, k, j + 1)
        for i in range(nlon):
            falling, rising = low_b[i] - top_a[i], low_a[i] - top_b[i]
            first, second = phi_low_a[i] - phi_top_b[i], phi_top_a[i] - phi_low_b[i]
            after[i] = before[i] + factor * (first * falling + second * rising) / (falling + rising)


@routine
def _gather(field: Array, j: int, section: Array, nlon: int) -> None:
    for k in range(len(field)):
        fetch_ahead(field, k, j + 1)
        copy(layer_row(field, k, j), row(section, k), nlon)


@routine
def _filter_and_store(section: Array, response: Array, field: Array, j: int) -> None:
    filter_section(section, len(field), response)
    for k in range(len(field)):
        copy(row(section, k), layer_row(field, k, j), len(response))
        wrap(layer_row(field, k, j), len(response))


@routine
def _gather_with_filtered_change(
    new: Array, old: Array, j: int, response: Array, section: Array
) -> None:
    """Only the change is filtered: the field itself holds the imprint of the mountains."""
    nlon = len(response)
    if not is_filtered(response):
        _gather(new, j, section, nlon)
        return
    for k in range(len(new)):
        change, after, before = row(section, k), layer_row(new, k, j), layer_row(old, k, j)
        fetch_ahead(new, k, j + 1)
        fetch_ahead(old, k, j + 1)
        for i in range(nlon):
            change[i] = after[i] - before[i]
    filter_section(section, len(new), response)
    for k in range(len(new)):
        change, before = row(section, k), layer_row(old, k, j)
        for i in range(nlon):
            change[i] += before[i]


@kernel
def finish_c_winds(
    start: int,
    stop: int,
    seconds: float,
    u: Array,
    v: Array,
    thickness: Array,
    carried: Array,
    half_thickness: Array,
    half_theta: Array,
    ground: Array,
    c_u: Array,
    c_v: Array,
    smooth_thickness: Array,
    divergence: Array,
    response: Array,
    interfaces: Table,
    parallels: Table,
    scratch: Array,
) -> None:
    """Add `seconds` of the half step's pressure gradient to rows of `c_u` and `c_v`; filter them.

    `ground` (col) is the surface geopotential. Two more filtered fields for the full step are made
    here: `smooth_thickness`, and the D-grid winds' `divergence` unless that array has no layers.
    """
    nlat, nlon = len(parallels), response.shape[2]
    first, second = scratch[0], scratch[1]
    south, here = (scratch[2], scratch[3]), (scratch[4], scratch[5])
    for j in range(max(start - 1, 0), stop):
        south, here = here, south
        centres, edges = response[CENTRES, j], response[EDGES, j]
        _gather_with_filtered_change(half_thickness, thickness, j, centres, first)
        _gather_with_filtered_change(half_theta, carried[THETA], j, centres, second)
        _find_surfaces(first, second, carried, j, line(ground, (j * nlon,)), here, interfaces, nlon)
        if j < start:
            continue
        _gather(thickness, j, first, nlon)
        _filter_and_store(first, centres, smooth_thickness, j)
        if j == 0:
            continue
        _accelerate(c_v, j, seconds * parallels[j].per_dy, south, here, (0, 0), first, nlon)
        _filter_and_store(first, edges, c_v, j)
        if j < nlat - 1:
            _accelerate(c_u, j, seconds * parallels[j].per_dx, here, here, (-1, 0), first, nlon)
            _filter_and_store(first, centres, c_u, j)
        if len(divergence):
            for k in range(len(divergence)):
                fetch_ahead(u, k, j + 1)
                fetch_ahead(v, k, j + 1)
                corner_divergence((u[k], v[k]), j, row(first, k), parallels, nlon)
            _filter_and_store(first, edges, divergence, j)


@routine
def _filter_and_add(changes: Array, response: Array, winds: Array, j: int, fastest: float) -> int:
    """Returns how many of the new winds are NaN or too fast."""
    nlon = len(response)
    filter_section(changes, len(winds), response)
    sound = 0
    for k in range(len(winds)):
        wind, change = layer_row(winds, k, j), row(changes, k)
        fetch_ahead(winds, k, j + 1)
        for i in range(nlon):
            wind[i] += change[i]
            sound += abs(wind[i]) < fastest
        wrap(wind, nlon)
    return len(winds) * nlon - sound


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
    scratch: Array,
) -> int:
    """Add the pressure gradient to the winds' changes, filter these, and update rows of u and v.

    Returns how many cells have no thickness left, or a wind that is not below `fastest`.
    """
    nlat, nlon, nlev = len(parallels), response.shape[2], len(thickness)
    first, second = scratch[0], scratch[1]
    south, here = (scratch[2], scratch[3]), (scratch[4], scratch[5])
    south_corners, corners = (scratch[6], scratch[7]), (scratch[8], scratch[9])
    faults = 0
    for j in range(max(start - 1, 0), min(stop + 1, nlat)):
        south, here, south_corners, corners = here, south, corners, south_corners
        for k in range(nlev):
            source, target = layer_row(thickness, k, j), row(first, k)
            fetch_ahead(thickness, k, j + 1)
            for i in range(nlon):
                target[i] = source[i]
                faults += source[i] <= 0.0
        _gather(carried[THETA], j, second, nlon)
        _find_surfaces(first, second, carried, j, line(ground, (j * nlon,)), here, interfaces, nlon)
        if j < start or j == 0:
            continue
        for n in range(2):
            for k in range(nlev + 1):
                below, above, mean = row(south[n], k), row(here[n], k), row(corners[n], k)
                for i in range(nlon):
                    mean[i] = 0.25 * ((below[i - 1] + below[i]) + (above[i - 1] + above[i]))
                mean[nlon] = mean[0]
        if j < stop:
            factor = seconds * parallels[j].per_dx_edge
            _accelerate(u_change, j, factor, corners, corners, (0, 1), first, nlon)
            faults += _filter_and_add(first, response[EDGES, j], u, j, fastest)
        if j > max(start, 1):
            factor = seconds * parallels[j].per_dy
            _accelerate(v_change, j - 1, factor, south_corners, corners, (0, 0), first, nlon)
            faults += _filter_and_add(first, response[CENTRES, j - 1], v, j - 1, fastest)
    return faults
