"""Checks a case for a job, and hands the job to the scheduler."""

import json
import shlex
import shutil
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from atmos.case.batch.request import JobRequest, cite, command_words, job_request
from atmos.case.batch.schedulers import BATCH_FOLDER, JOB_ID, Scheduler, find_scheduler
from atmos.case.batch.script import DEFAULT_TEMPLATE, job_script
from atmos.case.directory import Case
from atmos.case.text import excerpt, read_text_file, replace_file
from atmos.cli.submit import flag_of
from atmos.core.settings import Settings
from atmos.driver.case_settings import resolve_case
from atmos.driver.configuration import grid_from_settings
from atmos.driver.findings import Findings
from atmos.driver.lock import already_running, holder
from atmos.driver.plan import Plan, plan_run
from atmos.driver.run_folder import earlier_output, require_continuable
from atmos.driver.status import Phase, case_status
from atmos.driver.stopping import require_no_stop_file
from atmos.errors import InputError
from atmos.grid.partition import most_ranks
from atmos.output.restart import newest_restart, read_restart
from atmos.parallel.ranks import Ranks, Value

SCRIPT = f"{BATCH_FOLDER}/job.sh"
LAST_JOB = f"{BATCH_FOLDER}/last_job.json"


class FirstRank(Ranks):
    """The root of a job that is not running, which hears from no other rank.

    Checked as this, a case that is too large for one machine can still be submitted to several.
    """

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count

    def from_all(self, value: Value) -> list[Value]:
        return [value]

    def from_root(self, value: Value) -> Value:
        return value


@dataclass(frozen=True)
class Chain:
    """What the jobs of one `atmos submit` share, and the segment of one of them, counting from 1.

    `overrides` are the command line's values, by setting. All else is read anew for each job.
    """

    case: Case
    overrides: Mapping[str, Any]
    ignore_unknown: bool
    segment: int = 1

    def settings(self) -> Settings:
        """A refused entry leaves the earlier value: `plan` reports it."""
        own = resolve_case(self.case.namelists(), self.case.surroundings).settings
        origins = {name: own.origin(name) for name in own}
        flags = {name: flag_of(name) for name in self.overrides}
        return Settings({**own, **self.overrides}, origins | flags)

    def plan(self, warn: Callable[[str], None]) -> Plan:
        """What the job's `atmos restart` will do; InputError if it would fail or replace output."""
        case = self.case
        path = newest_restart(case.run_folder, case.name, warn)
        require_continuable(case, has_restart=path is not None)
        restart = read_restart(path) if path else None
        settings = self.settings()
        ranks = FirstRank(min(settings["ntasks"], _most_ranks(settings)))
        plan = plan_run(case, warn, restart, 1, self.ignore_unknown, ranks)
        status = case_status(case)
        was_killed = status.phase is Phase.INTERRUPTED and bool(status.time)
        if path is None and not was_killed:
            for file in earlier_output(case, plan.history.existing_files()):
                raise InputError(
                    f"{case.run_folder} holds the output of an earlier run, such as {file.name}, "
                    "but no restart to continue from. Move that folder away to start again."
                )
        return plan


@dataclass(frozen=True)
class Job:
    """One that has passed every check."""

    chain: Chain
    plan: Plan
    scheduler: Scheduler
    request: JobRequest
    script: str
    segments: int

    def command(self, prerequisite: str | None = None) -> list[str]:
        options = self.scheduler.submit_options(prerequisite)
        return [self.scheduler.program, *options, *self.request.flags, SCRIPT]

    def summary(self) -> list[str]:
        request = self.request
        return [
            *(f"{s} for each rank" if s.startswith("Memory") else s for s in self.plan.summary()),
            f"Job      {request.name}: ranks {request.ntasks}, threads {request.nthreads} each, "
            f"limit {request.wall_time}, segment {self.chain.segment} of {self.segments}",
        ]

    def submit(self, prerequisite: str | None = None) -> str:
        """Return its ID."""
        folder, scheduler = self.chain.case.folder, self.scheduler
        self.plan.write_atm_in()
        replace_file(folder / SCRIPT, self.script.encode("utf-8", "surrogateescape"))
        job, remarks = scheduler.submit(folder, self.command(prerequisite), self.request)
        if remarks:
            warn(remarks)
        record = {"scheduler": scheduler.name, "job": job, "case": str(folder)}
        try:
            replace_file(folder / LAST_JOB, json.dumps(record).encode())
        except InputError as error:
            warn(f"{error} The job is submitted, but a second one would not be refused.")
        return job


def warn(message: str) -> None:
    click.echo(f"warning: {message}", err=True)


