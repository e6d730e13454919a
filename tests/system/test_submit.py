"""`atmos submit`, against mock schedulers. run/experiments/slurm.py tries a real Slurm."""

import os
import re
import shlex
import shutil
import signal

import pytest

from atmos.case.directory import open_case
from atmos.driver.status import Phase, StopReason, case_status
from tests.system.helpers import PATIENCE, differences, eventually
from tests.system.mock_scheduler import Queue

HISTORY = "nhtfrq = 3, mfilt = 2, ndens = 1"
AWKWARD = "a b 'c' \"d\" $(touch marker) `touch marker`; touch marker #"
EVENTS = """
import os, signal, time
from pathlib import Path

import atmos


class Events(atmos.Component):
    name = "events"
    settings = (atmos.Setting("events", "events_nl", str, (), "What each step meets", size=9),)

    def step(self, state, clock):
        event = dict(enumerate(self.setup.settings["events"], 1)).get(clock.step)
        folder = Path(__file__).parent
        if event == "stop":
            (folder / "STOP").touch()
        elif event == "fail":
            raise ValueError("broken")
        elif event == "late":
            time.time = lambda: float(os.environ["ATMOS_DEADLINE"])
        elif event == "signal":
            reading, writing = os.pipe()
            os.set_blocking(writing, False)
            signal.set_wakeup_fd(writing)
            (folder / "waiting").touch()
            os.read(reading, 1)
"""


@pytest.fixture
def queue(tmp_path, monkeypatch):
    queue = Queue(tmp_path / "spool")
    monkeypatch.setenv("PATH", f"{queue.folder}{os.pathsep}{os.environ['PATH']}")
    return queue


@pytest.fixture
def eventful(small_case):
    def create(events, *lines, **options):
        components = "components = 'held_suarez', 'passive_tracers', 'events.py'"
        case = small_case(HISTORY, components, f"events = {events}", *lines, **options)
        (case / "events.py").write_text(EVENTS)
        return case

    return create


def signalled(queue, case, number):
    """Only the job's shell gets the signal, as from `scancel --batch` or `qsig`."""
    with queue.running() as shell:
        eventually(lambda: (case / "waiting").exists() or shell.poll() is not None, PATIENCE)
        shell.send_signal(number)
    assert shell.returncode == 0, shell.log.read_text()
    return shell.log.read_text()


def test_a_chain_outlasts_limits_and_signals_in_any_folder(
    atmos, small_case, eventful, queue, tmp_path
):
    straight = small_case(HISTORY, name="straight", steps=6)
    atmos("run straight")
    name = f"{AWKWARD}\n#SBATCH --partition=closed\ntouch marker/{AWKWARD}"
    case = eventful("'', 'late', '', 'signal'", "resubmit = 1", name=name, steps=3)
    (case / "site.sh").write_text(
        "#!/bin/bash\n{{ batchdirectives }}\nset -eu\n# {{ job_name }}\n"
        "echo \"{{ job_name }}\" '{{ project }}' {{ job_name }}\n{{ run_atmos }}\necho afterwards\n"
    )
    atmos(f"set {shlex.quote(name)} batch_template=site.sh")
    assert "Submitted job 101" in atmos(f"submit {shlex.quote(name)} -A P1 --prereq 7")
    assert "--dependency=afterok:7" in queue.waiting[0]["arguments"]

    log = queue.run()
    assert "Stopped early by the wall-clock limit" in log
    assert log.endswith("Submitted job 102, for segment 1 of 2.\nafterwards\n")
    (following,) = queue.waiting
    assert following["options"]["--account"] == "P1"
    assert following["arguments"] == ["--parsable", "batch/job.sh"]
    assert not {"SLURM_JOB_ID", "ATMOS_DEADLINE"} & following["environment"].keys()

    atmos(f"set {shlex.quote(name)} job_wallclock_time=02:00:00 nthrds=2")
    assert "for segment 2 of 2" in queue.run()
    assert queue.waiting[0]["options"]["--time"] == "02:00:00"
    assert "Stopped early by SIGUSR1" in signalled(queue, case, signal.SIGUSR1)
    log = queue.run()
    assert "its last segment is complete" in log
    assert queue.waiting == []
    assert "warning" not in (case / "run/atm.log").read_text()
    assert differences(straight, case) == []
    assert list(tmp_path.rglob("marker")) == []


