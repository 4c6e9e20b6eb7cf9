"""What the largest terms of a sample say about its error bar."""

import math
from collections.abc import Sequence

import numpy as np

from cmc._core.typing import Floats
from cmc._native.moments import Moments

# With fewer effective terms than this, skewness takes a 95% interval below about 92%.
FEW_TERMS = 10
# A Pareto tail with a shape above 1/2 has no variance. It also keeps the effective terms under
# about 1.7 n^(1/3), which tells it from a light tail that only looks steep in a small sample.
HEAVY_SHAPE, USUAL_TERMS = 0.55, 1.7
# The very largest terms of a bounded function crowd together, so that their shape is small.
# Here is the most that counts as small, by the number of terms.
TOP = 12
BOUNDED_SHAPES = {TOP: 0.2, 40: 0.46}


def with_extremes(terms: Floats, block: int, correlated: bool = False) -> Moments:
    """Return the moments of some terms, and their extremes in each of many buckets."""
    # The golden ratio of 512, so that small blocks start in different buckets.
    return Moments.of(terms, correlated, max(32, min(512, 8192 // len(terms))), 317 * block)


def varies(moments: Moments, row: int) -> bool:
    """Return whether a row's terms differ by more than rounding."""
    return bool(moments.table[1, row] > 1e-12 * abs(moments.table[0, row]) * moments.weight**0.5)


def largest_deviations(moments: Moments, row: int) -> Floats:
    """Return each bucket's furthest deviations from the mean, largest first, over the spread."""
    mean, spread = moments.table[:2, row]
    lowest, highest = moments.extremes[:, row]
    deviations = np.concatenate([mean - lowest, highest - mean]) / spread
    return np.sort(deviations[deviations > 0])[::-1]


def hill(deviations: Floats, used: int) -> float:
    """Return Hill's (1975) estimate of the tail's shape from so many of the largest deviations."""
    return float(np.mean(np.log(deviations[:used] / deviations[used])))


def pareto_shape(deviations: Floats, count: float) -> float:
    """Return the shape of the tail, or 0 if there are too few terms to tell."""
    used = min(len(deviations) // 6, int(2 * math.sqrt(count)))
    return hill(deviations, used) if used >= 20 else 0.0


def _levels_off(deviations: Floats) -> bool:
    return any(hill(deviations, used) <= shape for used, shape in BOUNDED_SHAPES.items())


def _is_power_law(deviations: Floats, shape: float) -> bool:
    """Return whether the tail has one shape throughout. The foot of a peak only steepens."""
    shapes = [hill(deviations, used) for used in (20, min(60, len(deviations) // 2))] + [shape]
    return max(shapes) < min(1.5 * min(shapes), 1.3)


def tail_warning(
    moments: Moments, rows: Sequence[int], subject: str, advice: str, heavy: float = HEAVY_SHAPE
) -> list[str]:
    """Return a warning if a heavy tail or a few points carry the variance of any of the rows."""
    for row in (row for row in rows if varies(moments, row)):
        deviations, count = largest_deviations(moments, row), moments.weight
        # n over the squared skewness: for k equal terms among zeros, that is k.
        effective = float((deviations * deviations * deviations).sum()) ** -2
        of_a_tail, most_slack = USUAL_TERMS * math.cbrt(count), min(max(1, count / 3000), 3)
        if effective >= max(of_a_tail * most_slack, FEW_TERMS):
            continue  # whatever the shape
        shape = pareto_shape(deviations, count)
        steep = shape > heavy and not _levels_off(deviations)
        # A sample that happens to lack its largest terms has more effective ones, and is too low.
        # But in a small sample even an exponential tail looks steep.
        slack = min((shape - 0.53) / 0.06, most_slack)
        usual = of_a_tail * slack * steep
        if effective >= max(usual, min(FEW_TERMS, count / 20)):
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