def submit_first(chain: Chain, dry_run: bool, prerequisite: str | None) -> None:
    """With `dry_run`, nothing is written, and standard output gets only the script."""
    if prerequisite is not None and not JOB_ID.fullmatch(prerequisite):
        raise InputError(f"--prereq {excerpt(prerequisite)} is not a job ID, such as 4711.")
    if not dry_run:
        _require_idle(chain.case)
    job = checked_job(chain, warn)
    for line in job.summary():
        click.echo(line, err=dry_run)
    if dry_run:
        click.echo(f"Command  {shlex.join(job.command(prerequisite))}", err=True)
        click.echo(job.script, nl=False)
        return
    number = job.submit(prerequisite)
    click.echo(f"Its log goes to {chain.case.folder / BATCH_FOLDER}.")
    click.echo(f"Submitted job {number}")


def checked_job(chain: Chain, warn: Callable[[str], None]) -> Job:
    """InputError with every problem of the case and of the job."""
    case, settings = chain.case, chain.settings()
    findings = Findings(warn)
    plan = findings.attempt(chain.plan, warn)
    request = findings.attempt(job_request, settings, case.name)
    scheduler = findings.attempt(find_scheduler, settings["batch_system"])
    findings.attempt(_check_ranks, settings)
    script = None
    if scheduler:
        findings.attempt(scheduler.check_folder, case.folder)
    if scheduler and request:
        script = findings.attempt(_script, chain, settings, scheduler, request, warn)
        if scheduler.sets_time.search(" ".join(request.flags)):
            findings.problems.append(
                f"{cite(settings, 'batch_command_flags')} sets a limit that the model would not "
                "know of. Use job_wallclock_time."
            )
    if plan and settings["resubmit"] and not plan.restart_alarm.enabled:
        findings.problems.append(
            f"{settings.cite('resubmit')} needs a restart at the end of each segment, which "
            f"{settings.cite('restart_option')} forbids. Change one of them."
        )
    if findings.problems or not (plan and request and scheduler and script):
        raise findings.refusal()
    return Job(chain, plan, scheduler, request, script, settings["resubmit"] + 1)


def _most_ranks(settings: Settings) -> int:
    return most_ranks(grid_from_settings(settings))


def _check_ranks(settings: Settings) -> None:
    if settings["ntasks"] > 1 and grid_from_settings(settings).is_column:
        raise InputError(
            f"{settings.cite('ntasks')} is too many: a single column runs on one rank."
        )
    if settings["ntasks"] > (limit := _most_ranks(settings)):
        raise InputError(
            f"{settings.cite('ntasks')} is too many: {settings.cite('grid')} can be shared among "
            f"at most {limit} ranks. Use fewer, and more threads."
        )


def _script(
    chain: Chain,
    settings: Settings,
    scheduler: Scheduler,
    request: JobRequest,
    warn: Callable[[str], None],
) -> str:
    launcher = command_words(settings, "mpi_run_command", request.placeholders())
    if launcher and not shutil.which(launcher[0]) and not settings["batch_template"]:
        warn(f"{cite(settings, 'mpi_run_command')} is not on the PATH here; the job will need it.")
    launcher = launcher or scheduler.launcher(request)
    atmos = [sys.executable, "-P", "-m", "atmos.cli"]
    lenient = ["--ignore-unknown"] if chain.ignore_unknown else []
    job = [*atmos, "job", f"--segment={chain.segment}", *lenient]
    job += [f"{flag_of(name)}={value}" for name, value in chain.overrides.items()]
    job += ["--through-launcher", "--"] if launcher else ["--"]
    model = [*atmos, "restart", f"--ntasks={request.ntasks}", f"--nthreads={request.nthreads}"]
    commands = [part for part in (job, launcher, model + lenient) if part]
    if path := settings["batch_template"]:
        if not Path(path).is_file():
            raise InputError(f"{cite(settings, 'batch_template')} is not a file. Correct the path.")
        template, source = read_text_file(Path(path)).text, excerpt(Path(path).name)
    else:
        template, source = DEFAULT_TEMPLATE, "the default template"
    return job_script(template, source, scheduler, request, commands)


def _require_idle(case: Case) -> None:
    require_no_stop_file(case)
    if who := holder(case):
        raise already_running(case, who)
    try:
        record = json.loads(read_text_file(case.folder / LAST_JOB).text)
        scheduler, job = find_scheduler(record["scheduler"]), record["job"]
        # A copy of a case has its original's record.
        if record["case"] != str(case.folder) or not JOB_ID.fullmatch(job):
            return
        if not scheduler.has_job(job):
            return
    except (InputError, ValueError, KeyError, TypeError):
        return
    raise InputError(
        f"{case.folder} has the job {job} in the queue. Wait for it, or cancel it with "
        f"`{scheduler.cancel_program} {job}`. To run further segments after it, set resubmit."
    )
