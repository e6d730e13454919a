"""The potential equation and the field-line integrals, against answers that are known."""

import functools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from atmos.grid.horizontal import grid_from_name
from atmos.ionosphere.dynamo.drifts import ColumnMap
from atmos.ionosphere.dynamo.field_lines import Conductor, FieldLines
from atmos.ionosphere.dynamo.grid import magnetic_grid
from atmos.ionosphere.dynamo.potential import PotentialEquation
from atmos.ionosphere.dynamo.slabs import LEAST_CONDUCTIVITY, fill_slabs
from atmos.ionosphere.magnetic.atlas import atlas_of
from atmos.ionosphere.magnetic.base_vectors import cross
from atmos.parallel.workers import Workers

RADIUS, CAP = 6451.2e3, np.radians(75.0)
COLUMNS = grid_from_name("91x36")
LAT, LON = COLUMNS.column_lat, COLUMNS.column_lon


class Ionosphere:
    """Conductivities and winds that a test gives at the slabs' heights; there is no convection."""

    def __init__(self, kind):
        self.atlas, self.grid = atlas_of(2000.0, kind), magnetic_grid(75.0)
        self.heights = 0.5 * (self.grid.heights[:-1] + self.grid.heights[1:])[:, None]
        self.lines = FieldLines(self.atlas, self.grid, COLUMNS)
        self.equation = PotentialEquation(self.grid, self.atlas.base_radius, CAP)
        self.map = ColumnMap(self.atlas, self.grid, COLUMNS)

    def solve(self, pedersen, hall, u, v):
        products = (
            pedersen + LEAST_CONDUCTIVITY,
            hall,
            pedersen * u,
            pedersen * v,
            hall * u,
            hall * v,
        )
        slabs = np.ascontiguousarray(np.transpose(np.broadcast_arrays(*products, LAT)[:-1]))
        self.conductor = self.lines.integrate(slabs, Workers())
        given = np.zeros((len(self.grid.lat), self.grid.nlon))
        self.potential = self.equation.solve(self.conductor, given)
        self.east, self.poleward = self.equation.currents(self.conductor, self.potential)

    def fields_at(self, height):
        """B, E and the drift, each (3, col)."""
        vectors = np.zeros((3, 3, 1, len(LAT)))
        block = (0, len(LAT), np.full((1, len(LAT)), height))
        self.map.find_magnetic_field(*block, tuple(vectors[0]), np.zeros((1, len(LAT))))
        fields = self.map.line_fields(self.potential)
        self.map.find_drifts(*block, fields, tuple(map(tuple, vectors)))
        return vectors[:, :, 0]

    def layers(self):
        """An E and an F layer, which are denser on one side of the globe."""
        z, day = self.heights / 1e3, 1.1 + np.cos(LAT) * np.cos(LON)
        pedersen = 2e-4 * np.exp(-(((z - 125) / 15) ** 2)) + 2e-5 * np.exp(-(((z - 280) / 70) ** 2))
        return day * pedersen, day * 5e-4 * np.exp(-(((z - 108) / 12) ** 2))


ionosphere = functools.cache(Ionosphere)


def manufactured(refinement):
    """Any potential is the answer if the wind makes the whole current a curl."""
    grid = magnetic_grid(75.0, refinement)
    y, x = np.meshgrid(grid.cell_lat, grid.cell_lon, indexing="ij")
    zonal, meridional = 10 + 6 * np.cos(x) * np.cos(y), 20 + 10 * np.sin(x + 2 * y)
    hall, skew = 30 + 20 * np.cos(x - y), 2 * np.sin(2 * x + y)
    east = -2e3 * np.cos(2 * x + 3 * y) / (RADIUS * np.cos(y))
    poleward = -3e3 * np.cos(2 * x + 3 * y) / RADIUS
    whole = (0.02 * np.cos(2 * y) * np.sin(x), -0.02 * np.sin(y) * np.cos(x))
    driven_east = whole[0] - zonal * east - (hall - skew) * poleward
    driven_poleward = whole[1] - meridional * poleward + (hall + skew) * east
    conductor = Conductor(zonal, meridional, hall, skew, driven_east, driven_poleward)
    exact = 1e3 * np.sin(2 * grid.lon + 3 * grid.lat[:, None])
    given = exact * (np.arange(len(exact)) >= grid.cap)[:, None]
    return abs(PotentialEquation(grid, RADIUS, CAP).solve(conductor, given) - exact).max() / 1e3


