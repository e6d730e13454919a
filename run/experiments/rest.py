"""Atmospheres at rest: isothermal over the real mountains, and up to the exobase."""

from collections.abc import Iterator

import numpy as np

from atmos.core.state import State
from atmos.inputs.sphere import cosine_of_distance
from run.cases import started_model
from run.figures import Figure

MOUNTAINS = ("analytic_ic_type=isothermal_rest", "use_topo_file=.true.")
THERMOSPHERE = (
    "nlev=126",
    "dtime=300",
    "components=major_gases",
    "analytic_ic_type=msis_global_mean",
)


def fastest_wind(state: State) -> float:
    return float(np.hypot(state["U"], state["V"]).max())


def wind_after(grid: str, steps: int, *settings: str) -> float:
    with started_model("FADIAB", grid, *settings) as model:
        model.step(steps)
        return fastest_wind(model.state)


def heat_thermosphere(state: State) -> None:
    """Warm a patch at 57 N by up to 20%, as a storm might; nothing changes below 1e-3 Pa."""
    distance = np.arccos(cosine_of_distance(state.grid.column_lat, state.grid.column_lon, 1.0, 1.0))
    height = np.clip(np.log(1e-3 / state["PMID"]) / 3, 0, 1)
    state["T"][:] *= 1 + 0.2 * np.exp(-((distance / 0.4) ** 2)) * height


def perturbed_thermosphere(grid: str, steps: int) -> Iterator[Figure]:
    with started_model("FADIAB", grid, *THERMOSPHERE) as model:
        state = model.state
        top = state["T"][0].mean()
        heat_thermosphere(state)
        peak = 0.0
        for _ in range(steps):
            model.step()
            peak = max(peak, fastest_wind(state))
        name = f"L126 at {grid}, perturbed:"
        yield Figure(f"{name} fastest wind of the run (m/s)", peak, 50, 1500)
        change = np.abs(state["T"][0] / top - 1).max()
        yield Figure(f"{name} largest relative change in top T at the end", change, high=0.2)
        troposphere = np.abs(state["U"][state.levels.reference_midpoints > 1e4]).max()
        yield Figure(f"{name} fastest U below 100 hPa at the end (m/s)", troposphere, high=0.01)


def measure() -> Iterator[Figure]:
    logarithmic = wind_after("f19", 240, *MOUNTAINS, "fv_high_altitude=.true.")
    yield Figure("Mountains at f19, log-pressure form, day 5 (m/s)", logarithmic, high=0.5)
    yield Figure("Mountains at f19, Exner form, day 5 (m/s)", wind_after("f19", 240, *MOUNTAINS))
    yield Figure("L126 at f45, day 2 (m/s)", wind_after("f45", 576, *THERMOSPHERE), high=1e-6)
    yield from perturbed_thermosphere("f45", 576)
