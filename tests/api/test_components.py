"""A user's own component, in a file of the case."""

import os
import re
import shutil
import textwrap
from pathlib import Path

import f90nml
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import atmos
from atmos.case.directory import open_case
from atmos.cli.main import main
from atmos.driver.case_settings import component_files, resolve_case
from atmos.physics.idealized import held_suarez

MANUAL = (Path(atmos.__file__).parents[1] / "docs" / "components.md").read_text()
EXAMPLES = dict(re.findall(r"cat > dragged/(\S+) <<'END'\n(.*?)END\n", MANUAL, re.S))
STAMPS = ["date_written", "time_written"]
STEP = "def step(self, state, clock): pass"


def command(*words, status=0):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def source(*body, head="import atmos, numpy as np"):
    """The class begins on line 2 and has its name on line 3, so `body` begins on line 4."""
    lines = textwrap.indent("\n".join(['name = "mine"', *body]), "    ")
    return f"{head}\nclass Mine(atmos.Component):\n{lines}\n"


@pytest.fixture
def case_with(new_case):
    def create(text, name="c", **settings):
        case = new_case(name, **{"components": ["held_suarez", "mine.py"]} | settings)
        (case.folder / "mine.py").write_text(text)
        return case

    return create


@pytest.fixture
def manuals_case(new_case):
    def create(name, **settings):
        case = new_case(name, "FADIAB")
        for file, text in EXAMPLES.items():
            (case.folder / file).write_text(text)
        case.set(components=list(EXAMPLES), drag_days=0.5, fincl1=["KELOST"], **settings)
        return case

    return create


def test_settings_are_like_built_in_ones(manuals_case, monkeypatch):
    case = manuals_case("c")
    assert "at least 0.01 days" in command("set", case.folder, "drag_days=0", status=2)
    assert "not a number" in command("set", case.folder, "drag_days=long", status=2)
    assert "Did you mean drag_days" in command("set", case.folder, "drag_day=1", status=2)
    command("set", case.folder, "DRAG_DAYS=3")
    assert "fv, drag, smoke" in command("check", case.folder)
    assert f90nml.read(case.folder / "CaseDocs" / "atm_in")["drag_nl"] == {"drag_days": 3.0}
    monkeypatch.chdir(case.folder)
    assert "drag_days = 5.0  (real, days)" in command("list", "settings", "drag")
    assert re.search(r"KELOST +J m-2 +single", command("list", "fields", "drag"))
    (case.folder / "drag.py").write_text("(")
    listing = command("list", "settings")
    assert "drag.py:1: SyntaxError" in listing and "stop_n" in listing
    command("set", case.folder, "stop_n=3")
    assert "drag.py:1" in command("set", case.folder, "drag_days=4", status=2)


def test_every_and_pressure_range_act_as_declared(manuals_case, new_case):
    with manuals_case("c").start() as dragged, new_case("free", "FADIAB").start() as free:
        for model in (dragged, free):
            model.step()
        np.testing.assert_array_equal(dragged.get("U"), free.get("U"))
        for model in (dragged, free):
            model.step()
        after, before = dragged.to_xarray(), free.to_xarray()
    kept = xr.where(before["lev"] <= 100, np.exp(-3600 / 43200), 1.0)
    np.testing.assert_allclose(after["U"], before["U"] * kept, rtol=1e-14)
    lost = (before["U"] ** 2 + before["V"] ** 2 - after["U"] ** 2 - after["V"] ** 2) / 2
    expected = (lost * before["PDEL"]).sum("lev") / 9.80616
    np.testing.assert_allclose(after["KELOST"], expected, rtol=1e-10, atol=1e-12)
    burden = (after["SMOKE"] * after["PDELDRY"]).sum("lev").mean("lon") / 9.80616
    emitted = 1e-9 * 3600 * (abs(after["lat"]) < np.degrees(0.3))
    np.testing.assert_allclose(burden @ after["gw"], emitted @ after["gw"], rtol=1e-12)


