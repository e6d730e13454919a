from dataclasses import replace

import numpy as np
import pytest

from atmos.core.settings import Settings
from atmos.dynamics.energy_fixer import EnergyFixer
from atmos.dynamics.spectral.diffusion import Diffusion
from atmos.dynamics.spectral.options import chosen_settings, stable_substeps
from atmos.errors import BlowUp, InputError
from atmos.grid.horizontal import grid_from_name
from run.cases import started_model
from run.experiments import spectral_cores
from tests.dynamics.test_core import EARTH, FIVE_LAYERS, REST, misses, set_flow

SIGMA = ("hyai=1e-7,0,0,0,0,0", "hybi=0,.2,.4,.6,.8,1")
STILL = (REST, "omega=0", *SIGMA)
INVISCID = ("eul_hdif_coef=0", "eul_dif2_coef=0")
RADIUS = 6.37122e6


def model_of(grid, *settings):
    return started_model("FADIAB", grid, *settings, nthreads=1)


def test_the_unperturbed_jet_stays_steady():
    steady = (*spectral_cores.WAVE, "analytic_ic_perturbation=.false.", "dtime=3600", *INVISCID)
    with model_of("T15", *steady) as model:
        wind = model.state["U"]
        before = wind.copy()
        model.step(24)
    assert np.sqrt(np.mean((wind - before) ** 2)) < 0.05
    assert np.ptp(wind.reshape(-1, model.state.grid.nlon), axis=1).max() < 1e-9


