"""The decorators that compile every kernel, and so the one place for compiler settings.

Compiled code cannot allocate arrays or assign to slices: scratch space is allocated once, in
Python, and passed in. That also spares it numba's atomic reference counts, which threads would
contend for. Fast-math stops short of reassociation, so that sums keep their order and NaN checks
work.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from atmos.numerics.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder(Path(inspect.getfile(function))))
    try:
        return numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


def routine(function: Function) -> Function:
    """Let kernels call a function that has loops of its own. From Python it runs uncompiled."""
    return register_jitable(**_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Let kernels call a small function inside a loop that must vectorise."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


@contextmanager
def announce_compiling(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, if anything within the block has to be compiled."""

    class FirstCompile(event.Listener):
        announced = False

        def on_start(self, _: event.Event) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", FirstCompile()):
        yield
