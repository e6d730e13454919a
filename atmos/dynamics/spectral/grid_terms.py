"""Terms that both spectral cores' kernels form on the grid, for eight columns from `i`."""

from atmos.dynamics.spectral.grid_fields import DRAG_U, DRAG_V, PS, ROUGHNESS, U, V, lanes_at
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline
from atmos.numerics.lanes import Lanes, load

_VAPOUR_HEAT_CAPACITY = 1810.0
"""J/kg/K, at constant pressure."""


@inline
def moist_heat_capacity(of_dry_air: float, humidity: Lanes) -> Lanes:
    """In J/kg/K (CAM5 description, equation 3.320)."""
    return of_dry_air + (_VAPOUR_HEAT_CAPACITY - of_dry_air) * humidity


@inline
def drag_power(fields: Array, k: int, i: int) -> Lanes:
    """The work of diffusion on the wind, in W/kg. Its negative is the frictional heat (3.319)."""
    eastward = lanes_at(fields, U, k, i) * lanes_at(fields, DRAG_U, k, i)
    return eastward + lanes_at(fields, V, k, i) * lanes_at(fields, DRAG_V, k, i)


@inline
def diffusion_tilt(coefficient: float, surface: Array, i: int) -> Lanes:
    """In Pa/s. Times B dT/dp, it corrects T's diffusion to pressure surfaces (3.321)."""
    return coefficient * load(line(surface, (PS, 0)), i) * load(line(surface, (ROUGHNESS, 0)), i)
