import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atmos.dynamics.fv.fluxes import DONOR_CELL, PPM, VAN_LEER, zonal_faces
from atmos.dynamics.fv.layout import interior, padded_zeros, spare_sheet, wrap
from atmos.dynamics.fv.polar_filter import CENTRES, filter_response, filter_section
from atmos.grid.horizontal import grid_from_name
from atmos.numerics.arrays import row
from atmos.numerics.jit import kernel
from run.experiments import solid_body

seeds = st.integers(0, 2**32 - 1)
orders = st.sampled_from([DONOR_CELL, VAN_LEER, PPM])


def advect_circle(values, courant, order):
    """One step at a uniform Courant number; uncompiled, and so with every index checked."""
    nlon = len(values)
    scratch = padded_zeros((1,), 4, nlon)
    sheet, rows = spare_sheet(scratch, 0), interior(scratch[0], nlon)
    rows[0], rows[1] = courant, values
    wrap(row(sheet, 1), nlon)
    zonal_faces(*(row(sheet, j) for j in range(4)), nlon, order)
    return values + courant * (rows[2] - np.roll(rows[2], -1))


@given(seeds, st.floats(-1, 1), st.integers(0, 40), orders)
def test_a_long_step_is_a_shift_and_a_short_step(seed, fraction, whole, order):
    values = np.random.default_rng(seed).random(12)
    whole = whole if fraction >= 0 else -whole
    short = advect_circle(values, fraction, order)
    long = advect_circle(values, whole + fraction, order)
    np.testing.assert_allclose(long, np.roll(short, whole), atol=1e-13)
    assert values.min() - 1e-15 <= short.min() and short.max() <= values.max() + 1e-15


@pytest.mark.parametrize("courant", [0.3, -0.8, 2.6])
def test_ppm_moves_a_parabola_exactly(courant):
    x = np.arange(24.0) + 10
    after = advect_circle(x**2 + 1 / 12, courant, PPM)
    np.testing.assert_allclose(after[8:16], ((x - courant) ** 2 + 1 / 12)[8:16], rtol=1e-13)


def test_a_hill_converges_across_the_poles():
    figures = list(solid_body.measure())
    assert [figure for figure in figures if not figure.holds] == []


def test_a_quarter_turn_puts_the_hill_on_a_pole():
    grid = grid_from_name("f45")
    after = solid_body.rotate(grid, solid_body.gaussian_hill(grid), steps=45, turns=0.25)
    exact = np.exp(-10 * (1 - np.sin(grid.column_lat)))
    assert solid_body.l2_error(grid, after, exact) < 0.03


@given(seeds, st.floats(0.01, 3.0), orders)
def test_any_field_keeps_its_mass_at_any_courant_number(seed, rows_crossed, order):
    grid = grid_from_name("f10")
    values = np.random.default_rng(seed).random((grid.nlat, grid.nlon))
    values[[0, -1]] = values[[0, -1], :1]
    turns = 2 * rows_crossed / (2 * (grid.nlat - 1))
    after = solid_body.rotate(grid, values.ravel(), 2, turns, order)
    assert after @ grid.column_weights == pytest.approx(values.ravel() @ grid.column_weights, 1e-14)
    assert after.min() > -0.2 and after.max() < 1.2
    assert (solid_body.rotate(grid, np.full(grid.ncol, 0.3), 2, turns, order) == 0.3).all()


@pytest.mark.parametrize("wavenumber", [0, 1, 7, 35, 36])
def test_the_polar_filter_has_the_published_response(wavenumber):
    grid = grid_from_name("f45")
    wave = np.cos(wavenumber * np.radians(grid.lon) + 0.4)
    section = padded_zeros((1,), 3, grid.nlon)
    interior(section, grid.nlon)[:] = wave
    kernel(filter_section)(section, 0, 3, filter_response(grid)[CENTRES, 2])
    ratio = np.cos(np.radians(82)) / (0.8 * max(np.sin(np.radians(2.5 * wavenumber)), 1e-9))
    np.testing.assert_allclose(
        interior(section, grid.nlon)[0, 2], min(1, ratio) ** 2 * wave, atol=1e-14
    )
