"""Steps longer than the model's, for groups of schemes that must keep pace with one another."""

from atmos.core.clock import Clock
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.settings import Setting, Settings
from atmos.errors import InputError

_GROUP = "seq_timemgr_inparm"
PHYSICS, CHEMISTRY = "phys_dtime", "chem_dtime"
EVERY_STEP_ABOVE = 1.0
"""Pa. Above this, where there are ions, reactions take the model's step whatever CHEMISTRY is."""
CADENCE_SETTINGS = (
    Setting(
        PHYSICS,
        _GROUP,
        int,
        0,
        "Step of the surface, convection, clouds, turbulence and gravity waves: a multiple of "
        "dtime, or 0 for dtime",
        "s",
        0,
        7200,
    ),
    Setting(
        CHEMISTRY,
        _GROUP,
        int,
        0,
        "Step of photolysis, and of reactions below 1 Pa: a multiple of dtime, or 0 for dtime",
        "s",
        0,
        7200,
    ),
)


def step_of(settings: Settings, cadence: str, dtime: int) -> int:
    """In seconds, for the group that the setting `cadence` governs."""
    return settings.get(cadence, 0) or dtime


def has_begun(clock: Clock, seconds: int) -> bool:
    """Whether the model's last step was the first within one of so many `seconds`."""
    return (clock.step - 1) * clock.dtime % seconds == 0


def is_over(clock: Clock, seconds: int) -> bool:
    """Whether a step of so many `seconds` ends at the time on the clock."""
    return clock.elapsed_seconds % seconds == 0


def check_cadences(settings: Settings) -> None:
    dtime, problems = settings["dtime"], []
    for name in (PHYSICS, CHEMISTRY):
        seconds = settings[name]
        if seconds and (seconds % dtime or SECONDS_PER_DAY % seconds):
            fitting = (n for n in range(dtime, seconds, dtime) if SECONDS_PER_DAY % n == 0)
            problems.append(
                f"{settings.cite(name)} must be a multiple of {settings.cite('dtime')} that "
                f"divides a day. Use {max(fitting, default=dtime)}, or 0 for every step."
            )
    if problems:
        raise InputError(*problems)
