"""`python -m run.bench YARDSTICK_PYTHON`: measures the figures of docs/performance.md."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from atmos.grid.horizontal import grid_from_name
from run.benchmarks import rank_scaling
from run.benchmarks.timed_run import on_cores, timed_run
from run.figures import Figure, report

STEPS_A_DAY = 48
ONE_STEP = ("stop_option=nsteps", "stop_n=1")
WINDY = ("analytic_ic_type=dry_baroclinic_wave_dcmip2016", "use_topo_file=.true.")


def seconds_a_day(*settings: str, **how: Any) -> float:
    """FHS94 at f19: the median of three runs of two days."""
    runs = [timed_run("f19", "stop_n=2", *settings, **how) for _ in range(3)]
    return STEPS_A_DAY * median(run.per_step for run in runs)


def start_up() -> Iterator[Figure]:
    with TemporaryDirectory() as empty:
        cold = timed_run("f19", *ONE_STEP, environment={"ATMOS_CACHE_DIR": empty})
    yield Figure("Cold start, to the end of the first step (s)", cold.to_first_step, high=60)
    warm = median(timed_run("f19", *ONE_STEP).to_first_step for _ in range(5))
    yield Figure("Warm start, to the end of the first step (s)", warm, high=3)


def speed(yardstick_python: str) -> Iterator[Figure]:
    script = Path(__file__).parent / "benchmarks" / "yardstick.py"
    yardstick = float(subprocess.check_output([*on_cores(1), yardstick_python, script]))
    yield Figure("Y (s a day)", yardstick)
    plain, windy = seconds_a_day(), seconds_a_day(*WINDY)
    yield Figure("FHS94 f19 L30, one core (s a day)", plain)
    yield Figure("The same (Y)", plain / yardstick, high=0.24)
    yield Figure("The same, with jets blowing over mountains (Y)", windy / yardstick, high=0.24)
    tracer = (seconds_a_day(*WINDY, "test_tracer_num=10") - windy) / 10
    yield Figure(
        "Each further tracer in that flow, with history (Y)", tracer / yardstick, high=0.012
    )
    yield Figure("Speed-up on two threads", plain / seconds_a_day(cores=2), low=1.7)
    two_ranks = seconds_a_day(cores=2, options=("--ntasks", "2", "--nthreads", "1"))
    yield Figure("Speed-up on two ranks", plain / two_ranks, low=1.7)


def scaling() -> Iterator[Figure]:
    """Each grid takes four substeps a step; memory is counted above that of a tiny grid."""
    program = timed_run("8x8", "stop_n=1").peak_memory
    times, sizes = [], []
    for grid, dtime, steps in (("f45", 3600, 240), ("f19", 1800, 72), ("f09", 900, 24)):
        settings = (f"dtime={dtime}", "fv_nsplit=4", "stop_option=nsteps", f"stop_n={steps}")
        run, cells = timed_run(grid, *settings), 30 * grid_from_name(grid).ncol
        times.append(run.per_step / cells)
        sizes.append((run.peak_memory - program) / cells)
        yield Figure(f"{grid}: time per cell and step (ns)", 1e9 * times[-1])
        yield Figure(f"{grid}: memory per cell (bytes)", sizes[-1])
    yield Figure("Time per cell, largest over smallest", max(times) / min(times), high=1.3)
    yield Figure("Memory per cell, largest over smallest", max(sizes) / min(sizes), high=1.3)


def memory() -> Iterator[Figure]:
    peak = timed_run("f19", "stop_n=2", "nhtfrq=-24", cores=2).peak_memory
    yield Figure("Peak memory of FHS94 f19 (GB)", peak / 1e9, high=0.6)
    output = ("nhtfrq=-24", "restart_option=ndays", "restart_n=10")
    days = timed_run("f10", "stop_n=300", *output).memory_by_day
    growth = (days[-1] - days[49]) / 1e6
    yield Figure("Growth from day 50 to 300 at f10, with daily output (MB)", growth, high=2)


def measure(yardstick_python: str) -> Iterator[Figure]:
    yield from start_up()
    yield from speed(yardstick_python)
    yield from scaling()
    yield from memory()
    yield from rank_scaling.measure()


if __name__ == "__main__":
    sys.exit(1 if report(measure(sys.argv[1])) else 0)
