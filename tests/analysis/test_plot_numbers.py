"""The numbers behind the pictures, against analytic fields, xarray and CDO."""

import shutil
import subprocess
import tracemalloc

import numpy as np
import pytest
import xarray
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from atmos.analysis.plots.means import on_pressures
from atmos.analysis.plots.periods import parse_date
from atmos.analysis.plots.requests import Options, parse_level
from atmos.analysis.plots.summary import plan_plots
from atmos.case.directory import open_case
from atmos.cli.main import main
from atmos.errors import InputError
from atmos.grid.levels import Levels
from tests.analysis.histories import chart_of, hybrid_levels, make_case, values_of, write_history

ALL = {"first": "0001"}
DAY = {"X": lambda day, lat, lon: day}


def log_linear(day, lat, lon, p):
    return 300 + 30 * np.log(p / 1.0e5) + 10 * np.sin(lat)


def plateau(day, lat, lon):
    """700 hPa all round the south, and 800 hPa along a quarter of the northern circles."""
    return np.where(lat < -1.1, 7.0e4, np.where((lat > 0.5) & (lon < 1.5), 8.0e4, 1.01e5))


@pytest.fixture
def case(tmp_path):
    return make_case(tmp_path / "a")


@pytest.fixture
def other(tmp_path):
    return make_case(tmp_path / "b")


@pytest.mark.parametrize("stream", ["h0a", "h0"])
def test_months_count_by_their_length_and_belong_to_themselves(case, stream):
    write_history(case, DAY, stream=stream)
    assert_allclose(values_of(case, "X", "map", **ALL), 45.0)
    assert_allclose(values_of(case, "X", "map", time="0001-01"), 15.5)
    assert_allclose(values_of(case, "X", "map", first="0001-02"), 60.5)
    assert_allclose(values_of(case, "X", "map", last="0001-02-28"), 29.5)
    assert_allclose(values_of(case, "X", "map", last="0001-03-01-00000"), 29.5)
    assert_allclose(values_of(case, "X", "map", last="0001-02-27"), 15.5)
    assert_allclose(chart_of(case, "X", "series").panels[0].times, [15.5, 45, 74.5])


@pytest.mark.parametrize("stream", ["h1i", "h1"])
def test_snapshots_count_equally_and_without_the_initial_state(case, stream):
    write_history(case, DAY, (0, 0, 1, 2, 3), stream=stream, method="point", per_file=3)
    assert_allclose(values_of(case, "X", "map", **ALL), 2.0)
    assert_allclose(values_of(case, "X", "map", time="0001-01-03"), 2.0)
    assert_allclose(values_of(case, "X", "map", time="0001-01-01"), 0.0)
    assert_allclose(values_of(case, "X", "map", time="last"), 3.0)
    assert_allclose(chart_of(case, "X", "series").panels[0].times, [1, 2, 3])


@pytest.mark.parametrize(
    ("calendar", "days"), [("noleap", 59), ("gregorian", 60), ("360_day", 60), ("all_leap", 60)]
)
def test_dates_follow_the_calendar(case, calendar, days):
    ends = range(55, 65)
    write_history(case, DAY, ends, calendar=calendar, start="2000-01-01", per_file=20)
    assert_allclose(values_of(case, "X", "map", time="2000-03-01"), days + 0.5)
    if calendar != "360_day":
        with pytest.raises(InputError, match="not a date of the case's calendar"):
            values_of(case, "X", "map", time="2000-02-30")


def test_a_long_series_is_against_years(case):
    write_history(case, DAY, range(0, 2161, 360), calendar="360_day", start="1979-01-01")
    chart = chart_of(case, "X", "series")
    assert_allclose(chart.panels[0].times, 1979.5 + np.arange(6))
    assert chart.time_label == "Year (360_day calendar)"


