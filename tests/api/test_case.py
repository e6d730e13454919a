"""Cases from Python: the package's exports, settings, runs and history."""

import ast
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import f90nml
import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import atmos
from atmos.case.resolve import resolve_settings
from atmos.case.values import Surroundings
from atmos.driver.python_values import assignments_of

STAMPS = ["date_written", "time_written"]


def records(case):
    return case.history().drop_vars(STAMPS)


def test_importing_loads_nothing_heavy():
    program = (
        "import sys, atmos, atmos.cli.main; atmos.InputError;"
        "print(sorted({'numpy', 'numba', 'xarray'} & set(sys.modules)));"
        "atmos.create_case; print('xarray' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\nFalse\n"


def test_the_exports_the_stub_and_the_manual_agree():
    package = Path(atmos.__file__).parent
    stub = ast.parse((package / "__init__.pyi").read_text())
    assert sorted(ast.literal_eval(stub.body[-1].value)) == sorted(atmos.__all__) == dir(atmos)
    manual = (package.parent / "docs" / "python.md").read_text()
    members = [name for kind in (atmos.Case, atmos.Model) for name in vars(kind) if name[0] != "_"]
    assert all(getattr(atmos, name) for name in atmos.__all__)
    assert [name for name in (*atmos.__all__, *members) if f"`{name}" not in manual] == []


def test_python_values_reach_atm_in(new_case):
    case = new_case(fincl1=["T850", "U:I"], pertlim=np.float32(0.03125), dtime=86400 / 96)
    case.set({"NHTFRQ(2)": -6}, use_topo_file=np.True_, ndens=np.array([1, 1]), fincl2="PS")
    assert "4 steps of 900 s" in case.check()
    written = f90nml.read(case.folder / "CaseDocs" / "atm_in")
    history = written["cam_history_nl"]
    assert (history["fincl1"], history["nhtfrq"][:3]) == (["T850", "U:I"], [1, -6, -24])
    assert written["cam_initfiles_nl"]["use_topo_file"] is True
    settings = atmos.open_case(case.folder).settings
    assert (settings["pertlim"], settings["fincl2"], settings["nlev"]) == (0.03125, ("PS",), 30)
    case.set(fincl2=[])
    assert case.settings["fincl2"] == ()
    with pytest.raises(TypeError):
        settings["nlev"] = 26


LINES = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\r\n\0"))


@given(LINES.map(str.strip), st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_any_text_and_number_comes_back(text, numbers):
    declared = {
        "text": atmos.Setting("text", "g", str, "", ""),
        "numbers": atmos.Setting("numbers", "g", float, (), "", size=1000),
    }
    values = {"text": f"${text}!'", "numbers": tuple(numbers)}
    layers = [assignment.namelist for assignment in assignments_of(values, declared)]
    resolution = resolve_settings(declared, layers, Surroundings(Path(), {}))
    assert resolution.problems == []
    assert {name: resolution.settings[name] for name in values} == values


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"stop_n": "5"}, "stop_n = '5' must be a whole number"),
        ({"stop_n": 2.5}, "must be a whole number"),
        ({"stop_n": True}, "must be a whole number"),
        ({"stop_n": [1, 2]}, "is a list"),
        ({"use_topo_file": ".true."}, "must be True or False"),
        ({"ncdata": None}, "must be a string"),
        ({"ncdata": "a\nstop_n = 1"}, "line break"),
        ({"pertlim": float("nan")}, "not finite"),
        ({"pertlim": 5}, "out of range"),
        ({"nhtfrq": []}, "is empty"),
        ({"nhtfrq(11)": 1}, "index from 1 to 10"),
        ({"pertlimm": 1}, "Did you mean pertlim"),
        ({"a = 1, b": 1}, "not the name of a setting"),
    ],
)
def test_a_wrong_value_changes_nothing(new_case, values, message):
    case = new_case()
    before = (case.folder / "user_nl_cam").read_bytes()
    with pytest.raises(atmos.InputError, match=message):
        case.set(values, dtime=900)
    assert (case.folder / "user_nl_cam").read_bytes() == before


