"""The core's settings, and the choices that follow from them."""

import itertools
import math
from dataclasses import dataclass

from atmos.core.component import Setup
from atmos.core.settings import Setting
from atmos.dynamics.energy_fixer import ENERGY_FIXER
from atmos.dynamics.fv.damping import sponge_strength
from atmos.dynamics.fv.polar_filter import critical_cosine
from atmos.errors import InputError
from atmos.grid.horizontal import Grid
from atmos.grid.levels import floor_pressure
from atmos.inputs.levels import cite_levels

_GROUP = "dyn_fv_inparm"
_MOST_STEPS = 100_000
_COUNTS = ("fv_nsplit", "fv_nspltrac", "fv_nspltvrm")
_EARTH_RADIUS = 6.37122e6
_LARGEST_TURN = 0.3
"""Radians of inertial oscillation in a substep."""
_MESOSPHERE = 1.0
_THERMOSPHERE = 1.0e-5
"""Pa: a model top above these has faster winds and waves to cope with."""


def _count(name: str, what: str) -> Setting:
    text = f"{what} per model step; 0 chooses a number that suits the grid"
    return Setting(name, _GROUP, int, 0, text, minimum=0, maximum=_MOST_STEPS)


def _order(name: str, direction: str) -> Setting:
    text = f"{direction} transport below the top layers: 1 donor cell, 2 van Leer, 4 PPM"
    return Setting(name, _GROUP, int, 4, text, choices=(1, 2, 4))


FV_SETTINGS = (
    _count("fv_nsplit", "Dynamics substeps"),
    _count("fv_nspltrac", "Tracer steps"),
    _count("fv_nspltvrm", "Vertical remappings"),
    Setting(
        "fv_adaptive",
        _GROUP,
        bool,
        False,
        "Take more substeps while winds or temperatures need them; on by default for a top above "
        "1e-5 Pa",
    ),
    _order("fv_iord", "Zonal"),
    _order("fv_jord", "Meridional"),
    Setting(
        "fv_div24del2flag",
        _GROUP,
        int,
        4,
        "Order of divergence damping below the sponge; 42 is 4 with viscosity in the sponge",
        choices=(2, 4, 42),
    ),
    Setting(
        "fv_del2coef", _GROUP, float, 3.0e5, "Viscosity for fv_div24del2flag = 42", "m2/s", 0, 1e8
    ),
    Setting(
        "fv_high_altitude",
        _GROUP,
        bool,
        False,
        "Use the log-pressure forms; on by default for variable composition or a top above 1 Pa",
    ),
    Setting(
        "fv_remap",
        _GROUP,
        str,
        "auto",
        "What remapping conserves; auto is energy, but geopotential with the log-pressure forms",
        choices=("auto", "energy", "geopotential"),
    ),
    ENERGY_FIXER,
)


@dataclass(frozen=True)
class Splitting:
    """How many of each there are in a model step; each number divides the one before it."""

    substeps: int
    tracer_steps: int
    remaps: int


def choose_splitting(setup: Setup) -> Splitting:
    """The user's numbers, with automatic ones in place of zeros."""
    settings = setup.settings
    given = [name for name in _COUNTS if settings[name]]
    for finer, coarser in itertools.pairwise(given):
        if settings[finer] % settings[coarser]:
            raise InputError(
                f"{settings.cite(finer)} must be a multiple of {settings.cite(coarser)}. "
                "Change one of them, or set it to 0 to have it chosen."
            )
    substeps, tracer_steps, remaps = (settings[name] for name in _COUNTS)
    if not substeps:
        unit = tracer_steps or remaps or 1
        substeps = unit * math.ceil(_stable_substeps(setup) / unit)
        if not (tracer_steps or remaps):
            substeps = _in_equal_groups(substeps).substeps
    if not tracer_steps:
        tracer_steps = _first_divisor(substeps, at_least=substeps / 4, multiple_of=remaps or 1)
    return Splitting(substeps, tracer_steps, remaps or tracer_steps)


def _in_equal_groups(substeps: int) -> Splitting:
    groups = math.ceil(substeps / 4)
    return Splitting(groups * math.ceil(substeps / groups), groups, groups)


def finer_splitting(setup: Setup, usual: Splitting, substeps: int) -> Splitting:
    """The `usual` one, or one with at least so many `substeps`. A user's ratios are kept."""
    if substeps <= usual.substeps:
        return usual
    if not any(setup.settings[name] for name in _COUNTS):
        return _in_equal_groups(substeps)
    factor = math.ceil(substeps / usual.substeps)
    return Splitting(factor * usual.substeps, factor * usual.tracer_steps, factor * usual.remaps)


def is_adaptive(setup: Setup) -> bool:
    if setup.settings.is_set("fv_adaptive"):
        return setup.settings["fv_adaptive"]
    return setup.levels.top_pressure < _THERMOSPHERE


def fixes_energy(setup: Setup) -> bool:
    """Air and energy pass through a floor, so there is no total to keep."""
    return setup.settings["energy_fixer"] and not floor_pressure(setup.levels)


