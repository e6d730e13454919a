"""The same as `waccmx` under a weak and a strong sun, with fewer longitudes."""

from collections.abc import Iterator

from run.figures import Figure
from run.waccmx.judging import SOLAR_MAXIMUM, judge_equinox
from run.waccmx.runs import NARROW, Size


def measure(size: Size = NARROW) -> Iterator[Figure]:
    for f107 in (70, SOLAR_MAXIMUM):
        yield from judge_equinox(f107, size)
