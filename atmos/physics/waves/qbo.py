"""The `qbo` component: relaxes the tropical stratosphere's zonal-mean wind to a given QBO."""

import math

import numpy as np

from atmos.core import cadences
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.grid.cube_operators import BandMeans
from atmos.grid.distribution import row_by_row
from atmos.physics.waves.qbo_winds import PHASES, IdealizedWinds, winds_from_settings

_HALF_WIDTH, _EDGE = 10.0, 22.0  # degrees of latitude
_GROUP = "qbo_nl"


class Qbo(Component):
    """Section 5.6.5 of the CAM5 description."""

    name = "qbo"
    cadence = cadences.PHYSICS
    settings = (
        Setting("qbo_use_forcing", _GROUP, bool, True, "Whether tropical winds are relaxed"),
        Setting(
            "qbo_forcing_file",
            _GROUP,
            str,
            "",
            "Equatorial winds, or their Fourier series; if none, an idealised QBO",
            path=True,
        ),
        Setting(
            "qbo_cyclic",
            _GROUP,
            bool,
            False,
            "Whether the file's records are months of 30 days that repeat, whatever their dates",
        ),
        Setting(
            "qbo_idealized_phase",
            _GROUP,
            str,
            "cycle",
            "The idealised QBO's 28-month cycle, or its easterly or westerly extreme at 30 hPa",
            choices=PHASES,
        ),
        Setting(
            "qbo_tau", _GROUP, float, 10.0, "Time of relaxation at the equator", "day", 0.1, 1e3
        ),
    )
    writes = (
        Field("QBOTEND", "m/s2", "Zonal wind tendency of the QBO's relaxation"),
        Field("QBO_U0", "m/s", "The QBO's wind, times the relative strength of the relaxation"),
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._winds = winds_from_settings(setup.settings)
        pressure, known = setup.levels.reference_midpoints, self._winds.pressures
        inside = np.flatnonzero((pressure >= known[0]) & (pressure <= known[-1]))
        self._is_on = setup.settings["qbo_use_forcing"] and len(inside) > 0
        if not self._is_on:
            if setup.settings["qbo_use_forcing"]:
                self.warnings = (
                    f"'qbo' does nothing: no layer is between {known[0] / 100:g} and "
                    f"{known[-1] / 100:g} hPa, where it has winds.",
                )
            return
        # One more layer at each end takes its neighbour's wind, at half the rate.
        layers = np.arange(max(inside[0] - 1, 0), min(inside[-1] + 2, len(pressure)))
        nearest = np.clip(layers, inside[0], inside[-1])
        self._span = slice(layers[0], layers[-1] + 1)
        self._pressures, self._strengths = pressure[nearest], np.where(layers == nearest, 1.0, 0.5)
        if isinstance(self._winds, IdealizedWinds):
            self.substitutes = ("The QBO is an analytic 28-month cycle, not an observed one.",)

    def check_run(self, first: Clock, last: Clock) -> None:
        if self._is_on:
            self._winds.at(first.now)
            self._winds.at(last.now)

    def prepare(self, state: State) -> None:
        grid = state.grid
        if not grid.has_rings:
            self._band_means = BandMeans(grid, self.setup.ranks)
            taper = np.exp(-0.5 * (grid.lat / _HALF_WIDTH) ** 2) * (np.abs(grid.lat) <= _EDGE)
            self._taper = taper[grid.rows]

    def step(self, state: State, clock: Clock) -> None:
        if not self._is_on:
            return
        grid, dt = state.grid, self.setup.dtime
        target = np.interp(self._pressures, self._winds.pressures, self._winds.at(clock.now))
        strengths = np.where(np.isnan(target), 0.0, self._strengths)
        target = np.nan_to_num(target)
        steps = dt / (SECONDS_PER_DAY * self.setup.settings["qbo_tau"])
        if not grid.has_rings:
            tapered = np.outer(strengths, self._taper)
            shares = -row_by_row(grid, np.expm1, -steps * tapered)
            changes = shares * (target[:, None] - self._band_means(state["U"][self._span]))
            state["U"][self._span] += changes
            state["QBOTEND"][self._span] = changes / dt
            state["QBO_U0"][self._span] = tapered * target[:, None]
            return
        for place, latitude in enumerate(grid.lat[grid.rows]):
            if abs(latitude) > _EDGE + 1.0e-9:
                continue
            ring = np.s_[self._span, place * grid.nlon : (place + 1) * grid.nlon]
            weights = strengths * math.exp(-0.5 * (latitude / _HALF_WIDTH) ** 2)
            mean = np.cumsum(state["U"][ring], axis=1)[:, -1] / grid.nlon
            change = (-np.expm1(-steps * weights) * (target - mean))[:, None]
            state["U"][ring] += change
            state["QBOTEND"][ring], state["QBO_U0"][ring] = change / dt, (weights * target)[:, None]
