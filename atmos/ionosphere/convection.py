"""The electric potential, and the field and drifts that follow from it."""

import math
from typing import Protocol

import numpy as np

from atmos.core.fields import Field
from atmos.core.state import State
from atmos.ionosphere.magnetic.geometry import NEIGHBOUR_DISTANCE, Geometry
from atmos.ionosphere.polar_cap import about_centre, reversal_radius
from atmos.numerics.arrays import Array
from atmos.numerics.jit import kernel, routine
from atmos.parallel.workers import Workers

UPWARD_DRIFT = Field("WI", "m/s", "Upward E x B drift")
DRIFTS = (
    Field("UI", "m/s", "Eastward E x B drift"),
    Field("VI", "m/s", "Northward E x B drift"),
    UPWARD_DRIFT,
)
MAGNETIC_FIELD = (
    Field("BEAST", "T", "Eastward magnetic field"),
    Field("BNORTH", "T", "Northward magnetic field"),
    Field("BUP", "T", "Upward magnetic field"),
)
"""Only the dynamo writes these, and the next."""
POTENTIAL = Field("PHIM2D", "V", "Electric potential of the field line at 80 km", None)

_DAWN, _DUSK, _CENTRE = 0.44, -0.56, -0.168  # shares of the cross-cap potential
_HIGHEST_AT, _LOWEST_FROM, _LOWEST_UNTIL = 4.445, 15.39, 17.5  # hours
_SHIELDING = 11.3  # degrees beyond the reversal, where the potential begins to fall faster
_EDGE = math.radians(30.0)


class Potential(Protocol):
    """A model of the electric potential, which is constant along field lines."""

    def volts(self, state: State, lat: Array, local_time: Array) -> Array:
        """At points (n, col) of modified apex latitude (radians) and magnetic local time (h).

        The field comes from differences over 100 m, so the potential must be continuous.
        """
        ...


class Heelis:
    """The two cells of Heelis et al. (1982) for By = 0, alike in both hemispheres."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers

    def volts(self, state: State, lat: Array, local_time: Array) -> Array:
        across = float(state["CTPOTEN"][0])
        shares = np.zeros(lat.shape)
        inputs = (reversal_radius(across), lat, local_time)
        self._workers.run_on_columns(lat.shape[1], _heelis, *inputs, shares)
        return 1.0e3 * across * shares


@routine
def _on_reversal(hours: float) -> float:
    """Half cosines between the extremes."""
    since = (hours - _HIGHEST_AT) % 24.0
    fall, rest = _LOWEST_FROM - _HIGHEST_AT, _LOWEST_UNTIL - _HIGHEST_AT
    phase = since / fall if since < fall else min((24.0 - since) / (24.0 - rest), 1.0)
    return _DUSK + 0.5 * (_DAWN - _DUSK) * (1.0 + math.cos(math.pi * phase))


@kernel
def _heelis(
    start: int, stop: int, reversal: float, lat: Array, local_time: Array, shares: Array
) -> None:
    """The potential (n, col) over that across the cap. A column's points share its side of 30°."""
    at_reversal = math.sin(math.radians(reversal))
    at_shield = math.sin(math.radians(reversal + _SHIELDING))
    for n in range(len(lat)):
        for i in range(start, stop):
            if abs(lat[0, i]) < _EDGE:
                continue
            distance, hours = about_centre(lat[n, i], local_time[n, i])
            here = _on_reversal(hours)
            if distance < reversal:
                s, opposite = distance / reversal, _on_reversal(hours + 12.0)
                linear, square = 0.75 * (here - opposite), 1.5 * (here + opposite) - 3.0 * _CENTRE
                cubic = 2.0 * (_CENTRE - here) + linear
                shares[n, i] = _CENTRE + s * (linear + s * (square + s * cubic))
            else:
                sine = math.sin(math.radians(distance))
                shielding = 7.0 * min(1.0 - sine / at_shield, 0.0)
                shares[n, i] = here * math.exp(shielding - 2.6 * math.log(sine / at_reversal))


def electric_field(volts: Array, geometry: Geometry) -> Array:
    """(3, col) to the east, north and up in V/m, from the potential at the geometry's points.

    It is -grad(potential), whose vertical part leaves no field along B.
    """
    east, north = (volts[0] - volts[1:]) / NEIGHBOUR_DISTANCE
    along = east * geometry.field[0] + north * geometry.field[1]
    up = np.divide(-along, geometry.field[2], out=np.zeros_like(along), where=along != 0.0)
    return np.array([east, north, up])


def drift(electric: Array, magnetic: Array) -> Array:
    """E x B / B^2, (3, col) in m/s."""
    return np.cross(electric, magnetic, axis=0) / sum(magnetic * magnetic)
