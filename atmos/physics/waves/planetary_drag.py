"""The `planetary_drag` component: friction in place of the winter's breaking planetary waves."""

import math

import numpy as np

from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.grid.horizontal import RING_KINDS
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel

_GROUP = "planetary_drag_nl"
_DEPTH = 2.0  # scale heights, in which the rate falls by a factor of e
_REACH = 3.0  # depths, beyond which there is no friction
_LATITUDE, _WIDTH = 55.0, 20.0  # degrees
_FULL_WIND = 10.0  # m/s


class PlanetaryDrag(Component):
    """Section 2.13.5 of the CMAT thesis, which does not give its rates.

    Stationary waves rise only through westerlies (Charney and Drazin 1961), so the friction acts
    where the zonal-mean wind is eastward. The kinetic energy that it takes becomes heat.
    """

    name = "planetary_drag"
    grid_kinds = RING_KINDS
    settings = (
        Setting(
            "pwdrag_days",
            _GROUP,
            float,
            (10.0, 15.0),
            "Shortest damping time of the wind, in the north and in the south",
            "day",
            0.1,
            1.0e6,
            size=2,
        ),
        Setting(
            "pwdrag_pressure",
            _GROUP,
            float,
            70.0,
            "Where the friction is strongest",
            "Pa",
            0.1,
            1e4,
        ),
    )
    writes = (
        Field("UTPWD", "m/s2", "Zonal wind tendency of planetary-wave friction"),
        Field("VTPWD", "m/s2", "Meridional wind tendency of planetary-wave friction"),
    )
    substitutes = (
        "Planetary-wave friction has an analytic shape, not CMAT's fit to Brasseur et al. (1990).",
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        centre, span = setup.settings["pwdrag_pressure"], math.exp(_REACH * _DEPTH)
        self.pressure_range = (centre / span, centre * span)

    def prepare(self, state: State) -> None:
        settings, lat = self.setup.settings, state.grid.lat
        ascents = np.log(
            settings["pwdrag_pressure"] / state.levels.reference_midpoints[self.layers]
        )
        days = np.where(lat > 0.0, *settings["pwdrag_days"])
        across = np.exp(-(((np.abs(lat) - _LATITUDE) / _WIDTH) ** 2)) / (days * SECONDS_PER_DAY)
        rates = np.outer(np.exp(-((ascents / _DEPTH) ** 2)), across)
        self._rates = np.ascontiguousarray(rates[:, state.grid.rows])

    def step(self, state: State, clock: Clock) -> None:
        fields = [state[name][self.layers] for name in ("U", "V", "T", "CPAIRV", "UTPWD", "VTPWD")]
        seconds = float(self.setup.dtime)
        self.setup.workers.over_range(
            len(self._rates),
            lambda _, start, stop: _brake(start, stop, seconds, self._rates, *fields),
        )

    def inflow(self, state: State) -> Inflow:
        return Inflow()


@kernel
def _brake(
    start: int,
    stop: int,
    seconds: float,
    rates: Array,
    eastward: Array,
    northward: Array,
    temperature: Array,
    heat_capacity: Array,
    eastward_tendency: Array,
    northward_tendency: Array,
) -> None:
    """An implicit step of Rayleigh friction at `rates` (lev, row; 1/s), on layers of (lev, col)."""
    nrows = rates.shape[1]
    nlon = eastward.shape[1] // nrows
    for k in range(start, stop):
        for j in range(nrows):
            at = (k, j * nlon)
            u, v, t = line(eastward, at), line(northward, at), line(temperature, at)
            du, dv = line(eastward_tendency, at), line(northward_tendency, at)
            cp, total = line(heat_capacity, at), 0.0
            for i in range(nlon):
                total += u[i]
            rate = rates[k, j] * min(max(total / (nlon * _FULL_WIND), 0.0), 1.0)
            kept = 1.0 / (1.0 + rate * seconds)
            for i in range(nlon):
                t[i] += 0.5 * (1.0 - kept * kept) * (u[i] * u[i] + v[i] * v[i]) / cp[i]
                u[i] *= kept
                v[i] *= kept
                du[i], dv[i] = -rate * u[i], -rate * v[i]
