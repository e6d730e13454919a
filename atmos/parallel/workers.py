"""A pool of threads above serial kernels."""

import itertools
import math
import os
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread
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


class _Helper:
    """A thread of its own for each worker: it keeps its cache, and answers sooner than a pool."""

    def __init__(self) -> None:
        self.orders: SimpleQueue[tuple[Any, ...] | None] = SimpleQueue()
        self.replies: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
        Thread(target=self._serve, name="atmos worker", daemon=True).start()

    def _serve(self) -> None:
        while order := self.orders.get():
            try:
                self.replies.put((order[0](*order[1:]), None))
            except BaseException as error:
                self.replies.put((None, error))


class Workers:
    """Shares loops among `count` threads, of which the caller's is the first.

    A task is called as `task(worker, start, stop)`. `worker` is below `count`, and picks the
    scratch space that no other running task is using.
    """

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._helpers: list[_Helper] = []

    def over_range(self, size: int, task: Callable[[int, int, int], Result]) -> list[Result]:
        """Give each thread one stretch of `range(size)`, and return the results in order.

        The stretches depend on the number of threads, so each item (a layer, a row) must come out
        the same whichever stretch it is in.
        """
        parts = min(self.count, size)
        while len(self._helpers) < parts - 1:
            self._helpers.append(_Helper())
        helpers = self._helpers[: parts - 1]
        for part, helper in enumerate(helpers, start=1):
            helper.orders.put((task, part, size * part // parts, size * (part + 1) // parts))
        try:
            results = [task(0, 0, size // parts)]
        finally:
            replies = [helper.replies.get() for helper in helpers]
        for result, error in replies:
            if error is not None:
                raise error
            results.append(result)
        return results

    def over_columns(self, ncol: int, task: Callable[[int, int, int], Result]) -> list[Result]:
        """Call `task` on blocks of columns, each thread on as many; return the results in order."""
        count = self.count * math.ceil(ncol / (self.count * BLOCK_COLUMNS))
        width = VECTOR_LENGTH * math.ceil(ncol / (count * VECTOR_LENGTH))
        blocks = list(itertools.pairwise([*range(0, ncol, width), ncol]))
        stretches = self.over_range(
            len(blocks),
            lambda worker, first, last: [task(worker, *block) for block in blocks[first:last]],
        )
        return list(itertools.chain.from_iterable(stretches))

    def run_on_columns(self, ncol: int, kernel: Callable[..., Any], *arguments: Any) -> None:
        """Call `kernel(start, stop, *arguments)`, which has no scratch, once on each thread."""
        self.over_range(ncol, lambda _, start, stop: kernel(start, stop, *arguments))

    def close(self) -> None:
        """End the threads."""
        while self._helpers:
            self._helpers.pop().orders.put(None)
