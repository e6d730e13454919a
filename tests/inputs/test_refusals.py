"""Bad and absurd inputs, as a user meets them: exit status 2, a reason, and nothing written."""

import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from atmos.cli.main import main
from atmos.inputs import netcdf_file
from atmos.output.initial_file import write_initial_file
from tests.inputs.cases import Case

# For each kind of input file, a variable that is read from it.
VARIABLES = {"ncdata": "T", "bnd_topo": "PHIS", "levels_file": "hyai"}
every_kind = pytest.mark.parametrize("setting", VARIABLES)


def atmos(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return " ".join(result.output.split())


@pytest.fixture
def case(tmp_path):
    atmos("create-case", tmp_path / "c", "--compset", "FHS94", "--res", "f10")
    return tmp_path / "c"


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """An initial file, which can serve as every kind."""
    start = Case(analytic_ic_type="isothermal_rest", use_topo_file=True)
    folder = tmp_path_factory.mktemp("sound")
    return write_initial_file(folder, "sound", start.state, start.clock, start.winds, {})


def refusal(case, line=None):
    if line:
        (case / "user_nl_cam").write_text(f"{line}\n")
    said = atmos("run", case, status=2)
    assert not list(case.glob("run/*.nc"))
    return said


def refusal_of_file(case, setting):
    said = refusal(case, f"{setting} = 'input.nc'")
    assert f"{setting} = " in said and "input.nc" in said and "user_nl_cam:1" in said
    return said


@every_kind
def test_a_missing_file(case, setting):
    assert "no such file" in refusal_of_file(case, setting)
    (case / "input.nc").mkdir()
    assert "not a file" in refusal_of_file(case, setting)


@every_kind
@pytest.mark.parametrize("form", ["NETCDF3_64BIT", "NETCDF4"])
def test_a_truncated_file(case, sound, setting, form):
    path = case / "input.nc"
    xr.load_dataset(sound, decode_times=False).to_netcdf(path, format=form, engine="netcdf4")
    (case / "user_nl_cam").write_text(f"{setting} = 'input.nc'\n")
    atmos("check", case)
    whole = path.read_bytes()
    for kept in (-8, len(whole) // 2, 300, 0):
        path.write_bytes(whole[:kept])
        assert "truncated" in refusal_of_file(case, setting)


@every_kind
def test_wrong_units(case, sound, setting):
    with netCDF4.Dataset(shutil.copy(sound, case / "input.nc"), "a") as file:
        file[VARIABLES[setting]].units = "km"
    assert f"{VARIABLES[setting]} is in 'km'" in refusal_of_file(case, setting)


@every_kind
@pytest.mark.parametrize("value", [np.nan, np.inf, np.ma.masked])
def test_a_value_that_is_no_number(case, sound, setting, value):
    with netCDF4.Dataset(shutil.copy(sound, case / "input.nc"), "a") as file:
        variable = file[VARIABLES[setting]]
        variable[tuple(size // 2 for size in variable.shape)] = value
    assert f"{VARIABLES[setting]} has 1 missing, NaN" in refusal_of_file(case, setting)


def test_a_file_read_in_pieces_gives_the_same_state_and_the_right_place(case, sound, monkeypatch):
    expected = Case(ncdata=str(sound), use_topo_file=True)
    monkeypatch.setattr(netcdf_file, "_VALUES_AT_ONCE", 2000)
    found = Case(ncdata=str(sound), use_topo_file=True)
    assert all(np.array_equal(found[name], expected[name]) for name in ("PS", "PHIS", "T"))
    with netCDF4.Dataset(shutil.copy(sound, case / "input.nc"), "a") as file:
        file["T"][0, 21, 4, 6] = np.nan
    said = refusal_of_file(case, "ncdata")
    assert "at least 1 missing" in said and "lev 22, lat 5, lon 7" in said


def declare(path, nlev, nlat, nlon):
    """A small file of large variables, of which only short coordinates are written."""
    with netCDF4.Dataset(path, "w") as file:
        for name, size, first, last in (
            ("lev", nlev, 1, 1000),
            ("lat", nlat, -90, 90),
            ("lon", nlon, 0, 360 - 360 / nlon),
        ):
            file.createDimension(name, size)
            axis = file.createVariable(name, "f8", (name,), chunksizes=(2,))
            if size <= 20_000:
                axis[:] = np.linspace(first, last, size)
        file["lev"].units = "hPa"
        for names, axes in (
            (("hyai", "hybi"), ("lev",)),
            (("PS", "PHIS"), ("lat", "lon")),
            (("T", "U", "V"), ("lev", "lat", "lon")),
        ):
            for name in names:
                file.createVariable(name, "f4", axes, chunksizes=(2, 19, 24)[-len(axes) :])


@pytest.mark.parametrize(
    ("setting", "sizes", "says"),
    [
        ("levels_file", (10**12, 19, 24), "1,000,000,000,000 values, and the limit"),
        ("ncdata", (10**7, 19, 24), "the limit is 100,000."),
        ("bnd_topo", (30, 10**8, 10**8), "the limit is 100,000."),
        ("bnd_topo", (30, 10_000, 20_000), "the limit is 60,000,000."),
    ],
)
def test_absurd_dimensions(case, setting, sizes, says):
    declare(case / "input.nc", *sizes)
    assert says in refusal_of_file(case, setting)


def test_a_classic_header_that_promises_terabytes(case, sound):
    with shutil.copy(sound, case / "input.nc").open("r+b") as file:
        file.seek(4)
        file.write((2**31 - 1).to_bytes(4, "big"))  # the count of records
    assert "truncated" in refusal_of_file(case, "ncdata")


def test_a_namelist_of_a_gigabyte(case):
    with (case / "user_nl_cam").open("ab") as file:
        file.truncate(10**9)
    assert "larger than the 1,000,000 bytes" in refusal(case)


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("nhtfrq = 1000000000*0", "10000"),
        ("nhtfrq(1000000000) = 1", "nhtfrq"),
        ("grid = '999999x999998'", "of memory"),
        ("grid = '20000x40000'", "of memory"),
        ("nlev = 1000000000", "1000"),
        ("test_tracer_num = 1000000000", "500"),
    ],
)
def test_absurd_settings(case, line, says):
    said = refusal(case, line)
    assert says in said and "user_nl_cam:1" in said


def test_a_bad_restart_file(case):
    atmos("set", case, "stop_option=nsteps", "stop_n=1")
    atmos("run", case)
    (path,) = case.glob("run/*.cam.r.*")
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    assert "cut short" in atmos("restart", case, status=2)
    at = len(whole) // 16 * 8
    path.write_bytes(whole[:at] + np.array(np.nan, ">f8").tobytes() + whole[at + 8 :])
    assert "fails its checksum" in atmos("restart", case, status=2)
    path.write_bytes(whole.replace(b"m/s", b"mph"))
    assert "fails its checksum" in atmos("restart", case, status=2)
    path.unlink()
    assert "no restart file" in atmos("restart", case, status=2)
