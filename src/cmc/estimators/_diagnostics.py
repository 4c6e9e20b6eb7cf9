"""Reasons not to trust an error bar, read from the largest terms."""

import math
from collections.abc import Sequence

import numpy as np

from cmc._native.moments import Moments
from cmc._typing import Floats
from cmc.estimators._integrand import Integrand

# With fewer effective terms than this, skewness takes a 95% interval below about 92%.
FEW_TERMS = 10
# A Pareto tail with a shape above 1/2 has no variance. It also keeps the effective terms under
# about 1.7 n^(1/3), which tells it from a light tail that only looks steep in a small sample.
HEAVY_SHAPE = 0.55

ALL_ZERO = (
    "f was zero at every point drawn, so the error bar says nothing; if it is non-zero on a small "
    "region, sample there with Importance, or raise n"
)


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


def sample_warnings(integrand: Integrand, singles: Moments) -> list[str]:
    """Return the warnings about f's own terms."""
    layout = integrand.layout
    zero = ~singles.table[:2, : layout.rows].any(axis=0)
    zero &= integrand.weighting.origin(layout.rows) == 0
    components = zero.reshape(-1, layout.size).all(axis=0)
    if components.all():
        return [ALL_ZERO]
    found = [f"a component of {ALL_ZERO}"] if components.any() else []
    return found + tail_warning(singles, range(layout.rows), "the terms")
