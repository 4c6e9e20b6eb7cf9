"""What holds for every distribution."""

import pickle

import numpy as np
import pytest
from scipy import stats
from support.draws import DISTRIBUTIONS
from support.engines import SOUND, scripted
from support.fit import N, assert_counts, assert_follows

import cmc
from cmc.generator._base import open_uniforms

LAWS = {
    "Uniform": stats.uniform(2, 3),
    "Normal": stats.norm(1, 2),
    "Exponential": stats.expon(scale=1 / 3),
    "TruncatedNormal": stats.truncnorm(-5, 0.5, 1, 2),
    "TruncatedNormal tail": stats.truncnorm(10, 11),
    "TruncatedNormal sliver": stats.truncnorm(2, 2.000001),
    "Histogram": stats.rv_histogram(([1, 0, 3], [0, 1, 2, 5]), density=True)(),
    "NumericalInverse": stats.cauchy(),
    "NumericalInverse cdf": stats.beta(0.5, 1),
    "Rejection": stats.truncate(stats.make_distribution(stats.cauchy)(), -3, 3),
    "Rejection.box": stats.beta(2, 3),
    "Mixture": stats.Mixture(
        [stats.Normal(mu=-2), stats.make_distribution(stats.expon)()], weights=[1 / 3, 2 / 3]
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_against_scipy(name):
    ours, theirs = DISTRIBUTIONS[name](), cmc.Mixture([LAWS[name]])
    x = ours.sample(N, rng=1)
    assert_follows(x, theirs)
    points = np.append(x[:300], [-1e3, 1e3])
    np.testing.assert_allclose(ours.cdf(points), theirs.cdf(points), rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(
        ours.pdf(points), theirs.pdf(points), rtol=1e-5 if "cdf" in name else 1e-9
    )
    np.testing.assert_allclose(ours.logpdf(x[:9]), np.log(ours.pdf(x[:9])), atol=1e-13)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
class TestEveryDistribution:
    def test_shapes(self, name):
        law = DISTRIBUTIONS[name]()
        one = np.shape(law.sample(rng=1))
        assert one == (() if law.dim == 1 else (law.dim,))
        for size in (0,), (1,), (2, 3):
            x = law.sample(size, rng=1)
            assert x.shape == size + one
            assert name == "InverseTransform" or law.pdf(x).shape == size
        assert repr(law).startswith(type(law).__name__)

    def test_pickles(self, name):
        law = DISTRIBUTIONS[name]()
        stored = pickle.dumps(law)
        assert b"cmc." not in stored
        assert np.array_equal(pickle.loads(stored).sample(100, rng=1), law.sample(100, rng=1))

    def test_every_engine_and_the_map_from_uniforms_agree_in_law(self, name):
        law = DISTRIBUTIONS[name]()
        samples = [law.sample(5000, engine(1)) for engine in SOUND]
        if law._uniforms:
            samples.append(
                law._from_unit(open_uniforms(cmc.default_rng(2), (law._uniforms, 50_000))).T
            )
        sums = [x.reshape(len(x), -1) @ np.arange(1, law.dim + 1) for x in samples]
        reference = law.sample(50_000, 3).reshape(50_000, -1) @ np.arange(1, law.dim + 1)
        assert min(stats.ks_2samp(x, reference, method="asymp").pvalue for x in sums) > 1e-6


@pytest.mark.parametrize("name", [name for name in DISTRIBUTIONS if "Rejection" not in name])
@pytest.mark.parametrize("word", [0, 2**64 - 1])
def test_extreme_words_stay_inside_the_support(name, word):
    law = DISTRIBUTIONS[name]()
    x = law.sample(3, scripted(word))
    assert np.isfinite(x).all()
    assert name == "InverseTransform" or (law.pdf(x) > 0).all()


@pytest.mark.parametrize("name", [*LAWS, "InverseTransform"])
def test_cdf_and_ppf_round_trip(name):
    law, u = DISTRIBUTIONS[name](), np.linspace(0, 1, 1001)
    x = law.ppf(u)
    assert (np.diff(x) > 0).all()
    np.testing.assert_allclose(law.cdf(x), u, atol=1e-9 if "sliver" in name else 1e-12, rtol=0)
    assert np.isnan(law.cdf(np.nan))
    with pytest.raises(ValueError, match=r"u must be .* 1\.5"):
        law.ppf(1.5)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        (10, 11),
        (100, 101),
        (-11, -10),
        (3.01, np.inf),
        (-np.inf, -30),
        (2.9, 2.91),
        (-np.inf, np.inf),
    ],
)
def test_truncated_normal_far_out(low, high):
    ours, theirs = cmc.TruncatedNormal(0, 1, low, high), stats.truncnorm(low, high)
    x = ours.sample(N, rng=1)
    assert low <= x.min() < x.max() <= high
    assert abs(x.mean() - theirs.mean()) < 4.5 * x.std() / N**0.5
    u = np.linspace(0.001, 0.999, 99)
    np.testing.assert_allclose(ours.ppf(u), theirs.ppf(u), rtol=1e-13, atol=1e-15)


def test_truncated_normal_in_its_limits():
    assert_follows(cmc.TruncatedNormal(0, 1e200, 1, 2).sample(N, 1), stats.uniform(1, 1))
    assert_follows(cmc.TruncatedNormal(-1e200, 1, 0, 5).sample(N, 1), stats.expon(scale=1e-200))


def test_a_histogram_in_three_dimensions():
    heights = np.arange(12).reshape(2, 3, 2) % 5
    edges = [[0, 1, 3], [0, 1, 2, 5], [-1, 0, 0.5]]
    law = cmc.Histogram(heights, edges, density=True)
    masses = heights * np.einsum("i,j,k", *map(np.diff, edges))
    counts = np.histogramdd(law.sample(N, rng=1), edges)[0]
    assert_counts(counts.ravel(), masses.ravel() / masses.sum())
    assert law.pdf([[2, 3, -0.5], [0.5, 0.5, 0.1], [9, 0, 0]]) == pytest.approx(
        np.array([0, 1, 0]) / masses.sum()
    )
    assert cmc.Histogram([1, 1], [0, 1, 4], density=False).cdf(1) == 0.5


@pytest.mark.parametrize(
    "law",
    [
        stats.gamma(2),
        stats.poisson(3),
        stats.Uniform(a=1, b=5),
        stats.Normal(mu=1, sigma=2),
        stats.norm([0, 1], 2),
        stats.multivariate_t([0, 1], df=4),
        stats.multivariate_normal([0, 1]),
        stats.dirichlet([2, 3]),
    ],
)
def test_scipy_distributions_serve_as_parts(law):
    joint = pickle.loads(pickle.dumps(cmc.Independent([cmc.Uniform(0, 2), law])))
    x = joint.sample(4, rng=1)
    density = getattr(law, "pdf", None) or law.pmf
    assert joint.pdf(x) == pytest.approx([np.prod(density(point[1:])) / 2 for point in x])


def test_a_falling_inverse_transform_and_one_that_fails():
    law = cmc.InverseTransform(lambda u: -np.log(u), pdf=lambda x: np.exp(-x))
    assert law.cdf([-1, 1]) == pytest.approx([0, 1 - np.exp(-1)])
    assert law.pdf([-1, 1]) == pytest.approx([0, np.exp(-1)])
    assert_follows(law.sample(N, 1), stats.expon())
    with pytest.raises(cmc.SamplingError, match=r"is nan at x = 0\.99"):
        cmc.InverseTransform(lambda u: np.where(u > 0.99, np.nan, u)).sample(10_000, 1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: cmc.Uniform(1, 1),
        lambda: cmc.Uniform(-1e308, 1e308),
        lambda: cmc.Normal(0, 0),
        lambda: cmc.Normal(np.nan, 1),
        lambda: cmc.Exponential(rate=0),
        lambda: cmc.Exponential(rate=1, scale=1),
        lambda: cmc.TruncatedNormal(0, 1, 2, 1),
        lambda: cmc.Histogram([1, 2], [0, 1]),
        lambda: cmc.Histogram([1, 2], [0, 2, 1]),
        lambda: cmc.Histogram([0, 0], [0, 1, 2]),
        lambda: cmc.Independent([]),
        lambda: cmc.Mixture([cmc.Normal(), cmc.Normal([0, 0])]),
        lambda: cmc.Mixture([cmc.Normal()], [1, 2]),
        lambda: cmc.Normal([0, 0]).pdf([1, 2, 3]),
    ],
)
def test_bad_parameters(make):
    with pytest.raises(ValueError, match=r"must|not both"):
        make()


def test_counts_in_unequal_bins():
    data = cmc.default_rng(1).random(1000)
    counts, edges = np.histogram(data, [0, 0.1, 1])
    with pytest.warns(cmc.MonteCarloWarning, match="density=False"):
        law = cmc.Histogram(counts, edges)
    assert pickle.loads(pickle.dumps(law)).cdf(0.1) == law.cdf(0.1) < 0.02
    assert cmc.Histogram(counts, edges, density=False).cdf(0.1) == pytest.approx(counts[0] / 1000)
    assert cmc.Histogram(*np.histogram(data, 30)).cdf(1) == 1
