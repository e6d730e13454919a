"""How the core stores its arrays.

A *sheet* is a two-dimensional array whose rows are latitude circles, padded with ghost cells on
every side. Its rows are either the latitudes of one layer, or the levels of one latitude (a
*section*). A three-dimensional field is a stack of layer sheets.

With j counting latitudes from the south pole and i longitudes, element (j, i) lies at

    the cell centre           thickness, temperature, tracers, D-grid vorticity
    the south edge, j - 1/2   D-grid u and C-grid v; rows 1 to nlat - 1
    the west edge, i - 1/2    D-grid v and C-grid u; rows 1 to nlat - 2
    the south-west corner     D-grid kinetic energy and divergence, C-grid vorticity
"""

from atmos.numerics.arrays import VECTOR_LENGTH, Array, Line, aligned_zeros, line, prefetch, shifted
from atmos.numerics.jit import inline, routine

GHOST_ROWS = 2
GHOST_COLUMNS = 4


def sheets_shape(leading: tuple[int, ...], nrows: int, nlon: int) -> tuple[int, ...]:
    width = -(-(nlon + 2 * GHOST_COLUMNS) // VECTOR_LENGTH) * VECTOR_LENGTH
    return (*leading, nrows + 2 * GHOST_ROWS, width)


def sheets(leading: tuple[int, ...], nrows: int, nlon: int) -> Array:
    """Allocate zeroed sheets, whose every row starts a cache line."""
    return aligned_zeros(sheets_shape(leading, nrows, nlon), aligned_at=GHOST_COLUMNS)


def interior(array: Array, nlon: int) -> Array:
    """A view of sheets without their ghost cells."""
    return array[..., GHOST_ROWS:-GHOST_ROWS, GHOST_COLUMNS : GHOST_COLUMNS + nlon]


@inline
def row(sheet: Array, j: int) -> Line:
    """Row `j` of a sheet. Negative `j` and negative elements are ghost cells."""
    return line(sheet, (j + GHOST_ROWS, GHOST_COLUMNS))


@inline
def layer_row(field: Array, k: int, j: int) -> Line:
    """Row `j` of layer `k`."""
    return line(field, (k, j + GHOST_ROWS, GHOST_COLUMNS))


@inline
def fetch_ahead(field: Array, k: int, j: int) -> None:
    """Start loading row `j` of layer `k`: the processor does not foresee a walk through layers."""
    values = line(field, (k, j + GHOST_ROWS, 0))
    for i in range(0, field.shape[2], VECTOR_LENGTH):
        prefetch(shifted(values, i))


@routine
def wrap(values: Line, nlon: int) -> None:
    """Fill a row's ghost cells from its other end."""
    west = values[0], values[1], values[2], values[3]
    east = values[nlon - 4], values[nlon - 3], values[nlon - 2], values[nlon - 1]
    values[nlon], values[nlon + 1], values[nlon + 2], values[nlon + 3] = west
    values[-4], values[-3], values[-2], values[-1] = east


@routine
def copy(source: Line, target: Line, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@routine
def fill(target: Line, value: float, count: int) -> None:
    for i in range(count):
        target[i] = value


@routine
def zonal_mean(values: Line, nlon: int) -> float:
    """The mean of a row; exact if it is uniform."""
    total = 0.0
    for i in range(nlon):
        total += values[i] - values[0]
    return values[0] + total / nlon


@routine
def mirror_across_poles(sheet: Array, sign: float, nlat: int, nlon: int) -> None:
    """Fill the ghost rows from the far side of each pole; `sign` is -1 for a wind component."""
    half = nlon // 2
    for distance in range(1, GHOST_ROWS + 1):
        for pole, inward in ((0, distance), (nlat - 1, -distance)):
            source, ghost = row(sheet, pole + inward), row(sheet, pole - inward)
            for i in range(half):
                ghost[i] = sign * source[i + half]
            for i in range(half):
                ghost[i + half] = sign * source[i]
