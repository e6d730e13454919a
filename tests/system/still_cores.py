"""Cores that move nothing, to try everything else on Gaussian grids and the cubed sphere.

As a script it is `on_ranks.py` with these cores.
"""

import runpy
from pathlib import Path

from atmos.core.component import DynamicalCore
from atmos.driver import catalogue


class Still(DynamicalCore):
    def working_bytes(self):
        return 0

    def start(self, state, winds):
        assert winds is None

    def saved(self):
        return {}

    def restore(self, state, saved):
        dry = state["PDELDRY"].copy()
        state.derive_pressures()
        state["PDELDRY"][:] = dry

    def staggered_winds(self, state):
        return None

    def step(self, state, clock):
        state.derive_pressures()


STILL = tuple(type(name, (Still,), {"name": name}) for name in ("eul", "se"))
CORES = (*STILL, *(core for core in catalogue.DYNAMICAL_CORES if core.name not in ("eul", "se")))

if __name__ == "__main__":
    catalogue.DYNAMICAL_CORES = CORES
    runpy.run_path(str(Path(__file__).with_name("on_ranks.py")), run_name="__main__")
