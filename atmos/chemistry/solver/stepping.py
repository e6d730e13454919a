"""The loop that takes a block of cells through a time step, `WIDTH` at a time.

Each lane has its own cell, step size and iteration count, and takes a waiting cell when it is
done. A lane that waits for the others repeats its last attempt, with the same result, so a cell's
bits do not depend on its company.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from atmos.chemistry.solver.machine_code import call
from atmos.chemistry.solver.positivity import NEGLIGIBLE, take_back
from atmos.chemistry.solver.program import WIDTH, Code, Integers, execute
from atmos.chemistry.solver.transfer import bring, join_run, send
from atmos.numerics.arrays import Array, IntArray, Line, line, shifted
from atmos.numerics.jit import kernel, routine
from atmos.numerics.lanes import Lanes, filled, larger, load, smaller, store, where_above


class Failure(IntEnum):
    """Why a cell's reactions stopped before the end of the step."""

    NONE = 0
    STEP_TOO_SMALL = 1
    TOO_MUCH_WORK = 2
    BAD_INPUT = 3


_, _TOO_SMALL, _TOO_MUCH, _BAD_INPUT = map(int, Failure)

# Sizes, positions in the code, first rows, and limits. `iterations` is 0 for a Rosenbrock method,
# and the addresses of the compiled parts are 0 if there are none.
PLAN = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("species", "reactions", "sources", "ending", "end", "iterations", "max_work"),
            *(
                "step",
                "last",
                "coefficients",
                "amounts",
                "guess",
                "trial",
                "error",
                "totals",
            ),
            *("set_aside", "relative", "absolute", "norm", "mask"),
            *("compiled_attempt", "compiled_ending"),
        )
    ]
    + [("dt", np.float64), ("longest", np.float64), ("shortest", np.float64)]
)
# `work` is 0 until a cell's first attempt, and `refused` is the verdict on its last step.
LANE = np.dtype(
    [(name, np.int64) for name in ("cell", "stage", "iterations", "work", "failure", "refused")]
    + [("remaining", np.float64)]
)
_EMPTY, _TRYING, _READY, _DONE = range(4)
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.1, 6.0
_PATIENCE = 5
"""Attempts for which the others wait for a lane: cells move fastest when they all move together."""


class Scratch(NamedTuple):
    """One thread's. `tallied` has the rows of the extents whose rates are wanted."""

    plans: NDArray[np.void]
    program: Code
    yields: Code
    tallied: Code
    workspace: Array
    lanes: NDArray[np.void]
    runs: Code


@kernel
def integrate(
    count: int,
    amounts: Array,
    coefficients: Array,
    sources: Array,
    rates: Array,
    work: IntArray,
    failures: IntArray,
    scratch: Scratch,
) -> None:
    """See `Solver.advance`."""
    advance(count, amounts, coefficients, sources, rates, work, failures, scratch)


@routine
def advance(
    count: int,
    amounts: Array,
    coefficients: Array,
    sources: Array,
    rates: Array,
    work: IntArray,
    failures: IntArray,
    scratch: Scratch,
) -> None:
    """The same, for kernels."""
    plan, lanes, w = scratch.plans[0], scratch.lanes, line(scratch.workspace, (0,))
    code, table = line(scratch.program, (0,)), line(scratch.yields, (0,))
    runs = line(scratch.runs, (0,))
    started = finished = 0
    while finished < count:
        moved = 0
        for lane in range(WIDTH):
            if lanes[lane]["stage"] == _EMPTY and started < count:
                _begin(plan, lanes[lane], started)
                w[plan["step"] + lane] = plan["longest"]
                w[plan["last"] + lane] = plan["longest"] == plan["dt"]
                moved = join_run(runs, moved, lane, started)
                started += 1
        if moved:
            _, flaws = bring(amounts, shifted(w, plan["amounts"]), runs, moved)
            first = shifted(w, plan["coefficients"])
            for values in (coefficients, sources):
                lowest, not_finite = bring(values, first, runs, moved)
                flaws, first = flaws + lowest + not_finite, shifted(first, len(values) * WIDTH)
            _admit(plan, lanes, w, flaws, len(rates))

        while True:
            _run(plan["compiled_attempt"], code, 0, plan["ending"], w)
            if _judge(plan, lanes, w):
                break
        _run(plan["compiled_ending"], code, plan["ending"], plan["end"], w)
        _conclude(plan, lanes, table, scratch.tallied, w)

        moved = 0
        for lane in range(WIDTH):
            state = lanes[lane]
            if state["stage"] == _DONE:
                state["stage"], cell = _EMPTY, state["cell"]
                work[cell], failures[cell] = state["work"], state["failure"]
                finished += 1
                if state["failure"] == _BAD_INPUT:
                    for r in range(len(rates)):
                        rates[r, cell] = 0.0
                else:
                    moved = join_run(runs, moved, lane, cell)
        send(shifted(w, plan["trial"]), amounts, runs, moved)
        send(shifted(w, plan["totals"]), rates, runs, moved)


