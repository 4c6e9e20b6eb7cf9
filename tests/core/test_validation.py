"""The statistical harness must fail a sampler that is slightly wrong."""

import numpy as np
import pytest
from scipy import stats
from support.fit import N, assert_follows, assert_uncorrelated

rng = np.random.default_rng(1)
NORMALS = rng.standard_normal(N)


def test_a_right_sampler_passes():
    assert_follows(NORMALS, stats.norm())
    assert_follows(rng.poisson(4, N), stats.poisson(4))


@pytest.mark.parametrize(
    "wrong",
    [NORMALS * 1.01, NORMALS + 0.015, np.clip(NORMALS, -3.5, 3.5)],
    ids=["sd", "mean", "tail"],
)
def test_a_slightly_wrong_sampler_fails(wrong):
    with pytest.raises(AssertionError):
        assert_follows(wrong, stats.norm())


def test_a_slight_correlation_fails():
    with pytest.raises(AssertionError):
        assert_uncorrelated(NORMALS, 0.01 * NORMALS + NORMALS[::-1])
