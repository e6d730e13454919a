import numpy as np
import pytest
from scipy.special import sph_harm_y

from atmos.core.planet import PLANET_SETTINGS, Planet
from atmos.core.settings import Settings
from atmos.dynamics.spectral.semi_implicit import LevelMatrix, LinearWaves
from atmos.dynamics.spectral.transform import SpectralTransform
from atmos.dynamics.spectral.vertical import hybrid_table, vertical_motion
from atmos.grid.gaussian import GaussianGrid
from atmos.grid.levels import Levels
from atmos.parallel.ranks import Ranks
from atmos.parallel.workers import Workers

RADIUS = 6.0e6
EARTH = Planet.from_settings(Settings.from_defaults(PLANET_SETTINGS))
HYBRID = Levels(np.array([0.02, 0.1, 0.2, 0.1, 0.05, 0]), np.array([0, 0, 0, 0.4, 0.7, 1]))


def transform_of(truncation, threads=1, digits=0):
    grid = GaussianGrid.for_truncation(truncation)
    return SpectralTransform(grid, RADIUS, Workers(threads), Ranks(), digits)


def noise(transform, nlev, seed=0):
    """A real field without a mean, in which every harmonic has a part."""
    real, imaginary = np.random.default_rng(seed).normal(size=(2, transform.size, nlev))
    kept = (transform.degree > 0) & (transform.degree <= transform.grid.truncation)
    return (real + 1j * imaginary * (transform.order > 0)[:, None]) * kept[:, None]


@pytest.mark.parametrize(
    ("truncation", "nlev"), [(4, 1), (6, 5), (13, 9), (19, 8), (31, 1), (42, 3), (85, 2)]
)
def test_transforms_invert_to_round_off(truncation, nlev):
    transform = transform_of(truncation)
    first, second = noise(transform, nlev), noise(transform, nlev, seed=1)
    values = transform.to_grid(first)
    assert np.abs(transform.to_spectral(values) - first).max() < 1e-14 * values.std()
    vorticity, divergence = transform.vorticity_and_divergence(*transform.winds(first, second))
    assert np.abs([vorticity - first, divergence - second]).max() < 1e-13 * values.std()
    curl, laplacian = transform.vorticity_and_divergence(*transform.gradient(first))
    exact = transform.laplacian[:, None] * first
    assert np.abs([curl, laplacian - exact]).max() < 2e-13 * np.abs(exact).max()


@pytest.mark.parametrize(("n", "m"), [(0, 0), (1, 0), (7, 4), (21, 0), (21, 1), (21, 21)])
def test_a_harmonic_and_its_gradient_are_scipys(n, m):
    transform = transform_of(21)
    lat, lon = transform.grid.column_lat, transform.grid.column_lon
    spectrum = transform.zeros()
    spectrum[(transform.degree == n) & (transform.order == m)] = 0.5 if m else 1.0
    value, slopes = sph_harm_y(n, m, np.pi / 2 - lat, lon, diff_n=1)
    exact = np.array([value, slopes[:, 1] / np.cos(lat), -slopes[:, 0]]).real
    ours = [transform.to_grid(spectrum), *(RADIUS * x for x in transform.gradient(spectrum))]
    np.testing.assert_allclose(np.vstack(ours), (-1) ** m * np.sqrt(4 * np.pi) * exact, atol=1e-11)


def test_a_tilted_solid_rotation_has_its_vorticity():
    transform = transform_of(10)
    lat, lon = transform.grid.column_lat, transform.grid.column_lon
    u, v = np.cos(lat) - np.sin(lat) * np.cos(lon), np.sin(lon)
    vorticity, divergence = transform.vorticity_and_divergence(RADIUS * u, RADIUS * v)
    exact = 2 * (np.sin(lat) + np.cos(lat) * np.cos(lon))
    np.testing.assert_allclose(transform.to_grid(vorticity)[0], exact, atol=1e-12)
    assert np.abs(divergence).max() < 1e-14


def test_threads_and_a_restarts_layout_keep_the_bits():
    one, three = transform_of(13), transform_of(13, threads=3)
    values = np.random.default_rng(0).normal(size=(2, 5, one.grid.ncol))
    results = [each.winds(*each.vorticity_and_divergence(*values)) for each in (one, three)]
    three.workers.close()
    np.testing.assert_array_equal(*results)
    spectrum = noise(one, 3)
    np.testing.assert_array_equal(one.own_part(one.whole(spectrum)), spectrum)


@pytest.mark.parametrize("digits", [2, 6])
def test_leaving_out_waves_near_the_poles_costs_those_digits(digits):
    transform = transform_of(42, digits=digits)
    spectrum = noise(transform, 1)
    full = transform_of(42).to_grid(spectrum)
    error = np.abs(transform.to_grid(spectrum) - full).max() / full.std()
    assert 1e-3 * 10.0**-digits < error < 10.0**-digits


def test_the_fastest_mode_is_lambs_wave_and_the_modes_solve_the_implicit_problem():
    sigma = np.append(0.0, np.geomspace(1e-7, 1.0, 61))
    waves = LinearWaves.about(300.0, Levels(0 * sigma, sigma), EARTH)
    squares, to_levels, to_modes = waves.modes()
    assert squares[0] == pytest.approx(EARTH.gas_constant * 300 / (1 - EARTH.kappa), rel=0.01)
    np.testing.assert_allclose(squares, np.sort(np.linalg.eigvals(waves.structure))[::-1], 1e-8)
    by_modes = to_levels / (1 + 1e-4 * squares) @ to_modes
    np.testing.assert_allclose(by_modes, waves.solvers(np.array([1e-4]))[0], atol=1e-11)


def test_level_matrices_are_matrix_products():
    transform = transform_of(5)
    spectrum, matrices = noise(transform, 5), np.random.default_rng(2).normal(size=(7, 19, 5))
    exact = np.einsum("cij,cj->ci", matrices[transform.degree], spectrum)
    np.testing.assert_allclose(LevelMatrix(transform, matrices)(spectrum), exact, atol=1e-13)
    single = LevelMatrix(transform, matrices[0])(spectrum)
    np.testing.assert_allclose(single, spectrum @ matrices[0].T, atol=1e-13)


def test_vertical_motion_closes_each_layers_budget_and_matches_the_linear_terms():
    u, v, divergence = np.random.default_rng(3).normal(size=(3, 5, 4))
    surface = np.array([[1e5, 7e4, 9e4, 1.04e5], [0, 1, -2, 0.5], [0, 0.3, 1, -1]])
    omega, flux, rate = np.zeros((5, 4)), np.ones((6, 4)), np.zeros(4)
    vertical_motion(0, 4, hybrid_table(HYBRID), surface, u, v, divergence, omega, flux, rate)
    ps, east, north = surface
    thickness = np.diff(HYBRID.interface_pressures(ps), axis=0)
    change = np.diff(HYBRID.hybi)[:, None] * ps * (rate + u * east + v * north)
    assert np.abs(change + thickness * divergence + np.diff(flux, axis=0)).max() < 1e-9
    assert not flux[[0, -1]].any()
    waves = LinearWaves.about(300.0, HYBRID, EARTH)
    heating = EARTH.kappa * 300.0 * omega[:, 0] / HYBRID.reference_midpoints
    np.testing.assert_allclose(heating, -waves.conversion @ divergence[:, 0])
    assert rate[0] == pytest.approx(-waves.mass_shares @ divergence[:, 0])
