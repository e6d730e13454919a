"""Requests to write a restart and stop: signals, the STOP file and the wall clock."""

import math
import os
import signal
import time
from contextlib import suppress

from atmos.case.directory import Case
from atmos.case.text import excerpt
from atmos.core.settings import Settings
from atmos.driver.status import StopReason, stop_files
from atmos.errors import InputError
from atmos.parallel.launch_signals import StopSignals
from atmos.parallel.ranks import Ranks

_DEADLINE_VARIABLES = ("ATMOS_DEADLINE", "SLURM_JOB_END_TIME")
_ASSUMED_WRITE_RATE = 20e6
"""Bytes a second, until a restart has been timed."""
_SAFETY_FACTOR = 2.0
_SPARE_SHARE, _LEAST_SPARE, _MOST_SPARE = 0.05, 5.0, 60.0
"""A further margin for the exit and the job's script: a share of the time, within these seconds."""


def deadline(settings: Settings, started: float) -> float:
    """The Unix time by which the run must have ended; infinite if there is none."""
    ends = [started + (settings["wallclock_limit"] or math.inf)]
    for name in _DEADLINE_VARIABLES:
        if text := os.environ.get(name, "").strip():
            try:
                end = float(text)
            except ValueError:
                end = math.nan
            if not end >= 0.0:
                raise InputError(
                    f"The environment variable {name} is '{excerpt(text)}'. Set it to the Unix "
                    "time in seconds at which the job ends, or unset it."
                )
            ends.append(end or math.inf)
    return min(ends)


def require_no_stop_file(case: Case) -> None:
    if paths := stop_files(case):
        raise InputError(f"{paths[0]} asks this case to stop. Remove it to run.")


class StopWatch:
    """Decides after each step, alike on all ranks, whether to stop. Only the root's clock counts.

    `restart_bytes` is the size of one restart.
    """

    def __init__(
        self, case: Case, ranks: Ranks, signals: StopSignals, end: float, restart_bytes: int
    ) -> None:
        self._case = case
        self._ranks = ranks
        self._signals = signals
        self._end = end
        self._spare = min(max(_SPARE_SHARE * (end - signals.started), _LEAST_SPARE), _MOST_SPARE)
        self._assumed_write = restart_bytes / _ASSUMED_WRITE_RATE
        self._slowest_write = 0.0
        self._slowest_step = 0.0
        self._step_began: float | None = None

    def note_restart(self, seconds: float) -> None:
        self._slowest_write = max(self._slowest_write, seconds)
        if self._step_began is not None:
            self._step_began += seconds

    def reason_to_stop(self) -> StopReason | None:
        """Call once after each step. The first, which loads or compiles kernels, is not timed."""
        now = time.time()
        if self._step_began is not None:
            self._slowest_step = max(self._slowest_step, now - self._step_began)
        self._step_began = now
        return next(filter(None, self._ranks.from_all(self._own_reason(now))), None)

    def remove_stop_files(self) -> None:
        """Once obeyed, so that the case can be continued."""
        for path in stop_files(self._case) if self._ranks.is_root else ():
            with suppress(OSError):
                path.unlink()

    def _own_reason(self, now: float) -> StopReason | None:
        if self._ranks.is_root and stop_files(self._case):
            return StopReason.STOP_FILE
        if self._signals.received is not None:
            return StopReason[signal.Signals(self._signals.received).name]
        needed = self._slowest_step + (self._slowest_write or self._assumed_write)
        if self._ranks.is_root and now + _SAFETY_FACTOR * needed + self._spare >= self._end:
            return StopReason.WALL_CLOCK
        return None
