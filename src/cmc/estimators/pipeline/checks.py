"""Reasons not to trust an estimate's error bar, read from its summary."""

import math

import numpy as np

from cmc._core.typing import Floats
from cmc.diagnostics.tail_index import (
    HEAVY_SHAPE,
    TOP,
    hill,
    largest_deviations,
    tail_warning,
    varies,
)
from cmc.estimators.pipeline.integrand import Integrand
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.summary import Summary

# One point rivals the error bar if it moves the mean by this many standard errors.
DOMINANT = 0.65
# Averaging the points of a unit narrows the body of the terms, so their tail looks steeper.
HEAVY_IN_UNITS = 0.67

SAYS_NOTHING = "so the error bar says nothing"
ALL_ZERO = f"f was zero at every point drawn, {SAYS_NOTHING}"
NO_OUTCOME = f"the outcome was zero in every run, {SAYS_NOTHING}"


def chance_of_another(count: float) -> str:
    """Return the "rule of three" (Hanley and Lippman-Hand, 1983) for so many equal draws."""
    bound = -math.expm1(math.log(0.05) / count)
    return f"other values may have a chance of up to {bound:.2g}, at 95% confidence"


def _event_advice(integrand: Integrand, happened: bool, searched: bool) -> str:
    if happened:
        return "g was always at most the threshold, so ask for the opposite event, with -g"
    if searched:
        return "g never reached the threshold, and the event may be impossible"
    if not integrand.dim:
        return (
            "no search for the event was made, since the distribution is not a transform of "
            "uniform numbers; write it as a function of ones that are, such as normals"
        )
    return 'no search for the event was made, which takes method="adaptive" and n=1000 or more'


def equal_terms(integrand: Integrand, summary: Summary, advice: str, searched: bool) -> list[str]:
    """Return a warning, with a bound, if all the terms of some component are one number."""
    layout, singles = integrand.layout, summary.singles
    lowest, highest = singles.extremes[:, : layout.rows]
    level = highest.max(axis=1)
    equal = (lowest.min(axis=1) == level).reshape(-1, layout.size).all(axis=0)
    if not equal.any():
        return []
    zero = (level == 0) & (integrand.weighting.origin(layout.rows) == 0)
    is_zero = zero.reshape(-1, layout.size).all(axis=0)[equal].all()
    if not is_zero and any(f.is_constant for f in integrand.functions[:1]):
        return []
    subject, where = integrand.wording
    subject = subject if equal.all() else f"a component of {subject}"
    advice = f"if that matters, raise n, or {advice}"
    if integrand.reading.is_event:
        advice = _event_advice(integrand, not is_zero, searched)
    bound = chance_of_another(singles.weight / integrand.cost)
    value = "zero" if is_zero else "the same"
    return [f"{subject} was {value} {where}, {SAYS_NOTHING}: {bound}; {advice}"]


def tail_warnings(integrand: Integrand, summary: Summary, advice: str) -> list[str]:
    """Return a warning if a heavy tail or a few of f's terms carry the variance."""
    rows, singles = range(integrand.layout.rows), summary.singles
    heavy = HEAVY_SHAPE if integrand.cost == 1 else HEAVY_IN_UNITS
    tails = tail_warning(summary.contributions, rows, "the terms", advice, heavy)
    if integrand.cost > 1 and not tails:  # tails that cancel within a unit still leave no mean
        tails = [w for w in tail_warning(singles, rows, "the terms", advice) if "Pareto" in w]
    return tails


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
