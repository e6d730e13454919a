"""A case stepped in memory."""

import numpy as np
import pytest
import xarray as xr

import atmos


def test_steps_and_diagnostics_are_those_of_a_run(new_case):
    names = ["Z3", "T850", "PSL", "VT", "PINT"]
    case = new_case(compset="FKESSLER", use_topo_file=True, fincl1=names)
    with case.start(nthreads=1) as model:
        model.step(3)
        model.to_xarray("Z3")["T"].values[:] = 0.0
        model.get("U")[:] = 0.0
        model.step()
    assert not (case.folder / "run").exists()
    case.run(nthreads=2)
    state, last = model.to_xarray(*names), case.history().isel(time=-1)
    assert model.time == last["time"].item()
    for name in ("T", "U", "Q", "PS", "PRECL", "hyam", "gw", *names):
        xr.testing.assert_equal(state[name], last[name])
        assert state[name].units == last[name].units


def test_the_dataset_is_cf_and_can_be_saved(new_case, tmp_path):
    with new_case().start() as model:
        model.step()
        state = model.to_xarray()
    terms = dict(zip(*[iter(state["lev"].formula_terms.split())] * 2, strict=True))
    pressure = state[terms["ap:"]] + state[terms["b:"]] * state[terms["ps:"]]
    np.testing.assert_allclose(pressure, state["PMID"], rtol=1e-14)
    state.to_netcdf(tmp_path / "state.nc")
    coder = xr.coders.CFDatetimeCoder(use_cftime=True)
    with xr.open_dataset(tmp_path / "state.nc", decode_times=coder) as again:
        xr.testing.assert_equal(again, state)


def test_from_a_restart_and_side_by_side(new_case):
    case, other = new_case(stop_n=2), new_case("other", "FTJ16")
    with pytest.raises(atmos.InputError, match="has no restart"):
        case.start(from_restart=True)
    case.run()
    with case.start() as whole, case.start(from_restart=True) as rest, other.start() as moist:
        whole.step(2)
        for model in (whole, moist, rest) * 2:
            model.step()
        xr.testing.assert_equal(whole.to_xarray(), rest.to_xarray())


def test_setting_what_is_there_changes_no_bit(new_case):
    case = new_case(compset="FKESSLER")
    with case.start() as plain, case.start() as touched:
        for _ in range(3):
            state = touched.to_xarray().transpose("lon", "lev", "lat", ...)
            touched.set(**{name: state[name] for name in ("T", "U", "V", "Q", "CLDLIQ")})
            plain.step()
            touched.step()
        xr.testing.assert_equal(plain.to_xarray(), touched.to_xarray())


def test_a_change_is_taken_up_by_the_dynamics(new_case):
    """Air at rest stays so when it is warmed or moistened evenly, and gains the water's weight."""
    case = new_case(compset="FADIAB", analytic_ic_type="isothermal_rest", test_tracer_num=1)
    with case.start() as model:
        before = model.to_xarray("Z500")
        model.set(T=300, TRACER001=np.full((1, 19, 1), 0.25))
        rise = model.get("Z500") / before["Z500"].values
        np.testing.assert_allclose(rise, 300 / 250, rtol=1e-3)
        model.step()
        np.testing.assert_allclose(model.get("T"), 300, atol=0.5)
        np.testing.assert_allclose(model.get("TRACER001"), 0.25, rtol=1e-12)
        model.set(Q=0.01)
        model.step()
        water = 0.01 * before["PDEL"].sum("lev")
        np.testing.assert_allclose(model.get("PS"), before["PS"] + water, rtol=1e-12)
        assert abs(model.get("U")).max() < 1e-6
        model.set(U=5 * np.cos(np.radians(before["lat"])))
        model.step()
        np.testing.assert_allclose(model.get("U")[:, 9], 5, rtol=0.03)


def test_wrong_changes_are_refused_whole(new_case):
    with new_case().start() as model:
        state = model.to_xarray()
        wrong = [
            ({"PS": 1e5}, "PS cannot be set.*You can set T, U, V, Q"),
            ({"Z3": 0}, "Z3 cannot be set"),
            ({"t": 250}, "not a field of this case. Did you mean T"),
            ({"T": state["T"] - 273.15}, "must be within 1 to 20000 K"),
            ({"Q": 12.0}, "Q has values from 12"),
            ({"Q": -1e-3}, "Q has values from -0.001"),
            ({"T": np.full(24, 250.0)}, r"shape \(24,\).*\(lev, lat, lon\) = \(30, 19, 24\)"),
            ({"T": state["T"].sortby("lat", ascending=False)}, "not on the model's lat"),
            ({"T": state["T"].isel(lev=slice(3))}, "not on the model's lev"),
            ({"T": state["PINT"]}, "dimension 'ilev'"),
            ({"T": state["T"].where(state["lat"] > 0)}, "NaN"),
            ({"T": np.ma.masked_greater(state["T"].values, 0)}, "masked"),
            ({"T": "250"}, "real numbers"),
        ]
        for fields, message in wrong:
            with pytest.raises(atmos.InputError, match=message):
                model.set(V=1.0, **fields)
        for call in (lambda: model.step(-1), lambda: model.step(1.5), lambda: model.get("Z5")):
            with pytest.raises(atmos.InputError):
                call()
        xr.testing.assert_equal(model.to_xarray(), state)
    with pytest.raises(atmos.ModelFailure, match="closed"):
        model.step()


def test_after_a_blow_up_the_state_can_be_seen_but_not_stepped(new_case):
    with new_case().start() as model:
        model.set(U=4000.0)
        with pytest.raises(atmos.ModelFailure, match=r"At 0001-01-01-01800: .* at latitude"):
            model.step(2)
        assert "U" in model.to_xarray()
        with pytest.raises(atmos.ModelFailure, match="middle of a step"):
            model.step()
