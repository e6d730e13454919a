"""`Lanes` from eight scattered places, each the start of a short run of neighbours.

One load for each place and a transposition cost a fraction of the processor's gather instructions.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, type_callable

from atmos.numerics.arrays import Line
from atmos.numerics.lanes import _LANES, LANES, Lanes


def gather_two(values: Line, places: Line) -> tuple[Lanes, ...]:
    """Lane `l` of result `n` is `values[places[l] + n]`. `places` is a line of int64."""
    return _runs(values, places, 2)


def gather_four(values: Line, places: Line) -> tuple[Lanes, ...]:
    """The same for four neighbours."""
    return _runs(values, places, 4)


def _runs(values: Line, places: Line, length: int) -> tuple[Lanes, ...]:
    starts = [int(places[lane]) for lane in range(LANES)]
    return tuple(np.array([values[start + n] for start in starts]) for n in range(length))


def _picked(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(first, second, mask)


def _joined(builder: Any, runs: list[Any]) -> Any:
    if len(runs) == 1:
        return runs[0]
    first, second = (
        _joined(builder, half) for half in (runs[: len(runs) // 2], runs[len(runs) // 2 :])
    )
    return _picked(builder, first, second, list(range(2 * first.type.count)))


def _compile_as_transposition(function: Callable[..., Any], length: int) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, places = arguments
        pointer, runs = ir.VectorType(ir.DoubleType(), length).as_pointer(), []
        for lane in range(LANES):
            start = builder.load(builder.gep(places, [ir.IntType(64)(lane)]))
            runs.append(
                builder.load(builder.bitcast(builder.gep(values, [start]), pointer), align=8)
            )
        vectors = [_joined(builder, runs[n::length]) for n in range(length)]
        for bit in (1, 2)[
            : length // 2
        ]:  # swap this bit between the vector's and the lane's number
            low = [LANES + lane - bit if lane & bit else lane for lane in range(LANES)]
            high = [lane + bit for lane in low]
            vectors = [
                _picked(builder, vectors[n & ~bit], vectors[n | bit], high if n & bit else low)
                for n in range(length)
            ]
        return context.make_tuple(builder, signature.return_type, vectors)

    type_callable(function)(lambda _: lambda values, places: types.UniTuple(_LANES, length))
    lower_builtin(function, types.CPointer(types.float64), types.CPointer(types.int64))(lower)


_compile_as_transposition(gather_two, 2)
_compile_as_transposition(gather_four, 4)
