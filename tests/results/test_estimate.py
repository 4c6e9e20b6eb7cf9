import pickle

import numpy as np
import pytest
from scipy import stats

import cmc
from cmc.results.formatting import with_error
from cmc.results.student_t import t_multiplier


@pytest.mark.parametrize("dof", [1, 1.5, 2, 7, 31, 500, 9999, 10_001, 1e9])
@pytest.mark.parametrize("level", [0.01, 0.5, 0.6827, 0.95, 0.999999])
def test_the_t_quantile_matches_scipy(level, dof):
    assert t_multiplier(level, dof) == pytest.approx(stats.t.isf((1 - level) / 2, dof), rel=1e-9)


def test_intervals():
    estimate = cmc.integrate(np.sin, (0, 1), 50, rng=1)
    value, stderr = estimate.value, estimate.stderr
    assert estimate.interval() == pytest.approx(stats.t.interval(0.95, 49, value, stderr))
    assert estimate.interval(0.75, "chebyshev") == pytest.approx(
        (value - 2 * stderr, value + 2 * stderr)
    )
    with pytest.raises(ValueError, match="level"):
        estimate.interval(95)
    with pytest.raises(ValueError, match="method"):
        estimate.interval(method="z")


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (3.14159265, 0.001234, "3.1416 ± 0.0012"),
        (1234.5, 25, "1234 ± 25"),
        (1.23456e200, 2e197, "1.2346e+200 ± 2.0e+197"),
        (0.5, 0, "0.5 ± 0"),
        (1 + 2j, 0.5, "1.00+2.00j ± 0.50"),
    ],
)
def test_digits_follow_the_error(value, stderr, text):
    assert with_error(value, stderr) == text


def test_repr_and_pickle():
    estimate = cmc.integrate(lambda x: (1, 2), (0, 1), 1000, rng=1)
    assert repr(pickle.loads(pickle.dumps(estimate))) == "Estimate([1 ± 0, 2 ± 0], n=1_000)"


def test_history_holds_what_shorter_runs_would_have_reported():
    history = cmc.integrate(lambda x: x, (0, 1), 10**6, rng=1).history
    assert len(history.n) > 10
    assert (np.diff(history.n) > 0).all()
    np.testing.assert_allclose(history.stderr**2 * history.n, 1 / 12, rtol=0.05)
    assert (np.abs(history.value - 0.5) < 4.5 * history.stderr).all()


def test_pool():
    small, large = (cmc.integrate(np.exp, (0, 1), n, rng=n) for n in (100, 300))
    pooled = cmc.Estimate.pool([small, large])
    parts = np.array([small.stderr / 4, 3 * large.stderr / 4]) ** 2
    assert pooled.value == pytest.approx((small.value + 3 * large.value) / 4)
    assert pooled.stderr**2 == pytest.approx(parts.sum())
    assert pooled.dof == pytest.approx(parts.sum() ** 2 / np.sum(parts**2 / [99, 299]))
    with pytest.raises(ValueError, match="independent"):
        cmc.Estimate.pool([small, small])


def test_bounds():
    assert cmc.markov_bound(1, 3) == pytest.approx(1 / 3)
    assert cmc.markov_bound(5, 3) == cmc.chebyshev_bound(5, 1) == 1
    n = cmc.sample_size(2, 0.1, 0.95, "chebyshev")
    assert (n, cmc.chebyshev_bound(2, 0.1, n)) == (8000, pytest.approx(0.05))
    assert cmc.sample_size(2, 0.1, 0.99) == np.ceil((20 * stats.norm.isf(0.005)) ** 2)
