"""The electrons' and ions' heat against a separate integration, closed forms and the budget."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse import diags

from atmos.chemistry.euv import channels
from atmos.core.fields import Field
from atmos.ionosphere.drag.scheme import IonDrag
from atmos.ionosphere.temperatures.rates import ions_in_air
from atmos.ionosphere.temperatures.scheme import PlasmaTemperatures
from tests.ionosphere.plasma_columns import (
    BOLTZMANN,
    DALTON,
    GRAVITY,
    RADIUS,
    depths,
    dipole_dip,
    molecules,
    plasma_columns,
    set_ions,
)

EV = 1.602177e-19
K = BOLTZMANN / EV


def daytime(pressure):
    """O, O2, N2, O+, NO+ and ion pairs a second, in 1/cm3."""
    air, z = 1e-6 * pressure / (BOLTZMANN * 1000), np.maximum(np.log(1e-5 / pressure), -6)
    o = air / (1 + np.sqrt(pressure / 1e-4))
    o_ions = 4e5 * np.exp(0.5 * (1 - z - np.exp(-z)))
    no_ions = 1e5 * pressure / (pressure + 1e-4)
    return o, 0.1 * (air - o), 0.9 * (air - o), o_ions, no_ions, 3e-7 * o * np.exp(-pressure / 3e-4)


def sunlit(grid="7x8", **settings):
    columns = plasma_columns([PlasmaTemperatures], grid, **settings)
    o, o2, _, o_ions, no_ions, pairs = daytime(columns["PMID"])
    for name, density in (("O", o), ("O2", o2), ("NOp", no_ions), ("e", o_ions + no_ions)):
        columns[name][:] = density / molecules(columns)
    columns["QION_EUV"][:], columns["F107"][:] = pairs, 70.0
    return columns


def integrate_separately(times, flux, steepness):
    """Equation 7 of Liu et al. (2018) in Te itself, on finer layers. Returns ln p and Te."""
    edges = np.linspace(np.log(4.1e-8), np.log(1e-2), 301)
    middles = 0.5 * (edges[1:] + edges[:-1])
    potential = 3e5 + 8314.468 / 15.9989 * 1000 / GRAVITY * (np.log(1e-5) - edges)
    z = 100 * RADIUS * potential / (RADIUS - potential)
    o, o2, n2, o_ions, no_ions, pairs = daytime(np.exp(middles))
    n, tn = o_ions + no_ions, 1000.0
    r = np.log(n / (o2 + n2 + 0.1 * o))
    heating = pairs * np.exp(-np.polyval([0.001996, 0.08034, 1.166, 6.941, 12.75], r))
    of_ions = 1e-14 * o_ions * (6.6 * n2 + 5.8 * o2 + 0.21 * np.sqrt(2 * tn) * o)
    of_ions += 1e-14 * no_ions * (5.9 * n2 + 5.45 * o2 + 4.5 * o)

    def tendency(_, t):
        s = np.sqrt(t)
        sections = s * (2.82e-17 - 3.41e-21 * t) * n2 + (2.2e-16 + 7.92e-18 * s) * o2
        sections += 1.1e-16 * (1 + 5.7e-4 * t) * o
        mu = 7.5e5 * t**2.5 / (1 + 3.22e4 * t**2 * sections / n)
        down = 0.5 * (mu[1:] + mu[:-1]) * np.diff(t) / np.diff(0.5 * (z[1:] + z[:-1]))
        conduction = steepness * np.diff(np.r_[flux, down, 0]) / np.diff(z)
        loss = n2 * (1.77e-19 * (1 - 1.21e-4 * t) * t + 2.9e-14 / s)
        loss += o2 * (1.21e-18 * (1 + 0.036 * s) * s + 6.9e-14 / s + 3.125e-21 * t**2)
        loss += o * 7.9e-19 * (1 + 5.7e-4 * t) * s
        loss += o * 3.4e-12 * (1 - 7e-5 * t) * (0.4 + 150 / t) / tn
        a = np.where(t < 2000, 2e-7 * np.exp(-4605.2 / t), 2.53e-6 * s * np.exp(-17620 / t))
        loss = n * (loss * (t - tn) + 1.3e-4 * n2 * a * (1 - np.exp(3200 * (1 / t - 1 / tn))))
        coulomb = 4.8e-7 * n * t**-1.5 * (o_ions + 0.53 * no_ions)
        ti = (coulomb * t + of_ions * tn) / (coulomb + of_ions)
        return (conduction + heating - loss - coulomb * (t - ti)) / (1.5 * K * n)

    pattern = diags([1.0] * 3, [-1, 0, 1], (300, 300))
    options = {"t_eval": times, "jac_sparsity": pattern, "rtol": 1e-5}
    return middles, solve_ivp(tendency, (0, times[-1]), np.full(300, tn), "BDF", **options).y.T


@pytest.mark.parametrize(
    ("column", "flux", "steepness", "dtime", "steps"),
    [(0, 6.3e9, 1.0, 1, 60), (0, 6.3e9, 1.0, 300, 30), (24, 0.0, 0.25, 3600, 8)],
)
def test_electrons_warm_and_settle_as_a_stiff_integrator_says(
    column, flux, steepness, dtime, steps
):
    columns = sunlit(dtime=dtime, iondrag_burnside=1.0, plasma_least_dip=30.0)
    columns["CPAIRV"][:] = 1e15  # which holds the air's temperature
    columns.step(steps)
    levels, (exact,) = integrate_separately([dtime * steps], flux, steepness)
    upper = columns["PMID"][:, column] < 5e-3
    exact = np.interp(np.log(columns["PMID"][upper, column]), levels, exact)
    assert exact.max() > 1700
    np.testing.assert_allclose(columns["TElec"][upper, column], exact, rtol=0.015)
    assert columns["TE_TOP_FLUX"][column] == pytest.approx(flux, abs=1)


def heat_per_pair(fit, ratios):
    """eV, in atomic oxygen with such ratios (lev) of electrons to atoms."""
    columns = plasma_columns([PlasmaTemperatures], "column", te_heating=fit)
    columns["e"][: len(ratios), 0], columns["QION_EUV"][:] = ratios, 1.0
    capacity = 1e-6 / EV * columns["CPAIRV"] * columns["PMID"] / (columns["RAIRV"] * columns["T"])
    columns.step()
    return (capacity * columns["QPE"])[: len(ratios), 0]


def test_the_newer_fit_is_smithtro_and_solomons():
    x = np.linspace(-18, -5.5, 26)
    exact = 5.342 + 1.056 * x - 4.392e-2 * x**2 - 5.9e-2 * x**3 - 9.346e-3 * x**4
    exact -= 5.755e-4 * x**5 + 1.249e-5 * x**6
    found = heat_per_pair("smithtro_solomon", np.exp(x))
    np.testing.assert_allclose(found, np.exp(exact), rtol=1e-5)


@pytest.mark.parametrize("fit", ["swartz_nisbet", "smithtro_solomon"])
def test_no_fit_gives_more_than_sunlight_has_left_after_ionising(fit):
    bins, light = channels.sunlight()
    per_atom = bins.fluxes(70, 70) @ light.effects
    direct = per_atom[channels.HEAT][0] / EV
    in_ions = (per_atom[:3] + per_atom[13:16]) @ [13.62, 16.94, 18.64]
    left = (direct / channels.HEATING_EFFICIENCY - direct - in_ions) / per_atom[channels.IONS][0]
    assert 5 < heat_per_pair(fit, np.geomspace(1e-9, 0.5, 50)).max() < left


def test_the_ions_cooling_is_that_of_rees_and_roble():
    published = [
        [0.21 * np.sqrt(2000), 5.8, 6.6],
        [4.4, 0.14 * np.sqrt(1000), 5.8],
        [4.5, 5.45, 5.9],
    ]
    found = [[ions_in_air(ion, gas, 1000.0, 1.0)[0] for gas in np.eye(3)] for ion in np.eye(3)]
    found[1][1] *= 0.7  # whose exchange of charge is faster in the newer fit
    np.testing.assert_allclose(found, 1e-14 * np.array(published), rtol=0.12)


def test_the_air_gains_what_light_and_the_lid_give_less_what_the_electrons_keep():
    columns = sunlit()
    columns["SZA"][:] = np.tile(np.linspace(60, 120, 8), 7)
    volume, electrons = depths(columns), columns["e"] * molecules(columns)
    capacity = 1e-6 / EV * columns["CPAIRV"] * columns["PMID"] / (columns["RAIRV"] * columns["T"])
    for bound in (5e-3, 1e-3, 2e-4):  # from a cold start, which strains the iteration
        before = columns["TElec"].copy()
        columns.step(check=True)
        kept = 1.5 * K * electrons * (columns["TElec"] - before) / 300
        given = (volume * capacity * columns["QPE"]).sum(axis=0) + columns["TE_TOP_FLUX"]
        taken = (volume * (kept + capacity * columns["QIonElec"])).sum(axis=0)
        np.testing.assert_allclose(taken, given, rtol=bound)
        columns["T"][:] = 1000.0
    sine, _ = dipole_dip(columns)
    lat = abs(np.degrees(columns.components[0].magnetism.geometry(columns.clock).lat[0]))
    by_day = 6.3e9 * np.where(lat < 60, 0.5 + 0.5 * np.sin((lat - 30) / 60 * np.pi), 1)
    turn = np.cos(np.clip(columns["SZA"] - 80, 0, 20) / 20 * np.pi)
    np.testing.assert_allclose(
        columns["TE_TOP_FLUX"], sine**2 * by_day * (0.6 + 0.4 * turn), atol=1
    )


@pytest.mark.parametrize(("oxygen", "molar_mass"), [(1.0, 16.0), (0.0, 28.0)])
def test_friction_heats_the_ions_as_their_slip_says_and_the_air_only_once(oxygen, molar_mass):
    drivers = [Field("CTPOTEN", "kV", "", None)]
    options = {"iondrag_plasma": "fields", "te_top_flux": 0.0, "dtime": 10}
    columns = plasma_columns([IonDrag, PlasmaTemperatures], extra=drivers, **options)
    columns["O"][:], columns["U"][:] = oxygen, 1000.0
    set_ions(columns, 10.0)
    columns.step(10, check=True)
    f_region = (columns["PMID"] < 3e-5) & (columns["PMID"] > 1e-6)
    expected = molar_mass * DALTON * 1000.0**2 / (3 * BOLTZMANN)
    np.testing.assert_allclose((columns["TIon"] - columns["T"])[f_region], expected, rtol=3e-3)
    share = (columns["QIN"] / np.maximum(columns["QJOULE"], 1e-99))[f_region]
    np.testing.assert_allclose(share, molar_mass / (molar_mass + 16), rtol=1e-3)
    assert (abs(columns["QIonElec"]) < 1e-3 * columns["QJOULE"])[f_region].all()


def test_quenching_passes_the_mechanisms_heat_through_the_electrons():
    metastables = [Field(name, "", "") for name in ("N2D", "Op2D", "Op2P")]
    columns, plain = sunlit(te_quenching=True, extra=metastables), sunlit()
    for name, density in (("N2D", 2e5), ("Op2D", 500.0), ("Op2P", 100.0)):
        columns[name][:] = density / molecules(columns)
    electrons = columns["e"] * molecules(columns)
    capacity = 1e-6 / EV * columns["CPAIRV"] * columns["PMID"] / (columns["RAIRV"] * columns["T"])
    for each in (columns, plain):
        each["TElec"][:] = 1200.0
        each.step(check=True)
    # The kJ/mol and rates of usr_N2D_e, Op2D_e, Op2P_ea and Op2P_eb at 1200 K.
    released = 229.61 * 7.2e-10 * 2e5 + 319.37 * 3.3e-8 * 500 + (163.06 * 7.5 + 482.43 * 2) * 1e-6
    layers = columns.components[0].layers
    found = (capacity * columns["QQUENCH"] / electrons)[layers]
    np.testing.assert_allclose(found, released / 96.485, rtol=1e-3)
    np.testing.assert_allclose(columns["QPE"], plain["QPE"], atol=1e-12)
    assert (columns["TElec"] - plain["TElec"])[:20].min() > 10
    gains = [(depths(c) * capacity * (c["T"] - 1000)).sum(axis=0) for c in (columns, plain)]
    stored = (depths(columns) * 1.5 * K * electrons * (columns["TElec"] - plain["TElec"])).sum(0)
    np.testing.assert_allclose(gains[0] + stored, gains[1], rtol=5e-3)


def test_the_local_coulomb_logarithm_is_that_of_the_debye_length():
    """Where ions take nearly all the heat, the electrons' excess goes as its inverse."""
    excesses = []
    for choice in ("fixed", "local"):
        options = {"te_top_flux": 0.0, "plasma_least_dip": 0.0, "te_coulomb_logarithm": choice}
        columns = plasma_columns([PlasmaTemperatures], **options)
        set_ions(columns, 1e7)
        columns["QION_EUV"][:], columns["CPAIRV"][:] = 300.0, 1e15
        columns.step(3)
        excesses.append((columns["TElec"] - columns["TIon"])[24, 24])
    energy, permittivity = BOLTZMANN * 1000, 8.854e-12
    debye = np.sqrt(permittivity * energy / (1e13 * EV**2))
    closest = EV**2 / (4 * np.pi * permittivity * 3 * energy)
    assert 15 * excesses[0] / excesses[1] == pytest.approx(np.log(debye / closest), rel=0.06)


