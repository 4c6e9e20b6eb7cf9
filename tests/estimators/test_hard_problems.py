"""On hard problems an interval holds the truth, or the result says why it may not."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats
from support.fit import ALPHA, assert_near

import cmc
from benchmarks import coverage, hard
from benchmarks import hard_problems as problems
from cmc.estimators.methods.vegas.method import VegasDesign

QUICK = [name for name in problems.FAMILIES if "Asian" not in name and "100-D" not in name]


def slice_of(method, seeds=8):
    tallies = (
        hard.tally(method, family, 10**4, range(20_000 + i * seeds, 20_000 + (i + 1) * seeds))
        for i, family in enumerate(QUICK)
    )
    return hard.total(tallies)


@pytest.mark.parametrize("name", hard.METHODS)
@pytest.mark.statistical
def test_silent_misses(name):
    assert not slice_of(hard.METHODS[name]).exceeds_limits(ALPHA)


def test_the_harness_fails_a_method_that_never_warns(monkeypatch):
    monkeypatch.setattr(
        "cmc.estimators.pipeline.estimator.Estimator._sample_warnings", lambda *_: []
    )
    assert slice_of(cmc.Plain()).exceeds_limits(ALPHA)


@pytest.mark.parametrize(
    ("problem", "published"),
    [
        (problems.two_peaks(8), 1.948163e-6),
        (problems.ridge(), 2.686219e-9),
        (problems.camel(16), 0.8623625040),
        (problems.geometric_asian(252), 5.565509),
    ],
)
def test_the_known_values(problem, published):
    assert problem.truth == pytest.approx(published, rel=1e-6)


def right_or_told(problem, n, method, seeds):
    """Return the estimates without a warning, each of which must be near the truth."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cmc.MonteCarloWarning)
        runs = [problem.run(n, method=method, rng=seed) for seed in range(seeds)]
    for estimate in (quiet := [run for run in runs if not run.warnings]):
        assert_near(estimate, problem.truth)
    return quiet


@pytest.mark.long
def test_vegas_keeps_both_peaks():
    quiet = right_or_told(problems.two_peaks(8), 10**5, cmc.Vegas(), 10)
    assert len(quiet) >= 8
    assert max(run.stderr / run.value for run in quiet) < 0.01


@pytest.mark.long
def test_vegas_reaches_the_tip_of_a_region():
    assert len(right_or_told(problems.tip(), 10**6, cmc.Vegas(), 6)) >= 3


@pytest.mark.parametrize("n", [2000, 30_000])
@pytest.mark.long
def test_vegas_is_no_worse_than_plain_in_many_dimensions(n):
    option = problems.geometric_asian(252)
    plain, vegas = (option.run(n, method=method, rng=1) for method in (None, cmc.Vegas()))
    assert_near(vegas, option.truth)
    assert vegas.stderr < 1.25 * plain.stderr
    noise = problems.Problem(lambda x: np.sin(1e4 * x.sum(axis=0)), problems.cube(300), 0)
    plain, vegas = (noise.run(n, method=method, rng=1) for method in (None, cmc.Vegas()))
    assert vegas.stderr < 1.25 * plain.stderr


def test_vegas_learns_a_product_from_few_points():
    product = problems.bumps([[0.4] * 8], [0.8], [1])
    errors = [run.stderr for run in right_or_told(product, 10**4, cmc.Vegas(), 8)]
    # The vegas package, with a quarter of n to adapt, has a 7.8 times smaller error than Plain.
    assert np.median(errors) < product.run(10**4, rng=1).stderr / 7.8


def test_a_map_that_starves_a_region_still_finds_it():
    left, both = (
        problems.bumps(c, [0.03] * len(c), [1] * len(c))
        for c in ([[0.2] * 2], [[0.2] * 2, [0.8] * 2])
    )
    assert_near(
        both.run(10**6, method=left.run(10**5, method=cmc.Vegas(), rng=1).adapted, rng=2), 2
    )


def test_lost_mass_is_reported_with_its_place(monkeypatch):
    one = problems.bumps([[0.2] * 6], [0.03], [1])
    learned = one.run(10**5, method=cmc.Vegas(), rng=1).adapted._learned
    original = VegasDesign.task
    monkeypatch.setattr(
        VegasDesign, "task", lambda s, n: vars(s).update(_state=learned) or original(s, n)
    )
    both = problems.bumps([[0.2] * 6, [0.8] * 6], [0.03] * 2, [1] * 2)
    monkeypatch.setattr("cmc.estimators.pipeline.checks.tail_warnings", lambda *_: [])
    with pytest.warns(cmc.MonteCarloWarning, match=r"mass was lost: f is large near x = \[0\.[78]"):
        both.run(10**5, method=cmc.Vegas(), rng=1)


def test_a_final_sample_that_contradicts_the_rounds_of_learning():
    seen = [0]

    def fading(x):
        seen[0] += x.size
        return np.exp(x) * (1 if seen[0] < 10_000 else 0.9)

    with pytest.warns(cmc.MonteCarloWarning, match="a round of learning found 1.71"):
        cmc.integrate(fading, (0, 1), method=cmc.Vegas(), rng=1, vectorized=True)


@pytest.mark.statistical
def test_a_map_from_a_few_hits_is_doubted():
    assert not hard.tally(cmc.Vegas(), "event: RP54", 10**4, range(100)).exceeds_limits(1e-3)


