"""Backward Euler and Rodas3, as programs.

Each has two parts. The attempt gives `trial` amounts and their `error`. The ending gives the
`extents`: how far each reaction went in the step (mol/mol). The trial differs from the amounts by
the yields times the extents, to rounding, so whatever the reactions conserve is conserved.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atmos.chemistry.solver.network import Kinetics, Network
from atmos.chemistry.solver.program import MINUS_RECIPROCAL, POSITIVE_PART, Program, Row
from atmos.chemistry.solver.sparse import Factors

EXPLICIT_LOSS = 0.1
"""The most of itself that a species may lose in a step by forward Euler."""

# Rodas3 of Sandu et al. (1997), with the coefficients as given in KPP. For each stage,
# (1 / (gamma h) - J) K_i = f(y + sum_j A_ij K_j) + sum_j C_ij K_j / h.
# The solution adds sum_j M_j K_j to y, and the last K is its error.
_GAMMA = 0.5
_A = ((), (0.0,), (2.0, 0.0), (2.0, 0.0, 1.0))
_C = ((), (4.0,), (1.0, -1.0), (1.0, -1.0, -8.0 / 3.0))
_M = (2.0, 0.0, 1.0, 1.0)


class Rows(NamedTuple):
    """What a method shares with the loop that runs it.

    `step` is in seconds. `last` is 1 if it ends the time step, else 0. `guess` is Newton's iterate.
    """

    step: Row
    last: Row
    coefficients: range
    amounts: range
    guess: range
    trial: range
    error: range
    extents: range


def backward_euler(program: Program, network: Network, rows: Rows) -> int:
    """One Newton iteration (Neale et al. 2012, section 5.4). Returns where the ending starts.

    The extents are those of the rates linearised about the guess, which is the system that the
    iteration solves exactly. So conservation does not depend on convergence, nor on the guess.
    """
    one, minus = program.one, program.constant(-1.0)
    implicit = [i for i in range(network.size) if i not in network.explicit]
    varied = set(implicit)
    at = list(rows.guess)
    for i in network.explicit:
        at[i] = _reacting_amount(program, network, rows, at, i)
        program.sum([(one, at[i])], into=rows.trial[i])
        program.sum([(one, at[i]), (minus, rows.guess[i])], into=rows.error[i])

    kinetics = Kinetics(program, network, rows.coefficients, at)
    frequency = program.sum([(minus, rows.step)], MINUS_RECIPROCAL)
    factors = Factors(program, implicit, kinetics.jacobian(varied), frequency)
    residual = {}
    for i in implicit:
        lag = program.sum([(one, rows.amounts[i]), (minus, rows.guess[i])])
        residual[i] = [*kinetics.tendency(i), (frequency, lag)]
    factors.solve(residual, rows.error)
    for i in implicit:
        program.sum([(one, rows.guess[i]), (one, rows.error[i])], into=rows.trial[i])

    ending = len(program.sums)
    kinetics = Kinetics(program, network, rows.coefficients, at)  # cheaper than keeping its rows
    for r, extent in enumerate(rows.extents):
        rate = [(one, kinetics.rate(r)), *kinetics.rate_change(r, rows.error, varied)]
        program.sum(rate, rows.step, extent)
    for i in network.explicit:
        yields = network.yields[i]
        change = program.weighted(yields.values(), (rows.extents[r] for r in yields))
        program.sum([*change, (one, rows.amounts[i])], into=rows.trial[i])
    return ending


def _reacting_amount(
    program: Program, network: Network, rows: Rows, at: Sequence[Row], i: int
) -> Row:
    """The amount with which an explicit species enters every rate: normally, that at the start.

    Where its loss frequency L exceeds `EXPLICIT_LOSS` / h, the rest of the step, t = h -
    `EXPLICIT_LOSS` / L, is implicit: the amount is (y + t P) / (1 + t L), for production P.
    """
    kinetics = Kinetics(program, network, rows.coefficients, at)
    yields = network.yields[i]
    losses = {r: -n for r, n in yields.items() if n < 0 and i in network.reactants[r]}
    gains = {r: n for r, n in yields.items() if n > 0}
    if not losses:
        return rows.amounts[i]
    one, minus = program.one, program.constant(-1.0)
    minus_loss = program.sum(
        program.weighted(
            [-n for n in losses.values()], [kinetics.rate_without(r, i) for r in losses]
        )
    )
    minus_lifetime = program.sum([(minus, minus_loss)], MINUS_RECIPROCAL)
    rest = program.sum(
        [(one, rows.step), (program.constant(EXPLICIT_LOSS), minus_lifetime)], POSITIVE_PART
    )
    surviving = program.sum([(one, minus), (rest, minus_loss)], MINUS_RECIPROCAL)
    supply = [(one, rows.amounts[i])]
    if gains:
        production = program.sum(program.weighted(gains.values(), map(kinetics.rate, gains)))
        supply.append((rest, production))
    return program.sum(supply, surviving)


def rosenbrock(program: Program, network: Network, rows: Rows) -> int:
    """One step of Rodas3, for the species of both classes. Returns where the ending starts."""
    one, species = program.one, range(network.size)
    frequency = program.sum([(program.constant(-1.0), rows.step)], MINUS_RECIPROCAL)
    start = Kinetics(program, network, rows.coefficients, rows.amounts)
    shift = program.sum([(program.constant(1.0 / _GAMMA), frequency)])
    factors = Factors(program, species, start.jacobian(species), shift)
    stages: list[range] = []
    evaluated: list[Kinetics] = []

    def combined(weights: Sequence[float], i: int) -> list[tuple[Row, Row]]:
        return program.weighted(weights, (stage[i] for stage in stages))

    first_tendency = [[(one, program.sum(start.tendency(i)))] for i in species]
    for a, c in zip(_A, _C, strict=True):
        kinetics, tendency = start, first_tendency
        if any(a):
            at = [program.sum([*combined(a, i), (one, rows.amounts[i])]) for i in species]
            kinetics = Kinetics(program, network, rows.coefficients, at)
            tendency = [kinetics.tendency(i) for i in species]
        couplings = [program.sum([(program.constant(each), frequency)]) for each in c]
        right_side = {
            i: [*tendency[i], *zip(couplings, (stage[i] for stage in stages), strict=True)]
            for i in species
        }
        stages.append(program.rows(network.size))
        factors.solve(right_side, stages[-1])
        evaluated.append(kinetics)
    for i in species:
        program.sum([*combined(_M, i), (one, rows.amounts[i])], into=rows.trial[i])

    # Later steps damp the errors of short-lived species, so until the last step the estimate is
    # damped too: divided by I - gamma h J.
    earlier = program.sum([(one, one), (program.constant(-1.0), rows.last)], shift)
    factors.solve({i: [(earlier, stages[-1][i])] for i in species}, rows.error)
    for i in species:
        program.sum([(one, rows.error[i]), (rows.last, stages[-1][i])], into=rows.error[i])

    # Solved for the K on their left, the stages give sum M K = h sum b (f + J K).
    ending = len(program.sums)
    coupling = np.array([(*c, *[0.0] * (len(_M) - len(c))) for c in _C])
    b = np.linalg.solve(np.eye(len(_M)) / _GAMMA - coupling.T, _M).tolist()
    change = [program.sum(combined(b, i)) for i in species]
    weights: dict[Kinetics, float] = {}
    for kinetics, weight in zip(evaluated, b, strict=True):
        weights[kinetics] = weights.get(kinetics, 0.0) + weight
    for r, extent in enumerate(rows.extents):
        rate = program.weighted(weights.values(), [kinetics.rate(r) for kinetics in weights])
        program.sum([*rate, *start.rate_change(r, change, species)], rows.step, extent)
    return ending