def test_a_pbs_job_continues_on_two_ranks_and_ends_at_the_stop_date(atmos, small_case, queue):
    straight = small_case(HISTORY, name="straight", steps=6)
    atmos("run straight")
    dates = "stop_ymd = 10101, stop_tod = 10800"
    case = small_case(HISTORY, dates, "batch_system = 'PBS', resubmit = 9", steps=4)
    atmos("run c")
    assert "job 101.server" in atmos("submit c --ntasks 2 -q main@server -t 00:30:00")
    resources = queue.waiting[0]["options"]["-l"].split()
    assert resources == ["walltime=00:30:00", "select=1:ncpus=2:mpiprocs=2:ompthreads=1"]
    assert "qdel 101.server" in atmos("submit c", status=2)
    log = queue.run()
    assert "ranks: 2" in log
    assert "has reached stop_ymd" in log
    assert queue.waiting == []
    assert differences(straight, case) == []


def test_cancelling_a_job_checkpoints_through_a_launcher_and_ends_the_chain(atmos, eventful, queue):
    case = eventful("'', 'signal'", "resubmit = 5", "mpi_run_command = 'env N={{ ntasks }}'")
    atmos("submit c")
    assert "the job was cancelled" in signalled(queue, case, signal.SIGTERM)
    status = case_status(open_case(case))
    assert (status.phase, status.reason) == (Phase.CHECKPOINTED, StopReason.SIGUSR1)
    assert (case / "run/c.cam.r.0001-01-01-03600.nc").exists()
    assert queue.waiting == []


@pytest.mark.parametrize(
    ("events", "setting", "status", "says"),
    [
        ("3*'', 'stop'", "", 0, "a STOP file asked"),
        ("'', 'fail'", "", 1, "the run failed with status 1"),
        ("'late'", "", 1, "time for only one step"),
        ("''", "mpi_run_command = 'true'", 1, "wrote no new restart"),
    ],
)
def test_what_ends_a_chain(atmos, eventful, queue, events, setting, status, says):
    eventful(events, setting, "resubmit = 5")
    atmos("submit c")
    assert says in queue.run(status)
    assert queue.waiting == []


def test_a_stop_file_ends_a_job_that_is_still_waiting(atmos, small_case, queue, monkeypatch):
    case = small_case()
    (case / "STOP").touch()
    assert "Remove it" in atmos("submit c", status=2)
    monkeypatch.chdir(case)
    assert "came before" in atmos("job --segment 1 -- false")
    assert not (case / "STOP").exists()


def test_a_run_without_an_end_takes_only_as_many_jobs_as_resubmit_allows(atmos, eventful, queue):
    eventful("'', 'late'")
    atmos("set c stop_option=never")
    atmos("submit c")
    assert "resubmit allows no more" in queue.run()
    assert queue.waiting == []


def test_output_without_a_restart_is_never_replaced(atmos, small_case, queue, monkeypatch):
    case = small_case(HISTORY)
    atmos("run c")
    for path in (*case.glob("run/*.cam.r.*"), *case.glob("run/rpointer*")):
        path.unlink()
    assert "no restart to continue from" in atmos("submit c", status=2)
    monkeypatch.chdir(case)
    assert "no restart to continue from" in atmos("job --segment 1 -- touch ran", status=2)
    assert not (case / "ran").exists()
    assert queue.waiting == []


def test_a_dry_run_writes_nothing(atmos, small_case, queue):
    case = small_case("ntasks = 3, nthrds = 2, max_mpitasks_per_node = 2, project = 'A1'")
    before = sorted(case.rglob("*"))
    output = atmos("submit c --dry-run --walltime 1-02:03:04 --batch-args='--mem=4G -C big'")
    options = "account=A1 time=26:03:04 nodes=2 ntasks=3 ntasks-per-node=2 cpus-per-task=2"
    assert set(re.findall(r"#SBATCH --(.*)", output)) > set(options.split())
    assert "sbatch --parsable --mem=4G -C big batch/job.sh" in output
    assert re.search(r"srun .*--ntasks=3 --cpus-per-task=2", output)
    assert sorted(case.rglob("*")) == before
    assert queue.waiting == []


