"""Predicts the speed on more ranks than this machine has cores.

A rank's own work, with the packing and a copy of its halos, is timed with that rank alone on a
core. The cost of its messages is added from their number and size, at the latency and bandwidth of
two real ranks.
"""

import math
import subprocess
import sys
import timeit
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from atmos.core.state import State
from atmos.driver.model import Model
from atmos.grid.decomposition import latitude_band
from atmos.numerics.arrays import Array
from atmos.parallel.ranks import Ranks
from run.cases import ATMOS, started_model
from run.figures import Figure

_STEPS = 7


class LoneRank(Ranks):
    """Hears its own messages back, which is true enough of an atmosphere at rest."""

    def __init__(self, count: int, rank: int) -> None:
        super().__init__()
        self.count, self.rank = count, rank
        self.messages = self.bytes = self.collectives = 0

    def from_all(self, value: Any) -> list[Any]:
        self.collectives += 1
        return [value] * self.count

    def swap(self, parcels: Sequence[tuple[int, Array, Array]]) -> None:
        for _, outgoing, incoming in parcels:
            incoming[:] = outgoing
            self.messages += 1
            self.bytes += outgoing.nbytes


def seconds_alone(whole: Model, ranks: LoneRank) -> float:
    """Of a step of the model's chain on that rank's band."""
    grid = latitude_band(whole.setup.grid, ranks.count, ranks.rank)
    setup = replace(whole.setup, grid=grid, ranks=ranks)
    state = State(grid, setup.levels, setup.planet, whole.chain.tracers, whole.chain.fields)
    for name in state.fields:
        state[name][:] = whole.state[name][..., grid.column_numbers]
    members = [type(member)(setup) for member in whole.chain.members]
    for member in members:
        member.prepare(state)
    members[0].start(state, None)
    ranks.messages = ranks.bytes = ranks.collectives = 0
    return median(
        timeit.repeat(
            lambda: [member.step(state, whole.clock) for member in members], number=1, repeat=_STEPS
        )
    )


def measure() -> Iterator[Figure]:
    command = [
        ATMOS.with_name("mpiexec"),
        "-n",
        "2",
        sys.executable,
        "-m",
        "run.benchmarks.messages",
    ]
    latency, per_byte, collective = map(float, subprocess.check_output(command).split())
    yield Figure("Latency of a swap (microseconds)", 1e6 * latency)
    yield Figure("Bandwidth of a swap (GB/s each way)", 1e-9 / per_byte)
    yield Figure("A collective on two ranks (microseconds)", 1e6 * collective)
    for grid, counts in (("f19", (2, 4, 8, 16, 24)), ("f09", (2, 8, 24, 48))):
        with started_model(
            "FHS94", grid, "analytic_ic_type=isothermal_rest", "pertlim=0", nthreads=1
        ) as whole:
            serial = seconds_alone(whole, LoneRank(1, 0))
            for count in counts:
                slowest = 0.0
                for rank in {0, 1, count // 4, count // 2}:
                    ranks = LoneRank(count, rank)
                    work = seconds_alone(whole, ranks)
                    talk = latency * ranks.messages + per_byte * ranks.bytes
                    talk += collective * math.log2(count) * ranks.collectives
                    slowest = max(slowest, work + talk / _STEPS)
                yield Figure(f"{grid}: predicted speed-up on {count} ranks", serial / slowest)
            inner = LoneRank(4, 1)
            seconds_alone(whole, inner)
            for what in ("messages", "bytes", "collectives"):
                yield Figure(
                    f"{grid}: {what} a step, between two others", getattr(inner, what) / _STEPS
                )
