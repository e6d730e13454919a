"""Evaluates a mechanism's rate laws on blocks of cells.

One kernel serves every mechanism: it works through a table of steps, each a loop over cells.
"""

import threading
from typing import NamedTuple

import numpy as np

from atmos.chemistry.mechanism.expressions import (
    EXP,
    GATE,
    LOG,
    PRODUCT,
    QUOTIENT,
    SMALLER,
    SUM,
    VARIABLES,
    Program,
    Step,
)
from atmos.chemistry.mechanism.model import Mechanism
from atmos.numerics.arrays import Array, IntArray, Line, aligned_zeros, line
from atmos.numerics.jit import kernel, routine
from atmos.numerics.vector_math import exp, log, select, smaller

_STORE = -1  # a x is the coefficient of a reaction
_INPUT_ROWS = 1 + len(VARIABLES)
_CELLS = 128
"""How many cells go through the table at a time, so that the rows stay in the cache."""
_NEARLY_ZERO = 1e-300


class LawTable(NamedTuple):
    """`steps` (step, 4) has operation, x, y and result, and `constants` (step, 2) a and b.

    `scratch` (row, cell) is one thread's. Its first row holds ones.
    """

    steps: IntArray
    constants: Array
    scratch: Array


class RateLaws:
    """The coefficients of the reactions of kind `formula`, whose places are `rows`.

    Any number of threads may share one.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        self._count = len(mechanism.reactions)
        self.rows = tuple(n for n, each in enumerate(mechanism.reactions) if each.kind == "formula")
        program = Program()
        steps: list[tuple[Step, int]] = []
        for row in self.rows:
            known = len(program.steps)
            value = program.add(mechanism.reactions[row].expression)
            steps += list(program.steps.items())[known:]
            steps.append((Step(_STORE, value.row, 0, value.factor), row))
        self._table, self._scratch_rows = _with_rows_reused(steps)
        self._constants = np.array([(step.a, step.b) for step, _ in steps], float).reshape(-1, 2)
        self._of_thread = threading.local()

    def evaluate(
        self,
        temperature: Array,
        electron_temperature: Array,
        ion_temperature: Array,
        air: Array,
        water: Array,
        oxygen: Array,
        coefficients: Array,
    ) -> None:
        """Fill the `rows` of `coefficients` (reaction, cell), in molecules, cm and s.

        The inputs are (cell), in K and molecules/cm3. `coefficients` is C-ordered, and may be wider
        than they are long. No reactant is in a coefficient: the caller multiplies by each one that
        the reaction lists, M and other fixed species included.
        """
        inputs = (temperature, electron_temperature, ion_temperature, air, water, oxygen)
        cells = len(temperature)
        reactions, width = coefficients.shape
        if reactions < self._count or width < cells or set(map(len, inputs)) != {cells}:
            raise ValueError(f"{coefficients.shape} does not hold {self._count} by {cells} rates")
        if (table := getattr(self._of_thread, "table", None)) is None:
            table = self._of_thread.table = self.table(_CELLS)
        _evaluate(table, inputs, coefficients)

    def table(self, width: int) -> LawTable:
        """For `apply_laws` on at most `width` cells."""
        scratch = aligned_zeros((self._scratch_rows, width))
        scratch[0] = 1.0
        return LawTable(self._table, self._constants, scratch)


def _with_rows_reused(steps: list[tuple[Step, int]]) -> tuple[IntArray, int]:
    """The table (step, 4) of operation, x, y and result, and how many rows of scratch it needs."""
    last_use = {row: n for n, (step, _) in enumerate(steps) for row in (step.x, step.y)}
    places = {row: row for row in range(_INPUT_ROWS)}
    size, free = _INPUT_ROWS, list[int]()
    table = np.empty((len(steps), 4), np.int64)
    for n, (step, result) in enumerate(steps):
        if step.operation != _STORE:
            places[result] = free.pop() if free else size
            result = places[result]
            size = max(size, result + 1)
        table[n] = step.operation, places[step.x], places[step.y], result
        spent = {row for row in (step.x, step.y) if row >= _INPUT_ROWS and last_use[row] == n}
        free += [places[row] for row in sorted(spent)]
    return table, size


@kernel
def _evaluate(table: LawTable, inputs: tuple[Array, ...], coefficients: Array) -> None:
    for start in range(0, len(inputs[0]), _CELLS):
        cells = min(_CELLS, len(inputs[0]) - start)
        for variable in range(len(inputs)):
            set_variable(table, variable, line(inputs[variable], (start,)), cells)
        apply_laws(table, coefficients, start, cells)


@routine
def set_variable(table: LawTable, variable: int, given: Line, cells: int) -> None:
    """They are numbered as in `VARIABLES`."""
    held = line(table.scratch, (variable + 1, 0))
    for i in range(cells):
        held[i] = given[i]


@routine
def apply_laws(table: LawTable, coefficients: Array, start: int, cells: int) -> None:
    """`RateLaws.evaluate` for kernels: fill `cells` columns from `start`, for the variables set."""
    steps, constants, scratch = table
    for n in range(len(steps)):
        operation, result = steps[n, 0], steps[n, 3]
        x, y = line(scratch, (steps[n, 1], 0)), line(scratch, (steps[n, 2], 0))
        if operation == _STORE:
            out = line(coefficients, (result, start))
        else:
            out = line(scratch, (result, 0))
        _step(operation, x, y, constants[n, 0], constants[n, 1], out, cells)


@routine
def _step(operation: int, x: Line, y: Line, a: float, b: float, out: Line, cells: int) -> None:
    if operation == _STORE:
        for i in range(cells):
            out[i] = a * x[i]
    elif operation == EXP:
        for i in range(cells):
            out[i] = exp(a * x[i])
    elif operation == SUM:
        for i in range(cells):
            out[i] = a * x[i] + b * y[i]
    elif operation == PRODUCT:
        for i in range(cells):
            out[i] = x[i] * y[i]
    elif operation == QUOTIENT:
        for i in range(cells):
            out[i] = x[i] / y[i]
    elif operation == LOG:
        for i in range(cells):
            out[i] = log(a * x[i] + _NEARLY_ZERO)  # so that a power of zero is not NaN
    elif operation == SMALLER:
        for i in range(cells):
            out[i] = smaller(a * x[i], b * y[i])
    elif operation == GATE:
        for i in range(cells):
            out[i] = select((y[i] > 0.0) == (b > 0.0), a * x[i], 0.0)
