"""Runs that are killed or find the disk full must still end with the history of an unbroken run.

`python -m run.experiments.kills` is the part that runs on a small file system of its own.
"""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4

from atmos.analysis.compare import compare_files
from atmos.driver.editing import create_case
from atmos.driver.lock import holder
from atmos.output.restart import POINTER, damage
from run.cases import ATMOS, CHECKOUT
from run.figures import Figure

# Records, files and restarts fall due at different steps, so restarts hold partial statistics.
SETTINGS = (
    "stop_option=nsteps",
    "restart_option=nsteps",
    "restart_n=7",
    "restart_keep=2",
    "nhtfrq=12,5,2",
    "mfilt=1,3,8",
    "ndens=1,1,1",
    "fincl2='T:S','Q:X','PRECT'",
    "fincl3='T:I','U:I','Q:I'",
    "inithist=DAILY",
)
RESTART, HISTORY, START, ANYWHERE = "restart", "history", "start-up", "anywhere"
AIMS = (RESTART, ANYWHERE, HISTORY, ANYWHERE, START)
_PATIENCE = 600.0  # seconds; a first run compiles
_GRACE = 30.0  # seconds for the rest of a job to follow one of its processes
_TMPFS = ("unshare", "--map-root-user", "--mount", "sh", "-c")
_MOUNT_AND_RUN = 'mount -t tmpfs -o size="$1" none "$2" && shift 2 && exec "$@"'


