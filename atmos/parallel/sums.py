"""Global sums that do not depend on how the work was shared out."""

import itertools
import math

from atmos.numerics.arrays import Array
from atmos.parallel.ranks import Ranks


def exact_sum(values: Array, ranks: Ranks) -> float:
    """The correctly rounded sum of a few values from each rank, which is the same in any order."""
    return math.fsum(itertools.chain.from_iterable(ranks.from_all(values.ravel().tolist())))


def global_mean(values: Array, column_weights: Array, nlon: int, ranks: Ranks) -> float:
    """The area mean of `values` (col), summed one whole latitude at a time."""
    return exact_sum(values.reshape(-1, nlon).sum(axis=1) * column_weights[::nlon], ranks)
