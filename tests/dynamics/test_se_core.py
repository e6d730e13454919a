"""The spectral-element core against analytic flows, its invariants, and across layouts."""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue

import numpy as np
import pytest

import atmos as api
from atmos.core.state import State
from atmos.driver.editing import create_case
from atmos.dynamics.energy_fixer import EnergyFixer
from atmos.dynamics.se import workspace
from atmos.dynamics.se.options import choose_options
from atmos.errors import BlowUp, InputError
from atmos.grid.horizontal import grid_from_name
from atmos.parallel.ranks import Ranks
from run.cases import started_model
from tests.system import helpers

FIVE_LAYERS = ("hyai=.02,.1,.2,.1,.05,0", "hybi=0,0,0,.4,.7,1")
SIGMA_LAYERS = ("hyai=1e-7,0,0,0,0,0", "hybi=0,.2,.4,.6,.8,1")
"""Only on these is isothermal air's pressure gradient free of vertical truncation error."""
STILL = ("analytic_ic_type=isothermal_rest", "omega=0", *SIGMA_LAYERS)
INVISCID = ("se_nu=0", "se_nu_top=0", "energy_fixer=F")
RADIUS, GAS_CONSTANT = 6.37122e6, 287.042


def model_of(grid, *settings, compset="FADIAB", nthreads=1):
    return started_model(compset, grid, *settings, nthreads=nthreads)


def spin_across_the_poles(model, speed):
    """Without rotation, ln PS = -(U sin(tilted latitude))^2 / (2 R T) balances a solid body."""
    state = model.state
    lat, lon = state.grid.column_lat, state.grid.column_lon
    state["PS"][:] *= np.exp(-((speed * np.cos(lat) * np.cos(lon)) ** 2) / (500 * GAS_CONSTANT))
    state["U"][:], state["V"][:] = -speed * np.sin(lat) * np.cos(lon), speed * np.sin(lon)
    model.chain.core.start(state, None)


def rms(state, values):
    return np.sqrt(np.mean(values**2 @ state.grid.column_weights))


def test_a_balanced_flow_and_its_tracers_converge_at_third_order_or_better():
    def errors(ne):
        settings = ("test_tracer_num=3", f"dtime={7200 // ne}", "se_nu_top=0", "se_nu=0")
        with model_of(f"ne{ne}", *STILL, *settings, "se_limiter_option=4") as model:
            spin_across_the_poles(model, 60.0)
            state, (_, y, z) = model.state, model.setup.grid.geometry.positions.T
            wind, angle = state["U"].copy(), 60.0 * 28800 / RADIUS
            state["TRACER001"][:] = np.exp(2 * y)
            model.step(4 * ne)
            exact = np.exp(2 * (y * np.cos(angle) + z * np.sin(angle)))
            assert state["TRACER003"].min() == 0.0 and state["TRACER003"].max() > 1.01
            return np.array([rms(state, state["U"] - wind), rms(state, state["TRACER001"] - exact)])

    coarse, fine = errors(3), errors(6)
    assert (fine < coarse / 7).all() and (fine < 0.01).all()


def test_a_gale_is_stable_at_the_default_step_and_makes_no_new_extremes():
    with model_of("ne6", *STILL, "test_tracer_num=3", "dtime=1600") as model:
        assert model.chain.core.options.dynamics_steps == 1
        spin_across_the_poles(model, 70.0)
        state, wind = model.state, model.state["U"].copy()
        model.step(54)
        assert rms(state, state["U"] - wind) < 0.2
        assert state["TRACER003"].min() >= 0.0 and 0.9 < state["TRACER003"].max() <= 1.0 + 1e-14
        assert (state["TRACER002"] == 1.0).all()


