"""Collects what checks find, so that the user hears of every problem at once."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from atmos.errors import InputError

Result = TypeVar("Result")


class Findings:
    """Warnings go to `warn` as they come; problems wait for `raise_problems`."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.warn = warn
        self.problems: list[str] = []

    def attempt(self, build: Callable[..., Result], *arguments: Any) -> Result | None:
        """Return what `build` does, or note its problems and return None."""
        try:
            return build(*arguments)
        except InputError as error:
            self.problems += error.problems
            return None

    def passes(self, check: Callable[..., object], *arguments: Any) -> bool:
        """Make a check, and say whether it found nothing."""
        known = len(self.problems)
        self.attempt(check, *arguments)
        return len(self.problems) == known

    def warn_of(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.warn(warning)

    def refusal(self) -> InputError:
        return InputError(*dict.fromkeys(self.problems))

    def raise_problems(self) -> None:
        if self.problems:
            raise self.refusal()
