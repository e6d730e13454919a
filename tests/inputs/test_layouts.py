"""A part of the grid gets the bits that its columns have in the whole, from the start on."""

import numpy as np
import pytest

from atmos.grid.distribution import staggered_rows
from atmos.inputs.analytic import ANALYTIC_STATES
from atmos.output.diagnostics import DIAGNOSTICS, FieldSource
from atmos.output.initial_file import write_initial_file
from atmos.physics.idealized.held_suarez import HeldSuarez
from atmos.physics.idealized.kessler import Kessler
from atmos.physics.idealized.major_gases import MajorGases
from atmos.physics.idealized.passive_tracers import PassiveTracers
from atmos.physics.idealized.terminator import Terminator
from atmos.physics.idealized.thatcher_jablonowski import ThatcherJablonowski
from tests.inputs.cases import Case

GRID = "19x26"  # rows that do not fill whole vectors
PARTS = (range(5), range(5, 19), range(0, 19, 3), range(1, 19, 2))
TRACERS = {"components": [PassiveTracers, Terminator, MajorGases], "test_tracer_num": 5}
WAVE = {"analytic_ic_type": "moist_baroclinic_wave_dcmip2016", "use_topo_file": True}


def assert_parts_start_alike(**settings):
    whole = Case(GRID, pertlim=1e-3, **settings)
    for rows in PARTS:
        part = Case(GRID, pertlim=1e-3, rows=rows, **settings)
        for name in whole.state.fields:
            assert part[name].tobytes() == whole[name][..., part.grid.column_numbers].tobytes(), (
                name
            )
        if whole.winds:
            assert np.array_equal(part.winds.us, whole.winds.us[:, staggered_rows(part.grid)])
            assert np.array_equal(part.winds.vs, whole.winds.vs[:, rows])


@pytest.mark.parametrize("name", ANALYTIC_STATES)
def test_analytic_states(name):
    assert_parts_start_alike(analytic_ic_type=name, use_topo_file="jw" not in name, **TRACERS)


@pytest.mark.parametrize(
    ("grid", "nlev", "staggered"), [(GRID, 30, True), ("24x32", 26, True), ("f45", 32, False)]
)
def test_initial_files(tmp_path, grid, nlev, staggered):
    parent = Case(grid, nlev=nlev, **WAVE)
    winds = parent.winds if staggered else None
    path = str(write_initial_file(tmp_path, "parent", parent.state, parent.clock, winds, {}))
    assert_parts_start_alike(ncdata=path, bnd_topo=path, **TRACERS)


def weather(component, **options):
    """Stirred and supersaturated in places, so that every branch of a scheme has work."""
    case = Case(GRID, [component], **WAVE, **options)
    random, columns = np.random.default_rng(0), case.grid.column_numbers
    for name in ("Q", "U", "CL"):
        if name in case.state:
            case[name][:] *= random.uniform(0.5, 1.6, (30, case.grid.whole.ncol))[:, columns]
    return case


@pytest.mark.parametrize("component", [HeldSuarez, Kessler, Terminator, ThatcherJablonowski])
def test_physics_and_diagnostics(component):
    def outcome(**options):
        case = weather(component, **options)
        case.step(3)
        source = FieldSource(case.state)
        for task in source.tasks(DIAGNOSTICS):
            case.setup.workers.run_on_columns(case.grid.ncol, task)
        return case.grid, {name: source[name] for name in (*case.state.fields, *DIAGNOSTICS)}

    _, whole = outcome()
    for rows in PARTS:
        grid, part = outcome(rows=rows)
        for name, values in part.items():
            assert np.array_equal(values, whole[name][:, grid.column_numbers]), name
