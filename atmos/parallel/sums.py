"""Global sums that do not depend on how the work was shared out."""

import math

from atmos.numerics.arrays import Array


def exact_sum(values: Array) -> float:
    """The correctly rounded sum, which is the same in any order. Meant for one value a column."""
    return math.fsum(values.ravel().tolist())


def global_mean(values: Array, row_weights: Array) -> float:
    """The area mean of `values` (col), summed one whole latitude at a time."""
    row_means = values.reshape(len(row_weights), -1).mean(axis=1)
    return exact_sum(row_means * row_weights) / exact_sum(row_weights)
