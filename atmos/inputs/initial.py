"""The state from which a run starts."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from atmos.core.component import Setup, StaggeredWinds
from atmos.core.fields import Tracer
from atmos.core.settings import Setting, Settings
from atmos.core.species import moles_to_masses
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.distribution import own_part, row_by_row
from atmos.grid.horizontal import COLUMN, Grid
from atmos.grid.levels import floor_pressure
from atmos.inputs.analytic import ANALYTIC_STATES, AnalyticStart, check_analytic_top
from atmos.inputs.column.photochemical import EDDY_COLUMN
from atmos.inputs.column.start import ColumnStart
from atmos.inputs.column.upper import UPPER_COLUMN
from atmos.inputs.file_state import FileStart
from atmos.inputs.levels import cite_levels, crossing_pressure, describe_reconstruction
from atmos.inputs.ncdata import InitialData
from atmos.inputs.origins import set_by_user
from atmos.inputs.perturbation import perturb_temperature
from atmos.inputs.problems import Problems
from atmos.inputs.topography import SHIPPED_FILE, Topography, load_topography, uses_topography
from atmos.numerics.arrays import Array

_WEATHER_MARGIN = 0.9  # the share of its initial value to which a surface pressure may fall

_FILES, _ANALYTIC = "cam_initfiles_nl", "analytic_ic_nl"
INITIAL_SETTINGS = (
    Setting(
        "analytic_ic_type",
        _ANALYTIC,
        str,
        "none",
        "The analytic initial state; 'none' starts from ncdata",
        choices=("none", *ANALYTIC_STATES),
    ),
    Setting(
        "analytic_ic_perturbation",
        _ANALYTIC,
        bool,
        True,
        "Whether the baroclinic waves have the bump in the wind that starts them",
    ),
    Setting(
        "analytic_ic_temperature",
        _ANALYTIC,
        float,
        250.0,
        "Temperature of 'isothermal_rest'",
        "K",
        100.0,
        2000.0,
    ),
    Setting("ncdata", _FILES, str, "", "Initial file, on any global grid", path=True),
    Setting(
        "bnd_topo",
        _FILES,
        str,
        "",
        "Topography file with PHIS, in place of the shipped one; implies use_topo_file",
        path=True,
    ),
    Setting("use_topo_file", _FILES, bool, False, "Whether there is topography"),
    Setting(
        "topo_smoothing",
        _FILES,
        float,
        1.0,
        "Strength of the smoothing of regridded topography, in passes of a 1-2-1 filter",
        minimum=0.0,
        maximum=100.0,
    ),
    Setting(
        "pertlim",
        _FILES,
        float,
        0.0,
        "Largest relative size of the random noise in the initial temperature",
        minimum=-0.1,
        maximum=0.1,
    ),
)


def check_initial_inputs(setup: Setup, tracers: Iterable[Tracer] = ()) -> None:
    """Raise InputError with everything that would keep a run with these tracers from starting.

    It checks the whole globe without talking to other ranks, so all find the same.
    """
    _plan_start(setup, tuple(tracers), check_fields=True)


def fill_initial_state(
    state: State, setup: Setup, log: Callable[[str], None], core_grid: Grid | None = None
) -> StaggeredWinds | None:
    """Set PS, PHIS, T, U, V, the tracers and the pressures; return any staggered winds.

    It is collective, and logs the same on every rank. The winds cover the rows of `core_grid`, by
    default `setup.grid`.
    """
    settings, grid = setup.settings, state.grid
    start, topography = _plan_start(setup, state.tracers, check_fields=False)
    state["PHIS"][:] = own_part(grid, start.geopotential.ravel())
    state["PS"][:] = own_part(grid, start.surface_pressure.ravel())
    if reconstruction := describe_reconstruction(settings):
        log(f"Levels: {reconstruction}")
    highest = start.geopotential.max() / setup.planet.gravity
    if topography:
        log(f"Topography: {topography.description}; up to {highest:.0f} m")
    elif floor := floor_pressure(setup.levels):
        lowest = start.geopotential.min() / setup.planet.gravity
        log(f"Floor: {floor / 100:g} hPa, at {lowest:.0f} to {highest:.0f} geopotential metres")
    elif not grid.is_column:
        log(f"Topography: {'that of the analytic state' if highest else 'flat'}")
    log(f"Initial state: {_source(settings)}")
    winds, defined = start.fill(state, core_grid or setup.grid, log)
    state.derive_pressures()
    for tracer in state.tracers:
        if tracer.name in defined:
            continue
        values = state[tracer.name]
        values[:] = _default_values(tracer, state)
        extremes = setup.ranks.from_all((values.min(), values.max()))
        low, high = np.min(extremes), np.max(extremes)
        span = f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"
        log(f"  {tracer.name} is not in it, and takes its default: {span} {tracer.field.units}")
    if start.in_moles:
        moles_to_masses(state, start.in_moles)
        log(f"  converted from mol/mol: {', '.join(start.in_moles)}")
    if "Q" not in defined:
        state.derive_pressures()
    if settings["pertlim"]:
        perturb_temperature(state, settings["pertlim"])
        log(f"  T is perturbed by pertlim = {settings['pertlim']:g}")
    for name in _idle_settings(settings):
        log(f"  {settings.cite(name)} has no effect on this start")
    return winds


def _default_values(tracer: Tracer, state: State) -> Array | float:
    initial, grid = tracer.initial, state.grid
    if not callable(initial):
        return initial

    def in_row(lat: Array, lon: Array, pressure: Array) -> Array:
        return np.broadcast_to(initial(lat, lon, pressure), pressure.shape)

    return row_by_row(grid, in_row, grid.column_lat, grid.column_lon, state["PMID"])


def input_attributes(settings: Settings) -> dict[str, str]:
    """Global attributes that tell where a run's inputs came from."""
    topography = (settings["bnd_topo"] or SHIPPED_FILE) if uses_topography(settings) else "none"
    attributes = {"initial_file": _source(settings), "topography_file": str(topography)}
    if reconstruction := describe_reconstruction(settings):
        attributes["substitutes"] = reconstruction
    return attributes