@pytest.mark.parametrize(
    "choice", [("se_ftype=1",), ("se_ftype=2", "se_qsplit=2", "se_limiter_option=9")]
)
def test_rain_among_mountains_keeps_the_dry_air_and_its_tracers(choice):
    settings = ("use_topo_file=T", "test_tracer_num=5", "dtime=3600", "se_rsplit=2", *choice)
    with model_of("ne3", *settings, compset="FKESSLER") as model:
        state = model.state

        def masses():
            dry = state["PDELDRY"] * state.grid.column_weights
            return [(dry * state[f"TRACER00{n}"]).sum() for n in range(1, 6)] + [dry.sum()]

        before = masses()
        for _ in range(6):
            state["Q"][-4:] *= 1.0 + 0.2 * np.sin(3 * state.grid.column_lon)
            model.step()
        assert masses() == pytest.approx(before, rel=1e-13)
        assert np.abs(state["TRACER002"] - 1).max() < 1e-13
        assert state["TRACER003"].min() == 0.0 < state["PRECL"].max()


def test_the_only_error_in_the_energy_is_that_of_the_time_step():
    def error(count):
        settings = ("use_topo_file=T", "pertlim=0.01", f"se_nsplit={count}", *FIVE_LAYERS)
        with model_of("ne2", *settings, *INVISCID) as model:
            fixer = EnergyFixer(model.state, model.setup)
            before = fixer.total_energy()
            model.step()
            return abs(fixer.total_energy() - before)

    assert 3.5 < error(32) / error(64) < 4.5


def test_viscosity_damps_harmonics_at_their_rates_heats_and_spares_rigid_rotation():
    settings = ("dtime=1", "se_nu=1e19", "se_nu_div=3e19", "se_nu_top=1e6", "energy_fixer=F")
    changes = []
    for chosen in (settings, ("dtime=1", *INVISCID)):
        with model_of("ne6", *STILL, *chosen) as model:
            state, lat = model.state, model.state.grid.column_lat
            wave, slope = np.sin(lat) ** 2 - 1 / 3, np.sin(2 * lat)
            state["U"][:], state["V"][:] = slope + 0.5 * np.cos(lat), slope
            state["T"][:] += wave
            model.step()
            changes.append(np.stack([state["U"], state["V"], state["T"]]))
            energy = EnergyFixer(state, model.setup).total_energy()
            changes.append(energy)
    (du, dv, dt), weights = changes[0] - changes[2], state.grid.column_weights

    def rate(change, shape):
        return -(change * shape) @ weights / (shape**2 @ weights)

    sponge, nu = 1e6 * np.array([4, 2, 1, 0, 0]) / RADIUS**2, 1e19 / RADIUS**4
    assert rate(du, slope) == pytest.approx(16 * nu + 4 * sponge, rel=0.02)
    assert rate(dv, slope) == pytest.approx(64 * nu + 4 * sponge, rel=0.02)
    assert rate(dt, wave) == pytest.approx(36 * nu + 6 * sponge, rel=0.02)
    assert np.abs(rate(du, np.cos(lat))).max() < 0.2 * nu
    lost = -((du + dv) * slope * state["PDEL"]).sum(axis=0) @ weights / 9.80616
    assert abs(changes[1] - changes[3]) < 0.01 * lost


def test_viscosity_spares_the_cold_of_mountains():
    spurious = []
    for choice in "FT":
        settings = ("use_topo_file=T", "dtime=10", f"se_hypervis_on_plevs={choice}", "omega=0")
        with model_of("ne4", "analytic_ic_type=isothermal_rest", *settings) as model:
            state, power = model.state, GAS_CONSTANT * 0.0065 / 9.80616
            state["PS"][:] = 1e5 * (1 - 0.0065 * state["PHIS"] / (9.80616 * 288)) ** (1 / power)
            model.chain.core.start(state, None)
            state["T"][:] = before = np.maximum(288 * (state["PMID"] / 1e5) ** power, 216.65)
            model.step()
            spurious.append(rms(state, state["T"] - before))
    assert spurious[1] < 0.1 * spurious[0]


