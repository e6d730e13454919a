"""What a restart records about its run, and whether the case may continue from it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from atmos.case.directory import Case
from atmos.case.text import excerpt
from atmos.core import alarms
from atmos.core.alarms import Segment
from atmos.core.clock import Clock, time_stamp
from atmos.core.component import Setup
from atmos.core.settings import Settings, namelist_text
from atmos.driver.chain import Chain
from atmos.driver.configuration import effective_values, used_settings
from atmos.driver.findings import Findings
from atmos.inputs.initial import INITIAL_SETTINGS
from atmos.inputs.levels import LEVEL_SETTINGS
from atmos.output.history import HISTORY_SETTINGS
from atmos.output.initial_file import INITHIST_SETTINGS

_FIXED = frozenset(("grid", "nlev", "dycore", *(s.name for s in alarms.CLOCK_SETTINGS)))
_FOR_THE_START_ONLY = frozenset(setting.name for setting in INITIAL_SETTINGS)
_STOPPING = frozenset(setting.name for setting in alarms.STOP_SETTINGS)
# History and the levels are compared by what they resolve to, when the restart is read.
_NOT_COMPARED = frozenset(
    setting.name
    for setting in (
        *HISTORY_SETTINGS,
        *LEVEL_SETTINGS,
        *INITHIST_SETTINGS,
        *alarms.RESTART_SETTINGS,
    )
).difference(_FIXED)


@dataclass(frozen=True)
class RunRecord:
    """The segment under way, the settings in namelist syntax, and the inputs' attributes."""

    segment: Segment
    settings: Mapping[str, str]
    attributes: Mapping[str, str]

    def notes(self) -> dict[str, str]:
        return {name: json.dumps(value) for name, value in asdict(self).items()}

    @classmethod
    def from_notes(cls, notes: Mapping[str, str]) -> Self:
        segment, settings, attributes = (
            json.loads(notes[name]) for name in ("segment", "settings", "attributes")
        )
        return cls(Segment(**segment), settings, attributes)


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
    before: RunRecord, now: Mapping[str, str], settings: Settings, findings: Findings
) -> None:
    """Refuse the changes that a run cannot continue across, and report the others."""
    for name, value in now.items():
        earlier = before.settings.get(name, value)
        if earlier == value or name in _STOPPING:
            continue
        change = (
            f"{name} = {excerpt(value, 200)} ({settings.origin(name)}) was {excerpt(earlier, 200)} "
            "when the restart was written"
        )
        if name in _FIXED:
            findings.problems.append(
                f"{change}, and a run cannot continue across that change. Set it back, or start a "
                "new case with ncdata set to an initial file of this one (see inithist)."
            )
        elif name in _FOR_THE_START_ONLY:
            findings.warn(f"{change}. It shapes only the initial state, so it has no effect now.")
        else:
            findings.warn(f"{change}. The run continues with the new value.")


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
