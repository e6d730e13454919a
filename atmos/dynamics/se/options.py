"""The core's settings, and the steps and viscosities that follow from them and the grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from atmos.core.component import Setup
from atmos.core.fields import Tracer
from atmos.core.settings import Setting
from atmos.dynamics.energy_fixer import ENERGY_FIXER
from atmos.dynamics.se.equations import STABLE_TURN
from atmos.dynamics.se.layout import SPONGE_FACTORS
from atmos.dynamics.se.tracers import MONOTONE, MONOTONE_IN_ONE_PASS, SIGN_PRESERVING, UNLIMITED
from atmos.errors import InputError
from atmos.grid.levels import floor_pressure
from atmos.inputs.levels import cite_levels

_GROUP = "dyn_se_inparm"
_MOST_STEPS = 100_000
_MOST_SUBCYCLES = 1000
ALL_AT_ONCE, GRADUALLY = 1, 2

_NE30_WIDTH = 6.37122e6 / 30
"""The radius over ne, in m, of the grid for which the usual viscosities hold."""
_SIGNAL_SPEED = 395.0
"""m/s on the Earth: that of the Lamb wave, with a margin for the wind."""
_MESOSPHERE, _THERMOSPHERE = 1.0, 1.0e-5  # Pa
_LAPLACIAN = 102.0
"""Its greatest eigenvalue, for scalars or winds, in units of (ne / radius)^2."""
_USUAL_DAMPING, _MOST_DAMPING = 1.9, 2.0
"""The most that a forward step of diffusion may take from a mode, as a share of it."""
_PRESSURE_DAMPING = 0.25
_USUAL_TRACER_DAMPING, _MOST_TRACER_DAMPING = 1.25, 1.65


def _count(name: str, default: int, text: str, minimum: int, maximum: int) -> Setting:
    return Setting(name, _GROUP, int, default, text, minimum=minimum, maximum=maximum)


def _viscosity(name: str, text: str, units: str = "m4/s") -> Setting:
    return Setting(name, _GROUP, float, -1.0, text, units, -1.0, 1.0e30)


SE_SETTINGS = (
    _count(
        "se_nsplit",
        0,
        "Groups of se_rsplit tracer steps per model step; 0 or -1 chooses a number that suits the "
        "grid",
        -1,
        _MOST_STEPS,
    ),
    _count("se_rsplit", 1, "Tracer steps in a group, each with its remapping; 0 means 1", 0, 100),
    _count("se_qsplit", 1, "Dynamics steps per tracer step", 1, 100),
    _count(
        "se_hypervis_subcycle",
        0,
        "Steps of viscosity per dynamics step; 0 chooses the fewest that are stable",
        0,
        _MOST_SUBCYCLES,
    ),
    _viscosity("se_nu", "Hyperviscosity of vorticity and T; -1 is 1e15 (30 / ne)^3 on the Earth"),
    _viscosity("se_nu_div", "Hyperviscosity of divergence; -1 is 2.5 times se_nu"),
    _viscosity(
        "se_nu_p",
        "Hyperviscosity of surface pressure; -1 takes a quarter from the shortest wave in a model "
        "step, but is at most se_nu",
    ),
    _viscosity("se_nu_q", "Hyperviscosity of tracers; -1 is se_nu, or less if their step needs it"),
    _viscosity(
        "se_nu_top",
        "Viscosity of the third layer, doubled in each above; -1 is 2.5e5, or less beyond ne120",
        "m2/s",
    ),
    Setting(
        "se_hypervis_on_plevs",
        _GROUP,
        bool,
        True,
        "Keep the viscosity from mixing the mean lapse rate where layers follow the terrain",
    ),
    Setting(
        "se_limiter_option",
        _GROUP,
        int,
        MONOTONE,
        "Limiter of tracers: 0 none, 4 keeps them above their minima, 8 and 9 make no new extremes",
        choices=(UNLIMITED, SIGN_PRESERVING, MONOTONE, MONOTONE_IN_ONE_PASS),
    ),
    Setting(
        "se_ftype",
        _GROUP,
        int,
        ALL_AT_ONCE,
        "How the changes of physics enter: 1 at once; 2 spreads those of U, V and T over the "
        "tracer steps",
        choices=(ALL_AT_ONCE, GRADUALLY),
    ),
    ENERGY_FIXER,
)


@dataclass(frozen=True)
class Options:
    """The values in force of the settings with these names, after `se_`."""

    nsplit: int
    rsplit: int
    qsplit: int
    hypervis_subcycle: int
    nu: float
    nu_div: float
    nu_p: float
    nu_q: float
    nu_top: float

    @property
    def tracer_steps(self) -> int:
        return self.nsplit * self.rsplit

    @property
    def dynamics_steps(self) -> int:
        return self.tracer_steps * self.qsplit


def _width(setup: Setup) -> float:
    """The radius over ne, in m."""
    return 6.0 * setup.planet.radius / setup.grid.pole_to_pole


def greatest_wavenumber(setup: Setup) -> float:
    """1/m, of the projected gradient: a fit to its greatest eigenvalue."""
    ne = setup.grid.pole_to_pole / 6.0
    return max(6.05, 7.2 - 12.5 / ne) / _width(setup)


def _stable_steps(setup: Setup, margin: float = 1.0) -> int:
    """The steps that gravity waves need. They suit tracers too, in winds up to 140 m/s."""
    speed = margin * _SIGNAL_SPEED * math.sqrt(setup.planet.gas_constant / 287.04)
    frequency = math.hypot(speed * greatest_wavenumber(setup), 2.0 * setup.planet.rotation_rate)
    return math.ceil(setup.dtime * frequency / STABLE_TURN)


def _fastest_damping(setup: Setup, nu: float, nu_div: float, nu_top: float) -> float:
    """1/s. A bound: the divergent part of the Laplacian has smaller eigenvalues than the whole."""
    whole, divergent = _LAPLACIAN / _width(setup) ** 2, 1.7 * greatest_wavenumber(setup) ** 2
    return whole * (nu * whole + max(nu_div - nu, 0.0) * divergent + SPONGE_FACTORS[0] * nu_top)


def pressure_subcycles(setup: Setup, nu_p: float) -> int:
    """In a model step. None takes more from a mode than there is."""
    return math.ceil(setup.dtime * _fastest_damping(setup, nu_p, 0.0, 0.0))


def choose_options(setup: Setup) -> Options:
    """The user's values, with automatic ones for the rest; InputError if they cannot run."""
    settings, fineness = setup.settings, _width(setup) / _NE30_WIDTH
    _check_levels(setup)

    def given_or(name: str, automatic: float) -> float:
        return settings[name] if settings[name] >= 0.0 else float(f"{automatic:.3g}")

    rsplit, qsplit = max(settings["se_rsplit"], 1), settings["se_qsplit"]
    needed = _stable_steps(setup, 2.0 if setup.levels.reference_midpoints[0] < _MESOSPHERE else 1.0)
    nsplit = settings["se_nsplit"] if settings["se_nsplit"] > 0 else math.ceil(needed / rsplit)
    tracer_step = setup.dtime / (nsplit * rsplit)
    nu = given_or("se_nu", 1.0e15 * fineness**3)
    nu_div, nu_top = (
        given_or("se_nu_div", 2.5 * nu),
        given_or("se_nu_top", min(2.5e5, 1e6 * fineness)),
    )
    unit = 1.0 / (tracer_step * _fastest_damping(setup, 1.0, 0.0, 0.0))
    nu_q = given_or("se_nu_q", min(nu, _USUAL_TRACER_DAMPING * unit))
    if nu_q > _MOST_TRACER_DAMPING * unit:
        raise InputError(
            f"{settings.cite('se_nu_q')} is unstable with tracer steps of {tracer_step:.4g} s. Use "
            f"at most {0.99 * _MOST_TRACER_DAMPING * unit:.2e}, or raise se_nsplit."
        )
    nu_p = given_or("se_nu_p", min(nu, _PRESSURE_DAMPING * unit / (nsplit * rsplit)))
    if pressure_subcycles(setup, nu_p) > _MOST_SUBCYCLES:
        raise InputError(
            f"{settings.cite('se_nu_p')} would need over {_MOST_SUBCYCLES} steps in each model "
            "step. Lower it."
        )
    damping = _fastest_damping(setup, nu, nu_div, nu_top) * tracer_step / qsplit
    if damping > _MOST_SUBCYCLES * _USUAL_DAMPING:
        names = [name for name in ("se_nu", "se_nu_div", "se_nu_top") if settings.is_set(name)]
        raise InputError(
            f"{' and '.join(map(settings.cite, names or ['se_nsplit']))}: the viscosity would need "
            f"over {_MOST_SUBCYCLES} steps in each dynamics step. Lower it, or raise se_nsplit."
        )
    subcycles = settings["se_hypervis_subcycle"] or math.ceil(damping / _USUAL_DAMPING)
    return Options(nsplit, rsplit, qsplit, subcycles, nu, nu_div, nu_p, nu_q, nu_top)


