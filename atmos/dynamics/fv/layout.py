"""How the core stores its arrays.

A field is (lev, row, lon) over one rank's *band* of latitudes, with ghost cells on all four sides.
Kernels see it as sheets whose rows are latitude circles: a *layer*, whose rows are numbered as on
the whole grid, or a *section*, whose rows are the levels of one latitude.

With j counting latitudes from the south pole and i longitudes, element (j, i) lies at

    the cell centre           thickness, temperature, tracers, D-grid vorticity
    the south edge, j - 1/2   D-grid u and C-grid v; rows 1 to nlat - 1
    the west edge, i - 1/2    D-grid v and C-grid u; rows 1 to nlat - 2
    the south-west corner     D-grid kinetic energy and divergence, C-grid vorticity
"""

from typing import NamedTuple

from atmos.grid.decomposition import FEWEST_ROWS
from atmos.grid.horizontal import Grid
from atmos.numerics.arrays import (
    VECTOR_LENGTH,
    Array,
    Line,
    Sheet,
    aligned_zeros,
    line,
    prefetch,
    row,
    sheet,
    shifted,
)
from atmos.numerics.row_jit import inline, routine

GHOST_ROWS = FEWEST_ROWS
GHOST_COLUMNS = 4
REACH = 3
"""The cells on either side of a face that its PPM value depends on."""

Pair = tuple[Sheet, Sheet]


class Band(NamedTuple):
    """Rows `first` to `stop` of a grid."""

    first: int
    stop: int
    nlat: int
    nlon: int

    @classmethod
    def of(cls, grid: Grid) -> "Band":
        return cls(grid.rows.start, grid.rows.stop, grid.nlat, grid.nlon)


def padded_shape(leading: tuple[int, ...], nrows: int, nlon: int) -> tuple[int, ...]:
    width = -(-(nlon + 2 * GHOST_COLUMNS) // VECTOR_LENGTH) * VECTOR_LENGTH
    return (*leading, nrows + 2 * GHOST_ROWS, width)


def padded_zeros(leading: tuple[int, ...], nrows: int, nlon: int) -> Array:
    """Every row starts a cache line."""
    return aligned_zeros(padded_shape(leading, nrows, nlon), aligned_at=GHOST_COLUMNS)


def interior(array: Array, nlon: int) -> Array:
    """A view without the ghost cells."""
    return array[..., GHOST_ROWS:-GHOST_ROWS, GHOST_COLUMNS : GHOST_COLUMNS + nlon]


@inline
def layer(field: Array, k: int, band: Band) -> Sheet:
    return sheet(field, (k, GHOST_ROWS - band.first, GHOST_COLUMNS), 1)


@inline
def section(field: Array, j: int, band: Band) -> Sheet:
    return sheet(field, (0, j + GHOST_ROWS - band.first, GHOST_COLUMNS), 0)


@inline
def column_section(columns: Array, j: int, band: Band) -> Sheet:
    """Latitude `j` of a state's array (lev, col). It has no ghost cells."""
    return sheet(columns, (0, (j - band.first) * band.nlon), 0)


@inline
def surface_row(columns: Array, j: int, band: Band) -> Line:
    """Latitude `j` of a state's array (col)."""
    return line(columns, ((j - band.first) * band.nlon,))


@inline
def spare_sheet(scratch: Array, n: int) -> Sheet:
    """Member `n` of a stack of scratch, with rows counted from 0."""
    return sheet(scratch, (n, GHOST_ROWS, GHOST_COLUMNS), 1)


@inline
def cell_rows(band: Band, halo: int) -> tuple[int, int]:
    """The range of the band's rows, with so many more on each side as the globe has."""
    return max(band.first - halo, 0), min(band.stop + halo, band.nlat)


@inline
def inner_rows(band: Band, halo: int) -> tuple[int, int]:
    """`cell_rows` without the poles."""
    return max(band.first - halo, 1), min(band.stop + halo, band.nlat - 1)


@inline
def edge_rows(band: Band) -> tuple[int, int]:
    """The range of the south edges that bound the band's cells."""
    return max(band.first, 1), min(band.stop + 1, band.nlat)


@inline
def is_pole(j: int, band: Band) -> bool:
    return j == 0 or j == band.nlat - 1


@inline
def owns(j: int, band: Band) -> bool:
    return band.first <= j < band.stop


@inline
def rim_of(pole: int) -> tuple[int, float]:
    """The edge row that bounds a polar cap, and +1 if north points out of the cap or else -1."""
    return (1, 1.0) if pole == 0 else (pole, -1.0)


@inline
def fetch_ahead(values: Line, nlon: int) -> None:
    """Start loading a row: the processor does not foresee a walk from one section to the next."""
    for i in range(-GHOST_COLUMNS, nlon + GHOST_COLUMNS, VECTOR_LENGTH):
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
def add(source: Line, target: Line, count: int) -> None:
    for i in range(count):
        target[i] += source[i]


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
def mirror_across_poles(values: Sheet, sign: float, band: Band) -> None:
    """Fill a layer's rows beyond a pole from its far side; `sign` is -1 for a wind component."""
    half = band.nlon // 2
    for pole, inward in ((0, 1), (band.nlat - 1, -1)):
        for distance in range(1, REACH if owns(pole, band) else 0):
            source = row(values, pole + inward * distance)
            ghost = row(values, pole - inward * distance)
            for i in range(half):
                ghost[i] = sign * source[i + half]
                ghost[i + half] = sign * source[i]