def test_sections_are_on_pressure_and_masked_below_the_ground(case):
    write_history(case, {"T": log_linear, "PS": plateau})
    chart = chart_of(case, "T", "section")
    lat, pressure = np.radians(chart.panels[0].mesh.lat), 100 * chart.pressures[:, None]
    expected = np.where((lat < -1.1) & (pressure > 7.0e4), np.nan, log_linear(0, lat, 0, pressure))
    assert np.isnan(expected).any()
    assert_allclose(chart.panels[0].values, expected, rtol=1e-12)


@pytest.mark.parametrize("level", [500, 795, 1005])
def test_maps_are_on_pressure_and_masked_below_the_ground(case, level):
    write_history(case, {"T": log_linear, "PS": plateau})
    lat, lon = np.radians(np.mgrid[-90:91:10, 0:360:15])
    pressure = 100.0 * level
    expected = np.where(plateau(0, lat, lon) < pressure, np.nan, log_linear(0, lat, 0, pressure))
    assert_allclose(values_of(case, "T", "map", str(level)), expected, rtol=1e-12)


def test_each_record_is_placed_by_its_own_surface_pressure(case):
    write_history(case, {"T": log_linear, "PS": lambda day, lat, lon: 1.0e5 - 400 * day})
    assert_allclose(values_of(case, "T", "map", "600", **ALL)[9], log_linear(0, 0, 0, 6.0e4))
    # 800 hPa is above the ground in two months of three, and 900 hPa in only one.
    assert_allclose(values_of(case, "T", "map", "800", **ALL)[9], log_linear(0, 0, 0, 8.0e4))
    assert np.isnan(values_of(case, "T", "map", "900", **ALL)).all()


@given(st.lists(st.floats(0, 1), min_size=12, max_size=12), st.floats(5.0e4, 1.1e5))
def test_interpolation_keeps_the_levels_values_and_their_sign(column, surface):
    levels, surface = Levels(*hybrid_levels()), np.full((1, 1), surface)
    values, edges = np.reshape(column, (12, 1, 1)), levels.interface_pressures(surface).ravel()
    assert_allclose(
        on_pressures(values, levels, surface, (edges[:-1] + edges[1:]) / 2), values, atol=1e-12
    )
    assert on_pressures(values, levels, surface, edges).min() >= 0


def test_global_means_are_by_area_and_by_mass(case):
    fields = {
        "X": lambda day, lat, lon: np.sin(lat) ** 2,
        "PS": lambda day, lat, lon: 500 + 8.0e4 * (1 + 0.2 * np.sin(lat)),
        "Y": lambda day, lat, lon, p: np.sin(lat),
        "Z": lambda day, lat, lon, p: p - 500,
    }
    write_history(case, fields, (0, 1), shape=(181, 8))
    assert_allclose(values_of(case, "X", "series"), 1 / 3, rtol=1e-4)
    assert_allclose(values_of(case, "Y", "series"), 0.2 / 3, rtol=1e-4)
    assert_allclose(values_of(case, "Z", "series"), 4.0e4 * (1 + 0.04 / 3), rtol=1e-4)
    assert_allclose(values_of(case, "Y", "series", "500"), 0, atol=1e-14)
    assert_allclose(values_of(case, "Y", "profile")[:6], 0, atol=1e-14)
    assert_allclose(values_of(case, "PS", "minimum"), 645)
    assert_allclose(values_of(case, "Y", "maximum"), 1)


def test_a_point_is_the_nearest_column(case):
    write_history(case, {"T": log_linear, "X": lambda day, lat, lon: np.degrees(lon + 1000 * lat)})
    assert_allclose(values_of(case, "X", "series", point=(-31, -14)), -30000 + 345)
    assert_allclose(values_of(case, "X", "series", point=(1, 358)), 0, atol=1e-9)
    chart = chart_of(case, "T", "profile", point=(29, 5))
    assert_allclose(chart.panels[0].values, log_linear(0, np.pi / 6, 0, 100 * chart.pressures))
    assert "at 30°N 0°E" in chart.panels[0].period


