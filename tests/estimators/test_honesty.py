"""An interval holds the truth, or the result says why it may not."""

import numpy as np
import pytest
from scipy import stats
from support.fit import ALPHA, assert_near

import cmc
from benchmarks import coverage
from benchmarks.genz import DIFFICULTY, SMOOTH

SEEDS = 20


def assert_covers(method_in):
    """Run a slice of benchmarks/coverage.py, and test its total against the promised rates."""
    scores = {
        (family, dim): coverage.score(
            method_in(dim), family, dim, range(start, start + SEEDS), 5000
        )
        for start, (family, dim) in enumerate(
            (f, d) for f in DIFFICULTY for d in coverage.DIMENSIONS
        )
    }
    quiet = [round(SEEDS * (1 - s.warned)) for s in scores.values()]
    held = round(np.nansum([s.coverage * n for s, n in zip(scores.values(), quiet, strict=True)]))
    assert stats.binom.cdf(held, sum(quiet), 0.93) > ALPHA
    assert 1 / 1.5 < np.nanmedian([s.variance_ratio for s in scores.values()]) < 1.5
    assert np.mean([s.warned for (family, _), s in scores.items() if family in SMOOTH]) < 0.02


@pytest.mark.parametrize("name", coverage.METHODS)
@pytest.mark.statistical
def test_coverage_on_genz_families(name):
    assert_covers(coverage.METHODS[name])


class Stuck:
    """Replicates that are not independent: each is used twice, for too small an error bar."""

    def __init__(self):
        self.calls = 0

    def points(self, dim, count, rng):
        self.calls += 1
        return np.random.default_rng(self.calls // 2).random((dim, count))


@pytest.mark.statistical
def test_the_harness_fails_a_wrong_error_bar():
    with pytest.raises(AssertionError):
        assert_covers(lambda dim: Stuck())


def warned(match, call, *args, **options):
    with pytest.warns(cmc.MonteCarloWarning, match=match) as caught:
        estimate = call(*args, **options)
    assert [str(warning.message) for warning in caught] == estimate.warnings
    assert caught[0].filename == __file__
    return estimate


@pytest.mark.parametrize("method", [None, cmc.Stratified(), cmc.Sobol(), cmc.Antithetic()])
@pytest.mark.parametrize(("offset", "sign"), [(0, 1), (1e9, -1)])
def test_infinite_variance(method, offset, sign):
    for seed in range(10):
        warned(
            "unreliable",
            cmc.integrate,
            lambda x: offset + sign * x**-0.75,
            (0, 1),
            method=method,
            rng=seed,
        )


def test_the_pareto_shape_is_estimated():
    warned(r"Pareto shape 0\.[678]", cmc.integrate, lambda x: x**-0.75, (0, 1), 10**6, rng=1)


def test_a_few_points_carry_the_result():
    warned("a few points", cmc.integrate, lambda x: x < 4e-5, (0, 1), rng=1)
    warned(
        "unreliable",
        cmc.integrate,
        lambda x: np.exp(-3000 * np.sum(x**2, axis=0)),
        [(0, 1)] * 4,
        rng=1,
    )


@pytest.mark.parametrize("method", [None, cmc.Vegas(), cmc.Stratified(allocation="neyman")])
def test_never_seen_to_be_non_zero(method):
    warned("zero at every point", cmc.integrate, lambda x: x < 1e-12, (0, 1), method=method, rng=1)


def test_exact_zeros_that_are_no_cause_for_doubt():
    assert cmc.integrate(lambda x: x, (-1, 1), method=cmc.Antithetic(), rng=1).warnings == []
    assert cmc.integrate(lambda x: x + 0j, (0, 1), rng=1).warnings == []
    assert cmc.integrate(lambda x: x, (0, 0), rng=1).value == 0


@pytest.mark.parametrize("dim", [8, 60])
def test_collapsed_weights(dim):
    method = cmc.SelfNormalizedImportance(cmc.Normal(np.zeros(dim), 1))
    warned(
        "collapsed",
        cmc.expectation,
        lambda x: x[0],
        cmc.Normal(np.zeros(dim), 0.01),
        method=method,
        rng=1,
    )


@pytest.mark.parametrize(
    ("target", "method"),
    [
        (cmc.Uniform(0, 1), cmc.Importance(cmc.Uniform(0, 0.9999))),
        (cmc.Normal(), cmc.Importance(cmc.TruncatedNormal(0, 1, -6, 6))),
        (cmc.Uniform(0, 3), cmc.Importance(cmc.Histogram([1, 0, 1], [0, 1, 2, 3]))),
        (cmc.Uniform(0, 3), cmc.MultipleImportance([cmc.Uniform(0, 1), cmc.Uniform(2, 3)])),
        (stats.poisson(3), cmc.Importance(stats.binom(5, 0.5))),
        (lambda x: -x * x, cmc.SelfNormalizedImportance(cmc.Uniform(-1, 1))),
    ],
)
def test_a_proposal_that_does_not_cover_the_domain(target, method):
    warned("support", cmc.expectation, np.cos, target, method=method, rng=1)


def test_a_wrong_known_result():
    method = cmc.ControlVariates(np.square, 0.3)
    warned("known result is 0.3", cmc.integrate, np.exp, (0, 1), method=method, rng=1)


def test_a_tolerance_is_not_met_by_luck():
    estimate = cmc.integrate(lambda x: 1 + 1e5 * (x < 1e-4), (0, 1), rtol=0.5, rng=1)
    assert_near(estimate, 11)
    assert estimate.n > 10**4


def test_a_tolerance_spends_about_what_it_needs():
    estimate = cmc.integrate(lambda x: x, (0, 1), atol=2e-4, rng=1)
    assert 0.99 < estimate.n / cmc.sample_size(12**-0.5, 2e-4) < 1.3


def test_reaching_the_ceiling():
    estimate = warned("not reached", cmc.integrate, np.exp, (0, 1), 50_000, rtol=1e-9, rng=1)
    assert (estimate.converged, estimate.n) == (False, 50_000)
    assert "not converged" in repr(estimate)


@pytest.mark.long
def test_rtol_on_an_integral_of_zero_ends():
    assert not warned("use atol", cmc.integrate, lambda x: x, (-1, 1), rtol=0.01, rng=1).converged
