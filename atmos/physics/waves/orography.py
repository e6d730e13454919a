"""The `subgrid_orography` component: how rough the ground is within each cell."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import SGH, SGH30
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.grid.distribution import own_part
from atmos.grid.regrid import Mesh, average_poles, means_on_grid, with_rings
from atmos.inputs import topography
from atmos.inputs.gridded import Gridded, read_gridded
from atmos.inputs.netcdf_file import Quantity, open_input, open_setting
from atmos.numerics.arrays import Array
from atmos.shipped import shipped_folder

SHIPPED_FILE = "topography_deviation_0.25deg.nc"
_METRES = dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_DEVIATION = Quantity(_METRES, 0.0, 5000.0)
_HEIGHT = Quantity(_METRES, -500.0, 9000.0)

_SPECTRAL_SLOPE = -1.9  # of the Earth's relief, at wavelengths over 2 km (Beljaars et al. 2004)
_SUBSTITUTE = (
    "SGH30, and the part of SGH below 0.25 degrees, are estimated from a map of 5 arc minutes with "
    f"a power law of slope {_SPECTRAL_SLOPE}, not measured from heights at 30 arc seconds."
)


def _share(finest: float, coarsest: float) -> float:
    """The variance between two cell sizes in arc minutes, over the shipped one between 5 and 15."""
    exponent = -1.0 - _SPECTRAL_SLOPE
    return (coarsest**exponent - finest**exponent) / (15.0**exponent - 5.0**exponent)


class _Relief(NamedTuple):
    """Of a user's cells (lat, lon): the mean height, and the squares of SGH and SGH30."""

    mesh: Mesh
    height: Array
    mountains: Array
    hills: Array


