"""Moves cells between the caller's arrays and the lanes of the workspace.

Cells that lie at the same offset from their lanes form a run, which is one masked copy a row.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable

from atmos.chemistry.solver.program import WIDTH, Integers
from atmos.numerics.arrays import Array, Line, line, shifted
from atmos.numerics.jit import routine
from atmos.numerics.lanes import Lanes, filled, load, smaller, store

_ALL_LANES = (1 << WIDTH) - 1


def _copy_where(source: Line, target: Line, bits: int) -> None:
    """Copy those of the first `WIDTH` elements whose bits are set. No other is even read."""
    for lane in range(WIDTH):
        if bits >> lane & 1:
            target[lane] = source[lane]


type_callable(_copy_where)(lambda _: lambda source, target, bits: types.none)


@lower_builtin(_copy_where, types.CPointer, types.CPointer, types.Integer)
def _lower_copy_where(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def call(name: str, result: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(result, [operand.type for operand in operands])
        full_name = f"llvm.masked.{name}.v{WIDTH}f64.p0"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), operands
        )

    source, target, bits = arguments
    vector, alignment = ir.VectorType(ir.DoubleType(), WIDTH), cgutils.int32_t(8)
    mask = builder.trunc(bits, ir.IntType(WIDTH))
    mask = builder.bitcast(mask, ir.VectorType(ir.IntType(1), WIDTH))
    values = call("load", vector, source, alignment, mask, ir.Constant(vector, None))
    call("store", ir.VoidType(), values, target, alignment, mask)
    return context.get_dummy_value()


@routine
def join_run(runs: Integers, count: int, lane: int, cell: int) -> int:
    """Add a cell to the `count` pairs of offset and lane bits in `runs`. Returns the new count."""
    for n in range(count):
        if runs[2 * n] == cell - lane:
            runs[2 * n + 1] |= 1 << lane
            return count
    runs[2 * count], runs[2 * count + 1] = cell - lane, 1 << lane
    return count + 1


@routine
def bring(values: Array, rows: Line, runs: Integers, count: int) -> tuple[Lanes, Lanes]:
    """Copy the runs of `values` (row, cell) to consecutive rows of the workspace.

    Returns for each lane the least of its values and 0, and 0 if all are finite or else NaN.
    """
    first, is_whole = runs[0], runs[1] == _ALL_LANES
    lowest, not_finite = filled(0.0), filled(0.0)
    for i in range(len(values)):
        outer, inner = line(values, (i, 0)), shifted(rows, i * WIDTH)
        if is_whole:
            value = load(outer, first)
            store(inner, 0, value)
        else:
            for n in range(count):
                _copy_where(shifted(outer, runs[2 * n]), inner, runs[2 * n + 1])
            value = load(inner, 0)
        lowest, not_finite = smaller(value, lowest), not_finite + (value - value)
    return lowest, not_finite


@routine
def send(rows: Line, values: Array, runs: Integers, count: int) -> None:
    """The reverse of `bring`."""
    for n in range(count):
        first, bits = runs[2 * n], runs[2 * n + 1]
        for i in range(len(values)):
            _copy_where(shifted(rows, i * WIDTH), shifted(line(values, (i, 0)), first), bits)
