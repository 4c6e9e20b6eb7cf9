"""Goodness of fit. Each check wrongly fails with probability ALPHA at most."""

import numpy as np
import pytest
from scipy import stats

ALPHA = 1e-5
N = 1_000_000

# For a test whose function has one value everywhere, which is warned of but beside its point.
constant = pytest.mark.filterwarnings("ignore:.* was the same .*says nothing")

# Equal cells in the body, and cells that shrink towards each tail.
TAIL = np.array([3e-5, 1e-4, 3e-4, 1e-3, 3e-3])
LEVELS = np.concatenate([TAIL, np.arange(1, 200) / 200, 1 - TAIL[::-1]])


def assert_counts(observed, probabilities):
    observed, expected = np.asarray(observed), np.sum(observed) * np.asarray(probabilities)
    assert not observed[expected <= 0].any(), "an impossible value was drawn"
    small = expected < 10
    observed = np.append(observed[~small], observed[small].sum())
    expected = np.append(expected[~small], expected[small].sum())
    if expected[-1] < 10:
        observed, expected = (np.append(a[:-2], a[-2:].sum()) for a in (observed, expected))
    chi2 = np.sum((observed - expected) ** 2 / expected)
    assert stats.chi2.sf(chi2, len(expected) - 1) > ALPHA, f"chi2 {chi2:.0f} on {len(expected)}"


def assert_cells(x, edges, cdf):
    """Compare the counts in the cells (edge, next edge] with a CDF."""
    edges = np.unique(edges)
    assert not np.isnan(x).any()
    observed = np.bincount(np.searchsorted(edges, np.ravel(x)), minlength=len(edges) + 1)
    assert_counts(observed, np.diff(cdf(edges), prepend=0, append=1))


def assert_follows(x, law):
    """Compare a sample with a SciPy distribution, continuous or discrete."""
    assert_cells(x, law.ppf(LEVELS), law.cdf)


def assert_uncorrelated(x, y):
    assert abs(np.corrcoef(x, y)[0, 1]) * np.sqrt(len(x)) < stats.norm.isf(ALPHA / 2)


def assert_near(estimate, truth):
    """Compare an estimate with the truth, by its own error bar."""
    if isinstance(truth, dict):
        assert list(estimate) == list(truth)
        for key in truth:
            assert_near(estimate[key], truth[key])
        return
    reach = stats.norm.isf(ALPHA / 2) * estimate.stderr + 1e-13 * np.abs(truth)
    assert np.all(np.abs(estimate.value - np.asarray(truth)) <= reach), f"{estimate} vs {truth}"
