"""Model time."""

from dataclasses import dataclass
from datetime import timedelta

import cftime


@dataclass
class Clock:
    """Counts steps of `dtime` seconds from `start`, whose calendar it keeps.

    The driver ticks before it calls the components, so that they see the end of their step.
    """

    start: cftime.datetime
    dtime: int
    step: int = 0

    def tick(self) -> None:
        self.step += 1

    @property
    def elapsed_seconds(self) -> int:
        return self.step * self.dtime

    @property
    def now(self) -> cftime.datetime:
        return self.start + timedelta(seconds=self.elapsed_seconds)


def date_number(time: cftime.datetime) -> int:
    """yyyymmdd."""
    return time.year * 10000 + time.month * 100 + time.day


def seconds_of_day(time: cftime.datetime) -> int:
    return time.hour * 3600 + time.minute * 60 + time.second


def time_stamp(time: cftime.datetime) -> str:
    """YYYY-MM-DD-SSSSS, as in CAM's file names."""
    return f"{time.year:04d}-{time.month:02d}-{time.day:02d}-{seconds_of_day(time):05d}"
