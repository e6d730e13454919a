"""Moves O+, in columns or over the globe: section 2.2.2 of Liu et al. (2018)."""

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
from atmos.core.species import MASS_SUFFIX
from atmos.core.state import State
from atmos.errors import InputError, ModelFailure
from atmos.grid.distribution import gather, scatter
from atmos.grid.horizontal import LatLonGrid
from atmos.ionosphere.collisions import BURNSIDE
from atmos.ionosphere.convection import UPWARD_DRIFT
from atmos.ionosphere.f_region import F_REGION_SETTINGS, GROUP, FRegionScheme, plasmasphere_flux
from atmos.ionosphere.geometric import GeometricLayers
from atmos.ionosphere.magnetic.geometry import Geometry
from atmos.ionosphere.options import WACCMX_OPT
from atmos.ionosphere.transport import vertical
from atmos.ionosphere.transport.globe import Globe, Plasma
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.parallel.workers import BLOCK_COLUMNS

_LID_FLUX = Field("OPLUS_TOP_FLUX", "1/cm2/s", "Upward flux of O+ through the lid", None)
_HEIGHTS = Field("OPLUS_Z", "m", "Geometric height of the layers when O+ last moved", flag="I")
_FULL_FLUX_LATITUDE = math.pi / 24.0
_DRIFTS = ("UI", "VI", UPWARD_DRIFT.name)
_FASTEST = 1.0e5  # m/s: a drift or wind beyond it is a failure, and would take endless substeps
_VERTICAL_ONLY = (
    "O+ moves only vertically. A least dip of the magnetic field stands for its flow along "
    "curved field lines at the magnetic equator, so there is no equatorial anomaly."
)


