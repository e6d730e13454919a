"""Divergence damping and the top sponge (CAM5 description, section 3.1.5)."""

import numpy as np

from atmos.dynamics.fv.fluxes import DONOR_CELL, VAN_LEER
from atmos.dynamics.fv.geometry import Table, table
from atmos.dynamics.fv.layout import Band, Pair
from atmos.grid.horizontal import Grid
from atmos.grid.levels import Levels
from atmos.numerics.arrays import Array, Line, Sheet, row
from atmos.numerics.row_jit import routine

_LONGEST_ASPECT = 1.5


def sponge_strength(levels: Levels) -> Array:
    """(lev): 8 at the very top, falling as the square of the pressure."""
    return 8.0 * (1.0 + np.tanh(np.log(levels.top_pressure / levels.reference_midpoints)))


def damping_table(
    grid: Grid,
    levels: Levels,
    radius: float,
    substep: float,
    flag: int,
    viscosity: float,
    order: int,
) -> Table:
    """For each layer, given CAM's `fv_div24del2flag`, `fv_del2coef` and `fv_iord`.

    `second` (m2/s) and `fourth` (m4/s at the equator) act on divergence, and `rotational` (m2/s)
    on vorticity. `order` is that of the layer's transport of mass, heat and momentum.
    """
    dlat, dlon = np.pi / (grid.nlat - 1), 2 * np.pi / grid.nlon
    # On very oblong cells the published coefficients would be unstable across the short side.
    area = radius**2 * min(dlat * dlon, _LONGEST_ASPECT * min(dlat, dlon) ** 2)
    strength = sponge_strength(levels)
    sponge = np.where(strength > 1.0, strength, 0.0)
    laplacian = np.where(strength > 0.3, strength, 0.0) * (viscosity if flag == 42 else 0.0)
    second = np.maximum(sponge, 1.0 if flag == 2 else 0.0) * area / (128.0 * substep)
    orders = np.full(levels.nlev, order, dtype=np.int64)
    top_eighth = orders[: levels.nlev // 8]
    top_eighth[:] = min(order, VAN_LEER)
    top_eighth[:1] = DONOR_CELL
    return table(
        second=second + laplacian,
        fourth=0.0 if flag == 2 else 0.01 * area**2 / substep,
        rotational=laplacian,
        order=orders,
    )


@routine
def corner_divergence(
    u: Line, south: Line, north: Line, j: int, divergence: Line, parallels: Table, nlon: int
) -> None:
    """The divergence (1/s) on corner row `j`, from the D-grid u and the v on either side of it."""
    here = parallels[j]
    per_dx = here.per_dx_edge
    south_weight = parallels[j - 1].cos_centre * here.per_cos_edge * here.per_dy
    north_weight = here.cos_centre * here.per_cos_edge * here.per_dy
    for i in range(nlon):
        spreading = north_weight * north[i] - south_weight * south[i]
        divergence[i] = per_dx * (u[i] - u[i - 1]) + spreading


@routine
def add_fourth_order(
    energy: Line, divergence: Sheet, j: int, coefficient: float, parallels: Table, nlon: int
) -> None:
    """Add nu4 times the Laplacian of a layer of divergence to corner row `j` of the energy."""
    here = parallels[j]
    scale = coefficient * here.cos_edge**2
    zonal_weight = scale * here.per_dx_edge**2
    south_weight = scale * parallels[j - 1].cos_centre * here.per_cos_edge * here.per_dy**2
    north_weight = scale * here.cos_centre * here.per_cos_edge * here.per_dy**2
    south, centre, north = row(divergence, j - 1), row(divergence, j), row(divergence, j + 1)
    for i in range(nlon):
        zonal = (centre[i - 1] - centre[i]) + (centre[i + 1] - centre[i])
        meridional = south_weight * (south[i] - centre[i]) + north_weight * (north[i] - centre[i])
        energy[i] += zonal_weight * zonal + meridional


@routine
def add_viscosity(
    changes: Pair, vorticity: Sheet, viscosity_seconds: float, parallels: Table, band: Band
) -> None:
    """Add the rotational part of the vector Laplacian to the changes in (u, v).

    `vorticity` is absolute, and `viscosity_seconds` is in m2.
    """
    for j in range(max(band.first, 1), band.stop):
        du, dv = row(changes[0], j), row(changes[1], j)
        south, zeta = row(vorticity, j - 1), row(vorticity, j)
        planetary = parallels[j].coriolis - parallels[j - 1].coriolis
        x_factor = viscosity_seconds * parallels[j].per_dx
        y_factor = viscosity_seconds * parallels[j].per_dy
        for i in range(band.nlon):
            du[i] -= y_factor * (zeta[i] - south[i] - planetary)
            dv[i] += x_factor * (zeta[i] - zeta[i - 1])
