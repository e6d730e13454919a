"""All clouds together: what radiation sees, total cover, and the totals of precipitation."""

import numpy as np

from atmos.core import cadences, exchange
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component
from atmos.core.fields import Field
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel
from atmos.numerics.vector_math import larger, select, smaller
from atmos.physics.clouds.macrophysics.cumulus import frozen_share

_NO_CONDENSATE = 1.0e-18  # kg/kg
_LEAST_CLOUD = 1.0e-4
_DENSEST = 5.0e-3  # kg/kg within the cloud, of each phase

# The pressures (Pa) between which a layer's midpoint lies.
_COVERS = {
    "CLDTOT": ("Total", 5.0e3, np.inf),
    "CLDLOW": ("Low (below 700 hPa)", 7.0e4, np.inf),
    "CLDMED": ("Mid-level (400 to 700 hPa)", 4.0e4, 7.0e4),
    "CLDHGH": ("High (50 to 400 hPa)", 5.0e3, 4.0e4),
}
_SUMS = {
    "CMFMC": ("CMFMC_DP", "CMFMC_SH"),
    "PRECC": ("PREC_DP", "PREC_SH"),
    "PRECSC": ("SNOW_DP", "SNOW_SH"),
    "PRECT": ("PRECC", "PRECL"),
    "TGCLDCWP": ("TGCLDLWP", "TGCLDIWP"),
}
_OPTIONAL = (
    *(exchange.ICWMRDP, exchange.CMFMC_DP, exchange.PREC_DP, exchange.SNOW_DP),
    *(exchange.ICWMRSH, exchange.CMFMC_SH, exchange.PREC_SH, exchange.SNOW_SH),
    *(exchange.SH_CLD, exchange.PRECL),
)
_FOR_PATHS = (
    *("PDEL", "T", "CLDLIQ", "CLDICE", "CLOUD", "AST", "DP_CLD", "ICWMRDP", "SH_CLD", "ICWMRSH"),
    *("ICWMR", "ICIMR", "ICLWP", "ICIWP", "TGCLDLWP", "TGCLDIWP"),
)


@kernel
def _water_paths(
    start: int,
    stop: int,
    top: int,
    per_gravity: float,
    cumulus_weight: float,
    least_area: float,
    thickness: Array,
    temperature: Array,
    liquid: Array,
    ice: Array,
    cloud_area: Array,
    stratus_area: Array,
    deep_area: Array,
    deep_water: Array,
    shallow_area: Array,
    shallow_water: Array,
    liquid_within: Array,
    ice_within: Array,
    liquid_path: Array,
    ice_path: Array,
    total_liquid: Array,
    total_ice: Array,
) -> None:
    """Spread the condensate of stratus and cumulus over `cloud_area`, and set the last six.

    Arrays are (lev, col) in SI units, but the totals are (col), and means over the whole column.
    Clouds under `least_area` hold nothing. Sections 4.7.2 and 4.7.3 of the CAM5 description.
    """
    all_liquid, all_ice = line(total_liquid, (start,)), line(total_ice, (start,))
    for i in range(stop - start):
        all_liquid[i] = all_ice[i] = 0.0
    for k in range(top, len(thickness)):
        at = (k, start)
        dp, t, ql, qi = line(thickness, at), line(temperature, at), line(liquid, at), line(ice, at)
        cloud, stratus = line(cloud_area, at), line(stratus_area, at)
        deep, in_deep = line(deep_area, at), line(deep_water, at)
        shallow, in_shallow = line(shallow_area, at), line(shallow_water, at)
        wet, icy = line(liquid_within, at), line(ice_within, at)
        wet_path, icy_path = line(liquid_path, at), line(ice_path, at)
        for i in range(stop - start):
            if cloud[i] <= 0.0:
                wet[i] = icy[i] = wet_path[i] = icy_path[i] = 0.0
                continue
            convective = select(deep[i] > least_area, deep[i] * in_deep[i], 0.0)
            convective += select(shallow[i] > least_area, shallow[i] * in_shallow[i], 0.0)
            stratiform = ql[i] + qi[i]
            frozen = qi[i] / stratiform if stratiform > _NO_CONDENSATE else frozen_share(t[i])
            held = select(stratus[i] >= least_area, stratiform, 0.0) + cumulus_weight * convective
            within, mass = held / larger(cloud[i], _LEAST_CLOUD), dp[i] * per_gravity
            wet[i] = smaller(within * (1.0 - frozen), _DENSEST)
            icy[i] = smaller(within * frozen, _DENSEST)
            wet_path[i], icy_path[i] = wet[i] * mass, icy[i] * mass
            all_liquid[i] += wet_path[i] * cloud[i]
            all_ice[i] += icy_path[i] * cloud[i]


