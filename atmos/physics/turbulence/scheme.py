"""The `turbulence` component: its declarations, and the order of a step."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from atmos.core import cadences, exchange
from atmos.core.budgets import Inflow, water_inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field, Tracer
from atmos.core.heights import Heights
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.numerics.arrays import VECTOR_LENGTH, aligned_zeros
from atmos.numerics.diffusion import diffuse, diffusion_scratch
from atmos.physics.turbulence import transfer
from atmos.physics.turbulence.closure import HEAT, MOMENTUM, diagnose
from atmos.physics.turbulence.records import CONSTANTS, ENERGY, LEVEL, U_WIND, V_WIND, WATER
from atmos.physics.turbulence.surface import Surface

_TILE = 17 * VECTOR_LENGTH  # columns: they stay in cache, and their rows in different cache sets
_CORRECTIONS = 4
_RELAXATION = 0.5
_SUBSTEP_PER_AREA = 0.125  # s/m2, of the least spacing of levels squared
_SCALE_HEIGHT = 8.0e3  # m
_SCALARS, _WINDS = np.array([ENERGY, WATER]), np.array([U_WIND, V_WIND])

_GROUP = "eddy_diff_nl"
_SETTINGS = (
    Setting(
        "eddy_scheme",
        "phys_ctl_nl",
        str,
        "diag_TKE",
        "Turbulence scheme",
        choices=("diag_TKE", "off"),
    ),
    Setting(
        "do_iss",
        "vert_diff_nl",
        bool,
        True,
        "Apply the surface stress implicitly, and repay the difference over two hours",
    ),
    Setting(
        "eddy_substeps",
        _GROUP,
        int,
        0,
        "Substeps of turbulence in a step; 0 chooses as many as the thinnest layers need",
        "",
        0,
        10_000,
    ),
    Setting(
        "eddy_moist_entrain_a2l",
        _GROUP,
        float,
        30.0,
        "Enhancement of cloud-top entrainment by evaporation",
        "",
        0.0,
        100.0,
    ),
    Setting(
        "eddy_ased",
        _GROUP,
        float,
        0.0,
        "Weakening of that enhancement by falling droplets: 9 switches on CAM's optional feedback",
        "",
        0.0,
        100.0,
    ),
    Setting(
        "eddy_lbulk_max",
        _GROUP,
        float,
        4.0e4,
        "Limit of the layer depth that sets the turbulent length scale",
        "m",
        100.0,
        1.0e6,
    ),
    Setting(
        "eddy_leng_max",
        _GROUP,
        float,
        4.0e4,
        "Limit of the turbulent length scale above eddy_max_bot_pressure",
        "m",
        1.0,
        1.0e6,
    ),
    Setting(
        "eddy_max_bot_pressure",
        _GROUP,
        float,
        1.0e5,
        "Pressure above whose level eddy_leng_max applies",
        "hPa",
        0.0,
        1.0e6,
    ),
    Setting(
        "kv_freetrop_scale",
        _GROUP,
        float,
        1.0,
        "Factor on eddy diffusivities between the boundary layer and kv_top_pressure",
        "",
        0.0,
        100.0,
    ),
    Setting(
        "kv_top_scale",
        _GROUP,
        float,
        1.0,
        "Factor on eddy diffusivities above kv_top_pressure",
        "",
        0.0,
        100.0,
    ),
    Setting(
        "kv_top_pressure",
        _GROUP,
        float,
        0.0,
        "Pressure above whose level kv_top_scale applies",
        "Pa",
        0.0,
        1.0e5,
    ),
)

_FIELDS = (
    exchange.TKE,
    exchange.KVH,
    exchange.PBLH,
    exchange.TPERT,
    Field("KVM", "m2/s", "Eddy diffusivity of momentum", "ilev"),
    Field("QPERT", "kg/kg", "Humidity excess of boundary layer eddies", None),
    Field("USTAR", "m/s", "Surface friction velocity", None),
    Field("WGUSTD", "m/s", "Square root of the mean TKE of a convective boundary layer", None),
    Field(
        "WENT",
        "m/s",
        "Entrainment flux of a convective boundary layer over its inversion's jump",
        None,
    ),
    Field("TAURESX", "N/m2", "Zonal surface stress still owed to the air, over one substep", None),
    Field(
        "TAURESY", "N/m2", "Meridional surface stress still owed to the air, over one substep", None
    ),
    Field("DTV", "K/s", "Temperature tendency of vertical diffusion", default=True),
    Field("DTVKE", "K/s", "Heating by the dissipation of kinetic energy, before it is diffused"),
    Field("VD01", "kg/kg/s", "Specific humidity tendency of vertical diffusion", default=True),
    Field("DUV", "m/s2", "Zonal wind tendency of vertical diffusion"),
    Field("DVV", "m/s2", "Meridional wind tendency of vertical diffusion"),
)


class _Tile:
    """One thread's scratch."""

    def __init__(self, layers: int, width: int) -> None:
        self.columns = np.zeros((width, layers + 1), LEVEL)
        self.forced = aligned_zeros((4, layers, width))
        self.trial = aligned_zeros((4, layers, width))
        self.mass = aligned_zeros((layers, width))
        self.exchange = aligned_zeros((2, layers + 1, width))
        self.scratch = diffusion_scratch(layers, width)

    def mix(self, members: np.ndarray, kind: int, count: int) -> None:
        diffuse(self.trial, members, self.mass, self.exchange[kind], 0, 0, count, self.scratch)


