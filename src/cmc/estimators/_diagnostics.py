"""Reasons not to trust an error bar, read from the largest terms."""

import math
from collections.abc import Sequence

import numpy as np

from cmc._native.moments import Moments
from cmc._typing import Floats
from cmc.estimators._integrand import Integrand
from cmc.estimators._means import Means
from cmc.estimators._summary import Summary

# With fewer effective terms than this, skewness takes a 95% interval below about 92%.
FEW_TERMS = 10
# A Pareto tail with a shape above 1/2 has no variance. It also keeps the effective terms under
# about 1.7 n^(1/3), which tells it from a light tail that only looks steep in a small sample.
HEAVY_SHAPE = 0.55
NO_MEAN_SHAPE = 0.7  # a tail of shape 1 has no mean, and shows more than this
# The very largest terms of a bounded function crowd together, so that their shape is small.
# Here is the most that counts as small, by the number of terms.
TOP = 12
BOUNDED_SHAPES = {TOP: 0.2, 40: 0.46}
# One point rivals the error bar if it moves the mean by this many standard errors.
DOMINANT = 0.65

ALL_ZERO = "f was zero at every point drawn, so the error bar says nothing"


def _varies(moments: Moments, row: int) -> bool:
    return bool(moments.table[1, row] > 1e-12 * abs(moments.table[0, row]) * moments.weight**0.5)


def largest_deviations(moments: Moments, row: int) -> Floats:
    """Return each bucket's furthest deviations from the mean, largest first, over the spread."""
    mean, spread = moments.table[:2, row]
    lowest, highest = moments.extremes[:, row]
    deviations = np.concatenate([mean - lowest, highest - mean]) / spread
    return np.sort(deviations[deviations > 0])[::-1]


def _hill(deviations: Floats, used: int) -> float:
    """Return Hill's (1975) estimate of the tail's shape from so many of the largest deviations."""
    return float(np.mean(np.log(deviations[:used] / deviations[used])))


def pareto_shape(deviations: Floats, count: float) -> float:
    """Return the shape of the tail, or 0 if there are too few terms to tell."""
    used = min(len(deviations) // 6, int(2 * math.sqrt(count)))
    return _hill(deviations, used) if used >= 20 else 0.0


def _levels_off(deviations: Floats) -> bool:
    return any(_hill(deviations, used) <= shape for used, shape in BOUNDED_SHAPES.items())


def _is_power_law(deviations: Floats, shape: float) -> bool:
    """Return whether the tail has one shape throughout. The foot of a peak only steepens."""
    shapes = [_hill(deviations, used) for used in (20, min(60, len(deviations) // 2))] + [shape]
    return max(shapes) < min(1.5 * min(shapes), 1.3)


def tail_warning(moments: Moments, rows: Sequence[int], subject: str, advice: str) -> list[str]:
    """Return a warning if a heavy tail or a few points carry the variance of any of the rows."""
    for row in (row for row in rows if _varies(moments, row)):
        deviations, count = largest_deviations(moments, row), moments.weight
        # n over the squared skewness: for k equal terms among zeros, that is k.
        effective, shape = float(np.sum(deviations**3)) ** -2, pareto_shape(deviations, count)
        steep = shape > HEAVY_SHAPE and not _levels_off(deviations)
        if effective >= (1.7 * math.cbrt(count) if steep else min(FEW_TERMS, count / 20)):
            continue
        if steep and _is_power_law(deviations, shape):
            return [
                f"{subject} have a heavy tail (Pareto shape {shape:.2f}), so the variance may be "
                f"infinite and the error bar is unreliable; {advice}"
            ]
        return [
            f"a few points (about {effective:.0f} of {count:.0f}) carry the variance of {subject}"
            f"{f' (Pareto shape {shape:.2f})' * steep}, so the error bar is unreliable; raise n, "
            f"or {advice}"
        ]
    return []


def _may_have_no_mean(moments: Moments, row: int) -> bool:
    if not _varies(moments, row):
        return False
    return pareto_shape(largest_deviations(moments, row), moments.weight) > NO_MEAN_SHAPE


def sample_warnings(integrand: Integrand, summary: Summary, advice: str) -> list[str]:
    """Return the warnings about f's own terms."""
    layout, singles = integrand.layout, summary.singles
    zero = ~singles.table[:2, : layout.rows].any(axis=0)
    zero &= integrand.weighting.origin(layout.rows) == 0
    components = zero.reshape(-1, layout.size).all(axis=0)
    nothing = f"{ALL_ZERO}; if it is non-zero on a small region, raise n, or {advice}"
    if integrand.reading.is_event:
        nothing = f"{ALL_ZERO}: g never reached the threshold, and the event may be impossible"
    if components.all():
        return [nothing]
    found = [f"a component of {nothing}"] if components.any() else []
    rows = range(layout.rows)
    tails = tail_warning(summary.contributions, rows, "the terms", advice)
    if integrand.cost > 1 and not tails:  # tails that cancel within a unit still leave no mean
        steepest = [row for row in rows if _may_have_no_mean(singles, row)]
        tails = tail_warning(singles, steepest, "the terms", advice)
    return found + tails


def pole_warning(summary: Summary, dominance: Floats, dim: int, advice: str) -> list[str]:
    """Return a warning if one point's pull rivals the error bar, and the terms keep growing.

    Strata remove the variance of all but the few points beside a pole, whose error is then skewed
    as a sample of a few is, however large n is.
    """
    moments, stderr = summary.bare or summary.singles, Means.of(summary.estimate).stderr
    # On a line, one stratum takes the whole of a tail. In many dimensions, even a smooth product
    # has a tail that starts steeply. Less will do if replicates are seen to follow their extremes.
    usual = 0.3 if summary.jump is not None else 0.43 if dim <= 6 else 0.62
    follows = (summary.due_to_extremes > 0.5) & (summary.trimmed is not None)
    for row in np.flatnonzero(dominance > DOMINANT / 3).tolist():
        if not _varies(moments, row):
            continue
        deviations = largest_deviations(moments, row)
        steep = min(usual, max(0.3, 0.15 + 0.05 * dim)) if follows[row] else usual
        grows = len(deviations) > 120 and _hill(deviations, 40) > steep < 2 * _hill(deviations, TOP)
        much_removed = moments.table[1, row] / moments.weight > 1.7 * stderr[row]
        if grows and (much_removed or dominance[row] > DOMINANT):
            return [
                "a few points beside a pole or in a tail carry the variance, so the error bar is "
                f"unreliable; {advice}"
            ]
    return []
