"""Inert tracers for testing transport."""

import functools
import math

import numpy as np

from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field, Tracer
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.inputs.sphere import cosine_of_distance
from atmos.numerics.arrays import Array

MOST_TRACERS = 500
_CENTRE_LAT = math.radians(40.0)
_FIRST_LON = math.radians(90.0)
_GOLDEN_ANGLE = math.pi * (3.0 - math.sqrt(5.0))
_RADIUS = 0.5  # radians


def _gaussian_hill(centre: float, lat: Array, lon: Array, pressure: Array) -> Array:
    chord_squared = 2.0 * (1.0 - cosine_of_distance(lat, lon, _CENTRE_LAT, centre))
    return np.broadcast_to(np.exp(-5.0 * chord_squared), pressure.shape)


def _constant(centre: float, lat: Array, lon: Array, pressure: Array) -> Array:
    return np.ones_like(pressure)


def _disc(centre: float, lat: Array, lon: Array, pressure: Array) -> Array:
    inside = cosine_of_distance(lat, lon, _CENTRE_LAT, centre) > math.cos(_RADIUS)
    return np.broadcast_to(np.where(inside, 1.0, 0.0), pressure.shape)


def _cosine_bell(centre: float, lat: Array, lon: Array, pressure: Array) -> Array:
    distance = np.arccos(cosine_of_distance(lat, lon, -_CENTRE_LAT, centre)) / _RADIUS
    return np.broadcast_to(0.5 + 0.5 * np.cos(math.pi * np.minimum(distance, 1.0)), pressure.shape)


def _layer(centre: float, lat: Array, lon: Array, pressure: Array) -> Array:
    return np.exp(-((np.log(pressure / 5.0e4) / 0.25) ** 2))


_SHAPES = (
    ("a Gaussian hill", _gaussian_hill),
    ("a constant", _constant),
    ("a sharp-edged disc", _disc),
    ("a cosine bell", _cosine_bell),
    ("a layer at 500 hPa", _layer),
)


def _test_tracer(index: int) -> Tracer:
    cycle, position = divmod(index, len(_SHAPES))
    description, shape = _SHAPES[position]
    long_name = f"Passive tracer that starts as {description}"
    return Tracer(
        Field(f"TRACER{index + 1:03d}", "kg/kg", long_name, default=True),
        dry=True,
        initial=functools.partial(shape, _FIRST_LON + cycle * _GOLDEN_ANGLE),
    )


class PassiveTracers(Component):
    """TRACER001, TRACER002, ...: five shapes in turn, each round 137.5 degrees further east."""

    name = "passive_tracers"
    settings = (
        Setting(
            "test_tracer_num",
            "test_tracers_nl",
            int,
            0,
            "Number of passive tracers, named TRACER001 and so on",
            minimum=0,
            maximum=MOST_TRACERS,
        ),
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.tracers = tuple(map(_test_tracer, range(setup.settings["test_tracer_num"])))

    def step(self, state: State, clock: Clock) -> None:
        """They have no sources or sinks: only the dynamics moves them."""
