"""Finds the other ranks, whichever launcher started them, and this one's share of the cores."""

import os
import socket
import sys
import time
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from atmos.errors import InputError
from atmos.parallel.launch import INSTALL_MPI, Orders
from atmos.parallel.ranks import Ranks

# The number of processes and this one's rank. Slurm is last: an mpiexec may run within its step.
_LAUNCHER_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_RANK_ONLY_VARIABLES = ("PALS_RANKID", "ALPS_APP_PE", "PMIX_RANK")
_TIME_TO_SPEAK = 2.0
"""Seconds that other copies wait for the first to say why: their exit may get it killed."""


@dataclass(frozen=True)
class Launched:
    """What the environment says of this process. `count` is None if it does not say."""

    count: int | None
    rank: int


def launched_as(orders: Orders | None) -> Launched:
    found = Launched(1, 0)
    ranks = [rank for name in _RANK_ONLY_VARIABLES if (rank := _number(name)) is not None]
    if ranks:
        found = Launched(None, ranks[0])
    # A shell from `srun --pty` has the variables of a step, but what it runs is alone.
    in_slurm_shell = "SLURM_PTY_PORT" in os.environ and os.isatty(0)
    for size, rank_name in reversed(_LAUNCHER_VARIABLES):
        if (count := _number(size)) and not (in_slurm_shell and size.startswith("SLURM")):
            found = Launched(count, _number(rank_name) or 0)
    return found if orders is None else Launched(orders.count, found.rank)


def join_ranks(launched: Launched) -> Ranks:
    """All the launcher's processes. MPI is loaded only if there may be several."""
    if launched.count == 1:
        return Ranks()
    os.environ.setdefault("MPIR_CVAR_SUPPRESS_ABORT_MESSAGE", "1")
    try:
        import mpi4py

        mpi4py.rc.thread_level = "funneled"
        with warnings.catch_warnings():  # a mismatch is refused below, once
            warnings.filterwarnings("ignore", "suspicious MPI execution environment")
            from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise refusal_by_first(
            launched, f"Several ranks need MPI, which cannot be loaded ({cause}). {INSTALL_MPI}"
        ) from error
    size = MPI.COMM_WORLD.Get_size()
    if size != (launched.count or size) or launched.rank >= size:
        vendor, version = MPI.get_vendor()
        library = f"{vendor} {'.'.join(map(str, version))}"
        raise refusal_by_first(
            launched,
            f"The launcher started {launched.count or 'several'} processes, but MPI joins only "
            f"{size}, so they would all run the whole case. The launcher does not belong to the "
            f"library that mpi4py loads ({library}). Use that library's mpiexec, or give srun the "
            "--mpi option that suits it (pmi2 for MPICH, pmix for Open MPI). To use a site's MPI, "
            "`pip uninstall mpich` first.",
        )
    return Ranks(MPI.COMM_WORLD) if size > 1 else Ranks()


def refusal_by_first(launched: Launched, message: str) -> InputError:
    """For processes that cannot talk to each other: the first gets the error, the others exit."""
    if launched.rank:
        time.sleep(_TIME_TO_SPEAK)
        sys.exit(2)
    return InputError(message)


def share_of_cores(ranks: Ranks) -> float:
    """The cores that are this rank's, if each is divided among the ranks that may use it."""
    if hasattr(os, "sched_getaffinity"):
        cores = sorted(os.sched_getaffinity(0))
    else:
        cores = list(range(os.cpu_count() or 1))
    return fair_share(ranks.from_all((socket.gethostname(), cores)), ranks.rank)


def fair_share(places: Sequence[tuple[str, Sequence[int]]], rank: int) -> float:
    """`places` has each rank's host, and the cores that it may use there."""
    users = Counter((host, core) for host, cores in places for core in cores)
    host, cores = places[rank]
    return float(sum(Fraction(1, users[host, core]) for core in cores))


def _number(name: str) -> int | None:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 10 else None