def test_without_sources_the_plasma_takes_the_airs_temperature():
    columns = sunlit(te_top_flux=0.0)
    columns["QION_EUV"][:], columns["TElec"][:], columns["CPAIRV"][:] = 0.0, 4000.0, 1e15
    columns.step(60)
    for name in ("TElec", "TIon"):
        np.testing.assert_allclose(columns[name], 1000.0, atol=0.01)


def rough(columns, seed):
    """The same values in a part of the grid as in the whole. Some columns have no electrons."""
    random, numbers = np.random.default_rng(seed), columns.setup.grid.column_numbers

    def noise(low, high):
        return random.uniform(low, high, (126, 56))[:, numbers]

    columns["T"][:], columns["TElec"][:] = noise(150, 2500), noise(150, 7000)
    columns["e"][:] *= 10 ** noise(-4, 1) * (noise(0, 1)[0] < 0.8)
    columns["NOp"][:] = noise(0, 1) * columns["e"]
    columns["QION_EUV"][:] *= 10 ** noise(-3, 1)
    columns["F107"][:] = 300.0


@pytest.mark.parametrize(("seed", "dtime"), [(0, 1), (1, 300), (2, 3600)])
def test_any_plasma_and_step_leave_temperatures_in_bounds(seed, dtime):
    columns = sunlit(dtime=dtime, plasma_least_dip=0.0)
    rough(columns, seed)
    columns.step(3, check=True)
    for name in ("TElec", "TIon"):
        assert 140 < columns[name].min() < columns[name].max() < 7000.001
    assert columns["T"].min() > 140


def test_threads_and_parts_of_the_grid_keep_the_bits():
    results = []
    for options in ({}, {"threads": 3}, {"rows": range(2, 5)}):
        columns = sunlit(**options)
        rough(columns, 3)
        columns.step(2)
        results.append(np.array([columns[name] for name in ("T", "TElec", "TIon")]))
        columns.setup.workers.close()
    assert (results[1] == results[0]).all()
    assert (results[2] == results[0][..., 16:40]).all()
