"""The default proposal: exact, efficient, across modes, and with an honest verdict."""

import math
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from support import released
from support.fit import ALPHA, assert_follows, assert_near
from support.methods import bowl

import cmc
from benchmarks import chain_coverage
from benchmarks import chain_problems as problems
from benchmarks.chain_problems import TARGETS
from cmc._adaptation.student_mixture import StudentMixture
from cmc.mcmc.kernels.mixture import MixtureKernel
from cmc.mcmc.kernels.random_walk import RandomWalkKernel
from cmc.mcmc.warmup import mixture_adapter
from cmc.mcmc.warmup.mixture_adapter import MixtureAdapter

short_runs = pytest.mark.filterwarnings("ignore::cmc.MonteCarloWarning")

FACTORS = np.array([[[1, 0], [0.5, 0.7]], [[0.4, 0], [0, 2.0]]])
POOR = replace(
    StudentMixture.of(np.array([0.7, 0.3]), np.array([[0, 1.0], [1, -1]]), FACTORS), dof=3.0
)


def test_the_mixture_is_scipys():
    laws = [stats.multivariate_t(m, f @ f.T, 3) for m, f in zip(POOR.means, FACTORS, strict=True)]
    y = POOR.draw(cmc.default_rng(1), 10**5)
    assert np.allclose(POOR.log_density(y), np.log(0.7 * laws[0].pdf(y.T) + 0.3 * laws[1].pdf(y.T)))
    first = cmc.Mixture([stats.t(3, 0, 1), stats.t(3, 1, 0.4)], [0.7, 0.3])
    assert_follows(y[0], first)


def gamma_and_beta(x):
    return 2 * np.log(x[0]) - x[0] + np.log(x[1]) + 3 * np.log1p(-x[1])


@pytest.mark.parametrize(("walks", "pcn"), [(0, 0), (0, 1), (1, 0), (0.3, 0.3)])
@pytest.mark.statistical
def test_each_kind_of_move_is_exact_under_a_poor_mixture(walks, pcn, monkeypatch):
    kernel = MixtureKernel(RandomWalkKernel(np.eye(2)), POOR, walks, pcn, 0.7)
    monkeypatch.setattr(MixtureAdapter, "freeze", lambda *_: kernel)
    monkeypatch.setattr(MixtureKernel, "check_mixing", lambda *_: [])
    bounds = [(0, None), (0, 1)]
    chains = cmc.metropolis(
        gamma_and_beta, [1, 0.5], 10**4, thin=50, bounds=bounds, jit=True, rng=1
    )
    assert_follows(chains.draws[..., 0], stats.gamma(3))
    assert_follows(chains.draws[..., 1], stats.beta(2, 4))
    assert np.allclose(chains.log_densities, gamma_and_beta(chains.draws.T).T, rtol=1e-13)


def efficiency(chains):
    return min(chains.ess_bulk.min(), chains.ess_tail.min()) / (
        chains.warmup + chains.draws.shape[1]
    )


@pytest.mark.parametrize("name", ["10-D Gaussian", "a regression", "5-D Student, 3 degrees"])
@pytest.mark.statistical
def test_it_beats_the_walk(name):
    target = TARGETS[name]
    learned = target.run(10**4, rng=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cmc.MonteCarloWarning)
        walk = target.run(10**4, proposal=cmc.RandomWalk(), rng=1)
    assert_near(learned.expectation(target.f), target.truth)
    assert efficiency(learned) > 4 * efficiency(walk)


@pytest.mark.long
def test_a_hundred_dimensions():
    target = problems.gaussian(100)
    chains = target.run(10**6, min_ess=400, rng=1)
    assert_near(chains.expectation(target.f), target.truth)
    assert chains.warmup + chains.draws.shape[1] < 20_000


