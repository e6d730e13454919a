"""A pool of threads above serial kernels."""

import itertools
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from atmos.numerics.arrays import VECTOR_LENGTH

Result = TypeVar("Result")

BLOCK_COLUMNS = 1024
"""The most columns in a block of `Workers.over_columns`, and so the width of scratch arrays."""


def available_cores() -> int:
    """The cores that this process may use, which a batch system may have limited."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Shares loops among `count` threads, of which the caller's is the first.

    A task is called as `task(worker, start, stop)`. `worker` is below `count`, and picks the
    scratch space that no other running task is using.
    """

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(max(1, count - 1), thread_name_prefix="atmos")

    def over_range(self, size: int, task: Callable[[int, int, int], Result]) -> list[Result]:
        """Give each thread one stretch of `range(size)`, and return the results in order.

        The stretches depend on the number of threads, so each item (a layer, a row) must come out
        the same whichever stretch it is in.
        """
        parts = min(self.count, size)
        edges = [size * part // parts for part in range(parts + 1)]
        others = [
            self._pool.submit(task, part, edges[part], edges[part + 1]) for part in range(1, parts)
        ]
        try:
            first = task(0, edges[0], edges[1])
        finally:
            wait(others)
        return [first, *(other.result() for other in others)]

    def over_columns(self, ncol: int, task: Callable[[int, int, int], Result]) -> list[Result]:
        """Call `task` on blocks of columns that do not depend on the number of threads.

        Fixed blocks keep the bits: a loop's vector body and its scalar remainder may round
        differently.
        """
        pairs = math.ceil(ncol / (2 * BLOCK_COLUMNS))
        width = VECTOR_LENGTH * math.ceil(ncol / (2 * pairs * VECTOR_LENGTH))
        blocks = list(itertools.pairwise([*range(0, ncol, width), ncol]))
        stretches = self.over_range(
            len(blocks),
            lambda worker, first, last: [task(worker, *block) for block in blocks[first:last]],
        )
        return list(itertools.chain.from_iterable(stretches))

    def run_on_columns(self, ncol: int, kernel: Callable[..., Any], *arguments: Any) -> None:
        """`over_columns` for a kernel without scratch: `kernel(start, stop, *arguments)`."""
        self.over_columns(ncol, lambda _, start, stop: kernel(start, stop, *arguments))

    def close(self) -> None:
        """End the threads."""
        self._pool.shutdown()