class SubgridOrography(Component):
    """Provides SGH and SGH30, from `bnd_topo` or from the shipped data."""

    name = "subgrid_orography"
    cadence = cadences.PHYSICS
    settings = (
        Setting(
            "scm_orography_width",
            "scam_nl",
            float,
            2.0,
            "Side of the cell around a single column over which SGH and SGH30 are taken",
            "degrees",
            0.25,
            30.0,
        ),
    )
    writes = (SGH, SGH30)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings, grid = setup.settings, setup.grid
        self._is_flat = not (grid.is_column or topography.uses_topography(settings))
        self._users: _Relief | None = None
        # A cube's cells differ much in size, and variances within them would show that pattern.
        self._cells = with_rings(grid)
        if self._is_flat:
            self.warnings = (
                f"{settings.cite('use_topo_file')} leaves the planet flat, so SGH and SGH30 are 0 "
                f"and mountains exert no drag. Set it to .true., or remove '{self.name}'.",
            )
        elif settings["bnd_topo"] and not grid.is_column:
            self._users = self._read_users()
            mesh = self._users.mesh
            if mesh.matches(Mesh.centres(grid)):
                self._cells = grid
            elif not self._resolves_cells(mesh):
                self.warnings = (
                    f"{settings.cite('bnd_topo')}: its SGH is for cells of its own size "
                    f"({mesh.size_text}), and is not corrected for those of "
                    f"{grid.name}. Use a file on the model's grid, or one at least twice as fine.",
                )
        else:
            self.substitutes = (_SUBSTITUTE,)

    def input_files(self) -> dict[str, Path]:
        """Unlike PHIS, these are read again at a restart."""
        if self._is_flat:
            return {}
        if self._users:
            return {"SGH": Path(self.setup.settings["bnd_topo"])}
        folder = shipped_folder("inputdata")
        return {"SGH": folder / topography.SHIPPED_FILE, "SGH30": folder / SHIPPED_FILE}

    def prepare(self, state: State) -> None:
        if self._is_flat:
            return
        if self._users:
            height, mesh = self._users.height, self._users.mesh
            mountains = self._means(self._users.mountains, mesh)
            hills = self._means(self._users.hills, mesh)
        else:
            shipped = _read_shipped(topography.SHIPPED_FILE, "height", _HEIGHT)
            height, mesh = shipped.values, shipped.mesh
            within = _read_shipped(SHIPPED_FILE, "deviation", _DEVIATION).values
            measured = self._means(within * within, mesh)
            mountains, hills = _share(10.0, 15.0) * measured, _share(0.5, 10.0) * measured
        if not self._users or self._resolves_cells(mesh):
            mean, square = self._means(height, mesh), self._means(height * height, mesh)
            mountains += np.maximum(square - mean * mean, 0.0)
        for name, variance in (("SGH", mountains), ("SGH30", hills)):
            if self._cells.kind != state.grid.kind:
                variance = means_on_grid(variance, Mesh.centres(self._cells), state.grid)
            state[name][:] = own_part(state.grid, np.sqrt(np.maximum(variance, 0.0)).ravel())

    def step(self, state: State, clock: Clock) -> None:
        """The ground does not change."""

    def inflow(self, state: State) -> Inflow:
        return Inflow()

    def _resolves_cells(self, mesh: Mesh) -> bool:
        """Whether heights on `mesh` can tell of the variance within the model's cells."""
        grid = with_rings(self.setup.grid)
        rings = mesh.on_rings(np.zeros((len(mesh.lat), 1)))[1]
        finer = 2 if mesh.has_rings else 4  # its rings have half its spacing
        return len(rings.lat) >= finer * (grid.nlat - 1) and len(rings.lon) >= finer * grid.nlon

    def _read_users(self) -> _Relief:
        with open_setting(self.setup.settings, "bnd_topo") as file:
            if missing := [name for name in ("PHIS", "SGH", "SGH30") if name not in file]:
                raise file.refusal(
                    f"it has no {' or '.join(missing)}, which '{self.name}' needs. Use a CAM "
                    "topography file with PHIS, SGH and SGH30, or remove bnd_topo and set "
                    "use_topo_file = .true. for the shipped mountains."
                )
            ground = read_gridded(file, "PHIS", topography.GEOPOTENTIAL)
            mountains, hills = (read_gridded(file, name, _DEVIATION) for name in ("SGH", "SGH30"))
            if not (ground.mesh.matches(mountains.mesh) and ground.mesh.matches(hills.mesh)):
                raise file.refusal("PHIS, SGH and SGH30 are on different grids. Put them on one.")
        height = ground.values / self.setup.planet.gravity
        return _Relief(ground.mesh, height, mountains.values**2, hills.values**2)

    def _means(self, values: Array, source: Mesh) -> Array:
        """Means (lat, lon) over all the model's cells. A polar cap is one cell."""
        grid = self._cells
        if grid.is_column:
            sides = np.array([-0.5, 0.5]) * self.setup.settings["scm_orography_width"]
            return _box_means(values, source, np.clip(grid.lat + sides, -90, 90), grid.lon + sides)
        if self._users and not self._resolves_cells(source):
            return means_on_grid(values, source, grid)
        means = _box_means(*source.on_rings(values), grid.lat_edges, grid.lon_edges)
        if grid.has_poles:
            average_poles(means)
        return means


def _read_shipped(file_name: str, name: str, quantity: Quantity) -> Gridded:
    path = shipped_folder("inputdata") / file_name
    with open_input(path, str(path)) as file:
        return read_gridded(file, name, quantity)


def _box_means(values: Array, source: Mesh, lat_edges: Array, lon_edges: Array) -> Array:
    """Area means between edges in degrees, with every source cell uniform.

    Unlike `regrid_means` it is linear, as the variance in a box, from the means of height and of
    its square, needs it to be.
    """
    rows = _means_between(values, source.sine_edges(), np.sin(np.radians(lat_edges)))
    western = source.lon_edges()[:-1]
    unrolled = (western + 360.0 * np.arange(-2, 3)[:, None]).ravel()
    return _means_between(rows.T, unrolled, lon_edges).T


def _means_between(values: Array, edges: Array, wanted: Array) -> Array:
    """Along the first axis, which repeats if there are more `edges` than it needs."""
    cuts = np.union1d(wanted, edges[(edges > wanted[0]) & (edges < wanted[-1])])
    cells = (np.searchsorted(edges, cuts[:-1], "right") - 1) % len(values)
    widths, bounds = np.diff(cuts)[:, None], np.searchsorted(cuts, wanted)
    parts = map(slice, bounds[:-1], bounds[1:])
    sums = [(values[cells[part]] * widths[part]).sum(axis=0) for part in parts]
    return np.array(sums) / np.diff(wanted)[:, None]