def _obliqueness(grid: Grid) -> float:
    """How much sooner than on square cells gravity waves are unstable, where the filter begins."""
    height_over_width = grid.nlon / (2 * (grid.nlat - 1) * critical_cosine(grid))
    return math.sqrt((1 + height_over_width**2) / 2)


def wave_spacing(setup: Setup) -> float:
    """The side, in m, of the square cells that would limit gravity waves as this grid does."""
    return setup.planet.radius * math.pi / ((setup.grid.nlat - 1) * _obliqueness(setup.grid))


def _first_divisor(number: int, at_least: float, multiple_of: int) -> int:
    candidates = range(multiple_of, number + 1, multiple_of)
    return next(count for count in candidates if count >= at_least and number % count == 0)


def _stable_substeps(setup: Setup) -> int:
    """CAM's 450 s at f19, scaled for the cells, the planet and the model top."""
    grid, planet, top = setup.grid, setup.planet, setup.levels.top_pressure
    fineness = (grid.nlat - 1) / 95 * _obliqueness(grid)
    depth = 12.0 if top < _THERMOSPHERE else 2.0 if top < _MESOSPHERE else 1.0
    if floor_pressure(setup.levels) and is_adaptive(setup):
        depth = min(depth, 6.0)  # enough for quiet times
    speed = depth * math.sqrt(planet.gas_constant / 287.04) * _EARTH_RADIUS / planet.radius
    waves = (
        setup.dtime / 450 * fineness * speed / 1.015
    )  # the slack lets f09 and f05 halve the step
    return max(math.ceil(waves), _substeps_for_rotation(setup))


def _substeps_for_rotation(setup: Setup) -> int:
    """A substep amplifies inertial oscillations by (f dt)^4 / 8, which damping must outweigh."""
    return math.ceil(2 * abs(setup.planet.rotation_rate) * setup.dtime / _LARGEST_TURN)


def doubts(setup: Setup, splitting: Splitting) -> tuple[str, ...]:
    """Warnings of what will run, but may well be wrong."""
    found = []
    if splitting.substeps < (needed := _substeps_for_rotation(setup)):
        found.append(
            f"{setup.settings.cite('fv_nsplit')} is too few for this rotation rate and dtime: "
            f"spurious winds can grow slowly near the poles. Use at least {needed}."
        )
    if not (sponge_strength(setup.levels) > 1.0).any():
        found.append(
            f"The top layer reaches from {setup.levels.top_pressure:.3g} Pa to far below, so there "
            "is no sponge, and its winds depend on that number. Use levels whose first two "
            "interfaces are within a factor of 6 in pressure."
        )
    return tuple(found)


def uses_log_pressure(setup: Setup, variable_composition: bool) -> bool:
    """Whether the log-pressure forms apply; refuses settings that contradict the answer."""
    settings, has_floor = setup.settings, bool(floor_pressure(setup.levels))
    if not settings.is_set("fv_high_altitude"):
        chosen = variable_composition or has_floor or setup.levels.top_pressure < _MESOSPHERE
    else:
        chosen = settings["fv_high_altitude"]
    if has_floor and not chosen:
        raise InputError(
            f"{settings.cite('fv_high_altitude')} cannot be used with the floor of "
            f"{cite_levels(settings)}. Remove the setting."
        )
    if variable_composition and not chosen:
        raise InputError(
            f"{settings.cite('fv_high_altitude')} gives wrong pressure gradients where the air's "
            "composition varies, as it does in this case. Remove the setting."
        )
    if chosen and settings["fv_remap"] == "energy":
        raise InputError(
            f"{settings.cite('fv_remap')} cannot be used with the log-pressure forms "
            "(fv_high_altitude). Use 'geopotential'."
        )
    return chosen


def check_options(setup: Setup, splitting: Splitting) -> None:
    """Refuse what the core cannot run."""
    settings, grid = setup.settings, setup.grid
    problems = []
    if settings["fv_iord"] != settings["fv_jord"]:
        problems.append(
            f"{settings.cite('fv_iord')} and {settings.cite('fv_jord')} differ. Set both alike."
        )
    if settings["energy_fixer"] and settings.is_set("energy_fixer") and not fixes_energy(setup):
        problems.append(
            f"{settings.cite('energy_fixer')} would undo the flow of energy through the floor of "
            f"{cite_levels(settings)}. Remove the setting."
        )
    spacing = setup.planet.radius * math.pi / max(grid.nlat - 1, grid.nlon / 2)
    # The sponge multiplies the viscosity by up to 8.
    stable = spacing**2 * splitting.substeps / (64 * setup.dtime)
    if settings["fv_div24del2flag"] == 42 and settings["fv_del2coef"] > stable:
        problems.append(
            f"{settings.cite('fv_del2coef')} is unstable on this grid. "
            f"Use at most {math.floor(stable)}, or raise fv_nsplit."
        )
    if problems:
        raise InputError(*problems)
