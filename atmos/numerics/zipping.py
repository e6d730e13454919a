"""Between two `Lanes` and the sixteen numbers that take them in turn, as complex arrays do."""

from typing import Any

import numpy as np
from llvmlite import ir

from atmos.numerics.lanes import LANES, Lanes, _compiled_as


def _picking(order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), LANES), order)
    return _compiled_as(lambda builder, first, second: builder.shuffle_vector(first, second, mask))


_ZIPPED = [lane + side for lane in range(LANES) for side in (0, LANES)]


@_picking(_ZIPPED[:LANES])
def zip_low(first: Lanes, second: Lanes) -> Lanes:
    return np.concatenate([first, second])[_ZIPPED[:LANES]]


@_picking(_ZIPPED[LANES:])
def zip_high(first: Lanes, second: Lanes) -> Lanes:
    return np.concatenate([first, second])[_ZIPPED[LANES:]]


@_picking([*range(0, 2 * LANES, 2)])
def evens(low: Lanes, high: Lanes) -> Lanes:
    return np.concatenate([low, high])[0::2]


@_picking([*range(1, 2 * LANES, 2)])
def odds(low: Lanes, high: Lanes) -> Lanes:
    return np.concatenate([low, high])[1::2]
