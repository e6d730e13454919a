import numpy as np
import pytest

from atmos.output.diagnostics import DIAGNOSTICS, FieldSource
from tests.output.toy import Toy, hybrid_levels

LAPSE_RATE = 0.0065


def derive(state, name):
    source = FieldSource(state)
    for task in source.tasks([name]):
        task(0, 24)
        task(24, state.grid.ncol)
    return source[name].squeeze()


@pytest.fixture
def state(tmp_path):
    return Toy(tmp_path, levels=hybrid_levels(40)).state


@pytest.fixture
def standard(state):
    """Dry air with 288.15 K and 1013.25 hPa at sea level, and a constant lapse rate."""
    exponent = LAPSE_RATE * state.planet.gas_constant / state.planet.gravity
    height = state["PHIS"] / state.planet.gravity
    state["PS"][:] = 101325 * (1 - LAPSE_RATE * height / 288.15) ** (1 / exponent)
    state["Q"][:] = 0
    state.derive_pressures()

    def temperature(pressure):
        return 288.15 * (pressure / 101325) ** exponent

    state["T"][:] = temperature(state["PMID"])
    return temperature


def test_heights_follow_the_gas_constant_field_and_the_humidity(state):
    state["RAIRV"][:] = np.linspace(500, 287, 40)[:, None]
    state["Q"][:] = np.linspace(0, 0.03, 40)[:, None]
    state["T"][:] = 8.0e4 / (state["RAIRV"] * (1 + 0.6077931 * state["Q"]))
    expected = (state["PHIS"] + 8.0e4 * np.log(state["PS"] / state["PMID"])) / 9.80616
    np.testing.assert_allclose(derive(state, "Z3"), expected, rtol=1e-7)
    np.testing.assert_allclose(derive(state, "ZBOT"), expected[-1] - state["PHIS"] / 9.80616, 1e-7)
    geometric = derive(state, "Z3GM")
    np.testing.assert_allclose(geometric / (1 + geometric / 6.37122e6), expected, rtol=1e-7)


def test_the_standard_atmosphere_is_recovered_above_and_below_the_ground(state, standard):
    assert state["PS"].min() < 7.0e4
    # The reduction is a series for ln(1 + warming), and may be out by its first omitted term.
    ground = standard(state["PS"])
    depth, warming = state["PHIS"] / (state.planet.gas_constant * ground), 288.15 / ground - 1
    assert (
        abs(derive(state, "PSL") / 101325 - 1) < depth * warming**3 / 4 + 1e-4 * depth + 1e-15
    ).all()
    for level in (1000, 850, 700, 500, 200):
        temperature = standard(100.0 * level)
        np.testing.assert_allclose(derive(state, f"T{level}"), temperature, atol=0.07)
        height = (288.15 - temperature) / LAPSE_RATE
        np.testing.assert_allclose(derive(state, f"Z{level}"), height, atol=4)


def test_sea_level_pressure_is_surface_pressure_at_sea_level(state):
    sea = state["PHIS"] == 0
    assert sea.any()
    np.testing.assert_array_equal(derive(state, "PSL")[sea], state["PS"][sea])


def test_air_under_hot_plateaus_is_held_to_298_kelvin(state, standard):
    state["T"][:] += 20
    high = state["PHIS"] > 2500 * 9.80616
    assert high.any()
    np.testing.assert_allclose(derive(state, "T1000")[high], 297.5, atol=1.5)


@pytest.mark.parametrize("name", ["U", "V", "Q", "OMEGA"])
@pytest.mark.parametrize("level", [1000, 850, 200, 10])
def test_other_fields_are_linear_in_pressure_and_constant_below(state, name, level):
    columns = zip(state["PMID"].T, state[name].T, strict=True)
    expected = [np.interp(100.0 * level, pressures, values) for pressures, values in columns]
    np.testing.assert_allclose(derive(state, f"{name}{level:03d}"), expected, rtol=1e-10)


def test_water_and_dry_air_make_up_the_surface_pressure(state):
    water = derive(state, "TMQ")
    assert water.min() > 1
    np.testing.assert_allclose(derive(state, "PSDRY") + 9.80616 * water, state["PS"], rtol=1e-14)


def test_products_and_lowest_levels(state):
    for name in ("UU", "VV", "TT", "QQ", "UT", "UQ", "VU", "VT", "VQ"):
        np.testing.assert_array_equal(derive(state, name), state[name[0]] * state[name[1]])
    for name in "TUVQ":
        np.testing.assert_array_equal(derive(state, f"OMEGA{name}"), state["OMEGA"] * state[name])
        np.testing.assert_array_equal(derive(state, f"{name}BOT"), state[name][-1])
    np.testing.assert_array_equal(derive(state, "VZ"), state["V"] * derive(state, "Z3"))
    np.testing.assert_allclose(derive(state, "WSPEED"), np.hypot(state["U"], state["V"]))


@pytest.mark.parametrize(
    ("temperature", "saturated"),
    # IAPWS values over water and over ice, and halfway between the two at -10 degrees Celsius.
    [(303.15, 4247.0), (273.16, 611.657), (263.15, (286.5 + 259.9) / 2), (230.0, 8.947)],
)
def test_relative_humidity_of_half_saturated_air(state, temperature, saturated):
    ratio = 18.016 / 28.966
    state["T"][:] = temperature
    state["Q"][-1] = 0.5 * ratio * saturated / (state["PMID"][-1] - (1 - ratio) * saturated)
    np.testing.assert_allclose(derive(state, "RELHUM")[-1], 50, rtol=4e-3)


def test_everything_is_finite_at_thermospheric_temperatures(state):
    state["T"][:10] = 2000
    assert all(np.isfinite(derive(state, name)).all() for name in DIAGNOSTICS)
    np.testing.assert_allclose(derive(state, "RELHUM")[:10], 100 * state["Q"][:10])
