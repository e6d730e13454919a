"""Sparse LU factorisation without pivoting, written out as a program."""

from collections.abc import Iterable, Mapping, Sequence

from atmos.chemistry.solver.program import MINUS_RECIPROCAL, Program, Row, Term

Entry = tuple[int, int]


def elimination_order(
    unknowns: Iterable[int], entries: Iterable[Entry]
) -> list[tuple[int, list[int], list[int]]]:
    """Each pivot in turn, with the rows below it and the columns right of it that are not zero.

    The next pivot is the diagonal element that takes the fewest updates (Markowitz's rule).
    """
    right: dict[int, set[int]] = {i: set() for i in unknowns}
    below: dict[int, set[int]] = {i: set() for i in right}
    for i, j in entries:
        if i != j:
            right[i].add(j)
            below[j].add(i)
    order = []
    while right:
        pivot = min(right, key=lambda k: len(right[k]) * len(below[k]))
        rows, columns = below.pop(pivot), right.pop(pivot)
        for i in rows:
            right[i] = (right[i] | columns) - {i, pivot}
        for j in columns:
            below[j] = (below[j] | rows) - {j, pivot}
        order.append((pivot, sorted(rows), sorted(columns)))
    return order


class Factors:
    """Factorises s I - J, where `shift` is the row of s and `jacobian` has the terms of J.

    Each element is one sum, of its terms in J and its updates, so it is stored once. Elements off
    the diagonal are kept with their signs reversed, which leaves only additions. Each row is
    factorised as the first `solve` reaches it, so its lower part is used while it is in registers.
    """

    def __init__(
        self,
        program: Program,
        unknowns: Sequence[int],
        jacobian: Mapping[Entry, Sequence[Term]],
        shift: Row,
    ) -> None:
        self._program, self._jacobian, self._shift = program, jacobian, shift
        self._left: dict[int, list[int]] = {i: [] for i in unknowns}
        self._right: dict[int, list[int]] = {}
        for k, rows, columns in elimination_order(unknowns, jacobian):
            self._right[k] = columns
            for i in rows:
                self._left[i].append(k)
        self._lower: dict[int, dict[int, Row]] = {}
        self._upper: dict[int, dict[int, Row]] = {}
        self._over_pivot: dict[int, Row] = {}

    def _factorise_row(self, i: int) -> None:
        program, left, right = self._program, self._left[i], self._right[i]
        terms = {j: list(self._jacobian.get((i, j), ())) for j in (*left, i, *right)}
        terms[i].insert(0, (program.constant(-1.0), self._shift))
        self._lower[i] = {}
        for k in left:
            lower = self._lower[i][k] = program.sum(terms[k], self._over_pivot[k])
            for j, upper in self._upper[k].items():
                terms[j].append((lower, upper))
        self._over_pivot[i] = program.sum(terms[i], MINUS_RECIPROCAL)
        self._upper[i] = {j: program.sum(terms[j]) for j in right}

    def solve(self, right_side: Mapping[int, Sequence[Term]], into: Sequence[Row]) -> None:
        """Fill the row `into[i]` for each unknown i."""
        program = self._program
        for i in self._right:
            if i not in self._upper:
                self._factorise_row(i)
            known = [(lower, into[k]) for k, lower in self._lower[i].items()]
            program.sum([*right_side[i], *known], into=into[i])
        for i in reversed(self._right):
            known = [(upper, into[j]) for j, upper in self._upper[i].items()]
            program.sum([(program.one, into[i]), *known], self._over_pivot[i], into[i])
