import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from atmos.dynamics.semi_lagrangian.departures import LEVEL, LON, ROW, Wind
from atmos.dynamics.semi_lagrangian.transport import Transport
from atmos.errors import ModelFailure
from tests.dynamics import prescribed_flows
from tests.dynamics.prescribed_flows import (
    PERIOD,
    Flow,
    deforming,
    make_setup,
    on_all_levels,
    over_the_poles,
    position,
    stirred,
)
from tests.output.test_ranks import MPIEXEC


def rms(setup, values):
    return np.sqrt(np.mean(values**2 @ setup.grid.column_weights))


def turned(points, angle):
    """Where `over_the_poles` brings the air at `points` from."""
    x, y, z = points
    return np.array(
        [x, y * np.cos(angle) - z * np.sin(angle), y * np.sin(angle) + z * np.cos(angle)]
    )


def test_departure_points_converge_at_third_order_in_the_step_even_across_the_poles():
    setup = make_setup(85)
    transport, here, errors = Transport(setup), position(setup.grid), []
    for steps in (12, 24):
        wind = over_the_poles(setup)
        transport.departures.find(wind, wind, PERIOD / steps, 8)
        found = on_all_levels(setup, *here)
        transport.interpolator.scalars(transport.departures, found, found, monotonic=False)
        errors.append(np.abs(found[:, 0] - turned(here, 2 * np.pi / steps)).max())
    assert errors[0] < 0.01
    assert errors[0] / errors[1] == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize("truncation", [4, 21])
def test_a_vector_keeps_its_bearing_along_a_great_circle(truncation):
    """A wind along meridians from a pole; at T4 a row is not a multiple of eight points."""
    setup = make_setup(truncation + 2)
    transport, lat = Transport(setup), setup.grid.column_lat
    wind = Wind(*on_all_levels(setup, 0.0, 50.0, 0.0))
    transport.departures.find(wind, wind, 4.0e4, 0)
    origin = lat - 50.0 * 4.0e4 / setup.planet.radius
    lon = setup.grid.column_lon
    fields = on_all_levels(setup, np.sin(lat) * np.cos(lon), -np.sin(lon))
    found = np.zeros((3, *fields.shape[1:]))
    transport.interpolator.vector_and_scalars(transport.departures, fields, found)
    expected = on_all_levels(setup, np.sin(origin) * np.cos(lon), -np.sin(lon))
    assert np.abs(found[:2] - expected).max() < (3e-3 if truncation == 4 else 2e-5)


def test_interpolation_is_of_fourth_order_along_and_between_levels():
    along, between = [], []
    for truncation, nlev in ((10, 16), (21, 32)):
        setup = make_setup(truncation, nlev)
        transport, grid = Transport(setup), setup.grid
        points, eta = transport.departures.points, setup.levels.hyam + setup.levels.hybm
        points[LON] = np.tile(np.arange(grid.nlon), grid.nlat) + 0.5
        points[ROW] = np.repeat(np.arange(grid.nlat), grid.nlon) + 1.5
        points[LEVEL] = np.clip(np.arange(nlev)[:, None] + 0.5, 1, nlev - 2)
        edges = np.radians([-180.0 - grid.lat[0], *grid.lat])
        lat = np.repeat(0.5 * (edges[:-1] + edges[1:]), grid.nlon)
        lon = grid.column_lon + np.pi / grid.nlon
        fields = on_all_levels(setup, np.exp(position(grid)[1]), np.sin(4 * eta)[:, None])
        flat = np.zeros_like(fields[:1])
        transport.interpolator.on_levels(transport.departures, fields[:1], flat)
        along.append(np.abs(flat - np.exp(np.cos(lat) * np.sin(lon))).max())
        transport.interpolator.scalars(transport.departures, fields, fields, monotonic=False)
        between.append(
            np.abs(fields[1] - np.sin(4 * np.interp(points[LEVEL], range(nlev), eta))).max()
        )
    assert along[0] / along[1] > 2**3.5
    assert between[0] / between[1] > 2**3.5