def test_a_case_need_not_fit_in_one_rank(atmos, small_case, queue, monkeypatch):
    small_case("grid = 'f09', phys_loadbalance = 2", HISTORY)
    alone = atmos("submit c --dry-run")
    pages = {"SC_PHYS_PAGES": 400, "SC_PAGE_SIZE": 1_000_000}
    monkeypatch.setattr(os, "sysconf", pages.get)
    assert "of memory" in atmos("submit c --dry-run", status=2)
    shared = atmos("submit c --dry-run --ntasks 32")
    assert re.findall("Output.*", shared) == re.findall("Output.*", alone) != []


def test_a_second_job_is_refused_but_not_for_a_copy(atmos, small_case, queue, monkeypatch):
    case = small_case()
    monkeypatch.setenv("SBATCH_ACCOUNT", "other")
    monkeypatch.setenv("SBATCH_PARTITION", "usual")
    atmos("submit c -A mine")
    assert "SBATCH_ACCOUNT" not in queue.waiting[0]["environment"]
    assert queue.waiting[0]["environment"]["SBATCH_PARTITION"] == "usual"
    assert "scancel 101" in atmos("submit c", status=2)
    shutil.copytree(case, case.with_name("copy"))
    atmos("submit copy")
    assert len(queue.waiting) == 2


def test_every_problem_is_reported_before_queueing(atmos, small_case, queue):
    small_case("fincl1 = 'TEMP'", "job_wallclock_time = '1:30'", "ntasks = 99")
    output = atmos("submit c", status=2)
    for text in ("TEMP", "'1:30' (user_nl_cam:2)", "ntasks = 99 (user_nl_cam:3) is too many"):
        assert text in output
    assert queue.waiting == []


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("-q closed", "Slurm refused the job: sbatch: error: invalid queue"),
        ("--nodes 2", "a node would be idle"),
        ("--resubmit 1", "needs a restart at the end"),
        ("--batch-args '--time=5'", "Use job_wallclock_time"),
        ("--batch-system pbs --batch-args '-l walltime=1:00:00'", "Use job_wallclock_time"),
        ("--template missing.sh", "is not a file"),
        ('--launcher "srun \'"', "cannot be split"),
        ("--launcher 'srun -n {{ tasks }}'", "Did you mean ntasks"),
        ("--launcher 'srun\ntouch marker'", "cannot be printed"),
        ("--prereq '1;touch marker'", "not a job ID"),
    ],
)
def test_bad_requests_are_refused(atmos, small_case, queue, options, says):
    small_case("restart_option = 'never'")
    assert says in atmos(f"submit c {options}", status=2)
    assert queue.waiting == []


@pytest.mark.parametrize("text", ["a b", "a'b", 'a"b', "$(touch marker)", "a%j", "a\nb", "-x"])
def test_names_that_a_script_could_misread_are_refused(atmos, small_case, queue, text):
    small_case()
    options = (shlex.quote(f"--{name}={text}") for name in ("account", "queue", "job-name"))
    assert atmos(f"submit c {' '.join(options)}", status=2).count("cannot go into a job") == 3
    assert queue.waiting == []


@pytest.mark.parametrize(
    ("system", "folder"),
    [("slurm", "a%jb"), ("slurm", "a\\b"), ("pbs", AWKWARD), ("pbs", "a\nb"), ("pbs", "a%b")],
)
def test_paths_that_a_scheduler_misreads_are_refused(atmos, small_case, queue, system, folder):
    case = small_case(name=f"{folder}/c")
    output = atmos(f"submit {shlex.quote(str(case))} --batch-system {system}", status=2)
    assert "Move the case" in output
    assert not (case / "batch").exists()


def test_a_machine_without_a_scheduler_says_what_to_do(atmos, small_case, monkeypatch, tmp_path):
    small_case()
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "use `atmos run`" in atmos("submit c", status=2)
    assert "qsub cannot be run" in atmos("submit c --batch-system pbs", status=2)
