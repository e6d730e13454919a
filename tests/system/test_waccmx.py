"""The compsets from the ground to the exobase. Their bits are held in test_same_bits.py."""

import re

import numpy as np
import pytest
import xarray

import atmos as package
from run.waccmx import plasma, runs
from tests.system.test_waccm import changed, settings_of

SMALL = "grid = '13x10', dynamo_refinement = 0.25, start_ymd = 20000321, nhtfrq = 3, 3"
IONOSPHERE = {"oplus_transport", "dynamo", "plasma_temperatures", "electron_density"}
DEEPER = {"nlev", "components", "dtime", "phys_dtime", "chem_dtime", "oplus_motion"}
HOTTER = {"te_quenching", "te_coulomb_logarithm"}
OUTPUT = {"nhtfrq", "mfilt", "fincl2"}


@pytest.mark.parametrize(
    ("deep", "waccm", "dates"),
    [
        ("FX2000", "FW2000climo", set()),
        ("FXHIST", "FWHIST", {"start_ymd", "calendar"}),
        ("FXSD", "FWSD", set()),
    ],
)
def test_each_is_waccm_with_an_ionosphere(tmp_path, deep, waccm, dates):
    ours, theirs = (settings_of(name, tmp_path) for name in (deep, waccm))
    assert changed(ours, theirs) == DEEPER | HOTTER | OUTPUT | dates
    assert set(ours["components"]) == IONOSPHERE.union(theirs["components"])


def test_budgets_close_and_the_plasma_has_its_fields(atmos, small_case):
    lines = (SMALL, "nlev = 126, check_conservation = .true.")
    case = small_case(*lines, compset="FX2000", steps=6)
    rows = re.findall(r"^(\w+)((?: +\d\.\de[-+]\d+){4,})$", atmos("run c --nthreads 1"), re.M)
    errors = {name: max(map(float, numbers.split()[::2])) for name, numbers in rows}
    assert errors.keys() >= {"chemistry", "turbulence", "ion_drag", "plasma_temperatures"}
    assert max(errors.values()) < 1e-12
    last = package.open_case(case).history("h1i").isel(time=-1)
    noon, midnight = (last.sel(lat=30, lon=lon) for lon in (180, 0))
    assert noon.NMF2 > 1e5 > midnight.NMF2
    assert noon.TElec[0] > noon.TIon[0] > noon["T"][0] > 700
    assert 500e3 < noon.Z3GM[0] < 800e3
    assert 1e4 < float(last.PHIM2D.max() - last.PHIM2D.min()) < 1e5


def test_the_neutral_option_has_no_dynamo_and_no_hot_plasma(atmos, small_case):
    small_case(SMALL, "waccmx_opt = 'neutral'", compset="FX2000", steps=1)
    said = atmos("run c --nthreads 1")
    chain = set(re.search("^Chain +(.*)", said, re.M)[1].split(", "))
    assert IONOSPHERE - chain == {"dynamo", "plasma_temperatures"}
    assert "O+ moves only vertically" in said


def test_the_ready_case_checks_without_warnings(atmos, tmp_path):
    atmos("create-case c --compset FX2000 --res 13x10")
    (tmp_path / "c/user_nl_cam").write_text(runs.EQUINOX.read_text())
    assert "warning" not in atmos("check c")


def test_the_judge_finds_crests_and_drifts_about_a_tilted_equator():
    lat, lon = np.arange(-90.0, 91.0, 2.0), np.arange(0.0, 360.0, 15.0)
    axes = xarray.Dataset({"datesec": ("time", 3600 * np.arange(24))}, {"lat": lat, "lon": lon})
    local = (axes.datesec / 3600 + axes.lon / 15) % 24
    magnetic = axes.lat + 10 * np.sin(np.radians(axes.lon)) + 0 * local
    bumps = np.exp(-(((magnetic + 12) / 6) ** 2)) + 2 * np.exp(-(((magnetic - 17) / 6) ** 2))
    drift = 20 * np.cos(np.radians(15 * (local - 11))) + 30 * (local == 19) + 0 * magnetic
    means = plasma.magnetic_means(axes.assign(NMF2=1 + bumps, WI=drift, ALATM=magnetic))
    assert plasma.crests(means) == pytest.approx((12, 17, 2), rel=0.03)
    assert plasma.evening_enhancement(means) == pytest.approx(25.2, abs=0.1)
    assert all(figure.holds for figure in plasma.judge_anomaly("", means))
    one_crest = means.assign(NMF2=means.NMF2 * 0 + np.cos(np.radians(means.mlat)))
    assert plasma.crests(one_crest) == (0, 0, 1)
