import numpy as np
import pytest

from atmos.dynamics.semi_lagrangian.implicit import ImplicitSolver
from atmos.dynamics.semi_lagrangian.options import usual_step
from atmos.dynamics.spectral.semi_implicit import LinearWaves
from atmos.dynamics.spectral.transform import Spectra, SpectralTransform
from atmos.errors import InputError
from run.cases import started_model
from run.experiments import spectral_cores
from tests.dynamics.prescribed_flows import make_setup
from tests.dynamics.test_core import EARTH, REST, misses, set_flow
from tests.dynamics.test_eulerian import RADIUS, SIGMA, STILL

INVISCID = "sld_dif2_coef=0"


def model_of(grid, *settings):
    return started_model("FADIAB", grid, "dycore=sld", *settings, nthreads=1)


def test_the_implicit_solution_satisfies_the_equations_on_the_grid():
    setup, seconds, random = make_setup(10, 5), 4000.0, np.random.default_rng(0)
    transform = SpectralTransform(setup.grid, RADIUS, setup.workers, setup.ranks)
    waves = LinearWaves.about(350.0, setup.levels, setup.planet)
    u, v, t, further = random.normal(size=(4, 5, setup.grid.ncol))
    log_ps = transform.to_spectral(1e-3 * random.normal(size=setup.grid.ncol))
    exact = Spectra(*transform.vorticity_and_divergence(u, v), transform.to_spectral(t), log_ps)
    potential, (u, v) = transform.to_spectral(further), transform.winds(*exact[:2])
    total = potential + exact.temperature @ waves.hydrostatic.T + waves.pressure_force * log_ps
    east, north = transform.gradient(np.ascontiguousarray(total))
    f = 2 * setup.planet.rotation_rate * np.sin(setup.grid.column_lat)
    known = Spectra(
        *transform.vorticity_and_divergence(
            u + seconds * (east - f * v), v + seconds * (north + f * u)
        ),
        exact.temperature + seconds * exact.divergence @ waves.conversion.T,
        log_ps + seconds * exact.divergence @ waves.mass_shares[:, None],
    )
    ImplicitSolver(transform, setup, waves, seconds).solve(known, potential)
    for found, expected in zip(known, exact, strict=True):
        assert np.abs(found - expected).max() < 1e-11 * np.abs(expected).max()


@pytest.mark.parametrize("off_centring", [0.0, 0.2])
def test_a_gravity_wave_has_the_phase_and_decay_of_the_off_centred_step(off_centring):
    settings = (*STILL, INVISCID, f"sld_off_centring={off_centring}", "energy_fixer=.false.")
    with model_of("T5", *settings) as model:
        state, lat = model.state, model.state.grid.column_lat
        squares, shapes, _ = LinearWaves.about(350.0, state.levels, state.planet).modes()
        state["T"][:] = 350.0
        wind = 1e-5 * np.outer(shapes[:, 0], np.sin(2 * lat))  # of degree 2
        set_flow(model, 0.0, wind)
        model.step(10)
    turn = 1j * np.sqrt(6 * squares[0]) / RADIUS * 1800
    factor = (1 + turn * (1 - off_centring)) / (1 - turn * (1 + off_centring))
    assert np.abs(state["V"] - (factor**10).real * wind).max() < 1e-5 * np.abs(wind).max()


def test_the_unperturbed_jet_stays_steady():
    steady = (*spectral_cores.WAVE, "analytic_ic_perturbation=.false.", INVISCID)
    with model_of("T15", *steady) as model:
        wind = model.state["U"]
        before = wind.copy()
        model.step(24)
    assert np.sqrt(np.mean((wind - before) ** 2)) < 0.05
    assert np.ptp(wind.reshape(-1, model.state.grid.nlon), axis=1).max() < 1e-9


def test_a_gale_across_the_poles_is_steady_at_a_courant_number_above_one():
    """Without rotation, ln PS = -(U sin(tilted latitude))^2 / (2 R T) balances it."""
    with model_of("T21", *STILL, "dtime=7200", "sld_off_centring=0", "test_tracer_num=1") as model:
        state, speed = model.state, 120.0
        lat, lon = state.grid.column_lat, state.grid.column_lon
        state["PS"][:] *= np.exp(-((speed * np.cos(lat) * np.cos(lon)) ** 2) / (2 * 287.042 * 250))
        u, v = -speed * np.sin(lat) * np.cos(lon), speed * np.sin(lon)
        state["TRACER001"][:] = 2 + np.sin(lat)
        set_flow(model, u, v)
        model.step(12)
    assert np.abs([state["U"] - u, state["V"] - v]).max() < 0.05
    angle = speed * 86400 / RADIUS
    exact = 2 + np.sin(lat) * np.cos(angle) - np.cos(lat) * np.sin(lon) * np.sin(angle)
    assert np.abs(state["TRACER001"] - exact).max() < 0.02


