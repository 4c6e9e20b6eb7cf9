import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.draws import REPEATED
from support.fit import N, assert_follows

import cmc

MEAN = np.arange(5.0)


@pytest.mark.parametrize("dim", [1, 2, 7, 8, 9, 33])
def test_draws_are_the_factor_times_standard_normals(dim):
    root = np.random.default_rng(1).standard_normal((dim, dim + 3))
    cov, mean = root @ root.T, np.arange(dim)
    expected = mean + cmc.default_rng(1).standard_normal((5003, dim)) @ np.linalg.cholesky(cov).T
    for x in (
        cmc.MultivariateNormal(mean, cov).sample(5003, rng=1),
        cmc.MultivariateNormal(mean, cholesky=np.linalg.cholesky(cov)).sample(5003, rng=1),
        cmc.default_rng(1).multivariate_normal(mean, cov, out=np.empty((5003, dim), order="F")),
    ):
        np.testing.assert_allclose(x, expected, atol=1e-11)


def test_law_and_density():
    law = cmc.MultivariateNormal(MEAN, REPEATED)
    x = law.sample(N, rng=1)
    assert_follows(np.sum((x - MEAN) @ np.linalg.inv(REPEATED) * (x - MEAN), axis=1), stats.chi2(5))
    assert law.logpdf(x[:50]) == pytest.approx(
        stats.multivariate_normal(MEAN, REPEATED).logpdf(x[:50])
    )


@given(st.integers(1, 12), st.integers(1, 12), st.sampled_from(["f4", "f8"]), st.integers(0, 99))
def test_any_rank_scale_and_dtype_is_factorised(dim, rank, dtype, seed):
    rng = np.random.default_rng(seed)
    root = (rng.standard_normal((dim, rank)) * 10.0 ** rng.uniform(-8, 8, (dim, 1))).astype(dtype)
    cov = root @ root.T
    factor, sd = cmc.MultivariateNormal(np.zeros(dim), cov).cholesky, np.sqrt(np.diag(cov))
    assert (
        np.abs((factor @ factor.T - cov) / sd / sd[:, None]).max() < 32 * dim * np.finfo(dtype).eps
    )


def test_singular_covariances():
    cov = [[2, 4, 0, 1], [4, 8, 0, 2], [0, 0, 0, 0], [1, 2, 0, 3]]
    law = cmc.MultivariateNormal([0, 0, 7, 0], cov)
    x = law.sample(100, rng=1)
    np.testing.assert_allclose(x[:, 1], 2 * x[:, 0], rtol=1e-14)
    assert (x[:, 2] == 7).all()
    theirs = stats.multivariate_normal([0, 0, 7, 0], cov, allow_singular=True)
    assert law.logpdf(x) == pytest.approx(theirs.logpdf(x))
    assert law.logpdf([1, 1, 7, 0]) == -np.inf
    assert law.conditional([0], [1]).sample(rng=1)[:2] == pytest.approx([2, 7])
    with pytest.raises(ValueError, match="impossible"):
        law.conditional([0, 1], [1, 1])


def test_marginal_and_conditional():
    cov = REPEATED * np.outer(MEAN + 1, MEAN + 1)
    law, given, rest = cmc.MultivariateNormal(MEAN, cov), [3, 0], [1, 2, 4]
    assert law.marginal(given).cov == pytest.approx(cov[np.ix_(given, given)])
    gain = cov[np.ix_(rest, given)] @ np.linalg.inv(cov[np.ix_(given, given)])
    conditional = law.conditional(given, [1, 2])
    assert conditional.mean == pytest.approx(MEAN[rest] + gain @ ([1, 2] - MEAN[given]))
    assert conditional.cov == pytest.approx(
        cov[np.ix_(rest, rest)] - gain @ cov[np.ix_(given, rest)]
    )


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize(
    ("cov", "match"),
    [
        ([[1, 0.5], [0.4, 1]], "not symmetric"),
        ([[1, 1.000001], [1.000001, 1]], "not positive semi-definite"),
        ([[-1, 0], [0, -1]], "not positive semi-definite"),
        ([[0, 1], [1, 0]], "not positive semi-definite"),
    ],
)
def test_bad_covariances(cov, match, scale):
    with pytest.raises(ValueError, match=match):
        cmc.MultivariateNormal([0, 0], np.multiply(cov, scale))
    with pytest.warns(RuntimeWarning, match=match):
        cmc.default_rng(1).multivariate_normal([0, 0], np.multiply(cov, scale))
