"""Solomon and Qian's scheme: its check values, its channels, its energy and the night."""

import numpy as np
import pytest

from atmos.chemistry.euv import channels
from atmos.chemistry.euv.scheme import RATES, ExtremeUltraviolet
from atmos.chemistry.mechanism.loading import mechanism_from_settings, read_mechanism, shipped_path
from atmos.chemistry.photolysis.data import shipped_data
from atmos.core.budgets import column_mass
from atmos.core.fields import Field
from atmos.inputs.upper_tables import SPECTRUM_TABLES, SolarBins, read_table
from tests.physics.thermosphere.sunlit_columns import (
    columns_of,
    fill_equatorial_noon,
    ordered_setup,
)


def lit(zenith=0.0, grid="column", night=False, nlev=130, **settings):
    columns = columns_of([ExtremeUltraviolet], grid, nlev, euv_night_ionisation=night, **settings)
    heights = fill_equatorial_noon(columns)
    columns["SZA"][:] = zenith
    return columns, heights


def total(columns, *numbers):
    return sum(columns[f"jeuv_{number}"][:, 0] for number in numbers)


def test_unattenuated_rates_are_the_check_values():
    columns, _ = lit()
    columns["F107"][:], columns["F107A"][:] = 90.0, 70.0
    columns.step(check=True)
    assert total(columns, 1, 2, 3)[0] == pytest.approx(2.51e-7, rel=0.005)
    assert total(columns, 5, 7, 8, 9)[0] == pytest.approx(6.14e-7, rel=0.002)
    assert total(columns, 6, 10, 11)[0] == pytest.approx(3.89e-7, rel=0.002)
    far = SolarBins.from_tables(read_table("fuv_15bin"))
    assert far.fluxes(80, 80) @ far.cross_sections[:, 1] == pytest.approx(2.85e-6, rel=0.002)


@pytest.mark.parametrize(("kilometres", "expected"), [(110, 5.8e3), (150, 7.1e3)])
def test_ionisation_under_an_overhead_sun_is_the_check_value(kilometres, expected):
    """The model's gravity is uniform, so it is given that of the gas above the point."""
    columns, heights = lit(gravit=9.78 * (6378 / (6378 + 1.15 * kilometres)) ** 2)
    columns.step()
    found = np.interp(kilometres, heights[::-1], columns["QION_EUV"][::-1, 0])
    assert found == pytest.approx(expected, rel=0.02)


def test_photoelectrons_are_counted_per_target_from_its_own_ionisation():
    columns, _ = lit()
    columns.step()
    table = read_table("euv_22bin")
    absorbed = 1e-18 * table["f_ref"] * (1 + 24 * table["a"]) * table["sigma_N2"]
    ionised = absorbed * table["N2_ion_total"]
    fragments = ionised @ table["pe_N2_diss_ion"]
    expected = {
        11: 0.8 * absorbed @ table["N2_diss_ion"],
        13: absorbed @ table["N2_diss"],
        18: ionised @ table["pe_N2_ion_total"] - fragments,
        22: 0.2 * fragments,
        25: ionised @ table["pe_N2_diss"],
    }
    for number, rate in expected.items():
        assert total(columns, number)[0] == pytest.approx(rate, rel=0.003)


@pytest.mark.parametrize("source", ["shipped", "reference"])
def test_channels_mean_what_the_mechanisms_take_them_to(source, request):
    path = shipped_path("middle_atmosphere")
    if source == "reference":
        path = request.getfixturevalue("reference_dir") / "mechanisms" / "chem_mech.in.waccm_ma"
    names = {"O+(4S)": "Op", "O+(2D)": "Op2D", "O+(2P)": "Op2P", "N(2D)": "N2D"}
    reactions = {reaction.tag: reaction for reaction in read_mechanism(path).reactions}
    for field in RATES:
        words = field.long_name.split(" by ")[0].split()
        target, *made = (names.get(w, w.replace("+", "p")) for w in words if w[0].isalpha())
        assert reactions[field.name].reactants == (target,)
        assert set(dict(reactions[field.name].products)) - {"e"} == set(made), field.name


@pytest.mark.parametrize("zenith", [0.0, 60.0])
def test_a_twentieth_of_all_the_light_is_heat(zenith):
    columns, _ = lit(zenith)
    columns["ESFACT"][:] = 1.03
    columns.step()
    bins, _ = channels.sunlight()
    light = 1.03e4 * np.cos(np.radians(zenith)) * bins.fluxes(104, 104) @ bins.energy
    heat = column_mass(columns.state, columns["QRS_EUV"] * columns["CPAIRV"])
    assert 2e-3 < light / np.cos(np.radians(zenith)) < 4e-3
    assert heat[0] == pytest.approx(0.05 * light, rel=0.01 if zenith == 0 else 0.04)


