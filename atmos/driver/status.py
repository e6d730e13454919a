"""How the last run of a case ended, as told by its files. Job scripts decide by this."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from atmos.case.directory import Case
from atmos.driver.lock import holder
from atmos.errors import InputError

STATUS_FILE = "status.json"
STOP_FILE = "STOP"
_RECORD_BYTES = 256
"""The record is overwritten in place at one size, which works on a full disk too."""


class Phase(StrEnum):
    NOT_STARTED = "not started"
    RUNNING = "running"
    CHECKPOINTED = "checkpointed"
    """Stopped on request within a segment, with a restart of its last step."""
    INTERRUPTED = "interrupted"
    """Killed within a segment."""
    COMPLETED = "completed"
    FAILED = "failed"


class StopReason(StrEnum):
    STOP_FILE = "the STOP file"
    WALL_CLOCK = "the wall-clock limit"
    SIGTERM = "SIGTERM"
    SIGUSR1 = "SIGUSR1"
    SIGINT = "Ctrl-C"


@dataclass(frozen=True)
class CaseStatus:
    """Times are model times, as in file names, and blank if unknown.

    `time` is where the run ended; for one that is running or was killed, where it began. A
    completed segment has a `reason` if the request to stop came during its last step.
    """

    phase: Phase
    time: str = ""
    segment_end: str = ""
    reason: StopReason | None = None
    stop_file_present: bool = False

    @property
    def mid_segment(self) -> bool:
        """Whether `atmos restart` would finish a segment that was cut short without a failure."""
        return self.phase in (Phase.CHECKPOINTED, Phase.INTERRUPTED)

    @property
    def stopped_by_user(self) -> bool:
        """Whether a STOP file ended the run or waits for the next: no further job should start."""
        return self.stop_file_present or self.reason is StopReason.STOP_FILE

    def __str__(self) -> str:
        preposition = "since" if self.phase is Phase.RUNNING else "at"
        if self.phase is Phase.INTERRUPTED:
            preposition = "after"
        text = f"{self.phase} {preposition} {self.time}" if self.time else str(self.phase)
        if self.reason:
            text += f", on {self.reason}"
        if self.segment_end and self.phase is not Phase.COMPLETED:
            text += f"; the segment ends at {self.segment_end}"
        return text


def case_status(case: Case) -> CaseStatus:
    """Changes nothing, and may be called while the case runs."""
    running = holder(case) is not None
    last = _recorded(case) or _from_restarts(case)
    phase, time, end, reason = last.phase, last.time, last.segment_end, last.reason
    if running and phase is not Phase.RUNNING:
        phase, time, end, reason = Phase.RUNNING, "", "", None
    elif not running and phase is Phase.RUNNING:
        phase = Phase.INTERRUPTED
        if (case.run_folder / f"{case.name}.cam.r.{end}.nc").exists():
            phase, time = Phase.COMPLETED, end
    return CaseStatus(phase, time, end, reason, bool(stop_files(case)))


def stop_files(case: Case) -> list[Path]:
    paths = (case.folder / STOP_FILE, case.run_folder / STOP_FILE)
    return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 (Path's may raise)


def record_status(case: Case, status: CaseStatus) -> None:
    """A failure to write is left for the run's output to report."""
    names = ("phase", "time", "segment_end", "reason")
    text = json.dumps({name: getattr(status, name) for name in names})
    with suppress(OSError):
        descriptor = os.open(case.run_folder / STATUS_FILE, os.O_WRONLY | os.O_CREAT, 0o666)
        try:
            os.write(descriptor, f"{text:<{_RECORD_BYTES - 1}}\n".encode())
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _recorded(case: Case) -> CaseStatus | None:
    try:
        with (case.run_folder / STATUS_FILE).open("rb") as file:
            record = json.loads(file.read(_RECORD_BYTES))
        reason = StopReason(record["reason"]) if record["reason"] else None
        times = (str(record[name]) for name in ("time", "segment_end"))
        return CaseStatus(Phase(record["phase"]), next(times), next(times), reason)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _from_restarts(case: Case) -> CaseStatus:
    """For a run folder without a record, such as one into which a restart was copied."""
    if not any(case.run_folder.glob("*.nc")):
        return CaseStatus(Phase.NOT_STARTED)
    from atmos.core.clock import time_stamp
    from atmos.driver.continuation import RunRecord
    from atmos.output.restart import newest_restart, read_restart

    path = newest_restart(case.run_folder, case.name, lambda _: None)
    if path is None:
        began = any(file.name.startswith(f"{case.name}.cam.") for file in case.run_folder.iterdir())
        return CaseStatus(Phase.INTERRUPTED if began else Phase.NOT_STARTED)
    try:
        restart = read_restart(path)
    except InputError:
        return CaseStatus(Phase.FAILED)
    done = RunRecord.from_notes(restart.notes).segment.last == restart.step
    return CaseStatus(Phase.COMPLETED if done else Phase.INTERRUPTED, time_stamp(restart.time))
