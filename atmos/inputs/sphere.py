"""Distances on the unit sphere."""

import math

import numpy as np

from atmos.numerics.arrays import Array


def cosine_of_distance(lat: Array, lon: Array, centre_lat: float, centre_lon: float) -> Array:
    """The cosine of the angle from a centre; all in radians. At a pole, longitude has no effect."""
    parallel = np.where(np.abs(lat) < 0.5 * math.pi, np.cos(lat), 0.0)
    along_axis = math.sin(centre_lat) * np.sin(lat)
    return np.clip(along_axis + math.cos(centre_lat) * parallel * np.cos(lon - centre_lon), -1, 1)