class Trial:
    """A new case, and the commands that a user would give it."""

    def __init__(self, parent: Path, steps: int, ranks: int = 1) -> None:
        shutil.rmtree(parent / "case", ignore_errors=True)
        self.case = create_case(parent / "case", "FKESSLER", "f10", (*SETTINGS, f"stop_n={steps}"))
        self.folder = self.case.run_folder
        self.ranks = ranks
        self._verb = "run"

    def launch(self, largest_file: int | None = None) -> subprocess.Popen[str]:
        def limit() -> None:
            if largest_file is not None:
                resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))

        verb, self._verb = self._verb, "restart"
        return subprocess.Popen(
            [ATMOS, verb, self.case.folder, "--ntasks", str(self.ranks), "--nthreads", "1"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=limit,
        )

    def wait(self, process: subprocess.Popen[str]) -> str:
        """What it said, once all its ranks have gone."""
        said = process.communicate(timeout=_PATIENCE)[0]
        give_up = time.monotonic() + _PATIENCE
        while holder(self.case) and time.monotonic() < give_up:
            time.sleep(0.01)
        return said

    def require_success(self, process: subprocess.Popen[str]) -> None:
        said = self.wait(process)
        if process.returncode:
            raise RuntimeError(f"{process.args} ended with status {process.returncode}:\n{said}")

    def last_written(self) -> int:
        """Changes once a command has got as far as its output."""
        with suppress(FileNotFoundError):
            return (self.folder / "atm.log").stat().st_mtime_ns
        return 0


class Unbroken:
    """The output of an uninterrupted run on one rank, by which the others are judged."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.last_restart = (folder / POINTER).read_text().strip()
        self._growth = {path.name: _record_layout(path) for path in folder.glob("*.cam.h*")}

    def is_finished(self, trial: Trial) -> bool:
        """After this, `atmos restart` would begin a further segment."""
        return (trial.folder / self.last_restart).exists()

    def surplus_bytes(self, trial: Trial) -> list[int]:
        """How far each history file reaches beyond the records that its header counts."""
        surplus = []
        for path in trial.folder.glob("*.cam.h*.nc"):
            start, record = self._growth[path.name]
            with suppress(FileNotFoundError), path.open("rb") as file:
                count = int.from_bytes(file.read(8)[4:])
                surplus.append(file.seek(0, os.SEEK_END) - start - count * record)
        return surplus

    def is_writing(self, trial: Trial, kind: str) -> bool:
        """Whether a restart or a history record is half written."""
        if kind == RESTART:
            return any(trial.folder.glob(".*.cam.r.*"))
        return any(trial.folder.glob(".*.cam.h*")) or any(self.surplus_bytes(trial))

    def unsound_files(self, trial: Trial) -> int:
        """Files that a reader could take for complete, and pointers to no restart."""
        restarts = set(trial.folder.glob("*.cam.r.*.nc"))
        restarts |= {trial.folder / p.read_text().strip() for p in trial.folder.glob("rpointer.*")}
        short = sum(surplus < 0 for surplus in self.surplus_bytes(trial))
        return short + sum(damage(path) is not None for path in restarts)

    def differing_files(self, trial: Trial) -> int:
        """History and initial files that are missing, extra, or not the same."""
        folders = (self.folder, trial.folder)
        names = {path.name for folder in folders for path in folder.glob("*.cam.[hi]*")}
        return sum(not _same(self.folder / name, trial.folder / name) for name in names)


def _record_layout(path: Path) -> tuple[int, int]:
    """Where a complete file's records start, and the size of one, by the netCDF library."""
    with netCDF4.Dataset(path) as data:
        recorded = [each for each in data.variables.values() if each.dimensions[:1] == ("time",)]
        size = sum(each.size * each.dtype.itemsize for each in recorded)
        return path.stat().st_size - size, size // len(data.dimensions["time"])


def _same(first: Path, second: Path) -> bool:
    if not (first.exists() and second.exists()) or first.stat().st_size != second.stat().st_size:
        return False
    return compare_files(first, second).identical


def _await(process: subprocess.Popen[str], condition: Callable[[], bool]) -> bool:
    """False if the process ends first."""
    while not condition():
        if process.poll() is not None:
            return False
        time.sleep(0.0005)
    return True


def _send(pids: list[int], number: int) -> None:
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def _freeze(process: subprocess.Popen[str]) -> list[int]:
    """Halt a process and all that it has started, and list them."""
    family, found = [], [process.pid]
    while found:
        _send(found, signal.SIGSTOP)
        family += found
        found = [pid for pid, parent in _living().items() if parent in family and pid not in family]
    return family


def _living() -> dict[int, int]:
    """The parent of each process."""
    table = subprocess.check_output(
        ["ps", "-A", "-o", "pid=", "-o", "ppid=", "-o", "stat="], text=True
    )
    rows = (line.split() for line in table.splitlines())
    return {int(pid): int(parent) for pid, parent, state in rows if not state.startswith("Z")}


def _end_survivors(family: list[int]) -> bool:
    """Whether any of a killed job's processes hung, and had to be ended."""
    give_up = time.monotonic() + _GRACE
    while (family := list(_living().keys() & family)) and time.monotonic() < give_up:
        time.sleep(0.1)
    _send(family, signal.SIGKILL)
    return bool(family)


def _kill(
    process: subprocess.Popen[str], is_moment: Callable[[], bool] | None, dice: random.Random
) -> list[int]:
    """Kill the whole job, as a queue does, or at times just one of its processes.

    With `is_moment`, the job is halted until it is caught at one. Returns its processes: none if it
    ends first.
    """
    if process.poll() is not None:
        return []
    family = _freeze(process)
    while is_moment and not is_moment():
        _send(family, signal.SIGCONT)
        if not _await(process, is_moment):
            return []
        _send(family, signal.SIGSTOP)
        time.sleep(0.005)
    _send(family if is_moment or dice.random() < 0.5 else [dice.choice(family)], signal.SIGKILL)
    _send(family, signal.SIGCONT)
    return family


def unbroken_run(parent: Path, steps: int) -> tuple[Unbroken, float, float]:
    """Also the seconds that it took to start, and then to run."""
    warm_up = Trial(parent, 1)
    warm_up.require_success(warm_up.launch())
    trial, launched = Trial(parent, steps), time.monotonic()
    process = trial.launch()
    _await(process, lambda: trial.last_written() > 0)
    started = time.monotonic()
    trial.require_success(process)
    return Unbroken(trial.folder), started - launched, time.monotonic() - started


def kill_runs(
    parent: Path,
    unbroken: Unbroken,
    seconds: tuple[float, float],
    steps: int,
    ranks: int,
    kills: int,
) -> Counter[str]:
    """Kill and continue runs, a new one whenever one finishes, until `kills` have struck."""
    dice, tally = random.Random(ranks), Counter[str]()
    while tally["kills"] < kills:
        trial = Trial(parent, steps, ranks)
        while not unbroken.is_finished(trial):
            aim, before = AIMS[tally["kills"] % len(AIMS)], trial.last_written()
            process = trial.launch()
            family = []
            if tally["kills"] < kills:
                family = _strike(trial, process, unbroken, aim, before, seconds, dice)
            if not family:
                trial.require_success(process)
                continue
            tally["hung"] += _end_survivors(family)
            trial.wait(process)
            tally["kills"] += 1
            tally["unsound"] += unbroken.unsound_files(trial)
            if trial.last_written() == before:
                tally[START] += 1
            else:
                tally.update(
                    kind for kind in (RESTART, HISTORY) if unbroken.is_writing(trial, kind)
                )
        tally["runs"] += 1
        tally["differing"] += unbroken.differing_files(trial)
    return tally


def _strike(
    trial: Trial,
    process: subprocess.Popen[str],
    unbroken: Unbroken,
    aim: str,
    before: int,
    seconds: tuple[float, float],
    dice: random.Random,
) -> list[int]:
    start_up, running = seconds
    if aim == START:
        time.sleep(dice.uniform(0.0, start_up))
        return _kill(process, None, dice)
    # What the last kill left half written is cleared away as the output begins.
    _await(process, lambda: trial.last_written() != before)
    _await(process, lambda: not any(unbroken.is_writing(trial, k) for k in (RESTART, HISTORY)))
    time.sleep(dice.uniform(0.0, 0.4 * running))
    return _kill(
        process, None if aim == ANYWHERE else lambda: unbroken.is_writing(trial, aim), dice
    )


def fill_disk(
    parent: Path, unbroken: Unbroken, steps: int, ranks: int, count: int, own_disk: bool
) -> Counter[str]:
    """Run out of room at a random point, try again with none, then make room and continue.

    On its `own_disk`, `parent` is filled with ballast. Otherwise the size of files is limited.
    """
    dice, tally, ballast = random.Random(ranks), Counter[str](), parent / "ballast"
    sizes = [path.stat().st_size for path in unbroken.folder.glob("*.nc")]
    for index in range(count):
        trial = Trial(parent, steps, ranks)
        share = dice.uniform(index / count, (index + 1) / count)
        room = int(share * (0.9 * sum(sizes) if own_disk else max(sizes)))
        for left in (room, 0 if own_disk else room // 2):
            if own_disk:
                with ballast.open("ab") as file:
                    file.write(bytes(shutil.disk_usage(parent).free - left))
            process = trial.launch(None if own_disk else left)
            said = " ".join(trial.wait(process).split())
            cause = "No space left on device" if own_disk else "File too large"
            is_clear = process.returncode in (1, 2) and cause in said and "Traceback" not in said
            tally["unclear"] += not is_clear
            tally["unsound"] += unbroken.unsound_files(trial)
        ballast.unlink(missing_ok=True)
        if not unbroken.is_finished(trial):
            trial.require_success(trial.launch())
        tally["runs"] += 1
        tally["differing"] += unbroken.differing_files(trial)
    return tally


def full_disks(
    parent: Path, unbroken: Unbroken, steps: int, ranks: int, count: int
) -> tuple[str, Counter[str]]:
    """On a tmpfs that only the experiment sees, if the system allows one; and how it was done."""
    size = 2 * sum(path.stat().st_size for path in unbroken.folder.iterdir())
    mounted = [*_TMPFS, _MOUNT_AND_RUN, "sh", str(size), str(parent)]
    if not shutil.which(_TMPFS[0]) or subprocess.run([*mounted, "true"]).returncode:
        return "File-size limit", fill_disk(parent, unbroken, steps, ranks, count, own_disk=False)
    arguments = map(str, (parent, unbroken.folder, steps, ranks, count))
    command = [*mounted, sys.executable, "-m", "run.experiments.kills", *arguments]
    return "Full tmpfs", Counter(json.loads(subprocess.check_output(command, cwd=CHECKOUT)))


def _verdicts(name: str, tally: Counter[str]) -> Iterator[Figure]:
    yield Figure(f"{name}: runs brought to their end", tally["runs"], low=1)
    yield Figure(f"{name}: incomplete files or bad pointers on view", tally["unsound"], high=0)
    yield Figure(f"{name}: files that differ from an unbroken run's", tally["differing"], high=0)


def measure(
    kills: int = 50, disks: int = 5, steps: int = 144, layouts: tuple[int, ...] = (1, 2)
) -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:
        reference, broken = Path(scratch, "unbroken"), Path(scratch, "broken")
        reference.mkdir()
        broken.mkdir()
        unbroken, start_up, running = unbroken_run(reference, steps)
        for ranks in layouts:
            layout = "one rank" if ranks == 1 else f"{ranks} ranks"
            name = f"kill -9, {layout}"
            tally = kill_runs(broken, unbroken, (start_up, running), steps, ranks, kills)
            yield Figure(f"{name}: kills", tally["kills"], kills, kills)
            yield Figure(f"{name}: of them before any output", tally[START])
            for kind in (RESTART, HISTORY):
                least = max(1, kills // 10)
                yield Figure(f"{name}: of them inside a {kind} write", tally[kind], low=least)
            yield Figure(f"{name}: of them leaving a process hanging", tally["hung"], high=0)
            yield from _verdicts(name, tally)
            method, tally = full_disks(broken, unbroken, steps, ranks, disks)
            name = f"{method}, {layout}"
            yield Figure(f"{name}: attempts that gave no clear error", tally["unclear"], high=0)
            yield from _verdicts(name, tally)


if __name__ == "__main__":
    disk, expected, *numbers = sys.argv[1:]
    counts = fill_disk(Path(disk), Unbroken(Path(expected)), *map(int, numbers), own_disk=True)
    print(json.dumps(counts))
