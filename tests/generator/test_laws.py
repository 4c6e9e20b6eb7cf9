"""Each sampler follows its law, out to the ends."""

import numpy as np
import pytest
from scipy import stats
from support.draws import DRAWS
from support.engines import SOUND, scripted
from support.fit import N, assert_cells, assert_counts, assert_follows, assert_uncorrelated

import cmc

ONES = 2**64 - 1
LAWS = {
    "random": stats.uniform(),
    "random float32": stats.uniform(),
    "uniform": stats.uniform(-3, 10),
    "uniform float32": stats.uniform(0.1, 0.6),
    "standard_normal": stats.norm(),
    "standard_normal float32": stats.norm(),
    "standard_normal box-muller": stats.norm(),
    "standard_normal float32 ziggurat": stats.norm(),
    "normal": stats.norm(3, 0.7),
    "normal float32": stats.norm(3, 0.7),
    "standard_exponential": stats.expon(),
    "exponential float32": stats.expon(scale=0.3),
    "integers small": stats.randint(-5, 1000),
    "integers 22 bits": stats.randint(0, 4_000_001),
    "integers 40 bits": stats.uniform(0, 10**12),
    "integers often rejected": stats.uniform(0, 2.0**63),
    "integers full range": stats.uniform(-(2.0**63), 2.0**64),
    "integers int16": stats.randint(-300, 300),
    "integers bool": stats.randint(0, 2),
    "lognormal": stats.lognorm(0.5, scale=np.e),
    "gamma": stats.gamma(2.5),
    "gamma boosted": stats.gamma(0.3, scale=2),
    "chisquare": stats.chi2(2),
    "beta": stats.beta(2, 3),
    "beta boosted": stats.beta(0.4, 1.5),
    "standard_t": stats.t(5),
    "standard_t boosted": stats.t(0.7),
    "geometric": stats.geom(0.05),
    "poisson small": stats.poisson(4),
    "poisson longest search": stats.poisson(127.9),
    "poisson by rejection": stats.poisson(128),
    "binomial": stats.binom(100, 0.3),
    "binomial flipped": stats.binom(20, 0.9),
    "binomial by rejection": stats.binom(400, 0.6),
    "choice": stats.randint(0, 7),
    "choice weighted": stats.binom(2, 0.5),
    "exponential ziggurat": stats.expon(scale=3),
    "laplace": stats.laplace(1, 2),
    "logistic": stats.logistic(1, 2),
    "gumbel": stats.gumbel_r(1, 2),
    "gumbel float32": stats.gumbel_r(1, 2),
    "standard_cauchy": stats.cauchy(),
    "weibull": stats.weibull_min(1.5),
    "pareto": stats.lomax(3),
    "pareto far": stats.lomax(0.1),
    "power": stats.powerlaw(2.5),
    "rayleigh": stats.rayleigh(scale=2),
    "triangular": stats.triang(0.25, -1, 4),
    "wald": stats.invgauss(2 / 3, scale=3),
    "wald far": stats.levy(scale=0.5),
    "vonmises": stats.vonmises_line(2),
    "f": stats.f(5, 10),
    "f boosted": stats.f(1, 1.5),
    "noncentral_chisquare": stats.ncx2(4, 2),
    "noncentral_chisquare boosted": stats.ncx2(1.5, 2),
    "noncentral_chisquare by counts": stats.ncx2(0.5, 2),
    "noncentral_chisquare by large counts": stats.ncx2(1, 300),
    "noncentral_f": stats.ncf(4, 10, 2),
    "noncentral_f by counts": stats.ncf(0.8, 1.5, 2),
    "negative_binomial": stats.nbinom(5, 0.5),
    "negative_binomial wide": stats.nbinom(0.7, 0.005),
    "logseries": stats.logser(0.9),
    "zipf": stats.zipf(2.5),
    "hypergeometric by product": stats.hypergeom(80, 50, 10),
    "hypergeometric by long product": stats.hypergeom(405, 200, 210),
    "hypergeometric by series": stats.hypergeom(1200, 300, 400),
    "hypergeometric by rejection": stats.hypergeom(1100, 700, 600),
}
NORMALS = ["standard_normal", "standard_normal float32", "standard_normal box-muller"]


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("engine", [cmc.ParallelXoshiro, np.random.PCG64])
def test_law_and_independence(engine, name):
    x = DRAWS[name](cmc.Generator(engine(1)), N).astype(float)
    assert_follows(x, LAWS[name])
    assert_uncorrelated(x[::2], x[1::2])


@pytest.mark.parametrize("name", NORMALS)
@pytest.mark.parametrize("engine", SOUND)
def test_normals_are_sound_on_every_engine(engine, name):
    assert_follows(DRAWS[name](cmc.Generator(engine(1)), N), stats.norm())


