"""Reads the shipped surface files, and the two-dimensional coordinates of CESM's."""

from contextlib import AbstractContextManager

import numpy as np

from atmos.grid.regrid import arrange_mesh
from atmos.inputs.gridded import Gridded, column_dimension, read_gridded, read_mesh
from atmos.inputs.netcdf_file import InputFile, Quantity, open_input
from atmos.shipped import shipped_folder

LAND_FILE, LAND_MONTHS_FILE, SEA_FILE = "land_1deg.nc", "land_monthly_2deg.nc", "sea_1deg.nc"
FRACTION = Quantity(
    dict.fromkeys(("1", "fraction", "frac", "unitless", "none"), 1.0) | {"%": 0.01}, -1e-6, 1.000001
)
_COORDINATES = (("LATIXY", "LONGXY"), ("yc", "xc"))


def open_shipped(name: str) -> AbstractContextManager[InputFile]:
    path = shipped_folder("inputdata") / name
    return open_input(path, str(path))


def shipped_field(file: InputFile, name: str) -> Gridded:
    """(..., lat, lon). These files are in the mesh's order, and need no checks."""
    return Gridded(np.asarray(file.dataset[name][:], float), read_mesh(file, name)[0])


def shipped_land_fraction() -> Gridded:
    with open_shipped(LAND_FILE) as file:
        return shipped_field(file, "land_fraction")


def read_map(file: InputFile, name: str, quantity: Quantity, rank: int = 2) -> Gridded:
    """A variable with `rank` dimensions, of which latitude and longitude are the last."""
    if name not in file:
        raise file.refusal(f"it has no {name}. Add it, or use another file.")
    on_columns = column_dimension(file, name)
    if on_columns and rank == 2:
        return read_gridded(file, name, quantity)
    dimensions = file.dimensions(name)[-rank:]
    if on_columns or len(dimensions) < rank:
        raise file.refusal(
            f"{name} has the dimensions ({', '.join(dimensions)}), but needs {rank}, ending in "
            "latitude and longitude. Use a file on a latitude-longitude grid."
        )
    values = file.read_quantity(name, quantity, dimensions)
    pair = next((pair for pair in _COORDINATES if pair[0] in file and pair[1] in file), None)
    if pair is None:
        mesh, rows, columns = read_mesh(file, name)
        if values.shape[-2] != len(rows) or "lon" in dimensions[-2].lower():
            values = values.swapaxes(-1, -2)
    else:
        lat, lon = (file.read(each, dimensions[-2:]) for each in pair)
        try:
            if max(np.ptp(lat, axis=1).max(), np.ptp(lon, axis=0).max()) > 1.0e-3:
                raise ValueError(f"{pair[0]} and {pair[1]} are not a latitude-longitude grid")
            mesh, rows, columns = arrange_mesh(lat[:, 0], lon[0])
        except ValueError as error:
            raise file.refusal(
                f"{error}. Regrid it to a global latitude-longitude grid."
            ) from error
    return Gridded(values[..., rows[:, None], columns], mesh)
