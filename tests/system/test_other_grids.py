"""All that surrounds the core, on Gaussian grids and the cubed sphere."""

import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import atmos as api
from atmos.analysis.plots.charts import compute_chart
from atmos.analysis.plots.means import ModelLevel
from atmos.analysis.plots.requests import Defaults, Options, Plot
from atmos.analysis.plots.sources import open_source, prepare
from atmos.driver import catalogue
from atmos.grid.cube_cells import local_axes, unit_vectors
from atmos.grid.horizontal import grid_from_name
from tests.system.helpers import MPIEXEC, differences, finished
from tests.system.still_cores import CORES

GRIDS = ("T10", "ne3")
WAVE = "analytic_ic_type = 'dry_baroclinic_wave_jw2006', pertlim = 0."


@pytest.fixture(autouse=True)
def still_cores(monkeypatch):
    monkeypatch.setattr(catalogue, "DYNAMICAL_CORES", CORES)


@pytest.fixture
def case_on(atmos, tmp_path):
    def create(grid, *lines, name="c", compset="FHS94", steps=2):
        atmos(f"create-case {name} --compset {compset} --res {grid}")
        text = "\n".join([*lines, "stop_option = 'nsteps'", f"stop_n = {steps}", ""])
        (tmp_path / name / "user_nl_cam").write_text(text)
        return tmp_path / name

    return create


def opened(case, kind):
    data = netCDF4.Dataset(next(case.glob(f"run/*.cam.{kind}.*.nc")))
    data.set_auto_mask(False)
    return data


def spin(lat, lon):
    """U and V of a rotation that blows across the poles at 12 m/s."""
    lat, lon = np.broadcast_arrays(lat, lon)
    return (local_axes(lat, lon) * np.cross([12.0, 0, 16], unit_vectors(lat, lon))).sum(axis=-1)


def places(data):
    return (data["lat"][:] if "ncol" in data.dimensions else data["lat"][:][:, None]), data["lon"][
        :
    ]


def places_of(model):
    data = model.to_xarray()
    lat = data["lat"].values
    return (lat if "ncol" in data.dims else lat[:, None]), data["lon"].values


@pytest.fixture
def spinning_file(atmos, case_on):
    """Makes an initial file on a grid, with the baroclinic wave's T and `spin` for a wind."""

    def make(grid):
        case = case_on(grid, WAVE, "components = '', inithist = 'ENDOFRUN'", name="parent", steps=1)
        atmos("run parent --nthreads 1")
        path = next(case.glob("run/*.cam.i.*.nc"))
        with netCDF4.Dataset(path, "a") as data:
            for name, values in zip("UV", spin(*places(data)), strict=True):
                data[name][:] = np.broadcast_to(values, data[name].shape)
        return path

    return make


@pytest.mark.parametrize(
    ("grid", "line", "said"),
    [
        ("T10", "dycore = 'fv'", "needs a latitude-longitude grid such as f19"),
        ("ne3", "dycore = 'fv'", "set dycore to 'se'"),
        ("ne3", "components = 'planetary_drag'", "needs a latitude-longitude or Gaussian grid"),
        ("ne3", "fincl1 = 'Uzm'", "no circles of latitude"),
        ("ne3", "interpolate_output = .true., interpolate_nlat = 2", "are not a grid"),
    ],
)
def test_what_does_not_suit_the_grid_is_refused(atmos, case_on, grid, line, said):
    case_on(grid, line)
    assert said in " ".join(atmos("check c", 2).split())


@pytest.mark.parametrize(("grid", "core", "most"), [("T10", "eul", 4), ("ne3", "se", 54)])
def test_the_core_and_the_most_ranks_follow_the_grid(atmos, case_on, grid, core, most):
    case = case_on(grid)
    assert f"Chain    {core}," in atmos("check c")
    assert f"'{core}'" in (case / "CaseDocs" / "atm_in").read_text()
    assert f"at most {most} ranks" in " ".join(atmos("run c --ntasks 55", 2).split())


def test_the_earth_is_the_same_earth(case_on):
    def means(case):
        with api.open_case(case).start(nthreads=1) as model:
            data = model.to_xarray()
        weights = data["area" if "area" in data else "gw"] * (0 * data["PS"] + 1)
        names = ("PHIS", "PS", "LANDFRAC", "TS", "SGH")
        return [float((data[name] * weights).sum() / weights.sum()) for name in names]

    ours = [means(case_on(grid, compset="F2000climo", name=grid)) for grid in GRIDS]
    theirs = means(case_on("f10", compset="F2000climo", name="fv"))
    errors = np.abs(np.divide(ours, theirs) - 1)
    assert (errors < [1e-12, 1e-4, 0.01, 0.003, 0.1]).all(), errors


