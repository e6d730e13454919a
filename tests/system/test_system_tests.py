"""`atmos test` passes a sound case, and fails each kind of unsound scheme."""

import re
import shlex

import pytest

from atmos.case.directory import open_case
from atmos.driver import system_tests
from atmos.driver.plan import plan_run
from atmos.driver.system_tests_scratch import scratch_copy

HEATER = """
from pathlib import Path

import atmos


class Heater(atmos.Component):
    name = "heater"
    settings = (atmos.Setting("heat_file", "heater_nl", str, "", "A number", path=True),)
    writes = (atmos.Field("CALLS", "1", "Calls so far", vertical=None),)
    persists = ("CALLS",)
    calls = 0

    def step(self, state, clock):
        self.calls += 1
        state["CALLS"] += 1
        size = float(Path(self.setup.settings["heat_file"]).read_text())
        size *= float(Path(__file__).with_name("factor").read_text())
        state["T"] += size * ({})
"""


@pytest.fixture
def heated(small_case):
    """A case without history of its own in so few steps, whose scheme heats by an expression."""

    def create(expression, *lines, name="c"):
        settings = "components = 'held_suarez', 'heater.py', heat_file = '../heat'"
        case = small_case(settings, *lines, name=name)
        (case / "heater.py").write_text(HEATER.format(expression))
        (case / "factor").write_text("1e-6")
        (case.parent / "heat").write_text("1e-6")
        return case

    return create


@pytest.fixture
def quickly(atmos, monkeypatch):
    """Call it to have the runs made in this process, which saves their start-up."""

    def run_here(case, command, options):
        atmos(shlex.join([command, str(case.folder), *options]))
        return []

    return lambda: monkeypatch.setattr(system_tests, "run_apart", run_here)


def verdicts(output):
    return re.findall(r"(?m)^(PASS|FAIL) .*? ([A-Z]+_[a-z_0-9]+|HISTORY) ", output)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_sound_case_passes_and_is_left_alone(atmos, heated, quickly, tmp_path):
    name = "a 'b' $(touch marker)\nd/c"
    case = heated('state["CALLS"]', "nhtfrq = 2, history_style = 'cesm2'", name=name)
    atmos(f"run {shlex.quote(name)}")
    before = contents(tmp_path)
    command = f"test {shlex.quote(name)} --length Ln3 --test-root ."
    output = atmos(f"{command} --kind ERP")
    assert "PASS ERP_Ln3.f10.c COMPARE_base_rest files=6" in output
    assert "RUN_rest steps=2 ntasks=2 nthreads=2" in output
    assert "RESTART_rest steps=1 ntasks=1 nthreads=1" in output
    quickly()
    output = atmos(f"{command} --kind ERI_Ln8,SMS,REP,ERS,PET")
    phases = [phase for verdict, phase in verdicts(output) if verdict == "PASS"]
    assert phases[:4] == ["RUN_startup", "RUN_hybrid", "RUN_branch", "COMPARE_hybrid_branch"]
    assert phases[4:7] == ["RUN_rest", "RESTART_rest", "COMPARE_branch_rest"]
    assert output.endswith("5 passed, 0 failed\n")
    assert contents(tmp_path) == before
    assert list(tmp_path.iterdir()) == [case.parent]


@pytest.mark.parametrize(
    ("kind", "expression", "phase"),
    [
        ("ERS_Ln3", "self.calls", "COMPARE_base_rest"),
        ("ERI_Ln8", "self.calls", "COMPARE_hybrid_branch"),
        ("PEM_Ln1", 'state["PS"].size', "COMPARE_base_modpes"),
        ("PET_Ln1", "self.setup.workers.count", "COMPARE_base_single_thread"),
    ],
)
def test_a_trillionth_of_a_kelvin_fails(atmos, heated, quickly, tmp_path, kind, expression, phase):
    heated(expression)
    if not kind.startswith("PEM"):
        quickly()
    output = atmos(f"test c --kind {kind} --test-root .", status=1)
    assert verdicts(output)[-1] == ("FAIL", phase)
    assert re.search(r"\d+ of \d+ fields differ", output)
    assert list(tmp_path.glob("atmos-*/*/run/test_end.*.nc"))


def test_a_run_that_fails_shows_its_error(atmos, heated):
    heated("1 / 0")
    output = atmos("test c --test-root .", status=1)
    assert "FAIL SMS_Ld5.f10.c RUN_base steps=240" in output
    assert "ZeroDivisionError" in output


@pytest.mark.parametrize("kind", ["SMS", "REP", "ERS"])
def test_runs_that_write_nothing_do_not_pass(atmos, small_case, monkeypatch, kind):
    small_case()
    monkeypatch.setattr(system_tests, "run_apart", lambda *_: [])
    output = atmos(f"test c --kind {kind} --test-root .", status=1)
    assert "was not written" in output
    if kind == "ERS":
        assert re.findall(r"steps=(\d+)", output) == [str(48 * days) for days in (11, 6, 5)]


def test_a_copy_finds_its_parent_case(atmos, small_case, tmp_path):
    parent = small_case(name="parent", steps=1)
    atmos("run parent")
    date = "run_refdate = '0001-01-01', run_reftod = 1800"
    case = open_case(small_case("run_type = 'branch', run_refcase = 'parent'", date))
    settings = plan_run(case, print).setup.settings
    plan = plan_run(scratch_copy(case, settings, tmp_path / "far" / "away"), print)
    assert plan.parent_file.samefile(parent / "run/parent.cam.r.0001-01-01-01800.nc")


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--kind ERX", "There are SMS"),
        ("--length 9", "not a length"),
        ("--length Ly999999", "100,000 years"),
        ("--kind ERS_Ln2", "at least 3 steps"),
        ("--kind SMS,PEM --ntasks 1", "--ntasks above 1"),
        ("--kind PET --nthreads 1", "--nthreads above 1"),
        ("--kind ERP --ntasks 1 --nthreads 1", "two layouts"),
        ("--kind PEM --ntasks 99", "too many"),
    ],
)
def test_bad_requests_are_refused_before_any_run(atmos, small_case, tmp_path, options, says):
    small_case()
    assert says in atmos(f"test c {options} --test-root .", status=2)
    assert not list(tmp_path.glob("atmos-*"))
