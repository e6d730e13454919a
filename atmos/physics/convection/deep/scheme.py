"""Deep convection as a component: its fields, and the layers that it works on."""

import numpy as np

from atmos.core import cadences, exchange
from atmos.core.budgets import Inflow, column_mass, water_inflow
from atmos.core.clock import Clock
from atmos.core.component import Component
from atmos.core.fields import Field
from atmos.core.heights import Heights
from atmos.core.planet import WATER_DENSITY
from atmos.core.state import State
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.physics.convection.deep.column import scratch_column
from atmos.physics.convection.deep.drafts import SAMPLE_PLUMES
from atmos.physics.convection.deep.step import Fields, Layout, convect
from atmos.physics.convection.deep.tuning import SETTINGS, Tuning

_CEILING = 4.0e3  # Pa

_RESULTS = {
    "cape": Field("CAPE", "J/kg", "Convective available potential energy, dilute", None),
    "active": Field("FREQZM", "1", "Fractional occurrence of deep convection", None),
    "top_pressure": Field("PCONVT", "Pa", "Top of deep convection; PS without it", None),
    "base_pressure": Field("PCONVB", "Pa", "Launch level of deep convection; PS without it", None),
    "precipitation": exchange.PREC_DP,
    "snow": exchange.SNOW_DP,
    "up_flux": exchange.CMFMC_DP,
    "down_flux": Field("ZMMD", "kg/m2/s", "Downdraft mass flux of deep convection", "ilev"),
    "condensate": exchange.ICWMRDP,
    "detrainment": exchange.ZMDLF,
    "warming": Field("ZMDT", "K/s", "T tendency of deep convective drafts"),
    "moistening": Field("ZMDQ", "kg/kg/s", "Q tendency of deep convective drafts"),
    "rain_warming": Field(
        "EVAPTZM", "K/s", "T tendency as deep convective rain evaporates, freezes and melts"
    ),
    "rain_moistening": Field("EVAPQZM", "kg/kg/s", "Q tendency as deep convective rain evaporates"),
    "friction_warming": Field("ZMMTT", "K/s", "T tendency of deep convective momentum transport"),
    "eastward_push": Field("ZMMTU", "m/s2", "U tendency of deep convection"),
    "northward_push": Field("ZMMTV", "m/s2", "V tendency of deep convection"),
}
_ZMMU = Field("ZMMU", "kg/m2/s", "Updraft mass flux of deep convection, as CMFMC_DP", "ilev")


class DeepConvection(Component):
    """An ensemble of plumes that consumes the CAPE of an entraining parcel."""

    name = "deep_convection"
    cadence = cadences.PHYSICS
    settings = SETTINGS
    reads = ("T", "Q", "U", "V", "PS", "PINT", "PMID", "PDEL", "PDELDRY", "RAIRV", "CPAIRV")
    writes = (*_RESULTS.values(), _ZMMU)
    tracers = exchange.CLOUD_TRACERS
    pressure_range = exchange.MOIST_RANGE
    uneven_cost = True

    def prepare(self, state: State) -> None:
        self._tuning = Tuning.from_settings(self.setup.settings)
        edges = (state.levels.hyai + state.levels.hybi) * REFERENCE_PRESSURE
        slab_depth = self.setup.settings["zmconv_slab_depth"]
        lowest_launch = int(np.abs(edges[-1] - edges[:-1] - slab_depth).argmin())
        highest = min(int(np.searchsorted(edges, _CEILING)), lowest_launch)
        is_dry = np.array([tracer.dry for tracer in state.tracers], np.int64)
        self._layout = Layout(highest, lowest_launch, is_dry)
        self._heights = Heights(state)
        self._scratch = [
            (scratch_column(edges, slab_depth), np.zeros(SAMPLE_PLUMES))
            for _ in range(self.setup.workers.count)
        ]
        self._results = {role: state[field.name] for role, field in _RESULTS.items()}
        self._fields = Fields(
            temperature=state["T"],
            eastward=state["U"],
            northward=state["V"],
            mixing_ratios=state.mixing_ratios,
            pressure=state["PMID"],
            thickness=state["PDEL"],
            dry_thickness=state["PDELDRY"],
            heat_capacity=state["CPAIRV"],
            height=self._heights.midpoints,
            edge_height=self._heights.interfaces,
            cloud=state.or_zeros(exchange.CLOUD),
            land=state.or_zeros(exchange.LANDFRAC),
            boundary_layer=state.or_zeros(exchange.PBLH),
            eddy_warmth=state.or_zeros(exchange.TPERT),
            **self._results,
        )

    def step(self, state: State, clock: Clock) -> None:
        if self.setup.settings["deep_scheme"] == "off":
            return
        fields, layout = self._fields, self._layout
        air, dt = self.setup.planet.air, float(self.setup.dtime)

        def advance(worker: int, start: int, stop: int) -> None:
            block, reached = slice(start, stop), slice(layout.highest, None)
            for values in self._results.values():
                values[(reached, block)[-values.ndim :]] = 0.0
            fields.top_pressure[block] = fields.base_pressure[block] = state["PS"][block]
            self._heights.update(start, stop)
            convect(start, stop, fields, layout, self._tuning, air, dt, *self._scratch[worker])
            state["ZMMU"][reached, block] = fields.up_flux[reached, block]

        self.setup.workers.over_columns(state.grid.ncol, advance)

    def inflow(self, state: State) -> Inflow:
        landed, snow = (WATER_DENSITY * state[name] for name in ("PREC_DP", "SNOW_DP"))
        return water_inflow(liquid=snow - landed - column_mass(state, state["ZMDLF"]), ice=-snow)
