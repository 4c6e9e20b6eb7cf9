"""Reasons not to trust an error bar, read from the largest terms."""

import math
from collections.abc import Sequence

import numpy as np

from cmc._functions.forms import describe_point
from cmc._native.moments import Moments
from cmc._typing import Array, Floats
from cmc.estimators._integrand import Integrand
from cmc.estimators._targets import Law, Target
from cmc.generator._generator import default_rng

# With fewer effective terms than this, skewness takes a 95% interval below about 92%.
FEW_TERMS = 10
# A Pareto tail with a shape above 1/2 has no variance. It also keeps the effective terms under
# about 1.7 n^(1/3), which tells it from a light tail that only looks steep in a small sample.
HEAVY_SHAPE = 0.55
LEAST_ESS = 50


def _largest_deviations(singles: Moments, row: int) -> Floats:
    """Return each bucket's furthest deviations from the mean, largest first, over the spread."""
    mean, spread = singles.table[:2, row]
    lowest, highest = singles.extremes[:, row]
    deviations = np.concatenate([mean - lowest, highest - mean]) / spread
    return np.sort(deviations[deviations > 0])[::-1]


def pareto_shape(deviations: Floats, count: float) -> float:
    """Return Hill's (1975) estimate of the tail's shape from the largest deviations."""
    used = min(len(deviations) // 6, int(2 * math.sqrt(count)))
    return float(np.mean(np.log(deviations[:used] / deviations[used]))) if used >= 20 else 0.0


def tail_warning(singles: Moments, rows: Sequence[int], subject: str) -> list[str]:
    """Return a warning if a heavy tail or a few points carry the variance of any of the rows."""
    for row in rows:
        if not singles.table[1, row] > 1e-12 * abs(singles.table[0, row]) * singles.weight**0.5:
            continue
        deviations = _largest_deviations(singles, row)
        # n over the squared skewness: for k equal terms among zeros, that is k.
        effective = float(np.sum(deviations**3)) ** -2
        shape = pareto_shape(deviations, singles.weight)
        if shape > HEAVY_SHAPE and effective < 1.7 * math.cbrt(singles.weight):
            return [
                f"{subject} have a heavy tail (Pareto shape {shape:.2f}), so the variance may be "
                "infinite and the error bar is unreliable; sample more where they are large, with "
                "Importance or Vegas"
            ]
        if effective < min(FEW_TERMS, singles.weight / 20):
            return [
                f"a few points (about {effective:.0f} of {singles.weight:.0f}) carry the variance "
                f"of {subject}, so the error bar is unreliable; raise n, or use Importance or Vegas"
            ]
    return []


def effective_sample_size(singles: Moments) -> float:
    """Return sum(w)^2 / sum(w^2) for the weights in the last row."""
    mean, spread = singles.table[:2, -1]
    return float(singles.weight / (1 + (spread / mean) ** 2 / singles.weight))


def weights_warning(singles: Moments) -> list[str]:
    """Return a warning if self-normalised weights have collapsed, or have a heavy tail."""
    ess = effective_sample_size(singles)
    if ess < min(LEAST_ESS, singles.weight / 10):
        return [
            f"the weights have collapsed: the effective sample size is {ess:.1f} of "
            f"{singles.weight:.0f}, so the estimate and its error bar are unreliable; use a "
            "proposal that is closer to the target, or wider"
        ]
    return tail_warning(singles, [-1], "the weights")


def _test_points(target: Target, proposals: Sequence[Law]) -> Array:
    """Return points of the target, and points just beyond each side of the proposals."""
    rng = default_rng(0)
    own = [target] if isinstance(target, Law) or target.uniforms else []
    points = [source.draw(rng, 4096).x for source in own]
    if target.discrete:
        return np.hstack(points) if points else np.empty((target.dim, 0))
    for proposal in proposals:
        inside = proposal.draw(rng, 16).x
        reach = np.ptp(inside, axis=1)[:, None] * np.geomspace(1e-6, 1, 16)
        for side, ends in zip((-1, 1), proposal.support(), strict=True):
            for axis in np.flatnonzero(np.isfinite(ends))[:100]:
                points.append(inside.copy())
                points[-1][axis] = ends[axis] + side * reach[axis]
    return np.hstack(points) if points else np.empty((target.dim, 0))


def support_warning(integrand: Integrand, target: Target, proposals: Sequence[Law]) -> list[str]:
    """Return a warning if the integrand is non-zero somewhere that no proposal reaches."""
    x = _test_points(target, proposals)
    with np.errstate(all="ignore"):
        for proposal in proposals:
            x = x.compress(proposal.log_density(x) == -np.inf, axis=1) if x.size else x
        try:
            x = x.compress(target.log_density(x) > -np.inf, axis=1) if x.size else x
            x = np.ascontiguousarray(x[:, :: -(-x.shape[1] // 512) or 1])
            if x.size and integrand.center is None:  # a ratio needs the whole target regardless
                x = x.compress(integrand.values(x).any(axis=0), axis=1)
        except (ValueError, ArithmeticError):  # a bare density or f is undefined out there
            x = x if target.uniforms else x[:, :0]
    if not x.size:
        return []
    return [
        f"the proposal's support does not cover the domain: it never draws {describe_point(x, 0)}, "
        "and the estimate leaves out what lies there"
    ]
