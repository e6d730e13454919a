"""Checks a case for a start or a continuation, and works out what the run will do."""

import functools
import re
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from atmos.case.atm_in import atm_in_text
from atmos.case.directory import Case
from atmos.case.text import replace_file
from atmos.core import alarms
from atmos.core.alarms import RestartAlarm, Segment
from atmos.core.clock import Clock, time_stamp
from atmos.core.component import Setup
from atmos.core.planet import SECONDS_PER_DAY
from atmos.driver import continuation
from atmos.driver.assembly import Assembly, assemble
from atmos.driver.chain import Chain, schemes_providing
from atmos.driver.configuration import (
    configure,
    effective_values,
    grid_from_settings,
    used_settings,
)
from atmos.driver.continuation import BRANCH_ATTRIBUTE, RunRecord
from atmos.driver.findings import Findings
from atmos.driver.resources import memory_needed, require_memory, restart_bytes, size_text
from atmos.driver.run_folder import require_continuable
from atmos.driver.run_types import branch_commands
from atmos.driver.status import Phase, case_status
from atmos.errors import InputError
from atmos.grid.partition import least_share, most_ranks
from atmos.inputs.initial import input_attributes
from atmos.inputs.places.reading import read_places
from atmos.output.history import History
from atmos.output.restart import Restart, newest_restart, read_restart
from atmos.parallel.ranks import Ranks


@dataclass(frozen=True)
class Plan:
    """A run that has passed every check. The clock is at the step from which it begins.

    Its state comes from `restart`, if there is one. `parent_file` is what a hybrid or branch run is
    about to start from. `memory` is that of all ranks.
    """

    case: Case
    setup: Setup
    chain: Chain
    clock: Clock
    history: History
    record: RunRecord
    restart_alarm: RestartAlarm
    memory: int
    restart: Restart | None = None
    parent_file: Path | None = None

    @property
    def segment(self) -> Segment:
        return self.record.segment

    @property
    def history_bytes(self) -> int:
        return self.history.estimate_bytes(self.clock, _steps_ahead(self.clock, self.segment))

    @property
    def restart_bytes(self) -> int:
        last = self.clock.step + _steps_ahead(self.clock, self.segment)
        count = self.restart_alarm.count_after(self.clock.step, last)
        return count * restart_bytes(self.setup, self.chain)

    def summary(self) -> list[str]:
        grid, clock, last = self.setup.grid, self.clock, self.segment.last
        run_type = self.setup.settings["run_type"]
        place = f"grid {grid.name} ({grid.size_text})"
        if grid.is_column:
            case = self.chain.core.attributes()["scm_case"]
            place = f"{case} at latitude {grid.lat[0]:g}, longitude {grid.lon[0]:g}"
        span = "until it is stopped, in steps"
        if last is not None:
            span = f"to {time_stamp(alarms.time_at(clock, last))}, {last - clock.step} steps"
        return [
            f"Case     {self.case.name}: {self.case.compset.name}, {place}, "
            f"{self.setup.levels.nlev} levels",
            f"Chain    {', '.join(member.name for member in self.chain.members)}",
            f"Run      {time_stamp(clock.now)} {span} of {clock.dtime} s ({clock.start.calendar})",
            *([f"Parent   {self.parent_file} ({run_type})"] if self.parent_file else []),
            f"Memory   about {size_text(self.memory)}",
            f"Output   about {size_text(self.history_bytes)} of history and "
            f"{size_text(self.restart_bytes)} of restarts{'' if last else ' a year'}",
        ]

    def write_atm_in(self) -> None:
        values = effective_values(self.setup, self.chain)
        text = atm_in_text(used_settings(self.setup.settings), values)
        replace_file(self.case.atm_in, text.encode("utf-8", "surrogateescape"))


def plan_run(
    case: Case,
    warn: Callable[[str], None],
    restart: Restart | None = None,
    nthreads: int | None = None,
    ignore_unknown: bool = False,
    ranks: Ranks | None = None,
) -> Plan:
    """Raise InputError with every problem that can be found. Nothing is written.

    `restart` is the case's own, for a continuation. All `ranks` call this together.
    """
    findings = Findings(warn)
    configuration = configure(case, findings, nthreads, ignore_unknown, ranks)
    parts = assemble(case, configuration, findings, restart)
    setup, chain, clock, recorded = parts.setup, parts.chain, parts.clock, parts.recorded
    settings = setup.settings
    segment = alarm = history = memory = None
    before = RunRecord.from_notes(parts.restart.notes) if parts.restart else None
    attributes = {} if findings.problems else _attributes(parts, before)

    if clock is not None and restart and before:
        segment = findings.attempt(
            continuation.continued_segment, before, recorded, settings, clock, findings
        )
    elif clock is not None:
        segment = findings.attempt(alarms.next_segment, settings, clock)

    if chain is not None:
        history = findings.attempt(_history, case, setup, chain, attributes, ignore_unknown)
    if history is not None:
        findings.warn_of(history.warnings)
        needed = memory_needed(setup, chain, history.working_bytes())
        memory = findings.attempt(require_memory, setup, needed)
        if restart and not findings.passes(history.check_continuation, restart.history_saved):
            if chain and clock and (changed := _changed_fields(chain, restart, clock)):
                findings.problems[-1] += (
                    f"\n  The tracers or saved fields differ too, in {', '.join(sorted(changed))}. "
                    "Undo the change to the components or the mechanism, or start a new case."
                )
            elif len(findings.problems) == 1:  # else a branch would be refused too
                findings.problems[0] += branch_commands(case, settings, restart, ignore_unknown)
    if clock is not None and segment is not None:
        alarm = findings.attempt(RestartAlarm, settings, clock, segment)
        first = replace(clock, step=clock.step + 1)
        last = first if segment.last is None else replace(clock, step=segment.last)
        for member in chain.members if chain else ():
            findings.attempt(member.check_run, member.own_clock(first), member.own_clock(last))
        if history is not None:
            ahead = _steps_ahead(clock, segment)
            findings.attempt(history.check_file_names, clock, ahead)
            findings.warn_of(findings.attempt(history.check_tracks, clock, ahead) or ())

    if findings.problems or not (chain and clock and segment and alarm and history and memory):
        raise findings.refusal()
    record = RunRecord(segment, recorded, attributes, before.checksums if before else {})
    origin = (parts.restart, parts.parent_file)
    plan = Plan(case, setup, chain, clock, history, record, alarm, memory, *origin)
    findings.warn_of(_folder_warnings(plan))
    return plan


