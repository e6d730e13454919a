"""What a restart records about its run, and whether the case may continue from it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from atmos import __version__
from atmos.case.directory import Case
from atmos.case.text import excerpt
from atmos.core import alarms
from atmos.core.alarms import Segment
from atmos.core.cadences import CADENCE_SETTINGS
from atmos.core.clock import Clock, time_stamp
from atmos.core.component import Setup
from atmos.core.settings import Settings, namelist_text
from atmos.driver.chain import Chain
from atmos.driver.configuration import effective_values, used_settings
from atmos.driver.findings import Findings
from atmos.driver.run_settings import (
    BALANCE_SETTINGS,
    CHECK_SETTINGS,
    RUN_TYPE_SETTINGS,
    WALL_CLOCK_SETTINGS,
)
from atmos.inputs.initial import INITIAL_SETTINGS
from atmos.inputs.levels import LEVEL_SETTINGS
from atmos.inputs.origins import set_by_user
from atmos.output.history import HISTORY_SETTINGS
from atmos.output.initial_file import INITHIST_SETTINGS
from atmos.output.restart import KEEP_SETTINGS, Restart

BRANCH_ATTRIBUTE = "branch_file"

_COLUMN = ("scm_case", "scmlat", "scmlon", "box_pressure", "box_height", "box_temperature")
_TIMING = (setting.name for setting in (*alarms.CLOCK_SETTINGS, *CADENCE_SETTINGS))
_FIXED = frozenset(("grid", "nlev", "dycore", *_COLUMN, *_TIMING))
FOR_THE_START_ONLY = frozenset(
    ("chem_initial", *(s.name for s in (*INITIAL_SETTINGS, *RUN_TYPE_SETTINGS)))
)
_NOT_FOR_A_BRANCH = frozenset(("start_ymd", "start_tod", *(s.name for s in RUN_TYPE_SETTINGS)))
_STOPPING = frozenset(setting.name for setting in alarms.STOP_SETTINGS)
# History and the levels are compared by what they resolve to, when the restart is read.
_NOT_COMPARED = frozenset(
    setting.name
    for setting in (
        *HISTORY_SETTINGS,
        *LEVEL_SETTINGS,
        *INITHIST_SETTINGS,
        *alarms.RESTART_SETTINGS,
        *KEEP_SETTINGS,
        *WALL_CLOCK_SETTINGS,
        *BALANCE_SETTINGS,
        *CHECK_SETTINGS,
    )
).difference(_FIXED)


@dataclass(frozen=True)
class RunRecord:
    """The segment under way, the settings in namelist syntax, and where the inputs came from.

    `attributes` go into output files; `checksums` are those of the input files, by setting.
    """

    segment: Segment
    settings: Mapping[str, str]
    attributes: Mapping[str, str]
    checksums: Mapping[str, str] = field(default_factory=dict)
    version: str = __version__

    @property
    def is_branch(self) -> bool:
        return BRANCH_ATTRIBUTE in self.attributes

    def notes(self) -> dict[str, str]:
        return {name: json.dumps(value) for name, value in asdict(self).items()}

    @classmethod
    def from_notes(cls, notes: Mapping[str, str]) -> Self:
        values = {name: json.loads(text) for name, text in notes.items()}
        return cls(Segment(**values.pop("segment")), **values)


def recorded_settings(case: Case, setup: Setup, chain: Chain | None) -> dict[str, str]:
    """Paths within the case are relative, so that moving the case changes nothing."""
    values = effective_values(setup, chain)
    values["calendar"] = alarms.calendar_name(setup.settings)
    recorded = {}
    for setting in used_settings(setup.settings):
        value = values[setting.name]
        if setting.path and setting.size is None and Path(value).is_relative_to(case.folder):
            value = str(Path(value).relative_to(case.folder))
        if setting.name not in _NOT_COMPARED:
            recorded[setting.name] = namelist_text(value)
    return recorded


def compare_settings(
    before: RunRecord,
    now: Mapping[str, str],
    settings: Settings,
    findings: Findings,
    branching: bool = False,
) -> None:
    """Refuse the changes that a run cannot continue or branch across, and report the others."""
    when = "in the parent run" if branching else "when the restart was written"
    if before.version != __version__:
        findings.warn(
            f"The restart was written by atmos {excerpt(before.version)}, and this is "
            f"{__version__}. Results may differ from those of an unbroken run."
        )
    for name, value in now.items():
        earlier = before.settings.get(name, value)
        if earlier == value or name in _STOPPING or (branching and name in _NOT_FOR_A_BRANCH):
            continue
        change = (
            f"{name} = {excerpt(value, 200)} ({settings.origin(name)}) was {excerpt(earlier, 200)} "
            f"{when}"
        )
        if name in _FIXED and branching:
            findings.problems.append(
                f"{change}, and a branch cannot change it. Set it as it was, or use run_type = "
                "'hybrid'."
            )
        elif name in _FIXED:
            findings.problems.append(
                f"{change}, and a run cannot continue across that change. Set it back, or start a "
                "hybrid run from an initial file of this one (see run_type and inithist)."
            )
        elif name not in FOR_THE_START_ONLY:
            findings.warn(f"{change}. The run continues with the new value.")
        elif not branching or set_by_user(settings, name):
            findings.warn(f"{change}. It shapes only the initial state, so it has no effect now.")


def compare_fields(restart: Restart, chain: Chain, settings: Settings, findings: Findings) -> None:
    """A branch must carry the same tracers and remembered fields as its parent."""
    known = {field.name for field in chain.fields}
    faults = {
        "lacks": [name for name in chain.restart_fields if name not in restart.fields],
        "has no use for": [n for n in chain.still_wanted(restart.fields) if n not in known],
    }
    for (verb, names), subject in zip(
        faults.items(), (restart.path.name, "this case"), strict=True
    ):
        if names:
            findings.problems.append(
                f"{settings.cite('run_type')}: {subject} {verb} {excerpt(', '.join(names), 200)}. "
                "Give the branch its parent's components and tracers, or use run_type = 'hybrid'."
            )


def continued_segment(
    before: RunRecord, now: Mapping[str, str], settings: Settings, clock: Clock, findings: Findings
) -> Segment:
    """The interrupted segment, or else a new one from the restart's time, which is the clock's."""
    segment = before.segment
    stop_changed = any(before.settings[name] != now[name] for name in _STOPPING)
    if segment.last == clock.step or (segment.last is None and stop_changed):
        return alarms.next_segment(settings, clock)
    if stop_changed and segment.last is not None:
        findings.warn(
            "The stop settings have changed, but apply only after the interrupted segment has "
            f"been finished, at {time_stamp(alarms.time_at(clock, segment.last))}."
        )
    return segment