class Turbulence(Component):
    """CAM5's moist turbulence, which also hands the surface fluxes to the air."""

    name = "turbulence"
    cadence = cadences.PHYSICS
    settings = _SETTINGS
    reads = (
        "T",
        "U",
        "V",
        "Q",
        "PINT",
        "PMID",
        "PDEL",
        "PDELDRY",
        *(field.name for field in exchange.SURFACE_FLUXES),
    )
    writes = _FIELDS
    tracers = exchange.CLOUD_TRACERS
    persists = ("TKE", "KVH", "KVM", "PBLH", "TPERT", "TAURESX", "TAURESY")
    pressure_range = exchange.MOIST_RANGE

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._is_on = setup.settings["eddy_scheme"] != "off"
        if not self._is_on:
            cited = setup.settings.cite("eddy_scheme")
            self.warnings = (
                f"{cited}: no heat, water or stress from the surface reaches the air.",
            )

    @property
    def substeps(self) -> int:
        """Entrainment and shear must not change thin layers much before the closure sees it."""
        pressures = self.setup.levels.reference_midpoints[self.layers]
        spacing = _SCALE_HEIGHT * np.min(np.diff(pressures) / pressures[1:], initial=1.0)
        needed = math.ceil(self.setup.dtime / (_SUBSTEP_PER_AREA * spacing * spacing))
        return self.setup.settings["eddy_substeps"] or needed

    def chosen_values(self, tracers: Sequence[Tracer]) -> dict[str, Any]:
        return {"eddy_substeps": self.substeps}

    def prepare(self, state: State) -> None:
        setup, settings, air = self.setup, self.setup.settings, self.setup.planet.air
        self._top = top = self.layers.start
        self._substeps = self.substeps
        self._longwave = state.or_zeros(exchange.QRL)
        self._heights = Heights(state)
        self._surface = Surface(state, setup.dtime / self._substeps, settings["do_iss"])
        self._constants = np.zeros(1, CONSTANTS)
        for name in ("gravity", "heat_capacity", "mass_ratio", "virtual_factor"):
            self._constants[name] = getattr(air, name)
        self._constants["step"] = setup.dtime
        self._constants["substep"] = setup.dtime / self._substeps
        self._constants["deepest"] = settings["eddy_lbulk_max"]
        self._constants["evaporation"] = settings["eddy_moist_entrain_a2l"]
        self._constants["sedimentation"] = settings["eddy_ased"]

        width = min(_TILE, state.grid.ncol)
        self._tiles = [_Tile(state.levels.nlev - top, width) for _ in range(setup.workers.count)]
        pressure = state.levels.interface_pressures(np.array(1.0e5))[top:]
        limited = pressure <= 100.0 * settings["eddy_max_bot_pressure"]
        high = pressure <= settings["kv_top_pressure"]
        for tile in self._tiles:
            tile.columns["longest"] = np.where(limited, settings["eddy_leng_max"], np.inf)
            tile.columns["free_scale"] = np.where(
                high, settings["kv_top_scale"], settings["kv_freetrop_scale"]
            )

        dry = np.array([tracer.dry for tracer in state.tracers])
        kinds = ((np.flatnonzero(~dry), state["PDEL"]), (np.flatnonzero(dry), state["PDELDRY"]))
        self._tracer_kinds = [kind for kind in kinds if len(kind[0])]
        self._inputs = (
            *(state[name] for name in ("T", "U", "V", "Q", "CLDLIQ", "CLDICE", "PMID", "PDEL")),
            self._heights.midpoints,
            self._heights.interfaces,
            state.or_zeros(exchange.AST),
            self._longwave,
            state.or_zeros(exchange.WSEDL),
            state["KVH"],
            state["KVM"],
        )

    def step(self, state: State, clock: Clock) -> None:
        if not self._is_on:
            return
        self._surface.begin_step()
        for substep in range(self._substeps):
            self._surface.begin_substep()
            self.setup.workers.over_columns(state.grid.ncol, partial(self._mix, state, substep))
            self._surface.end_substep()
        self._surface.end_step(self._substeps)

    def _mix(self, state: State, substep: int, worker: int, start: int, stop: int) -> None:
        block, dt = np.s_[self._top :, start:stop], self.setup.dtime
        if substep == 0:
            self._heights.update(start, stop)
            for name in ("DTV", "DTVKE", "DUV", "DVV"):
                state[name][block] = 0.0
            state["VD01"][block] = state["Q"][block]
        if self._substeps > 1:
            # Radiation has cooled the cloud top for the whole step: deal that out to the substeps.
            shares = 1 if substep else 1 - self._substeps
            state["T"][block] += self._longwave[block] * (shares * dt / self._substeps)
        for first in range(start, stop, _TILE):
            self._mix_tile(state, self._tiles[worker], substep, first, min(first + _TILE, stop))
        if substep == self._substeps - 1:
            state["VD01"][block] = (state["Q"][block] - state["VD01"][block]) / dt

    def _mix_tile(self, state: State, tile: _Tile, substep: int, start: int, stop: int) -> None:
        surfaces, count = self._surface.records[start:stop], stop - start
        records = (tile.columns, surfaces, self._constants)
        transfer.load(start, *records, tile.trial, tile.forced, tile.mass, *self._inputs)
        for done in range(_CORRECTIONS + 1):
            is_first, is_last = done == 0, done == _CORRECTIONS
            weight = 1.0 if is_first else _RELAXATION
            diagnose(*records, tile.trial, substep > 0 or not is_first, weight, tile.exchange)
            tile.trial[:] = tile.forced
            tile.mix(_WINDS, MOMENTUM, count)
            if not is_last:
                tile.mix(_SCALARS, HEAT, count)

        fields = (state[name] for name in ("T", "U", "V", "CPAIRV", "DUV", "DVV", "DTVKE"))
        transfer.apply_winds(
            start, *records, tile.trial, tile.mass, tile.exchange[MOMENTUM], *fields
        )
        tile.mix(_SCALARS[:1], HEAT, count)
        fields = (state[name] for name in ("T", "CPAIRV", "DTV", "TKE", "KVH", "KVM"))
        transfer.store(start, *records, tile.trial, *fields)

        state["Q"][-1, start:stop] += surfaces["water_gain"]
        for members, mass in self._tracer_kinds:
            place = (self._top, start, count)
            diffuse(state.mixing_ratios, members, mass, tile.exchange[HEAT], *place, tile.scratch)

    def inflow(self, state: State) -> Inflow:
        if not self._is_on:
            return Inflow()
        return water_inflow(vapour=state["QFLX"], heat=state["SHFLX"])
