import numpy as np

from atmos.numerics.arrays import line
from atmos.numerics.jit import kernel
from atmos.numerics.vector_math import exp, log, power


@kernel
def evaluate(x, results):
    values = line(x, (0,))
    exps, logs, powers = line(results, (0, 0)), line(results, (1, 0)), line(results, (2, 0))
    for i in range(len(x)):
        exps[i], logs[i], powers[i] = exp(values[i]), log(values[i]), power(values[i], 2 / 7)


def results_for(x):
    results = np.empty((3, len(x)))
    evaluate(np.array(x, dtype=float), results)
    return results


def test_exp_is_within_two_last_places():
    x = np.random.default_rng(1).uniform(-1, 1, 20000) * np.logspace(-8, np.log10(700), 20000)
    np.testing.assert_array_max_ulp(results_for(x)[0], np.exp(x), 2)


def test_log_and_power_match_the_library():
    rng = np.random.default_rng(2)
    x = np.concatenate([10 ** rng.uniform(-300, 300, 9999), rng.uniform(0.5, 2, 9999), [1.0]])
    _, logs, powers = results_for(x)
    np.testing.assert_array_max_ulp(logs, np.log(x), 2)
    np.testing.assert_allclose(powers, x ** (2 / 7), rtol=1e-13)


def test_bad_arguments_give_nan_so_that_a_blow_up_is_seen():
    exps, logs, _ = results_for([np.nan, -1.0, 0.0] * 16)
    assert np.isnan(exps[::3]).all()
    assert np.isnan(logs).all()
