"""Runs a segment from Python: in this process, or on ranks that the command starts."""

import signal
import subprocess
import sys

from atmos.case.directory import Case
from atmos.driver import run
from atmos.driver.status import Phase, case_status
from atmos.errors import InputError, ModelFailure
from atmos.parallel.launch_signals import StopSignals
from atmos.parallel.ranks import Ranks

_BAD_INPUT = 2
_ERROR = "error: "


def run_segment(
    case: Case, command: str, ntasks: int, nthreads: int | None, **switches: bool
) -> bool:
    """Do as `atmos run` or `atmos restart`, and return whether the segment was completed.

    A signal that stopped the run is then raised again. Otherwise a script that loops over cases
    would answer Ctrl-C, or the queue's warning, by starting the next one.
    """
    with StopSignals() as signals:
        if ntasks == 1:
            start = run.run_case if command == "run" else run.restart_case
            session = run.Session(ranks=Ranks(), signals=signals)
            status = start(case, nthreads=nthreads, session=session, **switches)
        else:
            options = [f"--{name.replace('_', '-')}" for name, on in switches.items() if on]
            options += [f"--ntasks={ntasks}", *([f"--nthreads={nthreads}"] if nthreads else [])]
            _run_command([command, str(case.folder), *options], signals)
            status = case_status(case)
    if signals.received is not None:
        signal.raise_signal(signals.received)
    return status.phase is Phase.COMPLETED


def _run_command(arguments: list[str], signals: StopSignals) -> None:
    """The command's errors become exceptions; all else that it says is passed on."""
    errors: list[str] = []
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "atmos.cli", *arguments],
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="backslashreplace",
    ) as process:
        # A terminal's Ctrl-C reaches the command too, and a second one would forgo the restart.
        signals.relay = lambda number: process.send_signal(
            signal.SIGTERM if number == signal.SIGINT else number
        )
        try:
            for line in process.stderr or ():
                if line.startswith(_ERROR):
                    errors.append(line.removeprefix(_ERROR))
                elif errors:
                    errors[-1] += line
                else:
                    sys.stderr.write(line)
        except BaseException:
            process.kill()
            raise
    messages = [error.rstrip() for error in errors]
    if process.returncode == _BAD_INPUT and messages:
        raise InputError(*messages)
    if process.returncode and (messages or signals.received is None):
        raise ModelFailure(
            "\n".join(messages) or f"`atmos {arguments[0]}` ended with status {process.returncode}."
        )