def test_it_converges_to_a_manufactured_solution_at_second_order():
    errors = np.array([manufactured(refinement) for refinement in (0.5, 1.0, 2.0)])
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), 2, atol=0.15)
    assert errors[1] < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_rough_conductors_conserve_current_and_turn_the_winds_work_into_heat(seed):
    grid, random = magnetic_grid(75.0, 0.4), np.random.default_rng(seed)
    shape = (len(grid.cell_lat), grid.nlon)
    zonal, meridional, hall = 10 ** random.uniform(-2, 2, (3, *shape))
    skew = random.uniform(-0.9, 0.9, shape) * np.sqrt(zonal * meridional)
    conductor = Conductor(zonal, meridional, hall, skew, *random.normal(0, 0.01, (2, *shape)))
    equation, is_free = PotentialEquation(grid, RADIUS, np.radians(60)), grid.lat < np.radians(60)
    given = random.normal(0, 1e3, (len(grid.lat), grid.nlon))
    potential = equation.solve(conductor, given)
    outflow, scale = equation.outflow(conductor, potential), 1e-10 * 0.01 * RADIUS
    np.testing.assert_array_equal(potential[grid.cap :], given[grid.cap :])
    np.testing.assert_allclose(outflow[is_free], 0, atol=scale)
    leak = equation.leakage(conductor) * (given - potential)[: grid.cap]
    np.testing.assert_allclose(outflow[: grid.cap], leak, atol=scale)
    _, poleward = equation.currents(conductor, potential)
    np.testing.assert_allclose(RADIUS * poleward[is_free[:-1]].mean(axis=1), 0, atol=scale)
    only_hall = Conductor(0 * hall, 0 * hall, hall, 0 * hall, 0 * hall, 0 * hall)
    work = given * equation.outflow(only_hall, given)
    assert abs(work.sum()) < 1e-12 * abs(work).sum()


def test_slabs_keep_the_height_integrals():
    random, edges = np.random.default_rng(1), magnetic_grid(75.0).heights
    depths, sources = random.uniform(1e3, 2e4, (40, 9)), tuple(random.uniform(0, 1, (4, 40, 9)))
    tops = 70e3 + np.cumsum(depths[::-1], axis=0)[::-1]
    slabs = np.full((9, len(edges) - 1, 6), np.nan)
    fill_slabs(0, 9, edges, tops - depths / 2, depths, sources, slabs)
    pedersen, hall, u, v = sources
    products = np.array([pedersen, hall, pedersen * u, pedersen * v, hall * u, hall * v])
    expected = (products * np.clip(tops - 80e3, 0, depths)).sum(axis=1)
    np.testing.assert_allclose(np.diff(edges) @ slabs, expected.T, rtol=1e-9)


def test_air_that_turns_with_a_dipole_carries_the_plasma_along_and_drives_no_current():
    model = ionosphere("aligned_dipole")
    model.solve(*model.layers(), 100 * np.cos(LAT) * (6371.2e3 + model.heights) / RADIUS, 0.0)
    is_solved = model.grid.cell_lat < CAP
    assert abs(model.east[is_solved]).max() < 2e-3 * abs(model.conductor.driven_east).max()
    for height in (110e3, 300e3, 600e3):
        expected = np.outer([100, 0, 0], np.cos(LAT) * (6371.2e3 + height) / RADIUS)
        low = abs(LAT) < np.radians(68)
        np.testing.assert_allclose(model.fields_at(height)[2][:, low], expected[:, low], atol=0.2)