def test_a_pressure_that_no_wind_feels_is_damped_and_takes_its_tracers_along():
    left = []
    for viscosity in (0, -1):
        with model_of("ne2", *STILL, "test_tracer_num=3", f"se_nu_p={viscosity}") as model:
            state, x = model.state, model.setup.grid.geometry.positions.T
            # The third Legendre polynomial across each element, along all the cube's axes.
            across = 1 - 8 / np.pi * np.arctan(np.abs(x) / np.abs(x).max(axis=0))
            mode = (2.5 * across**3 - 1.5 * across).sum(axis=0)
            mode -= mode @ state.grid.column_weights
            state["PS"][:] += 100 * mode
            model.chain.core.start(state, None)
            before = (state["TRACER003"] * state["PDEL"]).sum(axis=0) @ state.grid.column_weights
            model.step(48)
            after = (state["TRACER003"] * state["PDEL"]).sum(axis=0) @ state.grid.column_weights
            assert after == pytest.approx(before, rel=1e-13)
            left.append((state["PS"] - 1e5) @ mode / (mode @ mode))
    assert left[0] == pytest.approx(100, rel=0.01) and 0 < left[1] < 50


def test_omega_is_the_convergence_above():
    with model_of("ne5", *STILL, "dtime=10") as model:
        state, (x, _, z) = model.state, model.setup.grid.geometry.positions.T
        state["U"][:], state["V"][:] = (d[:, 0] + d[:, 2] for d in state.grid.geometry.directions)
        model.step()
        exact = 2 * (x + z) * (state["PMID"] - state["PINT"][0]) / RADIUS
        assert rms(state, state["OMEGA"] - exact) < 1e-3 * rms(state, exact)


def test_vapour_lightens_the_air_and_raises_its_heat_capacity():
    def stepped(humidity, speed):
        """Ten seconds from a virtual temperature of 250 K, on hybrid levels."""
        settings = ("analytic_ic_type=isothermal_rest", "omega=0", "dtime=10", *FIVE_LAYERS)
        with model_of("ne2", *settings, *INVISCID) as model:
            state, lat = model.state, model.state.grid.column_lat
            state["Q"][:], state["V"][:] = humidity(lat), speed * np.cos(lat)
            state["T"][:] = before = 250.0 / (1 + (461.505 / GAS_CONSTANT - 1) * state["Q"])
            model.chain.core.start(state, None)
            model.step()
            return np.abs(state["V"]).max(), np.abs(state["T"] - before).max()

    assert stepped(lambda lat: 0.03 * np.cos(lat) ** 2, 0.0)[0] < 1e-7  # 2e-3 m/s without Tv
    moist, dry = (stepped(lambda _, q=q: q, 1.0)[1] for q in (0.03, 0.0))
    assert dry / moist == pytest.approx(1 + 0.03 * (1810 / 1004.64 - 1), rel=1e-5)


@pytest.mark.parametrize("ftype", [1, 2])
def test_the_changes_of_physics_are_taken_up_whole(ftype):
    with model_of("ne3", *STILL, "se_nsplit=3", f"se_ftype={ftype}", "energy_fixer=F") as model:
        state, spin = model.state, 1e-3 * np.cos(model.state.grid.column_lat)
        for count in (1, 2):
            state["U"][:] += spin
            state["T"][1] += 1.0
            model.step(2)
            assert np.abs(state["U"] - count * spin).max() < 1e-5
            assert np.abs(state["T"][1] - 250 - count).max() < 1e-5


def test_the_compiled_kernels_do_what_their_python_does(monkeypatch):
    """Uncompiled, every index is checked too."""

    def stepped():
        settings = ("use_topo_file=T", "test_tracer_num=1", "se_hypervis_subcycle=1")
        with model_of("ne2", *FIVE_LAYERS, *settings) as model:
            model.step()
            return [model.state[name] for name in ("U", "V", "T", "PS", "OMEGA", "TRACER001")]

    compiled = stepped()
    for name in ("begin_step", "advance_stage", "diffuse", "survey", "advect_stage"):
        monkeypatch.setattr(workspace, name, getattr(workspace, name).py_func)
    for ours, theirs in zip(compiled, stepped(), strict=True):
        assert np.abs(ours - theirs).max() < 1e-11 * np.abs(ours).max()


