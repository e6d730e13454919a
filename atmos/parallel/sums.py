"""Global sums that do not depend on how the work was shared out."""

import math

from atmos.numerics.arrays import Array


def exact_sum(values: Array) -> float:
    """The correctly rounded sum, which is the same in any order. Meant for one value a column."""
    return math.fsum(values.ravel().tolist())