def check_case(case: Case, warn: Callable[[str], None], ignore_unknown: bool = False) -> list[str]:
    """Check for a start and write `atm_in`; warn if `atmos restart` would be refused."""
    plan = plan_run(case, warn, ignore_unknown=ignore_unknown)
    plan.write_atm_in()
    lines = [*plan.summary(), f"Wrote {case.atm_in}"]
    if (status := case_status(case)).phase is not Phase.NOT_STARTED:
        lines.append(f"Status   {status}")
    if path := newest_restart(case.run_folder, case.name):
        try:
            require_continuable(case, has_restart=True)
            plan_run(case, lambda _: None, read_restart(path), ignore_unknown=ignore_unknown)
            lines.append(f"`atmos restart` would continue from {path.name}")
        except InputError as error:
            for problem in error.problems:
                warn(f"`atmos restart` cannot continue from {path.name}: {problem}")
    return lines


def require_divisible(case: Case, ntasks: int, ignore_unknown: bool = False) -> None:
    """Refuse more ranks than the grid can take, before any is started."""
    settings = configure(case, Findings(lambda _: None), 1, ignore_unknown).settings
    grid = grid_from_settings(settings)
    if grid.is_column and ntasks > 1:
        raise InputError(f"--ntasks {ntasks} is too many: a single column runs on one rank.")
    if ntasks > (limit := most_ranks(grid)):
        raise InputError(
            f"--ntasks {ntasks} is too many: {settings.cite('grid')} can be shared among at most "
            f"{limit} ranks, as each needs {least_share(grid)}. Use fewer, and more threads."
        )


def _attributes(parts: Assembly, before: RunRecord | None) -> Mapping[str, str]:
    """Where the run's state came from, for its output files."""
    if before is None:
        return input_attributes(parts.setup.settings)
    branched = {BRANCH_ATTRIBUTE: str(parts.parent_file)} if parts.parent_file else {}
    return {**before.attributes, **branched}


def _history(
    case: Case, setup: Setup, chain: Chain, attributes: Mapping[str, str], ignore_unknown: bool
) -> History:
    providers = functools.cache(schemes_providing)
    running = {f"'{member.name}'" for member in chain.members}

    def provider(field: str) -> str | None:
        schemes = providers().get(field)
        if schemes in running:
            return f"{schemes} with other settings (see `atmos list settings`)"
        return schemes and f"{schemes}, which is not among this case's components"

    where = (case.name, case.run_folder, chain.attributes(attributes))
    fields = (*chain.fields, *(field for member in chain.members for field in member.on_request))
    sampled = (read_places(setup.settings, setup.grid), chain.tracers)
    return History(setup, fields, *where, ignore_unknown, provider, chain.members, *sampled)


def _changed_fields(chain: Chain, restart: Restart, clock: Clock) -> set[str]:
    needed, saved = set(chain.restart_fields), set(chain.still_wanted(restart.fields))
    return (needed - saved) | (saved - needed).difference(chain.held_fields(clock))


def _steps_ahead(clock: Clock, segment: Segment) -> int:
    """To the end of the segment, or a year's worth if it has none."""
    if segment.last is None:
        return 365 * SECONDS_PER_DAY // clock.dtime
    return segment.last - clock.step


def _folder_warnings(plan: Plan) -> list[str]:
    warnings = []
    settings = plan.setup.settings
    if plan.history_bytes == 0:
        reason = "no stream with fields reaches the end of an interval"
        if settings["nhtfrq"][0] == 0:
            reason += ", and the first one is monthly (nhtfrq = 0)"
        is_new = plan.restart is None or plan.parent_file is not None
        remedy = "set nhtfrq = -24" if is_new else "fill an unused fincl list"
        if is_new and settings["empty_htapes"] and not any(settings["fincl1"]):
            remedy += ", and name fields in fincl1, which empty_htapes has emptied"
        warnings.append(
            f"This run writes no history: {reason}. For daily output, {remedy}. `atmos restart` "
            "carries unfinished averages on."
        )
    if plan.segment.last is None and plan.restart_bytes == 0:
        warnings.append("This run has no end and writes no restart. Set restart_option.")
    warnings += [
        f"{path.name} is not read: every setting belongs in {plan.case.user_namelist.name}."
        for path in sorted(plan.case.folder.glob("user_nl_*"))
        if path != plan.case.user_namelist and re.fullmatch("user_nl_[a-z0-9]+", path.name)
    ]
    folder = plan.case.run_folder if plan.case.run_folder.is_dir() else plan.case.folder
    free, needed = shutil.disk_usage(folder).free, plan.history_bytes + plan.restart_bytes
    if needed > free:
        warnings.append(
            f"This run writes about {size_text(needed)}, but {folder} has {size_text(free)} free."
        )
    return warnings
