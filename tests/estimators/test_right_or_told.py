"""Far points, discrete tails and error bars of zero: each result is right, or says why not."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from support.fit import assert_near

import cmc
from cmc.distributions.discrete.mass_table import CountTable

STRENGTH_AND_LOAD = cmc.Normal([10, 6], [1, 0.8])


def told(pattern, call, *args, **options):
    with pytest.warns(cmc.MonteCarloWarning, match=pattern):
        return call(*args, rng=1, **options)


@pytest.mark.filterwarnings("ignore:g fails at.*very edge")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("sqrt", [np.sqrt, math.sqrt])
def test_a_margin_that_fails_far_beyond_the_event(sqrt, seed):
    exact = mpmath.quad(lambda r: mpmath.npdf(r, 10) * mpmath.ncdf(6, 3 * r**0.5, 0.8), [0, 8, 20])
    found = cmc.probability(lambda r, s: 3 * sqrt(r) - s, STRENGTH_AND_LOAD, rng=seed)
    assert_near(found, float(exact))


@pytest.mark.parametrize("threshold", [2, 7])
def test_a_margin_that_fails_within_the_event(threshold):
    with pytest.raises(ValueError, match=r"g must be finite, but is nan at x = "):
        cmc.probability(
            lambda x: np.where(x > threshold + 0.1, np.nan, threshold - x), cmc.Normal(), rng=1
        )


class Halving(stats.rv_discrete):
    def _pmf(self, k):
        return 0.5 ** (k + 1)


@pytest.mark.parametrize(
    ("law", "least", "exact"),
    [
        (stats.yulesimon(3), 21, 6 / (21 * 22 * 23)),
        (stats.zipf(1.1), 21, special.zeta(1.1, 21) / special.zeta(1.1)),
        (stats.zipf(2.5), 10**7, special.zeta(2.5, 10**7) / special.zeta(2.5)),
        (stats.poisson(3), 30, special.gammainc(30, 3)),
        (stats.binom(200, 0.1), 90, special.betainc(90, 111, 0.1)),
        (stats.geom(0.5, loc=-3), 77, 0.5**79),
        (Halving()(), 80, 0.5**80),
    ],
)
def test_the_tail_of_a_discrete_law(law, least, exact):
    found = cmc.probability(lambda k: least - 0.5 - k, law, 20_000, rng=1)
    assert_near(found, exact)
    assert found.stderr < 0.02 * exact


def test_the_lower_tails_of_a_vector_of_counts():
    found = cmc.probability(lambda k: k[0] + k[1] - 20.5, stats.poisson([60, 50]), rng=1)
    assert_near(found, special.gammaincc(21, 110))


def test_plain_draws_reach_beyond_the_largest_integer():
    found = cmc.expectation(lambda k: k > 1e19, stats.zipf(1.1), rng=1)
    assert_near(found, special.zeta(1.1, 1e19) / special.zeta(1.1))


LAWS = [stats.poisson(1e7), stats.binom(9, 0.3), stats.skellam(4, 9), stats.randint(-3, 1)]
TABLES = [CountTable.of(law.logpmf, *law.support()) for law in LAWS]


@given(st.integers(0, 3), st.floats(1e-6, 1 - 1e-6))
def test_a_table_inverts_the_cdf(which, u):
    law, k = LAWS[which], TABLES[which].quantiles(np.array(u), np.array(1 - u))
    assert law.cdf(k - 1) - 1e-7 <= u <= law.cdf(k) + 1e-7


def test_an_event_that_was_not_searched_for():
    students = stats.multivariate_t([40, 3], np.eye(2), df=5)
    told("no search.*not a transform", cmc.probability, lambda r, s: r - s, students)
    told("no search.*n=1000", cmc.probability, lambda x: 6 - x, cmc.Normal(), 200)
    told("no search", cmc.probability, lambda x: 6 - x, cmc.Normal(), method="plain")


@pytest.mark.parametrize("method", ["plain", "sobol", "stratified", "auto", cmc.Antithetic()])
@pytest.mark.parametrize(
    ("f", "log"),
    [
        (lambda x: x > 1e-12, False),
        (lambda x: [x, 0 * x + 0.1], False),
        (lambda x: 0 * x - 1e100, True),
    ],
)
def test_equal_terms_come_with_a_bound(f, log, method):
    pattern = r"f was the same at every point.*chance of up to \d(\.\d)?e-05"
    told(pattern, cmc.integrate, f, (0, 1), method=method, log=log)


def test_a_certain_event_a_certain_trial_and_chains():
    told("chance of up to 3.2e-05.*opposite", cmc.probability, lambda x: x - 5.75, cmc.Normal())
    told("same in every run.*up to 0.003", cmc.simulate, lambda rng: rng.random() < 2, 1000)
    chains = cmc.metropolis(lambda x: -x * x, 0.0, 2000, rng=1)
    with pytest.warns(cmc.MonteCarloWarning, match="the same at every point.*chance of up to"):
        chains.expectation(lambda x: x < 9)


@pytest.mark.parametrize("floor", [-1e100, -1e10, -np.inf])
def test_a_floor_that_stands_for_minus_infinity(floor):
    def f(p):
        last = 1 - p.sum(axis=0)
        return np.where(last > 0, 20 * (np.log(p).sum(axis=0) + np.log(np.abs(last))), floor)

    found = cmc.integrate(f, [(0, 1)] * 10, log=True, method="auto", rng=1)
    assert_near(found, 11 * math.lgamma(21) - math.lgamma(231))