@pytest.mark.parametrize(("source", "target"), [("ne4", "ne4"), ("ne4", "T10"), ("T15", "ne3")])
def test_any_grid_starts_from_any_other(case_on, spinning_file, source, target):
    cases = case_on(target, f"ncdata = '{spinning_file(source)}', pertlim = 0., nlev = 26")
    exact = case_on(target, WAVE, "nlev = 26", name="exact")
    with api.open_case(cases).start(nthreads=1) as model, api.open_case(exact).start() as truth:
        for name, values in zip("UV", spin(*places_of(model)), strict=True):
            assert np.abs(model.get(name) - values).max() < (1e-12 if source == target else 0.3)
        assert np.std((model.get("T") - truth.get("T"))[3:]) < 1.0


@pytest.mark.parametrize(("lat", "lon"), [(50, 315), (-80, 100)])
def test_a_single_column_starts_from_the_nearest_of_a_cube(case_on, spinning_file, lat, lon):
    path = spinning_file("ne4")
    lines = (f"ncdata = '{path}', components = 'scm_surface'", f"scmlat = {lat}, scmlon = {lon}")
    with netCDF4.Dataset(path, "a") as data:
        nearest = (unit_vectors(*places(data)) @ unit_vectors(lat, lon)).argmax()
        data["T"][:] = np.broadcast_to(250 + 0.01 * np.arange(data["lat"].size), data["T"].shape)
        wanted = [float(data[name][0, 0, nearest]) for name in "TUV"]
    with api.open_case(case_on("column", *lines, compset="FSCAM")).start(nthreads=1) as model:
        assert [model.get(name).ravel()[5] for name in "TUV"] == pytest.approx(wanted)


@pytest.mark.parametrize("grid", GRIDS)
def test_stations_and_interpolated_history_have_the_wind_at_the_poles(
    atmos, case_on, spinning_file, grid
):
    path = spinning_file(grid)
    lines = (
        f"ncdata = '{path}', bnd_topo = '{path}', pertlim = 0., components = ''",
        "nhtfrq = 3*1",
        "fincl2 = 'U', fincl2stations = 'places.csv'",
        "fincl3 = 'T', fincl3lonlat = '10e_20n', '350e:30e_0n:30n'",
        "empty_htapes = .true., fincl1 = 'V', interpolate_output = .true., interpolate_nlat = 19",
    )
    case = case_on(grid, *lines, steps=1)
    (case / "places.csv").write_text("name,latitude,longitude\nA,-90,40\nB,86,200\nC,12,359\n")
    atmos("run c --nthreads 1")
    with opened(case, "h1i") as data:
        assert np.abs(data["U"][0, :, 0] - spin(data["lat"][:], data["lon"][:])[0]).max() < 0.3
    with opened(case, "h2i") as data, opened(case.with_name("parent"), "i") as start:
        lat, lon = np.broadcast_arrays(*places(start))
        for y, x, found in zip(data["lat"][:], data["lon"][:], data["T"][0, :, -1], strict=True):
            assert found == pytest.approx(start["T"][0, -1][(lat == y) & (lon == x)].item())
        assert abs(data["lat"][0] - 20) + abs(data["lon"][0] - 10) < 12
    with opened(case, "h0i") as data:
        assert data["V"].shape[2:] == ((19, 36) if grid == "ne3" else (16, 32))
        assert np.abs(data["V"][0, 0] - spin(*places(data))[1]).max() < 0.3


def test_history_of_the_cube_is_cams_and_can_be_plotted(atmos, case_on):
    case = case_on("ne3", WAVE, "nhtfrq = 2")
    atmos("run c --nthreads 1")
    path = next(case.glob("run/*.h0a.*"))
    with opened(case, "h0a") as data:
        assert data["T"].dimensions == ("time", "lev", "ncol")
        assert (data.ne, data.np, data["T"].coordinates) == (3, 4, "lat lon")
        assert data["area"][:].sum() == pytest.approx(4 * np.pi)
        mean = np.average(data["T"][0, -1], weights=data["area"][:])
    assert api.open_case(case).history("h0a", fields=["T"])["T"].dims == ("time", "lev", "ncol")
    atmos(f"compare {path} {path}")
    atmos("plot c --field U --kind map")
    assert list(case.glob("plots/*.png"))
    recipe = prepare(
        Plot("series", "T", ModelLevel(-1)), [open_source(case, None)], Options(), Defaults(())
    )
    assert compute_chart(recipe, ["c"]).panels[0].values == pytest.approx([mean], rel=1e-12)
    if shutil.which("cdo"):
        command = ["cdo", "-s", "output", "-fldmean", "-sellevidx,30", "-selname,T", path]
        said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert float(said.split()[-1]) == pytest.approx(mean, abs=0.05)


