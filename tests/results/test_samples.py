"""What ``keep=True`` gives."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import released
from support.fit import ALPHA, assert_follows, assert_near, constant
from support.methods import METHODS, SQUARE_LAW, first, smooth

import cmc
from benchmarks import figures
from cmc._native.bins import locate

TRIANGLE = stats.triang(0.5, 0, 2)


def kept(f, dist, n=20_000, **options):
    return cmc.expectation(f, dist, n, keep=True, **{"rng": 1} | options).samples


@pytest.mark.parametrize("name", METHODS)
def test_every_figure_under_every_method(name):
    samples = kept(np.add, SQUARE_LAW, 20_001, method=METHODS[name])
    assert_near(samples.std(), TRIANGLE.std())
    assert_near(samples.quantile([0.1, 0.6]), TRIANGLE.ppf([0.1, 0.6]))
    assert_near(samples.shortfall(0.98), 2 - 0.2 * 2 / 3)
    assert_near(samples.shortfall(0.02, tail="lower"), 0.2 * 2 / 3)
    edges = np.array([-np.inf, 0.3, 0.7, 1.1, 2])
    assert_near(samples.histogram(edges), np.diff(TRIANGLE.cdf(edges)))
    assert_near(samples.histogram([0, 0.3, 1], of=first), [0.195, 0.805])


@pytest.mark.parametrize("name", [name for name in METHODS if "controls" not in name])
def test_the_sample_gives_the_runs_own_result_and_error(name):
    def rough(x):
        return smooth(x) + np.sin(9999 * x[0] * x[1])

    options = {"method": METHODS[name], "rng": 1, "rtol": 0.005 if "self" in name else None}
    plain, estimate = (
        cmc.expectation(rough, SQUARE_LAW, 30_001, keep=k, **options) for k in (False, True)
    )
    samples = estimate.samples
    assert (plain.samples, plain.value, plain.stderr) == (None, estimate.value, estimate.stderr)
    assert samples.weights @ samples.values == pytest.approx(estimate.value, rel=1e-12)
    live = samples.weights != 0
    assert np.array_equal(samples.values[live], rough(samples.points[live].T))
    whole = samples.histogram([-9, 9], of=first)
    assert whole.stderr[0] == pytest.approx(estimate.stderr, rel=0.3 if estimate.dof < 99 else 0.02)


@pytest.mark.parametrize("method", figures.METHODS)
@pytest.mark.statistical
def test_intervals_hold(method):
    held, _ = figures.score(figures.PROBLEMS["three waits"], method, 4000, range(120))
    for share in held:
        assert stats.binomtest(round(120 * share), 120, 0.95).pvalue > ALPHA


@pytest.mark.long
def test_known_answers():
    loss = kept(np.exp, cmc.Normal(), 10**6)
    assert_near(loss.quantile(0.99), 10.240474)
    assert_near(loss.shortfall(0.99), 15.227960)
    stack = kept(lambda x: np.abs(x.sum(axis=0)), cmc.Uniform([-(3**0.5)] * 4, 3**0.5), 10**6)
    assert_near(stack.quantile(0.95), 3.879407)
    # The textbook errors of a normal sample's median and standard deviation.
    normal = kept(lambda x: x, cmc.Normal(), 10**6)
    assert normal.quantile(0.5).stderr == pytest.approx((math.pi / 2e6) ** 0.5, rel=0.2)
    assert normal.std().stderr == pytest.approx(2e6**-0.5, rel=0.01)
    assert normal.std().value == pytest.approx(np.std(normal.values, ddof=1), rel=1e-8)
    assert np.array_equal(
        np.rint(normal.histogram(40).value * 1e6), np.histogram(normal.values, 40)[0]
    )


def test_a_far_tail_by_importance():
    with pytest.warns(cmc.MonteCarloWarning, match="carry the variance|heavy tail"):
        samples = kept(lambda x: x, cmc.Normal(), method=cmc.Importance(cmc.Normal(5, 1)))
    far = samples.quantile(1 - 1e-7)
    assert_near(far, stats.norm.isf(1e-7))
    assert far.stderr < 0.005
    assert far.warnings == []
    with pytest.warns(cmc.MonteCarloWarning):
        samples.quantile(0.01)


def test_a_proposal_that_draws_only_the_tail():
    method = cmc.Importance(cmc.TruncatedNormal(0, 1, 2, np.inf))
    samples = kept(lambda x: np.maximum(x - 2, 0), cmc.Normal(), method=method)
    assert_near(samples.quantile(0.999), stats.norm.isf(0.001) - 2)
    for figure in samples.std, samples.histogram, lambda: samples.quantile([0.001, 0.5]):
        with pytest.warns(cmc.MonteCarloWarning, match="the weights add up to 0.0228"):
            figure()


@constant
def test_ties():
    die = kept(lambda x: x, stats.randint(1, 7))
    assert (die.quantile(0.4).value, die.quantile(0.4).stderr) == (3, 0)
    low, high = die.quantile(0.5).interval()
    assert low <= 3 < 4 <= high
    assert_near(die.shortfall(0.75), (6 / 6 + 5 / 12) / 0.25)
    assert (die.shortfall(0.9).value, die.shortfall(0.9).stderr) == (6, 0)
    claims = kept(lambda x: np.maximum(x, 0), cmc.Normal(-1, 1))
    assert claims.quantile(0.5).value == 0
    assert_near(claims.quantile(0.9), stats.norm.ppf(0.9) - 1)
    constant = kept(lambda x: 0 * x + 3, cmc.Normal(), 100)
    assert (constant.std().value, constant.quantile(0.5).value, constant.histogram(1).value) == (
        0,
        3,
        1,
    )


@pytest.mark.parametrize("q", [0.999, 1 - 1e-9, 1e-3])
def test_too_few_points_in_a_tail(q):
    samples = kept(lambda x: x, cmc.Normal(), 2000)
    for figure in samples.quantile, samples.shortfall:
        with pytest.warns(cmc.MonteCarloWarning, match="points lie beyond"):
            assert figure(q).stderr > 0


def test_a_heavy_tail_spoils_only_what_it_bears_on():
    with pytest.warns(cmc.MonteCarloWarning):
        samples = kept(lambda x: x, stats.cauchy())
    assert_near(median := samples.quantile(0.5), 0)
    assert median.warnings == []
    assert samples.shortfall(0.9).warnings
    with pytest.warns(cmc.MonteCarloWarning, match="squared deviations"):
        kept(lambda x: x, stats.t(3.2), 10**5).std()


def test_components_and_their_correlations():
    f = lambda x: {"x": x, "pair": [2 * x, -x]}  # noqa: E731
    estimate = cmc.expectation(f, cmc.Uniform(), 10**5, keep=True, rng=1)
    samples = estimate.samples
    assert samples.values["pair"].shape == (10**5, 2)
    quartiles = samples.quantile([0.25, 0.75])
    assert_near(quartiles, {"x": [0.25, 0.75], "pair": [[0.5, -0.75], [1.5, -0.25]]})
    assert estimate["pair"][1].samples.quantile(0.75).value == quartiles.value["pair"][1, 1]
    spread = quartiles.apply(lambda q: q["x"][1] - q["x"][0])
    assert spread.stderr == pytest.approx(0.5 / 10**2.5, rel=0.15)
    assert quartiles.apply(lambda q: q["x"][0] + q["pair"][1, 1]).stderr < spread.stderr / 20
    below = samples["x"].histogram(4).apply(np.cumsum)
    assert below.stderr[1] == pytest.approx(0.5 / 10**2.5, rel=0.02)
    assert below.stderr[3] < 1e-7


def test_an_integral_its_spectrum_and_its_points():
    estimate = cmc.integrate(
        lambda x: x * np.exp(-x), (0, np.inf), method="vegas", keep=True, rng=1
    )
    spectrum = estimate.samples.histogram([0, 1, 4, np.inf], of=math.sqrt)
    assert_near(spectrum, np.diff(stats.gamma(2).cdf(spectrum.edges**2)))
    assert_follows(estimate.samples.resample(20_000, rng=1), stats.gamma(2))
    with pytest.raises(ValueError, match="no uniform point"):
        estimate.samples.quantile(0.5)
    with pytest.warns(cmc.MonteCarloWarning, match="many are repeats"):
        assert estimate.samples.resample((1000, 1000), rng=1).shape == (1000, 1000)
    reversed_ = cmc.integrate(lambda x: x, (4, 2), 9000, keep=True, rng=1).samples
    assert_near(reversed_.quantile(0.25), 2.5)
    wedge = cmc.integrate(first, [(0, 1), (0, lambda x: x)], keep=True, rng=1).samples
    assert_near(wedge.quantile(0.25), 0.5)


def test_a_posterior_from_a_logarithm_and_failures_from_a_probability():
    samples = kept(lambda x: -5000 - (x - 2) ** 2 / 2, cmc.Normal(), method="adaptive", log=True)
    posterior = stats.norm(1, 0.5**0.5)
    assert_follows(samples.resample(5000, rng=1), posterior)
    halves = samples.histogram([-np.inf, 0, np.inf], of=lambda x: x)
    assert_near(halves, np.log([posterior.cdf(0), posterior.sf(0)]) - 5001 - math.log(2) / 2)
    rare = cmc.probability(lambda x, y: 8 - x - y, cmc.Normal([0, 0], 1), keep=True, rng=1)
    assert rare.samples.resample(100, rng=1).sum(axis=1).min() >= 8


@pytest.mark.parametrize("name", ["plain", "antithetic vegas", "auto"])
@pytest.mark.long
def test_the_same_sample_for_any_workers_pickle_or_interruption(name, pool, tmp_path):
    def go(f=None, **options):
        f = f or released.Metered()
        return cmc.expectation(
            f, SQUARE_LAW, 40_000, method=METHODS[name], keep=True, rng=1, **options
        )

    with pytest.raises(InterruptedError):
        go(released.Metered(30_000), checkpoint=tmp_path / "run")
    expected = go().samples
    copy = pickle.loads(pickle.dumps(go(threads=2)))
    for other in copy, go(executor=pool), go(checkpoint=tmp_path / "run"):
        assert np.array_equal(other.samples.points, expected.points)
        assert np.array_equal(other.samples.weights, expected.weights)
        assert other.samples.quantile(0.3).stderr == expected.quantile(0.3).stderr


def test_what_cannot_fit_is_refused_at_once(monkeypatch):
    rng = cmc.default_rng(1)
    for attempt in (
        lambda: cmc.integrate(np.sin, (0, 1), 10**13, keep=True, rng=rng),
        lambda: cmc.simulate(lambda rng: rng.random(1000), 10**10, keep=True, rng=rng),
    ):
        with pytest.raises(ValueError, match=r"keep=True.*GB"):
            attempt()
    assert rng.random() == cmc.default_rng(1).random()
    monkeypatch.setattr("cmc.estimators.pipeline.samples.memory_at_hand", lambda: 10**7)
    with pytest.warns(cmc.MonteCarloWarning, match="not reached within n=104_166"):
        cmc.integrate(np.sin, (0, 1), rtol=1e-9, keep=True, rng=1)


def test_bad_requests():
    samples, outcomes = (
        kept(np.sin, cmc.Uniform(), 99),
        cmc.simulate(np.random.rand, 99, keep=True).samples,
    )
    for attempt, text in (
        (lambda: samples.quantile(95), "q must be between 0 and 1"),
        (lambda: samples.shortfall(1), "q must"),
        (lambda: samples.histogram(0), "bins must"),
        (lambda: samples.histogram([1, 0]), "increasing edges"),
        (lambda: samples.histogram(3, of=lambda x: [x, x]), "one real number"),
        (lambda: samples.values.sort(), "read-only"),
        (lambda: outcomes.resample(5), "no points"),
        (lambda: outcomes.histogram(5, of=abs), "no points"),
        (lambda: cmc.integrate(np.sin, (0, 1), keep="yes"), "keep must"),
    ):
        with pytest.raises(ValueError, match=text):
            attempt()
    with pytest.raises(TypeError, match="complex"):
        kept(lambda x: 1j * x, cmc.Uniform(), 99).std()


def test_a_summary(capsys):
    kept(lambda x: {"loss": x}, cmc.Normal(10, 2), 10**6).summary()
    header, row = capsys.readouterr().out.splitlines()
    assert header.split() == ["mean", "sd", "2.5%", "50%", "97.5%"]
    assert np.allclose(np.array(row.split()[1::3], float), [10, 2, 6.08, 10, 13.92], atol=0.02)


REALS = st.floats(allow_nan=False) | st.integers(-3, 3).map(float)


@given(st.lists(REALS, min_size=2, max_size=40, unique=True), st.lists(REALS, max_size=40))
def test_bins_are_numpys(edges, values):
    edges, x = np.sort(edges), np.array([*values, *edges, np.nan])
    expected = np.where(x == edges[-1], len(edges) - 1, np.searchsorted(edges, x, "right")) - 1
    assert np.array_equal(locate(x, edges), expected % len(edges))
