"""Rare events."""

import math

import numpy as np
import pytest
from scipy import special, stats

import cmc
from benchmarks.rare_problems import EVENTS, RARE_FAMILIES

PAIR = cmc.Normal([0, 0], 1)


def assert_near(estimate, truth, rtol=0.05):
    assert np.all(np.abs(estimate.value - truth) <= 5 * estimate.stderr + 1e-6 * truth)
    assert np.all(estimate.stderr < rtol * truth / 2)


@pytest.mark.parametrize("name", EVENTS)
@pytest.mark.long
def test_published_problems(name):
    assert_near(EVENTS[name].run(50_000, rng=1), EVENTS[name].truth)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.long
def test_g_may_first_fall_towards_the_less_likely_region(seed):
    event = RARE_FAMILIES["random decoys"](np.random.default_rng(seed))
    assert_near(event.run(50_000, rng=seed), event.truth)


@pytest.mark.parametrize("level", [0, 1, -3, 8, 20])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_any_chance_in_any_unit(level, unit):
    estimate = cmc.probability(lambda x, y: unit * (level - (x + y) / 2**0.5), PAIR, rng=1)
    assert_near(estimate, special.ndtr(-level))


def test_certain_and_impossible_events():
    with pytest.warns(cmc.MonteCarloWarning, match="the opposite event"):
        assert cmc.probability(lambda x, y: -1 - x * x, PAIR, rng=1).value == 1
    with pytest.warns(cmc.MonteCarloWarning, match="may be impossible"):
        assert cmc.probability(lambda x, y: 1 + x * x, PAIR, rng=1).value == 0


def test_a_threshold_and_laws_of_scipy():
    law = cmc.Independent([stats.lognorm(0.1, scale=30), stats.lognorm(0.2, scale=10)])
    estimate = cmc.probability(lambda r, s: r / s, law, threshold=1, rng=1)
    assert_near(estimate, special.ndtr(-math.log(3) / 0.05**0.5))


def test_a_discrete_law():
    estimate = cmc.probability(lambda k: 25 - k, stats.poisson(5), rng=1)
    assert_near(estimate, stats.poisson(5).sf(24))


def test_a_truth_value_is_no_margin():
    with pytest.raises(TypeError, match="margin"):
        cmc.probability(lambda x, y: x > 5, PAIR)


def test_a_small_budget():
    assert_near(cmc.probability(lambda x: 4 - x, cmc.Normal(), 2000, rng=1), special.ndtr(-4))


@pytest.mark.long
def test_a_plane_in_hundreds_of_dimensions():
    law = cmc.Normal(np.zeros(256), 1)
    estimate = cmc.probability(lambda x: 4.5 - np.sum(x, axis=0) / 16, law, rng=1)
    assert_near(estimate, special.ndtr(-4.5), 0.1)