def test_one_evaluation_for_each_step_and_most_in_batches():
    sizes = []
    chains = cmc.metropolis(lambda x: sizes.append(x.size // 2) or bowl(x), [1, 1], 640, rng=1)
    sizes.clear()
    chains.extend(6400)
    assert 4 * 6400 <= sum(sizes) < 1.01 * 4 * 6400
    assert 150 < max(sizes) <= 256
    assert len(sizes) < 6400 / 2


@pytest.mark.parametrize("name", [name for name in TARGETS if "mode" in name])
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.statistical
def test_far_modes_and_their_evidence(name, seed):
    target = TARGETS[name]
    chains = target.run(10**4, rng=seed)
    assert_near(chains.expectation(target.f), target.truth)
    assert_near(evidence := chains.log_evidence(), 0)
    assert evidence.stderr < 0.003


def test_starts_in_different_modes():
    target = problems.modes(
        [[-500, 0], [500, 9]], [1, 0.01], [0.2, 0.8], [[-499, 0]] * 3 + [[501, 9]]
    )
    assert_near(target.run(5000, rng=1).expectation(target.f), target.truth)


@pytest.mark.parametrize(
    ("x0", "proposal"),
    [
        (stats.norm(0, 30), None),
        (stats.multivariate_t([0], [[900]], 3), None),
        (cmc.Uniform(-5, 30), cmc.RandomWalk()),
        (cmc.Categorical([1, 1, 1], [-3, 1, 9]), None),
    ],
)
def test_a_distribution_that_reaches_where_the_density_fails(x0, proposal):
    def log_density(x):
        return 99 * math.log(x) - 10 * x

    chains = cmc.metropolis(log_density, x0, 3000, proposal=proposal, bounds=(0, None), rng=1)
    assert_near(chains.expectation(), 10)
    assert_near(chains.log_evidence(10**4), special.gammaln(100) - 100 * math.log(10))


@pytest.mark.parametrize("options", [{}, {"jit": True}])
@pytest.mark.long
def test_a_formula_that_gives_out_only_far_away_still_runs(options):
    def log_density(x):
        return -x * x / 2 + 0 * math.sqrt(1600 - x * x)

    assert_near(cmc.metropolis(log_density, 0.0, 10**5, rng=1, **options).expectation(np.square), 1)


@pytest.mark.parametrize("vectorized", [None, False])
@pytest.mark.long
def test_the_same_bits_for_any_workers_cuts_and_interruptions(vectorized, pool, tmp_path):
    def go(n=1500, f=bowl, **options):
        origin, bounds = cmc.Normal([0, 0], 3), [(-1, None), (-1, 2)]
        return cmc.metropolis(f, origin, n, bounds=bounds, vectorized=vectorized, rng=1, **options)

    whole = go(f=(metered := released.Metered()))
    found = [go(threads=2), go(executor=pool), pickle.loads(pickle.dumps(go(777))).extend(723)]
    for share in 0.2, 0.7, 0.95:
        with pytest.raises(InterruptedError):
            go(f=released.Metered(share * metered.points), checkpoint=tmp_path / str(share))
        found.append(go(checkpoint=tmp_path / str(share)))
    for chains in found:
        assert np.array_equal(chains.draws, whole.draws)
    assert found[2].log_evidence(999).value == whole.log_evidence(999, threads=2).value


@pytest.mark.parametrize("name", ["banana", "3-D funnel", "Cauchy", "three Cauchys"])
@pytest.mark.statistical
def test_hard_shapes_are_right_or_warned(name):
    runs = 60
    missed, _ = chain_coverage.tally(TARGETS[name], 5000, range(runs))
    assert stats.binom.sf(round(missed * runs) - 1, runs, 0.07) > 100 * ALPHA


@pytest.mark.statistical
def test_hard_shapes_that_it_can_follow_are_mostly_right_without_a_warning():
    """docs/evidence.md gives up to 5.8% of silent misses, and up to 4.5% of warnings."""
    names, runs = ["banana", "3-D funnel", "Cauchy"], 50
    shares = [chain_coverage.tally(TARGETS[name], 10**4, range(runs)) for name in names]
    counts = np.round(runs * np.sum(shares, axis=0))
    assert (stats.binom.sf(counts - 1, len(names) * runs, 0.07) > 100 * ALPHA).all()


def test_a_funnel_in_ten_dimensions_is_warned_of():
    with pytest.warns(cmc.MonteCarloWarning), np.errstate(over="ignore"):
        assert not TARGETS["10-D funnel"].run(5000, rng=1).converged


def test_tails_that_are_too_light_are_noticed(monkeypatch):
    narrow = replace(StudentMixture.of(np.ones(1), np.zeros((1, 1)), np.ones((1, 1, 1))), dof=250.0)
    kernel = MixtureKernel(RandomWalkKernel(np.eye(1)), narrow, 0.3, 0, 0.5)
    monkeypatch.setattr(MixtureAdapter, "freeze", lambda *_: kernel)
    with pytest.warns(cmc.MonteCarloWarning, match="linger in a tail"):
        problems.student(1, 8).run(10**4, rng=1)


@short_runs
def test_a_failed_run_is_judged_on_a_small_part_of_its_draws(monkeypatch):
    judged, original = [], cmc.diagnostics.convergence._effective_size
    monkeypatch.setattr(
        "cmc.diagnostics.convergence._effective_size",
        lambda x: judged.append(x.size) or original(x),
    )
    chains = problems.gaussian(20).run(20_000, proposal=cmc.RandomWalk(1e-5), rng=1)
    assert [finding.code for finding in chains.warnings[:2]] == ["rhat", "low_ess"]
    assert sum(judged) < chains.draws.size / 50


@pytest.mark.parametrize("seed", range(4))
def test_independence_proposals_cross_a_ring(seed):
    def ring(x, y):
        return -(((np.hypot(x, y) - 5) / 0.2) ** 2) / 2

    assert_near(cmc.metropolis(ring, [5, 0], 10**4, rng=seed).expectation(), [0, 0])


def test_warm_up_in_many_dimensions_is_cut_short_and_warned_of(monkeypatch):
    settings = replace(mixture_adapter.SETTINGS, most_work=3000 * 80**2)
    monkeypatch.setattr(mixture_adapter, "SETTINGS", settings)
    with pytest.warns(cmc.MonteCarloWarning):
        chains = cmc.metropolis(lambda x: -np.abs(x).sum(axis=0), np.zeros(80), 200, rng=1)
    assert chains.warmup < 3100
    assert not chains.converged
