"""Names, indices, covariances, `apply`, formats and tables of estimates."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fit import assert_near, constant
from support.methods import METHODS, SQUARE_LAW, bowl

import cmc

SQUARE = [(0, 1), (0, 1)]
NAMED = {"sum": 1, "pair": [0.5, 0.25], "low": 0.25, "fixed": 2}


def named(x):
    return {"sum": x[0] + x[1], "pair": [x[0], x[0] * x[1]], "low": x[0] < 0.25, "fixed": 2}


def named_for_one_point(x, y):
    pair = np.array([x, x * y])
    if x < 0.25:
        return {"sum": math.fsum([x, y]), "pair": pair, "low": True, "fixed": 2}
    return {"fixed": 2, "low": False, "pair": pair, "sum": x + y}


def named_for_numba(x, y):
    return {"sum": x + y, "pair": (x, x * y), "low": x < 0.25, "fixed": 2}


def three(x):
    return np.array([x[0], x[0] + x[1], x[0] + x[1] / 100])


@pytest.fixture(scope="module")
def means():
    return cmc.integrate(three, SQUARE, rng=1)


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (named, {}),
        (named, {"vectorized": True, "threads": 2}),
        (named, {"vectorized": False}),
        (named_for_one_point, {}),
        (named_for_numba, {"jit": True}),
    ],
)
@pytest.mark.long
@constant
def test_a_dict_in_every_form(f, options):
    estimate, expected = (
        cmc.integrate(g, SQUARE, 9000, rng=1, **o) for g, o in ((f, options), (named, {}))
    )
    for key, truth in NAMED.items():
        assert_near(estimate[key], truth)
        assert np.allclose(estimate.value[key], expected.value[key], rtol=1e-13)
        assert np.array_equal(estimate.stderr[key], estimate[key].stderr)
    assert estimate.history.value["pair"].shape == (len(estimate.history.n), 2)


@pytest.mark.parametrize(
    "method", ["auto", "vegas", METHODS["controls"], METHODS["self-normalised"]]
)
@constant
def test_a_dict_with_methods_and_a_tolerance(method):
    assert_near(cmc.expectation(named, SQUARE_LAW, method=method, rtol=0.01, rng=1), NAMED)


@pytest.mark.long
@constant
def test_a_dict_with_chains_a_comparison_and_a_pickle(pool):
    chains = cmc.metropolis(bowl, [0, 0], 20_000, rng=1)
    squares = chains.expectation(lambda x: {"x": x[0] ** 2, "y": x[1] ** 2})
    assert_near(squares.apply(lambda v: v["x"] / v["y"]), 4)
    assert cmc.compare(named, SQUARE, ["sobol"], 2000, rng=1)[1].variance_reduction > 10
    copy = pickle.loads(pickle.dumps(estimate := cmc.integrate(named, SQUARE, 999, rng=1)))
    assert str(copy) == str(cmc.integrate(named, SQUARE, 999, rng=1, executor=pool))
    assert np.array_equal(copy.cov, estimate.cov)
    with pytest.raises(ValueError, match="not a dict"):
        cmc.metropolis(lambda x: {"log": -x * x}, 0.0, 10)


MATRIX = cmc.integrate(lambda x: np.arange(1, 7).reshape(2, 3) * x * (1 + 2j), (0, 1), 50, rng=1)
INDEX = st.one_of(st.integers(-2, 1), st.slices(2), st.just([1, 0]))


@given(INDEX, INDEX)
def test_an_estimate_is_indexed_as_its_value_is(i, j):
    part = MATRIX[i, j]
    assert np.array_equal(part.value, MATRIX.value[i, j])
    assert np.array_equal(part.stderr, MATRIX.stderr[i, j])
    assert np.array_equal(part.interval()[1], MATRIX.interval()[1][i, j])


@constant
def test_unpacking_and_bad_indices(means):
    first, _, last = means
    assert (first.value, last.n) == (means.value[0], means.n)
    assert np.array([first, last], float).shape == np.array([means, means]).shape == (2,)
    assert not np.iterable(first)
    for estimate, key, error in (
        (first, 0, TypeError),
        (means, 3, IndexError),
        (means, "a", TypeError),
    ):
        with pytest.raises(error):
            estimate[key]
    with pytest.raises(KeyError, match="'sum', 'pair'"):
        cmc.integrate(named, SQUARE, 99, rng=1)["price"]


def test_the_covariance_of_plain_means(means):
    slopes = np.array([[1, 0], [1, 1], [1, 0.01]])
    assert np.allclose(means.cov * means.n, slopes @ slopes.T / 12, rtol=0.02)
    assert np.allclose(means.cov.diagonal(), means.stderr**2, rtol=1e-14, atol=0)
    assert np.array_equal(means[::2].cov, means.cov[::2, ::2])


@pytest.mark.parametrize("name", METHODS)
def test_a_difference_has_the_error_of_its_own_estimate(name):
    def parts(x):
        return np.array(
            [first := np.exp(x[0] + x[1]), second := first + np.exp(x[1]) / 99, second - first]
        )

    estimate = cmc.expectation(parts, SQUARE_LAW, 10_000, method=METHODS[name], rng=1)
    difference = estimate.apply(lambda v: v[1] - v[0])
    assert difference.value == pytest.approx(estimate.value[2], rel=1e-9)
    assert 0.6 < difference.stderr / estimate.stderr[2] < 1.6


def test_apply(means):
    assert means.apply(lambda v: v[1]).stderr == pytest.approx(means.stderr[1])
    ratio = means.apply(lambda v: v[0] / v[1])
    assert_near(ratio, 0.5)
    assert ratio.stderr == pytest.approx((1 / 24 / means.n) ** 0.5, rel=0.02)
    both = means.apply(lambda v: {"logs": np.log(v[:2]), "phase": 1j * v[0]})
    assert_near(both, {"logs": [math.log(0.5), 0], "phase": 0.5j})
    again = both.apply(lambda v: np.exp(v["logs"][0] - v["logs"][1]).real)
    assert again.stderr == pytest.approx(ratio.stderr, rel=1e-4)


def test_apply_after_pooling_and_to_a_logarithm(means):
    runs = [cmc.integrate(three, SQUARE, n, rng=n) for n in (30_000, 70_000)]
    gaps = [each.apply(lambda v: v[2] - v[0]).stderr for each in (cmc.Estimate.pool(runs), means)]
    assert gaps[0] == pytest.approx(gaps[1], rel=0.02)
    logs = cmc.integrate(lambda x: np.log(three(x)) - 5000, SQUARE, log=True, rng=1)
    ratio = logs.apply(lambda v: np.exp(v[0] - v[1]))
    assert ratio.stderr == pytest.approx(means.apply(lambda v: v[0] / v[1]).stderr, rel=1e-3)


@pytest.mark.parametrize(
    "g", [lambda v: 1 / v, np.square, np.abs, np.sign, lambda v: abs(v) ** 0.5]
)
def test_apply_warns_where_the_delta_method_fails(g):
    nothing = cmc.expectation(lambda x: x, cmc.Normal(), rng=1)
    with pytest.warns(cmc.MonteCarloWarning, match="far from linear"):
        assert nothing.apply(g).warnings


def test_too_many_components_for_a_covariance():
    many = cmc.integrate(lambda x: np.multiply.outer(np.arange(1, 100), x), (0, 1), 999, rng=1)
    assert np.allclose(many.apply(np.log).stderr, many.stderr / many.value)
    for attempt in lambda: many.cov, lambda: many.apply(np.sum):
        with pytest.raises(ValueError, match="up to 32"):
            attempt()
    with pytest.raises(ValueError, match="must be finite"):
        many[0].apply(lambda v: math.inf)


def test_formats(means):
    first, (value, stderr) = means[0], (means.value[0], means.stderr[0])
    assert f"{first}" == str(first)
    assert f"{first:.3f}" == f"{value:.3f} ± {stderr:.3f}"
    assert f"{first:+.1e}" == f"{value:+.1e} ± {stderr:.1e}"
    assert f"{first:*<20.1%}" == f"{value:.1%} ± 0.1%".ljust(20, "*")
    assert f"{first:25}" == str(first).rjust(25)
    assert f"{means:.1f}" == "[0.5 ± 0.0, 1.0 ± 0.0, 0.5 ± 0.0]"
    assert f"{means.apply(lambda v: {'a': v[0]}):.1f}" == "{'a': 0.5 ± 0.0}"
    with pytest.raises(ValueError, match="format"):
        format(first, "d")


@constant
def test_a_table_for_pandas():
    estimate = cmc.integrate(named, SQUARE, 999, rng=1)
    frame = pd.DataFrame(estimate.table(0.9)).set_index("name")
    assert list(frame.index) == ["sum", "pair[0]", "pair[1]", "low", "fixed"]
    low = estimate["low"]
    assert frame.loc["low"].tolist() == [low.value, low.stderr, *low.interval(0.9)]
