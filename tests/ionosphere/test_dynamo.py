"""The dynamo as a component: a tide's drifts and currents, its settings, and ion drag after it."""

import cftime
import numpy as np
import pytest

from atmos.core.clock import Clock
from atmos.driver.editing import create_case
from atmos.driver.model import Model
from atmos.dynamics.floor.hough import migrating_mode
from atmos.errors import InputError
from atmos.ionosphere.drag.scheme import IonDrag
from atmos.ionosphere.dynamo.scheme import Dynamo
from atmos.ionosphere.polar_cap import about_centre, reversal_radius
from tests.ionosphere.upper_air import IONS, upper_air

COARSE = {"dynamo_refinement": 0.4, "fixed_geomag_year": 2000.0}
DRIFTS, FIELD = ("UI", "VI", "WI"), ("BEAST", "BNORTH", "BUP")


def daylit(schemes=(Dynamo,), grid="12x8", **settings):
    """At 12 UT, with Chapman's E layer of 1.5e5 /cm3 at 110 km under an F layer of 1e6 at 300."""
    if IonDrag in schemes:
        settings["iondrag_plasma"] = "fields"
    columns = upper_air(schemes, grid, extra=IONS, nlev=126, dtime=300, **settings)
    grid, height = columns.setup.grid, columns.heights[:, None]
    sun = np.maximum(np.cos(grid.column_lat) * np.cos(grid.column_lon), 0)
    e, f = (height - 110) / 10, (height - 300) / 50
    air = 1e-6 * columns["PMID"] / (1.38065e-23 * columns["T"])
    columns["NOp"][:] = 1.5e5 * np.sqrt(sun * np.exp(1 - e - np.exp(-e))) / air
    columns["Op"][:] = 1e6 * (0.2 + 0.8 * sun) * np.sqrt(np.exp(1 - f - np.exp(-f))) / air
    columns["e"][:] = columns["NOp"] + columns["Op"]
    return columns


def blow_diurnal_tide(columns):
    """Laplace's (1, -2) mode at all heights: highest pressure at 18 h, and 130 m/s at the poles."""
    mode, grid = migrating_mode(columns.setup.planet, 1, -1), columns.setup.grid
    assert mode.depth == pytest.approx(-12.2e3, rel=0.02)
    lat = np.clip(grid.column_lat, -1.56, 1.56)
    ratio, slope = mode.at(lat) / np.cos(lat), (mode.at(lat + 1e-5) - mode.at(lat - 1e-5)) / 2e-5
    v = 1j * (slope - 2 * np.sin(lat) * ratio) / (1 - 4 * np.sin(lat) ** 2)
    phase = 130 / abs(v[0]) * np.exp(1j * (grid.column_lon - np.pi / 2))
    columns["U"][:], columns["V"][:] = (
        ((-2j * np.sin(lat) * v - ratio) * phase).real,
        (v * phase).real,
    )


def vector(columns, names):
    return np.array([columns[name][columns.components[-1].layers] for name in names])


def test_the_diurnal_tide_lifts_the_equators_plasma_by_day_and_turns_the_sq_vortices():
    calm = {"cross_cap_potential": 0.0, "geomag_field": "aligned_dipole"}
    columns = daylit(grid="45x24", fixed_geomag_year=2000.0, dynamo_refinement=0.6, **calm)
    blow_diurnal_tide(columns)
    columns.step(check=True)
    level = abs(columns.heights - 300).argmin()
    upward = columns["WI"][level].reshape(45, 24)[22]  # by hours after noon
    east, poleward = (columns[name].reshape(45, 24) for name in ("KMPHI", "KMLAM"))
    assert 10 < upward[[-2, -1, 0, 1]].min() < upward[[-2, -1, 0, 1]].max() < 35
    assert upward[9:15].max() < -10
    # Anticlockwise in the north: equatorward in the morning, and eastward under the sun.
    lat = columns.setup.grid.lat
    assert poleward[30, -3] < 0 < poleward[30, 3]
    assert (east[(lat > 3) & (lat < 25), 0] > 0).all()
    assert (east[(lat > 45) & (lat < 65), 0] < 0).all()
    assert east[23, 0] > 2 * east[26, 0]  # the electrojet
    amperes = 0.5 * np.maximum(east[22:38, 0], 0).sum() * 6451e3 * np.radians(lat[1] - lat[0])
    assert 100e3 < amperes < 300e3


def test_without_the_wind_dynamo_the_drifts_are_those_of_convection_alone():
    alone = daylit([IonDrag], "46x24", kp=3.0, fixed_geomag_year=2000.0)
    mapped = daylit(grid="46x24", kp=3.0, fixed_geomag_year=2000.0, wind_dynamo=False)
    for columns in (alone, mapped):
        blow_diurnal_tide(columns)
        columns.step()
    level = abs(alone.heights - 130).argmin()
    expected, found = (vector(columns, DRIFTS)[:, level] for columns in (alone, mapped))
    # The pattern's field jumps on two circles, which the magnetic grid spreads over a cell.
    across = alone["CTPOTEN"][0]
    distance = np.vectorize(about_centre)(np.radians(alone["ALATM"]), alone["MLT"])[0]
    beyond = distance - reversal_radius(across)
    is_smooth = (abs(beyond) > 2) & (abs(beyond - 11.3) > 2)
    assert np.std((found - expected)[:, is_smooth]) < 0.02 * np.std(expected)
    assert (found**2).sum() == pytest.approx((expected**2).sum(), rel=0.1)
    np.testing.assert_allclose(mapped["PHIM2D"], alone["EPOTEN"], atol=0.03 * 1e3 * across)
    assert not found[:, abs(alone["ALATM"]) < 25].any()


