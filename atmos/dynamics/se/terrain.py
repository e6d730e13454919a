"""The part of the temperature along a layer that only shows the height of the ground.

Viscosity would flatten it, and so warm peaks and cool their flanks. The Eulerian core's correction
(CAM5 description, section 3.3.6) takes each column's own lapse rate. That acts as a forward step of
vertical advection, which strong viscosity could make unstable, so this takes the globe's mean.
"""

import numpy as np

from atmos.core.state import State
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.numerics.arrays import Array
from atmos.parallel.ranks import Ranks

_QUANTUM = 2.0**-44  # K; whole numbers of it add up to the same in any order


def cooling_with_height(state: State, ranks: Ranks) -> Array:
    """(lev). How much colder each layer is per m2/s2 of surface geopotential, in K s2/m2."""
    levels, weights = state.levels, state.grid.column_weights / _QUANTUM
    own = np.array([(layer * weights).astype(np.int64).sum() for layer in state["T"]])
    profile = _QUANTUM * np.sum(ranks.from_all(own), axis=0)
    surface_density = REFERENCE_PRESSURE / (state.planet.gas_constant * profile[-1])
    return np.gradient(profile, levels.reference_midpoints) * levels.hybm * surface_density
