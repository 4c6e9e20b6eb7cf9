"""Each method's error against its closed form."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats
from support.fit import assert_near

import cmc

E, N = math.e, 400_000


def variance(f, method, n=N):
    """Return n times the squared error on (0, 1). For light tails it is good to about 1%."""
    estimate = cmc.integrate(f, (0, 1), n, method=method, rng=1)
    return estimate.stderr**2 * estimate.n


def quad(f, a=0, b=1):
    return integrate.quad(f, a, b, points=[0.5])[0]


@pytest.mark.statistical
def test_the_real_error_falls_as_one_over_root_n():
    sizes = [100, 1000, 10_000]
    errors = [
        np.sqrt(
            np.mean(
                [(cmc.integrate(np.exp, (0, 1), n, rng=s).value - E + 1) ** 2 for s in range(200)]
            )
        )
        for n in sizes
    ]
    # Each log error has a standard deviation of 1/sqrt(400).
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(
        -0.5, abs=4.5 * 0.05 / 3.26
    )


def test_antithetic():
    assert variance(np.exp, cmc.Antithetic()) == pytest.approx(
        (E * E - 1) / 2 + E - 2 * (E - 1) ** 2, rel=0.02
    )


def test_control_variates():
    total, covariance = (E * E - 1) / 2 - (E - 1) ** 2, (3 - E) / 2
    fitted, fixed = (cmc.ControlVariates([lambda x: x], [0.5], coefficients=c) for c in (None, [1]))
    assert variance(np.exp, fitted) == pytest.approx(total - 12 * covariance**2, rel=0.02)
    assert variance(np.exp, fixed) == pytest.approx(total - 2 * covariance + 1 / 12, rel=0.02)


def test_fitted_controls_are_a_linear_regression():
    seen = []
    method = cmc.ControlVariates([lambda x: x, np.square], [1 / 2, 1 / 3])
    estimate = cmc.integrate(
        lambda x: seen.append(x.copy()) or np.exp(x),
        (0, 1),
        30,
        method=method,
        rng=1,
        vectorized=True,
    )
    x = seen[-1]
    design = np.c_[np.ones(30), x - 1 / 2, x * x - 1 / 3]
    beta, (residual,), *_ = np.linalg.lstsq(design, np.exp(x))
    assert [estimate.value, *estimate.coefficients] == pytest.approx(beta, rel=1e-9)
    assert estimate.stderr**2 == pytest.approx(
        residual / 27 * np.linalg.inv(design.T @ design)[0, 0], rel=1e-7
    )
    assert estimate.dof == 27


def test_collinear_constant_and_cancelled_controls_are_harmless():
    one = cmc.ControlVariates([lambda x: x], [0.5])
    many = cmc.ControlVariates(
        [lambda x: x, lambda x: 1 - 3 * x, np.ones_like, lambda x: x], [0.5, -0.5, 1, 0.5]
    )
    assert variance(np.exp, many) == pytest.approx(variance(np.exp, one), rel=1e-9)
    cancelled = cmc.ControlVariates(lambda x: 0.3 * x - 0.15, 0, cmc.Antithetic())
    assert variance(np.exp, cancelled) == pytest.approx(
        variance(np.exp, cmc.Antithetic()), rel=1e-9
    )


def test_controls_get_args_if_they_are_written_for_them():
    method = cmc.ControlVariates([lambda x, k: k * x, np.square], [1.5, 1 / 3])
    estimate = cmc.integrate(lambda x, k: k * x + x * x, (0, 1), method=method, args=(3,), rng=1)
    assert estimate.coefficients == pytest.approx([1, 1])


def test_stratified():
    assert variance(lambda x: x, cmc.Stratified(10)) == pytest.approx(1 / 1200, rel=0.02)
    widths = np.array([0.2, 0.8])
    assert variance(lambda x: x, cmc.Stratified([0, 0.2, 1])) == pytest.approx(
        np.sum(widths**3) / 12, rel=0.02
    )
    # Neyman's optimum for the nine tenths of n after the pilot, of which a tenth go by volume.
    shares = 0.1 * widths + 0.9 * widths**2 / np.sum(widths**2)
    expected = np.sum(widths**4 / 12 / shares) / 0.9
    assert variance(lambda x: x, cmc.Stratified([0, 0.2, 1], "neyman")) == pytest.approx(
        expected, rel=0.02
    )


def test_strata_edges_are_values_of_x_or_shares():
    for target, edges in (cmc.Normal(1, 2), [-np.inf, 1, np.inf]), (cmc.Normal(1, 2), [0, 0.5, 1]):
        estimate = cmc.expectation(lambda x: x > 1, target, method=cmc.Stratified(edges), rng=1)
        assert (estimate.value, estimate.stderr) == (pytest.approx(0.5), 0)
    box = cmc.integrate(
        lambda x, y: y > 3, [(0, 1), (5, 2)], method=cmc.Stratified([1, [2, 3, 5]]), rng=1
    )
    assert (box.value, box.stderr) == (pytest.approx(-2), 0)


def test_degrees_of_freedom_are_those_of_the_independent_units():
    def dof(method, n):
        return cmc.integrate(np.exp, (0, 1), n, method=method, rng=1).dof

    assert (dof(None, 100), dof(cmc.Antithetic(), 100)) == (99, 49)
    assert (dof(cmc.Sobol(), 2**14), dof(cmc.LatinHypercube(), 3200)) == (15, 31)
    assert 1 <= dof(cmc.Stratified(4), 8) <= 4


@pytest.mark.long
def test_a_latin_hypercube_keeps_only_the_interaction():
    estimates = [
        cmc.integrate(np.multiply, [(0, 1)] * 2, 32_000, method=cmc.LatinHypercube(), rng=s)
        for s in range(40)
    ]
    found = np.mean([e.stderr**2 * e.n for e in estimates])
    assert found == pytest.approx(1 / 144, rel=4.5 * math.sqrt(2 / 31 / 40))


def test_importance():
    q = cmc.Histogram([1, 3], [0, 0.5, 1])
    expected = quad(lambda x: np.exp(2 * x) / q.pdf(x)) - (E - 1) ** 2
    assert variance(np.exp, cmc.Importance(q)) == pytest.approx(expected, rel=0.02)


def test_a_proportional_proposal_has_no_variance():
    tilted = cmc.expectation(np.exp, cmc.Normal(), method=cmc.Importance(cmc.Normal(1, 1)), rng=1)
    assert tilted.value == pytest.approx(math.sqrt(E), rel=1e-14)
    assert tilted.stderr < 1e-16
    beyond = cmc.Importance(cmc.TruncatedNormal(0, 1, 30, np.inf))
    tail = cmc.expectation(lambda z: 1e150 * (z > 30), cmc.Normal(), method=beyond, rng=1)
    assert tail.value == pytest.approx(1e150 * stats.norm.sf(30), rel=1e-12)


def test_a_weight_may_underflow_if_the_term_does_not():
    method = cmc.Importance(cmc.Normal(40, 1))
    estimate = cmc.expectation(lambda z: 1e300 * (z > 40), cmc.Normal(), method=method, rng=1)
    assert_near(estimate, math.exp(stats.norm.logsf(40) + 300 * math.log(10)))


def test_f_is_not_called_outside_the_domain():
    assert_near(
        cmc.integrate(math.sqrt, (1, 0), method=cmc.Importance(cmc.Normal()), rng=1), -2 / 3
    )


@pytest.mark.parametrize("power", [1, 2])
def test_multiple_importance(power):
    laws, shares = [cmc.Histogram([1, 3], [0, 0.5, 1]), cmc.Uniform()], [0.25, 0.75]

    def term(x, k):
        parts = [share * law.pdf(x) for share, law in zip(shares, laws, strict=True)]
        return np.exp(x) * parts[k] ** (power - 1) / sum(part**power for part in parts)

    def moment(k, order):
        return quad(lambda x: term(x, k) ** order * laws[k].pdf(x))

    expected = sum(share * (moment(k, 2) - moment(k, 1) ** 2) for k, share in enumerate(shares))
    method = cmc.MultipleImportance(laws, [1, 3], ["balance", "power"][power - 1])
    assert variance(np.exp, method) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("offset", [0, 1000, -1000])
def test_self_normalised(offset):
    method = cmc.SelfNormalizedImportance(cmc.Normal(0, 2))
    estimate = cmc.expectation(lambda x: x, lambda x: offset - x * x / 2, N, method=method, rng=1)
    unshifted = cmc.expectation(lambda x: x, cmc.Normal(), N, method=method, rng=1)
    assert estimate.value == pytest.approx(unshifted.value, abs=1e-13)
    assert estimate.stderr**2 * N == pytest.approx(16 / 7**1.5, rel=0.02)
    assert estimate.ess / N == pytest.approx(7**0.5 / 4, rel=0.02)
    assert_near(estimate.log_normalizer, offset + math.log(2 * math.pi) / 2)
    assert_near(unshifted.normalizer, 1)


def test_self_normalised_with_an_unnormalised_proposal():
    proposal = cmc.Rejection.box(lambda x, y: 7 * (1 + x), [(0, 1)] * 2, 14)
    method = cmc.SelfNormalizedImportance(proposal)
    estimate = cmc.expectation(lambda x, y: y, lambda x, y: np.log(y), method=method, rng=1)
    assert_near(estimate, 2 / 3)
    assert_near(estimate.normalizer, 0.5 / 10.5)


def test_vegas_gains_on_a_peak_and_its_map_can_be_reused():
    def peak(x):
        return np.exp(-100 * np.sum((x - 0.5) ** 2, axis=0))

    truth = (math.pi / 100) ** 2
    plain_error = math.sqrt(((math.pi / 200) ** 2 - truth**2) / N)
    first = cmc.integrate(peak, [(0, 1)] * 4, N, method=cmc.Vegas(), rng=1)
    again = cmc.integrate(
        peak, [(0, 1)] * 4, N, method=pickle.loads(pickle.dumps(first)).adapted, rng=2
    )
    assert_near(again, truth)
    assert again.stderr < first.stderr < plain_error / 30
    assert np.array_equal(again.adapted.edges, first.adapted.edges)
    with pytest.raises(ValueError, match="dimension 4, not 1"):
        cmc.integrate(np.exp, (0, 1), method=first.adapted)


@pytest.mark.filterwarnings("ignore::cmc.MonteCarloWarning")
@pytest.mark.statistical
def test_vegas_is_unbiased_with_too_few_points():
    def peak(x):
        return np.exp(-200 * np.sum((x - 0.5) ** 2, axis=0))

    values = [
        cmc.integrate(peak, [(0, 1)] * 2, 1000, method=cmc.Vegas(0.6), rng=s).value
        for s in range(500)
    ]
    assert stats.ttest_1samp(values, math.pi / 200).pvalue > 1e-5
