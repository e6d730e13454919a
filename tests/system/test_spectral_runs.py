"""The spectral cores give the same bits across ranks, threads and restarts."""

import netCDF4
import numpy as np

from tests.system.helpers import differences
from tests.system.test_same_bits import on_ranks

NAMELIST = """
grid = 'T9', hyai = .02, .1, .2, .1, .05, 0, hybi = 0, 0, 0, .4, .7, 1
use_topo_file = .true., test_tracer_num = 3, pertlim = 1.e-4
nhtfrq = 1, mfilt = 9, ndens = 1, avgflag_pertape = 'I', fincl1 = 'EFIX', 'PDELDRY'
"""
# At this step the Courant-number limiter acts.
MODELS = {"eul": "dtime = 28800, eul_nsplit = 1, omega = 1.e-5, eul_divdampn = 0.6"}
MODELS["eul-split"] = "eul_nsplit = 2, eul_reduced_digits = 3, phys_loadbalance = 2"
MODELS["sld"] = "dycore = 'sld', sld_nsplit = 2, sld_dif4_coef = 1.e18, sld_divdampn = 0.1"


def test_ranks_threads_and_restarts_change_nothing(atmos, small_case):
    """Four steps at once, and one at a time: two on 2 ranks, and two on 1."""

    def cases(role, steps):
        return [
            small_case(NAMELIST, lines, name=f"{name}-{role}", compset="FTJ16", steps=steps)
            for name, lines in MODELS.items()
        ]

    wholes, pieces = cases("whole", 4), cases("pieces", 1)
    for whole in wholes:
        atmos(f"run {whole.name} --nthreads 1")
    on_ranks(2, [(command, 2, case) for case in pieces for command in ("run", "restart")])
    for whole, case in zip(wholes, pieces, strict=True):
        atmos(f"restart {case.name} --nthreads 3")
        atmos(f"restart {case.name} --nthreads 1")
        assert differences(whole, case) == []
    with netCDF4.Dataset(max(wholes[0].glob("run/*.cam.r.*.nc"))) as data:
        assert data["core_CUTOFFS"][:].min() < 9


def test_a_restart_may_shorten_the_leapfrog_step(atmos, small_case):
    whole = small_case(NAMELIST, "eul_nsplit = 4", name="whole", compset="FADIAB", steps=4)
    changed = small_case(NAMELIST, "eul_nsplit = 4", name="changed", compset="FADIAB", steps=2)
    for command in ("run whole", "run changed", "set changed eul_nsplit=8", "restart changed"):
        atmos(command)
    winds = []
    for case in (whole, changed):
        with netCDF4.Dataset(next(case.glob("run/*.h0i.*.nc"))) as data:
            winds.append(data["V"][:])
    assert (
        0
        < np.abs(winds[1] - winds[0])[-1].max()
        < 0.02 * np.abs(np.diff(winds[0][-2:], axis=0)).max()
    )
