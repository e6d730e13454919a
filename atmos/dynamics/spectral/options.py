"""The Eulerian core's settings, and the choices that follow from them."""

import math
from collections.abc import Sequence

import numpy as np

from atmos.core.component import Setup
from atmos.core.fields import Tracer
from atmos.core.settings import Setting
from atmos.dynamics.energy_fixer import ENERGY_FIXER
from atmos.errors import InputError
from atmos.grid.gaussian import GaussianGrid
from atmos.grid.levels import floor_pressure
from atmos.inputs.levels import cite_levels

_GROUP = "dyn_eul_inparm"
EARTH_RADIUS = 6.37122e6
_CAMS_DEL4 = {31: 2.0e16, 42: 1.0e16, 85: 7.14e14}
_MESOSPHERE = 1.0
_LOWER_THERMOSPHERE = 1.0e-2
_THERMOSPHERE = 1.0e-5
"""Pa: air above the first has faster winds, above the second it is hot, and then too hot."""
_MIXING_SCHEMES = ("turbulence", "thatcher_jablonowski", "molecular_diffusion")
"""They can remove most of an anomaly in one step."""
_STEPS_IN_A_TRACER_STEP = 6

EUL_SETTINGS = (
    Setting(
        "eul_nsplit",
        _GROUP,
        int,
        0,
        "Leapfrog steps per model step; 0 chooses a number that suits the truncation and the "
        "physics",
        minimum=0,
        maximum=100_000,
    ),
    Setting("eul_tfilt_eps", _GROUP, float, 0.06, "Coefficient of the time filter", "", 0.0, 0.5),
    Setting(
        "eul_hdif_order",
        _GROUP,
        int,
        4,
        "Order of the horizontal diffusion below the top layers",
        choices=(2, 4, 6, 8, 10, 12, 14, 16),
    ),
    Setting(
        "eul_hdif_coef",
        _GROUP,
        float,
        1.0e16,
        "Its coefficient, in metres to that order per second; unless set, it suits the truncation",
        minimum=0.0,
    ),
    Setting(
        "eul_hdif_kmnhdn",
        _GROUP,
        int,
        4,
        "The highest layer with that diffusion; those above have del-2 diffusion",
        minimum=1,
    ),
    Setting(
        "eul_dif2_coef",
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
        "eul_kmxhdc",
        _GROUP,
        int,
        5,
        "Top layers in which waves too short for the wind and the step are damped",
        minimum=0,
    ),
    Setting(
        "eul_divdampn",
        _GROUP,
        float,
        0.0,
        "Time over which the divergence damping of a new run fades",
        "days",
        0.0,
        1.0e4,
    ),
    Setting(
        "eul_reduced_digits",
        _GROUP,
        int,
        0,
        "Near the poles, leave out zonal waves whose harmonics are below 10 to minus this; 0 "
        "keeps all",
        minimum=0,
        maximum=16,
    ),
    ENERGY_FIXER,
)


def gaussian_grid(setup: Setup) -> GaussianGrid:
    assert isinstance(setup.grid, GaussianGrid)  # the driver has matched the core and the grid
    return setup.grid


def _longest_steps(setup: Setup) -> float:
    """`dtime` over CAM's 1800, 1200 and 600 s at T31, T42 and T85, scaled for planet and top."""
    truncation, planet = gaussian_grid(setup).truncation, setup.planet
    advection = (55_800 if truncation <= 31 else 51_000) / truncation * planet.radius / EARTH_RADIUS
    if setup.levels.reference_midpoints[0] < _MESOSPHERE:
        advection /= 2
    # Inertial oscillations, of frequency up to twice the rotation's, are explicit too.
    rate = max(1.0 / advection, 4.0 * abs(planet.rotation_rate))
    return setup.dtime * rate - 1e-9


def stable_substeps(setup: Setup) -> int:
    """The fewest leapfrog steps in a model step.

    Physics damps the newest level, and so feeds the computational mode. If it removes a whole
    anomaly at once, a single step is unstable for waves that turn by 0.22 radians in it, as
    inertial ones do at a pole in 1500 s. With two steps, they may turn by 0.64 in each.
    """
    settings, steps = setup.settings, _longest_steps(setup)
    mixes = any(name.lower() in _MIXING_SCHEMES for name in settings["components"])
    damps_fast = mixes or settings.get("nudge_model")
    return max(2 if damps_fast and steps > 0.25 else 1, math.ceil(steps))


