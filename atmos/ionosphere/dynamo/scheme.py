"""The wind dynamo: section 2.2.1 and appendix A of Liu et al. (2018)."""

import math
from collections.abc import Sequence

import numpy as np

from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.nitrogen import find_nitrogen
from atmos.core.order import require_after
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.core.sunbeams import PER_CM3
from atmos.errors import InputError
from atmos.grid.distribution import gather_rows
from atmos.grid.horizontal import LAT_LON
from atmos.inputs.levels import cite_levels
from atmos.ionosphere.collisions import BURNSIDE, IONS
from atmos.ionosphere.convection import DRIFTS, MAGNETIC_FIELD, POTENTIAL, Heelis
from atmos.ionosphere.drag.conductivity import conduct
from atmos.ionosphere.dynamo.drifts import ColumnMap
from atmos.ionosphere.dynamo.field_lines import FieldLines
from atmos.ionosphere.dynamo.grid import magnetic_grid
from atmos.ionosphere.dynamo.potential import PotentialEquation
from atmos.ionosphere.dynamo.slabs import QUANTITIES, fill_slabs
from atmos.ionosphere.f_region import LOWEST_LID
from atmos.ionosphere.geometric import GeometricLayers
from atmos.ionosphere.magnetic.atlas import atlas_of
from atmos.ionosphere.magnetic.geometry import MAGNETIC_SETTINGS, REFERENCE_HEIGHT, local_times_of
from atmos.ionosphere.magnetic.scheme import MagneticScheme
from atmos.ionosphere.options import WITH_IONOSPHERE
from atmos.numerics.arrays import Array, aligned_zeros

_GROUP = "dynamo_nl"
_FREE, _CAP = "dynamo_free_latitude", "dynamo_cap_latitude"
_E_REGION = (4.5e-4, 3.0e-2)  # Pa: from 150 down to 100 km
_FEWEST_LONGITUDES = 8
_NO_WIND_DYNAMO = (
    "The wind dynamo is off. The electric field is the Heelis convection pattern alone, which is "
    "zero within 30 degrees of the magnetic equator."
)
_ELECTRIC_FIELD = (
    Field("EX", "V/m", "Eastward electric field"),
    Field("EY", "V/m", "Northward electric field"),
    Field("EZ", "V/m", "Upward electric field"),
)
_LINE_FIELDS = (
    Field("ED1", "V/m", "Electric field to the magnetic east, on the line at 80 km", None),
    Field("ED2", "V/m", "Electric field down and equatorward, on the line at 80 km", None),
)
_INTEGRALS = (
    Field("LINE_PEDERSEN", "S", "Pedersen conductance of the whole field line at 80 km", None),
    Field("LINE_HALL", "S", "Hall conductance of the whole field line at 80 km", None),
    Field("KMPHI", "A/m", "Current to the magnetic east, of both hemispheres together", None),
    Field("KMLAM", "A/m", "Current toward the magnetic pole, of both hemispheres together", None),
)


