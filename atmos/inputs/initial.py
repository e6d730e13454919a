"""The state from which a run starts."""

from collections.abc import Callable

from atmos.core.component import Setup, StaggeredWinds
from atmos.core.settings import Setting, Settings
from atmos.core.state import State
from atmos.inputs.analytic import ANALYTIC_STATES, analytic_atmosphere, fill_analytic
from atmos.inputs.perturbation import perturb_temperature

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
    Setting("ncdata", _FILES, str, "", "Initial file, on any latitude-longitude grid", path=True),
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
        "Width (standard deviation) of the smoothing of regridded topography, in grid spacings",
        minimum=0.0,
        maximum=10.0,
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


def check_initial_inputs(setup: Setup) -> None:
    """Raise InputError with everything that would keep the run from starting."""
    analytic_atmosphere(setup, setup.planet.gas_constant)


def fill_initial_state(
    state: State, setup: Setup, log: Callable[[str], None]
) -> StaggeredWinds | None:
    """Set PS, PHIS, T, U, V, the tracers and the pressures; return any staggered winds."""
    grid = setup.grid
    atmosphere = analytic_atmosphere(setup, setup.planet.gas_constant)
    state["PHIS"][:] = atmosphere.own_terrain(grid.column_lat)
    state["PS"][:] = atmosphere.surface_pressure(grid.column_lat, state["PHIS"])
    winds, defined = fill_analytic(state, atmosphere)
    state.derive_pressures()
    for tracer in state.tracers:
        if tracer.name not in defined:
            start = tracer.initial
            state[tracer.name][:] = (
                start(grid.column_lat, grid.column_lon, state["PMID"]) if callable(start) else start
            )
    perturb_temperature(state, setup.settings["pertlim"])
    return winds


def input_attributes(settings: Settings) -> dict[str, str]:
    """Global attributes that tell where a run's inputs came from."""
    return {"initial_file": f"analytic: {settings['analytic_ic_type']}"}
