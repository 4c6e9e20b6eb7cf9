"""EM recovers known mixtures from weighted points."""

from dataclasses import replace

import numpy as np

from cmc._adaptation import settings
from cmc._adaptation.em import best_sinh_scale, fit_mixture, mixture_of_chains
from cmc._adaptation.normal_mixture import NormalMixture, log_normal
from cmc._core.weights import effective_size, normalised

TRUTH = NormalMixture.of(
    np.array([0.7, 0.3]),
    np.array([[-3.0, 0], [3, 1]]),
    np.array([[[1, 0.5], [0.5, 1]], [[0.5, 0], [0, 1]]]),
)


def weighted_points(target, sd):
    """Return points of a wide normal, their importance weights, and the target's log density."""
    z = np.random.default_rng(1).normal(0, sd, (2, 40_000))
    return z, normalised(target.log_density(z) - log_normal(z / sd)), target.log_density(z)


def fitted(target, sd):
    z, weights, log_p = weighted_points(target, sd)
    mixture = NormalMixture.standard(2, sd)
    for _ in range(3):
        mixture = fit_mixture(mixture, z, weights, log_p)
    return mixture, effective_size(weights)


def test_two_components_are_recovered_from_one():
    mixture, count = fitted(TRUTH, 3)
    assert len(mixture) == 2
    order = np.argsort(mixture.means[:, 0])
    # Five standard errors, for unit variances and the lighter component's share of the points.
    tolerance = 5 / np.sqrt(0.3 * count)
    assert np.abs(mixture.weights[order] - TRUTH.weights).max() < 5 * np.sqrt(0.21 / count)
    assert np.abs(mixture.means[order] - TRUTH.means).max() < tolerance
    assert np.abs(mixture.covariances[order] - TRUTH.covariances).max() < 2**0.5 * tolerance


def test_one_normal_is_not_split():
    assert len(fitted(TRUTH.with_weights(np.array([1.0, 0])), 3)[0]) == 1


def test_a_setting_can_be_replaced_for_an_ablation(monkeypatch):
    monkeypatch.setattr(settings, "EM", replace(settings.EM, max_splits=0))
    assert len(fitted(TRUTH, 3)[0]) == 1


def test_one_point_does_not_collapse_a_component():
    start = NormalMixture.standard(2)
    mixture = fit_mixture(start, np.ones((2, 1)), np.ones(1), np.zeros(1))
    assert np.allclose(mixture.covariances, start.covariances)


def test_the_sinh_scale_is_recovered():
    w, weights = np.random.default_rng(1).normal(size=(2, 5000)), np.full(5000, 1 / 5000)
    for scale, z in (0, w), (0.6, np.sinh(0.6 * w) / 0.6), (1, np.sinh(w)):
        assert best_sinh_scale(NormalMixture.standard(2), 0, z, weights)[1] == scale


def test_chains_are_clustered_by_their_regions():
    centres = np.array([[-5.0, 0], [5, 0], [0, 8]])
    chains = np.repeat(centres, 4, axis=0)[..., None]
    mixture = mixture_of_chains(chains + np.random.default_rng(1).normal(0, 0.5, (12, 2, 12)))
    found = mixture.means[np.argsort(mixture.means[:, 0])]
    assert np.abs(found - centres[[0, 2, 1]]).max() < 5 * 0.5 / 48**0.5
