"""Within a job: runs the model, passes signals on to it, and decides whether the chain goes on."""

import os
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import click

from atmos.case.batch.schedulers import DEADLINE_VARIABLE
from atmos.case.directory import Case
from atmos.case.text import excerpt
from atmos.cli.submit.submission import Chain, checked_job, warn
from atmos.core.alarms import Segment
from atmos.core.clock import date_number, seconds_of_day
from atmos.core.settings import Settings
from atmos.driver.run_settings import WALL_CLOCK_SETTINGS
from atmos.driver.status import Phase, StopReason, case_status, stop_files
from atmos.driver.stopping import deadline
from atmos.errors import InputError, ModelFailure
from atmos.output.restart import newest_restart, read_restart
from atmos.parallel.launch_signals import StopSignals

_RESERVED_SHARE, _MOST_RESERVED = 0.1, 60.0
"""The end of a job's time is kept for submitting the next: a share, of at most these seconds."""


def run_job(
    chain: Chain, model: Sequence[str], through_launcher: bool, signals: StopSignals
) -> int:
    """Return the job's exit status."""
    case = chain.case
    if waiting := stop_files(case):
        return _obey_stop_file(case, f"{waiting[0]} came before this job's run")
    plan = chain.plan(lambda _: None)
    if _is_cancelled(signals):
        return _end("the job was cancelled before its run")
    status = _run_model(model, through_launcher, signals)
    if status:
        _end(f"the run failed with status {status}")
        return status if status > 0 else 128 - status
    outcome = case_status(case)
    if outcome.stopped_by_user:
        return _obey_stop_file(case, "a STOP file asked for that")
    told_to_end = outcome.reason in (StopReason.SIGTERM, StopReason.SIGINT)
    if _is_cancelled(signals) or (told_to_end and not _is_at_limit(signals)):
        return _end("the job was cancelled")
    if outcome.phase is Phase.COMPLETED and not plan.restart_alarm.enabled:
        return _end("its last segment is complete")
    following = _following(chain, plan.clock.step, plan.segment, outcome.reason)
    if isinstance(following, str):
        return _end(following)
    try:
        job = checked_job(following, warn)
        if _is_cancelled(signals):
            return _end("the job was cancelled")
        number = job.submit()
    except InputError:
        _end("the next job cannot be submitted. Mend this, and use `atmos submit` again")
        raise
    click.echo(f"Submitted job {number}, for segment {following.segment} of {job.segments}.")
    return 0


def _following(
    chain: Chain, began: int, segment: Segment, reason: StopReason | None
) -> Chain | str:
    """The next job, or why there is none. ModelFailure if the run from step `began` was in vain."""
    case, settings = chain.case, chain.settings()
    path = newest_restart(case.run_folder, case.name, warn)
    restart = read_restart(path) if path else None
    if restart is None or restart.step <= began:
        raise ModelFailure(
            "The chain ends, because this job wrote no new restart. Check that mpi_run_command "
            "starts the command that follows it, and waits for it."
        )
    # The model takes one step however late it is, so one step shows no real progress.
    if reason is StopReason.WALL_CLOCK and began + 1 == restart.step != segment.last:
        raise ModelFailure(
            "The chain ends, because this job had time for only one step. Raise "
            "job_wallclock_time or wallclock_limit, and use `atmos submit` again."
        )
    if segment.last is not None and restart.step < segment.last:
        return chain
    reached = (date_number(restart.time), seconds_of_day(restart.time))
    if settings["stop_ymd"] > 0 and reached >= (settings["stop_ymd"], settings["stop_tod"]):
        return f"the run has reached {settings.cite('stop_ymd')}"
    # A segment without an end would never use the count up, so each of its jobs counts as one.
    if chain.segment > settings["resubmit"]:
        return "its last segment is complete" if segment.last else "resubmit allows no more jobs"
    return replace(chain, segment=chain.segment + 1)


def _run_model(command: Sequence[str], through_launcher: bool, signals: StopSignals) -> int:
    environment = os.environ | {DEADLINE_VARIABLE: f"{_model_deadline(signals):.0f}"}
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, env=environment)
    except OSError as error:
        raise InputError(
            f"{excerpt(command[0], 200)} cannot be run: {error.strerror}. Load its module in your "
            "batch_template, or correct mpi_run_command."
        ) from error

    def pass_on(number: int) -> None:
        # Launchers pass SIGUSR1 on to their ranks, but answer SIGTERM by killing them.
        process.send_signal(signal.SIGUSR1 if through_launcher else number)
        if number == signal.SIGUSR1:
            signals.received = None  # only the first is noted, and a cancellation may follow

    signals.relay = pass_on
    if signals.received:
        pass_on(signals.received)
    return process.wait()


def _is_cancelled(signals: StopSignals) -> bool:
    return signals.received in (signal.SIGTERM, signal.SIGINT) and not _is_at_limit(signals)


def _is_at_limit(signals: StopSignals) -> bool:
    """Whether a SIGTERM now would be the scheduler's, and not a user's."""
    return time.time() >= _model_deadline(signals)


def _model_deadline(signals: StopSignals) -> float:
    end = deadline(Settings.from_defaults(WALL_CLOCK_SETTINGS), signals.started)
    return end - min(_RESERVED_SHARE * (end - signals.started), _MOST_RESERVED)


def _obey_stop_file(case: Case, why: str) -> int:
    for path in stop_files(case):
        with suppress(OSError):
            path.unlink()
    return _end(why)


def _end(why: str) -> int:
    click.echo(f"The chain ends: {why}.")
    return 0
