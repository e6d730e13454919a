"""`python -m run.bench YARDSTICK_PYTHON`: measures the figures of docs/performance.md."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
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
    """Of FHS94 at f19."""
    return STEPS_A_DAY * timed_run("f19", "stop_n=1", *settings, **how).per_step


def start_up() -> Iterator[Figure]:
    with TemporaryDirectory() as empty:
        cold = timed_run("f19", *ONE_STEP, environment={"ATMOS_CACHE_DIR": empty})
    yield Figure("Cold start, to the end of the first step (s)", cold.to_first_step, high=60)
    warm = median(timed_run("f19", *ONE_STEP).to_first_step for _ in range(5))
    yield Figure("Warm start, to the end of the first step (s)", warm, high=3)


def medians(one_round: Callable[[], list[Figure]], rounds: int) -> Iterator[Figure]:
    """A shared machine's pace drifts, so ratios are taken within a round, and then their median."""
    for repeats in zip(*(one_round() for _ in range(rounds)), strict=True):
        values = [figure.value for figure in repeats]
        name = f"{repeats[0].name}; range {min(values):.3g} to {max(values):.3g}"
        yield replace(repeats[0], name=name, value=median(values))


def speed(yardstick_python: str) -> list[Figure]:
    script = Path(__file__).parent / "benchmarks" / "yardstick.py"
    windy = seconds_a_day(*WINDY)
    tracer = (seconds_a_day(*WINDY, "test_tracer_num=10") - windy) / 10
    yardstick = float(subprocess.check_output([*on_cores(1), yardstick_python, script]))
    plain = seconds_a_day()
    return [
        Figure("Y (s a day)", yardstick),
        Figure("FHS94 f19 L30, one core (s a day)", plain),
        Figure("The same (Y)", plain / yardstick, high=0.24),
        Figure("The same, with jets blowing over mountains (Y)", windy / yardstick, high=0.24),
        Figure("Each further tracer in that flow (Y)", tracer / yardstick, high=0.012),
    ]


def two_cores() -> list[Figure]:
    """Two separate runs at once show what the machine itself gives for its second core."""
    threads, plain = seconds_a_day(cores=2), seconds_a_day()
    ranks = seconds_a_day(cores=2, options=("--ntasks", "2", "--nthreads", "1"))
    with ThreadPoolExecutor() as pool:
        pair = max(pool.map(lambda core: seconds_a_day(first_core=core), range(2)))
    return [
        Figure("Speed-up on two threads", plain / threads, low=1.7),
        Figure("Speed-up on two ranks", plain / ranks, low=1.7),
        Figure("Throughput of two separate runs", 2 * plain / pair),
    ]


def scaling() -> list[Figure]:
    """Each grid takes four substeps a step; memory is counted above that of a tiny grid."""
    program = timed_run("8x8", "stop_n=1").peak_memory
    figures, times, sizes = [], [], []
    for grid, dtime, steps in (("f45", 3600, 120), ("f19", 1800, 30), ("f09", 900, 9)):
        settings = (f"dtime={dtime}", "fv_nsplit=4", "stop_option=nsteps", f"stop_n={steps}")
        run, cells = timed_run(grid, *settings), 30 * grid_from_name(grid).ncol
        times.append(run.per_step / cells)
        sizes.append((run.peak_memory - program) / cells)
        figures.append(Figure(f"{grid}: time per cell and step (ns)", 1e9 * times[-1]))
        figures.append(Figure(f"{grid}: memory per cell (bytes)", sizes[-1]))
    return [
        *figures,
        Figure("Time per cell, largest over smallest", max(times) / min(times), high=1.3),
        Figure("Memory per cell, largest over smallest", max(sizes) / min(sizes), high=1.3),
    ]


def memory() -> Iterator[Figure]:
    peak = timed_run("f19", "stop_n=2", "nhtfrq=-24", cores=2).peak_memory
    yield Figure("Peak memory of FHS94 f19 (GB)", peak / 1e9, high=0.6)
    output = ("nhtfrq=-24", "restart_option=ndays", "restart_n=10")
    days = timed_run("f10", "stop_n=300", *output).memory_by_day
    growth = (days[-1] - days[49]) / 1e6
    yield Figure("Growth from day 50 to 300 at f10, with daily output (MB)", growth, high=2)


def measure(yardstick_python: str) -> Iterator[Figure]:
    yield from start_up()
    yield from medians(lambda: speed(yardstick_python), rounds=5)
    yield from medians(two_cores, rounds=7)
    yield from medians(scaling, rounds=3)
    yield from memory()
    yield from rank_scaling.measure()


if __name__ == "__main__":
    sys.exit(1 if report(measure(sys.argv[1])) else 0)
