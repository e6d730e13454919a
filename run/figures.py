"""A measured figure with the band that it must lie in, and the report of many."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def holds(self) -> bool:
        return self.low <= self.value <= self.high

    @property
    def band(self) -> str:
        if math.isinf(self.low):
            return "" if math.isinf(self.high) else f"at most {self.high:.4g}"
        if math.isinf(self.high):
            return f"at least {self.low:.4g}"
        return f"{self.low:.4g} to {self.high:.4g}"


def report(figures: Iterable[Figure]) -> int:
    """Print a Markdown table as the figures come, and return how many miss their bands."""
    print("| Figure | Measured | Required |\n|---|---|---|", flush=True)
    misses = 0
    for figure in figures:
        misses += not figure.holds
        verdict = "" if figure.holds else " **MISSED**"
        print(f"| {figure.name} | {figure.value:.4g} | {figure.band}{verdict} |", flush=True)
    return misses
