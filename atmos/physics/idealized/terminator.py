"""The toy chemistry of Lauritzen et al. (2015), Geosci. Model Dev. 8, 1299.

Cl2 splits at the rate k1, which follows a fixed sun, and Cl + Cl recombines at k2 = 1 per second.
Cly = Cl + 2 Cl2 starts uniform, so whatever structure it gains is the error of the transport.
"""

import math

import numpy as np

from atmos.core.clock import Clock
from atmos.core.component import Component
from atmos.core.fields import Field, Tracer
from atmos.core.state import State
from atmos.grid.distribution import row_by_row
from atmos.inputs.sphere import cosine_of_distance
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.vector_math import exp, larger

TOTAL_CHLORINE = 4.0e-6
_SUN_LAT = math.radians(20.0)
_SUN_LON = math.radians(300.0)


def photolysis_rate(lat: Array, lon: Array) -> Array:
    """k1 in 1/s, at places in radians."""
    return np.maximum(cosine_of_distance(lat, lon, _SUN_LAT, _SUN_LON), 0.0)


def _steady_atoms(lat: Array, lon: Array, pressure: Array) -> Array:
    """The root of k1 (Cly - Cl) = 2 Cl^2, in a form with no cancellation."""
    root = np.sqrt(photolysis_rate(lat, lon))
    atoms = 2 * TOTAL_CHLORINE * root / (root + np.sqrt(root**2 + 8 * TOTAL_CHLORINE))
    return np.broadcast_to(atoms, pressure.shape)


def _steady_molecules(lat: Array, lon: Array, pressure: Array) -> Array:
    return 0.5 * (TOTAL_CHLORINE - _steady_atoms(lat, lon, pressure))


@inline
def _tanh_over_argument(x: float) -> float:
    decay = exp(-2.0 * x)
    series = 1.0 - x * x * (1 / 3 - x * x * (2 / 15))
    return series if x < 0.01 else (1.0 - decay) / ((1.0 + decay) * x)


@kernel
def _react(
    atoms: Array,
    molecules: Array,
    total: Array,
    mean_atoms: Array,
    mean_molecules: Array,
    dry_thickness: Array,
    photolysis: Array,
    column_mass: Array,
    dt: float,
    start: int,
    stop: int,
) -> None:
    """Advance Cl and Cl2, (lev, col), exactly; set Cly and the mass-weighted column means, (col).

    With r = k1 / 4 and D^2 = r^2 + 2 r Cly, x = Cl + r obeys dx/dt = 2 (D^2 - x^2), and so gains
    s (D^2 - x^2) / (1 + s x) in a step, where s = tanh(2 D dt) / D.
    """
    count = stop - start
    k1, mass = line(photolysis, (start,)), line(column_mass, (start,))
    sum_cl, sum_cl2 = line(mean_atoms, (start,)), line(mean_molecules, (start,))
    for i in range(count):
        mass[i] = sum_cl[i] = sum_cl2[i] = 0.0
    for level in range(atoms.shape[0]):
        at = (level, start)
        cl, cl2, cly = line(atoms, at), line(molecules, at), line(total, at)
        for i in range(count):
            r = 0.25 * k1[i]
            cly[i] = cl[i] + 2.0 * cl2[i]
            d = math.sqrt(larger(r * (r + 2.0 * cly[i]), 0.0))
            s = 2.0 * dt * _tanh_over_argument(2.0 * d * dt)
            gain = s * (k1[i] * cl2[i] - cl[i] * cl[i]) / (1.0 + s * (cl[i] + r))
            cl[i] += gain
            cl2[i] -= 0.5 * gain
        weight = line(dry_thickness, at)
        for i in range(count):
            mass[i] += weight[i]
            sum_cl[i] += weight[i] * cl[i]
            sum_cl2[i] += weight[i] * cl2[i]
    for i in range(count):
        sum_cl[i] /= mass[i]
        sum_cl2[i] /= mass[i]


def _column_mean(species: str) -> Field:
    return Field(f"i{species}", "mol/mol", f"Mass-weighted column mean of {species}", None, True)


class Terminator(Component):
    """Two reacting tracers with a sharp front between day and night."""

    name = "terminator"
    reads = ("PDELDRY",)
    writes = (
        Field("CLy", "mol/mol", "Total chlorine, CL + 2 CL2", default=True),
        *map(_column_mean, ("CL", "CL2", "CLy")),
        Field("k1", "1/s", "Photolysis rate of CL2", None),
    )
    # The tracer fixer is off: it would hide the transport errors that this test is meant to show.
    tracers = tuple(
        Tracer(Field(name, "mol/mol", long_name, default=True), -math.inf, True, initial)
        for name, long_name, initial in (
            ("CL", "Atomic chlorine", _steady_atoms),
            ("CL2", "Molecular chlorine", _steady_molecules),
        )
    )

    def prepare(self, state: State) -> None:
        grid = state.grid
        state["k1"][:] = row_by_row(grid, photolysis_rate, grid.column_lat, grid.column_lon)
        self._column_mass = np.zeros(state.grid.ncol)
        self._advance(state, 0.0)  # for the diagnostics of the initial state

    def step(self, state: State, clock: Clock) -> None:
        self._advance(state, float(self.setup.dtime))

    def _advance(self, state: State, dt: float) -> None:
        cl, cl2, cly, dp, k1 = (state[name] for name in ("CL", "CL2", "CLy", "PDELDRY", "k1"))
        mean_cl, mean_cl2, mass = state["iCL"], state["iCL2"], self._column_mass

        def react(_: int, start: int, stop: int) -> None:
            _react(cl, cl2, cly, mean_cl, mean_cl2, dp, k1, mass, dt, start, stop)

        self.setup.workers.over_columns(state.grid.ncol, react)
        state["iCLy"][:] = mean_cl + 2.0 * mean_cl2
