"""Modified apex coordinates and their base vectors: section 3 of Richmond (1995).

Vectors are (3, point), to the geographic east, north and up.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmos.numerics.arrays import Array

BASE_HEIGHT = 80.0e3
"""m: the reference height of modified apex latitude, and the foot of the conducting layer."""


def dot(first: Array, second: Array) -> Array:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def cross(first: Array, second: Array) -> Array:
    (a, b, c), (x, y, z) = first, second
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])


@dataclass(frozen=True)
class BaseVectors:
    """The geometry of the field at some points. All of it follows from the first three arrays.

    `pointer` is the unit vector whose latitude and longitude are the quasi-dipole coordinates,
    and `slopes` (3, 3, point) holds the gradient of each of its components, in 1/m. Unlike the
    angles these are smooth at the poles. `field` is B in T. `radius` (point) and `base_radius` are
    the Earth's mean radius plus the points' heights and plus `BASE_HEIGHT`, in m.
    """

    pointer: Array
    slopes: Array
    field: Array
    radius: Array
    base_radius: float

    @cached_property
    def labels(self) -> Array:
        """(2, point): cos(lat) cos(lon) and cos(lat) sin(lon), which are constant along a line."""
        return self.pointer[:2] * np.sqrt(self.base_radius / self.radius)

    @cached_property
    def label_slopes(self) -> Array:
        """(2, 3, point): the gradients of `labels`, times `base_radius`."""
        slopes = self.slopes[:2] * np.sqrt(self.base_radius / self.radius)
        slopes[:, 2] -= 0.5 * self.labels / self.radius
        return self.base_radius * slopes

    @cached_property
    def cos_lat(self) -> Array:
        """It exceeds 1 on lines that stay below `BASE_HEIGHT`."""
        return np.sqrt(self.labels[0] ** 2 + self.labels[1] ** 2)

    @property
    def lat(self) -> Array:
        return np.copysign(np.arccos(np.minimum(self.cos_lat, 1.0)), self.pointer[2])

    @cached_property
    def lon(self) -> Array:
        return np.arctan2(self.pointer[1], self.pointer[0])

    @cached_property
    def d1(self) -> Array:
        """R cos(lat) grad(lon): toward the magnetic east."""
        return np.cos(self.lon) * self.label_slopes[1] - np.sin(self.lon) * self.label_slopes[0]

    @cached_property
    def d2(self) -> Array:
        """-R sin(dip) grad(lat): down and toward the equator."""
        outward = np.cos(self.lon) * self.label_slopes[0] + np.sin(self.lon) * self.label_slopes[1]
        return outward / np.sqrt(1.0 - 0.75 * self.cos_lat**2)

    @property
    def d3(self) -> Array:
        return self.e3 / self.crowding**2

    @property
    def e1(self) -> Array:
        return cross(self.d2, self.d3)

    @property
    def e2(self) -> Array:
        return cross(self.d3, self.d1)

    @cached_property
    def e3(self) -> Array:
        return cross(self.d1, self.d2)

    @cached_property
    def crowding(self) -> Array:
        """D, which grows along a line as B does."""
        return np.sqrt(dot(self.e3, self.e3))

    @property
    def be3(self) -> Array:
        """B / D in T, which is constant along a line."""
        return np.sqrt(dot(self.field, self.field)) / self.crowding

    @property
    def area_ratio(self) -> Array:
        """F: a level patch's area on the quasi-dipole sphere, over its true area."""
        return self.radius**2 * dot(self.pointer, cross(self.slopes[:, 0], self.slopes[:, 1]))
