import netCDF4
import numpy as np
import pytest

from atmos.errors import InputError, ModelFailure
from tests.output.toy import Toy, history_names, only, read

ALONE = {"empty_htapes": True, "ndens": (1,)}


@pytest.mark.parametrize(
    ("flag", "statistic", "method"),
    [
        ("A", np.mean, "time: mean"),
        ("N", np.mean, "time: mean"),
        ("X", np.max, "time: maximum"),
        ("M", np.min, "time: minimum"),
        ("S", np.std, "time: standard_deviation"),
        ("I", lambda samples, axis: samples[:, -1], "time: point"),
        ("B", lambda samples, axis: samples[:, 3::4].mean(1), "time: mean (samples at 00 UT)"),
    ],
)
def test_each_flag_gives_its_statistic(tmp_path, flag, statistic, method):
    toy = Toy(tmp_path, nhtfrq=(-48,), mfilt=(5,), fincl1=(f"U:{flag}",), **ALONE).start()
    samples = toy.run(19, "U")
    with netCDF4.Dataset(only(tmp_path, "*.nc")) as data:
        expected = statistic(samples[:16].reshape(2, 8, *samples.shape[1:]), axis=1)
        np.testing.assert_allclose(data["U"][:], expected, rtol=1e-13, atol=1e-13)
        assert data["U"].cell_methods == method


@pytest.mark.parametrize("window", [(6, 12), (21, 3), (0, 24), (9, 9), (1, 2)])
def test_local_time_means(tmp_path, window):
    start, stop = window
    hours = {"lcltod_start": (3600 * start,), "lcltod_stop": (3600 * stop,)}
    toy = Toy(tmp_path, nhtfrq=(8,), fincl1=("U:L",), **hours, **ALONE).start()
    samples = toy.run(8, "U")
    written = read(only(tmp_path, "*.nc"), "U")[0]
    inside = {(start + hour) % 24 for hour in range(max(1, (stop - start) % 25 - (stop < start)))}
    for i, longitude in enumerate(toy.setup.grid.lon):
        used = [n for n in range(8) if (6 * (n + 1) + longitude / 15) % 24 in inside]
        if used:
            assert not np.ma.is_masked(written[..., i])
            np.testing.assert_allclose(written[..., i], samples[used, ..., i].mean(0), atol=1e-13)
        else:
            assert written[..., i].mask.all()
            assert (written.data[..., i] == 1e36).all()
    assert bool(toy.history.warnings) == (start == stop)


def test_monthly_files_of_current_cam(tmp_path):
    samples = Toy(tmp_path, dtime=86400).start().run(60, "T")
    assert history_names(tmp_path) == [
        f"toy.cam.h0{letter}.0001-{month}.nc" for letter in "ai" for month in ("01", "02")
    ]
    with netCDF4.Dataset(tmp_path / "toy.cam.h0a.0001-01.nc") as data:
        assert (data["time"][0], data["date"][0], data["datesec"][0]) == (15.5, 10116, 43200)
        assert data["time_bounds"][:].tolist() == [[0, 31]]
        assert data.time_period_freq == "month_1"
        assert data["T"].dtype == np.float32
        assert not {"nsteph", "co2vmr", "PHIS"} & set(data.variables)
        np.testing.assert_allclose(data["T"][0], samples[:31].mean(0), rtol=1e-7)
    with netCDF4.Dataset(tmp_path / "toy.cam.h0i.0001-02.nc") as data:
        assert (data["time"][0], data["date"][0], data["nsteph"][0]) == (59, 10301, 59)
        assert "PHIS" in data.variables
        assert "time_bounds" not in data.variables


def test_files_of_cesm2(tmp_path):
    toy = Toy(tmp_path, dtime=86400, history_style="cesm2", fincl2=("PS", "T:I")).start()
    initial = toy.on_grid(toy.state["PS"].copy())
    toy.run(31)
    assert history_names(tmp_path) == [
        "toy.cam.h0.0001-01.nc",
        "toy.cam.h1.0001-01-01-00000.nc",
        "toy.cam.h1.0001-01-31-00000.nc",
    ]
    assert read(tmp_path / "toy.cam.h0.0001-01.nc", "date").tolist() == [10201]
    with netCDF4.Dataset(tmp_path / "toy.cam.h1.0001-01-01-00000.nc") as data:
        assert data["time"][:].tolist() == list(range(30))
        assert data["time_bnds"][:2].tolist() == [[0, 0], [0, 1]]
        assert "cell_methods" not in data["T"].ncattrs()
        np.testing.assert_array_equal(data["PS"][0], initial.astype("f4"))