def test_fill_values_are_left_out_and_reported(case):
    def patchy(day, lat, lon):
        return np.where((lat > 1) | ((lon > 3) & (day > 31)), np.nan, day)

    write_history(case, {"X": patchy})
    chart = chart_of(case, "X", "map", **ALL)
    assert_allclose(chart.panels[0].values[[0, 0, -1], [0, -1, 0]], [45, 15.5, np.nan])
    assert chart.notes == ["X has missing values, which are left out."]
    assert_allclose(values_of(case, "X", "series"), [15.5, 45, 74.5])
    assert_allclose(values_of(case, "X", "maximum"), [15.5, 45, 74.5])


@pytest.mark.parametrize(
    ("name", "stored", "units", "shown"),
    [
        ("PRECT", "m/s", "mm/day", 8.64e7),
        ("U10", "m/s", "m/s", 1),
        ("PSL", "Pa", "hPa", 0.01),
        ("Q850", "kg/kg", "g/kg", 1000),
        ("QRS", "K/s", "K/day", 86400),
        ("QFLX", "kg/m2/s", "mm/day", 86400),
        ("PRECT", "mm/h", "mm/h", 1),
    ],
)
def test_units(case, name, stored, units, shown):
    write_history(case, {name: lambda day, lat, lon: 1.0}, (0, 1), units={name: stored})
    chart = chart_of(case, name, "zonal")
    assert chart.units == units
    assert_allclose(chart.panels[0].values, shown)


def test_a_gap_breaks_the_line_and_is_reported(case):
    write_history(case, DAY)[1].unlink()
    chart = chart_of(case, "X", "series")
    assert_allclose(chart.panels[0].values, [15.5, np.nan, 74.5])
    assert chart.notes == ["Some records of a h0a are not in its folder."]


def test_means_come_before_extremes_unless_a_stream_is_named(case):
    fields = {"X": lambda day, lat, lon: 1000.0, "T": log_linear}
    write_history(case, fields, method="maximum")
    write_history(case, DAY, stream="h1a")
    assert_allclose(values_of(case, "X", "map", **ALL), 45)
    panel = chart_of(case, "X", "map", stream="h0", **ALL).panels[0]
    assert_allclose(panel.values, 1000)
    assert "mean of each record's maximum" in panel.period
    with pytest.raises(InputError, match="no mean or snapshot of PS"):
        chart_of(case, "T", "section")


def test_climates_leave_out_their_spin_up(tmp_path):
    case = make_case(tmp_path / "climate", "FHS94")
    write_history(case, DAY, range(0, 401, 100))
    chart = chart_of(case, "X", "map")
    assert_allclose(chart.panels[0].values, 300)
    assert "first 200 days" in chart.notes[0]
    assert_allclose(values_of(case, "X", "map", **ALL), 200)
    assert len(values_of(case, "X", "series")) == 4


def test_differences_across_grids_levels_and_conventions(case, other):
    def cell_means(nlat, nlon, warming):
        """Exact means of cos(lat) sin(lon) + sin(lat), and of `log_linear`; a pole is one cap."""

        def edges(lat):
            half = np.pi / (nlat - 1) / 2
            return np.clip([lat - half, lat + half], -np.pi / 2, np.pi / 2)

        def wave(day, lat, lon):
            ends = edges(lat)
            cosine = np.diff(ends / 2 + np.sin(2 * ends) / 4, axis=0) / np.diff(
                np.sin(ends), axis=0
            )
            around = np.sin(lon) * np.sinc(1 / nlon) * (np.abs(lat) < 1.57)
            return cosine[0] * around + np.sin(ends).mean(0) + warming

        def temperature(day, lat, lon, p):
            return log_linear(day, 0, lon, p) + 10 * np.sin(edges(lat)).mean(0) + warming

        return {"X": wave, "T": temperature}

    write_history(case, cell_means(46, 72, 2), shape=(46, 72), levels=hybrid_levels(40, 1e-6))
    write_history(other, cell_means(24, 36, 0), stream="h0", shape=(24, 36))
    for field, kind, error in (("X", "map", 0.005), ("X", "zonal", 0.001), ("T", "section", 0.01)):
        chart = chart_of(case, field, kind, other=other)
        assert 24 in chart.panels[2].values.shape
        assert_allclose(chart.panels[2].values, 2, atol=error)
        assert "The grids differ" in chart.notes[0]
    assert_allclose(values_of(case, "T", "profile", other=other), 2)
    assert_allclose(values_of(other, "X", "series", other=case), [-2] * 3)
    with pytest.raises(InputError, match="different heights"):
        chart_of(case, "T", "map", "k3", other=other)


