"""Ten days of FX2000 at f45 at the March equinox: its ionosphere, thermosphere and tides."""

from collections.abc import Iterator

from run.figures import Figure
from run.waccmx.judging import judge_equinox
from run.waccmx.runs import FULL, Size


def measure(size: Size = FULL) -> Iterator[Figure]:
    return judge_equinox(150, size)