def test_threads_ranks_and_restarts_keep_the_bits(tmp_path):
    settings = (
        *("use_topo_file=T", "test_tracer_num=5", "se_ftype=2", "se_nsplit=2", "nhtfrq=1"),
        *("ndens=1", "fincl1=OMEGA,EFIX", "stop_option=nsteps", "inithist=NONE"),
    )
    whole, split = (
        create_case(tmp_path / name, "FKESSLER", "ne3", (*settings, f"stop_n={steps}")).folder
        for name, steps in (("whole", 4), ("split", 2))
    )
    api.open_case(whole).run(nthreads=1)
    script = Path(helpers.__file__).with_name("on_ranks.py")
    helpers.finished(helpers.MPIEXEC, "-n", 2, sys.executable, script, f"run:2:{split}")
    api.open_case(split).restart(nthreads=7)
    assert not helpers.differences(whole, split)


class RanksOnThreads(Ranks):
    """Many ranks at little cost. `mail` has a queue for each sender and receiver."""

    def __init__(self, count, rank, mail):
        self.count, self.rank, self._mail, self.partners = count, rank, mail, set()

    def _trade(self, parcels):
        for rank, value in parcels.items():
            self._mail[self.rank][rank].put(value)
        return [self._mail[rank][self.rank].get(timeout=600) for rank in parcels]

    def from_all(self, value):
        return self._trade(dict.fromkeys(range(self.count), value))

    def swap(self, parcels):
        replies = self._trade({rank: outgoing.copy() for rank, outgoing, _ in parcels})
        for (rank, _, incoming), reply in zip(parcels, replies, strict=True):
            incoming[...] = reply
            self.partners.add(rank)


@pytest.mark.parametrize("count", [5, 24])
def test_ranks_down_to_one_element_keep_the_bits_and_trade_only_with_neighbours(count):
    mail = [[SimpleQueue() for _ in range(count)] for _ in range(count)]
    with model_of("ne2", *FIVE_LAYERS, "pertlim=0.01", "test_tracer_num=3") as model:
        setup, whole = model.setup, model.state

        def run(rank):
            grid, ranks = setup.grid.share(count, rank), RanksOnThreads(count, rank, mail)
            core = type(model.chain.core)(replace(setup, grid=grid, ranks=ranks))
            state = State(grid, setup.levels, setup.planet, whole.tracers, core.writes)
            for name in state.fields:
                state[name][:] = whole[name][..., grid.rows]
            core.prepare(state)
            core.step(state, model.clock)
            return state, len(ranks.partners)

        with ThreadPoolExecutor(count) as pool:
            parts, partners = zip(*pool.map(run, range(count)), strict=True)
        model.step()
    for name in whole.fields:
        assert (np.concatenate([part[name] for part in parts], axis=-1) == whole[name]).all(), name
    assert max(partners) == min(count - 1, 7)


def test_too_long_a_step_draws_a_warning_and_stops_with_a_place_and_a_remedy():
    with (
        pytest.warns(UserWarning, match="se_nsplit = 1 .* too long for gravity waves.* least 3"),
        model_of("ne3", *STILL, "pertlim=1e-3", "dtime=7200", "se_nsplit=1") as model,
        pytest.raises(BlowUp, match=r"= -?[0-9].* at latitude .* se_nsplit = 2"),
    ):
        model.step(20)


@pytest.mark.parametrize(
    ("grid", "steps", "nu"), [("ne5", 1, 2.16e17), ("ne16", 3, 6.59e15), ("ne30", 6, 1e15)]
)
def test_the_default_steps_are_cams(grid, steps, nu):
    with model_of("ne2", *STILL) as model:
        options = choose_options(replace(model.setup, grid=grid_from_name(grid)))
    assert (options.dynamics_steps, options.nu, options.nu_top) == (steps, nu, 2.5e5)


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        (("nlev=63",), "end at a floor"),
        (("nlev=126", "analytic_ic_type=isothermal_rest"), "levels up to 1e-05 Pa"),
        (("components=major_gases",), "fixed composition"),
        (("se_nu_p=1e25",), "se_nu_p = .* over 1000 steps"),
        (("se_nu_q=1e21",), "se_nu_q = .* is unstable"),
        (("se_nu=1e25",), "se_nu = .* over 1000 steps"),
    ],
)
def test_what_it_cannot_do_is_refused(settings, says):
    with pytest.raises(InputError, match=says), model_of("ne2", *settings):
        pass