@pytest.mark.parametrize("shrunk", [1, 48])
def test_a_solid_rotation_across_the_poles_is_steady_and_carries_a_tracer(shrunk):
    """Without rotation, ln PS = -(U sin(tilted latitude))^2 / (2 R T) balances it.

    On the small planet, one model step does as much as a day on the Earth.
    """
    settings = ("eul_hdif_coef=0", "eul_hdif_kmnhdn=1", f"rearth={RADIUS / shrunk}")
    with model_of("T15", *STILL, *settings, "test_tracer_num=1") as model:
        state, speed = model.state, 40.0
        lat, lon = state.grid.column_lat, state.grid.column_lon
        state["PS"][:] *= np.exp(-((speed * np.cos(lat) * np.cos(lon)) ** 2) / (2 * 287.042 * 250))
        u, v = -speed * np.sin(lat) * np.cos(lon), speed * np.sin(lon)
        state["TRACER001"][:] = 2 + np.sin(lat)
        set_flow(model, u, v)
        model.step(48 // shrunk)
    assert np.abs([state["U"] - u, state["V"] - v]).max() < 1e-3
    angle = speed * 86400 / RADIUS
    exact = 2 + np.sin(lat) * np.cos(angle) - np.cos(lat) * np.sin(lon) * np.sin(angle)
    assert np.abs(state["TRACER001"] - exact).max() < 0.02


def test_isothermal_air_rests_on_truncated_mountains():
    with model_of("T15", REST, EARTH, *SIGMA, "eul_hdif_kmnhdn=1") as model:
        state = model.state
        assert state["PHIS"].min() < -100  # ripples over the sea
        model.step(12)
    assert np.abs([state["U"], state["V"]]).max() < 1e-3


def test_omega_is_the_convergence_above():
    with model_of("T10", REST, "omega=0", *FIVE_LAYERS, "dtime=10") as model:
        state = model.state
        lat, lon = state.grid.column_lat, state.grid.column_lon
        set_flow(model, -np.sin(lon), np.cos(lat) - np.sin(lat) * np.cos(lon))
        model.step()
    divergence = -2 * (np.sin(lat) + np.cos(lat) * np.cos(lon)) / RADIUS
    exact = -divergence * (state["PMID"] - state.levels.top_pressure)
    assert np.abs(state["OMEGA"] - exact).max() < 1e-4 * exact.max()


@pytest.mark.parametrize("order", [4, 8])
def test_diffusion_damps_a_weak_eddy_at_each_layers_rate(order):
    coefficient = 2e-5 * (RADIUS**2 / 12) ** (order // 2)
    diffusion = (f"eul_hdif_order={order}", f"eul_hdif_coef={coefficient}", "eul_dif2_coef=1e7")
    with model_of("T5", *STILL, *diffusion, "dtime=300") as model:
        state, sine = model.state, np.sin(model.state.grid.column_lat)
        eddy = 1e-3 * np.sqrt(1 - sine**2) * (5 * sine**2 - 1)  # of degree 3
        set_flow(model, eddy, 0.0)
        model.step(72)
    rates = -np.log(state["U"] @ eddy / (eddy @ eddy)) / (72 * 300)
    high = 2e-5 * (1 - (2 / 12) ** (order // 2))
    np.testing.assert_allclose(rates, [*np.array([4e8, 2e8, 1e8]) / RADIUS**2, high, high], 0.01)


def test_friction_returns_the_kinetic_energy_as_heat():
    strong = ("eul_hdif_kmnhdn=1", "eul_hdif_coef=3e20", "energy_fixer=.false.", "dtime=120")
    with model_of("T7", *STILL, *strong) as model:
        state, sine = model.state, np.sin(model.state.grid.column_lat)
        set_flow(model, 0.1 * np.sqrt(1 - sine**2) * (5 * sine**2 - 1), 0.0)
        kinetic, temperature = 0.5 * state["U"] ** 2, state["T"].copy()
        model.step(120)
    lost = (kinetic - 0.5 * state["U"] ** 2).sum(axis=0) @ state.grid.column_weights
    heat = 1004.64 * (state["T"] - temperature).sum(axis=0) @ state.grid.column_weights
    assert heat == pytest.approx(lost, rel=0.02)


def test_the_correction_to_pressure_surfaces_stops_diffusion_from_heating_mountains():
    """Uncorrected, the hollows that mountains make in T on a sigma surface would fill."""
    settings = ("analytic_ic_type=us_standard_atmosphere", EARTH, "nlev=30", "dtime=10")
    changes = []
    for coefficient in (0, 1e19):
        with model_of("T15", *settings, f"eul_hdif_coef={coefficient}") as model:
            state, transform = model.state, model.chain.core._transform
            before = state["T"][-4].copy()
            model.step()
            changes.append(state["T"][-4] - before)
    plain = transform.to_grid(transform.laplacian[:, None] ** 2 * transform.to_spectral(before))
    assert np.std(changes[1] - changes[0]) < 0.1 * np.std(10 * 1e19 * plain)


def test_the_differences_conserve_energy_and_the_fixer_does_the_rest():
    drifts = []
    for fixer in (".false.", ".true."):
        settings = (*FIVE_LAYERS, EARTH, *INVISCID, "eul_tfilt_eps=0", "dtime=120")
        with model_of("T15", *settings, f"energy_fixer={fixer}") as model:
            total = EnergyFixer(model.state, model.setup).total_energy
            before = total()
            model.step(60)
            drifts.append(abs(total() - before) / 7200)
    assert drifts[0] < 0.05 and drifts[1] < 1e-8  # W/m2


def test_mass_is_conserved_and_a_constant_stays_constant():
    assert misses(spectral_cores.mass("eul", "T10", days=1)) == []


@pytest.mark.parametrize("substeps", [1, 2, 3])
def test_a_change_by_physics_is_taken_once_and_a_sudden_one_is_stable(substeps):
    with model_of("T5", *STILL, "eul_tfilt_eps=0", f"eul_nsplit={substeps}") as model:
        state, spin = model.state, 1e-4 * np.cos(model.state.grid.column_lat)
        for count in range(1, 5):
            state["U"][:] += spin
            state["T"][0] += 1.0
            state["PS"][:] *= 1.001
            state.derive_pressures()
            model.step(count % 2 + 1)
            assert np.abs(state["U"] - count * spin).max() < 1e-9
            assert np.abs(state["T"][0] - 250 - count).max() < 1e-6
            assert np.abs(state["PS"] / (1e5 * 1.001**count) - 1).max() < 1e-9
        for _ in range(20):
            state["U"][:] = 0.0
            model.step()
        assert np.abs(state["U"]).max() < 1e-9


def test_a_shear_flow_carries_a_tracer_alike_in_one_long_model_step_and_many_short_ones():
    tracers = []
    for dtime in (3600, 86400):
        with model_of("T10", *STILL, f"dtime={dtime}", "test_tracer_num=1") as model:
            state = model.state
            lat, lon = state.grid.column_lat, state.grid.column_lon
            state["TRACER001"][:] = 2 + np.cos(lat) * np.sin(lon)
            set_flow(model, 60 * np.sin(2 * lat) * np.cos(lon), 60 * np.cos(lat) * np.sin(lon))
            model.step(86400 // dtime)
            tracers.append(state["TRACER001"].copy())
    assert np.std(tracers[1] - tracers[0]) < 0.03


@pytest.mark.parametrize(("components", "substeps"), [("held_suarez", 1), ("Turbulence", 2)])
def test_the_default_steps_are_stable_under_physics_that_mixes_fast(components, substeps):
    """Physics here stops the wind in every step, while the Coriolis force turns it."""
    with model_of("T5", REST, *SIGMA, "dtime=3200") as model:
        settings = model.setup.settings
        changed = Settings(dict(settings) | {"components": (components,)}, {})
        assert stable_substeps(replace(model.setup, settings=changed)) == substeps
    with model_of("T5", REST, *SIGMA, "dtime=3200", f"eul_nsplit={substeps}") as model:
        state = model.state
        shear = np.array([0, 0, 0, 1e-6, -1e-6])
        set_flow(model, np.outer(shear, np.sin(2 * state.grid.column_lat)), 0.0)
        for _ in range(60):
            state["U"][:] = state["V"][:] = 0.0
            model.step()
    assert (np.abs(state["V"]).max() > 1e-6) == (substeps == 1)


def test_the_limiter_damps_only_waves_too_short_for_the_wind_near_the_top():
    with model_of("T10", *STILL, "eul_kmxhdc=2") as model:
        diffusion, wind = (
            Diffusion(model.setup, model.chain.core.damping),
            np.zeros_like(model.state["U"]),
        )
    usual = diffusion.rates.heat
    wind[1:, 3] = RADIUS / (1000 * 7.5)
    diffusion.limit(0.6 * wind, 0.8 * wind, 1000.0)
    usual[8:, 1] *= 1000
    np.testing.assert_array_equal(diffusion.rates.heat, usual)


def test_the_limiter_keeps_a_gale_at_the_top_stable():
    """At T15 and 3600 s, leapfrog steps are unstable above 118 m/s."""

    def run(layers):
        weak = ("eul_dif2_coef=1e5", "eul_hdif_coef=1e17", "dtime=3600", "pertlim=1e-3")
        with model_of("T15", *STILL, *weak, f"eul_kmxhdc={layers}") as model:
            state = model.state
            state["PS"][:] *= np.exp(
                -((170 * np.sin(state.grid.column_lat)) ** 2) / (574.084 * 250)
            )
            set_flow(model, 170 * np.cos(state.grid.column_lat), 0.0)
            model.step(40)
            return np.abs(state["V"]).max()

    assert run(5) < 1.0
    with pytest.raises(BlowUp, match="eul_nsplit"):
        run(0)


def test_the_lower_thermosphere_is_stable():
    """With the usual reference temperature the noise grows to hundreds of m/s."""
    with model_of("T10", "nlev=70", "analytic_ic_type=msis_global_mean", "pertlim=1e-6") as model:
        model.step(40)
    assert np.abs(model.state["V"]).max() < 1.0


def test_divergence_damping_quiets_the_start():
    noise = []
    for days in (0, 2):
        with model_of("T5", *STILL, "pertlim=1e-2", f"eul_divdampn={days}") as model:
            model.step(6)
            noise.append(model.state["OMEGA"].std())
    assert noise[1] < 0.5 * noise[0]


@pytest.mark.parametrize(
    ("grid", "substeps", "coefficient"), [("T31", 1, 2e16), ("T42", 2, 1e16), ("T85", 3, 7.14e14)]
)
def test_the_defaults_are_cams(grid, substeps, coefficient):
    with model_of("T5", *STILL) as model:
        setup = replace(model.setup, grid=grid_from_name(grid))
    chosen = chosen_settings(setup)
    assert (chosen["eul_nsplit"], chosen["eul_hdif_coef"]) == (substeps, coefficient)


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        (("components=major_gases", "analytic_ic_type=msis_global_mean"), "gas constant"),
        (("hyai=.01,.02,.04,.08,.1,.2", "hybi=0,0,0,0,0,0", REST), "floor"),
        (("nlev=126", REST), "thermosphere"),
    ],
)
def test_what_it_cannot_run_is_refused(settings, says):
    with pytest.raises(InputError, match=f"{says}.*finite-volume"), model_of("T5", *settings):
        pass


@pytest.mark.parametrize(
    ("core", "coefficient"), [("eul", "eul_hdif_coef"), ("sld", "sld_dif4_coef")]
)
def test_a_coefficient_in_the_wrong_units_and_too_few_steps_are_doubted(core, coefficient):
    doubtful = (f"dycore={core}", f"{coefficient}=1e5", f"{core}_nsplit=1", "dtime=21600")
    with pytest.warns(UserWarning) as caught, model_of("T5", REST, *SIGMA, *doubtful):
        pass
    said = " ".join(str(each.message) for each in caught)
    assert "that suits diffusion of order 4" in said and "too long for strong winds" in said
