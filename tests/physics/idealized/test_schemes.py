import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from atmos.physics.idealized.held_suarez import HeldSuarez
from atmos.physics.idealized.kessler import Kessler
from atmos.physics.idealized.passive_tracers import PassiveTracers
from atmos.physics.idealized.terminator import Terminator
from atmos.physics.idealized.thatcher_jablonowski import ThatcherJablonowski
from tests.inputs.cases import Case

DAY = 86400
LATENT_HEAT = 2.501e6
WATER = ("Q", "CLDLIQ", "RAINQM")


def moist_case(component, grid="7x8", **changes):
    return Case(grid, [component], analytic_ic_type="moist_baroclinic_wave_dcmip2016", **changes)


def stir(case, seed):
    """Patches of supersaturation, cloud and rain, in gusty winds."""
    random = np.random.default_rng(seed).random
    shape = case["T"].shape
    case["Q"][:] *= 0.5 + 1.5 * random(shape)
    case["V"][:] = 20 * random(shape[1])
    for name in WATER[1:]:
        if name in case.state:
            case[name][:] = 4e-3 * random(shape) * (random(shape) > 0.7) * (case["PMID"] > 2e4)
    case.state.derive_pressures()


def column(case, values):
    return (values * case["PDEL"]).sum(axis=0) / case.planet.gravity


def tetens(temperature, pressure):
    return 380 / pressure * np.exp(17.27 * (temperature - 273) / (temperature - 36))


def dry_density(case):
    virtual = case["T"] * (1 + case.planet.virtual_factor * case["Q"])
    return case["PMID"] * (1 - case["Q"]) / (case.planet.gas_constant * virtual)


@pytest.mark.parametrize("component", [HeldSuarez, Kessler, Terminator, ThatcherJablonowski])
def test_threads_keep_the_bits(component):
    cases = [moist_case(component, "f10", threads=count) for count in (1, 2)]
    for case in cases:
        stir(case, 0)
        case.step(2)
    for name in cases[0].state.fields:
        assert np.array_equal(cases[0][name], cases[1][name]), name


@pytest.mark.parametrize(
    ("component", "equator", "contrast"), [(HeldSuarez, 315, 60), (ThatcherJablonowski, 294, 65)]
)
def test_relaxation_tends_to_the_published_equilibrium(component, equator, contrast):
    case = Case("7x8", [component], analytic_ic_type="isothermal_rest", dtime=DAY)
    case.step(600)
    lat, p = case.grid.column_lat, case["PMID"] / 1e5
    potential = equator - contrast * np.sin(lat) ** 2 - 10 * np.log(p) * np.cos(lat) ** 2
    assert case["T"] == pytest.approx(np.maximum(200, potential * p**case.planet.kappa), abs=1e-3)


def test_held_suarez_rates_over_mountains():
    case = Case("f10", [HeldSuarez], analytic_ic_type="isothermal_rest", use_topo_file=True)
    case["U"][:] = case["V"][:] = 1.0
    case.step()
    depth = np.maximum((case["PMID"] / case["PS"] - 0.7) / 0.3, 0)
    assert case["U"] == pytest.approx(1 - depth * 1800 / DAY, rel=1e-13)
    assert np.array_equal(case["U"], case["V"])
    first = case["QRS"].copy()
    case.step()
    rate = (1 / 40 + (1 / 4 - 1 / 40) * depth * np.cos(case.grid.column_lat) ** 4) / DAY
    assert case["QRS"] == pytest.approx(first * (1 - 1800 * rate), rel=1e-9, abs=1e-18)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([10, 600, 3600]), st.sampled_from([26, 30, 32]))
def test_kessler_conserves_water_and_moist_enthalpy(seed, dtime, nlev):
    case = moist_case(Kessler, dtime=dtime, nlev=nlev)
    stir(case, seed)

    def budgets():
        enthalpy = case.planet.heat_capacity * case["T"] * case["PDELDRY"]
        enthalpy += LATENT_HEAT * case["Q"] * case["PDEL"]
        return column(case, sum(case[name] for name in WATER)), enthalpy

    water, enthalpy = budgets()
    case.step()
    assert case["PRECT"].max() > 0
    assert budgets()[0] + 1e3 * dtime * case["PRECT"] == pytest.approx(water, rel=1e-13)
    assert budgets()[1] == pytest.approx(enthalpy, rel=1e-13)
    assert min(case[name].min() for name in WATER) >= 0