def tracer_steps(setup: Setup) -> int:
    """The fewest in a model step whose trajectories still follow the flow."""
    return max(1, math.ceil(_longest_steps(setup) / _STEPS_IN_A_TRACER_STEP))


def reference_temperature(setup: Setup) -> float:
    """In K. A step is unstable where gravity waves are over 1.4 times as fast as in such air.

    In the lower thermosphere the steep rise of temperature speeds them, as well as the heat.
    """
    return 800.0 if setup.levels.reference_midpoints[0] < _LOWER_THERMOSPHERE else 300.0


def suitable_coefficient(setup: Setup, order: int) -> float:
    """It damps the shortest wave as fast as CAM's del-4 diffusion does, whatever the order."""
    truncation, radius = gaussian_grid(setup).truncation, setup.planet.radius
    rates = [value * (n * (n + 1) / EARTH_RADIUS**2) ** 2 for n, value in _CAMS_DEL4.items()]
    rate = np.interp(truncation, list(_CAMS_DEL4), rates) * max(1.0, truncation / max(_CAMS_DEL4))
    shortest = (truncation * (truncation + 1) / radius**2) ** (order // 2)
    return float(f"{rate * EARTH_RADIUS / radius / shortest:.2e}")


def chosen_settings(setup: Setup) -> dict[str, float]:
    """The values in force of those whose defaults depend on the case."""
    settings = setup.settings
    suitable = {
        "eul_hdif_coef": suitable_coefficient(setup, settings["eul_hdif_order"]),
        "eul_dif2_coef": settings["eul_dif2_coef"] * (setup.planet.radius / EARTH_RADIUS),
    }
    return {"eul_nsplit": settings["eul_nsplit"] or stable_substeps(setup)} | {
        name: settings[name] if settings.is_set(name) else value for name, value in suitable.items()
    }


def check_levels(setup: Setup, highest: float = _THERMOSPHERE) -> None:
    """Refuse a floor, and levels above the `highest` pressure in Pa."""
    settings = setup.settings
    remedy = "Use the finite-volume core, with a grid such as f19, or other levels."
    if floor_pressure(setup.levels):
        raise InputError(
            f"{settings.cite('dycore')} needs levels that reach the ground, but those of "
            f"{cite_levels(settings)} end at a floor. {remedy}"
        )
    if (top := setup.levels.reference_midpoints[0]) < highest:
        raise InputError(
            f"{settings.cite('dycore')} is unstable in the heat of the thermosphere, and the "
            f"levels of {cite_levels(settings)} reach {top:.3g} Pa, above "
            f"{highest:g} Pa. {remedy}"
        )


def check_composition(setup: Setup, tracers: Sequence[Tracer]) -> None:
    if gases := [tracer.name for tracer in tracers if tracer.major_gas]:
        raise InputError(
            f"{setup.settings.cite('dycore')} takes the gas constant and heat capacity of dry air "
            f"to be fixed, but {', '.join(gases)} change them in this case. Use the finite-volume "
            "core, with a grid such as f19."
        )


def doubts(
    setup: Setup, coefficient: str, order: int, substeps: str, needed: int
) -> tuple[str, ...]:
    """Warnings of what will run, but may well be wrong, in either spectral core.

    `coefficient` names its setting for diffusion of that `order`, and `substeps` the one whose
    default is `needed`.
    """
    settings, found = setup.settings, []
    given, suitable = settings[coefficient], suitable_coefficient(setup, order)
    if settings.is_set(coefficient) and given and not 1e-3 < given / suitable < 1e3:
        found.append(
            f"{settings.cite(coefficient)} is far from the {suitable:.3g} that suits diffusion of "
            f"order {order} at {setup.grid.name}. Correct or remove it."
        )
    if 0 < settings[substeps] < needed:
        found.append(
            f"{settings.cite(substeps)} gives steps that are too long for strong winds at "
            f"{setup.grid.name}. The default for {settings.cite('dtime')} is {needed}."
        )
    return tuple(found)
