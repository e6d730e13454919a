"""The solver on small mechanisms whose answers are known, and on random ones."""

from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import fsolve

from atmos.chemistry.mechanism.model import Mechanism, Reaction, Species
from atmos.chemistry.solver import SOLVER_SETTINGS, Failure, Options, Solver, machine_code
from atmos.chemistry.solver.sparse import elimination_order
from atmos.core.settings import Settings
from atmos.errors import InputError
from atmos.numerics.jit import announce_compiling
from run.solver.boxes import advanced
from run.solver.radau import Equations

EULER, RODAS = Options(), Options("rosenbrock")
both_methods = pytest.mark.parametrize("options", [EULER, RODAS], ids=lambda each: each.method)


def mechanism_of(names, *equations, explicit="", forced=""):
    """Species are letters. An equation is two strings of them, or its products a dictionary."""
    reactions = []
    for n, (left, right) in enumerate(equations):
        products = right.items() if isinstance(right, dict) else ((name, 1.0) for name in right)
        reactions.append(Reaction(f"r{n}", tuple(left), tuple(products), "field"))
    kinds = {name: "explicit" if name in explicit else "implicit" for name in names}
    solved = tuple(Species(name, {}, 1.0, method=kind) for name, kind in kinds.items())
    return Mechanism(Path("test.in"), solved, (), tuple(reactions), tuple(forced))


def one_cell(mechanism, options, amounts, coefficients, dt, sources=()):
    columns = (np.array(each, float)[:, None] for each in (amounts, coefficients, sources))
    step = advanced(Solver(mechanism, options), *columns, dt)
    return step._make(each[..., 0] for each in step)


ROBERTSON = mechanism_of("ABC", ("A", "B"), ("BB", "BC"), ("BC", "AC"))
ROBERTSON_RATES = (0.04, 3e7, 1e4)


@pytest.mark.parametrize("dt", [40.0, 4e5, 1e11])
def test_robertson(dt):
    options = replace(RODAS, relative_tolerance=1e-5, max_step=dt, max_work=10_000, max_halvings=90)
    start, k = np.array([[1.0], [0.0], [0.0]]), np.array(ROBERTSON_RATES)[:, None]
    exact = Equations(ROBERTSON).radau(start, k, np.zeros((0, 1)), dt, 1e-7)
    step = one_cell(ROBERTSON, options, [1, 0, 0], ROBERTSON_RATES, dt)
    assert step.failures == Failure.NONE
    np.testing.assert_allclose(step.amounts, exact[:, 0], rtol=5e-5)
    assert step.amounts.sum() == pytest.approx(1.0, abs=1e-13)


def test_backward_euler_solves_its_equation():
    equations, start, k = Equations(ROBERTSON), np.array([0.9, 2e-5, 0.1]), ROBERTSON_RATES
    root = fsolve(lambda y: y - start - 5.0 * equations.yields @ equations.rates(y, k), start)
    step = one_cell(ROBERTSON, EULER, start, k, 5.0)
    np.testing.assert_allclose(step.amounts, root, rtol=1e-6)
    np.testing.assert_allclose(step.rates, equations.rates(root, k), rtol=1e-5)


def test_a_stiff_chain_with_a_source_follows_the_matrix_exponential():
    chain = mechanism_of("ABCD", ("A", "B"), ("B", {"C": 2.0}), ("C", "D"), forced="B")
    a, b, c, source, dt = 1e-3, 1e5, 2e-2, 1e-12, 1800.0
    matrix = np.zeros((5, 5))
    matrix[:4] = [[-a, 0, 0, 0, 0], [a, -b, 0, 0, source], [0, 2 * b, -c, 0, 0], [0, 0, c, 0, 0]]
    start = np.array([1e-9, 0, 0, 0, 1.0])
    exact = (expm(dt * matrix) @ start)[:4]
    tight = replace(RODAS, relative_tolerance=1e-6, absolute_tolerance=1e-25)
    step = one_cell(chain, tight, start[:4], [a, b, c], dt, [source])
    np.testing.assert_allclose(step.amounts, exact, rtol=2e-5)
    np.testing.assert_allclose(dt * step.rates[[0, 2]], [1e-9 - exact[0], exact[3]], rtol=2e-5)
    step = one_cell(chain, EULER, start[:4], [a, b, c], dt, [source])
    inverse = np.linalg.solve(np.eye(5) - dt * matrix, start)
    np.testing.assert_allclose(step.amounts, inverse[:4], rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "explicit", "order"), [(EULER, "", 1), (EULER, "A", 1), (RODAS, "", 3)]
)
def test_order_of_convergence(options, explicit, order):
    """A + A + A -> B gives A = 1 / sqrt(1 + 6 t). The tolerance leaves the steps fixed."""
    mechanism = mechanism_of("AB", ("AAA", "B"), explicit=explicit)
    errors = []
    for steps in (100, 200):
        fixed = replace(options, max_step=1 / steps, relative_tolerance=1.0, newton_tolerance=1e-9)
        errors.append(one_cell(mechanism, fixed, [1, 0], [1.0], 1.0).amounts[0] - 7.0**-0.5)
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


