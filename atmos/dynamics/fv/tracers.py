"""The long time step of the tracers (CAM5 description, equations 3.37 to 3.41).

`totals` is (4, lev, row, lon): the step's two Courant numbers and its two mass fluxes.
"""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.layout import (
    REACH,
    Band,
    cell_rows,
    column_section,
    copy,
    edge_rows,
    is_pole,
    layer,
    owns,
    spare_sheet,
    wrap,
)
from atmos.dynamics.fv.transport import face_values, move_mass, move_mixing_ratio
from atmos.numerics.arrays import Array, IntArray, line, row
from atmos.numerics.row_jit import kernel

_MOST_CYCLES = 1000
_NEGLIGIBLE = 1.0e-100  # fronts decay to subnormal numbers, on which some processors crawl
_CAP_EMPTYING = 1.3  # a uniform flow empties a polar cap 4 / pi times as fast as a cell


@kernel
def count_cycles(start: int, stop: int, totals: Array, cycles: IntArray, band: Band) -> None:
    """The sub-cycles that keep layers' meridional steps, and zonal deformation, within a cell."""
    for k in range(start, stop):
        count = 1
        for j in range(*edge_rows(band)):
            cx, cy = row(layer(totals[0], k, band), j), row(layer(totals[1], k, band), j)
            x_weight = 0.0 if is_pole(j, band) else 1.0
            y_weight = _CAP_EMPTYING if j == 1 or j == band.nlat - 1 else 1.0
            while count < _MOST_CYCLES:
                too_far = 0
                for i in range(band.nlon):
                    deformation = x_weight * abs(cx[i + 1] - cx[i])
                    too_far += (y_weight * abs(cy[i]) > count) | (deformation > count)
                if not too_far:
                    break
                count += 1
        cycles[k] = count


@kernel
def transport_tracers(
    start: int,
    stop: int,
    order: int,
    cycle: int,
    cycles: IntArray,
    mixing_ratios: Array,
    borders: Array,
    thickness: Array,
    totals: Array,
    parallels: Table,
    band: Band,
    scratch: Array,
) -> None:
    """Take one sub-cycle of `mixing_ratios` (tracer, lev, col) in those layers that need it.

    `borders` (south or north, tracer, lev, REACH rows) continue them beyond the band. `thickness`
    (Pa) moves along with them, and the first cycle divides `totals` among a layer's `cycles`.
    """
    nlon = band.nlon
    values, faces = layer(scratch, 0, band), (layer(scratch, 4, band), layer(scratch, 5, band))
    spare = (layer(scratch, 6, band), spare_sheet(scratch, 7))
    for k in range(start, stop):
        if cycle >= cycles[k]:
            continue
        if cycle == 0 and cycles[k] > 1:
            for n in range(4):
                for j in range(*cell_rows(band, REACH)):
                    total = row(layer(totals[n], k, band), j)
                    for i in range(nlon + 1):
                        total[i] /= cycles[k]
        courant = (layer(totals[0], k, band), layer(totals[1], k, band))
        fluxes = (layer(totals[2], k, band), layer(totals[3], k, band))
        mass = layer(thickness, k, band)
        move_mass(mass, fluxes, parallels, band)
        for n in range(len(mixing_ratios)):
            for j in range(*cell_rows(band, REACH)):
                if owns(j, band):
                    stored = row(column_section(mixing_ratios[n], j, band), k)
                elif j < band.first:
                    stored = line(borders, (0, n, k, (j - band.first + REACH) * nlon))
                else:
                    stored = line(borders, (1, n, k, (j - band.stop) * nlon))
                copy(stored, row(values, j), nlon)
                wrap(row(values, j), nlon)
            face_values(values, courant, faces, spare, band, order)
            move_mixing_ratio(values, faces, fluxes, mass, parallels, band)
            for j in range(band.first, band.stop):
                stored, q = row(column_section(mixing_ratios[n], j, band), k), row(values, j)
                for i in range(nlon):
                    stored[i] = 0.0 if abs(q[i]) < _NEGLIGIBLE else q[i]
