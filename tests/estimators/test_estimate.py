import pickle

import numpy as np
import pytest
from scipy import stats

import cmc
from cmc.estimators._estimate import with_error
from cmc.estimators._student import t_multiplier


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
    estimate = cmc.integrate(lambda x: [1 + 0 * x, 2 + 0 * x], (0, 1), 1000, rng=1)
    assert repr(pickle.loads(pickle.dumps(estimate))) == "Estimate([1 ± 0, 2 ± 0], n=1_000)"