def test_isothermal_air_rests_on_mountains():
    with model_of("T15", REST, EARTH, *SIGMA, "sld_hdif_kmnhdn=1") as model:
        model.step(12)
    assert np.abs([model.state["U"], model.state["V"]]).max() < 1e-3


def test_moist_flow_over_mountains_follows_the_eulerian_core_at_short_steps():
    """The cores share the linear terms' matrices, but no nonlinear term.

    The levels are smooth, and the outermost are left out: there both cores are of first order.
    """
    x = np.linspace(0.0, 1.0, 21)
    fixed = np.round(0.15 * (1 - x) + x - x**1.5, 12)
    levels = (f"hyai={','.join(map(str, fixed))}", f"hybi={','.join(map(str, x**1.5))}")
    flow = (EARTH, "analytic_ic_type=moist_baroclinic_wave_dcmip2016", *levels, "dtime=450")
    cores = (
        ("dycore=sld", "sld_off_centring=0", "sld_hdif_kmnhdn=1", "sld_dif4_coef=1e18"),
        ("eul_tfilt_eps=0", "eul_hdif_kmnhdn=1", "eul_hdif_coef=1e18", "eul_kmxhdc=0"),
    )
    changes = []
    for settings in cores:
        with started_model("FADIAB", "T10", *flow, *settings, nthreads=1) as model:
            before = {name: model.state[name].copy() for name in ("U", "V", "T", "PMID", "Q")}
            model.step(48)
            changes.append([(model.state[name] - values)[1:-1] for name, values in before.items()])
    errors = [np.std(ours - theirs) / np.std(theirs) for ours, theirs in zip(*changes, strict=True)]
    assert max(errors) < 0.05


def test_diffusion_damps_at_each_layers_rate_and_returns_the_energy_as_heat():
    coefficient = 2e-5 * (RADIUS**2 / 12) ** 2
    diffusion = (f"sld_dif4_coef={coefficient}", "sld_dif2_coef=1e7", "energy_fixer=.false.")
    with model_of("T10", *STILL, *diffusion, "dtime=300") as model:
        state, sine = model.state, np.sin(model.state.grid.column_lat)
        eddy = 0.01 * np.sqrt(1 - sine**2) * (5 * sine**2 - 1)  # of degree 3
        set_flow(model, eddy, 0.0)
        before = 0.5 * eddy**2 + 1004.64 * state["T"]
        model.step(36)
    rates = -np.log(state["U"] @ eddy / (eddy @ eddy)) / (36 * 300)
    high = 2e-5 * (1 - (2 / 12) ** 2)
    np.testing.assert_allclose(rates, [*np.array([4e8, 2e8, 1e8]) / RADIUS**2, high, high], 0.01)
    lost = 0.5 * (eddy**2 - state["U"] ** 2).sum(axis=0) @ state.grid.column_weights
    gain = (0.5 * state["U"] ** 2 + 1004.64 * state["T"] - before).sum(axis=0)
    assert abs(gain @ state.grid.column_weights) < 0.02 * lost


def test_mass_is_conserved_and_a_constant_stays_constant():
    assert misses(spectral_cores.mass("sld", "T10", days=1)) == []


def test_a_change_by_physics_is_taken_once_in_any_number_of_steps():
    with model_of("T5", *STILL, "sld_nsplit=3") as model:
        state, spin = model.state, 1e-4 * np.cos(model.state.grid.column_lat)
        for count in range(1, 4):
            state["U"][:] += spin
            state["T"][0] += 1.0
            state["PS"][:] *= 1.001
            state.derive_pressures()
            model.step(count)
            assert np.abs(state["U"] - count * spin).max() < 1e-9
            assert np.abs(state["T"][0] - 250 - count).max() < 1e-6
            assert np.abs(state["PS"] / (1e5 * 1.001**count) - 1).max() < 1e-9


def test_the_step_suits_the_truncation_and_the_planet():
    assert [usual_step(n) for n in (21, 42, 85, 170, 341)] == [3600, 3600, 1800, 1200, 600]
    with model_of("T5", *STILL, f"rearth={RADIUS / 10}") as model:
        assert (model.setup.dtime, model.chain.core.substeps) == (3600, 5)


def test_levels_in_the_thermosphere_are_refused():
    with pytest.raises(InputError, match=r"thermosphere.*finite"), model_of("T5", "nlev=70", REST):
        pass
