"""The calculator against exact answers, conservation and published values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, quad
from scipy.linalg import expm

from atmos.chemistry.photolysis import two_stream
from atmos.chemistry.photolysis.calculator import Calculator
from atmos.chemistry.photolysis.data import TEMPERATURES, Channel, shipped_data
from atmos.chemistry.photolysis.tables import PHOTON_ENERGY
from atmos.core.planet import AVOGADRO, UNIVERSAL_GAS_CONSTANT
from atmos.numerics.arrays import sheet
from atmos.parallel.workers import Workers

DATA = shipped_data()
GRAVITY, RADIUS, MASS = 9.80616, 6.37122e6, 28.966
BOLTZMANN = UNIVERSAL_GAS_CONSTANT / AVOGADRO


def bin_at(wavelength):
    return np.searchsorted(DATA.edges, wavelength) - 1


def probe(wavelength, *tags):
    """Its rate `light` is the actinic flux at a wavelength, relative to that outside."""
    values = (np.arange(102) == bin_at(wavelength)) / DATA.photons
    channels = {**DATA.channels, "light": Channel("", values[None, None])}
    return Calculator(["light", *tags], replace(DATA, channels=channels))


def pressures(top, count, ncol=1):
    return np.repeat(np.geomspace(top, 1.013e5, count + 1)[:, None], ncol, axis=1)


def standard(calculator, ncol=1, top=1e-5, count=70, **others):
    """The US Standard Atmosphere, and each layer's height in km."""
    pressure = pressures(top, count, ncol)
    height = 7.0 * np.log(1.013e5 / np.sqrt(pressure[1:] * pressure[:-1]))
    temperature = np.interp(height, [0, 11, 20, 47, 51, 86], [288, 217, 217, 271, 271, 187])
    air = 1e-4 * AVOGADRO * pressure / (MASS * GRAVITY)
    ozone = np.exp(np.interp(np.log(air), np.log(DATA.air_above), np.log(DATA.ozone_above)))
    ozone = np.diff(ozone, axis=0) / np.diff(air, axis=0)
    return calculator.atmosphere(pressure, temperature, ozone, **others), height[:, 0]


def isothermal_path(pressure, zenith, temperature, mass=MASS):
    """Air (1/cm2) on the way to the sun from a pressure, by quadrature along the ray."""
    scale = UNIVERSAL_GAS_CONSTANT * temperature / (mass * GRAVITY)
    start = RADIUS / (1 - scale * np.log(1.013e5 / pressure) / RADIUS)
    cosine = np.cos(np.radians(zenith))

    def density(distance):
        radius = np.sqrt(start**2 + distance**2 + 2 * start * distance * cosine)
        return 1.013e5 * np.exp(-RADIUS * (1 - RADIUS / radius) / scale) / (BOLTZMANN * temperature)

    return 1e-4 * quad(density, 0, 8e6, points=[1e4, 1e5, 1e6, 2e6, 3e6], limit=200)[0]


def test_shipped_cross_sections_have_their_well_known_values():
    room = np.searchsorted(TEMPERATURES, 295.0)

    def value(tag, wavelength):
        values = DATA.channels[tag].values[0]
        return values[min(room, len(values) - 1), bin_at(wavelength)]

    assert value("jo3_a", 254) + value("jo3_b", 254) == pytest.approx(1.13e-17, rel=0.02, abs=0)
    assert value("jo3_a", 254) / value("jo3_b", 254) == pytest.approx(9, rel=1e-3)
    assert value("jn2o", 181) == pytest.approx(1.46e-19, rel=0.03, abs=0)
    assert value("jcl2", 330) == pytest.approx(2.55e-19, rel=0.03, abs=0)
    assert sum(value(f"jh2o_{x}", 121.6) for x in "abc") == pytest.approx(1.5e-17, rel=0.05, abs=0)
    assert all(channel.values.min() >= 0 for channel in DATA.channels.values())
    # Short of 750 nm lies a little over half of the sun's 1361 W/m2.
    assert 1e4 * (DATA.photons * PHOTON_ENERGY / DATA.centres).sum() == pytest.approx(710, rel=0.03)


