"""The `floor` component: geopotential and temperature on the lowest pressure surface."""

import functools
import math
from collections.abc import Sequence
from datetime import timedelta

import cftime
import numpy as np

from atmos.core.alarms import clock_from_settings
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock, date_number, seconds_of_day
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.dynamics.floor.hough import migrating_mode
from atmos.errors import InputError
from atmos.grid.distribution import own_part
from atmos.grid.horizontal import LAT_LON
from atmos.grid.levels import floor_pressure
from atmos.inputs.climatology import msis_floor
from atmos.inputs.levels import cite_levels
from atmos.numerics.arrays import Array

MODES = ((1, 1), (2, 2), (2, 3), (2, 4), (2, 5))
_GROUP = "floor_nl"
_NAMES = ", ".join(f"({s},{n})" for s, n in MODES)
_ADJUSTMENT = 0.5 * SECONDS_PER_DAY  # in which the initial misfit fades by a factor of e
_CMAT_FLOOR = 1000.0  # Pa
_HIGHEST_MSIS_FLOOR, _LOWEST_MSIS_FLOOR = 0.1, 5.0e4  # Pa; higher up, drag upsets the balance


class Floor(Component):
    """Sections 2.13.1, 2.13.2 and 3.3 of the CMAT thesis.

    The dynamics comes first in a step, so this prepares the floor for the end of the next one.
    """

    name = "floor"
    grid_kinds = (LAT_LON,)
    settings = (
        Setting(
            "floor_mean",
            _GROUP,
            str,
            "msis",
            "The floor's zonal means: NRLMSISE-00's for the date, or those of the initial state",
            choices=("msis", "initial"),
        ),
        Setting(
            "floor_tide_height",
            _GROUP,
            float,
            (10.0, 8.0, 0.0, 0.0, 0.0),
            f"Greatest amplitudes in geopotential height of the Hough modes {_NAMES}",
            "m",
            0.0,
            2000.0,
            size=len(MODES),
        ),
        Setting(
            "floor_tide_hour",
            _GROUP,
            float,
            (22.0, 3.0, 0.0, 0.0, 0.0),
            "Local time of each mode's maximum, at the northern latitude where it is greatest",
            "h",
            -24.0,
            24.0,
            size=len(MODES),
        ),
    )
    writes = (
        Field("PHISNEXT", "m2/s2", "Geopotential of the floor at the end of the next step", None),
        Field("PHISMEAN", "m2/s2", "Zonal-mean geopotential given to the floor", None),
        Field("PHISGAP", "m2/s2", "What is left of the floor's initial misfit", None),
        Field("TFLOOR", "K", "Temperature of air that rises through the floor", None),
    )
    persists = tuple(field.name for field in writes)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self._follows_msis = settings["floor_mean"] == "msis"
        if any(settings["floor_tide_height"]) and not settings.is_set("floor_tide_height"):
            self.substitutes = ("The floor's tides have estimated amplitudes, not the GSWM's.",)

    def check_chain(self, members: Sequence[Component]) -> list[str]:
        settings, pressure = self.setup.settings, floor_pressure(self.setup.levels)
        if not pressure:
            raise InputError(
                f"{settings.cite('components')} has 'floor', but the levels of "
                f"{cite_levels(settings)} reach the ground. Remove it, or set nlev = 63."
            )
        if "PHISNEXT" not in members[0].reads:
            raise InputError(
                f"{settings.cite('components')} has 'floor', which {settings.cite('dycore')} "
                "does not use. Remove it."
            )
        if self._follows_msis and not _HIGHEST_MSIS_FLOOR <= pressure <= _LOWEST_MSIS_FLOOR:
            raise InputError(
                f"{settings.cite('floor_mean')} is for a floor between {_LOWEST_MSIS_FLOOR:g} and "
                f"{_HIGHEST_MSIS_FLOOR:g} Pa, and {cite_levels(settings)} put it at {pressure:g} "
                "Pa. Use other levels, or floor_mean = 'initial'."
            )
        if self.substitutes and not math.isclose(pressure, _CMAT_FLOOR, rel_tol=0.01):
            return [
                f"The default floor_tide_height and floor_tide_hour are for 10 hPa, and "
                f"{cite_levels(settings)} put the floor at {pressure / 100:g} hPa. Set both."
            ]
        return []

    def begin(self, state: State, from_file: bool) -> None:
        """The floor starts as the initial state has it, so that the start is no shock."""
        self.prepare(state)
        pressure, lowest = state["PINT"][-1, 0], state["PMID"][-2:, 0]
        reach = math.log(pressure / lowest[1]) / math.log(lowest[1] / lowest[0])
        above, below = state["T"][-2:]
        for name, values in (
            ("PHISMEAN", state["PHIS"]),
            ("TFLOOR", below + reach * (below - above)),
        ):
            rings = values.reshape(-1, state.grid.nlon)
            state[name][:] = np.repeat(
                [math.fsum(ring) / len(ring) for ring in rings], rings.shape[1]
            )
        clock = clock_from_settings(self.setup.settings)
        state["PHISGAP"][:] = state["PHIS"] - self._force(state, clock.now)
        self.step(state, clock)

    def prepare(self, state: State) -> None:
        settings, planet = self.setup.settings, self.setup.planet
        self._lat = np.radians(state.grid.lat)
        tides = zip(MODES, settings["floor_tide_height"], settings["floor_tide_hour"], strict=True)
        self._tides = [
            (s, hour / 24.0, planet.gravity * height * migrating_mode(planet, s, n).at(self._lat))
            for (s, n), height, hour in tides
            if height
        ]
        on_date = functools.partial(msis_floor, planet, float(state["PS"][0]), self._lat)
        self._at_noon = functools.lru_cache(maxsize=2)(on_date)

    def step(self, state: State, clock: Clock) -> None:
        state["PHISGAP"][:] *= math.exp(-self.setup.dtime / _ADJUSTMENT)
        state["PHISGAP"][np.abs(state["PHISGAP"]) < 1.0e-12] = 0.0
        forced = self._force(state, clock.now + timedelta(seconds=self.setup.dtime))
        state["PHISNEXT"][:] = forced + state["PHISGAP"]

    def inflow(self, state: State) -> Inflow:
        return Inflow()

    def _force(self, state: State, time: cftime.datetime) -> Array:
        """Bring the zonal means to a time, and return the geopotential (col) with its tides."""
        grid = state.grid
        if self._follows_msis:
            morning = time - timedelta(hours=12)
            earlier = self._at_noon(date_number(morning))
            later = self._at_noon(date_number(morning + timedelta(days=1)))
            share = seconds_of_day(morning) / SECONDS_PER_DAY
            for name, first, last in zip(("PHISMEAN", "TFLOOR"), earlier, later, strict=True):
                state[name][:] = np.repeat((first + share * (last - first))[grid.rows], grid.nlon)
        local_time = seconds_of_day(time) / SECONDS_PER_DAY + grid.lon / 360.0  # days
        tide = np.zeros((grid.nlat, grid.nlon))
        for wavenumber, peak, amplitude in self._tides:
            tide += np.outer(amplitude, np.cos(math.tau * wavenumber * (local_time - peak)))
        return state["PHISMEAN"] + own_part(grid, tide.ravel())
