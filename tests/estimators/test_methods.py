"""What holds for every method and composition."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats
from support.fit import assert_near
from support.methods import METHODS, SQUARE_LAW, Jittered, smooth

import cmc

TRUTH = (math.e - 1) * math.sin(1)
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def expect(f, method, n=30_000, **options):
    return cmc.expectation(f, SQUARE_LAW, n, method=method, rng=1, **options)


@every_method
@pytest.mark.long
def test_threads_pickles_and_forms_change_nothing(method):
    first = expect(smooth, method)
    assert_near(first, TRUTH)
    assert 0.93 * 30_000 <= first.n <= 30_000
    for other in (
        expect(smooth, method, threads=3),
        expect(smooth, pickle.loads(pickle.dumps(method))),
    ):
        assert (other.value, other.stderr, other.n) == (first.value, first.stderr, first.n)
        assert np.array_equal(other.history, first.history)
    for options in {"vectorized": False}, {"jit": True}:
        assert expect(smooth, method, **options).value == pytest.approx(first.value, rel=1e-9)


@every_method
def test_n_counts_every_evaluation(method):
    sizes = []
    estimate = expect(lambda x: sizes.append(x.shape[1]) or smooth(x), method, vectorized=True)
    # The probes come on top, and f is not called where a proposal overshoots the square.
    assert 0.8 * estimate.n < sum(sizes) <= estimate.n + 1100


@every_method
def test_vector_and_complex_values(method):
    estimate = expect(lambda x: [smooth(x), x[0] * x[1] + 1j * np.exp(x[1])], method)
    assert_near(estimate, [TRUTH, 0.25 + 1j * (math.e - 1)])


@every_method
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales(method, scale):
    plain, scaled = expect(smooth, method), expect(lambda x: scale * smooth(x), method)
    assert (scaled.value / scale, scaled.stderr / scale) == pytest.approx(
        (plain.value, plain.stderr), rel=1e-6
    )


@every_method
def test_a_large_offset_and_a_constant(method):
    assert_near(expect(lambda x: 1e9 + smooth(x), method), 1e9 + TRUTH)
    assert_near(expect(lambda x: 3, method), 3)


@every_method
def test_a_tolerance_is_met(method):
    rtol = expect(smooth, method).stderr / TRUTH / 2
    estimate = expect(smooth, method, None, rtol=rtol)
    assert_near(estimate, TRUTH)
    assert estimate.converged
    assert estimate.stderr <= rtol * estimate.value
    assert estimate.n < 10**6
    assert estimate.history.n[-1] == estimate.n


@every_method
@pytest.mark.filterwarnings("ignore::cmc.MonteCarloWarning")
def test_small_budgets_work_or_are_refused(method):
    for n in 2, 3, 4, 7, 17, 65, 130, 1001:
        try:
            estimate = expect(smooth, method, n)
        except ValueError as error:
            assert n < 100, error  # noqa: PT017
            assert "n must be at least" in str(error)  # noqa: PT017
        else:
            assert estimate.n <= n
            assert np.isfinite(estimate.interval()).all()


@pytest.mark.parametrize(
    "method", [None, cmc.Stratified(), cmc.Sobol(), cmc.Vegas(), cmc.Antithetic()]
)
def test_infinite_limits(method):
    def integrate(f, bounds):
        return cmc.integrate(f, bounds, method=method, rng=1)

    assert_near(integrate(lambda x: 1 / (1 + x * x), (-np.inf, np.inf)), np.pi)
    assert_near(integrate(lambda x: np.exp(-x), (np.inf, 2)), -np.exp(-2))
    assert_near(integrate(lambda x, y: np.exp(x) * y, [(-np.inf, 1), (1, 3)]), 4 * np.e)


@pytest.mark.parametrize("method", [None, cmc.Stratified(), cmc.LatinHypercube()])
def test_expectations_over_every_kind_of_law(method):
    table = np.array([5.0, 7.0, 11.0])
    for f, law, truth in [
        (np.square, stats.poisson(3), 12),
        (np.square, stats.Normal(mu=1, sigma=2), 5),
        (lambda i: table[i], cmc.Categorical([1, 1, 2]), 8.5),
        (lambda word: len(word.upper()), cmc.Categorical([1, 2], ["a", "four"]), 3),
        (lambda x, y: x * y, stats.multivariate_normal([1, 2], [[1, 0.5], [0.5, 1]]), 2.5),
        (np.abs, cmc.Mixture([cmc.Uniform(-2, 0), cmc.Exponential(scale=3)]), 2),
    ]:
        assert_near(cmc.expectation(f, law, 20_000, method=method, rng=1), truth)


RAMP = cmc.Rejection.box(lambda x: x, (0, 1), 1)
DISC = cmc.Rejection.box(lambda x, y: x * x + y * y < 1, [(0, 1)] * 2, 1)


@pytest.mark.parametrize(
    ("dist", "method", "match"),
    [
        (SQUARE_LAW, cmc.Antithetic(cmc.Antithetic()), "twice"),
        (SQUARE_LAW, cmc.Importance(SQUARE_LAW, cmc.Importance(SQUARE_LAW)), "inside another"),
        (SQUARE_LAW, cmc.Importance(SQUARE_LAW, cmc.MultipleImportance([SQUARE_LAW])), "inside"),
        (SQUARE_LAW, cmc.Importance(cmc.Normal()), "dimension 2, not 1"),
        (SQUARE_LAW, cmc.Importance(DISC), "normalised proposal"),
        (SQUARE_LAW, cmc.Stratified(1000), "n must be at least 2000000"),
        (SQUARE_LAW, cmc.Stratified([2, 2, 2]), "each of 2 axes"),
        (SQUARE_LAW, cmc.Stratified([0.2, 0.5, 1.0]), "span the domain"),
        (SQUARE_LAW, cmc.ControlVariates([smooth], [[1, 2]]), "known"),
        (cmc.Normal(), cmc.Importance(stats.poisson(1)), "discrete"),
        (RAMP, cmc.Importance(cmc.InverseTransform(np.sqrt)), "needs densities"),
        (RAMP, cmc.Sobol(), "transform of uniform"),
        (RAMP, cmc.Antithetic(), "transform of uniform"),
        (np.negative, None, "SelfNormalizedImportance"),
        (np.negative, cmc.Importance(cmc.Normal()), "SelfNormalizedImportance"),
    ],
)
def test_senseless_combinations_are_refused_before_the_generator_moves(dist, method, match):
    rng = cmc.default_rng(1)
    with pytest.raises(ValueError, match=match):
        cmc.expectation(lambda x: 1.0, dist, method=method, rng=rng)
    assert rng.random() == cmc.default_rng(1).random()


def test_other_things_that_are_not_methods():
    for method in 3, cmc.Sobol, Jittered:
        with pytest.raises(TypeError, match="method must be"):
            expect(smooth, method)
    with pytest.raises(ValueError, match="not an integral"):
        cmc.integrate(np.exp, (0, 1), method=cmc.SelfNormalizedImportance(cmc.Uniform()))


def test_compare():
    methods = [
        cmc.Antithetic(),
        cmc.Stratified(10),
        cmc.Stratified(20),
        cmc.Importance(cmc.Uniform(0, 0.5)),
    ]
    table = pickle.loads(pickle.dumps(cmc.compare(lambda x: x * x, (0, 1), methods, rng=1)))
    assert [row.name for row in table] == [
        "Plain",
        "Antithetic",
        "Stratified",
        "Stratified #3",
        "Importance",
    ]
    assert (table[0].variance_reduction, table[0].efficiency) == (1, 1)
    assert table["Antithetic"].variance_reduction == pytest.approx(8, rel=0.03)
    assert "Warning: Importance: the proposal's support" in str(table)