@pytest.mark.parametrize(
    ("calendar", "year", "named", "days"),
    [
        ("noleap", 2000, "noleap", 28),
        ("360_day", 2000, "360_day", 30),
        ("proleptic_gregorian", 2000, "gregorian", 29),
        ("proleptic_gregorian", 100, "proleptic_gregorian", 28),
    ],
)
def test_february(tmp_path, calendar, year, named, days):
    Toy(tmp_path, dtime=86400, start=(year, 1, 21), calendar=calendar).start().run(45)
    with netCDF4.Dataset(tmp_path / f"toy.cam.h0a.{year:04d}-02.nc") as data:
        time = data["time"]
        begin, end = netCDF4.num2date(data["time_bounds"][0], time.units, time.calendar)
        assert (time.calendar, (end - begin).days) == (named, days)
        assert (begin.month, begin.day, end.month, end.day) == (2, 1, 3, 1)


def test_ten_streams_and_the_initial_record(tmp_path):
    lists = {f"fincl{n}": ("PS:I",) for n in range(1, 11)}
    frequencies = tuple(range(1, 11))
    settings = {"nhtfrq": frequencies, "mfilt": (99,) * 10, "write_nstep0": True}
    Toy(tmp_path, **settings, **lists, **ALONE).start().run(20)
    for index, interval in enumerate(frequencies):
        steps = read(tmp_path / f"toy.cam.h{index}i.0001-01-01-00000.nc", "nsteph")
        assert steps.tolist() == list(range(0, 21, interval))


def test_size_and_memory_estimates(tmp_path):
    toy = Toy(tmp_path, mfilt=(1, 7), fincl2=("T:S", "Z500", "PINT:I"), history_style="cesm2")
    expected = toy.history.estimate_bytes(toy.clock, 130)
    assert not list(tmp_path.iterdir())
    toy.start().run(130)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) == expected
    default_means, deviation, other_means, derived = 5 * 6 + 2, 2 * 6, 2, 6 + 2
    assert toy.history.working_bytes() == 8 * 56 * (
        default_means + deviation + other_means + derived
    )


def test_file_name_patterns(tmp_path):
    pattern = "%c_100%%_%t%f_%y%m%d_%s.nc"
    toy = Toy(tmp_path, nhtfrq=(3,), hfilename_spec=(pattern,))
    toy.history.check_file_names(toy.clock, 5000)
    toy.start().run(3)
    (tmp_path / "toy_100%_0a_notes.nc").touch()
    names = [path.name for path in toy.history.existing_files()]
    assert names == ["toy_100%_0a_00010101_64800.nc", "toy_100%_0i_00010101_64800.nc"]


def test_names_that_would_collide_within_the_run_are_refused(tmp_path):
    toy = Toy(tmp_path, nhtfrq=(-24,), hfilename_spec=("day%d%f.nc",))
    toy.history.check_file_names(toy.clock, 4 * 32 - 1)
    with pytest.raises(InputError, match=r"two files of stream h0 the name 'day02a.nc'"):
        toy.history.check_file_names(toy.clock, 4 * 32)
    other = "toy.cam.h0a.%y-%m-%d-%s.nc"
    toy = Toy(tmp_path, nhtfrq=(-24,), fincl2=("T",), hfilename_spec=("", other))
    with pytest.raises(InputError, match="streams h0 and h1 would both write"):
        toy.history.check_file_names(toy.clock, 4)


def test_a_file_edited_during_the_run_is_not_added_to(tmp_path):
    toy = Toy(tmp_path, nhtfrq=(1,), mfilt=(9,), fincl1=("PS",), **ALONE).start()
    toy.run(2)
    path = only(tmp_path, "*.nc")
    with netCDF4.Dataset(path, "a") as data:
        data.comment = "edited"
    before = path.read_bytes()
    with pytest.raises(ModelFailure, match="moved or changed"):
        toy.run(1)
    assert path.read_bytes() == before
