"""Reasons not to trust an estimate's error bar, read from its summary."""

import numpy as np

from cmc._typing import Floats
from cmc.estimators._integrand import Integrand
from cmc.estimators._means import Means
from cmc.estimators._summary import Summary
from cmc.results._tails import HEAVY_SHAPE, TOP, hill, largest_deviations, tail_warning, varies

# One point rivals the error bar if it moves the mean by this many standard errors.
DOMINANT = 0.65
# Averaging the points of a unit narrows the body of the terms, so their tail looks steeper.
HEAVY_IN_UNITS = 0.67

ALL_ZERO = "f was zero at every point drawn, so the error bar says nothing"
NO_OUTCOME = "the outcome was zero in every run, so the error bar says nothing"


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
    heavy = HEAVY_SHAPE if integrand.cost == 1 else HEAVY_IN_UNITS
    tails = tail_warning(summary.contributions, rows, "the terms", advice, heavy)
    if integrand.cost > 1 and not tails:  # tails that cancel within a unit still leave no mean
        tails = [w for w in tail_warning(singles, rows, "the terms", advice) if "Pareto" in w]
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
        if not varies(moments, row):
            continue
        deviations = largest_deviations(moments, row)
        steep = min(usual, max(0.3, 0.15 + 0.05 * dim)) if follows[row] else usual
        grows = len(deviations) > 120 and hill(deviations, 40) > steep < 2 * hill(deviations, TOP)
        much_removed = moments.table[1, row] / moments.weight > 1.7 * stderr[row]
        if grows and (much_removed or dominance[row] > DOMINANT):
            return [
                "a few points beside a pole or in a tail carry the variance, so the error bar is "
                f"unreliable; {advice}"
            ]
    return []
