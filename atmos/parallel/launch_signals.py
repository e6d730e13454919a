"""Catches the signals that ask a run to stop. It is light, so as to be in place before imports."""

import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import Any, Self

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
_AFTER_CTRL_C = b"\nStopping after this step, with a restart. Press Ctrl-C again to stop at once.\n"


class StopSignals:
    """Within its block, the first of these signals is only noted in `received`.

    If `interactive`, a second Ctrl-C raises KeyboardInterrupt. Ranks are not, because one key press
    may reach them by two routes. Outside the main thread Python delivers no signals.
    """

    def __init__(self) -> None:
        self.received: int | None = None
        self.started = time.time()
        """The Unix time from which a wall-clock limit counts."""
        self.interactive = True
        self.relay: Callable[[int], None] = lambda _: None
        self._interrupted = False
        self._earlier: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._earlier = {number: signal.signal(number, self._note) for number in STOP_SIGNALS}
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier.items():
            if not self.interactive:
                handler = signal.SIG_IGN  # a late copy must not spoil a clean exit
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _: FrameType | None) -> None:
        if number == signal.SIGINT and self.interactive:
            if self._interrupted:
                raise KeyboardInterrupt
            self._interrupted = True
            with suppress(OSError):
                os.write(2, _AFTER_CTRL_C)
        if self.received is None:
            self.received = number
            self.relay(number)
