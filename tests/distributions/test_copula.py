"""`GaussianCopula`, and constants among the parts of a law."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats
from support.fit import assert_follows, assert_near, constant

import cmc

CORRELATION = np.array([[1, 0.7, -0.3], [0.7, 1, 0], [-0.3, 0, 1]])
LAWS = stats.gamma(2), stats.expon(), stats.uniform()
COPULA = cmc.GaussianCopula([LAWS[0], cmc.Exponential(), cmc.Uniform()], CORRELATION)


def test_the_marginals_and_the_rank_correlations():
    x = COPULA.sample(200_000, rng=1)
    for column, law in zip(x.T, LAWS, strict=True):
        assert_follows(column, law)
    ranks = 6 / np.pi * np.arcsin(CORRELATION / 2)
    assert np.allclose(stats.spearmanr(x).statistic, ranks, atol=4.5 / math.sqrt(len(x)))
    assert np.array_equal(pickle.loads(pickle.dumps(COPULA)).sample(9, 1), COPULA.sample(9, 1))


def test_with_normal_marginals_it_is_a_multivariate_normal():
    mean, sd = np.array([1, 2, 3]), np.array([1, 0.1, 30])
    copula = cmc.GaussianCopula(map(cmc.Normal, mean, sd), CORRELATION)
    normal = stats.multivariate_normal(mean, CORRELATION * np.outer(sd, sd))
    x = mean + 4 * (normal.rvs(50, random_state=1) - mean)
    assert np.allclose(copula.logpdf(x), normal.logpdf(x), rtol=1e-11)
    assert COPULA.pdf([1, -1, 0.5]) == 0


@pytest.mark.parametrize(
    "marginal",
    [
        cmc.Categorical([1, 1, 1], [5, -1, 2]),
        cmc.InverseTransform(lambda u: -np.log(u)),
        cmc.Mixture([cmc.Normal(5, 1), cmc.Normal()]),
        cmc.TruncatedNormal(0, 1, 3, 9),
        cmc.Histogram([1, 2], [0, 1, 2]),
        stats.poisson(3),
    ],
)
def test_any_marginal_rises_with_its_normal(marginal):
    z, x = cmc.GaussianCopula([cmc.Normal(), marginal], 1).sample(500, rng=1).T
    assert np.allclose(x, marginal.ppf(stats.norm.cdf(z)))


def product(x):
    return x[0] * x[1] * x[2]


@pytest.mark.parametrize("method", ["plain", "stratified", "sobol", "auto", "importance"])
@pytest.mark.long
def test_under_the_methods(method, pool):
    def law(sd):
        return cmc.GaussianCopula([stats.lognorm(sd), 3, stats.lognorm(sd)], 0.6)

    method = cmc.Importance(law(0.3)) if method == "importance" else method
    here, there = (
        cmc.expectation(product, law(0.2), 9000, method=method, rng=1, executor=e)
        for e in (None, pool)
    )
    assert_near(here, 3 * math.exp(0.04 * 1.6))
    assert here.value == there.value


def test_a_rare_event():
    law = cmc.GaussianCopula([stats.lognorm(1)] * 2, 0.5)
    rare = cmc.probability(lambda x, y: math.exp(12) - x * y, law, 30_000, rng=1)
    assert_near(rare, stats.norm.sf(12 / 3**0.5))


@pytest.mark.parametrize(
    ("marginals", "correlation", "text"),
    [
        (LAWS, 4 * CORRELATION, "ones on its diagonal"),
        (LAWS[:2], CORRELATION, r"shape \(2, 2\)"),
        (LAWS, -0.9, "correlation.*definite"),
        (LAWS[:2], [[1, 0.5], [0, 1]], "correlation.*symmetric"),
        (LAWS[:2], math.nan, "correlation must be finite"),
        ([cmc.Normal([0, 0], 1)], 0, r"marginals\[0\] must have one dimension"),
        ([cmc.Categorical([1, 1], ["a", None])], 0, "must have quantiles"),
    ],
)
def test_bad_arguments(marginals, correlation, text):
    with pytest.raises(ValueError, match=text):
        cmc.GaussianCopula(marginals, correlation)


@pytest.mark.parametrize(
    "method", ["plain", "stratified", "vegas", "lattice", "adaptive", "importance"]
)
def test_a_constant_costs_a_method_nothing(method):
    def estimate(f, *constants):
        def law(sd):
            return cmc.Independent([cmc.Normal(1, sd), *constants, cmc.Uniform()])

        chosen = cmc.Importance(law(2)) if method == "importance" else method
        return cmc.expectation(f, law(1), 9000, method=chosen, rng=1)

    with_constant, without = estimate(product, 2), estimate(lambda x, y: x * 2 * y)
    assert_near(with_constant, 1)
    assert with_constant.value == without.value


@constant
def test_constants_as_a_distribution():
    law = pickle.loads(pickle.dumps(cmc.Independent([np.float32(2.5), cmc.Uniform()])))
    assert (law.sample(4, rng=1)[:, 0] == 2.5).all()
    assert law.pdf([[2.5, 0.5], [2, 0.5]]).tolist() == [1, 0]
    assert law.cdf([[2.5, 0.5], [2, 0.5]]).tolist() == [0.5, 0]
    assert cmc.expectation(lambda a, b: len(range(a, b)), cmc.Independent([1, 4]), 9).value == 3
    with pytest.raises(ValueError, match=r"distributions\[1\] must be finite"):
        cmc.Independent([cmc.Normal(), math.nan])
