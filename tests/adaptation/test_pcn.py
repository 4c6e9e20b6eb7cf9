"""A pCN step leaves its target invariant."""

import numpy as np
import pytest
from scipy import stats
from support.fit import ALPHA

import cmc
from cmc._adaptation.pcn import pcn_step

CHAINS, TAIL = 20_000, stats.truncnorm(2, np.inf)


def beyond_two(z):
    return np.where(z[0] > 2, 0.0, -np.inf)


def after_steps(log_target, first_row, step_size):
    rng = cmc.default_rng(1)
    z = np.vstack([first_row.ppf(rng.random(CHAINS)), rng.standard_normal(CHAINS)])
    log_f, start = log_target(z), z.copy()
    for _ in range(20):
        pcn_step(log_target, z, log_f, np.full(CHAINS, step_size), rng)
    assert np.mean(z != start) > 0.5
    assert np.array_equal(log_f, log_target(z))
    return z


@pytest.mark.parametrize("step_size", [0.2, 0.7])
@pytest.mark.parametrize(
    ("log_target", "law"), [(beyond_two, TAIL), (lambda z: 1.5 * z[0], stats.norm(1.5))]
)
def test_the_target_is_invariant(log_target, law, step_size):
    z = after_steps(log_target, law, step_size)
    assert stats.kstest(z[0], law.cdf).pvalue > ALPHA
    assert stats.kstest(z[1], stats.norm.cdf).pvalue > ALPHA


def test_a_slightly_different_law_is_not():
    z = after_steps(lambda z: 1.5 * z[0], stats.norm(1.35), 0.7)
    assert stats.kstest(z[0], stats.norm(1.35).cdf).pvalue < ALPHA