def test_in_the_igrf_a_wind_that_follows_a_potentials_drift_makes_that_potential():
    model = ionosphere("igrf")

    def drift_at(height):
        """Of 5 kV sin^4 from 20 to 70 degrees, times a wave in longitude."""
        here = model.atlas.at(LAT, LON, np.full_like(LAT, height))
        lat, per_lat = abs(here.lat), 180 / 50
        phase = np.clip(per_lat * (lat - np.radians(20)), 0, np.pi)
        by_lon = -5e3 * np.sin(phase) ** 4 * np.sin(here.lon)
        by_lat = 2e4 * per_lat * np.sin(phase) ** 3 * np.cos(phase) * np.cos(here.lon)
        sin_dip = 2 * np.sin(lat) / np.sqrt(4 - 3 * np.cos(lat) ** 2) + 1e-9
        electric = (by_lat / sin_dip * here.d2 - by_lon / np.cos(lat) * here.d1) / RADIUS
        return cross(electric, here.field) / (here.field**2).sum(axis=0), here.field

    winds = [v - b * v[2] / b[2] for v, b in map(drift_at, model.heights[:, 0])]
    model.solve(*model.layers(), *np.moveaxis(winds, 1, 0)[:2])
    for height in (120e3, 400e3):
        expected = drift_at(height)[0]
        error = model.fields_at(height)[2] - expected
        assert (error.std(axis=1) < 0.06 * expected.std(axis=1)).all()


def thin_shell(pedersen, hall, wind):
    """The potential's wave exp(i lon) in a level sheet at 105 km, from Ohm's law in 3 dimensions.

    The poleward wind is `wind` sin(2 lat) cos(lon). Current along B makes the vertical one zero.
    """
    radius = 6371.2e3 + 105e3

    def sheet_current(lat, east, north, v):
        field = (
            30119.6e-9
            * (6371.2e3 / radius) ** 3
            * np.array([0 * lat, np.cos(lat), -2 * np.sin(lat)])
        )
        felt = np.array([east, north, -north * field[1] / field[2]]) + cross([0, v, 0], field)
        current = pedersen * felt + hall * cross(field / np.linalg.norm(field, axis=0), felt)
        return (current - field * current[2] / field[2])[:2]

    def slopes(lat, unknowns):
        potential, flow = unknowns
        east, v = -1j * potential / (radius * np.cos(lat)), wind * np.sin(2 * lat)
        lacking = flow / (radius * np.cos(lat)) - sheet_current(lat, east, 0 * lat, v)[1]
        north = lacking / sheet_current(lat, 0 * lat, 1 + 0 * lat, 0)[1]
        return np.array([-radius * north, -1j * radius * sheet_current(lat, east, north, v)[0]])

    # The equation is linear: shoot twice from the equator, and mix the two to end at 0 V.
    low, high = (
        solve_ivp(slopes, (1e-4, CAP), [volts, 0j], rtol=1e-6, dense_output=True).sol
        for volts in (0j, 1e3)
    )
    share = low(CAP)[0] / (low(CAP)[0] - high(CAP)[0])
    return lambda lat: low(lat)[0] + share * (high(lat)[0] - low(lat)[0])


@pytest.mark.parametrize("hall", [0.0, 20.0])
def test_a_uniform_shell_in_a_dipole_has_the_potential_of_a_thin_sheet(hall):
    model = ionosphere("aligned_dipole")
    shell = abs(model.heights - 105e3) < 5e3
    shell = shell / (np.diff(model.grid.heights) @ shell)
    model.solve(10 * shell, hall * shell, 0.0, 50 * np.sin(2 * LAT) * np.cos(LON))
    cosine = np.cos(model.grid.lat[: model.grid.cap]) * np.sqrt(6476.2 / 6451.2)
    wave = thin_shell(10.0, hall, 50.0)(np.arccos(cosine[cosine < 1]))
    expected = (wave[:, None] * np.exp(1j * model.grid.lon)).real
    found = model.potential[: model.grid.cap][cosine < 1]
    np.testing.assert_allclose(found, expected, atol=0.01 * expected.max())


def test_the_electrojet_has_cowlings_conductance():
    model = ionosphere("aligned_dipole")
    shell = 1e-4 * (abs(model.heights - 110e3) < 15e3)
    model.solve(shell, 8 * shell, 0.0, 50 * np.sin(2 * LAT) * np.cos(LON))
    grid, c = model.grid, model.conductor
    row = np.searchsorted(np.cos(grid.cell_lat) ** -2, (6371.2e3 + 105e3) / RADIUS)
    fall = (model.potential - np.roll(model.potential, -1, axis=1))[row : row + 2].mean(axis=0)
    east = fall / (RADIUS * np.cos(grid.cell_lat[row]) * grid.lon_step)
    i = east.argmax()
    assert model.east[row, i] / (c.zonal[row, i] * east[i]) == pytest.approx(1 + 8**2, rel=0.02)