def test_differences_use_the_dates_of_both_cases(case, other):
    write_history(case, DAY)
    write_history(other, DAY, range(60), per_file=30)
    chart = chart_of(case, "X", "map", other=other, **ALL)
    assert_allclose([panel.values[0, 0] for panel in chart.panels], [29.5, 29.5, 0], atol=1e-12)
    assert chart.notes == ["Only the dates that both cases cover are compared."]
    series = chart_of(case, "X", "series", other=other)
    assert len(series.panels) == 2
    assert "no records of the same kind and dates" in series.notes[0]


def test_a_mean_is_compared_with_the_snapshot_at_its_end(case, other):
    write_history(case, DAY, (0, 1, 2))
    write_history(other, DAY, range(5), stream="h0i", method="point")
    chart = chart_of(case, "X", "map", other=other, time="last")
    assert [panel.values[0, 0] for panel in chart.panels] == [1.5, 2, -0.5]
    assert "differ in their dates, or in what their records hold" in chart.notes[-1]


def test_a_global_mean_says_when_it_leaves_out_mountains(case):
    write_history(case, {"T": log_linear, "PS": plateau})
    assert not chart_of(case, "T", "series", "500").notes
    for chart in (chart_of(case, "T", "series", "850"), chart_of(case, "T", "profile")):
        assert "below the ground" in chart.notes[0]


def test_cases_of_different_years_are_compared_with_a_note(case, other):
    write_history(case, DAY)
    write_history(other, DAY, start="0002-01-01")
    assert "differ in their dates" in chart_of(case, "X", "map", other=other).notes[0]
    assert_allclose(chart_of(case, "X", "series", other=other).panels[1].times[0], 365 + 15.5)


def test_different_units_are_not_subtracted(case, other):
    write_history(case, DAY, units={"X": "K"})
    write_history(other, DAY, units={"X": "degC"})
    with pytest.raises(InputError, match="in K in one case and in degC in the other"):
        chart_of(case, "X", "map", other=other)


def test_memory_does_not_grow_with_the_run(case, other):
    def peak(each, records):
        write_history(each, {"T": log_linear}, range(records + 1), per_file=records)
        tracemalloc.start()
        for kind in ("section", "series"):
            chart_of(each, "T", kind, **ALL)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    record_size = 12 * 19 * 24 * 8
    assert peak(other, 100) - peak(case, 5) < 3 * record_size


def test_a_running_case_is_plotted_as_it_was_found(case):
    fields = {"X": lambda day, lat, lon: day}
    (path,) = write_history(case, fields, (0, 1, 2), per_file=9)
    with path.open("ab") as file:
        file.write(b"a record that is not counted yet")
    (case.run_folder / f".{path.name}.unfinished").write_bytes(b"CDF")
    plan = plan_plots(case.folder, Options(("X",), ("series",)))
    write_history(case, fields, (0, 1, 2, 3), per_file=9)
    assert_allclose(plan.chart(plan.recipes[0]).panels[0].values, [0.5, 1.5])
    write_history(case, fields, (0, 1), per_file=9)
    with pytest.raises(InputError, match="changed it while it was read"):
        plan.chart(plan.recipes[0])


@given(st.text("0123456789-.ek٣ hPanif", max_size=18))
def test_dates_and_levels_are_read_or_refused(text):
    try:
        date = parse_date(text, "--from", "noleap")
        assert date == tuple(map(int, text.split("-")))
    except InputError as error:
        assert "--from" in str(error)
    try:
        level = parse_level(text)
        assert level.position >= 0 if text.startswith("k") else 0 < level < np.inf
    except InputError as error:
        assert "--level" in str(error)


