"""Keeps two runs out of one case.

The lock is the operating system's, so it ends with its process, however that dies. The file only
says who holds it.
"""

import errno
import fcntl
import os
import re
import socket
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from atmos.case.directory import Case
from atmos.case.text import excerpt
from atmos.errors import InputError

LOCK_FILE = "run.lock"
_PATIENCE = 1.0
"""Seconds to wait for a lock: `holder` takes it for an instant, and a killed run needs a moment."""
_BUSY = (errno.EAGAIN, errno.EACCES)
_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
_LONGEST_NOTE = 300


class RunLock:
    """Taken by `acquire`, and given up by `close`."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._path = case.folder / LOCK_FILE
        self._descriptor: int | None = None

    def acquire(self, warn: Callable[[str], None]) -> None:
        """InputError if the case is running."""
        give_up = time.monotonic() + _PATIENCE
        while not self._try(warn):
            if time.monotonic() > give_up:
                raise already_running(self._case, _note(self._path))
            time.sleep(0.02)

    def close(self) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                self._path.unlink()
            os.close(self._descriptor)
            self._descriptor = None

    def _try(self, warn: Callable[[str], None]) -> bool:
        try:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        except OSError as error:
            raise InputError(
                f"{self._path} cannot be written: {error.strerror}. A case must be in a folder "
                "that you can write to."
            ) from error
        locked = _lock(descriptor, exclusive=True)
        free = not _names_live_process(_note(self._path)) if locked is None else locked
        if not (free and _is_file_at(descriptor, self._path)):
            os.close(descriptor)
            return False
        if locked is None:
            earlier = _note(self._path)
            warn(
                f"The file system of {self._case.folder} has no locks, so a second run of this "
                "case is noticed only on the same host."
                + (f" An earlier one, {earlier}, did not say that it had ended." if earlier else "")
            )
        self._descriptor = descriptor
        with suppress(OSError):  # a full disk is for the output to report
            os.ftruncate(descriptor, 0)
            os.write(descriptor, os.fsencode(_own_note()))
        return True


def holder(case: Case) -> str | None:
    """The process that is running the case, in words; None if there is none."""
    path = case.folder / LOCK_FILE
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return None
    try:
        locked = _lock(descriptor, exclusive=False)
    finally:
        os.close(descriptor)
    note = _note(path)
    running = _names_live_process(note) if locked is None else not locked
    return (note or "another process") if running else None


def already_running(case: Case, who: str) -> InputError:
    return InputError(
        f"{case.folder} is being run by {who or 'another process'}. Wait for it, or make it "
        "checkpoint and stop by creating a file named STOP in that folder."
    )


def _lock(descriptor: int, exclusive: bool) -> bool | None:
    """Whether the lock was free; None on a file system without locks.

    Both kinds belong to the open file, not the process. Linux's record lock is tried first, since
    some cluster file systems keep `flock` within one node.
    """
    for take in (_record_lock, _file_lock) if hasattr(fcntl, "F_OFD_SETLK") else (_file_lock,):
        try:
            take(descriptor, exclusive)
        except OSError as error:
            if error.errno in _BUSY:
                return False
            if error.errno not in _UNSUPPORTED:
                raise
        else:
            return True
    return None


def _record_lock(descriptor: int, exclusive: bool) -> None:
    kind = fcntl.F_WRLCK if exclusive else fcntl.F_RDLCK
    whole_file = struct.pack("hhqqi4x", kind, os.SEEK_SET, 0, 0, 0)  # C's struct flock
    fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, whole_file)


def _file_lock(descriptor: int, exclusive: bool) -> None:
    fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)


def _is_file_at(descriptor: int, path: Path) -> bool:
    """False if a run that has just ended removed the file after we opened it."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False


def _own_note() -> str:
    job = os.environ.get("SLURM_JOB_ID") or os.environ.get("PBS_JOBID")
    return f"process {os.getpid()} on {socket.gethostname()}{f' (job {job})' if job else ''}\n"


def _note(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return excerpt(os.fsdecode(file.read(_LONGEST_NOTE)).strip(), _LONGEST_NOTE)
    except OSError:
        return ""


def _names_live_process(note: str) -> bool:
    found = re.match(r"process ([1-9][0-9]{0,8}) on (\S+)", note)
    if not found or found[2] != socket.gethostname():
        return False
    try:
        os.kill(int(found[1]), 0)
    except OSError as error:
        return error.errno == errno.EPERM
    return True
