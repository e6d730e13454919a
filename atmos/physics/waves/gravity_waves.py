"""The `gravity_waves` component: waves from unresolved mountains, fronts and convection."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from atmos.core import cadences, exchange
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field, Tracer
from atmos.core.order import require_after
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.state import State
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.numerics.jit import kernel
from atmos.physics.waves.background import (
    AIR_FIELDS,
    CONSTANTS,
    LEVEL,
    Records,
    aim,
    load_background,
    load_diffusivity,
    record_of,
)
from atmos.physics.waves.cmat import choice
from atmos.physics.waves.cmat.scheme import CmatWaves
from atmos.physics.waves.convective_source import ConvectiveSource
from atmos.physics.waves.frontal_source import FrontalSource
from atmos.physics.waves.mixing import MIXING_FIELDS, WaveMixing
from atmos.physics.waves.propagation import WAVE, drag
from atmos.physics.waves.settings import SETTINGS, frontal_values
from atmos.physics.waves.sources import LEAST_MOUNTAIN, mountain_wave
from atmos.physics.waves.spectrum import Source, SpectrumSolver

_SITE = record_of("mountain", "efficiency", "boost")

# Wehrbein and Leovy's (1982) Newtonian cooling, thinned from CAM's table: hPa, and 1/day.
_COOLING = (
    (2.7e-5, 0.100),
    (6.2e-4, 0.151),
    (1.1e-2, 0.235),
    (6.0e-2, 0.196),
    (0.19, 0.183),
    (0.59, 0.196),
    (1.1, 0.184),
    (3.3, 0.121),
    (14.0, 0.061),
    (58.0, 0.018),
    (320.0, 0.010),
)

_TENDENCIES = (
    Field("UTGWORO", "m/s2", "Zonal wind tendency of orographic gravity waves"),
    Field("VTGWORO", "m/s2", "Meridional wind tendency of orographic gravity waves"),
    Field("TTGWORO", "K/s", "Temperature tendency of orographic gravity waves"),
)
_STRESSES = (
    Field("TAUGWX", "N/m2", "Zonal gravity wave stress on the surface", None, True),
    Field("TAUGWY", "N/m2", "Meridional gravity wave stress on the surface", None, True),
)
_MOUNTAIN_FIELDS = (*_TENDENCIES, *_STRESSES)
_TOTALS = (
    Field("UTGW_TOTAL", "m/s2", "Zonal wind tendency of all gravity waves", default=True),
    Field("VTGW_TOTAL", "m/s2", "Meridional wind tendency of all gravity waves"),
    Field("TTGW", "K/s", "Temperature tendency of all gravity waves, with their mixing"),
)


class GravityWaves(Component):
    """Lindzen's gravity-wave drag, as in section 5.6.3 of the CAM5 description.

    Each source acts on the winds that the one before it has left: convection, fronts, mountains.
    With either spectrum the waves then mix the air. `gw_spectrum` puts one of CMAT's spectra, or
    none, in place of those two.
    """

    name = "gravity_waves"
    cadence = cadences.PHYSICS
    settings = (*SETTINGS, *choice.SETTINGS)
    writes = (
        *_MOUNTAIN_FIELDS,
        *ConvectiveSource.writes,
        *FrontalSource.writes,
        *MIXING_FIELDS,
        *_TOTALS,
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self.reads, self.writes = AIR_FIELDS, _MOUNTAIN_FIELDS
        if settings["use_gw_oro"]:
            self.reads += ("SGH", "LANDFRAC") if settings["gw_lndscl_sgh"] else ("SGH",)
        kinds = ((ConvectiveSource, "use_gw_convect_dp"), (FrontalSource, "use_gw_front"))
        self.warnings = choice.check(setup)
        self._cmat = None if settings["gw_spectrum"] == choice.LINDZEN else CmatWaves(setup)
        self._sources: list[Source] = [
            kind(setup) for kind, switch in kinds if settings[switch] and not self._cmat
        ]
        for source in self._sources:
            self.reads += source.reads
            self.writes += source.writes
            self.substitutes += source.substitutes
            require_after(settings, self.name, [source.supplier])
        if self._cmat:
            self.writes += self._cmat.writes
            self.substitutes += self._cmat.substitutes
        if self._sources or self._cmat:
            self.writes += (*MIXING_FIELDS, *_TOTALS)
        require_after(settings, self.name, ["molecular_diffusion"])

    def chosen_values(self, tracers: Sequence[Tracer]) -> dict[str, Any]:
        if self._cmat:
            return dict.fromkeys(choice.REPLACED, False)
        return frontal_values(self.setup) if self.setup.settings["use_gw_front"] else {}

    def prepare(self, state: State) -> None:
        setup, settings = self.setup, self.setup.settings
        self._constants = constants = np.zeros(1, CONSTANTS)
        constants["gravity"], constants["step"] = setup.planet.gravity, setup.dtime
        constants["least_stability"] = settings["gw_n2min"]
        constants["wavenumber"] = 2.0 * math.pi / settings["gw_wavelength"]
        constants["froude_squared"] = settings["fcrit2"]
        constants["least_diffusivity"] = settings["gw_dback"]
        constants["most_acceleration"] = settings["gw_tndmax"] / SECONDS_PER_DAY
        constants["escaping"] = not settings["tau_0_ubc"]
        self._sites = np.zeros(state.grid.ncol, _SITE)
        self._sites["boost"] = np.where(state.grid.column_lat < 0, settings["gw_oro_south_fac"], 1)
        self._columns = [np.zeros(state.levels.nlev + 1, LEVEL) for _ in range(setup.workers.count)]
        self._waves = [np.zeros(1, WAVE) for _ in self._columns]
        for column in self._columns:
            column["diffusivity"] = settings["gw_dback"]
            column["cooling_rate"] = self._cooling_rates()
        molecular = exchange.KVT.name
        self._molecular = state[molecular] if molecular in state else np.zeros((0, state.grid.ncol))
        if self._sources:
            self._dissipation = aligned_zeros(state["T"].shape)
            self._solver = SpectrumSolver(setup, self._columns, constants, self._molecular)
            self._mixing = WaveMixing(setup, state)
        if self._cmat:
            self._cmat.prepare(state)

    def _cooling_rates(self) -> Array | float:
        least = self.setup.settings["gw_alpha"]
        if not self._sources:
            return least
        pressures, rates = np.transpose(_COOLING)
        edges = self.setup.levels.interface_pressures(np.array(1.0e5)) / 100.0
        daily = np.interp(np.log(np.maximum(edges, pressures[0])), np.log(pressures), rates)
        return np.maximum(daily / SECONDS_PER_DAY, least)

    def step(self, state: State, clock: Clock) -> None:
        if self._cmat:
            self._cmat.step(state, self._mountain_waves)
            return
        if not self._sources:
            self._mountain_waves(state)
            return
        self._dissipation[:] = 0.0
        for source in self._sources:
            self._solver.apply(state, source.launch(state), source.effects, self._dissipation)
        self._mountain_waves(state)
        self._dissipation += state["TTGWORO"] * state["CPAIRV"]
        self._mixing.apply(state, self._dissipation)
        for n, total in enumerate(_TOTALS):
            values = state[total.name]
            values[:] = state[_TENDENCIES[n].name]
            for source in self._sources:
                values += state[source.effects[n].name]
        state["TTGW"][:] += state["TTGWSDF"]

    def _mountain_waves(self, state: State) -> None:
        settings = self.setup.settings
        if not settings["use_gw_oro"]:
            return
        land = state["LANDFRAC"] if settings["gw_lndscl_sgh"] else 1.0
        self._sites["mountain"] = 2.0 * state["SGH"] / np.sqrt(np.where(land > 0, land, np.inf))
        self._sites["efficiency"] = settings["effgw_oro"] * land
        inputs = [self._molecular, *(state[name] for name in AIR_FIELDS)]
        outputs = [state[field.name] for field in _MOUNTAIN_FIELDS]

        def act(worker: int, start: int, stop: int) -> None:
            for values in outputs:
                values[..., start:stop] = 0.0
            records = (self._columns[worker], self._waves[worker], self._sites, self._constants)
            _drag_of_mountains(start, stop, *records, *inputs, *outputs)

        self.setup.workers.over_columns(state.grid.ncol, act)

    def inflow(self, state: State) -> Inflow:
        return self._cmat.inflow() if self._cmat else Inflow()


@kernel
def _drag_of_mountains(
    start: int,
    stop: int,
    column: Records,
    waves: Records,
    sites: Records,
    tables: Records,
    molecular: Array,
    temperature: Array,
    u: Array,
    v: Array,
    pressure: Array,
    edge_pressure: Array,
    gas_constant: Array,
    heat_capacity: Array,
    u_tendency: Array,
    v_tendency: Array,
    warming: Array,
    stress_x: Array,
    stress_y: Array,
) -> None:
    """Apply McFarlane's (1987) drag. Tendencies (lev, col) and stresses (col) come in as zeros."""
    constants, ground = tables[0], len(temperature)
    for i in range(start, stop):
        site = sites[i]
        if site.mountain <= LEAST_MOUNTAIN:
            continue
        air = (pressure, edge_pressure, gas_constant, heat_capacity)
        load_background(column, constants, i, temperature, u, v, *air)
        stress, launch, east, north = mountain_wave(column, site.mountain, constants)
        if stress == 0.0:
            continue
        waves[0].stress = site.boost * stress
        load_diffusivity(column, constants, i, molecular)
        aim(column, east, north)
        drag(column, waves, launch, ground, site.efficiency, constants)
        lost = 0.0
        for k in range(ground):
            level = column[k]
            lost -= level.mass * level.acceleration
            u_tendency[k, i] = east * level.acceleration
            v_tendency[k, i] = north * level.acceleration
            warming[k, i] = level.heating / heat_capacity[k, i]
            u[k, i] += constants.step * u_tendency[k, i]
            v[k, i] += constants.step * v_tendency[k, i]
            temperature[k, i] += constants.step * warming[k, i]
        stress_x[i], stress_y[i] = east * lost, north * lost