def test_the_gas_above_a_lid_at_140_km_shades_as_the_thermosphere_does():
    (low, low_heights), (high, high_heights) = lit(60.0, nlev=70), lit(60.0)
    low.step()
    high.step()
    expected = np.interp(low_heights[:8], high_heights[::-1], high["QION_EUV"][::-1, 0])
    np.testing.assert_allclose(low["QION_EUV"][:8, 0], expected, rtol=0.08)


def test_at_night_only_the_geocorona_ionises():
    (dark, _), (night, heights) = lit(150.0), lit(150.0, night=True)
    dark.step()
    night.step()
    assert not any(dark[field.name].any() for field in dark.components[0].writes)
    assert night["jeuv_1"][0, 0] == pytest.approx(1.5e6 * (8.4 + 10.2) * 1e-18, rel=0.003)
    assert night["jno_i_night"][0, 0] == pytest.approx(5e9 * 1.078 * 2e-18)
    assert not night["QRS_EUV"].any()
    # With recombination at 3e-7 cm3/s, the 1e3 ions/cm3 that Liu et al. (2018) report.
    ions = np.sqrt(night["QION_EUV"][(heights > 100) & (heights < 150), 0] / 3e-7)
    assert 400 < ions.min() < ions.max() < 5e3


def test_threads_and_neighbours_change_no_bit():
    angles = np.random.default_rng(3).uniform(0, 115, 19 * 24)
    runs = [lit(angles, "19x24", True, 70, threads=threads)[0] for threads in (1, 2)]
    alone, _ = lit(angles[201], night=True, nlev=70)
    for columns in (*runs, alone):
        columns.step()
    for field in alone.components[0].writes:
        np.testing.assert_array_equal(runs[0][field.name], runs[1][field.name])
        np.testing.assert_array_equal(runs[0][field.name][:, 201], alone[field.name][:, 0])


def test_a_low_lid_is_dark_and_a_mechanism_without_ions_draws_a_warning():
    columns, _ = lit(nlev=30)
    columns.step(check=True)
    assert not columns["QION_EUV"].any()
    (scheme,) = lit(chem_mechanism="superfast")[0].components
    assert "Only 5%" in scheme.warnings[0]
    assert "jeuv_1" not in [field.name for field in scheme.writes]


def test_the_spectrum_ends_where_that_of_photolysis_begins():
    bins, _ = channels.sunlight()
    tables = np.concatenate(
        [read_table(name)[["lo_nm", "hi_nm"]].tolist() for name in SPECTRUM_TABLES]
    )
    intervals = np.unique(tables[: len(bins.quiet)], axis=0)
    np.testing.assert_array_equal(intervals[1:, 0], intervals[:-1, 1])
    assert intervals[-1, 1] == shipped_data().edges[0]


@pytest.mark.parametrize("supplier", ["photolysis", "a user's own"])
def test_the_night_ionises_no_without_touching_the_rate_of_another_scheme(supplier):
    setup = ordered_setup([ExtremeUltraviolet], (supplier, "euv"))
    columns = columns_of([ExtremeUltraviolet], extra=(Field("jno_i", "1/s", "Held for an hour"),))
    columns.components = [ExtremeUltraviolet(setup)]
    fill_equatorial_noon(columns)
    columns["SZA"][:], columns["jno_i"][:] = 150.0, 3e-9
    columns.step(3)
    assert (columns["jno_i"] == 3e-9).all()
    (reaction,) = (r for r in mechanism_from_settings(setup.settings).reactions if r.tag == "jno_i")
    rate = sum(factor * columns[name][0, 0] for name, factor in reaction.sources)
    assert rate == pytest.approx(3e-9 + 5e9 * 1.078 * 2e-18)


def test_without_euv_no_mechanism_asks_for_its_night():
    settings = ordered_setup([ExtremeUltraviolet], ("photolysis", "chemistry")).settings
    assert "jno_i_night" not in mechanism_from_settings(settings).rate_fields


def test_without_metastables_the_same_ions_are_made_in_the_ground_state():
    usual, ground = lit()[0], lit(euv_metastable_oplus=False)[0]
    for columns in (usual, ground):
        columns.step()
    for first in (1, 7, 14, 19):
        assert total(usual, first + 1, first + 2)[0] > 0
        assert not total(ground, first + 1, first + 2).any()
        np.testing.assert_allclose(total(ground, first), total(usual, first, first + 1, first + 2))
    np.testing.assert_allclose(ground["QION_EUV"], usual["QION_EUV"])
