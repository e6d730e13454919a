"""The sun's zenith angle from the point beneath it."""

import math

from atmos.numerics.arrays import Array
from atmos.numerics.jit import kernel
from atmos.numerics.vector_math import clip


@kernel
def zenith_angles(
    start: int, stop: int, lat: Array, lon: Array, sun_lat: float, sun_lon: float, degrees: Array
) -> None:
    """The distance from the point under the sun. Arrays are (col), and places are in radians."""
    for i in range(start, stop):
        steady, swing = math.sin(lat[i]) * math.sin(sun_lat), math.cos(lat[i]) * math.cos(sun_lat)
        cosine = clip(steady + swing * math.cos(lon[i] - sun_lon), -1.0, 1.0)
        degrees[i] = math.degrees(math.acos(cosine))