@pytest.mark.parametrize("layout", [{}, {"ntasks": 2, "nthreads": 1}], ids=["alone", "ranks"])
def test_restarts_and_ranks_keep_the_bits(manuals_case, layout):
    whole = manuals_case("whole", stop_n=6)
    halves = manuals_case("halves", stop_n=3, phys_loadbalance=2)
    assert whole.run() and halves.run(**layout) and halves.restart()
    first, second = (case.history().drop_vars(STAMPS) for case in (whole, halves))
    xr.testing.assert_equal(first, second)
    assert first["KELOST"][-1].sum() > first["KELOST"][3].sum() > 0
    assert first["UTDRAG"][2].min() < 0 < first["SMOKE"].max()


def test_a_failure_on_one_rank_is_one_exception(case_with):
    step = "def step(self, state, clock):\n    assert state.grid.column_lat.max() < 1, 'north'"
    case = case_with(source(step))
    with pytest.raises(atmos.ModelFailure) as caught:
        case.run(ntasks=2, nthreads=1)
    assert str(caught.value).count("mine.py:5: step of 'mine' failed: AssertionError: north") == 1
    with pytest.raises(atmos.InputError, match=r"at most . ranks"):
        case.run(ntasks=50, force=True)


def test_the_files_are_among_a_runs_inputs(manuals_case):
    case = open_case(manuals_case("c").folder)
    settings = resolve_case(case.namelists(), case.surroundings).settings
    assert list(component_files(settings).values()) == [case.folder / name for name in EXAMPLES]


def test_a_restart_reports_an_edited_component(manuals_case):
    case = manuals_case("c")
    case.run()
    with (case.folder / "drag.py").open("a") as file:
        file.write("# edited\n")
    output = command("restart", case.folder)
    assert re.search(r"drag\.py .* is not the file that the run used", output)
    assert "UTDRAG" in command("list", "fields", "--case", case.folder)


def test_a_branch_keeps_the_component_and_its_fields(manuals_case):
    parent = manuals_case("parent", stop_n=3)
    parent.run()
    restart = next((parent.folder / "run").glob("*.cam.r.*"))
    branch = manuals_case("branch", run_type="branch", cam_branch_file=restart)
    with parent.start() as whole, branch.start() as rest:
        whole.step(4)
        rest.step()
        xr.testing.assert_equal(whole.to_xarray(), rest.to_xarray())


def test_a_copy_of_a_built_in_scheme_gives_its_bits(new_case):
    built_in, copy = new_case("built_in"), new_case("copy")
    with pytest.warns(UserWarning, match="'held_suarez' will no longer run"):
        copy.set(components="held_suarez.py")
    path = Path(shutil.copy(held_suarez.__file__, copy.folder))
    with pytest.raises(atmos.InputError, match=r"held_suarez.py:\d+: there is a component named"):
        copy.check()
    path.write_text(path.read_text().replace('"held_suarez"', '"mine"'))
    with built_in.start() as first, copy.start() as second:
        first.step(2)
        second.step(2)
        xr.testing.assert_equal(first.to_xarray(), second.to_xarray())


@pytest.mark.parametrize(
    "decorator",
    [
        "atmos.kernel",
        "atmos.numerics.jit.kernel",
        "numba.njit(cache=True)",
        "numba.njit((), cache=True)",
    ],
)
def test_no_stale_code_and_no_mixing_of_cases(case_with, monkeypatch, decorator):
    """The edit keeps the file's size and time, and the second change is not in the file at all."""
    head = (
        "import os, numba, atmos.numerics.jit\nSCALE = float(os.environ['SCALE'])\n"
        f"@{decorator}\ndef value(): return SCALE * 1"
    )
    body = ('writes = (atmos.Field("X", "1", "x", None),)', STEP[:-4] + 'state["X"] = value()')
    first, second = (case_with(source(*body, head=head), name) for name in "ab")
    path = second.folder / "mine.py"
    written = path.stat()
    monkeypatch.setenv("SCALE", "1")
    models = [first.start(), second.start()]
    models[1].step()
    path.write_text(path.read_text().replace("* 1", "* 2"))
    os.utime(path, ns=(written.st_atime_ns, written.st_mtime_ns))
    models.append(second.start())
    models[2].step()
    monkeypatch.setenv("SCALE", "10")
    models.append(second.start())
    for model in models:
        with model:
            model.step()
    assert [model.get("X").max() for model in models] == [1, 1, 2, 20]


