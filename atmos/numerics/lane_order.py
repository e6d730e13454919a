"""Operations along `Lanes`, for kernels whose lanes are consecutive levels of one column."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from atmos.numerics.lanes import _DOUBLES, LANES, Lanes, _compiled_as, _shuffled


def _window(builder: Any, first: Any, second: Any, start: int) -> Any:
    """Eight lanes from `start`, of two vectors laid end to end."""
    mask = ir.Constant(ir.VectorType(cgutils.int32_t, LANES), list(range(start, start + LANES)))
    return builder.shuffle_vector(first, second, mask)


@_compiled_as(lambda builder, before, lanes: _window(builder, before, lanes, LANES - 1))
def preceding(before: Lanes, lanes: Lanes) -> Lanes:
    """What stands before each lane. For the first, that is the last lane of `before`."""
    return np.concatenate([before[-1:], lanes[:-1]])


def _sum_forward(builder: Any, vector: Any) -> Any:
    for reach in (1, 2, 4):
        moved = _window(builder, ir.Constant(_DOUBLES, None), vector, LANES - reach)
        vector = builder.fadd(vector, moved)
    return vector


def _sum_backward(builder: Any, vector: Any) -> Any:
    for reach in (1, 2, 4):
        vector = builder.fadd(vector, _window(builder, vector, ir.Constant(_DOUBLES, None), reach))
    return vector


@_compiled_as(_sum_forward)
def sums_from_first(lanes: Lanes) -> Lanes:
    """Each lane plus all before it."""
    return np.cumsum(lanes)


@_compiled_as(_sum_backward)
def sums_from_last(lanes: Lanes) -> Lanes:
    """Each lane plus all after it."""
    return np.cumsum(lanes[::-1])[::-1]


@_compiled_as(lambda builder, vector: _shuffled(builder, vector, [0] * LANES))
def first_lane(lanes: Lanes) -> Lanes:
    """Its value, in every lane."""
    return np.full(LANES, lanes[0])


@_compiled_as(lambda builder, vector: _shuffled(builder, vector, [LANES - 1] * LANES))
def last_lane(lanes: Lanes) -> Lanes:
    """Its value, in every lane."""
    return np.full(LANES, lanes[-1])
