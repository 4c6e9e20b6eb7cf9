"""What a function is passed, and what it may return: decorators, integers and pandas."""

import functools
import logging
import math
import pickle
import random

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.fit import assert_near

import cmc

SQUARE, CUBE = [(0, 1)] * 2, [(0, 1)] * 3


def supplies_by_signature(f):
    return functools.wraps(f)(lambda x: f(x, 2.0))


def supplies_last(f):
    return functools.wraps(f)(lambda *args: f(*args, 2.0))


def supplies_keyword(f):
    return functools.wraps(f)(lambda *args, **named: f(*args, rate=2.0, **named))


def passes_on(f):
    return functools.wraps(f)(lambda first, *rest: f(first, *rest))


@pytest.mark.parametrize("vectorized", [None, True, False])
@pytest.mark.parametrize("decorator", [supplies_by_signature, supplies_last, supplies_keyword])
def test_a_decorator_supplies_an_argument(decorator, vectorized):
    f = decorator(lambda x, rate: rate * x[0] * x[1])
    assert_near(cmc.integrate(f, SQUARE, 2000, rng=1, vectorized=vectorized), 0.5)


def test_a_decorator_that_passes_all_on_keeps_the_meaning():
    assert_near(cmc.integrate(passes_on(lambda x, y: x * y), SQUARE, rng=1), 0.25)
    with pytest.raises(TypeError, match="not subscriptable"):
        cmc.integrate(passes_on(lambda x, y=1: x[0].item()[0]), SQUARE, rng=1)


@pytest.mark.parametrize("decorator", [supplies_last, supplies_keyword])
@pytest.mark.parametrize(
    "trial", [lambda rate: rate * random.random(), lambda rng, rate: rate * rng.random()]
)
def test_a_decorator_supplies_an_argument_of_a_trial(decorator, trial):
    assert_near(cmc.simulate(decorator(trial), 2000, rng=1), 1)


def test_a_trial_has_its_wrappers_signature():
    def inner(sides):
        return random.randint(1, sides)

    assert_near(cmc.simulate(functools.wraps(inner)(lambda: inner(6)), 2000, rng=1), 3.5)


MIXED = cmc.Independent([stats.randint(1, 6), cmc.Uniform()])
TABLE = np.arange(6.0) * 2
LIST = TABLE.tolist()


@pytest.mark.parametrize("method", ["plain", "sobol"])
@pytest.mark.parametrize(
    ("f", "mean"),
    [
        (lambda k, u: sum(u for _ in range(k)), 1.5),
        (lambda k, u: TABLE[k] * u, 3),
        (lambda k, u: LIST[k] * u, 3),
        (lambda x: TABLE[x[0]] * x[1], 3),
        (lambda x: len(range(x[0])) * math.sqrt(x[1]), 2),
        (lambda k, u: math.factorial(k) if u > 0.99 else 0, 0.306),
        (lambda k, u: np.power(2, -k) + 0 * u, 31 / 160),
    ],
)
def test_a_discrete_coordinate_serves_as_an_integer(f, mean, method):
    assert_near(cmc.expectation(f, MIXED, 20_000, rng=1, method=method), mean)


def test_a_discrete_coordinate_serves_as_an_integer_in_compiled_code():
    assert_near(cmc.expectation(lambda k, u: TABLE[k] * u, MIXED, rng=1, jit=True), 3)


def test_a_continuous_coordinate_is_never_rounded():
    with pytest.raises(TypeError, match="integer"):
        cmc.expectation(lambda k, u: len(range(u)), MIXED, rng=1)


@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning")
@pytest.mark.parametrize("f", [lambda p: -(p[0] ** 2) - p[1] ** 2, lambda a, b: -(a**2) - b**2])
def test_an_overflow_gives_what_numpys_scalars_give(f):
    def leap(x, rng):
        return x + rng.standard_normal(2) * (1e200 if rng.random() < 0.01 else 1), 0

    chains = cmc.metropolis(f, [0.0, 0.0], 4000, proposal=leap, vectorized=False, rng=1)
    assert_near(chains.expectation(lambda x: x[0] ** 2), 0.5)


