"""The dynamo's grid. Each of its points is a whole field line, with a foot in each hemisphere."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmos.ionosphere.magnetic.atlas import TOP_HEIGHT
from atmos.ionosphere.magnetic.base_vectors import BASE_HEIGHT
from atmos.numerics.arrays import Array, IntArray

_LONGITUDES = 80
# Degrees, and the spacing there. Lines from 2.5 to 4.5 degrees peak in the electrojet.
_ROW_SPACING = (
    (0.0, 2.5, 4.5, 10.0, 20.0, 35.0, 55.0, 65.0),
    (1.0, 0.25, 0.25, 0.7, 1.6, 3.0, 3.0, 1.4),
)
_SLAB_DEPTHS = ((BASE_HEIGHT, 125.0e3, TOP_HEIGHT), (2.5e3, 2.5e3, 90.0e3))  # m
_SAMPLES = 2001


@dataclass(frozen=True, eq=False)
class MagneticGrid:
    """Nodes at `nlon` apex longitudes from 0, and at modified apex latitudes from 0 to the pole.

    The potential is (row, lon) on the nodes, and is given from the row `cap` on. Conductances are
    (row - 1, lon), at the centres of the cells to the east and poleward. Along the lines the air
    is cut into slabs, whose edges are `heights` in m. Angles are in radians.
    """

    lat: Array
    nlon: int
    cap: int
    heights: Array

    @property
    def lon_step(self) -> float:
        return 2.0 * math.pi / self.nlon

    @cached_property
    def lon(self) -> Array:
        return self.lon_step * np.arange(self.nlon, dtype=np.float64)

    @cached_property
    def cell_lat(self) -> Array:
        return 0.5 * (self.lat[:-1] + self.lat[1:])

    @cached_property
    def cell_lon(self) -> Array:
        return self.lon + 0.5 * self.lon_step


def magnetic_grid(cap_latitude: float, refinement: float = 1.0) -> MagneticGrid:
    """With a row at `cap_latitude` (degrees), and `refinement` times the usual points each way."""
    solved = _spread(0.0, cap_latitude, _ROW_SPACING, refinement)
    given = _spread(cap_latitude, 90.0, _ROW_SPACING, refinement)
    heights = _spread(BASE_HEIGHT, TOP_HEIGHT, _SLAB_DEPTHS, refinement)
    lat = np.radians(np.concatenate([solved, given[1:]]))
    return MagneticGrid(lat, round(_LONGITUDES * refinement), len(solved) - 1, heights)


def _spread(
    first: float, last: float, spacing: tuple[tuple[float, ...], ...], refinement: float
) -> Array:
    """Points from `first` to `last`, about as far apart as the table says."""
    samples = np.linspace(first, last, _SAMPLES)
    gaps = np.interp(0.5 * (samples[:-1] + samples[1:]), spacing[0], spacing[1])
    passed = np.append(0.0, np.cumsum(np.diff(samples) / gaps))
    count = max(round(refinement * passed[-1]), 2)
    return np.interp(np.linspace(0.0, passed[-1], count + 1), passed, samples)


def bracket(axis: Array, values: Array) -> tuple[IntArray, Array]:
    """The point of a rising axis before each value, and the next one's weight, within 0 and 1."""
    before = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
    return before, np.clip((values - axis[before]) / (axis[before + 1] - axis[before]), 0.0, 1.0)


def bracket_around(axis: Array, values: Array) -> tuple[IntArray, IntArray, Array]:
    """The same for even steps around a circle: the points before and after, and the weight."""
    position = (values - axis[0]) * (len(axis) / (2.0 * math.pi))
    before = np.floor(position).astype(np.int64)
    return before % len(axis), (before + 1) % len(axis), position - before