def test_the_error_follows_the_tolerance():
    mechanism = mechanism_of("AB", ("AA", "B"))
    for tolerance in (1e-2, 1e-4, 1e-6):
        step = one_cell(mechanism, replace(RODAS, relative_tolerance=tolerance), [1, 0], [1], 100.0)
        assert step.amounts[0] == pytest.approx(1 / 201, rel=tolerance)


def test_a_long_lived_explicit_species_takes_a_forward_step():
    mechanism = mechanism_of("AB", ("A", {"B": 3.0}), explicit="A", forced="A")
    step = one_cell(mechanism, EULER, [1, 0], [0.05], 1.0, [0.5])
    np.testing.assert_allclose(step.amounts, [1.45, 0.15], rtol=1e-15)


@pytest.mark.parametrize("loss", [0.5, 1.0, 2.0, 1e3, 1e9])
def test_a_short_lived_explicit_species_stays_positive_and_finds_its_balance(loss):
    mechanism = mechanism_of("ABC", ("A", {"B": 3.0}), ("AC", "BBBC"), explicit="A", forced="A")
    a, b, _ = one_cell(mechanism, EULER, [1, 0, 0.5], [loss / 2, loss], 1.0, [0.0]).amounts
    assert np.exp(-loss) < a < 1 / (1 + loss)
    assert 3 * a + b == pytest.approx(3.0, rel=1e-14)
    a, *_ = one_cell(mechanism, EULER, [1 / loss, 0, 0.5], [loss / 2, loss], 1.0, [1.0]).amounts
    assert a == pytest.approx(1 / loss, rel=1e-6)


def test_tight_species_take_more_iterations():
    mechanism = mechanism_of("AB", ("AA", "B"))
    loose = replace(EULER, newton_tolerance=0.1, tight_tolerance=1e-10)
    rough = one_cell(mechanism, loose, [1, 0], [1], 1.0)
    fine = one_cell(mechanism, replace(loose, tight_species=("A",)), [1, 0], [1], 1.0)
    assert rough.work < fine.work
    assert abs(fine.amounts[0] - 0.5) < 1e-15 < 1e-7 < abs(rough.amounts[0] - 0.5)


def test_the_step_is_halved_when_newton_is_too_slow():
    """From far above, each iteration only halves A, so ten do not reach 1e-3."""
    mechanism = mechanism_of("AB", ("AA", "B"))
    whole = one_cell(mechanism, replace(EULER, max_iterations=30), [1, 0], [5e5], 1.0)
    assert 10 < whole.work < 20
    assert whole.amounts[0] == pytest.approx(1e-3, rel=1e-3)
    halved = one_cell(mechanism, EULER, [1, 0], [5e5], 1.0)
    assert halved.failures == Failure.NONE
    assert 1e-6 < halved.amounts[0] < 1e-4
    assert halved.amounts @ [1, 2] == pytest.approx(1.0, rel=1e-14)
    stuck = one_cell(mechanism, replace(EULER, max_halvings=2), [1, 0], [5e5], 1.0)
    assert (stuck.failures, stuck.work) == (Failure.STEP_TOO_SMALL, 30)
    assert stuck.amounts.tolist() == [1, 0]


def test_an_overshoot_is_taken_back_from_the_products():
    """One step of Rodas3 leaves -0.12 of what decays for ten lifetimes."""
    mechanism = mechanism_of("ABC", ("A", {"B": 2.0}), ("A", "C"))
    step = one_cell(mechanism, replace(RODAS, absolute_tolerance=1.0), [1, 0, 0], [7.5, 2.5], 1.0)
    assert step.work == 1
    np.testing.assert_allclose(step.amounts, [0.0, 1.5, 0.25], rtol=1e-14)
    np.testing.assert_allclose(step.rates, [0.75, 0.25], rtol=1e-14)