def test_vegas_has_a_history():
    peak = problems.camel(4)
    history = peak.run(10**5, method=cmc.Vegas(), rng=1).history
    assert len(history.n) >= 5
    assert (np.diff(history.n) > 0).all()
    assert history.stderr[-1] < history.stderr[0] / 20
    assert (np.abs(history.value - peak.truth) < 5 * history.stderr).all()


@pytest.mark.parametrize("name", ["Stratified", "LatinHypercube", "Sobol", "Vegas"])
@pytest.mark.parametrize("family", ["x^-0.4", "x^-0.5", "random calls"])
@pytest.mark.statistical
def test_skewed_errors(name, family):
    assert not hard.tally(hard.METHODS[name], family, 10**4, range(100)).exceeds_limits(1e-3)


@pytest.mark.parametrize(
    ("method", "family", "dim"),
    [
        ("sobol", "corner peak", 2),
        ("sobol", "corner peak", 4),
        ("lattice", "corner peak", 1),
        ("lattice", "oscillatory", 1),
        ("vegas", "Gaussian", 1),
    ],
)
@pytest.mark.statistical
def test_a_smooth_function_gets_no_allowance_for_skew(method, family, dim):
    assert 1 / 1.5 < coverage.score(method, family, dim, range(300)).variance_ratio < 1.5


def test_a_bounded_function_has_no_heavy_tail():
    assert cmc.integrate(lambda x: x < 1e-4, (0, 1), 10**6, rng=1).warnings == []
    assert cmc.integrate(lambda x: x + 100 * (x < 1e-3), (0, 1), rng=1).warnings == []
    for dim in 2, 4, 8:
        with pytest.warns(cmc.MonteCarloWarning, match="a few points"):
            problems.bumps([[0.5] * dim], [0.002 * dim**1.5], [1]).run(10**4, rng=1)


def test_advice_never_names_the_method_in_use():
    for method, name in (cmc.Vegas(), "Vegas"), (cmc.Importance(cmc.Uniform()), "Importance"):
        with pytest.warns(cmc.MonteCarloWarning, match="unreliable") as caught:
            cmc.integrate(lambda x: x**-0.9, (0, 1), method=method, rng=1)
        assert name not in str(caught[0].message)


def test_mass_far_out_on_an_infinite_range():
    wide = problems.bumps(np.zeros((2, 1)), [1, 1e7], [1, 1], -np.inf, np.inf)
    with pytest.warns(cmc.MonteCarloWarning, match="mass was lost"):
        wide.run(10**4, rng=1)


@pytest.mark.parametrize("lib", [np, math])
@pytest.mark.parametrize("bounds", [(0, np.inf), (0, 2000)])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.long
def test_a_formula_that_overflows_where_it_is_negligible(lib, bounds):
    def debye(x):
        return x**4 * lib.exp(x) / (lib.exp(x) - 1) ** 2

    with pytest.warns(cmc.MonteCarloWarning, match="long been negligible"):
        assert_near(cmc.integrate(debye, bounds, 20_000, rng=1), 25.975758)


@pytest.mark.parametrize(
    "f",
    [lambda x: np.sqrt(10 - x) * np.exp(-x), lambda x: np.exp(x) / (1 + np.exp(x)) / (1 + x * x)],
)
def test_nan_where_the_mass_is_stays_an_error(f):
    with pytest.raises(ValueError, match="must be finite"):
        cmc.integrate(f, (0, np.inf), rng=1)


@pytest.mark.filterwarnings("ignore:(too few|the chains disagree)")
@pytest.mark.long
def test_the_mean_of_a_chain_on_a_heavy_tail():
    for seed in range(5):
        chains = cmc.metropolis(lambda x: -np.log1p(x * x), 0.0, 20_000, rng=seed)
        with pytest.warns(cmc.MonteCarloWarning, match="values of f"):
            chains.expectation()
    normal = cmc.metropolis(lambda x: -x * x / 2, 0.0, 3000, rng=1)
    assert normal.expectation(lambda x: [x, x * x, x > 1]).warnings == []


def bell(x):
    return np.exp(-x * x / 2)


@pytest.mark.parametrize(
    ("pdf", "proposal"),
    [
        (bell, cmc.Uniform(-1, 3)),
        (bell, cmc.Exponential(rate=0.5)),
        (bell, cmc.Mixture([cmc.Uniform(-9, 0), cmc.Uniform(0.5, 9)])),
        (lambda x: bell(x) + bell(x - 14), cmc.Normal(0, 1.5)),
        (stats.poisson(3).pmf, stats.binom(5, 0.5)),
    ],
)
def test_a_proposal_that_misses_part_of_the_target(pdf, proposal):
    with pytest.warns(cmc.MonteCarloWarning, match="does not cover"):
        assert cmc.Rejection(pdf, proposal, 50).warnings
    with pytest.warns(cmc.MonteCarloWarning, match="does not cover"), np.errstate(divide="ignore"):
        cmc.metropolis(
            lambda x: np.log(pdf(x)), 1, 9000, proposal=cmc.Independence(proposal), rng=1
        )


def test_proposals_that_cover_all_that_is_meant():
    assert cmc.Rejection(bell, stats.cauchy(), 4).warnings == []
    assert cmc.Rejection(bell, cmc.Uniform(-8, 8), 16).warnings == []
    assert cmc.Rejection(lambda x: math.sqrt(x * (1 - x)), cmc.Uniform(), 1).warnings == []
    assert cmc.Rejection.box(bell, (0, 1), 1).warnings == []
