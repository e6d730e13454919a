"""The forcing of Held and Suarez (1994), Bull. Amer. Meteor. Soc. 75, 1825."""

from typing import NamedTuple

import numpy as np

from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.distribution import row_by_row
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.vector_math import exp, larger, log

_FRICTION_RATE = 1.0 / SECONDS_PER_DAY
_FREE_RATE = 1.0 / (40 * SECONDS_PER_DAY)
_SURFACE_RATE = 1.0 / (4 * SECONDS_PER_DAY)
_BOUNDARY_LAYER_TOP = 0.7  # sigma
_STRATOSPHERE_TEMPERATURE = 200.0
_STABILITY = 10.0  # K of potential temperature per scale height, at the equator


class Equilibrium(NamedTuple):
    """The equilibrium temperature at 1000 hPa on the equator, and its fall to the poles, in K."""

    equator: float
    contrast: float


@inline
def _boundary_layer_share(pressure: float, surface_pressure: float) -> float:
    sigma = pressure / surface_pressure
    return larger((sigma - _BOUNDARY_LAYER_TOP) / (1.0 - _BOUNDARY_LAYER_TOP), 0.0)


@kernel
def _force(
    temperature: Array,
    u: Array,
    v: Array,
    heating: Array,
    pressure: Array,
    surface_pressure: Array,
    cos_squared: Array,
    equator: float,
    contrast: float,
    kappa: float,
    dt: float,
    start: int,
    stop: int,
) -> None:
    """One forward step of relaxation and friction in columns `start` to `stop`.

    Arrays are (lev, col) or (col), in SI units; `heating` is set to the relaxation in K/s.
    """
    surface, cos2 = line(surface_pressure, (start,)), line(cos_squared, (start,))
    for level in range(temperature.shape[0]):
        at = (level, start)
        t, p, rate_of_t = line(temperature, at), line(pressure, at), line(heating, at)
        has_friction = 0
        for i in range(stop - start):
            share = _boundary_layer_share(p[i], surface[i])
            has_friction |= share > 0.0
            log_p = log(p[i] / REFERENCE_PRESSURE)
            potential = equator - contrast * (1.0 - cos2[i]) - _STABILITY * log_p * cos2[i]
            target = larger(potential * exp(kappa * log_p), _STRATOSPHERE_TEMPERATURE)
            rate = _FREE_RATE + (_SURFACE_RATE - _FREE_RATE) * share * cos2[i] * cos2[i]
            tendency = rate * (target - t[i])
            rate_of_t[i] = tendency
            t[i] += dt * tendency
        if has_friction:
            east, north = line(u, at), line(v, at)
            for i in range(stop - start):
                kept = 1.0 - dt * _FRICTION_RATE * _boundary_layer_share(p[i], surface[i])
                east[i] *= kept
                north[i] *= kept


class HeldSuarez(Component):
    """Relaxes temperature to a zonal equilibrium, and slows the winds below sigma = 0.7."""

    name = "held_suarez"
    reads = ("T", "U", "V", "PS", "PMID")
    writes = (Field("QRS", "K/s", "Temperature tendency of the relaxation to equilibrium"),)

    def __init__(self, setup: Setup, equilibrium: Equilibrium | None = None) -> None:
        super().__init__(setup)
        self._equilibrium = equilibrium or Equilibrium(equator=315.0, contrast=60.0)
        if setup.dtime * _FRICTION_RATE > 1:
            raise InputError(
                f"dtime = {setup.dtime} ({setup.settings.origin('dtime')}) is longer than the one "
                f"day of Held-Suarez friction. Use at most {SECONDS_PER_DAY}."
            )

    def prepare(self, state: State) -> None:
        self._cos_squared = row_by_row(state.grid, np.cos, state.grid.column_lat) ** 2

    def step(self, state: State, clock: Clock) -> None:
        t, u, v, heating, p, ps = (state[name] for name in ("T", "U", "V", "QRS", "PMID", "PS"))
        equator, contrast = self._equilibrium
        cos2, kappa, dt = self._cos_squared, self.setup.planet.kappa, float(self.setup.dtime)

        def force(_: int, start: int, stop: int) -> None:
            _force(t, u, v, heating, p, ps, cos2, equator, contrast, kappa, dt, start, stop)

        self.setup.workers.over_columns(state.grid.ncol, force)
