import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atmos.grid.horizontal import grid_from_name
from atmos.grid.regrid import Mesh, arrange_mesh, regrid_means, regrid_wind, smooth
from atmos.grid.regrid_vertical import PressureInterpolation, pressure_after_ascent


def make_mesh(kind, nlat, nlon, origin=0.0):
    lat = {
        "poles": np.linspace(-90, 90, nlat),
        "offset": (np.arange(nlat) + 0.5) * 180 / nlat - 90,
        "gaussian": np.degrees(np.arcsin(np.polynomial.legendre.leggauss(nlat)[0])),
    }[kind]
    return Mesh(lat, origin + np.arange(nlon) * 360 / nlon)


meshes = st.builds(
    make_mesh,
    st.sampled_from(["poles", "offset", "gaussian"]),
    st.integers(3, 40),
    st.integers(3, 50),
    st.floats(-360, 360),
)


def global_mean(values, mesh):
    return np.diff(mesh.sine_edges()) @ values.mean(axis=-1) / 2


def radians(mesh):
    return np.radians(mesh.lat)[:, None], np.radians(mesh.lon)


def smooth_field(mesh):
    lat, lon = radians(mesh)
    return np.sin(lat) + np.cos(lat) ** 2 * np.sin(2 * lon + 1)


@given(meshes, meshes, st.integers(0, 99))
def test_means_keep_the_integral_and_the_bounds(source, target, seed):
    values = np.random.default_rng(seed).random((len(source.lat), len(source.lon)))
    result = regrid_means(values, source, target)
    assert global_mean(result, target) == pytest.approx(global_mean(values, source), rel=1e-11)
    assert values.min() - 1e-11 <= result.min() <= result.max() <= values.max() + 1e-11


def test_gaussian_rows_have_gaussian_weights():
    weights = np.polynomial.legendre.leggauss(64)[1]
    assert np.diff(make_mesh("gaussian", 64, 128).sine_edges()) == pytest.approx(weights)


def test_refining_leaves_no_staircase():
    source, target = make_mesh("gaussian", 32, 64, -180), make_mesh("offset", 120, 240)
    error = regrid_means(smooth_field(source), source, target) - smooth_field(target)
    assert np.abs(error).max() < 0.015  # piecewise constant cells would give 0.1


def test_the_same_points_keep_their_bits():
    source, target = make_mesh("poles", 19, 24, -180), make_mesh("poles", 19, 24)
    values = np.random.default_rng(0).random((2, 19, 24))
    for regrid in (regrid_means, regrid_wind):
        assert np.array_equal(regrid(values, source, target), np.roll(values, 12, axis=-1))


@pytest.mark.skipif(not shutil.which("cdo"), reason="cdo is not installed")
def test_coarsening_agrees_with_cdo(tmp_path):
    fine, coarse = tmp_path / "fine.nc", tmp_path / "coarse.nc"
    subprocess.run(["cdo", "-s", "-f", "nc", "topo", fine], check=True)
    subprocess.run(["cdo", "-s", "remapcon,global_5", fine, coarse], check=True)
    fields = []
    for path in (fine, coarse):
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            mesh, rows, columns = arrange_mesh(file["lat"][:], file["lon"][:])
            fields.append((file["topo"][:].astype(float)[rows[:, None], columns], mesh))
    error = regrid_means(*fields[0], fields[1][1]) - fields[1][0]
    assert np.sqrt(np.mean(error**2)) < 0.002 * fields[1][0].std()


@pytest.mark.parametrize("size", [32, 200])
def test_a_wind_across_the_poles(size):
    def components(mesh):
        lat, lon = radians(mesh)
        return np.sin(lat) * np.cos(lon), -np.sin(lon) + 0 * lat

    source, grid = make_mesh("gaussian", size, 2 * size, 7.0), grid_from_name("f45")
    for target in (Mesh.zonal_wind_points(grid), Mesh.meridional_wind_points(grid)):
        for values, exact in zip(components(source), components(target), strict=True):
            assert regrid_wind(values, source, target) == pytest.approx(exact, abs=0.004)


def test_coordinates_in_any_order():
    mesh, rows, columns = arrange_mesh(np.linspace(90, -90, 5), np.linspace(-180, 180, 5))
    assert mesh.lon.tolist() == [0, 90, 180, 270]
    assert (rows.tolist(), columns.tolist()) == ([4, 3, 2, 1, 0], [2, 3, 0, 1])


@pytest.mark.parametrize(
    ("lat", "lon", "reason"),
    [
        (np.arange(0, 91, 10), np.arange(0, 360, 10), "covers only"),
        (np.arange(-90, 91, 10), np.arange(-60, 60, 10), "covers only"),
        (np.radians(np.arange(-90, 91, 10)), np.radians(np.arange(0, 360, 10)), "covers only"),
        (np.arange(0, 181, 10), np.arange(0, 360, 10), "beyond 90"),
        (np.array([-60, 0, 0, 60]), np.arange(0, 360, 10), "repeated"),
        (np.arange(-90, 91, 10), np.zeros(1), "only 19 latitudes and 1 longitudes"),
    ],
)
def test_other_grids_are_refused(lat, lon, reason):
    with pytest.raises(ValueError, match=reason):
        arrange_mesh(lat.astype(float), lon.astype(float))


@given(st.sampled_from(["f10", "f45", "46x24", "7x8"]), st.floats(0.01, 8), st.integers(0, 99))
def test_smoothing_keeps_the_mean_the_bounds_and_the_poles(name, strength, seed):
    grid = grid_from_name(name)
    values = 1.0 * (np.random.default_rng(seed).random((grid.nlat, grid.nlon)) > 0.8)
    result = smooth(values, grid, strength)
    assert result.ravel() @ grid.column_weights == pytest.approx(
        values.ravel() @ grid.column_weights, abs=1e-14
    )
    assert -1e-14 <= result.min() <= result.max() <= 1 + 1e-14
    assert np.ptp(result[[0, -1]], axis=1).max() == 0


def test_smoothing_removes_the_grid_scale_and_keeps_the_large_scale():
    grid = grid_from_name("f19")
    large = smooth_field(Mesh.centres(grid))
    ripples = (-1.0) ** np.arange(grid.nlon) + (-1.0) ** np.arange(grid.nlat)[:, None]
    error = np.abs(smooth(large + ripples, grid, 1.0) - large)
    assert error[[0, *range(2, grid.nlat - 2), -1]].max() < 0.005
    assert error.max() < 0.13  # the rows next to the caps exchange less with them


def test_vertical_interpolation_is_linear_in_log_pressure():
    source = np.geomspace([10.0, 20.0], [9e4, 8e4], 12)
    target = np.geomspace([1.0, 30.0], [1e5, 7e4], 17)
    expected = np.log(np.clip(target, source[0], source[-1]))
    assert PressureInterpolation(source, target)(np.log(source)) == pytest.approx(expected)


def test_ascent_and_descent_with_a_constant_lapse_rate():
    exponent, scale_at_start = 0.19, 287.0 * 288.0
    pressures = np.linspace(2e4, 9.9e4, 60)[:, None].repeat(2, axis=1)
    ascent = np.array([5e4, -2e4])
    found = pressure_after_ascent(
        np.full(2, 1e5), ascent, pressures, scale_at_start * (pressures / 1e5) ** exponent, exponent
    )
    exact = 1e5 * (1 - exponent * ascent / scale_at_start) ** (1 / exponent)
    assert found == pytest.approx(exact, rel=5e-5)
