"""CAM5's cloud macrophysics, as given in section 4.7 of the CAM5 description."""

import numpy as np

from atmos.core import cadences, exchange
from atmos.core.budgets import Inflow, column_mass, water_inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.state import State
from atmos.errors import InputError
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.physics.clouds.macrophysics.cumulus import cumulus_fractions, detrain
from atmos.physics.clouds.macrophysics.positive import fill_negative_water
from atmos.physics.clouds.macrophysics.settings import (
    SETTINGS,
    particles_from,
    problems_with,
    thresholds_from,
)
from atmos.physics.clouds.macrophysics.stratus import liquid_stratus, overlap_with_ice

_NO_SNOW = 1.0e-6  # m of water

_OPTIONAL = (
    *(exchange.ZMDLF, exchange.SHDLF, exchange.CMFMC_DP, exchange.SH_CLD),
    *(exchange.MPDQ, exchange.MPDLIQ, exchange.LANDFRAC, exchange.SNOWHLND),
)
_EQUILIBRIUM = {
    "T": Field("TCWAT", "K", "Temperature after macrophysics"),
    "Q": Field("QCWAT", "kg/kg", "Specific humidity after macrophysics"),
    "CLDLIQ": Field("LIQCWAT", "kg/kg", "Cloud liquid after macrophysics"),
}
_TENDENCIES = {
    "T": Field("MACPDT", "W/kg", "Heating by macrophysics, without detrainment"),
    "Q": Field("MACPDQ", "kg/kg/s", "Water vapour tendency of macrophysics"),
    "CLDLIQ": Field(
        "MACPDLIQ", "kg/kg/s", "Cloud liquid tendency of macrophysics, without detrainment"
    ),
    "CLDICE": Field(
        "MACPDICE", "kg/kg/s", "Cloud ice tendency of macrophysics, without detrainment"
    ),
}


class Macrophysics(Component):
    """Cloud fractions, detrainment, and the condensation of liquid stratus."""

    name = "macrophysics"
    cadence = cadences.PHYSICS
    settings = SETTINGS
    reads = ("T", "Q", "PMID", "PDEL", "CPAIRV")
    writes = (
        *(exchange.CLOUD, exchange.CONCLD, exchange.DP_CLD),
        *(exchange.AST, exchange.ALST, exchange.AIST),
        Field("CMELIQ", "kg/kg/s", "Prognostic net condensation of liquid stratus"),
        Field("CLDLIQDET", "kg/kg/s", "Cloud liquid detrained by convection"),
        Field("CLDICEDET", "kg/kg/s", "Cloud ice detrained by convection"),
        *_TENDENCIES.values(),
        *_EQUILIBRIUM.values(),
    )
    tracers = exchange.CLOUD_TRACERS
    persists = ("CLOUD", "CONCLD", "AST", *(field.name for field in _EQUILIBRIUM.values()))
    pressure_range = exchange.MOIST_RANGE

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if problems := list(problems_with(setup.settings)):
            raise InputError(*problems)

    def prepare(self, state: State) -> None:
        self._arrays = {name: state[name] for name in state.fields}
        self._arrays |= {field.name: state.or_zeros(field) for field in _OPTIONAL}
        self._cumulus = aligned_zeros(state["T"].shape)
        self._bare_land = aligned_zeros(state["PS"].shape)
        self._top = self.layers.start
        self._thresholds = thresholds_from(self.setup.settings)
        self._particles = particles_from(self.setup.settings)
        self._is_on = self.setup.settings["macrop_scheme"] != "off"
        if self._is_on and not state["TCWAT"].any():  # a start, not a restart
            for name, memory in _EQUILIBRIUM.items():
                state[memory.name][self.layers] = state[name][self.layers]

    def step(self, state: State, clock: Clock) -> None:
        if self._top < state.levels.nlev:
            land, snow = self._whole("LANDFRAC", "SNOWHLND")
            self._bare_land[:] = (land >= 0.5) & (snow <= _NO_SNOW)
            self.setup.workers.over_columns(state.grid.ncol, self._step_block)

    def inflow(self, state: State) -> Inflow:
        detrained = self._arrays["ZMDLF"] + self._arrays["SHDLF"]
        detrained[: self._top] = 0.0
        return water_inflow(liquid=column_mass(state, detrained))

    def _whole(self, *names: str) -> list[Array]:
        return [self._arrays[name] for name in names]

    def _step_block(self, _: int, start: int, stop: int) -> None:
        arrays, dt = self._arrays, float(self.setup.dtime)
        block = (slice(self._top, None), slice(start, stop))
        detrain(
            *(start, stop, self._top, dt, self._particles),
            *self._whole("ZMDLF", "SHDLF", "CPAIRV", "T", "CLDLIQ", "CLDICE", "NUMLIQ", "NUMICE"),
            *self._whole("CLDLIQDET", "CLDICEDET"),
        )
        if not self._is_on:
            return
        for name, tendency in _TENDENCIES.items():
            arrays[tendency.name][block] = arrays[name][block]
        water = self._whole("CPAIRV", "PDEL", "T", "Q", "CLDLIQ", "CLDICE")
        fill_negative_water(*(values[block] for values in water))
        self._form_clouds(start, stop)
        for name, tendency in _TENDENCIES.items():
            rate = arrays[tendency.name][block]
            np.subtract(arrays[name][block], rate, out=rate)
            rate *= 1.0 / dt
        arrays["MACPDT"][block] *= arrays["CPAIRV"][block]
        arrays["CONCLD"][block] = self._cumulus[block]
        for name, memory in _EQUILIBRIUM.items():
            arrays[memory.name][block] = arrays[name][block]

    def _form_clouds(self, start: int, stop: int) -> None:
        settings, where, cumulus = self.setup.settings, (start, stop, self._top), self._cumulus
        dt, mass_ratio = float(self.setup.dtime), self.setup.planet.air.mass_ratio
        scale, per_flux = float(settings["cldfrc_dp1"]), float(settings["cldfrc_dp2"])
        cumulus_fractions(
            *where, scale, per_flux, cumulus, *self._whole("CMFMC_DP", "SH_CLD", "DP_CLD")
        )
        arrays = self._whole(
            *("PMID", "CPAIRV", "CONCLD", "AST", "TCWAT", "QCWAT", "LIQCWAT", "MPDQ", "MPDLIQ"),
            *("T", "Q", "CLDLIQ", "NUMLIQ", "ALST", "CMELIQ"),
        )
        liquid_stratus(*where, dt, mass_ratio, self._thresholds, self._bare_land, cumulus, *arrays)
        arrays = self._whole("PMID", "T", "Q", "CLDICE", "ALST", "NUMICE", "AIST", "AST", "CLOUD")
        overlap_with_ice(*where, mass_ratio, self._thresholds, cumulus, *arrays)
