"""The long time step of the tracers (CAM5 description, equations 3.37 to 3.41)."""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import copy, fill, row, wrap, zonal_mean
from atmos.dynamics.fv.transport import Pair, face_values, move_mass, move_mixing_ratio
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel, routine

MOST_CYCLES = 1000
_NEGLIGIBLE = 1.0e-100  # fronts decay to subnormal numbers, on which some processors crawl
_CAP_EMPTYING = 1.3  # a uniform flow empties a polar cap 4 / pi times as fast as a cell


@routine
def _cycles_needed(courant: Pair, nlat: int, nlon: int) -> int:
    """The fewest sub-cycles that keep meridional steps, and zonal deformation, within a cell."""
    cycles = 1
    for j in range(1, nlat):
        cx, cy = row(courant[0], j), row(courant[1], j)
        weight = _CAP_EMPTYING if j == 1 or j == nlat - 1 else 1.0
        while cycles < MOST_CYCLES:
            too_far = 0
            for i in range(nlon):
                too_far += (weight * abs(cy[i]) > cycles) | (abs(cx[i + 1] - cx[i]) > cycles)
            if not too_far:
                break
            cycles += 1
    return cycles


@kernel
def transport_tracers(
    start: int,
    stop: int,
    order: int,
    from_physics: bool,
    mixing_ratios: Array,
    tracers: Table,
    moist_thickness: Array,
    dry_thickness: Array,
    old_thickness: Array,
    totals: Array,
    parallels: Table,
    scratch: Array,
) -> None:
    """Move layers of `mixing_ratios` (tracer, lev, col) by the Courant numbers and mass fluxes.

    Each layer sub-cycles as it needs, and its `totals` are left divided by the number of cycles.
    Mixing ratios `from_physics` are per `moist_thickness` or `dry_thickness` (lev, col; Pa), and
    are first restated per `old_thickness`, which keeps their mass (section 3.1.8).
    """
    nlat = len(parallels)
    nlon = mixing_ratios.shape[2] // nlat
    values, thickness = scratch[0], scratch[1]
    faces, spare = (scratch[4], scratch[5]), (scratch[6], scratch[7])
    for k in range(start, stop):
        courant, fluxes = (totals[0, k], totals[1, k]), (totals[2, k], totals[3, k])
        cycles = _cycles_needed(courant, nlat, nlon)
        if cycles > 1:
            for n in range(4):
                for j in range(nlat):
                    total = row(totals[n, k], j)
                    for i in range(nlon + 1):
                        total[i] /= cycles
        for cycle in range(cycles):
            before = old_thickness[k] if cycle == 0 else thickness
            move_mass(before, fluxes, thickness, parallels, nlon)
            for n in range(len(tracers)):
                basis = dry_thickness if tracers[n].dry else moist_thickness
                for j in range(nlat):
                    stored, q = line(mixing_ratios, (n, k, j * nlon)), row(values, j)
                    if from_physics and cycle == 0:
                        was, now = line(basis, (k, j * nlon)), row(before, j)
                        for i in range(nlon):
                            q[i] = stored[i] + stored[i] * (was[i] - now[i]) / now[i]
                        if j == 0 or j == nlat - 1:
                            fill(q, zonal_mean(q, nlon), nlon)
                    else:
                        copy(stored, q, nlon)
                    wrap(q, nlon)
                face_values(values, courant, faces, spare, parallels, nlon, order)
                move_mixing_ratio(values, faces, fluxes, thickness, parallels, nlon)
                for j in range(nlat):
                    stored, q = line(mixing_ratios, (n, k, j * nlon)), row(values, j)
                    for i in range(nlon):
                        stored[i] = 0.0 if abs(q[i]) < _NEGLIGIBLE else q[i]
