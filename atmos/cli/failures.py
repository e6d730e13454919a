"""The message and exit status for each error that a user can cause."""

import errno
from collections.abc import Sequence
from typing import NamedTuple

import click

from atmos.errors import InputError, ModelFailure

MODEL_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


class Failure(NamedTuple):
    status: int
    messages: Sequence[str]

    def show(self) -> None:
        for message in self.messages:
            click.echo(f"error: {message}", err=True)


def expected_failure(error: BaseException) -> Failure | None:
    """None for an error that deserves its traceback."""
    match error:
        case InputError():
            return Failure(BAD_INPUT, error.problems)
        case ModelFailure():
            return Failure(MODEL_FAILED, [str(error)])
        case MemoryError():
            remedy = "Ask for more, or use a coarser grid or less history."
            return Failure(MODEL_FAILED, [f"Out of memory. {remedy}"])
        case KeyboardInterrupt():
            return Failure(
                INTERRUPTED, ["Interrupted. `atmos restart` finishes an interrupted run."]
            )
        case OSError() if error.errno != errno.EPIPE and error.filename is not None:
            return Failure(BAD_INPUT, [f"{error.filename}: {error.strerror}."])
    return None