def _check_levels(setup: Setup) -> None:
    core, levels = setup.settings.cite("dycore"), cite_levels(setup.settings)
    if floor_pressure(setup.levels):
        raise InputError(
            f"{core} needs levels that end at the ground, but those of {levels} end at a floor. "
            "Use a latitude-longitude grid such as f19, with dycore = 'fv'."
        )
    if setup.levels.reference_midpoints[0] < _THERMOSPHERE:
        raise InputError(
            f"{core} takes levels up to {_THERMOSPHERE:g} Pa, but those of {levels} go higher. Use "
            "lower ones, or a latitude-longitude grid such as f19, with dycore = 'fv'."
        )


def check_composition(setup: Setup, tracers: Sequence[Tracer]) -> None:
    if gases := [tracer.name for tracer in tracers if tracer.major_gas]:
        raise InputError(
            f"{setup.settings.cite('dycore')} needs air of fixed composition, but this case varies "
            f"it through {', '.join(gases)}. Use a latitude-longitude grid such as f19, with "
            "dycore = 'fv'."
        )


def doubts(setup: Setup, options: Options) -> tuple[str, ...]:
    """Warnings of what will run, but may well be unstable."""
    settings, needed, found = setup.settings, _stable_steps(setup), []
    if options.tracer_steps < needed:
        what = "gravity waves" if options.dynamics_steps < needed else "tracers in strong winds"
        found.append(
            f"{settings.cite('se_nsplit')} gives steps that may be too long for {what} on this "
            f"grid. Use at least {math.ceil(needed / options.rsplit)}, or 0 to have it chosen."
        )
    rate = _fastest_damping(setup, options.nu, options.nu_div, options.nu_top)
    subcycles = math.ceil(rate * setup.dtime / (options.dynamics_steps * _MOST_DAMPING))
    if options.hypervis_subcycle < subcycles:
        found.append(
            f"{settings.cite('se_hypervis_subcycle')} may be too few to keep the viscosity stable. "
            f"Use at least {subcycles}, or 0 to have it chosen."
        )
    return tuple(found)
