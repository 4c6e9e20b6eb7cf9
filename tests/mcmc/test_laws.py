"""The chains have the right stationary law."""

import numpy as np
import pytest
from scipy import stats
from support.fit import ALPHA, assert_counts, assert_near

import cmc
from benchmarks.chain_coverage import coverage

WEIGHTS = np.array([1.0, 5, 2, 8])
OFFERS = np.array([[0, 6, 3, 1], [2, 0, 7, 1], [1, 1, 0, 8], [5, 3, 2, 0]]) / 10
CUMULATIVE = OFFERS.cumsum(axis=1)


def lopsided(state, rng):
    offer = int(np.searchsorted(CUMULATIVE[state], rng.random(), side="right"))
    return offer, np.log(OFFERS[offer, state] / OFFERS[state, offer])


def assert_exact_transitions(proposal, offers):
    """Compare the moves out of each state with Metropolis and Hastings's matrix."""
    flow = np.minimum(WEIGHTS[:, None] * offers, WEIGHTS * offers.T) * (1 - np.eye(4))
    exact = flow / WEIGHTS[:, None]
    exact += np.diag(1 - exact.sum(axis=1))
    chains = cmc.metropolis(lambda i: np.log(WEIGHTS[i]), 0, 10_000, proposal=proposal, rng=1)
    path = chains.draws[..., 0]
    counts = np.bincount((4 * path[:, :-1] + path[:, 1:]).ravel()).reshape(4, 4)
    for observed, chances in zip(counts, exact, strict=True):
        assert_counts(observed, chances)
    assert (np.abs(counts - counts.T) <= 4.5 * np.sqrt(counts + counts.T)).all()  # detailed balance
    assert_near(chains.expectation(lambda i: np.equal.outer(range(4), i)), WEIGHTS / WEIGHTS.sum())


def test_an_asymmetric_proposal():
    assert_exact_transitions(lopsided, OFFERS)


def test_independent_proposals():
    chances = [0.4, 0.1, 0.3, 0.2]
    assert_exact_transitions(cmc.Independence(cmc.Categorical(chances)), np.tile(chances, (4, 1)))


def test_the_harness_fails_without_the_hastings_term():
    with pytest.raises(AssertionError, match="chi2"):
        assert_exact_transitions(lambda state, rng: (lopsided(state, rng)[0], 0), OFFERS)


EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])


def eight_schools(x):
    """The non-centred model; the data are Rubin's (1981)."""
    mu, tau, z = x[0], x[1], x[2:]
    if tau <= 0:
        return -np.inf
    fit = np.sum(((EFFECTS - mu - tau * z) / ERRORS) ** 2)
    return -0.5 * (fit + np.sum(z * z) + (mu / 5) ** 2) - np.log1p((tau / 5) ** 2)


@pytest.mark.statistical
@pytest.mark.filterwarnings("ignore:the chains linger")
def test_eight_schools():
    mean, sd = np.array([4.3968, 3.5977]), np.array([3.3177, 3.2200])
    warned = 0
    for seed in range(1, 21):
        chains = cmc.metropolis(
            eight_schools, [0, 1] + [0] * 8, 20_000, thin=10, jit=True, rng=seed
        )
        assert_near(chains.expectation(lambda x: x[:2]), mean)
        assert_near(chains.expectation(lambda x: x[:2] ** 2), mean**2 + sd**2)
        warned += not chains.converged
    # Without bounds, about 15% of runs warn of tau's tail. More than 7 of 20 has a chance of 0.6%.
    assert warned <= 7


def gaussian(x, mean, whitening):
    return -0.5 * np.sum((whitening @ (x - mean)) ** 2)


SCALES = np.geomspace(1e-2, 1e2, 6)
ROTATION = stats.ortho_group.rvs(6, random_state=1)


@pytest.mark.parametrize(
    ("whitening", "start"),
    [
        (np.diag(1 / SCALES), 0.0),
        (ROTATION / SCALES[:, None], 0.0),
        (np.eye(6), 1e8),
        (np.eye(6) * 1e9, 0.0),
        (ROTATION / SCALES[:, None], 1e4),
    ],
    ids=["scales", "rotated scales", "far start", "tiny", "all at once"],
)
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("proposal", [cmc.RandomWalk(), None])
@pytest.mark.statistical
def test_warm_up_finds_the_shape_and_forgets_the_start(whitening, start, seed, proposal):
    chains = cmc.metropolis(
        gaussian,
        np.full(6, start),
        10_000,
        args=(1.0, whitening),
        jit=True,
        rng=seed,
        proposal=proposal,
    )
    assert_near(chains.expectation(lambda x: (whitening @ (x - 1)) ** 2), np.ones(6))
    # An ideal walk in six dimensions has a time of about 20.
    assert chains.autocorrelation_time.max() < (40 if proposal else 2)
    assert proposal is None or np.abs(chains.acceptance_rate - 0.27).max() < 0.1


def test_each_chain_takes_its_own_steps_of_the_given_covariance():
    cov = [[4, 1.8], [1.8, 1]]
    with pytest.warns(cmc.MonteCarloWarning):
        chains = cmc.metropolis(
            lambda x: 0.0, [0, 0], 5000, chains=8, proposal=cmc.RandomWalk(cov), rng=1
        )
    steps = np.diff(chains.draws, axis=1) @ np.linalg.inv(np.linalg.cholesky(cov)).T
    found = np.cov(np.concatenate(steps, axis=1).T)
    assert np.abs(found - np.eye(16)).max() < 5 * (2 / 5000) ** 0.5
    assert "use larger steps" in chains.warnings[-1]


@pytest.mark.statistical
def test_intervals_hold_the_truth():
    runs = 60
    assert (stats.binom.cdf(np.round(runs * coverage(range(runs), 1000)), runs, 0.92) > ALPHA).all()
