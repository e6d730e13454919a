"""Which part of any grid each rank's dynamical core takes."""

from atmos.grid.cube_grid import CubeGrid
from atmos.grid.decomposition import FEWEST_ROWS, latitude_band, most_bands
from atmos.grid.horizontal import Grid


def most_ranks(grid: Grid) -> int:
    return grid.geometry.nelem if isinstance(grid, CubeGrid) else most_bands(grid)


def least_share(grid: Grid) -> str:
    """What a rank needs, for messages."""
    return f"{FEWEST_ROWS} latitudes" if grid.has_rings else "an element"


def core_part(grid: Grid, count: int, rank: int) -> Grid:
    if isinstance(grid, CubeGrid):
        return grid.share(count, rank)
    return latitude_band(grid, count, rank)
