"""Pictures of a model that reaches the thermosphere."""

import numpy as np
import pytest

from atmos.analysis.plots import scales
from atmos.analysis.plots.drawing import Look, draw
from atmos.analysis.plots.requests import Options
from atmos.analysis.plots.summary import plan_plots
from atmos.errors import InputError
from atmos.output.zonal_means import ZONAL_FIELDS
from tests.analysis.histories import chart_of, hybrid_levels, make_case, write_history
from tests.analysis.waves import Prescribed


def km(p):
    return -7 * np.log(p / 1e5)


FIELDS = {
    "T": lambda day, lat, lon, p: (
        220 + 50 * np.cos(km(p) / 7.5) + 20 * np.sin(lat) + 15 * np.maximum(km(p) - 100, 0)
    ),
    "O3": lambda day, lat, lon, p: 1e-5 * np.exp(-(((km(p) - 33) / 12) ** 2) - lat**2 / 4),
    "O": lambda day, lat, lon, p: 0.4 * np.minimum(3e-4 / p, 1) ** 1.3 * (km(p) > 15) + 0 * lat,
    "NO": lambda day, lat, lon, p: 1e-11 * (1e5 / p) ** 0.8 * (1.2 + np.sin(lat) ** 2),
    "H2O": lambda day, lat, lon, p: (
        0.02 * (p / 1e5) ** 4 + 6.5e-6 * np.exp(-(((km(p) - 55) / 40) ** 2) - lat**2 / 20)
    ),
    "O3_COLUMN": lambda day, lat, lon: 260 + 100 * np.sin(lat) ** 2,
}
SNAPSHOTS = {"stream": "h0i", "method": "point"}
UNITS = dict.fromkeys(("O3", "O", "NO", "H2O"), "mol/mol") | {"O3_COLUMN": "DU"}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    case = make_case(tmp_path_factory.mktemp("deep") / "c", "FHS94")
    write_history(case, FIELDS, (0, 31), levels=hybrid_levels(60, 4.5e-9), units=UNITS)
    return case


def scale_of(case, name):
    chart = chart_of(case, name, "section")
    limits = scales.value_range(chart.panels[0].values)
    return chart, scales.colour_scale(chart.field, *limits, deep=True)


def summary_of(case):
    return {
        (each.plot.kind, each.plot.field) for each in plan_plots(case.folder, Options()).recipes
    }


def test_the_summary_has_the_gases(case):
    gases = {(kind, gas) for kind in ("section", "profile") for gas in ("O3", "O", "NO", "H2O")}
    assert gases | {("map", "O3_COLUMN"), ("zonal", "O3_COLUMN")} <= summary_of(case)


def test_the_summary_has_what_is_derived_in_place_of_its_ingredients(tmp_path):
    names = (*ZONAL_FIELDS, "T_24_COS", "T_24_SIN")
    toy = Prescribed(tmp_path, lambda state, _: state["T"].fill(250), nhtfrq=(4,), fincl1=names)
    toy.start().run(4)
    shown = {name for _, name in summary_of(toy.case)}
    assert shown == {"PS", "psitem", "vtem", "wtem", "utendepfd", "T_DW1", "T_DE3"}
    for name, colours in (("T_DW1", "viridis"), ("utendepfd", scales.DIVERGING)):
        field = chart_of(toy.case, name, "section").field
        scale = scales.colour_scale(field, 1e-9, 20.0, deep=True)
        assert scale.colours == colours and scale.logarithmic == (name == "utendepfd")
        assert scale.edges[0] <= 1e-9 and scale.edges[-1] >= 20


def test_sections_reach_the_top_level_and_resolve_the_middle_atmosphere(case):
    chart, scale = scale_of(case, "T")
    axes = draw(chart, Look()).axes[0]
    assert axes.get_yscale() == "log" and axes.get_ylim()[1] < 6e-6
    assert scale.edges[-1] >= 600 and np.diff(scale.edges[scale.edges <= 300]).max() == 10
    chart, scale = scale_of(case, "H2O")
    assert chart.units == "ppmv" and scale.edges[-1] > 2e4
    assert ((scale.edges >= 2) & (scale.edges <= 7)).sum() > 6
    chart, scale = scale_of(case, "O3")
    assert chart.units == "ppmv" and not scale.logarithmic and scale.edges[-1] == 10


def test_a_gas_that_vanishes_somewhere_keeps_a_logarithmic_scale(case):
    _, scale = scale_of(case, "O")
    assert scale.logarithmic and scale.open_below and scale.edges[[0, -1]].tolist() == [1e-12, 1]
    axes = draw(chart_of(case, "O", "profile"), Look()).axes[0]
    assert axes.get_xscale() == "log" and axes.get_xlim()[0] == 1e-12
    assert not scale_of(case, "NO")[1].open_below


def plasma(day, lat, lon, p):
    """Crests at 20 degrees, over the longitude where it is 14 h."""
    afternoon = 1 + np.cos(lon - 2 * np.pi * (14 / 24 - day))
    crests = np.exp(-(((np.degrees(abs(lat)) - 20) / 10) ** 2))
    return 1e6 * afternoon * crests * np.exp(-(((km(p) - 120) / 10) ** 2))


def test_the_meridian_is_the_afternoons_or_the_points(tmp_path):
    case, levels = make_case(tmp_path / "c"), hybrid_levels(60, 4.5e-9)
    write_history(case, {"EDens": plasma}, (0, 0.25, 0.5), levels=levels, **SNAPSHOTS)
    chart = chart_of(case, "EDens", "meridian")
    (panel,) = chart.panels
    assert panel.period.endswith("at 30°E, 14 h local time")
    assert panel.values.max() == pytest.approx(2e6, rel=0.03)
    assert set(abs(panel.mesh.lat[panel.values.max(axis=0) > 1.9e6])) == {20}
    assert 90 < km(100 * chart.pressures[-1]) < 100
    assert draw(chart, Look()).axes[0].get_xlim() == (-90, 90)
    night = chart_of(case, "EDens", "meridian", point=(0, 210), time="last")
    assert len(night.pressures) == 60
    assert np.nanmax(night.panels[0].values) < 1


def test_a_mean_has_no_afternoon(case):
    with pytest.raises(InputError, match=r"T is not a snapshot.*--point"):
        chart_of(case, "T", "meridian")
