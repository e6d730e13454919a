"""The chemical solver's time for a cell and 1800 s, beside that of MICM at the same error.

The cells lie from 2 to 140 km, at all times of day. The error is the root mean square over species
and cells, relative to the amount plus `_FLOOR`, against MICM at a tolerance of 1e-7.
"""

import functools
import itertools
import math
import time

import numpy as np

from atmos.chemistry.mechanism.model import Mechanism
from atmos.chemistry.solver import Options, Solver
from atmos.numerics.arrays import Array
from run.figures import Figure
from run.solver.boxes import DT, STEPS_A_DAY, Boxes, advanced

_HEIGHTS = (2, 6, 10, 14, 18, 22, 26, 30, 36, 42, 48, 54, 62, 70, 78, 86, 94, 104, 116, 140)
_PLACES = 24
_FLOOR = 1e-15
_OURS = {
    "Backward Euler": Options(),
    "Rodas3": Options("rosenbrock"),
    "Rodas3 to 1e-2": Options("rosenbrock", relative_tolerance=1e-2, absolute_tolerance=1e-17),
}
_TOLERANCES = (1.0, 0.3, 0.1, 1e-2, 1e-3, 1e-4)
# Cells that share a step size, and the first step; 0 leaves that to MICM.
_ARRANGEMENTS = ((4, DT), (4, 0.0), (_PLACES, DT))


@functools.cache
def _cells() -> tuple[Mechanism, tuple[Array, Array, Array]]:
    """After a day, so that the short-lived species have settled."""
    boxes = Boxes(_HEIGHTS, 45.0, 24.0 / _PLACES * np.arange(_PLACES) + 0.1)
    *_, last = boxes.run(Solver(boxes.mechanism, _OURS["Rodas3 to 1e-2"]), STEPS_A_DAY)
    return boxes.mechanism, (last.amounts, boxes.coefficients(0.5 * DT), boxes.sources)


def _our_seconds(solver: Solver, amounts: Array, coefficients: Array, sources: Array) -> float:
    outputs = advanced(solver, amounts, coefficients, sources)[1:]
    times = []
    for _ in range(9):
        changed = amounts.copy()
        began = time.process_time()
        solver.advance(changed, coefficients, sources, DT, *outputs)
        times.append(time.process_time() - began)
    return float(np.median(times))


def _seconds_for(error: float, curve: list[tuple[float, float]]) -> float:
    """The least that errs no more, on the log-log lines between points of (error, seconds)."""
    times = [seconds for its_error, seconds in curve if its_error <= error]
    for (loose, quick), (tight, slow) in itertools.pairwise(curve):
        if loose > error >= tight:
            times.append(
                quick * (slow / quick) ** (math.log(error / loose) / math.log(tight / loose))
            )
    return min(times, default=math.inf)


def one_round() -> list[Figure]:
    from run.solver.micm import METHODS, Micm

    mechanism, cells = _cells()
    exact, _ = Micm(mechanism, METHODS[-1], 4).advanced(*cells, DT, 1e-7, 1e-22, 0.0)
    per_cell = 1e6 / exact.shape[1]

    def error_of(amounts: Array) -> float:
        return float(np.sqrt(np.mean(((amounts - exact) / (np.abs(exact) + _FLOOR)) ** 2)))

    solvers = {name: Solver(mechanism, each, compiled=True) for name, each in _OURS.items()}
    curves, ours = [], []
    for method, (together, first) in itertools.product(METHODS, _ARRANGEMENTS):
        micm = Micm(mechanism, method, together)
        runs = (micm.advanced(*cells, DT, each, each * _FLOOR, first) for each in _TOLERANCES)
        curves.append([(error_of(amounts), seconds) for amounts, seconds in runs])
        ours.append([_our_seconds(solver, *cells) for solver in solvers.values()])

    figures = []
    for (name, solver), seconds in zip(solvers.items(), np.median(ours, axis=0), strict=True):
        error = error_of(advanced(solver, *cells).amounts)
        theirs = min(_seconds_for(error, curve) for curve in curves)
        if not math.isfinite(theirs):
            raise SystemExit(f"No setting of MICM reached the error of {name}, {error:.2g}.")
        budget = 4.0 if solver.options.method == "backward_euler" else math.inf
        figures += [
            Figure(f"{name} (us a cell and step)", per_cell * seconds, high=budget),
            Figure("Its error", error),
            Figure("MICM's fastest with no more error (us)", per_cell * theirs),
            Figure("Ours over MICM's", seconds / theirs, high=1 / 3),
        ]
    return figures
