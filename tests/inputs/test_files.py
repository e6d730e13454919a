"""The shipped topography, and users' bnd_topo and ncdata."""

import hashlib
import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr

from atmos.core.thermodynamics import update_air_properties
from atmos.errors import InputError
from atmos.inputs.baroclinic_waves import Ullrich
from atmos.inputs.initial import check_initial_inputs, input_attributes
from atmos.inputs.netcdf_file import plain_units
from atmos.inputs.topography import load_topography
from atmos.output.initial_file import write_initial_file
from atmos.physics.idealized.kessler import Kessler
from atmos.physics.idealized.major_gases import MajorGases
from atmos.physics.idealized.terminator import Terminator
from atmos.shipped import shipped_folder
from tests.inputs.cases import Case, make_setup

WAVE = {"analytic_ic_type": "moist_baroclinic_wave_dcmip2016", "analytic_ic_perturbation": False}


def initial_file(case, folder, staggered=True):
    winds = case.winds if staggered else None
    return str(write_initial_file(folder, "parent", case.state, case.clock, winds, {}))


def save(dataset, folder, **options):
    dataset.to_netcdf(folder / "changed.nc", **options)
    return str(folder / "changed.nc")


@pytest.fixture(scope="module")
def parent():
    return Case("f45", use_topo_file=True, **WAVE)


@pytest.fixture
def dataset(parent, tmp_path):
    return xr.load_dataset(initial_file(parent, tmp_path), decode_times=False)


def assert_same_weather(case, expected):
    """Within 1.5 hPa, 1 K and 1 m/s, but near the ground, which may be below the file's."""
    aloft = case.setup.levels.reference_midpoints < 8.5e4
    assert np.abs(case["PS"] - expected["PS"]).max() < 150
    assert np.abs(case["Q"] - expected["Q"]).max() < 2e-3
    for error in (case["T"] - expected["T"], case.winds.us - expected.winds.us):
        assert np.abs(error[aloft]).max() < 1
        assert np.sqrt(np.mean(error**2)) < 0.1


def test_shipped_topography_is_the_earths():
    setup = make_setup("f09", use_topo_file=True)
    height = load_topography(setup).geopotential / setup.planet.gravity

    def at(lat, lon):
        return height[np.abs(setup.grid.lat - lat).argmin(), np.abs(setup.grid.lon - lon).argmin()]

    assert [at(0, 200), at(30, 320), at(90, 0)] == pytest.approx([0, 0, 0], abs=1e-9)
    assert at(72.6, 321.5) == pytest.approx(3210, abs=200)  # Summit, Greenland
    assert at(-90, 0) == pytest.approx(2835, abs=100)
    assert at(33, 88) == pytest.approx(5000, abs=250)
    assert height.ravel() @ setup.grid.column_weights == pytest.approx(0.29 * 800, rel=0.03)


def test_smoothing_lowers_peaks_and_keeps_the_mean():
    setups = [make_setup("f45", use_topo_file=True, topo_smoothing=each) for each in (0, 1, 4.5)]
    fields = [load_topography(setup).geopotential.ravel() for setup in setups]
    assert fields[0].max() > fields[1].max() > fields[2].max()
    means = np.array(fields) @ setups[0].grid.column_weights
    assert means == pytest.approx(means[0], rel=1e-13)


