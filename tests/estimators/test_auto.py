"""`Auto`, `Adaptive` and the quasi-random methods, on problems with known answers."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor

import mpmath
import numpy as np
import pytest
from scipy import special, stats
from support.methods import ridge

import cmc
from benchmarks import hard_problems as hard

INF, SQUARE = np.inf, [(0, 1)] * 2


def assert_near(estimate, truth, rtol):
    assert np.all(np.abs(estimate.value - truth) <= 5 * estimate.stderr + 1e-13 * np.abs(truth))
    assert np.all(estimate.stderr < rtol * np.abs(truth))


@pytest.mark.parametrize(
    ("problem", "rtol"),
    [
        (hard.two_peaks(8), 5e-4),
        (hard.ridge(), 5e-4),
        (hard.camel(8), 1e-3),
        (hard.camel(16), 3e-3),
        (hard.narrow_beside_wide(), 5e-4),
        (hard.circles(), 3e-3),
        (hard.keister(), 5e-3),
        (hard.tip(), 3e-3),
        (hard.geometric_asian(64), 5e-4),
    ],
)
@pytest.mark.long
def test_hard_integrals(problem, rtol):
    estimate = problem.run(10**5, method="auto", rng=1)
    assert_near(estimate, problem.truth, rtol)
    assert 0.85e5 < estimate.n <= 1e5


def test_every_evaluation_is_counted():
    calls = []

    def counted(x):
        calls.append(x.shape[1])
        return ridge(x)

    estimate = cmc.integrate(counted, SQUARE, 50_000, method="auto", vectorized=True, rng=1)
    assert 0 <= sum(calls) - estimate.n < 500  # the trials of its form come before the run


@pytest.mark.parametrize(
    ("centre", "width"), [(0, 1e-9), (3, 0.01), (1e6, 3e4), (-4e12, 1e12), (250, 1)]
)
def test_infinite_limits_at_any_scale(centre, width):
    law = stats.norm(centre, width)
    estimate = cmc.integrate(
        lambda x: np.exp(law.logpdf(x)), (-INF, INF), 10**5, method="auto", rng=1
    )
    assert_near(estimate, 1, 1e-3)


def test_a_rescaled_axis_loses_no_mass():
    estimate = cmc.integrate(
        lambda v: v * v * np.exp(-((v / 420) ** 2)), (0, INF), method="auto", rng=1
    )
    assert_near(estimate, math.sqrt(math.pi) / 4 * 420**3, 1e-8)
    assert not estimate.warnings


@pytest.mark.filterwarnings("ignore:f has narrow peaks")
@pytest.mark.long
def test_a_narrow_peak_in_200_dimensions():
    estimate = cmc.integrate(
        lambda x: -5000 * np.sum((x - 0.4) ** 2, axis=0),
        hard.cube(200),
        method="auto",
        log=True,
        rng=1,
    )
    assert_near(estimate, 100 * math.log(math.pi / 5000), 1e-5)


@pytest.mark.parametrize(
    ("entry", "f", "domain"),
    [
        (cmc.integrate, np.reciprocal, (1, INF)),
        (cmc.integrate, np.reciprocal, (0, 1)),
        (cmc.integrate, np.sin, (0, INF)),
        (cmc.integrate, lambda x: (1 - x) ** -0.9, (0, 1)),
        (cmc.expectation, np.positive, stats.cauchy()),
    ],
)
def test_mass_beyond_the_reach_of_doubles(entry, f, domain):
    with pytest.warns(cmc.MonteCarloWarning):
        entry(f, domain, method="auto", rng=1)


def test_replicates_that_agree_by_chance_leave_room_for_a_sliver():
    for seed in range(10):
        estimate = cmc.integrate(lambda x, y: x < 0.50001, SQUARE, method="auto", rng=seed)
        assert_near(estimate, 0.50001, 1e-3)


@pytest.mark.filterwarnings("ignore::cmc.MonteCarloWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("method", ["lattice", "adaptive", "auto"])
@pytest.mark.parametrize("lib", [np, math])
def test_a_formula_that_rounding_breaks_at_a_face(lib, method):
    def f(x):
        return x**1.5 / (1 - lib.cos(x))

    truth = mpmath.quad(lambda x: x**1.5 / 2 / mpmath.sin(x / 2) ** 2, [0, 1])
    estimate = cmc.integrate(f, (0, 1), 20_000, method=method, rng=1)
    assert estimate.value == pytest.approx(float(truth), rel=1e-3)
    assert "very edge" in estimate.warnings[0]
    with pytest.raises(ValueError, match=r"finite|domain|nonnegative"):
        cmc.integrate(lambda x: lib.sqrt(x - 1e-3), (0, 1), method=method, rng=1)


def test_signs_zeros_and_vectors():
    def f(x):
        left, right = (np.exp(-800 * np.sum((x - c) ** 2, axis=0)) for c in (0.25, 0.7))
        return np.array([left - 3 * right, right * (x[0] > 0.7), 1j * left])

    mass = (math.pi / 800) ** 2
    estimate = cmc.integrate(f, [(0, 1)] * 4, 10**5, method="auto", rng=1)
    assert np.abs(estimate.value / mass - [-2, 0.5, 1j]).max() < 2e-3


@pytest.mark.parametrize("law", [cmc.Exponential(rate=2), stats.gamma(3), stats.lognorm(0.5)])
def test_a_far_tail_of_any_law(law):
    truth = math.exp(-24) if isinstance(law, cmc.Exponential) else law.sf(12)
    assert_near(cmc.expectation(lambda x: x > 12, law, 10**5, method="auto", rng=1), truth, 0.01)


def test_auto_says_what_it_chose():
    def chosen(f, domain):
        entry = cmc.integrate if domain is SQUARE else cmc.expectation
        return entry(f, domain, method="auto", rng=1).method

    assert chosen(np.hypot, SQUARE) == "lattice"
    assert chosen(ridge, SQUARE) == "adaptive"
    rejection = cmc.Rejection(lambda x: np.exp(-(x**4)), cmc.Normal(), 4)
    assert chosen(np.square, rejection) == "plain"


@pytest.mark.filterwarnings("ignore::cmc.MonteCarloWarning")
@pytest.mark.parametrize("method", ["auto", "adaptive", "lattice", "sobol"])
@pytest.mark.parametrize("n", [2, 7, 100, 900, 2500])
@pytest.mark.statistical
def test_a_small_budget_falls_back_to_something_sound(method, n):
    runs = [cmc.integrate(np.add, SQUARE, n, method=method, rng=seed) for seed in range(40)]
    assert max(run.n for run in runs) <= n
    assert sum(run.interval()[0] <= 1 <= run.interval()[1] for run in runs) >= 33


def test_centers_show_a_peak_that_no_search_would():
    def f(x):
        return 1 + np.exp(-np.sum((x - 0.3) ** 2, axis=0) / 2e-10) / (2e-10 * math.pi)

    assert_near(cmc.integrate(f, SQUARE, method=cmc.Adaptive([0.3, 0.3]), rng=1), 2, 1e-3)
    for centers, match in ([0.3] * 3, "dimension 2"), ([2, 0.3], "in the domain"):
        with pytest.raises(ValueError, match=match):
            cmc.integrate(f, SQUARE, method=cmc.Adaptive(centers))


def test_the_mixture_is_reused_and_stored():
    learned = cmc.integrate(ridge, SQUARE, method="adaptive", rng=1)
    copies = learned.adapted, pickle.loads(pickle.dumps(learned)).adapted
    first, second = (cmc.integrate(ridge, SQUARE, 4096, method=m, rng=2) for m in copies)
    assert first.value == second.value
    assert_near(first, math.pi / 1000, 2e-3)
    proposal = pickle.loads(pickle.dumps(copies[1].distribution))
    by_density = cmc.integrate(ridge, SQUARE, method=cmc.Importance(proposal), rng=3)
    assert_near(by_density, math.pi / 1000, 2e-3)


@pytest.mark.long
def test_learning_gives_the_same_bits_however_it_is_run(tmp_path):
    def run(**options):
        estimate = cmc.integrate(ridge, SQUARE, 60_000, method="auto", rng=5, **options)
        return estimate.value, estimate.stderr, estimate.n

    with ProcessPoolExecutor(2) as pool:
        assert run() == run(threads=2) == run(executor=pool)
    assert run() == run(checkpoint=tmp_path / "run") == run(checkpoint=tmp_path / "run")


def test_a_tolerance():
    problem = hard.two_peaks(8)
    estimate = problem.run(None, method="auto", rtol=2e-4, rng=1)
    assert_near(estimate, problem.truth, 2.01e-4)
    assert estimate.n < 10**6


def test_a_brownian_path_is_laid_out_by_principal_components():
    times = np.arange(1, 65) / 64
    path = cmc.MultivariateNormal(0.03 * times, 0.04 * np.minimum.outer(times, times))

    def payoff(x):
        return 100 * math.exp(-0.05) * np.maximum(np.exp(x.mean(axis=0)) - 1, 0)

    plain = cmc.expectation(payoff, path, 2**17, rng=1)
    for method in "sobol", "lattice":
        estimate = cmc.expectation(payoff, path, 2**17, method=method, rng=1)
        assert_near(estimate, hard.geometric_asian(64).truth, 1e-3)
        assert (plain.stderr / estimate.stderr) ** 2 > 3000


@pytest.mark.parametrize("method", ["plain", "sobol", "vegas", "auto"])
def test_a_log_integral_near_e_to_the_minus_5000(method):
    estimate = cmc.integrate(
        lambda x, y: -5000 - 50 * (x - 0.5) ** 2 - 200 * (y - 0.5) ** 2,
        SQUARE,
        method=method,
        log=True,
        rng=1,
    )
    assert_near(estimate, -5000 + math.log(math.pi / 100 * math.erf(12.5**0.5)), 1e-5)


def test_logarithms_are_pooled_as_their_integrals():
    plain = [cmc.integrate(np.exp, (0, 9), 100, rng=seed) for seed in range(3)]
    logs = [cmc.integrate(lambda x: x - 900, (0, 9), 100, log=True, rng=seed) for seed in range(3)]
    expected = math.log(cmc.Estimate.pool(plain).value) - 900
    assert cmc.Estimate.pool(logs).value == pytest.approx(expected, abs=1e-9)


def test_the_evidence_of_a_regression():
    rng = np.random.default_rng(1)
    design = rng.normal(size=(3000, 5))
    y = design @ rng.normal(size=5) + rng.normal(size=3000)
    gram, moments = design.T @ design, design.T @ y
    constant = -(y @ y + 3000 * math.log(2 * math.pi)) / 2

    def log_likelihood(b):
        return constant + moments @ b - np.sum(b * (gram @ b), axis=0) / 2

    precision = gram + np.eye(5) / 100
    truth = constant + moments @ np.linalg.solve(precision, moments) / 2
    truth -= np.linalg.slogdet(100 * precision)[1] / 2
    prior = cmc.Normal(np.zeros(5), 10)
    estimate = cmc.expectation(log_likelihood, prior, 50_000, method="auto", log=True, rng=1)
    assert_near(estimate, truth, 2e-7)


def test_a_logarithm_may_be_minus_infinity():
    half = cmc.integrate(lambda x: np.where(x < 0.5, -9000.0, -INF), (0, 1), log=True, rng=1)
    assert_near(half, -9000 - math.log(2), 1e-5)
    with pytest.warns(cmc.MonteCarloWarning, match="zero at every point"):
        assert cmc.integrate(lambda x: -INF + x, (0, 1), log=True).value == -INF
    with pytest.raises(ValueError, match="log=True"):
        cmc.integrate(np.sin, (1, 0), log=True)
    with pytest.raises(ValueError, match="each by itself"):
        cmc.integrate(lambda x: np.array([x - 900, x]), (0, 1), log=True)


def half_chord(x):
    return math.sqrt(1 - x * x)


@pytest.mark.parametrize("method", ["plain", "stratified", "vegas", "auto"])
@pytest.mark.parametrize(
    ("f", "bounds", "truth"),
    [
        (lambda x, y: x * y, [(0, 1), (0, lambda x: x)], 1 / 8),
        (lambda x, y: x * y, [(0, 1), (lambda x: x, 0)], -1 / 8),
        (lambda x, y: x * x, [(-1, 1), (lambda x: -half_chord(x), half_chord)], math.pi / 4),
        (lambda x, y, z: z, [(0, 1), (0, lambda x: 1 - x), (0, lambda x, y: 1 - x - y)], 1 / 24),
        (lambda x, y: np.exp(-y), [(0, 2), (lambda x: x, INF)], -special.expm1(-2)),
    ],
)
def test_limits_that_depend_on_earlier_coordinates(f, bounds, truth, method):
    assert_near(cmc.integrate(f, bounds, method=method, rng=1), truth, 0.01)


def test_bad_limits_and_names_are_explained():
    with pytest.raises(ValueError, match="after the first pair"):
        cmc.integrate(np.add, [(0, lambda y: y), (0, 1)])
    with pytest.raises(ValueError, match=r"bounds\[1\]\[1\]"):
        cmc.integrate(np.add, [(0, 1), (0, lambda x: np.nan * x)])
    with pytest.raises(ValueError, match="'sobol'"):
        cmc.integrate(np.add, SQUARE, method="sobel")
