"""Other people's tools must accept the history, and get the right numbers from it."""

import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
import xarray
from compliance_checker.cf.cf_1_8 import CF1_8Check
from compliance_checker.suite import CheckSuite

from atmos.core.component import StaggeredWinds
from atmos.output.diagnostics import DIAGNOSTIC_FIELDS
from atmos.output.initial_file import write_initial_file
from tests.output.toy import CASE, Toy, hybrid_levels, read

# CF 1.8, section 7.1, requires these two to differ; and CDO cannot do without the bounds.
CHECKERS_MISTAKE = "'lev_bnds' has attr 'formula_terms' with value"
# A remark of the lowest priority, on a name that CF 1.8 allows and that CAM uses.
CHECKERS_PREFERENCE = "For time variable time, when using the standard Gregorian calendar"
STYLES = {"current": "noleap", "cesm2": "proleptic_gregorian"}


@pytest.fixture(scope="module", params=STYLES)
def toy(request, tmp_path_factory):
    kinds = {(f.units, f.standard_name, f.vertical): f.name for f in DIAGNOSTIC_FIELDS}
    toy = Toy(
        tmp_path_factory.mktemp("history"),
        res="f10",
        levels=hybrid_levels(20),
        start=(2000, 2, 27),
        calendar=STYLES[request.param],
        history_style=request.param,
        nhtfrq=(-24, -24, -24),
        mfilt=(2, 2, 2),
        fincl2=(*kinds.values(), "PINT", "T:S", "U:L", "V:B", "Q:I", "RAIRV:X", "MBARV:M", "PDEL"),
        fincl3=("T", "U", "PHIS", "PSL", "U200", "T500", "T1000"),
        avgflag_pertape=("", "", "I"),
        lcltod_stop=(0, 3600),
    )
    toy.start().run(16)
    return toy


def files(toy, stream):
    return sorted(toy.folder.glob(f"*.{stream}.*")) or sorted(toy.folder.glob(f"*.{stream[:2]}.*"))


def run(tool, *arguments):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    done = subprocess.run([tool, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def complaints(path):
    suite = CheckSuite()
    suite.checkers = {"cf:1.8": CF1_8Check}
    with netCDF4.Dataset(path) as data:
        results, crashes = suite.run_all(data, ["cf:1.8"])["cf:1.8"]
    assert not crashes
    assert len(results) > 10

    def failures(result):
        own = result.msgs if result.value[0] < result.value[1] else []
        return [*own, *(message for child in result.children for message in failures(child))]

    messages = [message for result in results for message in failures(result)]
    return [m for m in messages if not m.startswith((CHECKERS_MISTAKE, CHECKERS_PREFERENCE))]


def test_the_cf_checker_accepts_history(toy):
    for path in {files(toy, stream)[0] for stream in ("h0a", "h0i", "h1a", "h1i")}:
        assert complaints(path) == []


def test_the_cf_checker_accepts_initial_files(tmp_path):
    toy = Toy(tmp_path, calendar="360_day")
    winds = StaggeredWinds(np.zeros((6, 6, 8)), np.zeros((6, 7, 8)))
    assert complaints(write_initial_file(tmp_path, CASE, toy.state, toy.clock, winds, {})) == []


@pytest.mark.filterwarnings("error")
def test_xarray_decodes_times_and_missing_values(toy):
    days = []
    for path in files(toy, "h1a"):
        with xarray.open_dataset(path) as data:
            days += data.time.dt.strftime("%m-%d %H").values.tolist()
            assert data["T"].dims[1:] == ("lev", "lat", "lon")
            assert 0 < data.U.isnull().mean() < 1
            assert data.gw.sum() == pytest.approx(2)
    assert (
        days
        == {
            "current": ["02-27 12", "02-28 12", "03-01 12", "03-02 12"],
            "cesm2": ["02-27 00", "02-28 00", "02-29 00", "03-01 00", "03-02 00"],
        }[toy.settings["history_style"]]
    )


@pytest.mark.parametrize("selection", [(), ("-v", "T,hyam,hybm,hyai,hybi,PS")])
def test_ncrcat_joins_files(toy, tmp_path, selection):
    paths = files(toy, "h0a")
    run("ncrcat", *selection, *paths, tmp_path / "all.nc")
    for name in ("time", "T"):
        expected = np.concatenate([read(path, name) for path in paths])
        np.testing.assert_array_equal(read(tmp_path / "all.nc", name), expected)


def test_cdo_interpolates_means_to_pressure_levels(toy, tmp_path):
    path = files(toy, "h0a")[0]
    run("cdo", "-s", "ml2pl,50000,5000", path, tmp_path / "levels.nc")
    a, b, ps, u = (read(path, name) for name in ("hyam", "hybm", "PS", "U"))
    written = read(tmp_path / "levels.nc", "U")
    for t, j, i in np.ndindex(ps.shape):
        expected = np.interp([5e4, 5e3], 1e5 * a + b * ps[t, j, i], u[t, :, j, i])
        np.testing.assert_allclose(written[t, :, j, i], expected, atol=1e-4)


def test_cdo_agrees_with_the_derived_fields(toy, tmp_path):
    path = files(toy, "h2i")[0]
    levels, reduced = tmp_path / "levels.nc", tmp_path / "reduced.nc"
    run("cdo", "-s", "ml2plx,20000,50000,100000", path, levels)
    for index, name in enumerate(("U200", "T500")):
        np.testing.assert_allclose(read(levels, name[0])[:, index], read(path, name), atol=1e-2)
    # Unlike CAM, CDO also moderates the temperature of very cold and very warm ground,
    # and has no lapse rate below ground that is at sea level.
    own = read(path, "T1000")
    lowest, height = read(path, "T")[:, -1], read(path, "PHIS") / 9.80616
    mild = (height > 1) & (lowest > 255) & (1.01 * lowest + 0.0065 * height < 290.5)
    assert (mild & (read(path, "PS") < 9.0e4)).sum() > 5
    np.testing.assert_allclose(read(levels, "T")[:, 2][mild], own[mild], atol=1e-2)
    run("cdo", "-s", "-w", "sealevelpressure", path, reduced)
    # CDO leaves out the rule for ground below 290.5 K whose sea-level temperature is above that.
    same_rule = mild | (lowest < 250) & (height < 4000) | (lowest > 290.5)
    assert (same_rule & (lowest > 290.5) & (height > 100)).any()
    # Its R and g differ from CAM's in the fifth digit.
    np.testing.assert_allclose(read(reduced, "psl")[same_rule], read(path, "PSL")[same_rule], 5e-5)
