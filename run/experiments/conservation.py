"""Mass over 30 days of a moist baroclinic wave among the real mountains."""

from collections.abc import Iterator

import numpy as np

from atmos.core.state import State
from run.cases import started_model
from run.figures import Figure

_TRACERS = {"hill": "TRACER001", "disc": "TRACER003", "bell": "TRACER004", "layer": "TRACER005"}


def _masses(state: State) -> dict[str, float]:
    dry = state["PDELDRY"] * state.grid.column_weights
    return {"dry air": dry.sum()} | {
        f"the {shape} tracer": (dry * state[name]).sum() for shape, name in _TRACERS.items()
    }


def measure(grid: str = "f19", days: int = 30) -> Iterator[Figure]:
    with started_model("FKESSLER", grid, "use_topo_file=.true.", "test_tracer_num=5") as model:
        state = model.state
        before = _masses(state)
        model.step(48 * days)
        for name, mass in _masses(state).items():
            drift = abs(mass / before[name] - 1)
            yield Figure(f"Relative change in the mass of {name}", drift, high=1e-12)
        departure = np.abs(state["TRACER002"] - 1).max()
        yield Figure("Largest relative change in a constant tracer", departure, high=1e-12)
        yield Figure("Smallest value of the disc tracer", state["TRACER003"].min(), low=0)
