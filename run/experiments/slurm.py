"""Submits cases to a real one-node Slurm, and compares their history with that of a local run.

It needs root and Debian's slurm-wlm and iproute2: see run/slurm/cluster.sh.
"""

import os
import re
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from atmos.analysis.compare import compare_files
from atmos.case.directory import open_case
from atmos.driver.editing import create_case, set_settings
from atmos.driver.status import Phase, StopReason, case_status
from run.cases import ATMOS, CHECKOUT
from run.figures import Figure

CLUSTER = CHECKOUT / "run/slurm/cluster.sh"
STEPS = 144
PATIENCE = 900
AWKWARD = "a b 'c' \"d\" $(touch marker) `touch marker`\n#SBATCH --partition=none"
SLOW = '''
import time

import atmos


class Slow(atmos.Component):
    """Makes the run outlast a two-minute job on any machine."""

    name = "slow"

    def step(self, state, clock):
        time.sleep(1.0)
'''


@dataclass(frozen=True)
class Cluster:
    folder: Path

    def call(self, *command: str | Path) -> str:
        words = [CLUSTER, "exec", self.folder, *command]
        return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout

    def submit(self, case: Path, *options: str) -> str:
        return self.call(ATMOS, "submit", case, *options).split()[-1]

    def wait(self) -> None:
        _wait_until(lambda: not self.call("squeue", "--noheader").strip())

    def states(self, case: Path) -> list[str]:
        options = ["--noheader", "--states=all", "--sort=i", "--format=%T", f"--name={case.name}"]
        return self.call("squeue", *options).split()


@contextmanager
def _cluster(folder: Path) -> Iterator[Cluster]:
    subprocess.run([CLUSTER, "start", folder], check=True)
    try:
        yield Cluster(folder)
    finally:
        subprocess.run([CLUSTER, "stop", folder], check=True)


def _wait_until(condition: Callable[[], bool]) -> None:
    give_up = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > give_up:
            raise TimeoutError(f"Nothing happened in Slurm for {PATIENCE} s.")
        time.sleep(0.5)


def _case(folder: Path, *settings: str, slow: bool = False) -> Path:
    common = ["stop_option=nsteps", f"stop_n={STEPS}", "nhtfrq=10", "mfilt=4", "ndens=1"]
    case = create_case(folder, "FHS94", "f10", [*common, "fincl1=T:I", "ntasks=2"])
    if slow:
        (folder / "slow.py").write_text(SLOW)
        settings = (*settings, "components=held_suarez,passive_tracers,slow.py")
    if settings:
        set_settings(case, settings)
    return folder


def _log(case: Path) -> str:
    path = case / "run/atm.log"
    return path.read_text() if path.exists() else ""


def _signal_while_running(cluster: Cluster, case: Path, *options: str) -> None:
    runs = _log(case).count(" step ")
    job = cluster.submit(case)
    _wait_until(lambda: _log(case).count(" step ") > runs)
    time.sleep(2.0)
    cluster.call("scancel", *options, job)


def _same_history(name: str, case: Path, local: Path) -> Figure:
    ours, theirs = (sorted(folder.glob("run/*.cam.h*.nc")) for folder in (case, local))
    same = 0
    if len(ours) == len(theirs):
        same = sum(compare_files(a, b).identical for a, b in zip(ours, theirs, strict=True))
    return Figure(f"{name}: history files identical to a local run's", same, 8, 8)


def _chain(cluster: Cluster, scratch: Path, local: Path) -> Iterator[Figure]:
    case = _case(scratch / AWKWARD / "chain", f"stop_n={STEPS // 3}", "resubmit=2")
    cluster.submit(case, "--account=project1", "--queue=debug", "--nthreads=2", "--nodes=1")
    cluster.wait()
    name = "resubmit = 2"
    yield Figure(f"{name}: jobs completed", cluster.states(case).count("COMPLETED"), 3, 3)
    yield Figure(f"{name}: runs on two ranks", _log(case).count("ranks: 2, threads: 2"), 3, 3)
    yield Figure(f"{name}: commands run from its path", len(list(scratch.rglob("marker"))), 0, 0)
    yield _same_history(name, case, local)


def _time_limit(cluster: Cluster, scratch: Path, local: Path) -> Iterator[Figure]:
    case = _case(scratch / "limit", "job_wallclock_time=00:02:00", slow=True)
    cluster.submit(case)
    cluster.wait()
    name, states = "Two-minute limit", cluster.states(case)
    yield Figure(f"{name}: jobs for one segment", len(states), low=2)
    yield Figure(f"{name}: jobs that Slurm ended", len(states) - states.count("COMPLETED"), 0, 0)
    yield _same_history(name, case, local)


def _signals(cluster: Cluster, scratch: Path, local: Path) -> Iterator[Figure]:
    case = _case(scratch / "signals", slow=True)
    _signal_while_running(cluster, case)
    cluster.wait()
    status = case_status(open_case(case))
    saved = status.phase is Phase.CHECKPOINTED and status.reason is not StopReason.WALL_CLOCK
    restarts = list(case.glob(f"run/*.cam.r.{status.time}.nc"))
    yield Figure("scancel: restarts at the step where it stopped", saved * len(restarts), 1, 1)
    yield Figure("scancel: jobs that follow", len(cluster.states(case)) - 1, 0, 0)

    earlier = _log(case).count("Stopped early")
    _signal_while_running(cluster, case, "--batch", "--signal=USR1")
    (case / "slow.py").write_text(SLOW.replace("1.0", "0.0"))
    cluster.wait()
    stops = re.findall(r"Stopped early by (\w+)", _log(case))[earlier:]
    yield Figure("SIGUSR1 to the script: checkpoints", stops.count("SIGUSR1"), 1, 1)
    yield Figure("SIGUSR1 to the script: jobs that follow", len(cluster.states(case)) - 2, 1, 1)
    yield _same_history("After both signals", case, local)


def measure() -> Iterator[Figure]:
    if os.geteuid() or not shutil.which("slurmctld", path=f"{os.environ['PATH']}:/usr/sbin"):
        raise SystemExit("This needs root, and `apt-get install slurm-wlm iproute2`.")
    with TemporaryDirectory() as name:
        scratch = Path(name)
        scratch.chmod(0o755)  # munged wants its socket to be within anyone's reach
        local = _case(scratch / "local")
        subprocess.run([ATMOS, "run", local], check=True, stdout=subprocess.DEVNULL)
        with _cluster(scratch / "slurm") as cluster:
            for trial in (_chain, _time_limit, _signals):
                yield from trial(cluster, scratch, local)
