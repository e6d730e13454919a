"""Sums of products on rows of cells: a list of them is built in Python and run by one loop.

Rates, Jacobian, factorisation and substitution are all such sums, so a new mechanism or method
needs no compiling, though `machine_code` makes it faster. A row holds one quantity for `WIDTH`
cells, and is named by its offset in the workspace.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from atmos.numerics.arrays import Array, Line, aligned_zeros
from atmos.numerics.jit import routine
from atmos.numerics.lanes import LANES, larger, load, store

WIDTH = LANES
Row = int
Term = tuple[Row, Row]
Code = NDArray[Any]
Integers = Any  # a `line` of them

# What becomes of a sum. A row in this place multiplies it.
KEEP, MINUS_RECIPROCAL, POSITIVE_PART = -1, -2, -3
_UNPLACED = 1 << 40  # rows from here on have no place in the workspace yet
_LONGEST_CHAIN = 8  # a longer sum is made in parts, which the processor can overlap


class Sum(NamedTuple):
    into: Row
    then: int
    terms: Sequence[Term]

    @property
    def operands(self) -> list[Row]:
        return [*chain.from_iterable(self.terms), *([self.then] if self.then >= 0 else [])]


class Program:
    """Hands out rows, and records the sums that fill them."""

    def __init__(self) -> None:
        self._size = 0
        self.constants: dict[Row, float] = {}
        self._rows_of_constants: dict[float, Row] = {}
        self.sums: list[Sum] = []
        self.temporary: set[Row] = set()
        """After `place_rows`: the rows that only sums read."""
        self._unplaced = count(_UNPLACED)
        self._deferred: dict[Row, Term] = {}
        self.one = self.constant(1.0)

    def rows(self, count: int) -> range:
        first, self._size = self._size, self._size + count * WIDTH
        return range(first, self._size, WIDTH)

    def table(self, values: Sequence[float]) -> range:
        """Consecutive rows, each with one value for all cells."""
        rows = self.rows(len(values))
        self.constants.update(zip(rows, values, strict=True))
        return rows

    def constant(self, value: float) -> Row:
        if value not in self._rows_of_constants:
            self._rows_of_constants[value] = self.table([value])[0]
        return self._rows_of_constants[value]

    def product(self, a: Row, b: Row) -> Row:
        """Of rows that no sum changes. It is formed just before its first use, if it has one."""
        into = next(self._unplaced)
        self._deferred[into] = (a, b)
        return into

    def sum(self, terms: Sequence[Term], then: int = KEEP, into: Row | None = None) -> Row:
        """The row that will hold the sum of the terms' products.

        Unless it is given, it serves only as an operand of later sums.
        """
        if into is None:
            if then == KEEP and len(terms) == 1 and terms[0][0] == self.one:
                return terms[0][1]
            into = next(self._unplaced)
        while len(terms) > _LONGEST_CHAIN:
            starts = range(0, len(terms), _LONGEST_CHAIN)
            terms = [(self.one, self.sum(terms[at : at + _LONGEST_CHAIN])) for at in starts]
        each = Sum(into, then, terms or [(self.one, self.constant(0.0))])
        for row in each.operands:
            if row in self._deferred:
                self.sum([self._deferred.pop(row)], into=row)
        self.sums.append(each)
        return into

    def weighted(self, weights: Iterable[float], rows: Iterable[Row]) -> list[Term]:
        """The terms of a linear combination."""
        return [(self.constant(w), row) for w, row in zip(weights, rows, strict=True) if w]

    def place_rows(self) -> None:
        """Call this after the last sum. Results share rows, so as to stay in the cache."""
        last_use = {row: n for n, each in enumerate(self.sums) for row in each.operands}
        spent: list[list[Row]] = [[] for _ in self.sums]
        places: dict[Row, Row] = {}
        free: list[Row] = []
        for n, (into, then, terms) in enumerate(self.sums):
            free += spent[n]
            if into >= _UNPLACED:
                places[into] = free.pop() if free else self.rows(1)[0]
                spent[last_use.get(into, n)].append(places[into])
            placed = [(places.get(a, a), places.get(b, b)) for a, b in terms]
            self.sums[n] = Sum(places.get(into, into), places.get(then, then), placed)
        self.temporary = set(places.values())

    def workspace(self) -> Array:
        values = aligned_zeros((self._size,))
        rows = np.fromiter(self.constants, int) // WIDTH
        values.reshape(-1, WIDTH)[rows] = np.fromiter(self.constants.values(), float)[:, None]
        return values


def encoded(sums: Iterable[Sum]) -> Code:
    """For `execute`."""
    numbers = ((into, then, len(terms), *chain.from_iterable(terms)) for into, then, terms in sums)
    return np.fromiter(chain.from_iterable(numbers), np.int32)


@routine
def execute(code: Integers, at: int, stop: int, w: Line) -> None:
    """Run the sums between two positions of `encoded` ones on the workspace `w`."""
    while at < stop:
        into, then, end = code[at], code[at + 1], at + 3 + 2 * code[at + 2]
        result = load(w, code[at + 3]) * load(w, code[at + 4])
        at += 5
        while at < end:
            result += load(w, code[at]) * load(w, code[at + 1])
            at += 2
        if then >= 0:
            result *= load(w, then)
        elif then == MINUS_RECIPROCAL:
            result = -1.0 / result
        elif then == POSITIVE_PART:
            result = larger(result, 0.0)
        store(w, into, result)
