"""The decorators of `jit` with fused multiply-adds and reciprocals, which save about a tenth.

They are only for loops that always run over one whole latitude. Nothing is reassociated, so sums
keep their order and NaN checks work.
"""

from atmos.numerics import jit
from atmos.numerics.jit import Function

_FAST_MATH = {"contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    return jit.kernel(function, _FAST_MATH)


def routine(function: Function) -> Function:
    return jit.routine(function, _FAST_MATH)


def inline(function: Function) -> Function:
    return jit.inline(function, _FAST_MATH)