class Dynamo(MagneticScheme):
    """The root rank integrates along the field lines and solves; each rank maps its own columns."""

    name = "dynamo"
    only_with = WITH_IONOSPHERE
    settings = (
        Setting(
            "wind_dynamo",
            _GROUP,
            bool,
            True,
            "Solve for the potential; if not, it is the high-latitude convection pattern alone",
        ),
        Setting("dynamo_steps", _GROUP, int, 1, "Steps for which each field is kept", minimum=1),
        Setting(
            _FREE,
            _GROUP,
            float,
            60.0,
            "Magnetic latitude below which the convection pattern is not imposed at all",
            "degrees",
            35.0,
            80.0,
        ),
        Setting(
            _CAP,
            _GROUP,
            float,
            75.0,
            "Magnetic latitude above which the potential is the convection pattern",
            "degrees",
            40.0,
            85.0,
        ),
        Setting(
            "dynamo_least_density",
            _GROUP,
            float,
            1.0e3,
            "The dynamo adds NO+ from 100 to 150 km until there are so many electrons",
            "1/cm3",
            0.0,
            1.0e5,
        ),
        Setting(
            "dynamo_refinement",
            _GROUP,
            float,
            1.0,
            "Factor on the magnetic grid's 80 longitudes, and on its latitudes and heights",
            "1",
            0.25,
            3.0,
        ),
        BURNSIDE,
        *MAGNETIC_SETTINGS,
    )
    reads = ("T", "U", "V", "O", "O2", *IONS, "SUN_LAT", "SUN_LON", "CTPOTEN")
    writes = (*DRIFTS, *_ELECTRIC_FIELD, *MAGNETIC_FIELD, POTENTIAL, *_LINE_FIELDS, *_INTEGRALS)
    grid_kinds = (LAT_LON,)
    pressure_range = (0.0, 5.0)  # that of ion drag

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        require_after(settings, self.name, ("sun_position", "solar_activity", "chemistry"))
        if settings[_FREE] >= settings[_CAP]:
            raise InputError(
                f"{settings.cite(_FREE)} is not below {settings.cite(_CAP)}. The convection "
                "pattern is blended in between the two: lower the first, or raise the second."
            )
        if not settings["wind_dynamo"]:
            self.substitutes = (_NO_WIND_DYNAMO,)
        kept = self.writes if settings["dynamo_steps"] > 1 else DRIFTS
        self.persists = tuple(field.name for field in kept)

    def check_chain(self, members: Sequence[Component]) -> list[str]:
        settings, lid = self.setup.settings, self.setup.levels.top_pressure
        opening = f"{settings.cite('components')}: '{self.name}'"
        if self.setup.grid.nlon < _FEWEST_LONGITUDES:
            raise InputError(
                f"{opening} closes currents around the globe, which {settings.cite('grid')} does "
                f"not cover. Remove '{self.name}', or use a global grid such as 46x24."
            )
        if lid > LOWEST_LID:
            raise InputError(
                f"{opening} needs a lid above the F2 layer, at {LOWEST_LID:g} Pa or less, but that "
                f"of {cite_levels(settings)} is at {lid:.2g} Pa. Remove '{self.name}', or use "
                "deeper levels such as nlev = 130."
            )
        if not any(member.name == "ion_drag" for member in members):
            return [f"{opening} has currents that exert no force. Put 'ion_drag' after it."]
        if settings["iondrag_plasma"] == "equilibrium":
            raise InputError(
                f"{settings.cite('iondrag_plasma')} drags the air with other ions than those that "
                f"carry the currents of '{self.name}'. Set iondrag_plasma = 'fields'."
            )
        return []

    def prepare(self, state: State) -> None:
        settings, nlay, ncol = self.setup.settings, self.layers.stop, state.grid.ncol
        self.grid = magnetic_grid(settings[_CAP], settings["dynamo_refinement"])
        self._year: float | None = None
        self._convection = Heelis(self.setup.workers)
        self._layers = GeometricLayers(state, nlay)
        self._work = tuple(aligned_zeros((nlay, ncol)) for _ in range(5))
        self._slabs = np.zeros((ncol, len(self.grid.heights) - 1, QUANTITIES))
        self._e_region = slice(*self.setup.levels.reference_midpoints.searchsorted(_E_REGION))
        self._vectors = tuple(
            tuple(state[field.name] for field in vector)
            for vector in (MAGNETIC_FIELD, _ELECTRIC_FIELD, DRIFTS)
        )

    def step(self, state: State, clock: Clock) -> None:
        setup = self.setup
        if (clock.step - 1) % setup.settings["dynamo_steps"]:
            return
        self._follow_field(self.magnetism.epoch(clock))
        ncol, rows = state.grid.ncol, state.grid.rows
        setup.workers.over_columns(ncol, lambda _, *block: self._describe(state, *block))
        by_rows = self._slabs.reshape(len(rows), -1)
        slabs = gather_rows(rows, setup.ranks, by_rows, axis=0)
        solution = None if slabs is None else self._solve(state, slabs)
        potential, *integrals = setup.ranks.from_root(solution) or ()
        fields = self._map.line_fields(potential)
        inputs = (self._layers.heights, fields, self._vectors)
        setup.workers.run_on_columns(ncol, self._map.find_drifts, *inputs)
        maps = (POTENTIAL, *_LINE_FIELDS, *_INTEGRALS)
        for field, values in zip(maps, (potential, *fields, *integrals), strict=True):
            state[field.name][:] = self._map.at_feet(values)

    def inflow(self, state: State) -> Inflow:
        return Inflow()

    def _follow_field(self, year: float) -> None:
        if year == self._year:
            return
        setup, self._year = self.setup, year
        self._atlas = atlas = atlas_of(year, setup.settings["geomag_field"])
        self._map = ColumnMap(atlas, self.grid, setup.grid)
        if setup.ranks.is_root:
            self._lines = FieldLines(atlas, self.grid, setup.grid.whole)
            free = math.radians(setup.settings[_FREE])
            self._equation = PotentialEquation(self.grid, atlas.base_radius, free)

    def _describe(self, state: State, start: int, stop: int) -> None:
        """Fill the slabs of some columns."""
        settings, block, layers = self.setup.settings, (start, stop), self._layers
        nitrogen, strength, nitric, pedersen, hall = self._work
        layers.update(*block)
        self._map.find_magnetic_field(*block, layers.heights, self._vectors[0], strength)
        find_nitrogen(state, *block, nitrogen[:, start:stop])
        nitric[:, start:stop] = state["NOp"][self.layers, start:stop]
        part = (self._e_region, slice(*block))
        air = PER_CM3 * state["PMID"][part] / state["T"][part]
        nitric[part] += np.maximum(settings["dynamo_least_density"] / air - state["e"][part], 0.0)
        gases = (*(state[name] for name in ("PMID", "T", "O", "O2")), nitrogen)
        heats = (state[name if name in state else "T"] for name in ("TIon", "TElec"))
        plasma = (state["Op"], state["O2p"], nitric, state["e"], *heats)
        conduct(*block, float(settings[BURNSIDE.name]), strength, gases, plasma, pedersen, hall)
        sources = (pedersen, hall, state["U"], state["V"])
        fill_slabs(*block, self.grid.heights, layers.heights, layers.depths, sources, self._slabs)

    def _solve(self, state: State, slabs: Array) -> tuple[Array, ...]:
        """The potential and `_INTEGRALS`, on the magnetic grid."""
        slabs = slabs.reshape(-1, *self._slabs.shape[1:])
        conductor = self._lines.integrate(slabs, self.setup.workers)
        potential = self._pattern(state)
        if self.setup.settings["wind_dynamo"]:
            potential = self._equation.solve(conductor, potential)
        pedersen = np.sqrt(conductor.zonal * conductor.meridional)
        return potential, pedersen, conductor.hall, *self._equation.currents(conductor, potential)

    def _pattern(self, state: State) -> Array:
        """Convection on the nodes. Like the aurora, it is laid out in the latitudes of 130 km."""
        atlas, grid = self._atlas, self.grid
        widening = math.sqrt((atlas.earth_radius + REFERENCE_HEIGHT) / atlas.base_radius)
        lat = np.repeat(np.arccos(np.minimum(widening * np.cos(grid.lat), 1.0)), grid.nlon)
        hours = np.tile(local_times_of(state, atlas.dipole_axes, grid.lon), len(grid.lat))
        return self._convection.volts(state, lat[None], hours[None]).reshape(-1, grid.nlon)
