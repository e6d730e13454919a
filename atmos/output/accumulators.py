"""The statistics that a history flag names, gathered over the steps of an interval."""

from typing import ClassVar

import numpy as np

from atmos.core.planet import SECONDS_PER_DAY
from atmos.numerics.arrays import Array, aligned_zeros, line
from atmos.numerics.jit import kernel
from atmos.output.metadata import FILL_VALUE


@kernel
def _add(values: Array, total: Array, first: int, last: int) -> None:
    """These kernels take rows `first` to `last` of (rows, col) arrays.

    Memory traffic sets their speed, and whole rows stream faster than blocks of columns.
    """
    for k in range(first, last):
        value, summed = line(values, (k, 0)), line(total, (k, 0))
        for i in range(values.shape[1]):
            summed[i] += value[i]


@kernel
def _add_selected(values: Array, selected: Array, total: Array, first: int, last: int) -> None:
    """`selected` is (col), and 1 where a column counts."""
    counts = line(selected, (0,))
    for k in range(first, last):
        value, summed = line(values, (k, 0)), line(total, (k, 0))
        for i in range(values.shape[1]):
            summed[i] += value[i] if counts[i] > 0.0 else 0.0


@kernel
def _keep_extreme(values: Array, sign: float, extreme: Array, first: int, last: int) -> None:
    """The maximum if `sign` is 1, and the minimum if it is -1. A NaN is kept too."""
    for k in range(first, last):
        value, kept = line(values, (k, 0)), line(extreme, (k, 0))
        for i in range(values.shape[1]):
            beyond = (sign * value[i] > sign * kept[i]) | (value[i] != value[i])
            kept[i] = value[i] if beyond else kept[i]


@kernel
def _add_deviation(
    values: Array, weight: float, mean: Array, squares: Array, first: int, last: int
) -> None:
    """Welford's (1962) update, free of cancellation. `weight` is 1 / samples, with this one."""
    for k in range(first, last):
        at = (k, 0)
        value, centre, summed = line(values, at), line(mean, at), line(squares, at)
        for i in range(values.shape[1]):
            deviation = value[i] - centre[i]
            centre[i] += weight * deviation
            summed[i] += (1.0 - weight) * deviation * deviation


class Accumulator:
    """A snapshot of `values`, which is (rows, col). Subclasses gather statistics of it.

    At each step `begin` comes first; if it returns True, `add` follows for every row.
    """

    method: ClassVar[str] = "point"
    """CF's name for it in `cell_methods`."""
    buffers: ClassVar[tuple[str, ...]] = ()
    """The arrays of `memory` that are as large as the field."""
    may_be_missing: ClassVar[bool] = False
    initial: ClassVar[float] = 0.0

    def __init__(self, values: Array) -> None:
        self.values = values
        self.memory = {name: aligned_zeros(values.shape) for name in self.buffers}
        """All that a restart must carry."""
        self.reset()

    def reset(self) -> None:
        for array in self.memory.values():
            array.fill(self.initial)

    def begin(self, samples: int, seconds_of_day: int, due: bool) -> bool:
        """Whether this step counts: number `samples` of the interval; `due` if it ends it."""
        return due or bool(self.buffers)

    def add(self, first: int, last: int) -> None:
        """Take in the rows from `first` up to `last`."""

    def result(self, samples: int) -> Array:
        return self.values


class Mean(Accumulator):
    method = "mean"
    buffers = ("sum",)

    def add(self, first: int, last: int) -> None:
        _add(self.values, self.memory["sum"], first, last)

    def result(self, samples: int) -> Array:
        return self.memory["sum"] / samples


class Maximum(Accumulator):
    method = "maximum"
    buffers = ("extreme",)
    initial = -np.inf

    def add(self, first: int, last: int) -> None:
        sign = 1.0 if self.initial < 0 else -1.0
        _keep_extreme(self.values, sign, self.memory["extreme"], first, last)

    def result(self, samples: int) -> Array:
        return self.memory["extreme"]


class Minimum(Maximum):
    method = "minimum"
    initial = np.inf


class StandardDeviation(Accumulator):
    """Of the samples as a population, as in CAM."""

    method = "standard_deviation"
    buffers = ("mean", "squares")

    def begin(self, samples: int, seconds_of_day: int, due: bool) -> bool:
        self._weight = 1.0 / samples
        return True

    def add(self, first: int, last: int) -> None:
        mean, squares = self.memory["mean"], self.memory["squares"]
        _add_deviation(self.values, self._weight, mean, squares, first, last)

    def result(self, samples: int) -> Array:
        return np.sqrt(self.memory["squares"] / samples)


class WindowMean(Accumulator):
    """The mean of the samples whose time, `offsets` (col) seconds ahead of UT, is in a window.

    The window includes its start but not its end, and may cross midnight. If the two are equal,
    it is that instant.
    """

    method = "mean"
    buffers = ("sum",)
    may_be_missing = True

    def __init__(self, values: Array, offsets: Array, window: tuple[int, int]) -> None:
        super().__init__(values)
        self.memory["count"] = np.zeros((1, len(offsets)))
        start, stop = window
        self._offsets = offsets.astype(np.int64) - start
        self._length = max(1, stop - start if stop >= start else stop - start + SECONDS_PER_DAY)
        self._selected = np.zeros(len(offsets))

    def begin(self, samples: int, seconds_of_day: int, due: bool) -> bool:
        self._selected[:] = (self._offsets + seconds_of_day) % SECONDS_PER_DAY < self._length
        self.memory["count"] += self._selected
        return bool(self._selected.any())

    def add(self, first: int, last: int) -> None:
        _add_selected(self.values, self._selected, self.memory["sum"], first, last)

    def result(self, samples: int) -> Array:
        total, count = self.memory["sum"], self.memory["count"]
        return np.divide(total, count, out=np.full_like(total, FILL_VALUE), where=count > 0)


def accumulator_class(flag: str) -> type[Accumulator]:
    """Every field is sampled at every step, so CAM's mean over steps (N) is its plain mean."""
    return {
        "I": Accumulator,
        "A": Mean,
        "N": Mean,
        "X": Maximum,
        "M": Minimum,
        "S": StandardDeviation,
        "L": WindowMean,
        "B": WindowMean,
    }[flag]


def make_accumulator(
    flag: str, values: Array, longitudes: Array, window: tuple[int, int]
) -> Accumulator:
    """`longitudes` is (col), in radians, and `window` is the stream's, in seconds of local time."""
    if flag == "L":
        return WindowMean(values, np.rint(longitudes * (SECONDS_PER_DAY / (2 * np.pi))), window)
    if flag == "B":
        return WindowMean(values, np.zeros_like(longitudes), (0, 0))
    return accumulator_class(flag)(values)