class OxygenIonTransport(FRegionScheme):
    """It changes Op and e, which `chemistry` then makes and destroys.

    In that order a step ends with chemistry, which is what sets O+ wherever its life is short.
    """

    name = "oplus_transport"
    settings = (
        Setting(
            "oplus_motion",
            GROUP,
            str,
            "vertical",
            "Whether O+ moves only up and down, as it always does in a single column, or also "
            "sideways along the magnetic field and with the E x B drift",
            choices=("vertical", "three_dimensional"),
        ),
        *(
            Setting(
                f"oplus_{time}_flux",
                GROUP,
                float,
                flux,
                f"Upward flux of O+ through the lid by {time}, away from the magnetic equator",
                "1/cm2/s",
                -1.0e10,
                1.0e10,
            )
            for time, flux in (("day", 2.0e8), ("night", -2.0e8))
        ),
        WACCMX_OPT,
        *F_REGION_SETTINGS,
    )
    reads = ("T", "U", "V", "O", "O2", "Op", "e", "SZA")
    writes: tuple[Field, ...] = (_LID_FLUX,)
    pressure_range = (0.0, 0.01)  # near 110 km, where O+ lives for less than a second

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        require_after(setup.settings, self.name, ["sun_position"])
        require_after(setup.settings, "chemistry", [self.name])
        self._is_vertical = (
            setup.grid.is_column
            or setup.settings["oplus_motion"] == "vertical"
            or setup.settings[WACCMX_OPT.name] != "ionosphere"
        )
        if self._is_vertical:
            self.substitutes = (_VERTICAL_ONLY,)
            return
        if not isinstance(whole := setup.grid.whole, LatLonGrid):
            raise InputError(
                f"{setup.settings.cite('oplus_motion')} needs a latitude-longitude grid, "
                f"such as f45, but the grid is {setup.grid.name}. Change the grid, or set "
                "oplus_motion = 'vertical'."
            )
        self._whole = whole
        suppliers = {"ion_drag", "dynamo"}.intersection(setup.settings.get("components", ()))
        self._has_potential = bool(suppliers)
        self.writes = (*self.writes, _HEIGHTS)
        self.persists = (_HEIGHTS.name, *(_DRIFTS if suppliers else ()))  # they come later

    def check_chain(self, members: Sequence[Component]) -> list[str]:
        if any(tracer.name == "Op" + MASS_SUFFIX for each in members for tracer in each.tracers):
            raise InputError(
                f"{self.setup.settings.cite('components')}: '{self.name}' moves Op, which the "
                "mechanism also carries with the air. List Op under Not-Transported there."
            )
        return super().check_chain(members)

    def prepare(self, state: State) -> None:
        setup, nlay, ncol = self.setup, self.layers.stop, state.grid.ncol
        self._layers = GeometricLayers(state, nlay)
        self._nitrogen = aligned_zeros((nlay, ncol))
        shape = (setup.workers.count, vertical.ROWS, nlay, min(ncol, BLOCK_COLUMNS))
        self._scratch = aligned_zeros(shape)
        self._air = (*(state[n] for n in ("PMID", "T", "RAIRV", "O", "O2")), self._nitrogen)
        self._plasma = tuple(state[n if n in state else "T"] for n in ("Op", "TIon", "TElec"))
        self._dt = float(self.every * setup.dtime)
        if self._is_vertical:
            self._winds = (state["U"], state["V"], state["OMEGA"], state.or_zeros(UPWARD_DRIFT))
            return
        self._own = Plasma(*(packed := aligned_zeros((len(Plasma._fields), nlay, ncol))))
        self._packed, self._molecules = packed, aligned_zeros((nlay, ncol))
        if setup.ranks.is_root:
            self._globe = Globe(
                self._whole, nlay, state.planet, self._dt, setup.workers, self._has_potential
            )

    def step(self, state: State, clock: Clock) -> None:
        geometry = self.magnetism.geometry(clock)
        if self._is_vertical:
            self._move_in_columns(state, geometry)
        else:
            self._move_on_globe(state, geometry)

    def _describe(
        self, state: State, geometry: Geometry, start: int, stop: int, scratch: Array
    ) -> None:
        settings = self.setup.settings
        asked = (float(settings["oplus_day_flux"]), float(settings["oplus_night_flux"]))
        places, flux = (state["SZA"], geometry.lat[0]), state[_LID_FLUX.name]
        self._layers.update(start, stop)
        find_nitrogen(state, start, stop, self._nitrogen[:, start:stop])
        plasmasphere_flux(start, stop, *asked, _FULL_FLUX_LATITUDE, *places, flux)
        burnside = float(settings[BURNSIDE.name])
        vertical.describe(start, stop, burnside, self._air, self._plasma, scratch)

    def _move_in_columns(self, state: State, geometry: Geometry) -> None:
        b, gravity = geometry.field, state.planet.gravity
        field = np.vstack([b * b[2] / sum(b * b), self.steepness(geometry)])
        constants = (self._dt, gravity, state.planet.radius)
        layers = (self._layers.heights, self._layers.depths)

        def task(worker: int, start: int, stop: int) -> None:
            scratch = self._scratch[worker]
            self._describe(state, geometry, start, stop, scratch)
            vertical.incline(start, stop, gravity, self._air, self._winds, field, scratch)
            vertical.couple(start, stop, *constants, layers[0], scratch)
            vertical.solve(start, stop, *constants, layers, scratch, state[_LID_FLUX.name])
            vertical.publish(start, stop, scratch, (state["Op"], state["e"]))

        self.setup.workers.over_columns(state.grid.ncol, task)

    def _move_on_globe(self, state: State, geometry: Geometry) -> None:
        """The root gathers the layers, and moves the ions of all ranks."""
        grid, ranks, workers = state.grid, self.setup.ranks, self.setup.workers
        flux, own = state[_LID_FLUX.name], self._own

        def pack(worker: int, start: int, stop: int) -> bool:
            self._describe(state, geometry, start, stop, self._scratch[worker])
            return self._pack(state, start, stop, self._scratch[worker, ..., : stop - start])

        if not all(ranks.from_all(all(workers.over_columns(grid.ncol, pack)))):
            raise ModelFailure(
                f"'{self.name}' was given a wind, or a drift UI, VI or WI, that is not finite or "
                f"exceeds {_FASTEST:g} m/s. Look at them in the history."
            )
        whole = gather(grid, ranks, self._packed)
        level = gather(grid, ranks, np.vstack([geometry.field, flux]))
        if whole is not None and level is not None:
            shape = (self._whole.nlat, self._whole.nlon)
            plasma = Plasma(*whole.reshape(*whole.shape[:2], *shape))
            maps = level.reshape(-1, *shape)
            self._globe.advance(plasma, maps[:3], maps[3])
        scatter(grid, ranks, None if whole is None else whole[0], own.density)
        scatter(grid, ranks, None if level is None else level[3], flux)

        def unpack(worker: int, start: int, stop: int) -> None:
            rows = self._scratch[worker, ..., : stop - start]
            rows[vertical.DENSITY] = own.density[:, start:stop]
            rows[vertical.AIR] = self._molecules[:, start:stop]
            vertical.publish(start, stop, self._scratch[worker], (state["Op"], state["e"]))

        workers.over_columns(grid.ncol, unpack)

    def _pack(self, state: State, start: int, stop: int, rows: Array) -> bool:
        """Describe some columns for the globe. Returns whether their speeds are sound."""
        part, radius = (self.layers, slice(start, stop)), state.planet.radius
        own, last = Plasma(*self._packed[..., start:stop]), state[_HEIGHTS.name][part]
        own.heights[:] = self._layers.heights[:, start:stop]
        own.depths[:] = self._layers.depths[:, start:stop]
        before = np.where(last == 0.0, own.heights, last)  # a run's first step has none
        own.rise[:] = (own.heights - before) / self._dt
        last[:] = own.heights
        # A layer of given weight has more molecules when higher, but it has no more ions.
        shrinking = np.square((radius + before) / (radius + own.heights))
        own.density[:] = rows[vertical.DENSITY] * np.square(shrinking)
        own.frequency[:], own.temperature[:] = rows[vertical.FREQUENCY], rows[vertical.TEMPERATURE]
        self._molecules[:, start:stop] = rows[vertical.AIR]
        own.wind_east[:], own.wind_north[:] = state["U"][part], state["V"][part]
        per_pascal = state["RAIRV"][part] * state["T"][part] / state["PMID"][part]
        own.wind_through[:] = state["OMEGA"][part] * per_pascal * (-1.0 / state.planet.gravity)
        for drift, name in zip(own[-3:], _DRIFTS, strict=True):
            drift[:] = state[name][part] if name in state else 0.0
        return all(speed.min() > -_FASTEST and speed.max() < _FASTEST for speed in own[-6:])

    def inflow(self, state: State) -> Inflow:
        return Inflow()
