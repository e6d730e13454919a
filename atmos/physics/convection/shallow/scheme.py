"""The University of Washington shallow convection scheme: its settings, fields and step."""

from typing import Any

import numpy as np

from atmos.core import cadences, exchange
from atmos.core.budgets import Inflow, column_mass, water_inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.heights import Heights
from atmos.core.planet import WATER_DENSITY
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.errors import InputError
from atmos.physics.convection.shallow.column import CLOUD, LAYER, Tuning
from atmos.physics.convection.shallow.kernel import (
    COLUMN_OUTPUTS,
    INTERFACE_OUTPUTS,
    LAYER_OUTPUTS,
    Profiles,
    shallow_convection,
)

_TRACER = np.dtype((np.record, [("minimum", np.float64), ("dry", bool), ("stratus", bool)]))


def _tuning(
    name: str, default: float, meaning: str, units: str, low: float, high: float
) -> Setting:
    return Setting(f"uwshcu_{name}", "uwshcu_nl", float, default, meaning, units, low, high)


class ShallowConvection(Component):
    """One buoyancy-sorting plume, closed by inhibition and the boundary layer's turbulence."""

    name = "shallow_convection"
    cadence = cadences.PHYSICS
    settings = (
        Setting(
            "shallow_scheme", "phys_ctl_nl", str, "UW", "Shallow convection", choices=("UW", "off")
        ),
        _tuning("rpen", 5.0, "Efficiency of penetrative entrainment", "1", 0.0, 20.0),
        _tuning("rkm", 14.0, "Twice the updraft's rate of mixing times its height", "1", 0.0, 40.0),
        _tuning("rle", 0.1, "Share of the top's height that mixtures must rise", "1", 0.001, 1.0),
        _tuning("criqc", 0.7e-3, "Updraft condensate beyond which it rains", "kg/kg", 0.0, 0.05),
        _tuning("kevp", 2.0e-6, "Rate at which 1 kg/m2/s of rain evaporates", "1/s", 0.0, 1.0e-4),
        _tuning("pgfc", 0.7, "Share of the wind shear that the updraft follows", "1", 0.0, 1.0),
    )
    reads = ("T", "Q", "U", "V", "PINT", "PMID", "PDEL", "PDELDRY", "CPAIRV", "TKE", "PBLH")
    writes = (
        exchange.CMFMC_SH,
        exchange.SHDLF,
        exchange.ICWMRSH,
        exchange.SH_CLD,
        exchange.PREC_SH,
        exchange.SNOW_SH,
        Field("CMFDT", "K/s", "Temperature tendency of shallow convection"),
        Field("CMFDQ", "kg/kg/s", "Water vapour tendency of shallow convection"),
        Field("CMFDQR", "kg/kg/s", "Shallow convective precipitation formed, less evaporated"),
        Field("EVAPQCM", "kg/kg/s", "Evaporation of shallow convective precipitation"),
        Field("CMFSL", "W/m2", "Shallow convective flux of condensate static energy", "ilev"),
        Field("CMFLQ", "W/m2", "Shallow convective flux of total water, as latent heat", "ilev"),
        Field("CBMF", "kg/m2/s", "Mass flux at the base of shallow cumulus", None),
        Field("FREQSH", "1", "Fractional occurrence of shallow convection", None, True),
        Field("CIN", "J/kg", "Inhibition of shallow convection, times FREQSH", None),
        Field("CUBASE", "m", "Height of the base of shallow cumulus, times FREQSH", None),
        Field("CUTOP", "m", "Height of the top of shallow cumulus, times FREQSH", None),
        Field("CUSH", "m", "Top of shallow cumulus at the end of the step; 0 if none", None),
    )
    tracers = exchange.CLOUD_TRACERS
    persists = ("CUSH",)
    uneven_cost = True
    pressure_range = exchange.MOIST_RANGE

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        order = list(settings.get("components", ()))
        runs = self.name in order and settings["shallow_scheme"] != "off"
        if runs and "macrophysics" not in order[order.index(self.name) :]:
            raise InputError(
                f"{settings.cite('components')}: the condensate that '{self.name}' detrains would "
                "be lost. Put 'macrophysics' after it."
            )

    def prepare(self, state: State) -> None:
        settings = self.setup.settings
        self._tuning = Tuning(
            mixing=0.5 * settings["uwshcu_rkm"],
            penetration=float(settings["uwshcu_rpen"]),
            critical_distance=float(settings["uwshcu_rle"]),
            capacity=float(settings["uwshcu_criqc"]),
            evaporation=float(settings["uwshcu_kevp"]),
            pressure_gradient=float(settings["uwshcu_pgfc"]),
        )
        self._heights = Heights(state)
        inputs = ("T", "U", "V", "CPAIRV", "PINT", "PDEL", "PDELDRY", "TKE")
        profiles = Profiles._make([*(state[name] for name in inputs), self._heights.interfaces])
        names, stratus = [each.name for each in state.tracers], [each.name for each in self.tracers]
        kinds = [(each.minimum, each.dry, each.name in stratus) for each in state.tracers]
        self._outputs = [
            tuple(state[name] for name in group)
            for group in (LAYER_OUTPUTS, INTERFACE_OUTPUTS, COLUMN_OUTPUTS)
        ]
        self._arguments: tuple[Any, ...] = (
            *(profiles, state.mixing_ratios, np.array(kinds, _TRACER)),
            *(names.index("CLDLIQ"), names.index("CLDICE"), state["PBLH"], state["CUSH"]),
            *(state["SHDLF"], *self._outputs),
        )
        count = state.levels.nlev - self.layers.start
        self._scratch = [
            (np.zeros(count, LAYER), np.zeros(count, LAYER), np.zeros(2, CLOUD))
            for _ in range(self.setup.workers.count)
        ]

    def step(self, state: State, clock: Clock) -> None:
        if self.setup.settings["shallow_scheme"] == "off":
            return
        constants: tuple[Any, ...] = (self._tuning, self.setup.planet.air, float(self.setup.dtime))

        def convect(worker: int, start: int, stop: int) -> None:
            self._heights.update(start, stop)
            state["SHDLF"][:, start:stop] = 0.0
            for group in self._outputs:
                for values in group:
                    values[..., start:stop] = 0.0
            arguments: tuple[Any, ...] = (*self._arguments, *self._scratch[worker], *constants)
            shallow_convection(start, stop, *arguments)

        self.setup.workers.over_columns(state.grid.ncol, convect)

    def inflow(self, state: State) -> Inflow:
        snow = WATER_DENSITY * state["SNOW_SH"]
        rain = WATER_DENSITY * state["PREC_SH"] - snow
        return water_inflow(liquid=-rain - column_mass(state, state["SHDLF"]), ice=-snow)
