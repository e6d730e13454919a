"""Groups of schemes with steps longer than the model's. FX2000 holds them to the same bits."""

import re

import numpy as np
import pytest

import atmos as package


def box_after_sunrise(folder, **steps):
    settings = {"box_height": 35.0, "start_tod": 18000, "scmlat": 20.0, "scmlon": 0.0} | steps
    with package.create_case(folder, "GISS1D", settings=settings).start() as model:
        model.step(3 * 3600 // steps["dtime"])
        return np.array([model.get(f"{name}_BOX").item() for name in ("O", "OH", "NO", "CLO")])


def test_chemistry_in_its_own_step_is_that_of_a_model_with_that_step(tmp_path):
    """The sun must be that of the middle of the long step: five minutes' lag would show."""
    long = box_after_sunrise(tmp_path / "long", dtime=900)
    own = box_after_sunrise(tmp_path / "own", dtime=300, chem_dtime=900)
    short = box_after_sunrise(tmp_path / "short", dtime=300)
    np.testing.assert_allclose(own, long, rtol=1e-4)
    assert abs(short / long - 1).max() > 3e-3


def test_physics_runs_once_in_its_step_and_keeps_its_budgets(atmos, small_case):
    steps = "dtime = 600, phys_dtime = 1800, check_conservation = .true."
    output = "nhtfrq = 1, mfilt = 9, avgflag_pertape = 'I', ndens = 1"
    case = small_case(steps, output, compset="QPC5", steps=6)
    assert re.search(r"^turbulence( +\d\.\de[-+]\d+){4}$", atmos("run c --nthreads 1"), re.M)
    flux = package.open_case(case).history("h0i").LHFLX.values[-6:]
    changes = [(flux[n] != flux[n + 1]).any() for n in range(5)]
    assert changes == [False, False, True, False, False]


def test_a_column_without_dynamics_gets_the_physics_of_the_long_step(tmp_path):
    """Radiation too must heat it at the same point among the schemes."""

    def temperature(**steps):
        settings = {"scm_case": "rce", **steps}
        with package.create_case(
            tmp_path / str(len(steps)), "FSCAM", settings=settings
        ).start() as model:
            model.step(6 * 3600 // steps["dtime"])
            return model.get("T")

    own, long = temperature(dtime=600, phys_dtime=1800), temperature(dtime=1800)
    np.testing.assert_allclose(own, long, atol=1e-3)


@pytest.mark.parametrize(
    ("compset", "lines", "status", "says"),
    [
        ("QPC5", "dtime = 600, phys_dtime = 1500", 2, "divides a day. Use 1200"),
        ("QPC5", "dtime = 600, phys_dtime = 4200", 2, "divides a day. Use 3600"),
        ("QPC5", "dtime = 600, phys_dtime = 2400", 2, "Use iradsw = 4"),
        ("FHS94", "chem_dtime = 3600", 0, "governs none"),
    ],
)
def test_steps_that_do_not_fit_are_reported(atmos, small_case, compset, lines, status, says):
    small_case(lines, compset=compset)
    assert says in atmos("check c", status=status)


def test_a_run_cannot_continue_with_another_step(atmos, small_case):
    small_case("dtime = 600", compset="QPC5", steps=1)
    atmos("run c --nthreads 1")
    atmos("set c phys_dtime=1800")
    assert "cannot continue across that change" in atmos("restart c", status=2)


def test_history_holds_the_condensate_that_the_cloud_schemes_left(atmos, small_case):
    """Turbulence then mixes it into clear air, where it stays until their next step."""
    steps = "grid = '7x8', dtime = 600, phys_dtime = 1800"
    output = "nhtfrq = 1, mfilt = 99, empty_htapes = .true., fincl1 = 'CLDLIQ:I', 'T:I'"
    case = small_case(steps, output, compset="QPC5", steps=73)
    atmos("run c --nthreads 1")
    atmos("set c stop_n=2")
    atmos("restart c --nthreads 1")
    last = package.open_case(case).history("h0i").isel(time=slice(-3, None))
    assert last.CLDLIQ.any()
    assert not last.CLDLIQ.diff("time").any()
    assert last["T"].diff("time").any()


def test_the_surface_follows_the_sun_however_its_interval_is_given(tmp_path):
    """`iradsw` counts the model's steps, also for a scheme whose own are longer."""

    def albedo(iradsw):
        settings = {"dtime": 600, "phys_dtime": 1800, "iradsw": iradsw}
        folder = tmp_path / f"c{iradsw}"
        case = package.create_case(folder, "F2000climo", res="7x8", settings=settings)
        with case.start(nthreads=1) as model:
            model.step(7)
            return model.get("ASDIR")

    np.testing.assert_array_equal(albedo(6), albedo(-1))


def test_a_box_restarts_and_drops_a_diagnostic_within_a_step_of_chemistry(atmos, tmp_path):
    steps = "dtime = 300, chem_dtime = 900, box_height = 35., start_tod = 43200"
    atmos("create-case c --compset GISS1D")
    lines = (steps, "stop_option = 'nsteps', stop_n = 1, nhtfrq = 1, check_conservation = .true.")
    (tmp_path / "c/user_nl_cam").write_text("\n".join(lines))
    atmos("run c --nthreads 1")
    atmos("set c check_conservation=.false.")
    atmos("restart c --nthreads 1")
    with package.open_case(tmp_path / "c").start(from_restart=True) as model:
        before = model.get("O3_BOX").item()
        model.step(1)
        assert model.get("O3_BOX").item() == before > 0
