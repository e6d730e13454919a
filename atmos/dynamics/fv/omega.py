"""The vertical pressure velocity: the change in pressure following the flow along a layer."""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import fill, layer_row, row, wrap, zonal_mean
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel, routine


@routine
def _midpoint_sums(
    first: Array, second: Array, j: int, weights: tuple[float, float], result: Array, nlon: int
) -> None:
    """Sum a weighted pair of thickness fields from the top to each midpoint of row `j`."""
    above = row(result, -1)
    fill(above, 0.0, nlon)
    for k in range(len(first)):
        a, b, midpoint = layer_row(first, k, j), layer_row(second, k, j), row(result, k)
        for i in range(nlon):
            layer = weights[0] * a[i] + weights[1] * b[i]
            midpoint[i] = above[i] + 0.5 * layer
            above[i] += layer
        wrap(midpoint, nlon)


@kernel
def diagnose_omega(
    start: int,
    stop: int,
    seconds: float,
    old_thickness: Array,
    thickness: Array,
    totals: Array,
    omega: Array,
    parallels: Table,
    scratch: Array,
) -> None:
    """Rows of `omega` (lev, col; Pa/s) on the floating layers, as the mean over a tracer step."""
    nlat = len(parallels)
    nlon = omega.shape[1] // nlat
    change, south, here, north = scratch[0], scratch[1], scratch[2], scratch[3]
    for ahead in range(start - 1, stop + 1):
        south, here, north = here, north, south
        if 0 <= ahead < nlat:
            _midpoint_sums(old_thickness, thickness, ahead, (0.5, 0.5), north, nlon)
        j = ahead - 1
        if j < start:
            continue
        _midpoint_sums(old_thickness, thickness, j, (-1.0, 1.0), change, nlon)
        south_weight = 0.5 * parallels[j].cos_edge * parallels[j].per_area
        north_weight = 0.5 * parallels[min(j + 1, nlat - 1)].cos_edge * parallels[j].per_area
        for k in range(len(thickness)):
            result, local, p = line(omega, (k, j * nlon)), row(change, k), row(here, k)
            c_south, c_north = layer_row(totals[1], k, j), layer_row(totals[1], k, j + 1)
            cx, p_south, p_north = layer_row(totals[0], k, j), row(south, k), row(north, k)
            if 0 < j < nlat - 1:
                for i in range(nlon):
                    zonal = 0.5 * (cx[i] * (p[i] - p[i - 1]) + cx[i + 1] * (p[i + 1] - p[i]))
                    southern = south_weight * c_south[i] * (p[i] - p_south[i])
                    northern = north_weight * c_north[i] * (p_north[i] - p[i])
                    result[i] = (local[i] + zonal + southern + northern) / seconds
                continue
            rim, beyond = (c_north, p_north) if j == 0 else (c_south, p_south)
            weight = north_weight if j == 0 else -south_weight
            for i in range(nlon):
                result[i] = (local[i] + weight * rim[i] * (beyond[i] - p[i])) / seconds
            fill(result, zonal_mean(result, nlon), nlon)