def test_declarations_may_follow_settings_and_steps_may_use_diagnostics(case_with):
    case = case_with(
        source(
            'settings = [atmos.Setting("gases", "mine_nl", str, ["A"], "", size=3)]',
            'reads = ("Z3",)',
            'writes = (atmos.Field("HEIGHT", "m", "Height"),)',
            "def __init__(self, setup):",
            "    super().__init__(setup)",
            '    fields = [atmos.Field(name, "1", name) for name in setup.settings["gases"]]',
            "    self.tracers = [atmos.Tracer(f, initial=lambda y, x, p: y**2) for f in fields]",
            STEP[:-4] + 'state["HEIGHT"] = state["Z3"]',
        )
    )
    command("set", case.folder, "gases=B,C")
    with case.start() as model:
        assert model.get("C")[0, 0, 0] == (np.pi / 2) ** 2 and "A" not in model.fields
        model.step()
        np.testing.assert_array_equal(model.get("HEIGHT"), model.get("Z3"))


def setting(arguments):
    return f"settings = (atmos.Setting({arguments}),)"


def field(arguments):
    return f"writes = (\n    atmos.Field({arguments}),\n)"


INIT = "def __init__(self, setup):\n    "
REFUSED = [
    (source("def step(self, state clock): pass"), "mine.py:4: SyntaxError"),
    (source(STEP, head="import atmos, nompy"), "mine.py:1: ModuleNotFoundError"),
    (source(STEP, head="import mine"), "mine.py:1: .* not files beside it"),
    (source(STEP) + "raise SystemExit(3)", "mine.py:5: SystemExit: 3"),
    ("x = 1", r"components \(user_nl_cam:\d+\): mine.py has no class"),
    ("\nclass Mine: pass", r"mine.py:2: Mine is not a component. Write class Mine\(atmos"),
    (
        source(STEP) + "class B(Mine): pass",
        "several components. Write 'mine.py:Mine' or 'mine.py:B'",
    ),
    (source(STEP).replace('name = "mine"', ""), "mine.py:2: Mine has no name"),
    (
        source(STEP).replace('"mine"', '"Kessler"'),
        "mine.py:3: there is a component named 'kessler'",
    ),
    (source(), "mine.py:2: Mine has no step"),
    (source('persist = ("X",)', STEP), "mine.py:4: persist is not a declaration"),
    (source('persists = ("X")', STEP), "mine.py:4: persists must be a tuple. Put a comma"),
    (source('persists = ("X",)', STEP), "mine.py:4: 'X' persists, but is not in writes"),
    (source('writes = ("T",)', STEP), "mine.py:4: writes must be a tuple of atmos.Field"),
    (source('reads = ("PMD",)', STEP), "mine.py:4: 'mine' reads PMD.*Did you mean PMID"),
    (source('reads = ("PRECL",)', STEP), "mine.py:4: .*Add 'kessler'"),
    (source("every = 0", STEP), "mine.py:4: every = 0"),
    (source("pressure_range = (1e4, 0)", STEP), "mine.py:4: pressure_range = .* smaller first"),
    (
        source(setting('"dtime", "g", int, 1, ""'), STEP),
        "mine.py:4: there is a setting named dtime",
    ),
    (source(setting('"Tau", "g", int, 1, ""'), STEP), "mine.py:4: .*lower-case"),
    (source(setting('"a", int, 1, "", ""'), STEP), "mine.py:4: .*has the kind 1"),
    (source(setting('"a", "g", int, 1.5, ""'), STEP), "mine.py:4: .*not of its kind"),
    (source(setting('"a", "g", int, 1, "", minimum=2'), STEP), "mine.py:4: .*allows at least 2"),
    (source(setting('"a", "g", int, 1, "", size=2'), STEP), "mine.py:4: .*not a tuple"),
    (source(setting('"a", "g"'), STEP), "mine.py:4: TypeError: .*missing 3 required"),
    (source(field('"Z3", "m", "z"'), STEP), "mine.py:5: the field 'Z3' is in every case"),
    (source(field('"QRS", "K/s", "q"'), STEP), "mine.py:5: 'held_suarez' has a field named QRS"),
    (source(field('"lat", "1", "q"'), STEP), "mine.py:5: .*output files use"),
    (source(field('"A B", "1", "q"'), STEP), "mine.py:5: .*files cannot hold"),
    (source(field('"A", "1", "q", "levels"'), STEP), "mine.py:5: .*vertical = 'levels'"),
    (source('tracers = (atmos.Tracer("X"),)', STEP), "mine.py:4: a Tracer takes a Field"),
    (source(INIT + "pass", STEP), r"mine.py:2: .*super\(\).__init__\(setup\)"),
    (source("def __init__(self): pass", STEP), r"mine.py:2: .*__init__\(self, setup\)"),
    (source(INIT + "raise atmos.InputError('No.')", STEP), "mine.py:5: No.$"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_mistake_gets_one_message(case_with, text, message):
    case = case_with(text)
    (line,) = command("check", case.folder, status=2).splitlines()
    assert re.search(f"^error: .*{message}", line)


def test_a_broken_files_settings_and_fields_draw_no_more_errors(manuals_case):
    case = manuals_case("c")
    case.set(components=["drag.py:Drug"], stop_n=2)
    with pytest.raises(atmos.InputError) as caught:
        case.check()
    (problem,) = caught.value.problems
    assert problem.endswith("drag.py has no class Drug. Write 'drag.py:Drag'.")
    case.set(components=["drag.py:Drag"])
    (case.folder / "drag.py").unlink()
    (line,) = command("run", case.folder, status=2).splitlines()
    assert "there is no file" in line


def test_a_range_in_hectopascals_draws_a_warning(case_with):
    with pytest.warns(UserWarning, match=r"mine.py:4: none of this case's layers .* in Pa"):
        case_with(source("pressure_range = (10, 100)", STEP)).check()


KERNEL = "@staticmethod\n@atmos.kernel\ndef loop(t):\n    "
FAILING = [
    ("", "1 / 0", "mine.py:6: step of 'mine' failed: ZeroDivisionError"),
    ("", 'state["Temp"]', "mine.py:6: .*'Temp' is not a field"),
    ("", 'state["PS"] += 1', "mine.py:6: .*but not pressures"),
    ("", 'state["T"] = np.ones(5)', "mine.py:6: .*broadcast"),
    ("", 'state["T"][2, 24] = np.nan', r"T = nan at latitude -80.00, .*level 3.*\(mine.py:2\)"),
    ("", "self.every = 2", "mine.py:6: step of 'mine' changed every"),
    ("pressure_range = (0, 1e4)", 'state["T"] += 1', "mine.py:4: 'mine' changed T outside"),
    (KERNEL + "t[99, 0] = 1", 'self.loop(state["T"])', "mine.py:9: .*IndexError"),
    (KERNEL + "t[0] = tipo", 'self.loop(state["T"])', "mine.py:7: .*cannot be compiled.*tipo"),
]


@pytest.mark.parametrize(("before", "step", "message"), FAILING, ids=[row[1] for row in FAILING])
def test_a_failing_step_gets_one_message(case_with, before, step, message):
    case = case_with(source(before, f"def step(self, state, clock):\n    {step}"))
    output = command("run", case.folder, status=1)
    (line,) = (line for line in output.splitlines() if line.startswith("error"))
    assert re.search(message, line) and line in (case.folder / "run" / "atm.log").read_text()


def test_prepare_cannot_spoil_a_restart(case_with):
    declarations = ('writes = (atmos.Field("X", "1", "x"),)', 'persists = ("X",)')
    case = case_with(source(*declarations, 'def prepare(self, state): state["X"][:] = 0', STEP))
    with pytest.raises(atmos.InputError, match=r"mine.py:6: .*called at restarts too") as caught:
        case.run()
    assert isinstance(caught.value.__cause__, ValueError)
    assert not list(case.folder.glob("run/*.nc"))


def test_a_tracers_first_values_are_checked(case_with):
    tracer = 'tracers = (atmos.Tracer(atmos.Field("X", "1", "x"), initial=lambda y, x, p: {}),)'
    for name, (result, message) in enumerate({"q": "NameError", "p[:2]": "shaped like"}.items()):
        with pytest.raises(atmos.InputError, match=f"mine.py:4: .*{message}"):
            case_with(source(tracer.format(result), STEP), str(name)).start()