def near(x):
    return abs(x - 0.3) < 0.05


@pytest.mark.parametrize(
    "in_the_box",
    [
        lambda x: len(near(x).nonzero()[0]) == 3,
        lambda x: len(np.where(near(x))[0]) == 3,
        lambda x: all(near(x.take(i)) for i in range(3)),
        lambda x: all(near(np.take(x, i)) for i in range(3)),
        lambda x: x[near(x)].shape[0] == 3,
        lambda x: x[near(x)].shape == (3,),
        lambda x: np.shape(x[near(x)]) == (3,),
        lambda x: np.size(np.flatnonzero(near(x))) == 3,
        lambda x: sum(1 for _ in x[near(x)]) == 3,
        lambda x: len(x.compress(near(x).ravel())) == 3,
    ],
)
def test_a_rare_branch_of_a_function_for_one_point(in_the_box):
    assert_near(cmc.integrate(lambda x: x[0] + 100 * in_the_box(x), CUBE, 30_000, rng=1), 0.6)


def test_a_log_line_for_one_point_is_never_given_a_batch(capsys):
    log = logging.Logger("integrand")
    log.addHandler(logging.StreamHandler())

    def f(x):
        log.warning("%.3f", x)
        return x

    assert_near(cmc.integrate(f, (0, 1), 100, rng=1), 0.5)
    assert all(0 <= float(line) <= 1 for line in capsys.readouterr().err.splitlines())


def tosses(rng):
    return pd.Series(rng.choice(["heads", "tails"], 30)).value_counts(normalize=True)


def test_a_series_is_averaged_by_label():
    assert_near(cmc.simulate(tosses, 500, rng=1), {"heads": 0.5, "tails": 0.5})


def test_tables_within_a_result_are_averaged_by_label():
    def trial(rng):
        shares = tosses(rng)
        return {"shares": shares, "table": pd.DataFrame({"p": shares, "twice": 2 * shares})}

    assert_near(cmc.simulate(trial, 300, rng=1), {"shares": 0.5, "table": [[0.5, 1]] * 2})


@pytest.mark.parametrize("vectorized", [None, False])
def test_an_integrand_that_sorts_its_series(vectorized):
    def f(x, y):
        return pd.Series({"x": x, "half": y / 2}).sort_values()

    estimate = cmc.integrate(f, SQUARE, 500, rng=1, vectorized=vectorized)
    assert_near(estimate, {"half": 0.25, "x": 0.5})


def test_a_series_in_one_order_has_positions_and_labels():
    def trial(rng):
        u = rng.random()
        return pd.Series({"low": u, "high": 5 + u})[:: -1 if u < 0.004 else 1]

    estimate = pickle.loads(pickle.dumps(cmc.simulate(trial, 2000, rng=1, keep=True)))
    assert_near(estimate, [0.5, 5.5])
    assert estimate.samples["low"].std().value < 0.3
    assert estimate["high"].value == estimate.value["high"] == estimate.value[1]
    assert estimate.table()["name"] == ["low", "high"]
    assert type(estimate.value * 2) is np.ndarray


def test_a_missing_label_is_an_error_with_a_way_on():
    with pytest.raises(ValueError, match=r"reindex\(labels, fill_value=0\)"):
        cmc.simulate(lambda rng: pd.Series(rng.choice(list("abc"), 6)).value_counts(), 500, rng=1)


def test_labels_that_never_match_go_by_position_and_say_so():
    with pytest.warns(cmc.MonteCarloWarning, match="by position"):
        top = cmc.simulate(lambda rng: pd.Series(rng.random(9)).nlargest(2), 300, rng=1)
    assert_near(top, [0.9, 0.8])


def test_one_series_that_is_refilled_each_time():
    buffer = pd.Series({"u": 0.0, "v": 1.0})

    def trial(rng):
        buffer["u"], buffer["v"] = rng.random(2)
        return buffer

    estimate = cmc.simulate(trial, 500, rng=1)
    assert estimate.stderr == pytest.approx([(12 * 500) ** -0.5] * 2, rel=0.1)
