import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atmos.output.accumulators import make_accumulator


def gather(flag, samples):
    values = np.zeros((1, 11))
    accumulator = make_accumulator(flag, values, np.zeros(11), (0, 0))
    for count, sample in enumerate(samples, 1):
        values[:] = sample
        if accumulator.begin(count, 0, count == len(samples)):
            accumulator.add(0, 1)
    return accumulator.result(len(samples))


@given(st.lists(st.integers(-1000, 1000), min_size=1, max_size=40))
def test_a_small_deviation_from_a_large_mean_is_accurate(steps):
    samples = [1e5 + 1e-4 * step for step in steps]
    np.testing.assert_allclose(gather("S", samples), statistics.pstdev(samples), atol=1e-10)


def test_a_constant_has_no_deviation():
    assert not gather("S", [0.1] * 30).any()


@pytest.mark.parametrize("flag", "AXMSB")
def test_a_nan_is_not_hidden(flag):
    assert np.isnan(gather(flag, [1.0, np.nan, 2.0])).all()