def test_warnings_point_at_the_callers_line(new_case):
    folder = new_case().folder
    with pytest.warns(UserWarning, match="mpas_dt") as caught:
        atmos.open_case(folder, ignore_unknown=True).set(mpas_dt=2)
    assert caught[0].filename == __file__
    with pytest.raises(atmos.InputError, match="mpas_dt"):
        atmos.open_case(folder).check()


def test_run_restart_and_history(new_case):
    whole, halves = new_case("whole"), new_case("halves", stop_n=2)
    with pytest.raises(atmos.InputError, match="has no history"):
        whole.history()
    assert whole.run(nthreads=1) is True
    assert halves.run() and halves.restart(nthreads=2)
    xr.testing.assert_equal(records(whole), records(halves))
    assert [time.strftime("%H%M") for time in whole.history()["time"].values] == [
        *("0030", "0100", "0130", "0200")
    ]
    with netCDF4.Dataset(whole.history_files("h0i")[-1]) as last:
        np.testing.assert_array_equal(whole.history(fields="U")["U"][-1], last["U"][0])
    assert {"U", "PS", "T"} & set(whole.history(fields="U")) == {"U", "PS"}
    assert "time" not in whole.history()["hyam"].dims
    with pytest.raises(atmos.InputError, match=r"no field 'OMEGO'. Did you mean OMEGA"):
        whole.history(fields=["OMEGO"])
    with pytest.raises(atmos.InputError, match="earlier run"):
        whole.run()
    with pytest.raises(atmos.InputError, match="ntasks = 0"):
        whole.run(ntasks=0, force=True)
    assert whole.run(force=True)


def test_streams_are_found_under_any_name(new_case):
    case = new_case(nhtfrq=[2, 1], fincl2=["PS"], hfilename_spec=["", "mine_%s.nc"])
    case.run()
    with xr.open_dataset(case.history_files("h1")[0], decode_times=False) as original:
        processed = original.assign_attrs(history=f"cdo timmean\n{original.history}")
        processed.to_netcdf(case.folder / "run" / "mean.nc")
    assert [path.name for path in case.history_files("h1")] == ["mine_01800.nc"]
    assert case.history("h0a").sizes["time"] == 2
    for stream in (None, "h0", "h5"):
        with pytest.raises(atmos.InputError, match="Name one of 'h0a', 'h0i', 'h1i'"):
            case.history(stream)
    shutil.copy(case.history_files("h1")[0], case.folder / "run" / "copy.nc")
    with pytest.raises(atmos.InputError, match="cover the same times"):
        case.history("h1")


def test_two_cases_run_at_once_in_one_process(new_case):
    cases = [new_case("a"), new_case("b", "FKESSLER"), new_case("alone")]
    with ThreadPoolExecutor() as pool:
        assert all(pool.map(lambda case: case.run(), cases[:2]))
    cases[2].run()
    xr.testing.assert_equal(records(cases[0]), records(cases[2]))
    assert "PRECL" in cases[1].history()


INTERRUPTER = """
import os, pathlib, atmos
class Interrupter(atmos.Component):
    name = "interrupter"
    def step(self, state, clock):
        if clock.step == 2:
            {}
"""


def test_a_stop_file_returns_false_and_ctrl_c_reaches_the_script(new_case):
    case = new_case(components=["held_suarez", "stop.py"])
    stop_file = "pathlib.Path(__file__).with_name('STOP').touch()"
    (case.folder / "stop.py").write_text(INTERRUPTER.format(stop_file))
    assert case.run() is False
    (case.folder / "stop.py").write_text(
        INTERRUPTER.format(f"os.kill({os.getpid()}, {int(signal.SIGINT)})")
    )
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            case.run(force=True)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert case.history().sizes["time"] == 2
    assert case.restart() is True
    assert case.history().sizes["time"] == 4


def test_without_xarray(new_case, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    case = new_case()
    with case.start() as model:
        assert model.get("T").shape == (30, 19, 24)
        for needs_it in (model.to_xarray, case.history):
            with pytest.raises(ImportError, match=r"pip install 'atmos-model\[xarray\]'"):
                needs_it()