@pytest.fixture(scope="module")
def model_runs(tmp_path_factory):
    """The same moist wave over the mountains in each convention; the older has renamed files."""
    shared = "use_topo_file=.true. stop_option=nsteps stop_n=6 nhtfrq=2,1 mfilt=2,9 ndens=1,1"
    shared += " avgflag_pertape=A,I fincl1=PDEL fincl2=T,PINT"
    cases = []
    for style, more in (("current", ""), ("cesm2", "hfilename_spec=m%y%m%d%s.nc")):
        folder = str(tmp_path_factory.mktemp("runs") / style)
        create = ["create-case", folder, "--compset", "FKESSLER", "--res", "f10"]
        settings = ["set", folder, *f"{shared} {more} history_style={style}".split()]
        for arguments in (create, settings, ["run", folder, "--nthreads", "1"]):
            result = CliRunner().invoke(main, arguments, catch_exceptions=False)
            assert result.exit_code == 0, result.output
        cases.append(open_case(folder))
    return cases


def test_a_model_run_agrees_with_xarray(model_runs):
    case = model_runs[0]
    parts = [xarray.load_dataset(path) for path in sorted(case.run_folder.glob("*.h0a.*"))]
    data = xarray.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")
    by_area = data.PS.weighted(data.gw).mean(("lat", "lon"))
    by_mass = data["T"].weighted(data.gw * data.PDEL).mean(("lev", "lat", "lon"))
    assert_allclose(values_of(case, "PS", "series"), by_area / 100, rtol=1e-13)
    assert_allclose(values_of(case, "T", "series"), by_mass, rtol=1e-12)
    lowest = data.Q.isel(lev=-1).mean(("time", "lon"))
    assert_allclose(values_of(case, "Q", "zonal", "lowest", **ALL), 1000 * lowest, rtol=1e-12)


def test_fields_on_interfaces(model_runs):
    case = model_runs[0]
    data = xarray.load_dataset(next(case.run_folder.glob("*.h1i.*")))
    top, surface = float(data.PINT[0, 0, 0, 0]), data.PS
    middle = ((top + surface) / 2).weighted(data.gw * (surface - top)).mean(("lat", "lon"))
    assert_allclose(values_of(case, "PINT", "series"), middle / 100, rtol=1e-12)
    assert_allclose(values_of(case, "PINT", "map", "300"), 300, rtol=0.005)


@pytest.mark.skipif(not shutil.which("cdo"), reason="needs cdo")
def test_a_pressure_surface_agrees_with_cdo(model_runs, tmp_path):
    source = next(model_runs[0].run_folder.glob("*.h1i.*"))
    steps = ["-timmean", "-ml2pl,50000", "-selname,T,PS"]
    subprocess.run(["cdo", "-s", *steps, source, tmp_path / "p.nc"], check=True)
    expected = xarray.load_dataset(tmp_path / "p.nc", decode_times=False)["T"].squeeze()
    found = values_of(model_runs[0], "T", "map", "500", stream="h1", **ALL)
    # CDO is linear in pressure, and not in its logarithm.
    assert_allclose(found, expected, atol=0.25)


def test_the_two_conventions_give_the_same_numbers(model_runs):
    current, older = model_runs
    average = older.run_folder / "average.nc"
    with xarray.load_dataset(next(older.run_folder.glob("m0*")), decode_cf=False) as data:
        data.assign_attrs(history=f"ncra\n{data.history}").to_netcdf(average)
    for stream in ("h0", "h1"):
        for kind in ("section", "map", "series"):
            chart = chart_of(current, "T", kind, other=older, stream=stream, **ALL)
            assert np.array_equal(*(each.values for each in chart.panels[:2]), equal_nan=True)
            assert np.nanmax(np.abs(chart.panels[2].values)) == 0
            assert not chart.notes
