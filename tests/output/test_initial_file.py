import netCDF4
import numpy as np
import pytest

from atmos.core.component import StaggeredWinds
from atmos.output.initial_file import initial_file_due, write_failure_dump, write_initial_file
from tests.output.toy import CASE, Toy, read


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("NONE", []),
        ("6-HOURLY", list(range(2, 265, 2))),
        ("DAILY", list(range(4, 265, 8))),
        ("MONTHLY", [4, 252]),
        ("YEARLY", [252]),
        ("ENDOFRUN", [264]),
    ],
)
def test_when_initial_files_are_due(tmp_path, option, expected):
    toy = Toy(tmp_path, dtime=10800, start=(1, 11, 30, 12), inithist=option)
    due = []
    for step in range(265):
        toy.clock.step = step
        if initial_file_due(toy.settings, toy.clock, end_of_run=step == 264):
            due.append(step)
    assert due == expected


def test_an_initial_file_has_cams_layout(tmp_path):
    toy = Toy(tmp_path)
    winds = StaggeredWinds(np.arange(288.0).reshape(6, 6, 8), np.arange(336.0).reshape(6, 7, 8))
    path = write_initial_file(tmp_path, CASE, toy.state, toy.clock, winds, {})
    assert path.name == "toy.cam.i.0001-01-01-00000.nc"
    with netCDF4.Dataset(path) as data:
        assert data["US"].dimensions == ("time", "lev", "slat", "lon")
        assert data["VS"].dimensions == ("time", "lev", "lat", "slon")
        assert (data["slat"][0], data["slon"][0]) == (-75, -22.5)
        np.testing.assert_array_equal(data["US"][0], winds.us)
        np.testing.assert_array_equal(data["VS"][0], winds.vs)
        for name in ("PS", "PHIS", "T", "Q"):
            np.testing.assert_array_equal(data[name][0], toy.on_grid(toy.state[name]))
    path = write_initial_file(tmp_path, CASE, toy.state, toy.clock, None, {})
    np.testing.assert_array_equal(read(path, "U")[0], toy.on_grid(toy.state["U"]))


def test_a_failure_dump_keeps_the_bad_values(tmp_path):
    toy = Toy(tmp_path)
    toy.state["T"][2, 5:8] = np.nan, np.inf, 1e300
    path = write_failure_dump(tmp_path, CASE, toy.state, toy.clock, {"failure": "T = nan"})
    for name in toy.state.fields:
        np.testing.assert_array_equal(read(path, name)[0], toy.on_grid(toy.state[name]))
