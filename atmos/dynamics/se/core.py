"""The spectral-element core as a component: the order of its stages."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, cast

import numpy as np

from atmos.core.clock import Clock
from atmos.core.component import DynamicalCore, SavedArray, Setup, StaggeredWinds
from atmos.core.fields import Field, Tracer
from atmos.core.health import FASTEST_WIND
from atmos.core.pressures import set_pressures
from atmos.core.state import State
from atmos.dynamics.energy_fixer import EnergyFixer
from atmos.dynamics.fv.tracer_fixer import settle_debts
from atmos.dynamics.se.coupling import adjust_dry_mass, restate_tracers, transpose
from atmos.dynamics.se.equations import STABLE_TURN
from atmos.dynamics.se.faults import count_faults, locate_fault
from atmos.dynamics.se.layout import ENERGY, SURFACE, THICKNESS, T, U, V
from atmos.dynamics.se.options import (
    GRADUALLY,
    SE_SETTINGS,
    check_composition,
    choose_options,
    doubts,
    greatest_wavenumber,
)
from atmos.dynamics.se.terrain import cooling_with_height
from atmos.dynamics.se.workspace import Workspace, workspace_bytes
from atmos.errors import BlowUp
from atmos.grid.cube_grid import CubeGrid
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.numerics.lanes import LANES

_PROGNOSTIC = {"U": U, "V": V, "T": T}
_UNITS = {"U": "m/s", "V": "m/s", "T": "K"}
_BEFORE_PHYSICS = "_BEFORE_PHYSICS"


class SpectralElementCore(DynamicalCore):
    """The continuous Galerkin core of the CAM5 description, section 3.2."""

    name = "se"
    settings = SE_SETTINGS
    writes = (Field("EFIX", "W/m2", "Global heating by the energy fixer", None),)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.options = choose_options(setup)
        self.warnings = doubts(setup, self.options)
        self._grid = cast(CubeGrid, setup.grid)
        self._tracer_count = 1
        # No stable run has a wind that is by itself twice too fast for the step.
        reach = 2.0 * STABLE_TURN / greatest_wavenumber(setup)
        self._fastest = min(FASTEST_WIND, reach * self.options.dynamics_steps / setup.dtime)

    def chosen_values(self, tracers: Sequence[Tracer]) -> dict[str, Any]:
        check_composition(self.setup, tracers)
        self._tracer_count = len(tracers)
        return {f"se_{name}": value for name, value in asdict(self.options).items()}

    def working_bytes(self) -> int:
        return workspace_bytes(self.setup, self._tracer_count)

    def prepare(self, state: State) -> None:
        settings = self.setup.settings
        self._work = work = Workspace(self.setup, self._grid, state, self.options)
        self._fixer = EnergyFixer(state, self.setup) if settings["energy_fixer"] else None
        self._spare = aligned_zeros(state["T"].shape)
        self._owed = aligned_zeros((len(state.tracers), state.grid.ncol))
        gradual = _PROGNOSTIC if settings["se_ftype"] == GRADUALLY else {}
        self._before_physics = {name: state[name].copy() for name in gradual}
        self._forcing = aligned_zeros((len(work.air), len(gradual) * work.depth))

    def start(self, state: State, winds: StaggeredWinds | None) -> None:
        set_pressures(state, self.setup.workers)
        state["PDELDRY"][:] = state["PDEL"] - state["Q"] * state["PDEL"]
        self._note_before_physics(state)

    def saved(self) -> dict[str, SavedArray]:
        return {
            name + _BEFORE_PHYSICS: SavedArray(("lev", "ncol"), _UNITS[name], values.copy())
            for name, values in self._before_physics.items()
        }

    def restore(self, state: State, saved: Mapping[str, Array]) -> None:
        set_pressures(state, self.setup.workers)
        for name, values in self._before_physics.items():
            values[:] = saved.get(name + _BEFORE_PHYSICS, state[name])

    def staggered_winds(self, state: State) -> None:
        return None

    def step(self, state: State, clock: Clock) -> None:
        work, ranks = self._work, self.setup.ranks
        energy = self._fixer.total_energy() if self._fixer else 0.0
        # Dry runs need not move their water vapour.
        is_moist = any(ranks.from_all(bool(state["Q"].any())))
        moving = range(0 if is_moist else 1, len(state.tracers))
        self._load(state)
        work.smooth_pressure(moving)
        fault = None
        for number in range(self.options.tracer_steps):
            work.move_air()
            if self._before_physics:
                work.air[:, : self._forcing.shape[1]] += self._forcing
            if fault is None and (found := self._find_blow_up()):
                fault = (number, found)
            if moving:
                work.move_tracers(moving)
        if faults := [each for each in ranks.from_all(fault) if each]:
            raise min(faults, key=lambda each: (each[0], np.isnan(each[1].value)))[1]
        self._hand_over(state)
        if self._fixer:
            state["EFIX"][:] = self._fixer.restore(energy, self.setup.dtime)
        self._note_before_physics(state)

    def _note_before_physics(self, state: State) -> None:
        for name, values in self._before_physics.items():
            values[:] = state[name]

    def _copy(self, field: Array, records: Array, number: int, to_records: bool) -> None:
        """Between a (lev, col) field and the one with that `number` in the records."""
        given = (field, records, number * self._work.depth, to_records)
        self.setup.workers.run_on_columns(field.shape[1], transpose, *given)

    def _load(self, state: State) -> None:
        work, ncol = self._work, state.grid.ncol
        if self.setup.settings["se_hypervis_on_plevs"]:
            work.terrain_cooling[:] = cooling_with_height(state, self.setup.ranks)
        pressure, masses = state["PS"].copy(), (state["PDEL"], state["PDELDRY"])
        given = (*masses, pressure, state.mixing_ratios, work.kinds, self._spare)
        self.setup.workers.run_on_columns(ncol, adjust_dry_mass, *given)
        self._copy(self._spare, work.flow, THICKNESS, True)
        for number, values in enumerate(state.mixing_ratios):
            self._copy(values, work.tracers, number, True)
        for name, number in _PROGNOSTIC.items():
            self._copy(self._before_physics.get(name, state[name]), work.air, number, True)
        for name, values in self._before_physics.items():
            share = (state[name] - values) / self.options.tracer_steps
            self._copy(share, self._forcing, _PROGNOSTIC[name], True)
        surface = work.air[:ncol, SURFACE * work.depth :]
        surface[:, :LANES], surface[:, LANES : 2 * LANES] = (
            pressure[:, None],
            state["PHIS"][:, None],
        )
        for records in (work.air, work.flow, work.tracers, self._forcing):
            work.mesh.fill_ghosts(records)

    def _hand_over(self, state: State) -> None:
        work, ncol = self._work, state.grid.ncol
        for name, number in (_PROGNOSTIC | {"OMEGA": ENERGY}).items():
            self._copy(state[name], work.air, number, False)
        for number, values in enumerate(state.mixing_ratios):
            self._copy(values, work.tracers, number, False)
        state["PS"][:] = work.air[:ncol, SURFACE * work.depth]
        set_pressures(state, self.setup.workers)
        given = (state["PDEL"], state["PDELDRY"], state.mixing_ratios, work.kinds, self._owed)
        self.setup.workers.run_on_columns(ncol, restate_tracers, *given)
        settle_debts(state, self._owed, self.setup)

    def _find_blow_up(self) -> BlowUp | None:
        work, ncol = self._work, self._grid.ncol
        given = (work.air[:ncol], work.flow[:ncol], work.depth, self._fastest)
        if not any(self.setup.workers.over_range(ncol, lambda _, a, b: count_faults(a, b, *given))):
            return None
        name, value, column, layer = locate_fault(*given)
        lat, lon = np.degrees([self._grid.column_lat[column], self._grid.column_lon[column]])
        remedy = (
            f"Shorten the dynamics' steps: set se_nsplit = {2 * self.options.nsplit}. If the run "
            "has only just begun, check that the initial state is balanced over its topography."
        )
        return BlowUp(name, value, lat, lon, min(layer + 1, self.setup.levels.nlev), remedy)