@pytest.mark.parametrize("cosine", [1.0, 0.6, 0.1])
def test_two_streams_solve_their_equations(cosine):
    """Against matrix exponentials of (up, down, beam, integral of the actinic flux)."""
    random = np.random.default_rng(1)
    scattering, absorption = 10 ** random.uniform([[[-3]], [[-4]]], [[[0.7]], [[-0.3]]], (2, 4, 8))
    forward = scattering * random.uniform(0, 0.46, (4, 8))
    # In one lane the beam decays exactly as fast as the diffuse mode, if the cosine is 0.6.
    scattering[:, 0], forward[:, 0] = 0.5, 0.0
    absorption[:, 0] = 0.5 * (1 / 0.36) / (3 - 1 / 0.36) / 10
    scattering[:, 0] /= 10
    slant = np.vstack([np.zeros(8), np.cumsum(scattering + absorption, axis=0)]) / cosine
    layers = np.zeros((5, two_stream.ROW_LENGTH // 8, 8))
    layers[:, 0], layers[:, 1] = slant, np.exp(-slant)
    layers[:4, 2], layers[:4, 3], layers[:4, 4] = absorption, scattering, forward
    layers, light = layers.reshape(5, -1), np.empty((4, 8))
    two_stream.descend(cosine, layers, 0, 4)
    rising = two_stream.from_ground(cosine, 0.3, 0.6, layers, 4)
    two_stream.ascend(layers, 0, 4, rising, np.ones(8), sheet(light, (0, 0), 0), False)
    for lane in range(8):
        steps = [np.eye(4)]
        for a, s, f in zip(absorption.T[lane], scattering.T[lane], forward.T[lane], strict=True):
            second = max(-(a + s - 4 * s + 3 * f) / 4, 0)
            first, up = second + 2 * a, (2 * s - 3 * f * cosine) / 4
            rates = [[first, -second, -up, 0], [second, -first, s - up, 0]]
            rates += [[0, 0, -(a + s) / cosine, 0], [2, 2, 1, 0]]
            steps.append(expm(np.array(rates)) @ steps[-1])
        unmet = np.array([1, -0.6, -0.3 * cosine, 0]) @ steps[-1]
        integrals = np.array(steps) @ [-unmet[2] / unmet[0], 0, 1, 0]
        np.testing.assert_allclose(light[:, lane], np.diff(integrals[:, 3]), rtol=1e-6)


@pytest.mark.parametrize(("zenith", "top"), [(0, 1.0), (88, 0.1), (96, 0.01), (110, 1e-8)])
def test_the_beam_follows_chapman_paths_in_a_hot_deep_atmosphere(zenith, top):
    calculator, temperature = probe(152), 700.0
    pressure = pressures(top, 120)
    paths = np.array([isothermal_path(p, zenith, temperature) for p in pressure[:4, 0]])
    oxygen = 1 / (paths[0] * DATA.oxygen[bin_at(152)])  # so that the top's optical path is 1
    air = calculator.atmosphere(pressure, temperature, 0, oxygen=oxygen, oxygen_above=oxygen)
    rayleigh = 4.02e-28 / 0.1525 ** (3.6772 + 0.389 * 0.1525 + 0.09426 / 0.1525)
    depths = paths / paths[0] + rayleigh * paths
    light = calculator(air, zenith).rates["light"][:3, 0]
    np.testing.assert_allclose(light, -np.diff(np.exp(-depths)) / np.diff(depths), rtol=0.02)


def test_the_sun_shines_at_500_km_until_the_earth_hides_it():
    calculator = probe(600, "jo2_a", "jno")
    scale = 500e3 * RADIUS / (RADIUS + 500e3) / 30
    temperature = scale * MASS * GRAVITY / UNIVERSAL_GAS_CONSTANT
    air = calculator.atmosphere(pressures(1.013e5 * np.exp(-30), 120, 3), temperature, 0)
    rates = calculator(air, [110, 111, 112.1]).rates  # the horizon is at 111.99 degrees
    grazed = isothermal_path(air.interface_pressure[:2, 0].mean(), 110, temperature)
    rayleigh = 4.02e-28 / 0.575**4.04
    assert -np.log(rates["light"][0, 0]) == pytest.approx(rayleigh * grazed, rel=0.1)
    assert rates["light"][0, 1] > 0.3
    assert rates["light"][60:, 0].max() < 0.01
    assert not any(values[:, 2].any() for values in rates.values())


@pytest.mark.parametrize("zenith", [0, 88])
def test_bands_and_lyman_alpha_follow_their_published_forms(zenith):
    """Integrals over the slant path in isothermal air, from the Chebyshev series themselves."""
    calculator, temperature = Calculator(["jo2_b", "jh2o_a", "jno_i"]), 240.0
    pressure = pressures(1e-3, 300)
    air = calculator.atmosphere(pressure, temperature, 0, oxygen_above=0.2095, ozone_above=0)
    photons = DATA.photons * (DATA.centres < 195)
    rates = calculator(air, zenith, photons).rates
    logarithms = np.linspace(25, 56, 6000)
    series = np.moveaxis(DATA.chebyshev, 1, 0) * np.r_[0.5, np.ones(19)][:, None, None]
    a, b = np.polynomial.chebyshev.chebval((np.maximum(logarithms, 38) - 47) / 9, series)
    sections = np.exp(a * (temperature - 220) + b)
    depths = cumulative_trapezoid(sections, np.exp(logarithms), initial=0)
    for k in (70, 100, 130):
        path = 0.2095 * isothermal_path(pressure[k : k + 2].mean(), zenith, temperature)
        at = np.searchsorted(logarithms, np.log(path))
        light = photons * np.exp(-DATA.oxygen * path)
        light[21:38] = photons[21:38] * np.exp(-depths[:, at])
        passing = np.exp(-path * np.array([8.22114e-21, 1.77556e-20, 8.22112e-21]))
        light[1] = photons[1] * (passing @ [0.68431, 0.229841, 0.0865412])
        lyman = np.exp(-path * np.array([8.21666e-21, 1.63296e-20])) @ [6.0073e-21, 4.28569e-21]
        oxygen = (
            light[21:38] @ sections[:, at] + 0.47 * photons[1] * lyman + light[0] * DATA.oxygen[0]
        )
        water = light @ DATA.channels["jh2o_a"].values[0, 0]
        assert rates["jo2_b"][k, 0] == pytest.approx(oxygen, rel=0.02, abs=0)
        assert rates["jh2o_a"][k, 0] == pytest.approx(water, rel=0.02, abs=0)
        assert rates["jno_i"][k, 0] == pytest.approx(2e-18 * light[1], rel=0.03, abs=1e-10)


def test_nitric_oxide_is_near_nicolets_fit_and_shields_itself():
    calculator = Calculator(["jno"])
    air, height = standard(calculator, 2)
    molecules = 1e-4 * AVOGADRO * np.diff(air.interface_pressure[:, 0]) / (MASS * GRAVITY)
    source = np.searchsorted(-height, -110)
    air.nitric_oxide[source, 1] = 1e16 / molecules[source]
    clean, shielded = calculator(air, 0).rates["jno"].T
    oxygen, ozone = (
        np.cumsum(x * molecules) - x * molecules / 2 for x in (0.2095, air.ozone[:, 0])
    )
    nicolet = 4.5e-6 * np.exp(-1e-8 * oxygen**0.38 - 5e-19 * ozone)
    ratio = (clean / nicolet)[height > 35]
    assert 0.6 < ratio.min() < ratio.max() < 1.5
    # Most of the rate is in line centres of 3e-17 to 15e-17 cm2.
    assert np.exp(-1.0) < shielded[source + 1] / clean[source + 1] < np.exp(-0.4)
    np.testing.assert_array_equal(shielded[: source - 1], clean[: source - 1])


@pytest.mark.parametrize("count", [25, 70])
@pytest.mark.parametrize(
    ("shortest", "longest"), [(120, 175), (121.4, 121.9), (175, 200), (200, 280)]
)
def test_the_column_absorbs_all_the_energy_that_cannot_reach_the_ground(shortest, longest, count):
    calculator = Calculator([])
    air, _ = standard(calculator, top=1e-6, count=count)
    photons = DATA.photons * ((DATA.centres > shortest) & (DATA.centres < longest))
    absorbed = calculator(air, 0, photons).absorbed[:, 0]
    pressure = air.interface_pressure[:, 0]
    rises = UNIVERSAL_GAS_CONSTANT / MASS * air.temperature[:, 0] * np.diff(np.log(pressure))
    geopotential = np.cumsum(rises[::-1])[::-1] - rises / 2
    gravity = GRAVITY * (1 - geopotential / (GRAVITY * RADIUS)) ** 2
    incoming = 1e4 * (photons * PHOTON_ENERGY / DATA.centres).sum()
    # The published sums for Lyman alpha's transmission and for O2's rate differ by 1%.
    assert (absorbed * np.diff(pressure) / gravity).sum() == pytest.approx(incoming, rel=0.015)


def test_the_stratopause_is_heated_by_10_to_15_kelvin_a_day():
    calculator = Calculator([])
    air, height = standard(calculator, 12)
    hours = np.radians(np.arange(7.5, 180, 15))
    zenith = np.degrees(np.arccos(np.cos(np.radians(30)) * np.cos(hours)))
    heating = calculator(air, zenith).absorbed.mean(axis=1) * 86400 / 1004.64 * (height < 80)
    assert 10 < heating.max() < 15
    assert 45 < height[heating.argmax()] < 52


def test_broken_cloud_is_the_mean_of_clear_and_overcast_skies():
    calculator = Calculator(["jno2"])
    air, _ = standard(calculator, 4, top=200, count=30)
    air.cloud_fraction[-3:-1] = 0, 0.3, 1, 1
    air.liquid_path[-3:-1, :3] = 0.1
    air.ice_path[-3:-1, 3] = 0.1 * (1.5 / 10e-3 * 0.15) / (3 / (917 * 50e-6) * 0.25)
    clear, broken, overcast, icy = calculator(air, 30).rates["jno2"].T
    np.testing.assert_allclose(broken, 0.7 * clear + 0.3 * overcast, rtol=1e-9)
    np.testing.assert_allclose(icy, overcast, rtol=1e-9)
    assert overcast[-1] < 0.6 * clear[-1]
    assert overcast[-5] > 1.5 * clear[-5]


def test_a_low_top_sees_the_light_of_the_whole_atmosphere():
    calculator = Calculator(["jo2_b", "jo3_a", "jn2o", "jcf2cl2", "jno", "jno2"])
    whole, _ = standard(calculator, 3)
    first = np.searchsorted(whole.interface_pressure[:, 0], 200)
    low = calculator.atmosphere(*(x[first:] for x in (whole[0], whole.temperature, whole.ozone)))
    wanted, found = (calculator(air, [0, 60, 80]).rates for air in (whole, low))
    for tag, values in found.items():
        atol = 1e-3 * values[0].max()
        np.testing.assert_allclose(values, wanted[tag][first:], 0.08, atol, err_msg=tag)


def test_wild_columns_give_sound_rates_with_the_same_bits_anywhere():
    random, tags = np.random.default_rng(2), list(DATA.descriptions)
    shape = (40, 83)

    def spread(low, high, size=shape):
        return 10 ** random.uniform(low, high, size) * (random.random(size) < 0.8)

    given = {
        "interface_pressure": np.geomspace(10 ** random.uniform(-8, 2.5, 83), 1e5, 41),
        "temperature": random.uniform(100, random.uniform(200, 2500, 83), shape),
        "ozone": spread(-12, -4),
        "oxygen": spread(-4, 0),
        "nitric_oxide": spread(-12, -2),
        "molar_mass": random.uniform(4, 29, shape),
        "cloud_fraction": spread(-8, 0),
        "liquid_path": spread(-9, 1) * (np.arange(40) > 34)[:, None],
        "direct_albedo": random.choice([0, 0.3, 1], 83),
        "surface_geopotential": random.uniform(-4e3, 6e4, 83),
    }
    zenith = np.r_[0, 90, 180, random.uniform(0, 125, 80)]
    one, two = Calculator(tags), Calculator(tags, workers=Workers(2))
    results = one(one.atmosphere(**given), zenith)
    rates = np.array([*results.rates.values(), results.absorbed])
    assert np.isfinite(rates).all()
    assert rates.min() >= 0
    assert results.rates["jno2"].max() < 0.06
    threaded = two(two.atmosphere(**given), zenith)
    alone = one(one.atmosphere(**{name: x[..., 77:78] for name, x in given.items()}), zenith[77])
    for tag in tags:
        np.testing.assert_array_equal(threaded.rates[tag], results.rates[tag])
        np.testing.assert_array_equal(alone.rates[tag][:, 0], results.rates[tag][:, 77])


def test_the_calculator_refuses_what_it_cannot_use():
    calculator, pressure = Calculator(["jno2"]), pressures(1, 10)
    for message, call in {
        "jfoo": lambda: Calculator(["jfoo"]),
        "top first": lambda: calculator.atmosphere(pressure[::-1], 250, 0),
        "positive": lambda: calculator.atmosphere(pressure, -20, 0),
        "ozone is a fraction": lambda: calculator.atmosphere(pressure, 250, 8),
        "not finite": lambda: calculator.atmosphere(pressure, np.nan, 0),
        "zenith": lambda: calculator(calculator.atmosphere(pressure, 250, 0), -1),
        "102": lambda: calculator(calculator.atmosphere(pressure, 250, 0), 0, np.ones(50)),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