def test_kessler_leaves_clear_air_alone():
    case = moist_case(Kessler)
    case["Q"][:] *= case["PMID"] > 2e4  # the published state is supersaturated near 100 hPa
    before = case["T"].copy()
    case.step()
    assert np.array_equal(case["T"], before)
    assert case["PRECT"].max() == case["CLDLIQ"].max() == 0


def test_kessler_adjusts_to_saturation():
    case = moist_case(Kessler)
    at = (25, 28)
    t, p, to_dry = case["T"][at], case["PMID"][at], case["PDEL"][at] / case["PDELDRY"][at]
    vapour, warming = 1.1 * tetens(t, p), LATENT_HEAT / case.planet.heat_capacity
    case["Q"][at] = vapour / to_dry
    case.step(5)
    cloud = brentq(lambda c: vapour - c - tetens(t + warming * c, p), 0, vapour, xtol=1e-15)
    assert case["CLDLIQ"][at] * to_dry == pytest.approx(cloud, rel=1e-8)


def test_kessler_has_the_rates_of_klemp_and_wilhelmson():
    case = moist_case(Kessler, dtime=1)
    cloudy, clear, ground = (20, 28), (20, 29), (-1, 30)
    to_dry = case["PDEL"] / case["PDELDRY"]
    saturation = tetens(case["T"], case["PMID"])
    case["Q"][cloudy] = saturation[cloudy] / to_dry[cloudy]
    case["CLDLIQ"][cloudy] = 2e-3 / to_dry[cloudy]
    for at in (cloudy, clear, ground):
        case["RAINQM"][at] = 1e-3 / to_dry[at]
    density, vapour = dry_density(case), case["Q"] * to_dry
    case.step()
    collected = 2e-3 - case["CLDLIQ"][cloudy] * to_dry[cloudy]
    assert collected == pytest.approx(1e-6 + 2.2 * 2e-3 * 1e-3**0.875, rel=0.01)
    content = 1e-6 * density  # g/cm3
    speed = 36.34 * content[ground] ** 0.1364
    assert 5 < speed < 6
    assert case["PRECL"][30] == pytest.approx(content[ground] * speed, rel=1e-9)
    aloft = 36.34 * content[clear] ** 0.1364 * np.sqrt(density[-1, 29] / density[clear])
    below = (case["RAINQM"] + case["Q"] - vapour / to_dry) * case["PDEL"] / case.planet.gravity
    assert below[21, 29] == pytest.approx(1e3 * content[clear] * aloft, rel=1e-6)
    evaporation = (1 - vapour / saturation) * (1.6 + 124.9 * content**0.2046) * content**0.525
    evaporation /= 1e-3 * density * (5.4e5 + 2.55e8 / (case["PMID"] * saturation))
    assert (case["Q"] * to_dry - vapour)[clear] == pytest.approx(evaporation[clear], rel=0.01)


def test_kessler_columns_do_not_feel_their_neighbours():
    quiet, stormy = moist_case(Kessler), moist_case(Kessler)
    for case in (quiet, stormy):
        case["RAINQM"][20, 28] = 1e-6
    stormy["RAINQM"][20:, 29] = 1e-2
    for case in (quiet, stormy):
        case.step()
    assert np.array_equal(quiet["Q"][:, 28], stormy["Q"][:, 28])


def test_terminator_starts_in_its_steady_state():
    case = moist_case(Terminator, "f10")
    before = case["CL"].copy()
    case.step(10)
    assert case["CL"] == pytest.approx(before, rel=1e-12, abs=1e-22)
    assert case["iCLy"] == pytest.approx(4e-6, rel=1e-14)
    sunniest = case["k1"].argmax()
    place = np.degrees([case.grid.column_lat[sunniest], case.grid.column_lon[sunniest]])
    assert place == pytest.approx([20, 300])


@pytest.mark.parametrize("dtime", [1, 1800])
def test_terminator_solves_its_equations_and_conserves_chlorine(dtime):
    case = moist_case(Terminator, dtime=dtime)
    case["CL"][:] = 4e-6 * np.random.default_rng(0).random(case["CL"].shape)
    case["CL2"][:] = 2e-6 - case["CL"] / 2
    case["k1"][:8] = np.geomspace(1e-12, 1e-3, 8)  # twilight
    start, k1 = case["CL"][0].copy(), case["k1"]
    case.step()
    exact = solve_ivp(
        lambda _, cl: k1 * (4e-6 - cl) - 2 * cl**2,
        (0, dtime),
        start,
        "LSODA",
        rtol=1e-11,
        atol=1e-19,
    )
    assert case["CL"][0] == pytest.approx(exact.y[:, -1], rel=1e-8, abs=0)
    assert case["CL"] + 2 * case["CL2"] == pytest.approx(4e-6, rel=1e-14, abs=0)
    assert case["iCL"] == pytest.approx(np.average(case["CL"], 0, case["PDELDRY"]), rel=1e-13)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([60, 1800, 7200]))
