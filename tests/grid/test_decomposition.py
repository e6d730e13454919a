import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atmos.grid.decomposition import FEWEST_ROWS, dealt_rows, latitude_band, most_bands
from atmos.grid.horizontal import LatLonGrid, grid_from_name


@given(st.integers(7, 200), st.floats(0, 1), st.sampled_from([latitude_band, dealt_rows]))
def test_every_column_has_one_owner_and_bands_are_deep_enough(nlat, share, divide):
    grid = LatLonGrid("test", nlat, 8)
    count = max(1, round(share * most_bands(grid)))
    parts = [divide(grid, count, rank) for rank in range(count)]
    numbers = np.concatenate([part.column_numbers for part in parts])
    assert sorted(numbers) == list(range(grid.ncol))
    assert min(len(part.rows) for part in parts) >= FEWEST_ROWS
    for part in parts:
        assert (part.column_lat == grid.column_lat[part.column_numbers]).all()
    assert sum(part.column_weights.sum() for part in parts) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "shape"),
    [("f19_f19_mg17", (96, 144)), ("F45", (46, 72)), ("0.9x1.25", (192, 288)), ("46x24", (46, 24))],
)
def test_grid_names(name, shape):
    grid = grid_from_name(name)
    assert (grid.nlat, grid.nlon) == shape


@pytest.mark.parametrize("name", ["f20", "46x25", "3x8", "", "n30"])
def test_other_names_are_refused_with_a_remedy(name):
    with pytest.raises(ValueError, match="use "):
        grid_from_name(name)
