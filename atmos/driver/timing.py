"""Where a run's time goes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from atmos.core.planet import SECONDS_PER_DAY

START_UP = "start-up"


class Timers:
    """Wall-clock seconds by name, in the order of first use."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        began = perf_counter()
        try:
            yield
        finally:
            self.seconds[name] += perf_counter() - began

    def book_all_to_start_up(self) -> None:
        """Keep the first step, which loads or compiles kernels, out of the components' times."""
        total = sum(self.seconds.values())
        self.seconds.clear()
        self.seconds[START_UP] = total

    def table(self, steps: int) -> list[str]:
        """Lines for a run that has timed so many steps since start-up."""
        total = sum(self.seconds.values())
        lines = [f"{'component':<24}{'seconds':>10}{'share':>8}{'ms/step':>10}"]
        for name, seconds in (*self.seconds.items(), ("total", total)):
            per_step = "" if name in (START_UP, "total") else f"{1000 * seconds / steps:.2f}"
            lines.append(
                f"{name:<24}{seconds:>10.2f}{seconds / total:>8.1%}{per_step:>10}".rstrip()
            )
        return lines


def years_per_day(simulated_seconds: float, wall_seconds: float) -> float:
    """Simulated years of 365 days in a day of wall-clock time, CESM's measure of throughput."""
    return simulated_seconds / (365 * SECONDS_PER_DAY) / (wall_seconds / SECONDS_PER_DAY)