def test_thatcher_jablonowski_closes_its_water_budget(seed, dtime):
    case = moist_case(ThatcherJablonowski, dtime=dtime)
    stir(case, seed)
    water = column(case, case["Q"])
    case.step()
    gain = dtime * (case["LHFLX"] / LATENT_HEAT - 1e3 * case["PRECT"])
    assert case["PRECT"].max() > 0
    assert column(case, case["Q"]) == pytest.approx(water + gain, rel=1e-12)
    assert case["Q"].min() >= 0


def test_thatcher_jablonowski_against_a_dense_solution_of_its_equations():
    case = moist_case(ThatcherJablonowski)
    stir(case, 1)
    planet, dt, i = case.planet, 1800, 20
    g, r, cp = planet.gravity, planet.gas_constant, planet.heat_capacity
    t, q, p, edges, dp = (case[name][:, i].copy() for name in ("T", "Q", "PMID", "PINT", "PDEL"))
    speed = np.hypot(case["U"][-1, i], case["V"][-1, i])
    case.step()

    def saturation(t, p):
        return 0.62197 * 610.78 / p * np.exp(-LATENT_HEAT / 461.505 * (1 / t - 1 / 273.16))

    def virtual():
        return t * (1 + planet.virtual_factor * q)

    condensed = np.maximum(q - saturation(t, p), 0)
    condensed /= 1 + LATENT_HEAT**2 * saturation(t, p) / (cp * 461.505 * t**2)
    t, q = t + LATENT_HEAT / cp * condensed, q - condensed
    sea = 271 + 29 * np.exp(-(30**2) / (2 * 26**2))
    height = r * virtual()[-1] / (2 * g) * np.log(edges[-1] / edges[-2])
    exchange = 0.0044 * speed * dt / height
    heating = (sea - t[-1]) * exchange / (1 + exchange)
    t[-1] += heating
    q[-1] = (q[-1] + exchange * saturation(sea, edges[-1])) / (1 + exchange)
    diffusivity = 0.0044 * speed * height * np.exp(-((np.maximum(85e3 - edges, 0) / 1e4) ** 2))
    density = 2 * edges[1:-1] / (r * (virtual()[1:] + virtual()[:-1]))
    difference = np.diff(np.eye(len(t)), axis=0)
    conductance = np.diag((g * density) ** 2 * diffusivity[1:-1] / np.diff(p))
    matrix = np.eye(len(t)) + dt * difference.T @ conductance @ difference / dp[:, None]
    exner = (p / 1e5) ** (r / cp)
    assert case["SST"][i] == pytest.approx(sea)
    assert case["SHFLX"][i] == pytest.approx(cp * heating * dp[-1] / (g * dt), rel=1e-4)
    assert case["Q"][:, i] == pytest.approx(np.linalg.solve(matrix, q), rel=1e-4)
    mixed = exner * np.linalg.solve(matrix, t / exner)
    assert case["T"][:, i] - dt * case["QRS"][:, i] == pytest.approx(mixed, abs=1e-3)


def test_passive_tracers_cycle_through_their_shapes():
    case = moist_case(PassiveTracers, "f45", test_tracer_num=7)
    hill, constant, disc, bell, layer, next_hill, _ = case.state.mixing_ratios[1:]
    assert hill[0] @ case.grid.column_weights == pytest.approx(1 / 20, rel=0.005)
    assert next_hill[0] @ case.grid.column_weights == pytest.approx(1 / 20, rel=0.005)
    assert hill[0].argmax() != next_hill[0].argmax()
    assert (constant == 1).all()
    assert set(np.unique(disc)) == {0, 1}
    assert (bell.min(), bell.max()) == pytest.approx((0, 1), abs=0.02)
    assert case["PMID"][layer[:, 0].argmax(), 0] == pytest.approx(5e4, rel=0.1)
    assert np.ptp(case.map("TRACER001")[:, [0, -1]], axis=-1).max() == 0


def test_hundreds_of_passive_tracers_have_their_own_names():
    assert len(moist_case(PassiveTracers, test_tracer_num=300).state.tracers) == 301
