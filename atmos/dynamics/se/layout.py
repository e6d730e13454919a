"""How the core stores its fields: one *record* for each column, with the levels side by side.

A field takes `depth` places in a record, which is the number of levels rounded up to whole `Lanes`.
Layers below the ground have no wind and no tendencies. A surface field fills one `Lanes`.

    air      u, v, T, kinetic energy plus geopotential; then surface pressure and geopotential
    flow     the eastward and northward mass flux and the change in thickness, over half a tracer
             step; the thickness at its start
    tracers  each tracer, per mass of moist air
"""

import math

import numpy as np

from atmos.grid.levels import REFERENCE_PRESSURE, Levels
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.numerics.lanes import LANES

U, V, T, ENERGY, SURFACE = range(5)
EAST, NORTH, CHANGE, THICKNESS = range(4)
(
    FIXED_THICKNESS,
    SIGMA_THICKNESS,
    FIXED_MIDDLE,
    SIGMA_MIDDLE,
    SIGMA_BELOW,
    IS_LAYER,
    HAS_LAYER_BELOW,
    SPONGE,
    TERRAIN,
) = range(9)
"""The rows of `level_table`."""

SPONGE_FACTORS = (4.0, 2.0, 1.0)


def depth_of(nlev: int) -> int:
    return LANES * math.ceil(nlev / LANES)


def record_width(places: int) -> int:
    """An odd number of cache lines, so that neighbouring records use different cache sets."""
    return LANES * (math.ceil(places / LANES) | 1)


def records(count: int, places: int) -> Array:
    return aligned_zeros((count, record_width(places)))


def level_table(levels: Levels, sponge: float) -> Array:
    """(row, depth). Pressures are a fixed part in Pa, plus sigma times the surface pressure.

    SPONGE is the viscosity in m2/s. TERRAIN is left for `terrain.cooling_with_height`.
    """
    nlev = levels.nlev
    table = aligned_zeros((TERRAIN + 1, depth_of(nlev)))
    table[[FIXED_THICKNESS, FIXED_MIDDLE], nlev:] = 1.0
    layers = table[:, :nlev]
    layers[FIXED_THICKNESS] = np.diff(levels.hyai * REFERENCE_PRESSURE)
    layers[SIGMA_THICKNESS] = np.diff(levels.hybi)
    layers[FIXED_MIDDLE] = levels.hyam * REFERENCE_PRESSURE
    layers[SIGMA_MIDDLE] = levels.hybm
    layers[SIGMA_BELOW] = levels.hybi[1:]
    layers[IS_LAYER] = layers[HAS_LAYER_BELOW, :-1] = 1.0
    layers[SPONGE, : len(SPONGE_FACTORS)] = sponge * np.array(SPONGE_FACTORS)
    return table
