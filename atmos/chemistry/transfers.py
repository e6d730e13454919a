"""Arithmetic between rows of cells, as a table, so that one kernel serves every mechanism."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from atmos.core.state import State
from atmos.numerics.arrays import VECTOR_LENGTH, Array, IntArray, Line, line, prefetch, shifted
from atmos.numerics.jit import routine
from atmos.numerics.vector_math import larger

_TRACERS, _FIELDS, _SCRATCH = range(3)
_SET, _ADD, _DIVIDE, _POSITIVE = range(4)


class Row(NamedTuple):
    """A block of cells of a tracer, of another field on layers, or of scratch space."""

    bank: int
    number: int


ONE, ZERO = Row(_SCRATCH, 0), Row(_SCRATCH, 1)
Term = tuple[float, Row]
Table = tuple[IntArray, Array]


class Rows:
    """Finds the state's rows, and hands out those of scratch space. Its first must hold ones."""

    def __init__(self, state: State) -> None:
        self._named = {name: Row(_FIELDS, number) for name, number in state.rows.items()}
        self._named |= {each.name: Row(_TRACERS, n) for n, each in enumerate(state.tracers)}
        self.count = 2

    def __getitem__(self, name: str) -> Row:
        return self._named[name]

    def __contains__(self, name: str) -> bool:
        return name in self._named

    def new(self) -> Row:
        self.count += 1
        return Row(_SCRATCH, self.count - 1)

    def several(self, count: int) -> list[Row]:
        """Consecutive ones."""
        return [self.new() for _ in range(count)]


class Transfers:
    """Statements, which run in the order in which they were made. Each returns its target."""

    def __init__(self) -> None:
        self._steps: list[tuple[int, ...]] = []
        self._weights: list[float] = []

    def _append(self, operation: int, target: Row, weight: float, x: Row, y: Row) -> Row:
        self._steps.append((operation, *target, *x, *y))
        self._weights.append(weight)
        return target

    def product(self, target: Row, x: Row, y: Row = ONE, weight: float = 1.0) -> Row:
        return self._append(_SET, target, weight, x, y)

    def quotient(self, target: Row, x: Row, y: Row, weight: float = 1.0) -> Row:
        return self._append(_DIVIDE, target, weight, x, y)

    def positive_part(self, target: Row) -> Row:
        return self._append(_POSITIVE, target, 1.0, target, ONE)

    def sum(self, target: Row, terms: Iterable[Term], factor: Row = ONE) -> Row:
        """Of weighted rows, times `factor`. Only the first term may be the target."""
        for n, (weight, row) in enumerate(list(terms) or [(0.0, ZERO)]):
            self._append(_ADD if n else _SET, target, weight, row, factor)
        return target

    def table(self) -> Table:
        """The first argument of `transfer`."""
        return np.array(self._steps, np.int64).reshape(-1, 7), np.array(self._weights, float)


@routine
def _cells(bank: int, row: int, start: int, tracers: Array, fields: Array, scratch: Array) -> Line:
    if bank == _TRACERS:
        return line(tracers, (row, start))
    return line(fields, (row, start)) if bank == _FIELDS else line(scratch, (row, 0))


@routine
def _fetch_next(bank: int, cells: Line, count: int) -> None:
    """The state has too many rows for the processor to foresee which cells are wanted next."""
    if bank != _SCRATCH:
        for i in range(count, 2 * count, VECTOR_LENGTH):
            prefetch(shifted(cells, i + VECTOR_LENGTH - 1))


@routine
def transfer(
    table: Table,
    start: int,
    count: int,
    tracers: Array,
    fields: Array,
    scratch: Array,
) -> None:
    """On `count` cells: from `start` in `tracers` and `fields`, and from 0 in `scratch`."""
    steps, weights = table
    for n in range(len(steps)):
        operation, weight = steps[n, 0], weights[n]
        target = _cells(steps[n, 1], steps[n, 2], start, tracers, fields, scratch)
        x = _cells(steps[n, 3], steps[n, 4], start, tracers, fields, scratch)
        y = _cells(steps[n, 5], steps[n, 6], start, tracers, fields, scratch)
        _fetch_next(steps[n, 1], target, count)
        _fetch_next(steps[n, 3], x, count)
        if operation == _ADD:
            for i in range(count):
                target[i] += weight * x[i] * y[i]
        elif operation == _DIVIDE:
            for i in range(count):
                target[i] = weight * x[i] / y[i]
        elif operation == _POSITIVE:
            for i in range(count):
                target[i] = larger(target[i], 0.0)
        elif steps[n, 1] == steps[n, 3] and steps[n, 2] == steps[n, 4]:
            # Apart, because the compiler's loop for distinct rows is scalar where two overlap.
            for i in range(count):
                target[i] = weight * target[i] * y[i]
        else:
            for i in range(count):
                target[i] = weight * x[i] * y[i]
