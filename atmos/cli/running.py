"""`atmos run` and `atmos restart` in one process, as a launcher of ranks, or as one of them."""

import socket
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from atmos.cli.failures import MODEL_FAILED, Failure, expected_failure
from atmos.errors import InputError
from atmos.parallel.launch import Orders, die_with_parent, launch, listen_to_launcher, take_orders
from atmos.parallel.launch_signals import StopSignals

if TYPE_CHECKING:
    from atmos.parallel.ranks import Ranks


@dataclass(frozen=True)
class Request:
    """The command line. `command` is "run" or "restart"."""

    command: str
    folder: Path
    ntasks: int | None
    nthreads: int | None
    ignore_unknown: bool
    force: bool = False

    def arguments_for_ranks(self) -> list[str]:
        return [
            *(self.command, str(self.folder.resolve())),
            *(["--nthreads", str(self.nthreads)] if self.nthreads else []),
            *(["--ignore-unknown"] if self.ignore_unknown else []),
            *(["--force"] if self.force else []),
        ]


def carry_out(request: Request) -> int:
    """Return the exit status. Signals are caught first, as the imports take a second."""
    with StopSignals() as signals:
        if orders := take_orders():
            die_with_parent()
        from atmos.parallel.launch_world import launched_as

        if (request.ntasks or 1) > 1 and launched_as(orders).count == 1:
            return _launch(request, signals)
        return _take_part(request, orders, signals)


def _launch(request: Request, signals: StopSignals) -> int:
    from atmos.case.directory import open_case
    from atmos.driver.plan import require_divisible

    assert request.ntasks is not None
    require_divisible(open_case(request.folder), request.ntasks, request.ignore_unknown)
    python = [sys.executable, "-P", "-m", "atmos.cli"]
    return launch(request.ntasks, [*python, *request.arguments_for_ranks()], signals)


def _take_part(request: Request, orders: Orders | None, signals: StopSignals) -> int:
    from atmos.parallel.launch_failure import Lifeline
    from atmos.parallel.launch_world import join_ranks, launched_as

    launched = launched_as(orders)
    signals.interactive = launched.count == 1
    if orders:
        signals.started = orders.started
    ranks = join_ranks(launched)
    if orders and ranks.is_root:
        listen_to_launcher(orders, signals)
    lifeline = Lifeline(ranks)
    try:
        _run(request, ranks, signals, orders.columns if orders else 0)
    except BaseException as error:
        if ranks.count == 1:
            raise
        trace = "".join(traceback.format_exception(error)).rstrip()
        failure = expected_failure(error) or Failure(MODEL_FAILED, [trace])

        def report(all_failed: bool) -> None:
            status, (first, *rest) = failure
            if not all_failed:
                first = f"Rank {ranks.rank} on {socket.gethostname()} ends the run: {first}"
            Failure(status, [first, *rest]).show()
            if not ranks.is_root:
                _record_for_root(request.folder, first)

        lifeline.fail(failure.status, report)
        return failure.status
    return 0


def _run(request: Request, ranks: "Ranks", signals: StopSignals, columns: int) -> None:
    from atmos.case.directory import open_case
    from atmos.driver.run import Session, restart_case, run_case

    if request.ntasks not in (None, ranks.count):
        raise InputError(
            f"--ntasks is {request.ntasks}, but the launcher has started {ranks.count} ranks. "
            "Leave --ntasks out under mpiexec or srun."
        )
    case, session = open_case(request.folder), Session(ranks, signals, columns)
    if request.command == "run":
        run_case(case, request.nthreads, request.force, request.ignore_unknown, session)
    else:
        restart_case(case, request.nthreads, request.ignore_unknown, session)


def _record_for_root(folder: Path, message: str) -> None:
    from atmos.case.directory import open_case
    from atmos.driver.run_folder import record_foreign_failure

    record_foreign_failure(open_case(folder), message)
