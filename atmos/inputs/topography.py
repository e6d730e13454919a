"""The surface geopotential: shipped, or from the user's `bnd_topo`."""

from dataclasses import dataclass

from atmos.core.component import Setup
from atmos.core.settings import Settings
from atmos.errors import InputError
from atmos.grid.gaussian import GaussianGrid
from atmos.grid.horizontal import Grid
from atmos.grid.regrid import Mesh, means_on_grid, smooth, with_rings
from atmos.grid.truncation import truncated
from atmos.inputs.gridded import Gridded, read_gridded
from atmos.inputs.netcdf_file import Quantity, open_input, open_setting
from atmos.inputs.origins import set_by_user
from atmos.numerics.arrays import Array
from atmos.shipped import shipped_folder

SHIPPED_FILE = "topography_0.25deg.nc"
GEOPOTENTIAL = Quantity({"m2/s2": 1.0, "J/kg": 1.0}, -3.5e4, 3.0e5)
_HEIGHT = Quantity({"m": 1.0}, -500.0, 9000.0)
_REFINEMENT = 2
_PASSES_ON_A_CUBE = 2.0
"""Spectral elements ring over terrain that varies much within an element."""


@dataclass(frozen=True, eq=False)
class Topography:
    """`geopotential` is (lat, lon) on the model's grid; `source` is what it was made from."""

    geopotential: Array
    source: Gridded
    description: str


def uses_topography(settings: Settings) -> bool:
    """`use_topo_file`, which `bnd_topo` implies unless the user switched it off."""
    if set_by_user(settings, "use_topo_file"):
        return settings["use_topo_file"]
    return settings["use_topo_file"] or bool(settings["bnd_topo"])


def scalar_on_grid(field: Gridded, grid: Grid) -> Array:
    """Cell means on the model's grid, with uniform poles."""
    return means_on_grid(field.values, field.mesh, grid)


def _smoothed(source: Gridded, grid: Grid, strength: float) -> Array:
    """As the core will have it, so that the initial state is fitted to that.

    A cube's is smoothed before it meets the elements, so that it does not show their pattern.
    """
    if isinstance(grid, GaussianGrid):
        return truncated(smooth(scalar_on_grid(source, grid), grid, strength), grid)
    if grid.has_rings or strength == 0:
        return smooth(scalar_on_grid(source, grid), grid, strength)
    rings = with_rings(grid, _REFINEMENT)
    passes = _PASSES_ON_A_CUBE * strength * _REFINEMENT**2
    values = smooth(scalar_on_grid(source, rings), rings, passes)
    return means_on_grid(values, Mesh.centres(rings), grid)


def load_topography(setup: Setup) -> Topography | None:
    """The case's topography, or None if it has none."""
    settings, grid = setup.settings, setup.grid
    if not uses_topography(settings):
        if settings["bnd_topo"] and set_by_user(settings, "bnd_topo"):
            raise InputError(
                f"{settings.cite('bnd_topo')} gives topography, but "
                f"{settings.cite('use_topo_file')} switches it off. Remove one."
            )
        return None
    if settings["bnd_topo"]:
        name = settings["bnd_topo"]
        with open_setting(settings, "bnd_topo") as file:
            if "PHIS" not in file:
                raise file.refusal("it has no PHIS. Add the surface geopotential, in m2/s2.")
            source = read_gridded(file, "PHIS", GEOPOTENTIAL)
        if source.mesh.matches(Mesh.centres(grid)):
            description = f"{name}, on the model's grid and so not smoothed"
            return Topography(scalar_on_grid(source, grid), source, description)
    else:
        name, path = f"the shipped {SHIPPED_FILE}", shipped_folder("inputdata") / SHIPPED_FILE
        with open_input(path, str(path)) as file:
            height = read_gridded(file, "height", _HEIGHT)
        source = Gridded(height.values * setup.planet.gravity, height.mesh)
    strength = settings["topo_smoothing"]
    return Topography(
        _smoothed(source, grid, strength),
        source,
        f"{name}, regridded, with topo_smoothing = {strength:g}",
    )