@kernel
def _cover(
    start: int,
    stop: int,
    top: int,
    lowest: float,
    highest: float,
    pressure: Array,
    cloud: Array,
    above: Array,
    cover: Array,
) -> None:
    """Set the `cover` (col) by the layers between two pressures, in maximum-random overlap.

    Where a layer has more `cloud` (lev, col) than the one above, the excess falls at random on
    what that one leaves clear: the form of Geleyn and Hollingsworth. `above` (col) is scratch.
    """
    last, covered = line(above, (start,)), line(cover, (start,))
    for i in range(stop - start):
        last[i] = covered[i] = 0.0
    for k in range(top, len(cloud)):
        p, area = line(pressure, (k, start)), line(cloud, (k, start))
        for i in range(stop - start):
            here = select((p[i] >= lowest) & (p[i] < highest), smaller(area[i], 1.0), 0.0)
            chance = select(here > last[i], (here - last[i]) / larger(1.0 - last[i], 1.0e-300), 0.0)
            covered[i] += (1.0 - covered[i]) * chance
            last[i] = here


def _column_field(name: str, units: str, long_name: str) -> Field:
    return Field(name, units, long_name, None, default=True)


class CloudSummary(Component):
    """Water paths for radiation, cloud cover, and totals of precipitation."""

    name = "cloud_summary"
    cadence = cadences.PHYSICS
    settings = (
        Setting(
            "conv_water_in_rad",
            "conv_water_nl",
            int,
            1,
            "1 adds the condensate of cumulus to what radiation sees; 0 does not",
            choices=(0, 1),
        ),
        Setting(
            "conv_water_frac_limit",
            "conv_water_nl",
            float,
            0.01,
            "With conv_water_in_rad = 1, radiation sees no condensate in smaller clouds",
            "1",
            0.0,
            1.0,
        ),
    )
    reads = ("T", "PMID", "PDEL", "CLOUD", "AST", "DP_CLD")
    writes = (
        *(exchange.ICLWP, exchange.ICIWP, exchange.PRECT),
        Field("ICWMR", "kg/kg", "Liquid water within CLOUD, as radiation sees it"),
        Field("ICIMR", "kg/kg", "Ice within CLOUD, as radiation sees it"),
        Field("CMFMC", "kg/m2/s", "Updraft mass flux of deep and shallow convection", "ilev"),
        *(_column_field(name, "1", f"{kind} cloud cover") for name, (kind, *_) in _COVERS.items()),
        _column_field("TGCLDLWP", "kg/m2", "Cloud liquid water path"),
        _column_field("TGCLDIWP", "kg/m2", "Cloud ice water path"),
        _column_field("TGCLDCWP", "kg/m2", "Cloud water path, liquid and ice"),
        _column_field("PRECC", "m/s", "Convective precipitation rate"),
        _column_field("PRECSC", "m/s", "Convective snow rate (water equivalent)"),
    )
    tracers = exchange.CLOUD_TRACERS
    pressure_range = exchange.MOIST_RANGE

    def prepare(self, state: State) -> None:
        self._arrays = {name: state[name] for name in state.fields}
        self._arrays |= {field.name: state.or_zeros(field) for field in _OPTIONAL}
        self._above = np.zeros(state.grid.ncol)
        self._top = self.layers.start

    def step(self, state: State, clock: Clock) -> None:
        self.setup.workers.over_columns(state.grid.ncol, self._step_block)

    def inflow(self, state: State) -> Inflow:
        return Inflow()

    def _step_block(self, _: int, start: int, stop: int) -> None:
        arrays, where = self._arrays, (start, stop, self._top)
        weight = float(self.setup.settings["conv_water_in_rad"])
        least_area = weight * self.setup.settings["conv_water_frac_limit"]
        constants = (1.0 / self.setup.planet.gravity, weight, least_area)
        _water_paths(*where, *constants, *(arrays[name] for name in _FOR_PATHS))
        pressure, cloud = arrays["PMID"], arrays["CLOUD"]
        for name, (_kind, lowest, highest) in _COVERS.items():
            _cover(*where, lowest, highest, pressure, cloud, self._above, arrays[name])
        for total, parts in _SUMS.items():
            first, second, out = (arrays[name][..., start:stop] for name in (*parts, total))
            np.add(first, second, out=out)