def test_ion_drag_exerts_the_force_of_the_dynamos_field_and_keeps_its_energy():
    columns = daylit([Dynamo, IonDrag], "T10", iondrag_field_variability=0.01, **COARSE)
    blow_diurnal_tide(columns)
    layers = columns.components[-1].layers
    density = (columns["PMID"] / (columns["RAIRV"] * columns["T"]))[layers]
    columns.step(check=True)
    field, wind = vector(columns, FIELD), vector(columns, ("U", "V", "OMEGA"))
    felt = vector(columns, ("EX", "EY", "EZ")) + np.cross(wind, field, axis=0)
    pedersen, hall = vector(columns, ("SIGMAPED", "SIGMAHAL"))
    current = pedersen * felt + hall * np.cross(field / np.linalg.norm(field, axis=0), felt, axis=0)
    expected, found = (
        np.cross(current, field, axis=0) / density,
        vector(columns, ("UIONTEND", "VIONTEND")),
    )
    assert (
        np.linalg.norm(found - expected[:2], axis=0) < 0.02 * np.linalg.norm(expected, axis=0)
    ).all()
    # The unresolved field belongs to convection, and does not heat the tropics.
    low = abs(columns["ALATM"]) < 30
    heat = (current * felt).sum(axis=0) / density + 150 * (found**2).sum(axis=0)
    assert np.linalg.norm(vector(columns, ("EX", "EY", "EZ")), axis=0)[:, low].max() > 1e-3
    np.testing.assert_allclose(
        (columns["QJOULE"] * columns["CPAIRV"])[layers, low], heat[:, low], 0.01
    )


def test_the_least_density_gives_the_night_its_conductance_and_empty_air_stays_finite():
    def hall(**settings):
        columns = daylit(**COARSE, **settings)
        for field in IONS:
            columns[field.name][:] = 0.0
        blow_diurnal_tide(columns)
        columns.step(check=True)
        return columns["LINE_HALL"][0]  # at the south pole

    assert hall(dynamo_least_density=0.0) == 0
    # Each foot has about 25 km in which only the electrons drift, with n e / B.
    assert hall() == pytest.approx(2 * 25e3 * 1e9 * 1.6e-19 / 5.2e-5, rel=0.25)


def test_a_field_is_kept_for_its_steps_and_has_the_same_bits_after_a_restart_on_two_threads():
    def start(threads):
        columns = daylit([Dynamo, IonDrag], dynamo_steps=3, threads=threads, **COARSE)
        blow_diurnal_tide(columns)
        return columns

    straight, continued = start(1), start(2)
    straight.step()
    first = straight["WI"].copy()
    for name in ("T", "U", "V", *straight.components[-2].persists):
        continued[name][:] = straight[name]
    continued.clock.step = 1
    for is_kept in (True, True, False):
        straight.step()
        continued.step()
        assert np.array_equal(straight["WI"], first) == is_kept
        for name in straight.state.fields:
            np.testing.assert_array_equal(continued[name], straight[name], name)
    continued.setup.workers.close()


def test_the_lines_move_with_the_field_at_new_year():
    dated = daylit(dynamo_refinement=0.25, geomag_field="dipole")
    fixed = daylit(dynamo_refinement=0.25, geomag_field="dipole", fixed_geomag_year=2001.5)
    for columns in (dated, fixed):
        columns.clock = Clock(cftime.datetime(2000, 12, 31, 23, 55, calendar="noleap"), 300)
        columns.step()
    assert not np.array_equal(dated["WI"], fixed["WI"])
    dated.step()
    fixed.step()
    np.testing.assert_array_equal(dated["WI"], fixed["WI"])


_BEFORE = "components=sun_position,solar_activity,photolysis,euv,aurora"


@pytest.mark.filterwarnings("ignore:With iondrag_plasma")
@pytest.mark.parametrize(
    ("compset", "settings", "says"),
    [
        ("FCMAT1D", "chemistry,dynamo", "closes currents around the globe"),
        ("FW2000climo", "chemistry,dynamo", "needs a lid above the F2 layer"),
        ("FCMAT", "dynamo,chemistry", "needs the results of 'chemistry'"),
        ("FCMAT", "chemistry,ion_drag,dynamo", "needs the results of 'dynamo'"),
        ("FCMAT", "chemistry,dynamo dynamo_free_latitude=76", "is not below dynamo_cap_latitude"),
        ("FCMAT", "chemistry,dynamo,ion_drag iondrag_plasma=equilibrium", "with other ions"),
    ],
)
def test_a_case_that_cannot_have_it_is_refused(tmp_path, compset, settings, says):
    grid = None if compset == "FCMAT1D" else "13x10"
    create_case(tmp_path / "case", compset, grid, tuple(f"{_BEFORE},{settings}".split()))
    with pytest.raises(InputError, match=says):
        Model.from_case(tmp_path / "case", 1)
