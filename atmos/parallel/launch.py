"""Starts a command on several ranks, and stays to pass signals on to them.

Launchers differ in what they do with a signal, and some kill their ranks a second later. So
`mpiexec` is started with the stop signals blocked, and they travel as single bytes through its
standard input, which every launcher connects to rank 0. Rank 0 dies when that input ends
or, as some launchers do not pass the end on, when this process is gone.
"""

import json
import os
import select
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass

from atmos.errors import InputError, ModelFailure
from atmos.parallel.launch_signals import STOP_SIGNALS, StopSignals

INSTALL_MPI = (
    "On a laptop, install MPICH with `pip install 'atmos-model[mpich]'`; on a cluster, load the "
    "site's MPI module."
)
_ORDERS = "ATMOS_LAUNCH"
_GREETING = b"+"
_WATCH_INTERVAL = 0.25
"""Seconds between a rank's looks for the processes that started it."""
_SHOW_CURSOR = "\x1b[?25h"
_SITE_DEFAULTS = {
    # Open MPI 4 and 5 would bind each of a few ranks to one core, and leave its threads none.
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


@dataclass(frozen=True)
class Orders:
    """What `launch` tells its ranks. `columns` is the terminal's width, or 0 without one.

    `host` and `process` are those of the launching command.
    """

    count: int
    started: float
    columns: int
    host: str
    process: int


def launch(count: int, command: Sequence[str], signals: StopSignals) -> int:
    """Run `command` on `count` ranks, and return their exit status."""
    launcher = _launcher()
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else 0
    orders = json.dumps(
        asdict(Orders(count, signals.started, columns, socket.gethostname(), os.getpid()))
    )
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        process = subprocess.Popen(
            [*launcher, "-n", str(count), *command],
            stdin=subprocess.PIPE,
            bufsize=0,
            env={**_SITE_DEFAULTS, **os.environ, _ORDERS: orders},
        )

        def send(message: bytes) -> None:
            with suppress(OSError, ValueError):
                process.stdin.write(message)  # type: ignore[union-attr]

        signals.relay = lambda number: send(bytes([number]))
        send(_GREETING + bytes([signals.received] if signals.received else []))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    with process:
        try:
            status = process.wait()
        except KeyboardInterrupt:
            send(bytes([signal.SIGKILL]))
            with suppress(subprocess.TimeoutExpired):
                process.wait(timeout=5.0)
            process.kill()
            raise
        finally:
            if columns and process.returncode:  # the progress bar may have died with it hidden
                print(_SHOW_CURSOR, end="", flush=True)
    if status not in (0, 1, 2, 130):
        raise ModelFailure(
            f"A rank was killed or could not start ({launcher[0]} ended with status {status}), "
            "which ended all of them. If MPI failed to initialise, check that this launcher "
            "belongs to the library that mpi4py loads. If memory ran out, ask for more. "
            "`atmos restart` continues from the last restart."
        )
    return status


def take_orders() -> Orders | None:
    """In a rank that `launch` started, its orders. Processes that it starts do not inherit them."""
    text = os.environ.pop(_ORDERS, None)
    return None if text is None else Orders(**json.loads(text))


def listen_to_launcher(orders: Orders, signals: StopSignals) -> None:
    """On rank 0: receive the signals that `launch` passes on, and die with it."""
    is_near = orders.host == socket.gethostname()

    def listen() -> None:
        inputs, greeted, seen = [0], False, False
        while True:
            if select.select(inputs, [], [], _WATCH_INTERVAL)[0]:
                message = os.read(0, 1)
                if not greeted:
                    greeted = message == _GREETING
                    inputs = inputs if greeted else []
                elif message and message[0] in STOP_SIGNALS:
                    signals.received = signals.received or message[0]
                else:
                    break
            if is_near and _exists(orders.process):
                seen = True
            elif seen:
                break
        os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=listen, name="atmos-launcher", daemon=True).start()


def die_with_parent() -> None:
    """On every rank: if the launcher's agent on this host is killed, nothing else would end it."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_INTERVAL)
        os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, name="atmos-parent", daemon=True).start()


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError:
        return False
    return True


def _launcher() -> list[str]:
    """The user's choice; else this environment's, which is the mpich extra's; else the site's."""
    if chosen := os.environ.get("ATMOS_MPIEXEC", "").strip():
        try:
            words = shlex.split(chosen)
        except ValueError:
            words = []
        if not words or not shutil.which(words[0]):
            raise InputError(
                f"ATMOS_MPIEXEC is {chosen!r}, which is not a command. Set it to the launcher of "
                "your MPI, such as mpiexec or srun, or unset it."
            )
        return words
    found = (
        shutil.which("mpiexec", path=sysconfig.get_path("scripts"))
        or shutil.which("mpiexec")
        or shutil.which("mpirun")
    )
    if not found:
        raise InputError(
            f"--ntasks needs MPI, and there is no mpiexec. {INSTALL_MPI} Threads need no MPI."
        )
    return [found]