def test_a_cell_that_runs_out_of_work_is_marked_and_keeps_its_budget():
    mechanism = replace(ROBERTSON, forced=("C",))
    step = one_cell(mechanism, replace(RODAS, max_work=60), [1, 0, 0], ROBERTSON_RATES, 1e3, [1e-4])
    assert (step.failures, step.work) == (Failure.TOO_MUCH_WORK, 60)
    assert 0.0 < step.amounts[0] < 1.0
    change = 1e3 * Equations(mechanism).yields @ step.rates
    np.testing.assert_allclose(step.amounts, change + np.array([1, 0, 0.1]), atol=1e-14)


@both_methods
def test_a_yield_that_must_make_a_species_negative_is_a_failure(options):
    mechanism = mechanism_of("ABC", ("A", {"B": 2.0, "C": -1.0}))
    step = one_cell(mechanism, options, [1, 0, 0.1], [1.0], 10.0)
    assert step.failures != Failure.NONE
    np.testing.assert_allclose(step.amounts, [0.9, 0.2, 0.0], atol=1e-6)
    assert step.amounts.min() >= 0.0


@both_methods
def test_bad_cells_are_marked_and_harm_no_other(options):
    solver = Solver(replace(ROBERTSON, forced=("A",)), options)
    amounts, sources = np.tile([[0.9], [1e-5], [0.1]], 40), np.zeros((1, 40))
    k = np.tile(np.array(ROBERTSON_RATES)[:, None], 40)
    good = advanced(solver, amounts, k, sources, 1.0)
    amounts[1, 0], k[0, 3], k[2, 17], k[1, 18], sources[0, 39] = np.nan, np.inf, np.nan, -1.0, -1.0
    step = advanced(solver, amounts, k, sources, 1.0)
    bad = np.isin(np.arange(40), [0, 3, 17, 18, 39])
    np.testing.assert_array_equal(step.failures, bad * Failure.BAD_INPUT)
    np.testing.assert_array_equal(step.amounts, np.where(bad, amounts, good.amounts))
    np.testing.assert_array_equal(step.rates, np.where(bad, 0.0, good.rates))


@both_methods
def test_a_negative_amount_is_carried_through_without_reacting(options):
    mechanism = mechanism_of("ABC", ("A", "B"), ("C", "B"))
    step = one_cell(mechanism, options, [1, -1e-3, -1e-9], [1.0, 1.0], 1.0)
    assert step.amounts[2] == -1e-9
    assert step.amounts[:2].sum() == pytest.approx(0.999, rel=1e-14)


def random_problem(rng, size, cells):
    """Molecules of two elements trade atoms, with lifetimes from 0.1 s to a year."""
    atoms = np.concatenate([np.eye(2, dtype=int), rng.integers(1, 4, (size - 2, 2))])
    names = [f"S{i}" for i in range(size)]
    equations = []
    for _ in range(3 * size):
        left = [rng.integers(size), *rng.integers(min(size, 12), size=rng.integers(2))]
        rest, right = atoms[left].sum(axis=0), []
        while rest.any():
            right.append(rng.choice(np.flatnonzero((atoms <= rest).all(axis=1))))
            rest = rest - atoms[right[-1]]
        equations.append(([names[i] for i in left], [names[i] for i in right]))
    mechanism = mechanism_of(names, *equations, explicit=names[3::5], forced=names[:1])
    amounts = 10 ** rng.uniform(-14, -9, (size, cells)) * (rng.random((size, cells)) > 0.2)
    scales = np.array([[1e9 ** (len(left) - 1)] for left, _ in equations])
    coefficients = scales * 10 ** rng.uniform(-7.5, 1, (len(equations), cells))
    return mechanism, atoms, (amounts, coefficients, 10 ** rng.uniform(-18, -14, (1, cells)))


@both_methods
@pytest.mark.parametrize("size", [2, 3, 7, 20, 60, 250])
def test_random_mechanisms_conserve_and_stay_positive(options, size):
    mechanism, atoms, cells = random_problem(np.random.default_rng(size), size, 16)
    step = advanced(Solver(mechanism, options), *cells)
    assert not step.failures.any()
    assert step.amounts.min() >= 0.0
    equations = Equations(mechanism)
    supplied = cells[0] + 1800.0 * equations.forcing @ cells[2]
    np.testing.assert_allclose(atoms.T @ step.amounts, atoms.T @ supplied, rtol=1e-11)
    accounted = supplied + 1800.0 * equations.yields @ step.rates
    np.testing.assert_allclose(step.amounts, accounted, rtol=0.0, atol=1e-19)


