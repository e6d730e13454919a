"""The finite-volume core as a component: the order of its stages, and their threading."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from atmos.core.clock import Clock
from atmos.core.component import DynamicalCore, SavedArray, Setup, StaggeredWinds
from atmos.core.fields import Field, Tracer
from atmos.core.health import FASTEST_WIND, worst_offender
from atmos.core.state import State
from atmos.core.thermodynamics import update_air_properties
from atmos.dynamics.energy_fixer import EnergyFixer
from atmos.dynamics.fv.c_grid import c_grid_step
from atmos.dynamics.fv.coupling import load_mass_and_heat, set_pressures
from atmos.dynamics.fv.d_grid import d_grid_step
from atmos.dynamics.fv.hydrostatics import THETA
from atmos.dynamics.fv.layout import GHOST_COLUMNS, GHOST_ROWS, interior
from atmos.dynamics.fv.mapping import map_to_levels, retrieve_temperature
from atmos.dynamics.fv.omega import diagnose_omega
from atmos.dynamics.fv.options import (
    FV_SETTINGS,
    check_options,
    choose_splitting,
    uses_log_pressure,
)
from atmos.dynamics.fv.pressure_gradient import finish_c_winds, finish_d_winds
from atmos.dynamics.fv.tracer_fixer import repay, sum_surplus
from atmos.dynamics.fv.tracers import transport_tracers
from atmos.dynamics.fv.winds import winds_from_columns, winds_to_columns
from atmos.dynamics.fv.workspace import Workspace, workspace_bytes
from atmos.errors import BlowUp
from atmos.numerics.arrays import Array
from atmos.parallel.sums import exact_sum, global_mean


class FiniteVolumeCore(DynamicalCore):
    """The Lin-Rood core of the CAM5 description, section 3.1."""

    name = "fv"
    settings = FV_SETTINGS
    writes = (Field("EFIX", "W/m2", "Global heating by the energy fixer", None),)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.splitting = choose_splitting(setup)
        check_options(setup, self.splitting)
        self._seconds = setup.dtime / self.splitting.substeps
        # No stable run has a wind that crosses two rows in a substep.
        row_spacing = setup.planet.radius * np.pi / (setup.grid.nlat - 1)
        self._fastest = min(FASTEST_WIND, 2.0 * row_spacing / self._seconds)

    def chosen_values(self, tracers: Sequence[Tracer]) -> dict[str, Any]:
        log_form = uses_log_pressure(self.setup, any(tracer.major_gas for tracer in tracers))
        remap = self.setup.settings["fv_remap"]
        return {
            "fv_nsplit": self.splitting.substeps,
            "fv_nspltrac": self.splitting.tracer_steps,
            "fv_nspltvrm": self.splitting.remaps,
            "fv_high_altitude": log_form,
            "fv_remap": remap if remap != "auto" else "geopotential" if log_form else "energy",
        }

    def working_bytes(self) -> int:
        return workspace_bytes(self.setup)

    def prepare(self, state: State) -> None:
        chosen = self.chosen_values(state.tracers)
        self._conserve_energy = chosen["fv_remap"] == "energy"
        self._work = Workspace(self.setup, state.tracers, self._seconds, chosen["fv_high_altitude"])
        self._fixer = EnergyFixer(state, self.setup.workers)

    def start(self, state: State, winds: StaggeredWinds | None) -> None:
        work = self._work
        self._set_pressures(state)
        state["PDELDRY"][:] = state["PDEL"] - state["Q"] * state["PDEL"]
        update_air_properties(state, self.setup.workers)
        if winds is None:
            self._take_wind_changes(state, work.u, work.v)
        else:
            self._set_winds(winds)
        self._hand_over_winds(state)

    def saved(self) -> dict[str, SavedArray]:
        us, vs = self._winds_of(self._work.u, self._work.v)
        return {
            "US": SavedArray(("lev", "slat", "lon"), "m/s", us),
            "VS": SavedArray(("lev", "lat", "slon"), "m/s", vs),
        }

    def restore(self, state: State, saved: Mapping[str, Array]) -> None:
        self._set_pressures(state)
        update_air_properties(state, self.setup.workers)
        self._set_winds(StaggeredWinds(saved["US"], saved["VS"]))

    def staggered_winds(self, state: State) -> StaggeredWinds:
        u, v = self._work.u.copy(), self._work.v.copy()
        self._take_wind_changes(state, u, v)
        return self._winds_of(u, v)

    def step(self, state: State, clock: Clock) -> None:
        splitting = self.splitting
        update_air_properties(state, self.setup.workers)
        fix_energy = self.setup.settings["energy_fixer"]
        energy = self._fixer.total_energy() if fix_energy else 0.0
        self._take_wind_changes(state, self._work.u, self._work.v)
        for remap in range(splitting.remaps):
            self._load(state)
            tracer_steps = splitting.tracer_steps // splitting.remaps
            for tracer_step in range(tracer_steps):
                for substep in range(splitting.substeps // splitting.tracer_steps):
                    self._substep(state, first=substep == 0)
                if remap == splitting.remaps - 1 and tracer_step == tracer_steps - 1:
                    self._diagnose_omega(state)
                self._move_tracers(state, from_physics=tracer_step == 0)
            self._map_to_levels(state)
        self._hand_over_winds(state)
        if fix_energy:
            state["EFIX"][:] = self._fixer.restore(energy, self.setup.dtime)

    def _load(self, state: State) -> None:
        work = self._work
        self._by_rows(
            load_mass_and_heat,
            self.setup.planet.virtual_factor,
            *(state[name] for name in ("PDEL", "PDELDRY", "T", "Q", "RAIRV", "CPAIRV")),
            *(work.thickness, work.carried, work.interfaces, self.setup.grid.nlat),
        )

    def _substep(self, state: State, first: bool) -> None:
        work, seconds = self._work, self._seconds
        prognostic = (work.u, work.v, work.thickness)
        c_winds, halves = (work.c_u, work.c_v), (work.half_thickness, work.half_theta)
        filtered = (work.smooth_thickness, work.divergence)
        layer_tables = (work.parallels, work.meridians)
        row_tables = (work.response, work.interfaces, work.parallels)
        self._by_layers(
            c_grid_step,
            *(0.5 * seconds, *prognostic, work.carried[THETA], *c_winds, *halves, *layer_tables),
        )
        self._by_rows(
            finish_c_winds,
            *(0.5 * seconds, *prognostic, work.carried, *halves, state["PHIS"]),
            *(*c_winds, *filtered, *row_tables),
        )
        self._by_layers(
            d_grid_step,
            *(seconds, first, *prognostic, work.carried, *c_winds, *filtered),
            *(work.old_thickness, work.totals, work.damping, *layer_tables),
        )
        faults = self._by_rows(
            finish_d_winds,
            *(seconds, self._fastest, *prognostic, work.carried, state["PHIS"]),
            *(work.c_v, work.c_u, *row_tables),
        )
        if any(faults):
            self._report_blow_up()

    def _diagnose_omega(self, state: State) -> None:
        work = self._work
        self._by_rows(
            diagnose_omega,
            self.setup.dtime / self.splitting.tracer_steps,
            *(work.old_thickness, work.thickness, work.totals, state["OMEGA"], work.parallels),
        )

    def _move_tracers(self, state: State, from_physics: bool) -> None:
        work = self._work
        self._by_layers(
            transport_tracers,
            *(self.setup.settings["fv_iord"], from_physics, state.mixing_ratios, work.tracers),
            *(state["PDEL"], state["PDELDRY"], work.old_thickness, work.totals, work.parallels),
        )

    def _map_to_levels(self, state: State) -> None:
        work = self._work
        self._by_rows(
            map_to_levels,
            *(self._conserve_energy, work.u, work.v, work.c_v, work.thickness, work.carried),
            *(state["PHIS"], state["PS"], state["OMEGA"], state["PDELDRY"]),
            *(state.mixing_ratios, work.tracers, work.owed, work.interfaces),
        )
        work.u, work.c_v = work.c_v, work.u
        self._set_pressures(state)
        for tracer in np.flatnonzero(work.owed.any(axis=1)).tolist():
            self._settle_debt(state, tracer)
        update_air_properties(state, self.setup.workers)
        self._by_rows(
            retrieve_temperature,
            *(self._conserve_energy, self.setup.planet.virtual_factor),
            *(work.u, work.v, work.carried[THETA]),
            *(state[name] for name in ("PHIS", "PINT", "Q", "RAIRV", "T")),
            *(work.interfaces, self.setup.grid.nlat),
        )

    def _settle_debt(self, state: State, tracer: int) -> None:
        """Take what the tracer fixer could not borrow nearby from all of the tracer."""
        grid, values = self.setup.grid, state.mixing_ratios[tracer]
        minimum, surplus = float(state.tracers[tracer].minimum), np.empty(grid.ncol)
        basis = state["PDELDRY" if state.tracers[tracer].dry else "PDEL"]
        self._by_columns(sum_surplus, values, basis, minimum, surplus)
        owed = exact_sum(self._work.owed[tracer] * grid.row_weights) / (2 * grid.nlon)
        available = global_mean(surplus, grid.row_weights)
        self._by_columns(repay, values, minimum, owed / max(available, owed))

    def _set_pressures(self, state: State) -> None:
        outputs = (state["PINT"], state["PMID"], state["PDEL"])
        self._by_columns(set_pressures, state["PS"], self._work.interfaces, *outputs)

    def _take_wind_changes(self, state: State, u: Array, v: Array) -> None:
        self._by_layers(winds_from_columns, u, v, state["U"], state["V"], self._work.meridians)

    def _hand_over_winds(self, state: State) -> None:
        work = self._work
        arguments = (work.u, work.v, state["U"], state["V"], work.meridians)
        self.setup.workers.over_range(
            self.setup.levels.nlev,
            lambda _, start, stop: winds_to_columns(start, stop, *arguments),
        )

    def _set_winds(self, winds: StaggeredWinds) -> None:
        nlon = self.setup.grid.nlon
        ends = (GHOST_COLUMNS, self._work.u.shape[2] - nlon - GHOST_COLUMNS)
        for field, values, first in ((self._work.u, winds.us, 1), (self._work.v, winds.vs, 0)):
            wrapped = np.pad(values, ((0, 0), (0, 0), ends), mode="wrap")
            field[:, GHOST_ROWS + first : -GHOST_ROWS] = wrapped

    def _winds_of(self, u: Array, v: Array) -> StaggeredWinds:
        nlon = self.setup.grid.nlon
        vs = interior(v, nlon).copy()
        vs[:, [0, -1]] = 0.0  # the D grid has no v at the poles: these rows are working space
        return StaggeredWinds(interior(u, nlon)[:, 1:].copy(), vs)

    def _report_blow_up(self) -> None:
        work, grid = self._work, self.setup.grid
        us, vs = self._winds_of(work.u, work.v)
        suspects = (
            ("PDEL", interior(work.thickness, grid.nlon), (0.0, np.inf), grid.lat, grid.lon),
            ("U", us, (-self._fastest, self._fastest), grid.lat_edges[1:], grid.lon),
            ("V", vs, (-self._fastest, self._fastest), grid.lat, grid.lon_edges % 360.0),
        )
        splitting = self.splitting
        remedy = (
            f"Shorten the dynamics' steps: set fv_nsplit = {2 * splitting.substeps}, fv_nspltrac = "
            f"{2 * splitting.tracer_steps} and fv_nspltvrm = {2 * splitting.remaps}. If the run "
            "has only just begun, check that the initial state is balanced over its topography."
        )
        for name, values, bounds, latitudes, longitudes in suspects:
            if place := worst_offender(values, *bounds):
                k, j, i = place
                raise BlowUp(name, values[place], latitudes[j], longitudes[i], k + 1, remedy)

    def _by_layers(self, stage: Callable[..., Any], *arguments: Any) -> list[Any]:
        return self._share(self.setup.levels.nlev, stage, arguments, self._work.layers)

    def _by_rows(self, stage: Callable[..., Any], *arguments: Any) -> list[Any]:
        return self._share(self.setup.grid.nlat, stage, arguments, self._work.sections)

    def _share(
        self, size: int, stage: Callable[..., Any], arguments: tuple[Any, ...], scratch: list[Array]
    ) -> list[Any]:
        return self.setup.workers.over_range(
            size, lambda worker, start, stop: stage(start, stop, *arguments, scratch[worker])
        )

    def _by_columns(self, stage: Callable[..., Any], *arguments: Any) -> None:
        self.setup.workers.run_on_columns(self.setup.grid.ncol, stage, *arguments)
