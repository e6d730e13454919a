"""The core's records on one rank, and the sweeps that advance them."""

import numpy as np

from atmos.core.component import Setup
from atmos.core.state import State
from atmos.dynamics.fv.geometry import table
from atmos.dynamics.se.equations import STAGES, VAPOUR_HEAT_CAPACITY, Gas, advance_stage, begin_step
from atmos.dynamics.se.layout import (
    ENERGY,
    SURFACE,
    TERRAIN,
    THICKNESS,
    T,
    depth_of,
    level_table,
    record_width,
    records,
)
from atmos.dynamics.se.mass_viscosity import DENSITY, pressure_laplacian, spread_mass
from atmos.dynamics.se.mesh import Mesh
from atmos.dynamics.se.options import Options, pressure_subcycles
from atmos.dynamics.se.remapping import remap_tracers, remapping_scratch
from atmos.dynamics.se.tracers import KEPT_SHARE, TRACER_STAGES, advect_stage, survey
from atmos.dynamics.se.viscosity import diffuse
from atmos.grid.cube_grid import CubeGrid
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.numerics.lanes import LANES

_BATCH = 6
"""The most tracers that move together. They share the work on the flow, but each needs memory."""
_GEOMETRY_BYTES = 4000  # for each element of the whole sphere


def workspace_bytes(setup: Setup, tracer_count: int) -> int:
    fields = 15 + tracer_count + 4 * min(tracer_count, _BATCH)
    columns = 8 * fields * record_width(setup.levels.nlev) * setup.grid.ncol
    return columns + _GEOMETRY_BYTES * setup.grid.whole.ncol // 9


def _batches(moving: range) -> list[tuple[int, int]]:
    """The first tracer of each, and their number."""
    return [(first, min(_BATCH, moving.stop - first)) for first in moving[::_BATCH]]


class Workspace:
    def __init__(self, setup: Setup, grid: CubeGrid, state: State, options: Options) -> None:
        self._setup, self._options = setup, options
        planet, levels, count = setup.planet, setup.levels, len(state.tracers)
        self.mesh = Mesh(grid, planet.radius, setup.workers, setup.ranks)
        self.depth = depth = depth_of(levels.nlev)
        self.kinds = table(
            dry=np.array([tracer.dry for tracer in state.tracers]),
            minimum=np.array([float(tracer.minimum) for tracer in state.tracers]),
        )
        self._minima = self.kinds["minimum"].copy()
        columns, slots, batch = (
            len(self.mesh.numbers),
            self.mesh.slot_count,
            min(count, _BATCH) * depth,
        )

        whole = SURFACE * depth + 2 * LANES
        self.air, self._air_slots = records(columns, whole), records(slots, whole)
        self._spare = records(columns, ENERGY * depth + LANES)
        self._viscosity_slots = records(slots, ENERGY * depth)
        self.flow = records(columns, (THICKNESS + 1) * depth)
        self.flow[:, THICKNESS * depth :] = 1.0  # stays so below the ground
        self.tracers = records(columns, count * depth)
        self._staged, self._stage_slots = records(columns, batch), records(slots, batch)
        self._surveyed, self._survey_slots = records(columns, 3 * batch), records(slots, 3 * batch)
        self._scratch = [remapping_scratch(levels.nlev) for _ in range(setup.workers.count)]

        self._levels = level_table(levels, options.nu_top)
        self.terrain_cooling = self._levels[TERRAIN, : levels.nlev]
        self._interfaces = (levels.hyai * REFERENCE_PRESSURE, levels.hybi.copy())
        self._coriolis = 2.0 * planet.rotation_rate * grid.geometry.positions[self.mesh.numbers, 2]
        self._gas = Gas(
            planet.gas_constant,
            planet.vapour_gas_constant - planet.gas_constant,
            planet.heat_capacity,
            VAPOUR_HEAT_CAPACITY - planet.heat_capacity,
        )

    def smooth_pressure(self, moving: range) -> None:
        """A model step's hyperviscosity of the surface pressure, and its effect on some tracers."""
        depth, lowest, gas = self.depth, self._setup.levels.nlev - 1, self._gas
        constant = gas.constant + gas.moist_constant * self.tracers[:, lowest]
        density = self.air[:, SURFACE * depth] / (constant * self.air[:, T * depth + lowest])
        self._spare[:, DENSITY : DENSITY + LANES] = density[:, None]
        fields = (self._survey_slots, self.air, self._spare)
        count = pressure_subcycles(self._setup, self._options.nu_p)
        for _ in range(count):
            self.mesh.sweep(pressure_laplacian, *fields, depth)
            for batch in (*_batches(moving), (0, 0)):
                given = (*batch, self._options.nu_p * self._setup.dtime / count)
                self.mesh.sweep(spread_mass, *fields, self.flow, self.tracers, self._levels, *given)

    def move_air(self) -> None:
        """The dynamics steps of one tracer step, which leave their mean mass flux in `flow`."""
        options, tables = self._options, (self._levels, self._gas)
        seconds = self._setup.dtime / options.dynamics_steps
        fields = (self.air, self._spare, self.tracers)
        for step in range(options.qsplit):
            self._setup.workers.run_on_columns(len(self.air), begin_step, *fields, *tables)
            for share in STAGES:
                flow = (0.5 * seconds if share == STAGES[-1] else 0.0, float(step > 0))
                given = (*fields, self.flow, self._coriolis, *tables, share * seconds, *flow)
                self.mesh.sweep(advance_stage, self._air_slots, *given)
            common = (self._viscosity_slots, *fields, *tables, self._setup.planet.radius)
            for _ in range(options.hypervis_subcycle):
                self.mesh.sweep(diffuse, *common, 1.0, 1.0, 0.0)
                span = seconds / options.hypervis_subcycle
                self.mesh.sweep(diffuse, *common, options.nu, options.nu_div, span)

    def move_tracers(self, moving: range) -> None:
        """One step of some tracers along the floating layers, and the remapping."""
        options, limiter = self._options, self._setup.settings["se_limiter_option"]
        smoothing = options.nu_q * self._setup.dtime / (options.tracer_steps * KEPT_SHARE)
        fields = (self.tracers, self._staged, self._surveyed, self.flow, self._minima, self.depth)
        for batch in _batches(moving):
            self.mesh.sweep(
                survey, self._survey_slots, self.tracers, self._surveyed, self.depth, *batch
            )
            for stage in range(TRACER_STAGES):
                choices = (stage, limiter, 0.0 if stage else smoothing)
                self.mesh.sweep(advect_stage, self._stage_slots, *fields, *batch, *choices)
        which = (self.depth, moving.start, moving.stop)
        given = (self.tracers, self.flow, self.air, *self._interfaces, *which)
        self._setup.workers.over_range(
            len(self.air),
            lambda worker, start, stop: remap_tracers(start, stop, *given, self._scratch[worker]),
        )