@pytest.mark.parametrize("size", [5, 12, 30])
def test_random_mechanisms_agree_with_radau(size):
    mechanism, _, cells = random_problem(np.random.default_rng(size), size, 3)
    exact = Equations(mechanism).radau(*cells, 1800.0, 1e-5, 1e-21)
    step = advanced(Solver(mechanism, RODAS), *cells)
    np.testing.assert_allclose(step.amounts, exact, rtol=1e-2, atol=1e-19)


@both_methods
@pytest.mark.parametrize("size", [3, 20])
def test_machine_code_gives_the_bits_of_the_list(options, size):
    """The larger has several pieces, and more values in use than there are registers."""
    mechanism, _, cells = random_problem(np.random.default_rng(size), size, 21)
    listed, compiled = (advanced(Solver(mechanism, options, 1, c), *cells) for c in (False, True))
    for ours, theirs in zip(compiled, listed, strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_machine_code_is_kept_and_made_again_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(machine_code, "cache_folder", lambda _: tmp_path)
    compiles, kept = [], []
    for size in (None, None, 100):
        for file in tmp_path.glob("*.o"):
            file.write_bytes(file.read_bytes()[:size])
        monkeypatch.setattr(machine_code, "_engines", {})
        with announce_compiling(lambda size=size: compiles.append(size)):
            Solver(ROBERTSON, compiled=True)
        kept += [file.read_bytes() for file in tmp_path.glob("*.o")]
    assert compiles == [None, 100]
    assert kept == [kept[0]] * 3


def test_only_the_tallied_rates_are_returned():
    mechanism, _, (amounts, k, sources) = random_problem(np.random.default_rng(1), 7, 21)
    whole, rates = advanced(Solver(mechanism), amounts, k, sources), np.empty((2, 21))
    solver = Solver(mechanism, tallied=[9, 2])
    solver.advance(amounts, k, sources, 1800.0, rates, *np.zeros((2, 21), int))
    np.testing.assert_array_equal(amounts, whole.amounts)
    np.testing.assert_array_equal(rates, whole.rates[[9, 2]])


def test_the_ordering_leaves_an_arrow_matrix_without_fill():
    entries = [entry for i in range(1, 30) for entry in ((0, i), (i, 0))]
    order = elimination_order(range(30), entries)
    assert sum(len(rows) + len(columns) for _, rows, columns in order) == len(entries)


def test_only_the_cells_that_are_counted_are_touched():
    amounts, rates, counts = np.ones((3, 20)), np.full((3, 20), 7.0), np.full((2, 20), 7)
    Solver(ROBERTSON).advance(amounts, rates / 7, np.zeros((0, 20)), 1.0, rates, *counts, count=5)
    assert (amounts[:, 5:] == 1).all() and (rates[:, 5:] == 7).all() and (counts[:, 5:] == 7).all()
    assert (amounts[1, :5] < 1).all() and not counts[1, :5].any()


def test_wrong_arguments_are_refused():
    solver, amounts, none = Solver(ROBERTSON), np.ones((3, 4)), np.zeros((0, 4))
    with pytest.raises(ValueError, match=r"coefficients must be .* \(3, 4\)"):
        advanced(solver, amounts, np.ones((3, 2)), none)
    with pytest.raises(ValueError, match="amounts must be C-ordered"):
        solver.advance(amounts.T.copy().T, amounts, none, 1.0, amounts, *np.zeros((2, 4), int))
    with pytest.raises(ValueError, match="dt must be positive"):
        advanced(solver, amounts, amounts, none, 0.0)


def test_settings_become_options_and_a_misspelt_species_is_named():
    assert Options.from_settings(Settings.from_defaults(SOLVER_SETTINGS)) == Options()
    settings = Settings.from_defaults(SOLVER_SETTINGS, chem_tight_species=("O3", "b"))
    with pytest.raises(InputError, match=r"chem_tight_species = 'O3', 'b' .* Did you mean B\?"):
        Solver(ROBERTSON, Options.from_settings(settings))
