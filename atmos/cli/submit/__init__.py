"""`atmos submit`, and the hidden `atmos job` that its scripts call."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from atmos.case.batch import settings as batch

_path = click.Path(path_type=Path)
_tasks = click.IntRange(1, batch.MOST_TASKS)
# The setting that each overrides, its spellings, its type, and its help.
_FLAGS: tuple[tuple[str, str, Any, str], ...] = (
    ("batch_system", "--batch-system", click.Choice(batch.SCHEDULER_NAMES), "The scheduler."),
    ("project", "--account --project -A", str, "The account to charge."),
    ("job_queue", "--queue --partition -q", str, "The queue or partition."),
    ("job_wallclock_time", "--walltime --time -t", str, "Each job's limit, [D-]HH:MM:SS."),
    ("job_name", "--job-name", str, "The name in the queue."),
    ("ntasks", "--ntasks", _tasks, "MPI ranks."),
    ("nthrds", "--nthreads", click.IntRange(1, batch.MOST_THREADS), "Threads on each rank."),
    ("num_nodes", "--nodes", _tasks, "Nodes to spread the ranks over."),
    ("mpi_run_command", "--launcher", str, "The command that starts the ranks."),
    ("resubmit", "--resubmit", click.IntRange(0, batch.MOST_RESUBMITS), "Further segments."),
    ("batch_command_flags", "--batch-args", str, "Further options for sbatch or qsub."),
    ("batch_template", "--template", str, "Your own template of the job script."),
)


def flag_of(setting: str) -> str:
    return next(spellings.split()[0] for name, spellings, _, _ in _FLAGS if name == setting)


def _with_flags(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option(
        "--ignore-unknown", is_flag=True, help="Only warn of names that atmos does not have."
    )(command)
    for name, spellings, kind, text in reversed(_FLAGS):
        option = click.option(*spellings.split(), name, type=kind, help=f"{text} ({name})")
        command = option(command)
    return command


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


@click.command("submit")
@click.argument("folder", metavar="[DIR]", type=_path, default=".")
@click.option("--dry-run", is_flag=True, help="Check, and print the job script; submit nothing.")
@click.option("--prereq", metavar="JOB", help="Start only after this job has succeeded.")
@_with_flags
def submit_command(
    folder: Path, dry_run: bool, prereq: str | None, ignore_unknown: bool, **flags: Any
) -> None:
    """Check the case, and start or continue it in a Slurm or PBS job.

    An option overrides the setting of user_nl_cam named in brackets, for this job and those that
    follow from it.
    """
    from atmos.case.directory import open_case
    from atmos.cli.submit.submission import Chain, submit_first

    if flags["batch_template"]:
        flags["batch_template"] = str(Path(flags["batch_template"]).absolute())
    submit_first(Chain(open_case(folder), _given(flags), ignore_unknown), dry_run, prereq)


@click.command("job", hidden=True)
@click.argument("model", nargs=-1, required=True)
@click.option("--segment", type=click.IntRange(min=1), required=True)
@click.option("--through-launcher", is_flag=True)
@_with_flags
def job_command(
    model: tuple[str, ...], segment: int, through_launcher: bool, ignore_unknown: bool, **flags: Any
) -> None:
    """In the case's folder, run the command MODEL, and submit the next job if one is due."""
    from atmos.parallel.launch_signals import StopSignals

    with StopSignals() as signals:
        from atmos.case.directory import open_case
        from atmos.cli.submit.job import run_job
        from atmos.cli.submit.submission import Chain

        chain = Chain(open_case("."), _given(flags), ignore_unknown, segment)
        status = run_job(chain, model, through_launcher, signals)
    sys.exit(status)
