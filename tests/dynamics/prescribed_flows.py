"""Tracers in prescribed winds on a Gaussian grid. Run, it compares ranks with one process."""

import numpy as np

from atmos.core.component import Setup
from atmos.core.fields import Field, Tracer
from atmos.core.planet import PLANET_SETTINGS, Planet
from atmos.core.settings import Settings
from atmos.core.state import State
from atmos.dynamics.semi_lagrangian.departures import Wind
from atmos.dynamics.semi_lagrangian.fixers import MassFixer
from atmos.dynamics.semi_lagrangian.transport import Transport
from atmos.grid.decomposition import latitude_band
from atmos.grid.distribution import own_part
from atmos.grid.gaussian import GaussianGrid
from atmos.grid.levels import Levels
from atmos.parallel.ranks import Ranks
from atmos.parallel.workers import Workers

SETTINGS = Settings.from_defaults(PLANET_SETTINGS)
PLANET = Planet.from_settings(SETTINGS)
PERIOD = 12 * 86400.0
SPEED = 2 * np.pi * PLANET.radius / PERIOD


def make_setup(truncation, nlev=2, ranks=None, threads=1):
    ranks = ranks or Ranks()
    grid = latitude_band(GaussianGrid.for_truncation(truncation), ranks.count, ranks.rank)
    eta = np.linspace(0.1, 1.0, nlev + 1) ** 1.5
    sigma = ((eta - eta[0]) / (1.0 - eta[0])) ** 1.2
    return Setup(SETTINGS, grid, Levels(eta - sigma, sigma), PLANET, 3600, Workers(threads), ranks)


def position(grid):
    lat, lon = grid.column_lat, grid.column_lon
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def on_all_levels(setup, *fields):
    return np.array([values * np.ones((setup.levels.nlev, setup.grid.ncol)) for values in fields])


def over_the_poles(setup, time=0.0):
    """Solid rotation about the axis through longitude 0, once in PERIOD."""
    lat, lon = setup.grid.column_lat, setup.grid.column_lon
    return Wind(*on_all_levels(setup, SPEED * np.sin(lat) * np.cos(lon), -SPEED * np.sin(lon), 0.0))


def deforming(setup, time):
    """The non-divergent flow of Nair and Lauritzen (2010), which returns after PERIOD."""
    lat, lon = setup.grid.column_lat, setup.grid.column_lon - 2 * np.pi * time / PERIOD
    strength = 10 * PLANET.radius / PERIOD * np.cos(np.pi * time / PERIOD)
    u = strength * np.sin(lon) ** 2 * np.sin(2 * lat) + SPEED * np.cos(lat)
    return Wind(*on_all_levels(setup, u, strength * np.sin(2 * lon) * np.cos(lat), 0.0))


class Flow:
    """A state whose first tracer is Q, and whose last is per dry air."""

    def __init__(self, setup, values):
        others = range(1, len(values))
        tracers = [Tracer(Field(f"T{n}", "1", "Test"), dry=n == others[-1]) for n in others]
        self.state = State(setup.grid, setup.levels, PLANET, tracers)
        self.state.mixing_ratios[:] = values
        self.state["PS"][:] = 1.0e5
        self.state.derive_pressures()
        self.transport, self.fixer = Transport(setup), MassFixer(self.state, setup)

    def step(self, wind, seconds, surface_pressure=None):
        state, before = self.state, self.state.mixing_ratios.copy()
        masses = self.fixer.measure(before, state["PDEL"], state["PDELDRY"])
        self.transport.advect(before, state.mixing_ratios, wind, seconds, iterations=2)
        if surface_pressure is not None:
            state["PS"][:] = surface_pressure
        self.fixer.restore(masses, before)


def stirred(setup, speed):
    """The tracers after a step in random winds, which are the same in every layout."""
    grid, random = setup.grid, np.random.default_rng(3)
    noise = own_part(grid, random.uniform(size=(11, setup.levels.nlev, grid.whole.ncol)))
    flow = Flow(setup, 0.01 * noise[:7])
    wind = Wind(speed * (noise[7] - 0.5), speed * (2 * noise[8] - 1), 2e-4 * (noise[9] - 0.5))
    flow.step(wind, 3600.0, 9.0e4 + 1.0e4 * noise[10, 0])
    return flow.state.mixing_ratios


if __name__ == "__main__":
    from mpi4py import MPI

    shared = make_setup(21, 4, Ranks(MPI.COMM_WORLD))
    for speed in (0.0, 150.0, 700.0, 4000.0):
        alone = own_part(shared.grid, stirred(make_setup(21, 4), speed))
        assert np.array_equal(stirred(shared, speed), alone), speed
