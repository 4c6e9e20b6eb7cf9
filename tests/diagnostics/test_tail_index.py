"""The parts of the tail test, on samples whose tails are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cmc.diagnostics.tail_index import SETTINGS, Tail, keeps_growing, tail_warning, with_extremes

N = 200_000


def moments_of(terms):
    return with_extremes(np.array([terms], float), 0)


def quantiles(law):
    """Return a sample without noise, in random order."""
    return np.random.default_rng(1).permutation(law.ppf((np.arange(N) + 0.5) / N))


@pytest.mark.parametrize("shape", [0.4, 0.6, 0.8, 1.0])
def test_the_shape_of_students_t_is_one_over_its_degrees_of_freedom(shape):
    tail = Tail(moments_of(quantiles(stats.t(1 / shape))), 0)
    # A bucket hides all but its largest term, which at this depth costs under a tenth.
    assert tail.shape == pytest.approx(shape, rel=0.1)
    assert tail.is_power_law()


@pytest.mark.parametrize("count", [1, 7, 30])
def test_equal_terms_among_zeros_are_worth_their_number(count):
    terms = np.arange(N) < count
    assert Tail(moments_of(terms), 0).effective_terms == pytest.approx(count, rel=0.01)


@pytest.mark.parametrize("law", [stats.uniform(), stats.norm(), stats.expon(), stats.pareto(4)])
def test_a_light_tail_gives_no_finding(law):
    assert tail_warning(moments_of(quantiles(law)), [0], "the terms", "") == []


def test_a_finding_holds_what_decided_it():
    heavy = moments_of(quantiles(stats.pareto(1.25)))
    [found] = tail_warning(heavy, [0], "the terms", "")
    assert (found.code, found.threshold) == ("heavy_tail", SETTINGS.heavy_shape)
    assert found.statistic == Tail(heavy, 0).shape > found.threshold

    few = moments_of(np.arange(N) < 4)
    [found] = tail_warning(few, [0], "the terms", "")
    assert (found.code, round(found.statistic), found.threshold) == ("few_points", 4, 10)
    assert tail_warning(few, [0], "the terms", "", replace(SETTINGS, few_terms=3)) == []
    assert tail_warning(few, [0], "the terms", "", only_if_steep=True) == []


def test_a_pole_keeps_growing_and_a_cut_one_levels_off():
    pole = quantiles(stats.pareto(2))
    assert keeps_growing(Tail(moments_of(pole), 0), 0.3)
    cut = Tail(moments_of(np.minimum(pole, 80)), 0)
    assert cut.levels_off()
    assert not keeps_growing(cut, 0.3)
