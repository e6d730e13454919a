"""Hybrid and branch runs, and what a restart remembers of its settings and inputs."""

import re
import shlex
import shutil
import subprocess

import netCDF4
import numpy as np
import pytest

from atmos.driver.model import Model
from atmos.physics.idealized.held_suarez import HeldSuarez
from tests.system.helpers import history_of

SNAPSHOTS = "nhtfrq = 1, mfilt = 1, ndens = 1"
PARENT = ("start_ymd = 19991231, start_tod = 82800, restart_n = 1", "inithist = 'DAILY'")


@pytest.fixture
def parent(atmos, small_case):
    """Its fourth step ends at 2000-01-01-03600, and it has an initial file for midnight."""
    case = small_case(SNAPSHOTS, *PARENT, name="parent")
    atmos("run parent")
    return case


def assert_repeats(branch, parent, files):
    ours, theirs = history_of(branch), history_of(parent)
    assert len({name for name, _ in ours}) == files
    assert [key for key in ours if ours[key] != theirs[key]] == []


@pytest.mark.parametrize(
    "reference",
    [
        "run_refcase = 'parent', run_refdate = '2000-01-01'",
        "run_refdir = '../parent', run_refdate = '20000101'",
        "run_refdir = '../parent/run', run_refdate = '2000-01-01'",
        "run_refdir = '../archive', run_refcase = 'parent', run_refdate = '2000-01-01'",
        "cam_branch_file = '../archive/parent.cam.r.2000-01-01-00000.nc'",
    ],
)
def test_a_branch_and_its_continuation_repeat_the_parent(
    atmos, small_case, parent, tmp_path, reference
):
    shutil.copytree(parent / "run", tmp_path / "archive")
    branch = small_case(SNAPSHOTS, "run_type = 'branch'", reference, steps=1)
    assert "warning" not in atmos("run c")
    assert "start_ymd = 19991231" in (branch / "CaseDocs/atm_in").read_text()
    (tmp_path / "archive").rename(tmp_path / "gone")
    assert "warning" not in atmos("restart c")
    assert_repeats(branch, parent, files=2)


def test_a_branch_of_a_branch_keeps_the_phase_of_periodic_work(atmos, small_case, monkeypatch):
    monkeypatch.setattr(HeldSuarez, "every", 3)
    parent = small_case(SNAPSHOTS, PARENT[0], name="parent")
    atmos("run parent")
    lineage = "run_type = 'branch', run_refcase = '{}', run_refdate = '{}', run_reftod = {}"
    small_case(lineage.format("parent", "1999-12-31", 84600), name="child", steps=1)
    atmos("run child")
    case = small_case(SNAPSHOTS, lineage.format("child", "2000-01-01", 0), steps=2)
    atmos("run c")
    assert_repeats(case, parent, files=2)
    with Model.from_case(case, nthreads=1) as model:
        assert (model.clock.step, model.clock.now.year) == (2, 2000)


def test_a_branchs_first_mean_covers_only_its_own_steps(atmos, small_case, parent):
    case = small_case(
        "nhtfrq = 4, ndens = 1, start_ymd = 20200101, fv_div24del2flag = 4",
        "run_type = 'branch', run_refcase = 'parent', run_refdate = '2000-01-01'",
        steps=2,
    )
    assert "a branch keeps its parent's dates" in atmos("run c")
    snapshots = []
    for path in sorted(parent.glob("run/*.h0i.*"))[2:]:
        with netCDF4.Dataset(path) as data:
            snapshots.append(data["T"][0])
    with netCDF4.Dataset(case / "run/c.cam.h0a.2000-01-01-03600.nc") as data:
        np.testing.assert_allclose(data["T"][0], np.mean(snapshots, axis=0), rtol=1e-15)
        np.testing.assert_allclose(data["time_bounds"][0] * 48, [2, 4])
        assert data.branch_file.endswith("parent.cam.r.2000-01-01-00000.nc")


def test_a_hybrid_starts_from_the_initial_file_on_its_own_date(atmos, small_case, parent):
    common = (SNAPSHOTS, "start_ymd = 18500101, dtime = 900")
    initial = "../parent/run/parent.cam.i.2000-01-01-00000.nc"
    by_hand = small_case(*common, f"ncdata = '{initial}'", name="by_hand", steps=2)
    atmos("run by_hand")
    reference = "run_type = 'hybrid', run_refcase = 'parent', run_refdate = '2000-01-01'"
    case = small_case(*common, reference, steps=1)
    assert "parent.cam.i.2000-01-01-00000.nc" in atmos("run c")
    shutil.rmtree(parent)
    assert "warning" not in atmos("restart c")
    assert_repeats(case, by_hand, files=2)


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ("run_refcase=", "needs a parent"),
        ("run_refcase=stranger", "there is no folder"),
        ("run_refdate=", "one of 1999-12-31-84600, 2000-01-01-00000"),
        ("run_refdate=2000-01-02", "has no restart of 'parent' for 2000-01-02-00000"),
        ("run_refdate=January", "is not a date"),
        ("cam_branch_file=missing.nc", "is not a file"),
        ("cam_branch_file=user_nl_cam", "has no checksum"),
        ("dtime=900", "was 1800 in the parent run"),
        ("grid=f45", "a branch cannot change it"),
        ("test_tracer_num=1", "lacks TRACER001"),
        ("run_type=hybrid run_reftod=1800", "has no initial file"),
        ("run_type=hybrid ncdata=other.nc", "both give the initial state"),
    ],
)
def test_a_bad_parent_is_refused(atmos, small_case, parent, settings, says):
    case = small_case("run_type = 'branch', run_refcase = 'parent', run_refdate = '2000-01-01'")
    atmos(f"set c {settings}")
    for command in ("check c", "run c"):
        assert says in atmos(command, status=2)
    assert not (case / "run").exists()


def test_a_case_does_not_destroy_the_restart_that_it_branches_from(atmos, parent):
    atmos("set parent run_refcase=parent run_refdate=2000-01-01")
    assert "run_refcase = 'parent' (user_nl_cam:6) has no effect" in atmos("check parent")
    atmos("set parent run_type=branch")
    assert "Copy it out" in atmos("run parent --force", status=2)


def test_changed_history_shows_branch_commands_that_work(atmos, small_case, tmp_path):
    name = "it's $HOME $(a)"
    straight = small_case(SNAPSHOTS, name="straight", steps=4)
    atmos("run straight")
    case = small_case("nhtfrq = 3", name=name, steps=2)
    atmos(f"run {shlex.quote(name)}")
    atmos(f"set {shlex.quote(name)} nhtfrq=1 mfilt=1 ndens=1")
    output = atmos(f"restart {shlex.quote(name)}", status=2)
    assert "nhtfrq (in steps) was 3" in output
    for line in output.partition("branch:\n")[2].splitlines():
        if line.split()[0] == "atmos":
            atmos(line.strip().removeprefix("atmos"))
        else:
            subprocess.run(["sh", "-c", line], check=True)
    assert_repeats(case.with_name(f"{name}-branch"), straight, files=2)


def test_a_changed_input_file_is_reported(atmos, small_case, parent):
    case = small_case("ncdata = 'start.nc'", steps=1)
    shutil.copy(next(parent.glob("run/*.cam.i.*")), case / "start.nc")
    atmos("run c")
    assert "SHA-256" not in atmos("restart c")
    with netCDF4.Dataset(case / "start.nc", "a") as data:
        data["T"][:] += 1.0
    for _ in range(2):
        assert re.search(
            r"start.nc \(ncdata\) is not the file .* no effect now", atmos("restart c")
        )
