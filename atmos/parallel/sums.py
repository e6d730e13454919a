"""Global sums that do not depend on how the work was shared out."""

import itertools
import math

import numpy as np

from atmos.numerics.arrays import Array
from atmos.parallel.ranks import Ranks

_FEW = 1000
_LARGEST_SPLIT = 1.0e280


def exact_sum(values: Array, ranks: Ranks) -> float:
    """The correctly rounded sum of values from each rank, which is the same in any order."""
    return math.fsum(itertools.chain.from_iterable(ranks.from_all(_few_terms(values.ravel()))))


def _few_terms(values: Array) -> list[float]:
    """A short list with exactly the same sum: the error-free extraction of Rump et al. (2008).

    Rounded to the last place of a large enough power of two, the values add up without error.
    """
    terms = []
    while len(values) > _FEW and 0.0 < (largest := np.abs(values).max()) < _LARGEST_SPLIT:
        power = math.ldexp(1.0, math.frexp(largest)[1] + len(values).bit_length() + 1)
        leading = (values + power) - power
        terms.append(float(leading.sum()))
        values = (values - leading)[values != leading]
    return terms + values.tolist()


def global_mean(values: Array, column_weights: Array, nlon: int, ranks: Ranks) -> float:
    """The area mean of `values` (col), summed one whole row at a time."""
    return exact_sum(values.reshape(-1, nlon).sum(axis=1) * column_weights[::nlon], ranks)
