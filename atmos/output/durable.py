"""Writes files so that a killed job or a full disk never leaves half of one under its name."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from atmos.errors import ModelFailure

_UNFINISHED = ".unfinished"


@contextmanager
def reporting_failure(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a ModelFailure."""
    try:
        yield
    except OSError as error:
        raise ModelFailure(
            f"Cannot write {path}: {error.strerror or error}. Free some space or correct the "
            "permissions, then continue with `atmos restart`."
        ) from error


@contextmanager
def replacing(path: Path, *, synced: bool = True) -> Iterator[BinaryIO]:
    """Yield a hidden file that takes the name `path` once it is complete.

    If `synced`, both the contents and the new name are on the disk when the block ends.
    """
    unfinished = path.with_name(f".{path.name}{_UNFINISHED}")
    with reporting_failure(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished.unlink(missing_ok=True)
            with unfinished.open("x+b") as file:
                yield file
            if synced:
                sync(unfinished)
            unfinished.replace(path)
        except BaseException:
            with suppress(OSError):
                unfinished.unlink()
            raise
        if synced:
            sync(path.parent)


def sync(path: Path) -> None:
    """Wait until a file's contents, or the names in a folder, are on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems cannot sync a folder.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def remove_unfinished(folder: Path) -> None:
    """Remove what `replacing` was writing when an earlier run was killed."""
    for path in folder.glob(f".*{_UNFINISHED}"):
        with reporting_failure(path):
            path.unlink(missing_ok=True)
