import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import cmc
from cmc._core.weights import effective_size, log_sum_exp, normalised, stratified_resample

LOGS = st.lists(st.floats(-1e4, 1e4) | st.just(-np.inf), min_size=1, max_size=20)


@given(LOGS)
def test_sums_and_shares_are_scipys(logs):
    assert log_sum_exp(np.c_[logs])[0] == pytest.approx(special.logsumexp(logs), abs=1e-12)
    shares = special.softmax(logs) if max(logs) > -np.inf else np.zeros(len(logs))
    assert normalised(np.array(logs)) == pytest.approx(shares)


def test_equal_weights_are_worth_their_number_at_any_scale():
    assert effective_size(np.array([7.0, 0, 7, 7])) == 3
    assert effective_size(np.zeros(3)) == 0


@given(st.lists(st.integers(0, 9), min_size=1).filter(any), st.integers(0, 200))
def test_resampling_misses_no_share_by_two_points(weights, count):
    indices = stratified_resample(np.array(weights, float), count, cmc.default_rng(1))
    expected = count * np.array(weights) / sum(weights)
    assert np.abs(np.bincount(indices, minlength=len(weights)) - expected).max() < 2
