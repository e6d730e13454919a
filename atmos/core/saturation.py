"""Saturation of water vapour by the Goff-Gratch (1946) formulas, blended as in CAM.

Call these from kernels. Temperatures are in K and pressures in Pa.
"""

import math

from atmos.numerics.jit import inline
from atmos.numerics.vector_math import clip, exp, log, smaller

FREEZING_POINT = 273.15
_TRIPLE_POINT = 273.16
_STEAM_POINT = 373.16
_BLENDING_RANGE = 20.0
# The span of CAM's table. Far above it the formula for water turns over and falls to zero.
_COLDEST, _WARMEST = 127.16, 375.16
_LN10 = math.log(10.0)


@inline
def vapour_pressure_over_water(temperature: float) -> float:
    ratio = _STEAM_POINT / temperature
    decades = (
        -7.90298 * (ratio - 1.0)
        - 1.3816e-7 * (exp(_LN10 * 11.344 * (1.0 - temperature / _STEAM_POINT)) - 1.0)
        + 8.1328e-3 * (exp(_LN10 * -3.49149 * (ratio - 1.0)) - 1.0)
    )
    return 101324.6 * exp(_LN10 * decades + 5.02808 * log(ratio))


@inline
def vapour_pressure_over_ice(temperature: float) -> float:
    ratio = _TRIPLE_POINT / temperature
    decades = -9.09718 * (ratio - 1.0) + 0.876793 * (1.0 - temperature / _TRIPLE_POINT)
    return 610.71 * exp(_LN10 * decades - 3.56654 * log(ratio))


@inline
def saturation_vapour_pressure(temperature: float) -> float:
    """Over water above freezing, over ice from 20 K below it, and a linear blend between."""
    held = clip(temperature, _COLDEST, _WARMEST)
    ice = clip((FREEZING_POINT - held) / _BLENDING_RANGE, 0.0, 1.0)
    return (1.0 - ice) * vapour_pressure_over_water(held) + ice * vapour_pressure_over_ice(held)


@inline
def saturation_specific_humidity(temperature: float, pressure: float, mass_ratio: float) -> float:
    """In kg/kg, and 1 where water would boil. `mass_ratio` is vapour's molar mass over air's."""
    vapour = smaller(pressure, saturation_vapour_pressure(temperature))
    return mass_ratio * vapour / (pressure - (1.0 - mass_ratio) * vapour)
