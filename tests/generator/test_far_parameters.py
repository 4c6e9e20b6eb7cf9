"""The right law, or a refusal, at both ends of each parameter's range."""

import numpy as np
import pytest
from scipy import special, stats
from support.fit import LEVELS, N, assert_cells, assert_counts, assert_follows

import cmc

LARGEST = np.finfo(float).max


@pytest.fixture
def rng():
    return cmc.default_rng(1)


@pytest.mark.parametrize(
    ("method", "parameters", "law"),
    [
        ("gamma", (1, 1), stats.expon()),
        ("gamma", (1 - 1e-12, 1e-200), stats.expon(scale=1e-200)),
        ("gamma", (0.02, 1), stats.gamma(0.02)),
        ("gamma", (1e4, 1), stats.gamma(1e4)),
        ("gamma", (1e22, 1), stats.norm(1e22, 1e11)),
        ("beta", (0.5, 0.5), stats.beta(0.5, 0.5)),
        ("beta", (0.05, 1e300), stats.gamma(0.05, scale=1e-300)),
        ("beta", (1, 1), stats.uniform()),
        ("beta", (1e20, 1e20), stats.norm(0.5, 8e20**-0.5)),
        ("standard_t", (0.1,), stats.t(0.1)),
        ("standard_t", (2,), stats.t(2)),
        ("standard_t", (LARGEST,), stats.norm()),
        ("lognormal", (0, 100), stats.lognorm(100)),
        ("geometric", (0.999,), stats.geom(0.999)),
        ("geometric", (4e-18,), stats.expon(scale=2.5e17)),
        ("poisson", (1e-3,), stats.poisson(1e-3)),
        ("poisson", (1e4 + 0.5,), stats.poisson(1e4 + 0.5)),
        ("poisson", (1e15,), stats.norm(1e15, 1e15**0.5)),
        ("poisson", (9.2e18,), stats.norm(9.2e18, 9.2e18**0.5)),
        ("binomial", (1, 0.3), stats.binom(1, 0.3)),
        ("binomial", (255, 0.5), stats.binom(255, 0.5)),
        ("binomial", (256, 0.5), stats.binom(256, 0.5)),
        ("binomial", (10**18, 1e-17), stats.poisson(10)),
        ("binomial", (10**18, 2e-16), stats.poisson(200)),
        ("binomial", (2**63 - 1, 0.75), stats.norm(0.75 * 2**63, (3 * 2**59) ** 0.5)),
    ],
)
def test_law(rng, method, parameters, law):
    x = getattr(rng, method)(*parameters, N).astype(float)
    edges = law.ppf(LEVELS)
    underflows = (np.abs(edges) < 1e-310) & (method == "beta")
    assert_cells(x, edges[~underflows], law.cdf)


def test_huge_counts_keep_their_last_digits(rng):
    for x in rng.poisson(9e18, N), rng.binomial(2**63 - 1, 0.3, N):
        assert_counts(np.bincount(x % 16), np.full(16, 1 / 16))


def test_tiny_shapes(rng):
    edges = 10.0 ** np.arange(-300, 1, 10)
    assert_cells(rng.gamma(1e-3, size=N), edges, lambda x: special.gammainc(1e-3, x))
    assert_cells(rng.beta(1e-3, 3e-3, N), edges[:-1], stats.beta(1e-3, 3e-3).cdf)
    for a in 1e-100, 5e-324:
        assert_follows(rng.beta(a, 3 * a, N), stats.bernoulli(0.25))
    assert not np.isnan(rng.standard_t(1e-300, 1000)).any()


@pytest.mark.parametrize(
    ("method", "parameters", "value"),
    [
        ("gamma", (0, 1), 0),
        ("gamma", (-0.0, 1), 0),
        ("gamma", (5e-324, 1), 0),
        ("gamma", (2, 0), 0),
        ("gamma", (1e308, 1), 1e308),
        ("beta", (LARGEST, LARGEST), 0.5),
        ("lognormal", (0, 0), 1),
        ("normal", (3, 0), 3),
        ("exponential", (0,), 0),
        ("geometric", (1,), 1),
        ("poisson", (0,), 0),
        ("poisson", (5e-324,), 0),
        ("binomial", (0, 0.5), 0),
        ("binomial", (2**63 - 1, 0), 0),
        ("binomial", (2**63 - 1, 1), 2**63 - 1),
    ],
)
def test_degenerate_laws(rng, method, parameters, value):
    for size in 3, 5000:
        assert (getattr(rng, method)(*parameters, size) == value).all()


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("poisson", (1e19,)),
        ("geometric", (0,)),
        ("geometric", (1e-19,)),
        ("binomial", (2**63, 0.5)),
        ("binomial", ([-1], 0.5)),
        ("binomial", (5, 1.1)),
        ("beta", (0, 1)),
        ("chisquare", (0,)),
        ("standard_t", (0,)),
    ],
)
def test_refused(rng, method, parameters):
    with pytest.raises(ValueError, match="must be"):
        getattr(rng, method)(*parameters)
