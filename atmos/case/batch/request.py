"""What a job asks of a scheduler, checked so that it can be written into a script unquoted."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass

from atmos.case.resolve import near_matches
from atmos.case.text import excerpt
from atmos.core.settings import Settings, namelist_text
from atmos.errors import InputError

PLACEHOLDER = re.compile(r"\{\{\s*(\w*)\s*\}\}")
PLAIN_NAME = re.compile(r"\w[\w.+@,-]{0,127}", re.ASCII)
"""Text that means only itself to a shell, quoted or not, and to a scheduler's directives."""

_WALL_TIME = re.compile(r"(?:([0-9]{1,3})-)?([0-9]{1,4}):([0-5][0-9]):([0-5][0-9])")
_LONGEST_JOB_NAME = 64


@dataclass(frozen=True)
class JobRequest:
    """`nodes` is 0 where the scheduler may choose. `flags` are for the submitting command."""

    name: str
    project: str
    queue: str
    seconds: int
    ntasks: int
    nthreads: int
    nodes: int
    flags: tuple[str, ...] = ()

    @property
    def wall_time(self) -> str:
        return f"{self.seconds // 3600:02d}:{self.seconds // 60 % 60:02d}:{self.seconds % 60:02d}"

    @property
    def tasks_per_node(self) -> int:
        return -(-self.ntasks // max(self.nodes, 1))

    def placeholders(self) -> dict[str, str]:
        """What templates and launch commands can name. Each is blank or a plain word."""
        values = {
            "job_name": self.name,
            "project": self.project,
            "job_queue": self.queue,
            "job_wallclock_time": self.wall_time,
            "ntasks": self.ntasks,
            "nthrds": self.nthreads,
            "num_nodes": max(self.nodes, 1),
            "tasks_per_node": self.tasks_per_node,
            "cores_per_node": self.tasks_per_node * self.nthreads,
        }
        return {name: str(value) for name, value in values.items()}


def job_request(settings: Settings, case_name: str) -> JobRequest:
    """InputError with every problem."""
    problems = [
        f"{cite(settings, name)} cannot go into a job script. Use at most 128 letters, digits and "
        "_.+@,- and start with a letter or digit."
        for name in ("project", "job_queue", "job_name")
        if settings[name] and not PLAIN_NAME.fullmatch(settings[name])
    ]
    seconds = _seconds(settings["job_wallclock_time"])
    if not seconds:
        problems.append(
            f"{cite(settings, 'job_wallclock_time')} is not a length of time. Give hours, minutes "
            "and seconds, such as 00:30:00, or 2-12:00:00 with days."
        )
    ntasks, nodes, most = (settings[n] for n in ("ntasks", "num_nodes", "max_mpitasks_per_node"))
    fewest = -(-ntasks // most) if most else 0
    if nodes > ntasks:
        problems.append(
            f"{cite(settings, 'num_nodes')} is more than {cite(settings, 'ntasks')}, so a node "
            "would be idle. Use fewer nodes or more ranks."
        )
    elif 0 < nodes < fewest:
        problems.append(
            f"{cite(settings, 'ntasks')} needs {fewest} nodes with "
            f"{cite(settings, 'max_mpitasks_per_node')}, not {cite(settings, 'num_nodes')}."
        )
    flags: list[str] = []
    try:
        flags = command_words(settings, "batch_command_flags")
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    return JobRequest(
        settings["job_name"] or _name_for(case_name),
        settings["project"],
        settings["job_queue"],
        seconds,
        ntasks,
        settings["nthrds"],
        nodes or fewest,
        tuple(flags),
    )


def command_words(
    settings: Settings, name: str, values: Mapping[str, str] | None = None
) -> list[str]:
    """Split a setting as a shell would, but expand nothing other than the placeholders `values`."""
    text = settings[name]
    if values is not None:
        text = filled(text, values, cite(settings, name))
    try:
        return shlex.split(text)
    except ValueError as error:
        raise InputError(
            f"{cite(settings, name)} cannot be split into words: {str(error).lower()}."
        ) from None


def filled(text: str, values: Mapping[str, str], place: str) -> str:
    """Replace each `{{ name }}`. Messages start with `place`."""

    def value(found: re.Match[str]) -> str:
        name = found[1].lower()
        if name not in values:
            hint = near_matches(name, values) or f"There are {', '.join(values)}."
            raise InputError(f"{place}: {excerpt(found[0])} is not a placeholder. {hint}")
        if not values[name]:
            raise InputError(f"{place}: {found[0]} has no value. Set {name}.")
        return values[name]

    return PLACEHOLDER.sub(value, text)


def cite(settings: Settings, name: str) -> str:
    """As `Settings.cite`, for text from the command line, which may be long or unprintable."""
    return f"{name} = {excerpt(namelist_text(settings[name]), 200)} ({settings.origin(name)})"


def _seconds(text: str) -> int:
    """0 if it is no time. A shorter form is none, because 1:30 is hours to some and not others."""
    found = _WALL_TIME.fullmatch(text)
    if not found:
        return 0
    days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _name_for(case_name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_.-]+", "_", case_name)
    return (plain if plain[0].isalpha() else f"case_{plain}")[:_LONGEST_JOB_NAME]
