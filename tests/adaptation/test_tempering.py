"""Tempering hits its effective sample size, and recycling wins back lost mass."""

import numpy as np
import pytest

from cmc._adaptation.evaluations import WeightedPoints
from cmc._adaptation.tempering import temper, temper_with_recycling
from cmc._core.weights import effective_size, normalised

COUNT = 4000
Z, EVEN = np.random.default_rng(1).normal(size=(3, COUNT)), np.full(COUNT, -np.log(COUNT))


@pytest.mark.parametrize("sharpness", [30, 1e4, 1e8])
@pytest.mark.parametrize("wanted", [100, 500])
def test_the_inverse_temperature_is_the_largest_with_the_wanted_size(sharpness, wanted):
    log_f = -sharpness * np.sum(Z * Z, axis=0)
    inverse_temperature, weights = temper(log_f, EVEN, wanted)
    assert np.allclose(weights, normalised(inverse_temperature * log_f))
    # The bisection ends at an eighth of an octave.
    colder = normalised(2**0.125 * inverse_temperature * log_f)
    assert effective_size(colder) < wanted <= effective_size(weights)


def test_a_mild_function_is_not_tempered():
    assert temper(0.1 * Z[0], EVEN, 500)[0] == 1


def test_a_function_that_is_mostly_zero_gets_half_of_what_it_can_reach():
    log_f = np.where(np.arange(COUNT) < 40, 100 * Z[0], -np.inf)
    assert 19 < effective_size(temper(log_f, EVEN, 500)[1]) < 40
    assert not temper(np.full(COUNT, -np.inf), EVEN, 500)[1].any()


def test_an_old_point_counts_only_where_the_new_round_is_sparse():
    new = WeightedPoints(Z, np.zeros(COUNT), EVEN)
    old = WeightedPoints(np.zeros((3, 2)), np.zeros(2), np.log([0.1, 0.1]))
    pooled, _, _ = temper_with_recycling(new, old, np.array([0.0, 50]), 10)
    assert np.allclose(np.exp(pooled.log_weight[COUNT:]), [1 / (10 + COUNT), 0.1])
    assert np.array_equal(pooled.log_weight[:COUNT], EVEN)
