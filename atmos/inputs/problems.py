"""Gathers the refusals of several independent checks."""

from collections.abc import Iterator
from contextlib import contextmanager

from atmos.errors import InputError


class Problems:
    """Lets checks go on after one has failed, so that the user sees everything at once."""

    def __init__(self) -> None:
        self._found: list[str] = []

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Note an InputError of the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self._found.extend(error.problems)

    def raise_any(self) -> None:
        if self._found:
            raise InputError(*dict.fromkeys(self._found))