@pytest.mark.parametrize("wind", [over_the_poles, deforming])
def test_hills_come_back_and_slotted_cylinders_keep_their_bounds_and_mass(wind):
    errors = []
    for truncation, steps in ((21, 48), (42, 96)):
        setup = make_setup(truncation)
        x, y, z = position(setup.grid)
        hill = np.exp(-2 * (x**2 + (y - 1) ** 2 + z**2))
        cylinder = np.where((y > 0.8) & ((np.abs(x) > 0.1) | (z > 0.2)), 1.0, 0.1)
        start = on_all_levels(setup, 0.0, hill, cylinder, 1.0)
        flow = Flow(setup, start)
        for step in range(steps):
            flow.step(wind(setup, (step + 0.5) * PERIOD / steps), PERIOD / steps)
            assert flow.state["T2"].min() >= 0.1 and flow.state["T2"].max() <= 1.0
        end = flow.state.mixing_ratios
        masses = [
            (q * flow.state["PDEL"]).sum(axis=1) @ setup.grid.column_weights for q in (start, end)
        ]
        assert masses[1] == pytest.approx(masses[0], rel=1e-13)
        assert (end[0] == 0.0).all() and (end[3] == 1.0).all()
        errors.append(rms(setup, end[1] - start[1]) / rms(setup, start[1]))
    assert errors[1] < 0.01
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.2)  # the trajectories' order


def test_rising_air_crosses_several_levels_and_stops_at_the_last():
    setup = make_setup(5, 20)
    eta = (setup.levels.hyam + setup.levels.hybm)[:, None]
    values, wind = on_all_levels(setup, eta**2), Wind(*on_all_levels(setup, 0.0, 0.0, -1e-4))
    Transport(setup).advect(values, values, wind, 2000.0)
    assert values == pytest.approx(on_all_levels(setup, np.minimum(eta + 0.2, eta[-1]) ** 2))


def test_the_fixer_keeps_dry_air_and_each_tracer_when_physics_has_changed_the_water():
    setup, random = make_setup(10, 6), np.random.default_rng(0)
    values = 0.02 * random.uniform(size=(4, 6, setup.grid.ncol)) ** 8
    values[1], values[2] = 0.3, np.where(values[2] > 0.01, values[2], 0.0)
    flow = Flow(setup, values)
    state = flow.state
    state["Q"][:] *= 1.5

    def masses():
        amounts = [state["PDELDRY"], *(state.mixing_ratios[:3] * state["PDEL"])]
        return (
            np.sum([*amounts, state["T3"] * state["PDELDRY"]], axis=1) @ setup.grid.column_weights
        )

    before = masses()
    flow.step(deforming(setup, 0.0), 7200.0, random.uniform(8.0e4, 1.0e5, setup.grid.ncol))
    assert masses() == pytest.approx(before, rel=1e-14)
    assert state.mixing_ratios.min() >= 0.0
    assert np.ptp(state["T1"]) == 0.0
    state["T2"][:] -= 1.0
    with pytest.raises(ModelFailure, match="T2 has fallen below its minimum"):
        flow.step(deforming(setup, 0.0), 7200.0)


def test_winds_that_are_not_numbers_leave_the_departure_points_on_the_globe():
    setup = make_setup(5, 4)
    departures = Transport(setup).departures
    for speed in (np.nan, np.inf, -1e200, 1e6):
        wind = Wind(*on_all_levels(setup, speed, speed, speed))
        departures.find(wind, wind, 3600.0, 2)
        for axis, low, high in ((LON, 0, 16), (ROW, 1, 10), (LEVEL, 0, 3)):
            assert low <= departures.points[axis].min() <= departures.points[axis].max() <= high


def test_threads_give_the_same_bits():
    assert np.array_equal(*(stirred(make_setup(21, 4, threads=n), 300.0) for n in (1, 3)))


@pytest.mark.skipif(not MPIEXEC, reason="mpiexec is not installed")
def test_ranks_give_the_same_bits_when_trajectories_cross_several_bands():
    command = [MPIEXEC, "-n", "3", sys.executable, "-m", "mpi4py", "-m", prescribed_flows.__name__]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True, timeout=300)