def starts_from_file(settings: Settings) -> bool:
    """The user's choice between `ncdata` and an analytic state wins over the compset's."""
    analytic = settings["analytic_ic_type"] != "none"
    return bool(settings["ncdata"]) and (set_by_user(settings, "ncdata") or not analytic)


def _source(settings: Settings) -> str:
    if starts_from_file(settings):
        return str(settings["ncdata"])
    if settings.get("dycore") == EDDY_COLUMN:
        return "analytic, the photochemical column"
    if settings.get("dycore") == UPPER_COLUMN:
        return "NRLMSISE-00 at the place of the column"
    if settings.get("dycore") == COLUMN:
        return settings["iopfile"] or f"analytic, {settings['scm_case']}"
    return f"analytic, {settings['analytic_ic_type']}"


def _idle_settings(settings: Settings) -> list[str]:
    analytic = "" if starts_from_file(settings) else settings["analytic_ic_type"]
    is_used = {
        "analytic_ic_perturbation": "baroclinic_wave" in analytic,
        "analytic_ic_temperature": analytic == "isothermal_rest",
        "topo_smoothing": uses_topography(settings),
    }
    return [name for name, used in is_used.items() if not used and set_by_user(settings, name)]


def _check_choice(settings: Settings) -> None:
    if settings["analytic_ic_type"] == "none":
        if not settings["ncdata"]:
            raise InputError(
                f"{settings.cite('analytic_ic_type')} and there is no ncdata. Name an initial "
                f"file in ncdata, or set analytic_ic_type to one of {', '.join(ANALYTIC_STATES)}."
            )
    elif starts_from_file(settings) and set_by_user(settings, "analytic_ic_type"):
        raise InputError(
            f"{settings.cite('ncdata')} and {settings.cite('analytic_ic_type')} both give the "
            "initial state. Remove one."
        )


def _check_ground(setup: Setup) -> None:
    settings = setup.settings
    if floor_pressure(setup.levels) and uses_topography(settings):
        raise InputError(
            f"{settings.cite('bnd_topo' if settings['bnd_topo'] else 'use_topo_file')} asks for "
            f"topography, but the levels of {cite_levels(settings)} end above the ground. Set "
            "use_topo_file = .false., and remove any bnd_topo."
        )


def _plan_start(
    setup: Setup, tracers: Sequence[Tracer], *, check_fields: bool
) -> tuple[AnalyticStart | FileStart | ColumnStart, Topography | None]:
    """Find the surface pressure. Without `check_fields`, a field is checked when it is read."""
    if setup.grid.is_column:
        column = ColumnStart(setup, tracers, check_fields)
        _check_crossing(setup, column.lowest_pressure)
        return column, None
    settings, problems = setup.settings, Problems()
    topography, data = None, None
    with problems.noted():
        _check_choice(settings)
    with problems.noted():
        _check_ground(setup)
        topography = load_topography(setup)
    with problems.noted():
        if starts_from_file(settings):
            data = InitialData(settings, tracers, floor=bool(floor_pressure(setup.levels)))
            if check_fields:
                data.check_fields()
        else:
            check_analytic_top(setup)
    problems.raise_any()
    start = (
        FileStart(setup, data, topography) if data else AnalyticStart(setup, tracers, topography)
    )
    _check_crossing(setup, np.min(start.surface_pressure))
    return start, topography


def _check_crossing(setup: Setup, lowest: float) -> None:
    settings, crossing = setup.settings, crossing_pressure(setup.levels)
    if _WEATHER_MARGIN * lowest < crossing:
        raise InputError(
            f"{cite_levels(settings)}: these layers cross where the surface pressure is below "
            f"{crossing / 100:.0f} hPa, and the initial state has as little as "
            f"{lowest / 100:.0f} hPa. Use levels whose hybi grows more gradually, or lower terrain."
        )
