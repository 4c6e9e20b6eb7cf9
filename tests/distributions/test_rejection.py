import math

import numba
import numpy as np
import pytest
from scipy import stats
from support.fit import N, assert_follows

import cmc


def half_normal(x):
    return math.sqrt(2 / math.pi) * math.exp(-x * x / 2)


@pytest.mark.parametrize("proposal", [cmc.Exponential(rate=1), stats.expon()])
def test_law_and_acceptance_rate(proposal):
    bound = math.sqrt(2 * math.e / math.pi)
    law = cmc.Rejection(stats.halfnorm.pdf, proposal, bound)
    assert_follows(law.sample(N, rng=1), stats.halfnorm())
    assert law.acceptance_rate == pytest.approx(1 / bound, abs=4.5 * 0.43 / 1000)


def test_every_form_of_density_gives_the_same_sample():
    forms = [(stats.halfnorm.pdf, False), (half_normal, False), (half_normal, True)]
    forms.append((numba.cfunc("float64(float64)")(half_normal), False))
    first, *others = (
        cmc.Rejection.box(f, (0, 5), 0.8, jit=jit).sample(5000, 1) for f, jit in forms
    )
    assert all(np.array_equal(first, other) for other in others)


def test_multivariate_and_discrete_targets():
    disc = cmc.Rejection.box(lambda x, y: x * x + y * y < 1, [(-1, 1), (1, -1)], 1)
    assert_follows(np.sum(disc.sample(N, rng=1) ** 2, axis=1), stats.uniform())
    assert disc.acceptance_rate == pytest.approx(math.pi / 4, abs=4.5 * 0.42 / 1000)
    counts = cmc.Rejection(stats.binom(5, 0.5).pmf, stats.poisson(2.5), 1.6)
    assert_follows(counts.sample(N, rng=1), stats.binom(5, 0.5))


@pytest.mark.parametrize(
    ("pdf", "proposal", "bound", "others"),
    [
        (stats.norm.pdf, stats.cauchy(), math.sqrt(2 * math.pi / math.e), []),
        (
            lambda x: np.exp(-50 * np.sum((x - 0.3) ** 2, axis=0)),
            cmc.Uniform([0] * 5, 1),
            1,
            ["uncovered_support"],
        ),
    ],
)
def test_a_searched_bound_is_close_and_called_an_estimate(pdf, proposal, bound, others):
    with pytest.warns(cmc.MonteCarloWarning):
        law = cmc.Rejection(pdf, proposal)
    assert bound <= law.bound <= 1.06 * bound
    assert [finding.code for finding in law.warnings] == [*others, "estimated_bound"]


def test_a_low_bound_is_reported_even_for_one_draw():
    law = cmc.Rejection.box(lambda x: 2 * x, (0, 1), 1.99)
    for _ in range(2):
        with pytest.raises(
            cmc.SamplingError, match=r"at x = 0\.99\d+ it needs to be at least 1\.99"
        ):
            law.sample(rng=1)


@pytest.mark.parametrize(
    ("value", "maximum", "match"),
    [
        (0, 1, "only 0 of 2000000"),
        (0, None, "0 at all of"),
        (np.nan, 1, "nan at x = "),
        (-1, 1, "-1.0 at x = "),
    ],
)
def test_hopeless_densities_end(value, maximum, match):
    with pytest.raises(cmc.SamplingError, match=match):
        cmc.Rejection.box(lambda x: 0 * x + value, (0, 1), maximum).sample(5, rng=1)


def test_max_trials():
    with pytest.raises(cmc.SamplingError, match="of 100 proposals"):
        cmc.Rejection.box(lambda x: x, (0, 1), 1, max_trials=100).sample(90, rng=1)


@pytest.mark.parametrize(
    "law",
    [
        cmc.Rejection.box(lambda x, y: x * y, [(0.1, 0.7), (2, 3)], 2.1),
        cmc.Rejection(lambda x: np.exp(-x * x), cmc.Normal(0, 1), 2.6),
    ],
)
def test_batches_tested_together_give_the_values_of_single_ones(law, monkeypatch):
    def sample():
        rng = cmc.default_rng(1)
        return law.sample(200_000, rng), rng.random()

    together, after = sample()
    monkeypatch.setattr("cmc.distributions.rejection.TOGETHER", 1)
    assert (together.tolist(), after) == ((alone := sample())[0].tolist(), alone[1])
