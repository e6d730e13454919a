"""Launching ranks, stopping them, and how they fail."""

import os
import re
import signal
import sys
from types import SimpleNamespace

import pytest

from atmos.case.directory import open_case
from atmos.core.settings import Settings
from atmos.driver import resources
from atmos.driver.balancing import wants_balance
from atmos.driver.run_settings import BALANCE_SETTINGS
from atmos.driver.status import Phase, StopReason, case_status
from atmos.parallel import launch
from atmos.parallel.launch_memory import MemoryLimit
from tests.system.helpers import (
    ATMOS,
    MPIEXEC,
    await_line,
    differences,
    eventually,
    finished,
    on_a_terminal,
    output_of,
    started,
)

ENDLESS = 1_000_000
TWO_RANKS = ("--ntasks", 2, "--nthreads", 1)
SABOTEUR = """
import os
import atmos

class Saboteur(atmos.Component):
    name = "saboteur"

    def step(self, state, clock):
        if self.setup.ranks.rank == 1 and clock.step == 2:
            {}
"""


def status_of(folder):
    return case_status(open_case(folder))


def test_ranks_speak_once_and_draw_a_progress_bar(atmos, small_case):
    alone = small_case("nhtfrq = 2", name="alone")
    atmos("run alone")
    case = small_case("nhtfrq = 2", "fexcl1 = 'NOPE'", name="it's : $(a) [b]")
    screen = on_a_terminal(ATMOS, "run", case, "--ntasks", 2)
    assert re.search(r"━.*100%.* simulated years/day", screen)
    threads = max(1, len(os.sched_getaffinity(0)) // 2)
    for text in (screen, (case / "run/atm.log").read_text()):
        assert f"ranks: 2, threads: {threads} each, physics in bands" in text
        assert [text.count(word) for word in ("NOPE", "Chain", "Reached")] == [1, 1, 1]
    assert differences(alone, case) == []


def test_ranks_checkpoint_however_they_are_asked(atmos, small_case):
    """Each run goes on from the one before, and the last is compared with an unbroken one."""
    history = "nhtfrq = 5, mfilt = 1000, empty_htapes = T, fincl1 = 'PS', 'T500'"
    case = small_case(history, steps=ENDLESS)
    ours = (ATMOS, "restart", case, *TWO_RANKS)
    users = (MPIEXEC, "-n", 2, ATMOS, "restart", case, "--nthreads", 1)
    for command, ask, reason in (
        (ours, lambda process: process.terminate(), StopReason.SIGTERM),
        (ours, lambda process: os.killpg(process.pid, signal.SIGINT), StopReason.SIGINT),
        (users, lambda process: process.send_signal(signal.SIGUSR1), StopReason.SIGUSR1),
        (users, lambda process: (case / "STOP").touch(), StopReason.STOP_FILE),
    ):
        with started(*command) as process:
            await_line(process, f" of {ENDLESS}")
            ask(process)
            assert output_of(process).count(f"Stopped early by {reason}") == 1
        assert (status_of(case).phase, status_of(case).reason) == (Phase.CHECKPOINTED, reason)
    days, seconds = map(int, status_of(case).time.split("-")[2:])
    straight = small_case(history, name="straight", steps=48 * (days - 1) + seconds // 1800)
    atmos("run straight")
    assert differences(straight, case) == []


def test_killing_the_command_kills_its_ranks(small_case):
    case = small_case(steps=ENDLESS)
    with started(ATMOS, "run", case, *TWO_RANKS) as process:
        await_line(process, "step 1 of")
        assert status_of(case).phase is Phase.RUNNING
        process.kill()
        output_of(process, status=-signal.SIGKILL)
    eventually(lambda: status_of(case).phase is Phase.INTERRUPTED)


@pytest.mark.parametrize(
    ("mishap", "says", "phase"),
    [
        ("state['T'][4, 0] = 1e5", "blew up at 0001-01-01-03600", Phase.FAILED),
        ("raise MemoryError", "ends the run: Out of memory", Phase.FAILED),
        ("os.kill(os.getpid(), 9)", "A rank was killed", Phase.INTERRUPTED),
    ],
)
def test_one_ranks_failure_ends_all_with_one_message(small_case, mishap, says, phase):
    case = small_case("components = 'saboteur.py', phys_loadbalance = 2")
    (case / "saboteur.py").write_text(SABOTEUR.format(mishap))
    output = finished(ATMOS, "run", case, *TWO_RANKS, status=1)
    assert (output.count("error:"), output.count(says)) == (1, 1), output
    assert "Traceback" not in output
    eventually(lambda: status_of(case).phase is phase)
    assert (says in (case / "run/atm.log").read_text()) == (phase is Phase.FAILED)


def test_physics_is_dealt_out_by_default_only_if_its_cost_is_uneven():
    settings = Settings.from_defaults(BALANCE_SETTINGS)
    even, uneven = SimpleNamespace(uneven_cost=False), SimpleNamespace(uneven_cost=True)
    assert not wants_balance(settings, [even])
    assert wants_balance(settings, [even, uneven])


def test_bad_input_under_mpiexec_is_reported_once(small_case):
    case = small_case("grid = '7x8'")
    output = finished(MPIEXEC, "-n", 2, ATMOS, "run", case, status=2)
    assert (output.count("error:"), output.count("at most 1 ranks, not 2")) == (1, 1), output


def test_too_many_ranks_are_refused_before_any_starts(atmos, small_case):
    small_case()
    assert "at most 4 ranks" in atmos("run c --ntasks 5", status=2)


def test_copies_that_mpi_does_not_join_are_refused(small_case):
    case = small_case()
    variables = {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}
    output = finished(ATMOS, "run", case, status=2, **variables)
    assert "started 2 processes, but MPI joins only 1" in output
    assert not (case / "run").exists()


def test_missing_mpi_is_explained(atmos, small_case, monkeypatch, tmp_path):
    small_case()
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(launch.sysconfig, "get_path", lambda _: str(tmp_path))
    assert "there is no mpiexec. On a laptop" in atmos("run c --ntasks 2", status=2)
    monkeypatch.setenv("ATMOS_MPIEXEC", "no-such-launcher -v")
    assert "is not a command" in atmos("run c --ntasks 2", status=2)
    library = {"PMI_SIZE": "2", "PMI_RANK": "0", "MPI4PY_LIBMPI": str(tmp_path / "libmpi.so")}
    assert "cannot be loaded" in finished(ATMOS, "run", "c", status=2, **library)


def test_one_rank_never_imports_mpi(small_case):
    script = (
        "import sys; from atmos.cli.main import main\n"
        "try: main(['run', sys.argv[1]])\n"
        "finally: print('mpi4py' in sys.modules)"
    )
    output = finished(sys.executable, "-c", script, small_case(), SLURM_NTASKS="4")
    assert output.endswith("False\n")


def test_a_jobs_memory_limit_is_respected(atmos, small_case, monkeypatch):
    small_case()
    limits = [MemoryLimit("node", "", 10**12), MemoryLimit("node", "/job", 10**8)]
    monkeypatch.setattr(resources, "memory_limits", lambda: limits)
    assert "this job or container is allowed 100 MB" in atmos("check c", status=2)
