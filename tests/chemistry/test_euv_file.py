"""Spectra from a file: the quiet sun, a flare, and files that are refused."""

import netCDF4
import numpy as np
import pytest

import atmos
from atmos.inputs.upper_tables import SPECTRUM_TABLES, read_table
from tests.chemistry.test_euv import lit

TABLE = read_table(SPECTRUM_TABLES[0])
QUIET = np.append(TABLE["f_ref"], 2.273e10)
CENTRES = np.append(0.5 * (TABLE["lo_nm"] + TABLE["hi_nm"]), 113.0)


def write(path, ssi, units="photons/cm^2/s", centres=CENTRES, date=10101, name="ssi"):
    """A record every five minutes from 00 UT."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", None)
        file.createDimension("bin", len(centres))
        file.createVariable("date", "i4", ("time",))[:] = np.full(len(ssi), date)
        file.createVariable("datesec", "i4", ("time",))[:] = 300 * np.arange(len(ssi))
        file.createVariable("wavelength", "f8", ("bin",))[:] = centres
        file.createVariable(name, "f8", ("time", "bin"))[:] = ssi
        file[name].units = units
    return str(path)


def flare(records=13):
    """X rays rise a hundredfold by 00:20, about as in an X10 flare, and then fade."""
    strength = np.interp(np.arange(records), [2, 4, 10], [0, 1, 0])
    gains = np.select([CENTRES < 0.8, CENTRES < 1.8, CENTRES < 15], [3e3, 100, 3], 0.1)
    return QUIET * (1 + strength[:, None] * gains)


@pytest.mark.parametrize(("units", "factor"), [("photons cm-2 s-1", 1), ("1/m2/s", 1e4), ("", 1)])
def test_rates_are_those_of_the_same_sun_from_f107_at_the_middle_of_the_step(
    tmp_path, units, factor
):
    path = write(tmp_path / "sun.nc", factor * np.outer([1, 3], QUIET), units)
    from_file, plain = lit(solar_euv_data_file=path, dtime=300)[0], lit(dtime=300)[0]
    plain["F107"][:] = plain["F107A"][:] = 80.0
    for columns in (from_file, plain):
        columns.step()
    for name in ("jeuv_1", "jeuv_12", "jeuv_18", "QRS_EUV", "QION_EUV"):
        np.testing.assert_allclose(from_file[name], 2 * plain[name], rtol=1e-12)


def noon_case(folder, path, **settings):
    place = {"scmlat": 0, "scmlon": 180, "start_ymd": 10101, "start_tod": 0, "dtime": 300}
    run = {"stop_option": "nsteps", "stop_n": 12, "nhtfrq": 1, "fincl1": ["e", "QION_EUV"]}
    settings = place | run | {"solar_euv_data_file": path} | settings
    return atmos.create_case(folder, "FCMAT1D", settings=settings)


def test_a_flare_fills_the_e_region_within_minutes_and_it_recovers(tmp_path):
    case = noon_case(tmp_path / "case", write(tmp_path / "flare.nc", flare()))
    case.run(nthreads=1)
    layer = case.history().squeeze().sel(lev=1e-4, method="nearest")
    electrons, pairs = layer.e.values[-12:], layer.QION_EUV.values[-12:]
    assert pairs.argmax() == 4
    assert electrons[4] > 1.5 * electrons[1]
    # Molecular ions recombine within a step, so their density goes as the root of their source.
    assert electrons[4] / electrons[1] == pytest.approx(np.sqrt(pairs[4] / pairs[1]), rel=0.15)
    assert electrons[-1] == pytest.approx(electrons[1], rel=0.2)


def with_hole(value):
    ssi = flare()
    ssi[6, 2] = value
    return ssi


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ({"ssi": flare(), "name": "irradiance"}, "it has no ssi"),
        ({"ssi": flare()[:, :22], "centres": CENTRES[:22]}, r"shape \(13, 22\).* 23 bins"),
        ({"ssi": flare(), "centres": CENTRES[::-1]}, "bin 1 is at 113 nm"),
        ({"ssi": flare(), "units": "W/m^2"}, r"in 'W/m\^2'. Convert it to photons/cm2/s"),
        ({"ssi": 1e-13 * flare(), "units": ""}, "times the quiet sun's"),
        ({"ssi": with_hole(-1.0)}, "record 7: ssi has values from -1 "),
        ({"ssi": with_hole(np.nan)}, "record 7: ssi has 1 missing"),
        ({"ssi": flare(12)}, "to 0001-01-01-03300, but .* needs 0001-01-01-00150 to .*-03450"),
        ({"ssi": flare(), "date": 20031028}, "its dates are 2003-10-28-00000"),
    ],
)
def test_a_bad_file_is_refused_before_the_run(tmp_path, contents, message):
    with pytest.raises(atmos.InputError, match=f"solar_euv_data_file.*{message}"):
        noon_case(tmp_path / "case", write(tmp_path / "bad.nc", **contents)).check()