@routine
def _run(address: int, code: Integers, start: int, stop: int, w: Line) -> None:
    if address:
        call(address, w)
    else:
        execute(code, start, stop, w)


@routine
def _begin(plan: Any, state: Any, cell: int) -> None:
    state["cell"], state["stage"], state["remaining"] = cell, _TRYING, plan["dt"]
    state["iterations"] = state["work"] = state["failure"] = state["refused"] = 0


@routine
def _admit(plan: Any, lanes: Any, w: Line, flaws: Lanes, tallies: int) -> None:
    """Prepare the lanes that have new cells. Their input is bad unless `flaws` is 0."""
    for lane in range(WIDTH):
        w[plan["mask"] + lane] = lanes[lane]["work"] == 0
    new, amounts = load(w, plan["mask"]), shifted(w, plan["amounts"])
    guess, set_aside = shifted(w, plan["guess"]), shifted(w, plan["set_aside"])
    for i in range(0, plan["species"] * WIDTH, WIDTH):
        amount = load(amounts, i)
        store(set_aside, i, where_above(new, 0.0, smaller(amount, 0.0), load(set_aside, i)))
        amount = larger(amount, 0.0)
        store(amounts, i, amount)
        store(guess, i, where_above(new, 0.0, amount, load(guess, i)))
    totals = shifted(w, plan["totals"])
    for r in range(0, tallies * WIDTH, WIDTH):
        store(totals, r, where_above(new, 0.0, 0.0, load(totals, r)))
    store(w, plan["norm"], flaws)
    for lane in range(WIDTH):
        if lanes[lane]["stage"] == _TRYING and w[plan["norm"] + lane] != 0.0:
            lanes[lane]["stage"], lanes[lane]["failure"] = _DONE, _BAD_INPUT


@routine
def _judge(plan: Any, lanes: Any, w: Line) -> bool:
    """Measure each lane's error, and move Newton's guess. Returns whether enough lanes are ready.

    The norm is the largest error of any species over its tolerance, or NaN. Being negative
    is an error too. Newton's method needs to know only whether the norm is above 1.
    """
    errors, trials = shifted(w, plan["error"]), shifted(w, plan["trial"])
    relative, absolute = shifted(w, plan["relative"]), load(w, plan["absolute"])
    norm, not_finite, is_newton = filled(0.0), filled(0.0), plan["iterations"] > 0
    for i in range(0, plan["species"] * WIDTH, WIDTH):
        error, trial = load(errors, i), load(trials, i)
        error = larger(larger(error, 0.0 - error), 0.0 - trial)
        allowed = absolute + load(relative, i) * larger(trial, 0.0)
        if is_newton:
            norm = where_above(error, allowed, 2.0, norm)
        else:
            norm = larger(error / allowed, norm)
        not_finite += trial - trial
    store(w, plan["norm"], norm + not_finite)
    trying = ready = slowest = 0
    for lane in range(WIDTH):
        state = lanes[lane]
        if state["stage"] == _TRYING:
            state["work"] += 1
            state["iterations"] += 1
            if not w[plan["norm"] + lane] > 1.0 or state["iterations"] >= plan["iterations"]:
                state["stage"] = _READY
        w[plan["mask"] + lane] = state["stage"] == _TRYING
        if state["stage"] == _TRYING:
            trying, slowest = trying + 1, max(slowest, state["work"])
        ready += state["stage"] == _READY
    if trying:
        moving, guess = load(w, plan["mask"]), shifted(w, plan["guess"])
        for i in range(0, plan["species"] * WIDTH, WIDTH):
            store(guess, i, where_above(moving, 0.0, larger(load(trials, i), 0.0), load(guess, i)))
    return trying == 0 or (ready >= trying and slowest >= _PATIENCE)


