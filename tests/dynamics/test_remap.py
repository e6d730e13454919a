"""These run uncompiled, and so with every index checked."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from atmos.dynamics.fv.layout import interior, padded_zeros, spare_sheet
from atmos.dynamics.fv.tracer_fixer import borrow
from atmos.dynamics.fv.vertical_remap import PLAN_SECTIONS, plan_remap, remap

seeds = st.integers(0, 2**32 - 1)


def section(values):
    scratch = padded_zeros((1,), len(values) + 1, values.shape[1])
    interior(scratch[0], values.shape[1])[:-1] = values
    return spare_sheet(scratch, 0)


def remapped(values, old, new, bounded):
    nlev, nlon = values.shape
    plan, sheet = padded_zeros((PLAN_SECTIONS,), nlev + 1, nlon), section(values)
    plan_remap(section(old), section(new), plan, nlev, nlon)
    remap(sheet, plan, bounded, nlev, nlon)
    return interior(sheet.array[0], nlon)[:-1]


def random_interfaces(rng, nlev, unevenness):
    edges = np.cumsum(np.exp(unevenness * rng.uniform(-1, 1, (nlev + 1, 4))), axis=0)
    return (edges - edges[0]) / (edges[-1] - edges[0])


@given(seeds, st.integers(2, 14), st.floats(0, 3), st.booleans())
def test_remapping_conserves_and_makes_no_new_extremes(seed, nlev, unevenness, bounded):
    rng = np.random.default_rng(seed)
    old, new = random_interfaces(rng, nlev, unevenness), random_interfaces(rng, nlev, unevenness)
    values = rng.random((nlev, 4)) ** 4
    after = remapped(values, old, new, bounded)
    amounts = (after * np.diff(new, axis=0)).sum(axis=0)
    np.testing.assert_allclose(amounts, (values * np.diff(old, axis=0)).sum(axis=0), atol=1e-14)
    if bounded:
        assert (after >= values.min(axis=0) - 1e-12).all()
        assert (after <= values.max(axis=0) + 1e-12).all()
    assert (remapped(np.full((nlev, 4), 0.7), old, new, bounded) == 0.7).all()


@given(seeds, st.floats(0, 2))
def test_a_linear_profile_is_remapped_exactly_however_far(seed, unevenness):
    rng = np.random.default_rng(seed)
    old, new = random_interfaces(rng, 9, unevenness), random_interfaces(rng, 9, unevenness)
    after = remapped(old[:-1] + old[1:], old, new, bounded=False)
    np.testing.assert_allclose(after, new[:-1] + new[1:], atol=1e-12)


@given(seeds)
def test_a_parabola_is_exact_between_uneven_layers(seed):
    rng = np.random.default_rng(seed)
    old = 1 + random_interfaces(rng, 12, 0.4)
    new = old.copy()
    new[4:9] += rng.uniform(-0.02, 0.02, (5, 4))

    def means(edges):
        return np.diff(edges**3, axis=0) / np.diff(edges, axis=0)

    np.testing.assert_allclose(remapped(means(old), old, new, True), means(new), rtol=1e-12)


@given(seeds, st.floats(0, 1))
def test_the_fixer_accounts_for_all_that_it_adds(seed, offset):
    rng = np.random.default_rng(seed)
    values, thickness = rng.random((5, 8)) - offset, rng.uniform(1, 9, (5, 8))
    sheet = section(values)
    owed = borrow(sheet, section(thickness), 0.01, 5, 8)
    after = interior(sheet.array[0], 8)[:-1]
    assert after.min() >= 0.01
    assert abs(((after - values) * thickness).sum() - owed) < 1e-12


def test_the_fixer_borrows_sideways_before_upwards():
    values = np.array([[5.0] * 8, [-3, 1, 0, 0, 0, 0, 0, 1]])
    sheet = section(values)
    assert borrow(sheet, section(np.ones((2, 8))), 0.0, 2, 8) == 0
    np.testing.assert_allclose(interior(sheet.array[0], 8)[:-1], [[4] + [5] * 7, [0] * 8])