def test_rebuild_refuses_a_wheel_with_another_checksum(tmp_path):
    (tmp_path / "itur-0.4.0-py2.py3-none-any.whl").write_bytes(b"other")
    script = shipped_folder("inputdata") / "rebuild.py"
    command = [sys.executable, script, "--downloads", tmp_path, "--output", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1
    assert hashlib.sha256(b"other").hexdigest() in result.stderr


def test_bnd_topo_is_smoothed_only_when_regridded(parent, dataset, tmp_path):
    path = save(dataset[["PHIS"]].sortby("lat", ascending=False), tmp_path)
    assert np.array_equal(Case("f45", bnd_topo=path, **WAVE)["PHIS"], parent["PHIS"])
    coarse = Case(bnd_topo=path, **WAVE)
    assert coarse["PHIS"].max() < Case(bnd_topo=path, topo_smoothing=0, **WAVE)["PHIS"].max()
    assert input_attributes(coarse.setup.settings)["topography_file"] == path


def test_the_users_choices_against_the_compsets(parent, tmp_path):
    path = initial_file(parent, tmp_path)
    case = Case(compset={"analytic_ic_type": "held_suarez_1994"}, ncdata=path)
    assert input_attributes(case.setup.settings)["initial_file"] == path
    assert case["U"].max() > 20
    case = Case(
        compset={"ncdata": path, "bnd_topo": path},
        analytic_ic_type="held_suarez_1994",
        use_topo_file=False,
    )
    assert case["U"].max() == case["PHIS"].max() == 0
    with pytest.raises(InputError) as refusal:
        check_initial_inputs(make_setup(ncdata=path, bnd_topo=path, use_topo_file=False, **WAVE))
    assert "both give the initial state" in refusal.value.problems[0]
    assert "switches it off" in refusal.value.problems[1]
    with pytest.raises(InputError, match="there is no ncdata"):
        check_initial_inputs(make_setup())


@pytest.mark.parametrize("staggered", [True, False])
def test_the_same_grid_and_levels_give_the_same_bits(tmp_path, staggered):
    first = Case(components=[Terminator], use_topo_file=True, pertlim=0.01, **WAVE)
    first.winds.vs[:] = np.random.default_rng(0).random(first.winds.vs.shape)
    first["CL"][:] *= 0.5
    path = initial_file(first, tmp_path, staggered)
    second = Case(components=[Terminator, Kessler], use_topo_file=True, ncdata=path)
    for name in ("PS", "PHIS", "T", "Q", "CL", "PDELDRY", *(() if staggered else ("U", "V"))):
        assert np.array_equal(first[name], second[name]), name
    if staggered:
        assert all(map(np.array_equal, first.winds, second.winds))
    else:
        assert second.winds is None
    assert [line.split()[0] for line in second.log if "default" in line] == ["CLDLIQ", "RAINQM"]


def test_any_order_of_dimensions_and_coordinates(parent, dataset, tmp_path):
    turned = dataset.assign_coords(lon=(dataset.lon + 180) % 360 - 180).sortby("lon")
    turned = turned.isel({name: slice(None, None, -1) for name in ("lat", "slat", "lev", "ilev")})
    path = save(turned.transpose("lon", "slon", "lev", "time", ...), tmp_path, unlimited_dims=[])
    case = Case("f45", use_topo_file=True, ncdata=path)
    assert np.array_equal(case["T"], parent["T"])
    assert np.array_equal(case.winds.us, parent.winds.us)


@pytest.mark.parametrize(
    ("grid", "nlev", "mountains"), [("f45", 30, False), ("60x80", 26, True), ("36x48", 32, True)]
)
def test_other_grids_levels_and_terrain(parent, tmp_path, grid, nlev, mountains):
    settings = {"nlev": nlev, "use_topo_file": mountains}
    case = Case(grid, ncdata=initial_file(parent, tmp_path), **settings)
    expected = Case(grid, **settings, **WAVE)
    assert any("PS is adjusted" in line for line in case.log)
    if mountains:
        assert_same_weather(case, expected)
    else:  # kilometres of air have to be made up where the mountains were
        assert case["PS"] == pytest.approx(1e5, rel=0.02)
        assert np.median(np.abs(case["T"] - expected["T"])) < 0.01


def test_a_reanalysis_on_gaussian_pressure_levels(parent, tmp_path):
    lat = np.arcsin(np.polynomial.legendre.leggauss(64)[0])[::-1]
    levels = np.concatenate([np.arange(1000, 100, -25), np.geomspace(100, 2, 20)])
    jet = Ullrich(parent.planet, parent.planet.gas_constant, perturbed=False, moist=True)
    rows, pressure = lat[:, None] + np.zeros(12), 100 * levels[:, None, None]
    axes = ("level", "latitude", "longitude")
    reanalysis = xr.Dataset(
        {
            "t": (axes, jet.temperature(rows, pressure), {"units": "K"}),
            "u": (axes, jet.zonal_wind(rows, rows, pressure), {"units": "m s**-1"}),
            "v": (axes, 0 * rows * pressure, {"units": "m s-1"}),
            "q": (axes, 1e3 * jet.mixing_ratios(rows, pressure)["Q"], {"units": "g kg-1"}),
            "sp": (axes[1:], 1000 + 0 * rows, {"units": "hPa"}),
            "PHIS": (axes[1:], 0 * rows, {"units": "m**2 s**-2"}),
        },
        {
            "level": ("level", levels, {"units": "millibars"}),
            "latitude": np.degrees(lat),
            "longitude": np.arange(-180.0, 180, 30),
        },
    )
    assert_same_weather(Case("f45", use_topo_file=True, ncdata=save(reanalysis, tmp_path)), parent)


@pytest.mark.skipif(not shutil.which("cdo"), reason="cdo is not installed")
def test_a_file_that_cdo_has_regridded(parent, tmp_path):
    original, path = initial_file(parent, tmp_path, staggered=False), str(tmp_path / "n48.nc")
    subprocess.run(["cdo", "-s", "remapbic,n48", original, path], check=True, capture_output=True)
    assert_same_weather(Case("f45", use_topo_file=True, ncdata=path), parent)


def test_ncdata_without_phis_is_checked_against_the_topography(parent, dataset, tmp_path):
    topography = initial_file(parent, tmp_path)
    path = save(dataset.drop_vars("PHIS"), tmp_path)
    assert np.array_equal(Case("f45", ncdata=path, use_topo_file=True)["PS"], parent["PS"])
    with pytest.raises(
        InputError, match=r"does not fit the case's topography \(flat\).*latitude 3"
    ):
        check_initial_inputs(make_setup("f45", ncdata=path))
    both = Case("36x48", ncdata=path, bnd_topo=topography)
    assert_same_weather(both, Case("36x48", bnd_topo=topography, **WAVE))


def relabel(name, units, factor=1.0):
    return lambda d: d.assign({name: (d[name] * factor).assign_attrs(units=units)})


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda d: d.drop_vars(["T", "VS"]), "lacks T, U, V"),
        (lambda d: d.assign(T=d["T"].where(d.lat != 2)), "T has 2160 missing.*lat 24"),
        (relabel("T", "degC"), "T is in 'degC'. Convert it to K"),
        (relabel("PS", "Pa", 0.01), "PS has values from .* to 1000 Pa"),
        (relabel("Q", "kg/kg", 1e3), "Q has values from"),
        (relabel("PHIS", "m"), "PHIS is in 'm'"),
        (relabel("PHIS", "m2/s2", 0.102), "does not fit its own PHIS"),
        (lambda d: d.drop_vars(["hyam", "hyai"]), "pressures of its 30 levels"),
        (lambda d: d.isel(lat=slice(20, None)), "covers only latitudes"),
        (lambda d: d.isel(time=slice(0)), "is empty"),
        (lambda d: d.isel(lev=0), "at least two levels"),
        (lambda d: d.drop_vars("lon"), "no longitude"),
        (lambda d: d.assign(PS=d.PS + 0 * d.lev), r"PS has the dimensions.*needs \(lat, lon\)"),
        (lambda d: d.assign(T=(("lev", "ncol"), np.ones((30, 9)))), "unstructured.*no latitude"),
    ],
)
def test_bad_ncdata_is_refused(dataset, tmp_path, damage, reason):
    path = save(damage(dataset), tmp_path)
    with pytest.raises(InputError, match=rf"ncdata = '.*changed.nc' \(user_nl_cam:3\).*{reason}"):
        check_initial_inputs(make_setup("f45", ncdata=path))