@routine
def _conclude(plan: Any, lanes: Any, table: Integers, tallied: Code, w: Line) -> None:
    """Accept or refuse the step of each lane that is ready, and choose its next.

    Afterwards `trial` holds the amounts to hand back.
    """
    for lane in range(WIDTH):
        passed = 1.0 if w[plan["norm"] + lane] <= 1.0 else -1.0
        w[plan["mask"] + lane] = passed if lanes[lane]["stage"] == _READY else 0.0
    frequency = 1.0 / plan["dt"]
    verdict = load(w, plan["mask"])
    debt = take_back(table, plan["species"], plan["trial"], w, verdict)
    verdict = where_above(debt, 0.0, -1.0, verdict)
    store(w, plan["mask"], verdict)
    amounts, trials = shifted(w, plan["amounts"]), shifted(w, plan["trial"])
    guess, set_aside = shifted(w, plan["guess"]), shifted(w, plan["set_aside"])
    for i in range(0, plan["species"] * WIDTH, WIDTH):
        trial = where_above(load(trials, i), NEGLIGIBLE, load(trials, i), 0.0)
        amount = where_above(verdict, 0.0, trial, load(amounts, i))
        store(amounts, i, amount)
        store(trials, i, amount + load(set_aside, i))
        store(guess, i, where_above(verdict * verdict, 0.0, amount, load(guess, i)))
    totals = shifted(w, plan["totals"])
    extents: Integers = line(tallied, (0,))
    for r in range(len(tallied)):
        extent = where_above(verdict, 0.0, load(w, extents[r]), 0.0)
        store(totals, r * WIDTH, load(totals, r * WIDTH) + frequency * extent)
    for lane in range(WIDTH):
        state, v = lanes[lane], shifted(w, lane)
        if state["stage"] == _READY:
            v[plan["step"]] = _next_step(
                plan, state, v[plan["step"]], v[plan["norm"]], v[plan["mask"]] > 0.0
            )
            v[plan["last"]] = v[plan["step"]] == state["remaining"]
            if state["failure"]:
                _add_remaining_sources(plan, table, v, state["remaining"])


@routine
def _next_step(plan: Any, state: Any, step: float, norm: float, accepted: bool) -> float:
    """Also sets the lane's stage."""
    if accepted:
        state["remaining"] -= step
        if state["remaining"] <= 0.0:
            state["stage"] = _DONE
            return step
    if plan["iterations"]:
        factor = 2.0 if 2 * state["iterations"] <= plan["iterations"] else 1.0
    elif norm == norm:
        factor = min(max(_SAFETY * norm ** (-1.0 / 3.0), _LEAST_FACTOR), _MOST_FACTOR)
    else:
        factor = _LEAST_FACTOR
    if not accepted:
        factor = 0.5 if plan["iterations"] or norm <= 1.0 else factor
    elif state["refused"]:
        factor = min(factor, 1.0)
    step = min(step * factor, plan["longest"])
    if not accepted and step < plan["shortest"]:
        state["failure"] = _TOO_SMALL
    elif state["work"] >= plan["max_work"]:
        state["failure"] = _TOO_MUCH
    state["stage"] = _DONE if state["failure"] else _TRYING
    state["iterations"], state["refused"] = 0, not accepted
    if step * (1.0 + 1e-9) >= state["remaining"]:
        return state["remaining"]
    return min(step, 0.5 * state["remaining"])


@routine
def _add_remaining_sources(plan: Any, table: Integers, v: Line, seconds: float) -> None:
    """So that a failed cell's budget closes like any other's."""
    for r in range(plan["reactions"], plan["reactions"] + plan["sources"]):
        species = table[table[plan["species"] + r] + 2]
        v[plan["trial"] + species * WIDTH] += seconds * v[plan["coefficients"] + r * WIDTH]
