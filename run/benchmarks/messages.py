"""Under `mpiexec -n 2`, prints the seconds of a swap and of its every byte, and of a collective."""

import timeit

import numpy as np
from mpi4py import MPI

from atmos.parallel.ranks import Ranks

_LARGE = 300_000
"""Bytes: about one halo at f19."""


def swap_seconds(ranks: Ranks, size: int) -> float:
    parcels = [(1 - ranks.rank, np.ones(size // 8), np.empty(size // 8))]
    return min(timeit.repeat(lambda: ranks.swap(parcels), number=200, repeat=9)) / 200


if __name__ == "__main__":
    world = Ranks(MPI.COMM_WORLD)
    latency = swap_seconds(world, 8)
    per_byte = (swap_seconds(world, _LARGE) - latency) / _LARGE
    collective = min(timeit.repeat(lambda: world.from_all(None), number=200, repeat=9)) / 200
    if world.is_root:
        print(latency, per_byte, collective)
