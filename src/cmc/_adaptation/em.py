"""Fits a mixture of normals to weighted points, with as many parts as they support."""

import math

import numpy as np

from cmc._adaptation.normal_mixture import NormalMixture
from cmc._adaptation.sinh_transform import BENDS, rebent, unbent
from cmc._core.typing import Floats
from cmc._core.weights import effective_size
from cmc._native import vmath
from cmc._native.points import scatter

MOST_PARTS = 16
# A part with less of the mass than this is given up.
LEAST_SHARE = 1e-7
# An iteration, or a further part, must raise the mean log density by at least so much.
SETTLED, WORTH_A_PART = 2e-3, 0.01


def _responsibilities(mixture: NormalMixture, z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return each part's share of each weight, and the log density at each point."""
    logs = mixture.log_parts(z)
    top = logs.max(axis=0)
    parts = vmath.exp(logs - top)
    total = parts.sum(axis=0)
    parts *= weights / total
    return parts, top + vmath.log(total)


def _updated(prior: NormalMixture, z: Floats, parts: Floats) -> NormalMixture:
    """Return the parts that fit their points best, if each part of the prior counts for a few."""
    shares, dim = parts.sum(axis=1), len(z)
    means, covariances = prior.means.copy(), prior.covariances
    for k in np.flatnonzero(shares > 0):
        weights = parts[k] / shares[k]
        count = effective_size(weights) - 1
        mean = np.einsum("ij,j->i", z, weights)
        observed = scatter((z - mean[:, None]) * np.sqrt(weights))
        means[k] += count / (count + 1) * (mean - means[k])
        covariances[k] += count / (count + 2 + dim) * (observed - covariances[k])
    return NormalMixture.of(np.maximum(shares, 1e-300), means, covariances)


def _expectation_maximisation(
    start: NormalMixture, z: Floats, weights: Floats, steps: int
) -> tuple[NormalMixture, float]:
    mixture, score = start, -math.inf
    for step in range(steps + 1):
        parts, logs = _responsibilities(mixture, z, weights)
        before, score = score, float(np.sum(weights * logs))
        if step == steps or (step > 2 and score - before < SETTLED):
            break
        mixture = _updated(start, z, parts)
    return mixture, score


def _split(mixture: NormalMixture, z: Floats, weights: Floats, log_h: Floats) -> NormalMixture:
    """Return the mixture with a new part where the target stands highest above it."""
    parts, logs = _responsibilities(mixture, z, weights)
    ratio = log_h - logs
    excess = np.maximum(np.minimum(ratio - np.sum(weights * ratio), 4), 0)
    k = int((parts @ excess).argmax())
    standard = (mixture.axes[k] @ (z - mixture.means[k, :, None])) / mixture.sds[k, :, None]
    # The excess may lie to one side, to both, or all around; its main axis serves in each case.
    lack = parts[k] * excess
    values, vectors = np.linalg.eigh(scatter(standard * np.sqrt(lack / (np.sum(lack) or 1))))
    along = (vectors[:, -1] * mixture.sds[k]) @ mixture.axes[k]
    side = vectors[:, -1] @ standard
    is_hollow = np.sum(parts[k] * side**4) < 2.6 * np.sum(parts[k]) or len(z) == 1
    means, covariances = (
        np.insert(a, k, a[k], axis=0) for a in (mixture.means, mixture.covariances)
    )
    if is_hollow or values[-1] > 2 * values[0]:
        means[k : k + 2] += np.outer([0.75, -0.75], along)
        covariances[k : k + 2] -= 0.5 * np.outer(along, along)
    else:
        covariances[k : k + 2] *= np.array([0.7, 1.4])[:, None, None]
    shares = np.insert(mixture.shares, k, mixture.shares[k])
    shares[k : k + 2] /= 2
    return NormalMixture.of(shares, means, covariances)


def with_gaps_filled(
    mixture: NormalMixture, z: Floats, weights: Floats, share: float
) -> NormalMixture:
    """Give a share to one round part, if it foretold new points better than many did."""
    if len(mixture) < MOST_PARTS // 2:
        return mixture
    mean = mixture.shares @ mixture.means
    variance = np.mean(mixture.shares @ (np.square(mixture.means - mean) + mixture.sds**2))
    single = NormalMixture.of(np.ones(1), mean[None], variance * np.eye(len(mean))[None])
    gains = np.clip(mixture.log_density(z) - single.log_density(z), -4, 4)
    if np.sum(weights * gains) > 0:
        return mixture
    both = mixture.mixed(single, share)
    return both.with_shares(both.shares)


def best_bend(
    mixture: NormalMixture, bend: float, z: Floats, weights: Floats
) -> tuple[NormalMixture, float]:
    """Return the bend under which the parts fit their points best, and the parts under it."""
    parts, fits = _responsibilities(mixture, unbent(z, bend)[0], weights)[0], []
    for other in BENDS:
        w, log_slope = unbent(z, other)
        means, slopes = rebent(mixture.means, bend, other)
        covariances = mixture.covariances * slopes[:, None] * slopes[..., None]
        moved = _updated(NormalMixture.of(mixture.shares, means, covariances), w, parts)
        score = float(np.sum(weights * (moved.log_density(w) - log_slope)))
        fits.append((score - SETTLED * other, other, moved))
    _, bend, mixture = max(fits, key=lambda found: found[0])
    return mixture, bend


def fit(start: NormalMixture, z: Floats, weights: Floats, log_h: Floats) -> NormalMixture:
    """Return a better mixture for points with normalised weights, and the target's log density.

    A part is split, up to three times, while that gains more than the Bayesian information
    criterion asks.
    """
    dim, count = len(z), max(effective_size(weights), 2)
    mixture, score = _expectation_maximisation(start, z, weights, 4)
    price = max(WORTH_A_PART, (dim + 1) * (dim + 2) / 4 * math.log(count) / count)
    for _ in range(3):
        ratio = log_h - mixture.log_density(z)
        misfit = float(np.sum(weights * np.square(ratio - np.sum(weights * ratio)))) / 2
        if len(mixture) >= MOST_PARTS or misfit < 2 * price:
            break
        larger, better = _expectation_maximisation(
            _split(mixture, z, weights, log_h), z, weights, 10
        )
        if better - score < price:
            break
        mixture, score = larger, better
    return mixture.with_shares(np.where(mixture.shares > LEAST_SHARE, mixture.shares, 0))


def clusters(groups: Floats) -> NormalMixture:
    """Return a part for each cluster of small groups of points, shaped (groups, d, points)."""
    centres, dim = groups.mean(axis=2), groups.shape[1]
    reach = 0.5 + 3 * float(np.median(groups.var(axis=2).sum(axis=1)))
    gaps, labels = np.sum((centres - centres[0]) ** 2, axis=1), np.zeros(len(groups), np.int64)
    while gaps.max() > reach and labels.max() < MOST_PARTS - 1:
        nearer = (new := np.sum((centres - centres[gaps.argmax()]) ** 2, axis=1)) < gaps
        labels[nearer], gaps[nearer] = labels.max() + 1, new[nearer]
    members = [np.hstack(list(groups[labels == label])) for label in np.unique(labels)]
    means = np.array([points.mean(axis=1) for points in members])
    spreads = [scatter(p - m[:, None]) / p.shape[1] for p, m in zip(members, means, strict=True)]
    # A chain has not yet seen all of its region, least of all in many dimensions.
    round_ = [max(np.trace(s) / dim, 1e-20) * min(0.5, 0.05 * dim) * np.eye(dim) for s in spreads]
    return NormalMixture.of(np.ones(len(means)), means, np.add(spreads, round_))