def test_every_bad_variable_is_reported_at_once(dataset, tmp_path):
    broken = relabel("T", "F")(dataset).assign(CLDLIQ=dataset.Q * np.nan)
    setup = make_setup(ncdata=save(broken, tmp_path), bnd_topo=str(tmp_path / "absent.nc"))
    with pytest.raises(InputError) as refusal:
        check_initial_inputs(setup, Kessler.tracers)
    assert len(refusal.value.problems) == 3


@pytest.mark.parametrize("kept", [0, 20, 5000, -8])
@pytest.mark.parametrize(
    "form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
def test_truncated_files_are_refused(dataset, tmp_path, form, kept):
    path = tmp_path / "changed.nc"
    setup = make_setup(bnd_topo=save(dataset[["PHIS"]], tmp_path, format=form, engine="netcdf4"))
    load_topography(setup)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="truncated"):
        load_topography(setup)


def test_a_huge_variable_is_refused_unread(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        for name, values in (
            ("lat", np.linspace(-90, 90, 40000)),
            ("lon", np.arange(80000) * 0.0045),
        ):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file.createVariable("PHIS", "f4", ("lat", "lon"), chunksizes=(100, 100))
    with pytest.raises(InputError, match="3,200,000,000 values"):
        load_topography(make_setup(bnd_topo=str(tmp_path / "huge.nc")))


@pytest.mark.parametrize("units", ["m2/s2", "M2/S2", "m2 s-2", "m**2 s**-2", "m^2/s^2", "m2.s-2"])
def test_spellings_of_units(units):
    assert plain_units(units) == "m2/s2"


@pytest.mark.parametrize("in_moles", [(), ("O",), ("O", "O2", "H")])
def test_gases_come_by_cesms_names_in_mass_or_mole_fractions(tmp_path, in_moles):
    deep = {"components": [MajorGases], "nlev": 126}
    parent = Case(analytic_ic_type="msis_global_mean", **deep)
    update_air_properties(parent.state, parent.setup.workers)
    parent.step()
    assert parent["O2"][-1] == pytest.approx(0.2095, abs=0.002)
    data = xr.load_dataset(initial_file(parent, tmp_path), decode_times=False)
    data = data.rename({f"{name}_MMR": name for name in ("O", "O2", "H")})
    for name in in_moles:
        data[name].values[0] = parent.map(name)
        data[name].attrs["units"] = "mol/mol"
    child = Case(ncdata=save(data, tmp_path), **deep)
    for name in ("O_MMR", "O2_MMR", "H_MMR"):
        np.testing.assert_allclose(child[name], parent[name], rtol=1e-12)
