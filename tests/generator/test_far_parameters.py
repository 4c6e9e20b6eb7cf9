"""The right law, or a refusal, at both ends of each parameter's range."""

import mpmath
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
        ("laplace", (0, 1e300), stats.laplace(0, 1e300)),
        ("logistic", (0, 1e-300), stats.logistic(0, 1e-300)),
        ("gumbel", (-1e300, 1e295), stats.gumbel_r(-1e300, 1e295)),
        ("weibull", (0.02,), stats.weibull_min(0.02)),
        ("weibull", (1e8,), stats.weibull_min(1e8)),
        ("pareto", (0.02,), stats.lomax(0.02)),
        ("pareto", (1e300,), stats.expon(scale=1e-300)),
        ("power", (0.02,), stats.powerlaw(0.02)),
        ("power", (1e7,), stats.powerlaw(1e7)),
        ("rayleigh", (1e300,), stats.rayleigh(scale=1e300)),
        ("triangular", (0, 0, 1e-300), stats.triang(0, 0, 1e-300)),
        ("triangular", (-8e307, 8e307, 8e307), stats.triang(1, -8e307, 16e307)),
        ("wald", (1, 1e20), stats.norm(1, 1e-10)),
        ("wald", (1, 1e-3), stats.invgauss(1e3, scale=1e-3)),
        ("wald", (1e300, 1e-100), stats.levy(scale=1e-100)),
        ("vonmises", (0, 0), stats.uniform(-np.pi, 2 * np.pi)),
        ("vonmises", (2, 1e-9), stats.uniform(-np.pi, 2 * np.pi)),
        ("vonmises", (0, 0.1), stats.vonmises_line(0.1)),
        ("vonmises", (1 + 2000 * np.pi, 1e10), stats.norm(1, 1e-5)),
        ("vonmises", (0, LARGEST), stats.norm(0, LARGEST**-0.5)),
        ("f", (3, LARGEST), stats.chi2(3, scale=1 / 3)),
        ("f", (1e20, 1e20), stats.norm(1, 2e-10)),
        ("noncentral_chisquare", (0.05, 0), stats.chi2(0.05)),
        ("noncentral_chisquare", (1 + 1e-12, 3), stats.ncx2(1, 3)),
        ("noncentral_chisquare", (0.5, 1e17), stats.norm(1e17, 2 * 1e17**0.5)),
        ("noncentral_chisquare", (0.5, 1e22), stats.norm(1e22, 2e11)),
        ("noncentral_chisquare", (1e22, 1), stats.norm(1e22, 2e22**0.5)),
        ("noncentral_f", (2, LARGEST, 3), stats.ncx2(2, 3, scale=0.5)),
        ("noncentral_f", (1, 6, 1e20), stats.invgamma(3, scale=3e20)),
        ("negative_binomial", (1e-3, 1e-3), stats.nbinom(1e-3, 1e-3)),
        ("negative_binomial", (1, 1e-17), stats.expon(scale=1e17)),
        ("negative_binomial", (2.0**52, 1 - 2.0**-50), stats.poisson(4)),
        ("logseries", (1e-3,), stats.logser(1e-3)),
        ("zipf", (9,), stats.zipf(9)),
        ("hypergeometric", (1, 1, 1), stats.bernoulli(0.5)),
        ("hypergeometric", (255, 256, 255), stats.hypergeom(511, 255, 255)),
        ("hypergeometric", (256, 256, 256), stats.hypergeom(512, 256, 256)),
        ("hypergeometric", (33, 70, 37), stats.hypergeom(103, 33, 37)),
        ("hypergeometric", (30, 10**9 - 1, 10**8), stats.binom(30, 0.1)),
        ("hypergeometric", (10**5, 10**9 - 1, 10**5), stats.poisson(10 / 1.0001)),
        ("hypergeometric", (10**9 - 1, 10**9 - 1, 300), stats.binom(300, 0.5)),
        ("hypergeometric", (10**9 - 1, 10**9 - 1, 10**9), stats.norm(5e8, 1.25e8**0.5)),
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


def test_quotients_of_gammas_that_both_underflow(rng):
    # Each logarithm is all but an exponential over its shape.
    edges, logs = np.arange(-700, 701, 50), stats.laplace(scale=2000)
    for x in rng.f(1e-3, 1e-3, N), rng.noncentral_f(1e-3, 1e-3, 0, N):
        assert_cells(x, np.exp(edges), lambda edge: logs.cdf(np.log(edge)))
    assert_follows(rng.f(1e-300, 3e-300, N) > 1, stats.bernoulli(0.25))


@pytest.mark.parametrize("a", [1 + 1e-15, 1.001, 1.1, 1.5])
def test_zipf_with_a_heavy_tail(rng, a):
    def below(k):
        return float(mpmath.zeta(a) - mpmath.zeta(a, int(k) + 1))

    edges = np.r_[1:9, 2 ** np.arange(4, 62, 3)]
    with mpmath.workdps(40):
        cdf = np.array([below(k) for k in edges]) / below(2**63 - 1)
    assert_cells(rng.zipf(a, N), edges, lambda _: cdf)


def test_logseries_next_to_one(rng):
    # The chance of a count above k is E1(k (1 - p)) / -log(1 - p), once k is large.
    edges, rest = 2 ** np.arange(14, 56, 2), 2.0**-53
    assert_cells(
        rng.logseries(1 - rest, N), edges, lambda k: 1 + special.exp1(k * rest) / np.log(rest)
    )


def test_vonmises_wraps_around_any_mode(rng):
    x = rng.vonmises(3, 1.5, N)
    assert abs(x).max() <= np.pi
    assert_follows((x - 3 + np.pi) % (2 * np.pi) - np.pi, stats.vonmises_line(1.5))
    assert abs(rng.vonmises([LARGEST, -1e20], 1, (99, 2))).max() <= np.pi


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
        ("laplace", (3, 0), 3),
        ("logistic", (3, 0), 3),
        ("gumbel", (3, 0), 3),
        ("weibull", (0,), 0),
        ("weibull", (LARGEST,), 1),
        ("pareto", (5e-324,), np.inf),
        ("power", (5e-324,), 0),
        ("power", (LARGEST,), 1),
        ("rayleigh", (0,), 0),
        ("wald", (2, LARGEST), 2),
        ("f", (LARGEST, LARGEST), 1),
        ("noncentral_chisquare", (1e-300, 0), 0),
        ("negative_binomial", (LARGEST, 1), 0),
        ("negative_binomial", (5e-324, 0.5), 0),
        ("logseries", (0,), 1),
        ("zipf", (LARGEST,), 1),
        ("hypergeometric", (0, 0, 0), 0),
        ("hypergeometric", (5, 0, 3), 3),
        ("hypergeometric", (0, 5, 3), 0),
        ("hypergeometric", (700, 900, 1600), 700),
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
        ("pareto", (0,)),
        ("power", (0,)),
        ("wald", (0, 1)),
        ("f", (1, 0)),
        ("noncentral_chisquare", (0, 1)),
        ("triangular", (0, 0, 0)),
        ("triangular", (-1e308, 0, [1e308])),
        ("negative_binomial", (1, 0)),
        ("negative_binomial", ([1e18], 0.01)),
        ("logseries", (1,)),
        ("zipf", (1,)),
        ("hypergeometric", (10**9, 1, 1)),
        ("hypergeometric", (2, 3, [5, 6])),
    ],
)
def test_refused(rng, method, parameters):
    with pytest.raises(ValueError, match="must be"):
        getattr(rng, method)(*parameters)
