"""The vertical pressure velocity: the change in pressure following the flow along a layer."""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import (
    Band,
    column_section,
    fill,
    is_pole,
    layer,
    section,
    spare_sheet,
    wrap,
    zonal_mean,
)
from atmos.numerics.arrays import Array, Sheet, row
from atmos.numerics.row_jit import kernel, routine


@routine
def _midpoint_sums(
    first: Array, second: Array, j: int, weights: tuple[float, float], result: Sheet, band: Band
) -> None:
    """Sum a weighted pair of thickness fields from the top to each midpoint of row `j`."""
    above = row(result, -1)
    fill(above, 0.0, band.nlon)
    for k in range(len(first)):
        a, b = row(section(first, j, band), k), row(section(second, j, band), k)
        midpoint = row(result, k)
        for i in range(band.nlon):
            depth = weights[0] * a[i] + weights[1] * b[i]
            midpoint[i] = above[i] + 0.5 * depth
            above[i] += depth
        wrap(midpoint, band.nlon)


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
    band: Band,
    scratch: Array,
) -> None:
    """Rows of `omega` (lev, col; Pa/s) on the floating layers, as the mean over a tracer step."""
    nlat, nlon = band.nlat, band.nlon
    change, south = spare_sheet(scratch, 0), spare_sheet(scratch, 1)
    here, north = spare_sheet(scratch, 2), spare_sheet(scratch, 3)
    for ahead in range(start - 1, stop + 1):
        south, here, north = here, north, south
        if 0 <= ahead < nlat:
            _midpoint_sums(old_thickness, thickness, ahead, (0.5, 0.5), north, band)
        j = ahead - 1
        if j < start:
            continue
        _midpoint_sums(old_thickness, thickness, j, (-1.0, 1.0), change, band)
        south_weight = 0.5 * parallels[j].cos_edge * parallels[j].per_area
        north_weight = 0.5 * parallels[min(j + 1, nlat - 1)].cos_edge * parallels[j].per_area
        for k in range(len(thickness)):
            result, local, p = row(column_section(omega, j, band), k), row(change, k), row(here, k)
            cx, cy = row(layer(totals[0], k, band), j), layer(totals[1], k, band)
            c_south, c_north = row(cy, j), row(cy, j + 1)
            p_south, p_north = row(south, k), row(north, k)
            if not is_pole(j, band):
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