@pytest.mark.parametrize("name", NORMALS)
def test_normal_tails_in_a_hundred_million_draws(name):
    rng, edges = cmc.default_rng(1), np.arange(3.5, 5.3, 0.1)
    draws = (DRAWS[name](rng, N) for _ in range(100))
    far = np.concatenate([abs(z[abs(z) > 3.4]) for z in draws])
    assert stats.binomtest(len(far), 100 * N, 2 * stats.norm.sf(3.4)).pvalue > 1e-5
    assert_cells(far, edges, stats.truncnorm(3.4, np.inf).cdf)


def test_ziggurat_exponential_tail_in_a_hundred_million_draws():
    rng = cmc.default_rng(1)
    draws = (rng.standard_exponential(N, method="ziggurat") for _ in range(100))
    far = np.concatenate([x[x > 9] for x in draws])
    assert stats.binomtest(len(far), 100 * N, np.exp(-9)).pvalue > 1e-5
    assert_follows(far, stats.expon(9))


def test_normals_reach_beyond_eight_sigma():
    assert scripted(0).standard_normal(method="box-muller") > 8
    # The base layer, ever nearer to its end; some of these are accepted.
    far = scripted(*(ONES - 4095 - (k << 12) for k in range(2**22, 2**22 + 200_000)))
    assert far.standard_normal(200_000).max() > 8
    # The radius of a float32 pair goes on where half a word ends.
    assert scripted(*range(0, 2**20, 4)).standard_normal(2**18, np.float32).max() > 8


def test_float32_normals_are_box_muller_to_a_few_ulps():
    words = cmc.ParallelXoshiro(1).random_raw(100_000)
    pairs = cmc.default_rng(1).standard_normal((100_000, 2), np.float32)
    u = ((words >> 33).astype(np.float32) + np.float32(0.5)).astype(float) / 2**31
    angle = words.astype(np.int32).astype(np.float32).astype(float) * np.pi / 2**33
    exact = np.sqrt(-2 * np.log(u))[:, None] * np.sort(abs(np.c_[np.sin(angle), np.cos(angle)]))
    np.testing.assert_allclose(np.sort(abs(pairs)), exact, rtol=3 * 2.0**-23)


def test_a_double_carries_52_bits_and_exponentials_invert_them():
    words = cmc.ParallelXoshiro(1).random_raw(10_000)
    u = cmc.default_rng(1).random(10_000)
    assert np.array_equal(u * 2**52, words >> 12)
    x = cmc.default_rng(1).standard_exponential(10_000)
    np.testing.assert_allclose(x, -np.log1p(-u), rtol=1e-15)


@pytest.mark.parametrize("word", [0, ONES])
@pytest.mark.parametrize("name", LAWS)
def test_extreme_words_stay_inside_the_support(name, word):
    x = DRAWS[name](scripted(word), 20).astype(float)
    low, high = LAWS[name].support()
    assert np.all(np.isfinite(x) & (low <= x) & (x <= high))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_uniforms_never_reach_the_upper_limit(dtype):
    assert scripted(ONES).random(1, dtype)[0] < 1
    for low, high in (1, 2), (0.1, 0.7), (1e6, 1e6 + 1), (-5, -4.5):
        assert scripted(ONES).uniform(low, high, dtype=dtype) < high
        assert scripted(0).uniform(low, high, dtype=dtype) >= low
    assert cmc.default_rng(1).uniform(3, 3, dtype=dtype) == 3


def test_integers_are_unbiased_where_scaling_alone_is_not():
    # Without rejection, multiples of three would come up twice as often as the rest.
    for engine in cmc.ParallelXoshiro, np.random.PCG64:
        x = cmc.Generator(engine(1)).integers(0, 3 * 2**62, N, np.uint64)
        assert_counts(np.bincount((x % 3).astype(int)), [1 / 3] * 3)


@pytest.mark.parametrize("dtype", list("bhilqBHILQ"))
def test_integers_cover_each_dtype_to_its_ends(dtype):
    rng, info = cmc.default_rng(1), np.iinfo(dtype)
    for low, high in (info.min, info.min + 2), (info.max - 2, info.max):
        for bounds in (low, high), ([low], [high]):
            x = rng.integers(*bounds, 200, dtype, endpoint=True)
            assert x.dtype == dtype
            assert set(x.tolist()) == {low, low + 1, high}
        assert low <= rng.integers(low, high + 1, dtype=dtype) <= high


def test_integers_with_scalar_and_array_bounds_agree():
    for high in 7, 4_000_001, 2**33, 2**63 + 1, 2**64:
        scalar = cmc.default_rng(1).integers(0, high, 50_000, np.uint64)
        assert np.array_equal(scalar, cmc.default_rng(1).integers(0, [high] * 50_000, dtype="u8"))
