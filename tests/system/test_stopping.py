"""A run checkpoints and stops when asked, keeps others out, and leaves word of how it ended."""

import errno
import fcntl
import os
import signal
import socket
import time
from types import SimpleNamespace

import pytest

from atmos.case.directory import open_case
from atmos.driver import stopping
from atmos.driver.model import Model
from atmos.driver.run import Run
from atmos.driver.status import Phase, StopReason, case_status
from tests.system.helpers import ATMOS, await_line, differences, output_of, started

HISTORY = "nhtfrq = 3, mfilt = 2, ndens = 1, inithist = 'ENDOFRUN'"


def status_of(folder):
    return case_status(open_case(folder))


@pytest.fixture
def during_step(monkeypatch):
    """Has something done within one step of the runs that follow, or within every step."""
    whole_step = Model.step

    def arrange(step, action):
        def stepped(model):
            whole_step(model)
            if step in (None, model.clock.step):
                action()

        monkeypatch.setattr(Model, "step", stepped)

    return arrange


@pytest.mark.parametrize("how", ["SIGTERM", "SIGUSR1", "SIGINT", "STOP", "run/STOP"])
def test_a_request_checkpoints_and_restart_finishes(atmos, small_case, during_step, how):
    straight = small_case(HISTORY, name="straight", steps=7)
    atmos("run straight")
    case = small_case(HISTORY, steps=7)
    assert status_of(case).phase is Phase.NOT_STARTED
    handler = signal.getsignal(signal.SIGTERM)
    if how.startswith("SIG"):
        reason = StopReason[how]
        during_step(4, lambda: signal.raise_signal(signal.Signals[how]))
    else:
        reason = StopReason.STOP_FILE
        during_step(4, (case / how).touch)

    assert f"Stopped early by {reason}" in atmos("run c")
    assert signal.getsignal(signal.SIGTERM) is handler
    status = status_of(case)
    assert (status.phase, status.time) == (Phase.CHECKPOINTED, "0001-01-01-07200")
    assert status.mid_segment
    assert status.stopped_by_user == how.endswith("STOP")
    assert f"checkpointed at 0001-01-01-07200, on {reason}" in atmos("check c")

    assert "Continuing from c.cam.r.0001-01-01-07200.nc, to finish" in atmos("restart c")
    assert differences(straight, case) == []
    assert status_of(case).phase is Phase.COMPLETED
    assert not status_of(case).stopped_by_user


def test_a_stop_file_in_the_last_step_still_ends_a_chain(atmos, small_case, during_step):
    case = small_case()
    during_step(4, (case / "STOP").touch)
    atmos("run c")
    assert status_of(case).phase is Phase.COMPLETED
    assert status_of(case).stopped_by_user


def test_a_waiting_stop_file_keeps_a_run_from_starting(atmos, small_case):
    case = small_case()
    (case / "STOP").touch()
    assert "Remove it to run" in atmos("restart c", status=2)
    assert status_of(case).stopped_by_user
    assert not (case / "run").exists()


def test_a_checkpoint_is_written_even_with_restarts_off(atmos, small_case, during_step):
    case = small_case("restart_option = 'never'")
    during_step(2, (case / "STOP").touch)
    atmos("run c")
    assert "step 3 of 4" in atmos("restart c")
    assert status_of(case).phase is Phase.COMPLETED


def test_a_second_ctrl_c_stops_at_once(atmos, small_case, during_step):
    case = small_case()
    during_step(2, lambda: [signal.raise_signal(signal.SIGINT) for _ in range(2)])
    atmos("run c", status=130)
    assert status_of(case).phase is Phase.INTERRUPTED
    assert not list(case.glob("run/*.cam.r.*"))


def test_an_early_ctrl_c_saves_the_output_from_force(atmos, small_case, monkeypatch):
    case = small_case()
    atmos("run c")
    before = {path: path.read_bytes() for path in case.glob("run/*")}
    monkeypatch.setattr(Model, "start", lambda *_: signal.raise_signal(signal.SIGINT))
    atmos("run c --force", status=130)
    assert {path: path.read_bytes() for path in case.glob("run/*")} == before


@pytest.mark.parametrize("source", ["wallclock_limit", "ATMOS_DEADLINE", "SLURM_JOB_END_TIME"])
def test_the_wall_clock_leaves_room_for_the_slowest_step(
    atmos, small_case, during_step, monkeypatch, source
):
    """Steps take 100 s on a clock of our own, and the second 500 s. The limit is 3000 s."""
    began = time.time()
    clock = SimpleNamespace(now=began, steps=0)

    def pass_time():
        clock.steps += 1
        clock.now += 500 if clock.steps == 2 else 100

    case = small_case("wallclock_limit = 3000" if source.islower() else "", steps=100)
    if source.isupper():
        monkeypatch.setenv(source, str(round(began + 3000)))
    monkeypatch.setattr(stopping, "time", SimpleNamespace(time=lambda: clock.now))
    during_step(None, pass_time)
    atmos("run c")
    assert status_of(case).reason is StopReason.WALL_CLOCK
    assert 1500 < clock.now - began < 3000 - 500


def test_a_run_with_no_time_left_still_gains_a_step(atmos, small_case, monkeypatch):
    case = small_case()
    monkeypatch.setenv("ATMOS_DEADLINE", "1")
    atmos("run c")
    atmos("restart c")
    assert status_of(case).time == "0001-01-01-03600"
    monkeypatch.setenv("ATMOS_DEADLINE", "noon")
    assert "ATMOS_DEADLINE is 'noon'" in atmos("restart c", status=2)


def test_a_second_run_is_refused_and_a_killed_one_leaves_no_lock(atmos, small_case):
    case = small_case("restart_n = 1000000", steps=1000000)
    with started(ATMOS, "run", case, "--nthreads", 1) as process:
        await_line(process, "step 1 of")
        assert status_of(case).phase is Phase.RUNNING
        for command in ("run c --force", "restart c"):
            assert f"is being run by process {process.pid}" in atmos(command, status=2)
        process.kill()
        output_of(process, status=-signal.SIGKILL)
    assert status_of(case).phase is Phase.INTERRUPTED
    atmos("set c stop_n=1")
    atmos("restart c")
    assert not (case / "run.lock").exists()


def test_without_locks_a_live_run_on_this_host_is_still_noticed(atmos, small_case, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    case = small_case()
    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(fcntl, "fcntl", refuse)
    (case / "run.lock").write_text(f"process {os.getpid()} on {socket.gethostname()}\n")
    assert "is being run by" in atmos("run c", status=2)
    assert status_of(case).phase is Phase.RUNNING
    (case / "run.lock").write_text("process 7 on another-node\n")
    assert "has no locks" in atmos("run c")


def test_the_status_after_a_failure_a_late_kill_and_a_lost_record(atmos, small_case, monkeypatch):
    def kill(*_):
        raise KeyboardInterrupt

    failed = small_case("dtime = 21600, fv_nsplit = 1", name="bad", compset="FADIAB", steps=100)
    atmos("run bad", status=1)
    assert status_of(failed).phase is Phase.FAILED

    case, write = small_case(), Run._write_restart
    monkeypatch.setattr(Run, "_write_restart", lambda run: kill(write(run)))
    atmos("run c", status=130)
    assert status_of(case).phase is Phase.COMPLETED
    (case / "run/status.json").write_text("[")
    assert (status_of(case).phase, status_of(case).time) == (Phase.COMPLETED, "0001-01-01-07200")
