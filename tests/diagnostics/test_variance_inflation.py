import numpy as np
import pytest
from scipy import stats

from cmc.diagnostics.variance_inflation import for_influence, for_skewness, relative_influence


def coverage(mean, inflates):
    """Return how often k ± 1.96 errors holds the mean of a Poisson count k, exactly."""
    k = np.arange(1.0, 200)  # all of whose cumulants are estimated as k
    variance = k * (1 + for_skewness(k, k)) if inflates else k
    return stats.poisson(mean).pmf(k) @ (np.abs(k - mean) <= 1.96 * np.sqrt(variance))


def test_inflation_mends_the_interval_of_a_small_count():
    means = np.linspace(5, 20, 61)
    assert np.mean([coverage(mean, False) for mean in means]) < 0.94
    assert np.mean([coverage(mean, True) for mean in means]) > 0.95


def test_one_point_widens_an_error_bar_by_at_most_58_percent():
    influence = relative_influence(np.array([0, 1, 1e9, 1]), np.array([1, 2, 1, 0]))
    assert influence.tolist() == [0, 0.5, 1, 0]
    assert np.sqrt(1 + for_influence(influence, 1).max()) == pytest.approx(1.58, abs=0.005)
