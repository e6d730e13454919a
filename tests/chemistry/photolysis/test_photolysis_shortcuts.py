"""The quick ways to the light and the rates, against the plain ones. They run uncompiled."""

import numpy as np
import pytest

from atmos.chemistry.photolysis import columns, sums, two_stream
from atmos.chemistry.photolysis.data import DENSITIES, TEMPERATURES
from atmos.chemistry.photolysis.paths import AIR, CLOUD, OZONE
from atmos.numerics.arrays import line, sheet

LAYERS, CLOUD_TOP = 12, 9


def column(cosine):
    """Each layer is five times as deep as the one above."""
    amounts = np.zeros((LAYERS, 8))
    amounts[:, AIR] = amounts[:, OZONE] = 5.0 ** np.arange(1 - LAYERS, 1)
    amounts[CLOUD_TOP, CLOUD] = 8.0
    empty = {name: np.zeros((LAYERS + 1, 8)) for name in columns.Scratch._fields}
    return columns.Scratch(**empty)._replace(
        amounts=amounts,
        slant=np.vstack([np.zeros(8), np.cumsum(amounts, axis=0)]) / cosine,
        layers=np.zeros((LAYERS + 1, two_stream.ROW_LENGTH)),
    )


@pytest.mark.parametrize("cosine", [1.0, 0.1])
def test_thin_and_shared_layers_have_the_light_of_two_full_solutions(cosine, monkeypatch):
    extinction = np.zeros((4, 8))
    extinction[0], extinction[1] = np.geomspace(2.0, 0.05, 8), np.geomspace(1e-3, 3.0, 8)

    def light(cover, cloudless):
        scratch = column(cosine)
        columns._transfer(0, cosine, 0.3, 0.6, cover, cloudless, np.ones(8), extinction, scratch)
        return scratch.light[:LAYERS]

    assert columns._descend_thin(sheet(extinction, (0, 0), 0), CLOUD_TOP, column(cosine)) >= 3
    quick = light(0.3, CLOUD_TOP)
    monkeypatch.setattr(columns, "_THIN", 0.0)
    np.testing.assert_allclose(quick, 0.7 * light(0.0, 0) + 0.3 * light(1.0, 0), rtol=1e-8)


@pytest.mark.parametrize("first_lit", [0, 24])
def test_bundles_and_singles_are_the_interpolated_sums(first_lit):
    random, rates = np.random.default_rng(2), []
    for shape in [(1, 1)] * 11 + [(1, len(TEMPERATURES))] * 13 + [(33, len(TEMPERATURES))]:
        weights = np.float32(random.random((*shape, 64))) * np.float64(2.0**-60)
        weights[..., : random.integers(20)] = weights[..., random.integers(30, 65) :] = 0.0
        rates.append(weights)
    rates[3][:] = 0.0
    table, light = sums.packed(rates), random.random(64) * (np.arange(64) >= first_lit)
    assert len(table.bundles) >= 2 and len(table.singles) >= 1
    results = np.full(table.length, np.nan)
    temperature = 0.75 * TEMPERATURES[7] + 0.25 * TEMPERATURES[8]
    density = np.sqrt(DENSITIES[4] * DENSITIES[5])
    sums.add_up(table, temperature, density, line(light, (0,)), first_lit, line(results, (0,)))
    corners = [np.broadcast_to(each, (33, 33, 64))[4:6, 7:9] for each in rates]
    expected = np.einsum("rdtb,t,b->r", corners, [0.375, 0.125], light)
    np.testing.assert_allclose(results[table.places], expected, rtol=1e-12)
