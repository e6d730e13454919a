"""The semi-Lagrangian core's settings, and the choices that follow from them."""

import math

from atmos.core.component import Setup
from atmos.core.settings import Setting
from atmos.dynamics.energy_fixer import ENERGY_FIXER
from atmos.dynamics.spectral.options import EARTH_RADIUS, gaussian_grid

_GROUP = "dyn_sld_inparm"
_HOUR = 3600
HIGHEST_LEVEL = 5.0e-3
"""Pa. Higher up the air is warmer than the reference temperature, which is unstable."""

SLD_SETTINGS = (
    Setting(
        "sld_nsplit",
        _GROUP,
        int,
        0,
        "Semi-Lagrangian steps per model step; 0 takes one, unless it is too long for the "
        "truncation or the planet",
        minimum=0,
        maximum=100_000,
    ),
    Setting(
        "sld_off_centring",
        _GROUP,
        float,
        0.2,
        "Extra weight of the new time level, which damps gravity waves; 0 centres the step",
        "",
        0.0,
        1.0,
    ),
    Setting(
        "sld_dif4_coef",
        _GROUP,
        float,
        0.0,
        "Coefficient of del-4 diffusion below the top layers",
        "m4/s",
        0.0,
    ),
    Setting(
        "sld_hdif_kmnhdn",
        _GROUP,
        int,
        4,
        "The highest layer with del-4 diffusion; those above have del-2 diffusion",
        minimum=1,
    ),
    Setting(
        "sld_dif2_coef",
        _GROUP,
        float,
        2.5e5,
        "Coefficient of del-2 diffusion, doubled in the second layer and again in the first; "
        "unless set, it scales with the planet's radius",
        "m2/s",
        0.0,
        1.0e12,
    ),
    Setting(
        "sld_kmxhdc",
        _GROUP,
        int,
        0,
        "Top layers in which waves that the wind carries over a radian in a step are damped",
        minimum=0,
    ),
    Setting(
        "sld_divdampn",
        _GROUP,
        float,
        0.0,
        "Time over which the divergence damping of a new run fades",
        "days",
        0.0,
        1.0e4,
    ),
    ENERGY_FIXER,
)


def usual_step(truncation: int) -> int:
    """An hour up to T63, and beyond it a part of an hour that keeps the Courant number."""
    parts = math.ceil(truncation / 63)
    return max(seconds for seconds in range(1, _HOUR // parts + 1) if _HOUR % seconds == 0)


def stable_substeps(setup: Setup) -> int:
    """No step is longer than two hours or two usual ones, scaled for the planet."""
    planet = setup.planet
    longest = 2.0 * usual_step(gaussian_grid(setup).truncation) * planet.radius / EARTH_RADIUS
    rate = max(1.0 / longest, 1.8 * abs(planet.rotation_rate))
    return max(1, math.ceil(setup.dtime * rate - 1e-9))


def chosen_settings(setup: Setup) -> dict[str, float]:
    """The values in force of those whose defaults depend on the case."""
    settings = setup.settings
    scale = 1.0 if settings.is_set("sld_dif2_coef") else setup.planet.radius / EARTH_RADIUS
    return {
        "sld_nsplit": settings["sld_nsplit"] or stable_substeps(setup),
        "sld_dif2_coef": settings["sld_dif2_coef"] * scale,
    }
