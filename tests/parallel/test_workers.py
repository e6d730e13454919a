from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from atmos.parallel.workers import BLOCK_COLUMNS, Workers


@given(st.integers(1, 60_000), st.integers(2, 5))
def test_column_blocks_cover_everything_and_fit_the_scratch(ncol, threads):
    with closing(Workers(threads)) as workers:
        blocks = workers.over_columns(ncol, lambda _, start, stop: (start, stop))
    assert [0, *(stop for _, stop in blocks)] == [*(start for start, _ in blocks), ncol]
    assert all(0 < stop - start <= BLOCK_COLUMNS for start, stop in blocks)


def test_a_failure_in_any_thread_reaches_the_caller():
    with closing(Workers(3)) as workers, pytest.raises(ZeroDivisionError):
        workers.over_range(9, lambda worker, start, stop: 1 / (worker - 2))