@pytest.mark.parametrize(("source", "target"), [("ne4", "T10"), ("T15", "ne3")])
def test_nudging_takes_analyses_of_another_grid(case_on, spinning_file, source, target):
    path = spinning_file(source)
    for seconds in (0, 21600):
        with netCDF4.Dataset(shutil.copy(path, path.with_name(f"{seconds:05d}.nc")), "a") as data:
            data["time"][0], data["datesec"][0] = seconds / 86400, seconds
    lines = (
        f"nudge_model = .true., nudge_path = '{path.parent}', nudge_file_template = '%s.nc'",
        "nudge_uprof = 2, nudge_ucoef = 1., nudge_vprof = 1, nudge_vcoef = 1.",
        "nudge_hwin_lon0 = 90., nudge_hwin_lonwidth = 100., nudge_hwin_londelta = 1.",
    )
    with api.open_case(case_on(target, *lines)).start(nthreads=1) as model:
        model.step()
        lat, lon = np.broadcast_arrays(*places_of(model))
        for name, values in zip("UV", spin(lat, lon), strict=True):
            assert np.abs(model.get(f"Target_{name}") - values).max() < 0.3
        assert np.abs(model.get("Nudge_U")[:, np.abs(lon - 90) > 70]).max() < 1e-12
        assert np.abs(model.get("Nudge_U")[:, np.abs(lon - 90) < 40]).max() > 1e-4


@pytest.mark.parametrize("grid", ["T21", "ne6"])
def test_frontogenesis_is_that_of_a_known_strain(case_on, grid):
    """A wind of 10 cos(lat) m/s toward the north pole, across T = 250 + 30 sin(lat)."""
    with api.open_case(case_on(grid, "components = 'frontogenesis'")).start(nthreads=1) as model:
        lat = np.radians(places_of(model)[0])[None]
        model.set(T=250 + 30 * np.sin(lat), V=10 * np.cos(lat))
        model.step()
        exact = (30 * np.cos(lat)) ** 2 * 10 * np.sin(lat) / 6.37122e6**3
        exact = exact * (1e5 / model.get("PMID")[-2]) ** (4 / 7)
        assert np.abs(model.get("FRONTGF")[-2] - exact).max() < 0.04 * exact.max()


def test_the_qbo_pushes_the_cube_as_it_does_rings(case_on):
    def push(grid):
        case = case_on(grid, "components = 'qbo'", name=grid)
        with api.open_case(case).start(nthreads=1) as model:
            lat, lon = places_of(model)
            model.set(U=(20 * np.cos(np.radians(lat)) + 30 * np.sin(np.radians(2 * lon)))[None])
            model.step()
            return (
                np.abs(model.get("QBOTEND")).reshape(30, -1) @ grid_from_name(grid).column_weights
            )

    np.testing.assert_allclose(push("ne6"), push("T21"), rtol=0.05)


def test_ranks_threads_and_restarts_keep_the_bits(atmos, case_on, spinning_file):
    start = spinning_file("ne4")
    lines = (
        f"ncdata = '{start}', nlev = 26, use_topo_file = .true., test_tracer_num = 3",
        "components = 'frontogenesis', 'held_suarez', 'qbo', 'passive_tracers'",
        "nhtfrq = 4, 4, ndens = 1, 1, fincl1 = 'FRONTGF', 'QBOTEND', fincl2 = 'U', 'T:L'",
        "interpolate_output = .false., .true., lcltod_stop = 0, 43200, inithist = 'ENDOFRUN'",
    )
    jobs, pairs = [], []
    for grid in GRIDS:
        whole = case_on(grid, *lines, name=f"{grid}/a/c", steps=4)
        atmos(f"run {whole} --nthreads 1")
        case = case_on(grid, *lines, "phys_loadbalance = 2", name=f"{grid}/b/c")
        jobs += [f"run:2:{case}", f"restart:1:{case}"]
        pairs.append((whole, case))
    finished(MPIEXEC, "-n", 2, sys.executable, Path(__file__).with_name("still_cores.py"), *jobs)
    for whole, case in pairs:
        min(case.glob("run/*.cam.i.*")).unlink()
        assert not differences(whole, case)
