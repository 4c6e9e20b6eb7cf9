"""Functions whose values are not the integrand itself: logarithms, and limit-state functions.

For a rare event, the integrand is the indicator of g <= threshold. The adaptive method learns from
a smoothed indicator instead, whose tempered forms lead from the whole distribution to the event.
"""

from dataclasses import replace

import numpy as np

from cmc._core.typing import Array, Floats
from cmc._native import vmath
from cmc.estimators.pipeline.integrand import Integrand, OutputTransform, Weighting
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.problem import Stage
from cmc.estimators.pipeline.summary import Summary
from cmc.results.estimate import Estimate

NOTHING = -1e300  # stands for the logarithm of zero
UNDERFLOW = -700  # below which a logarithm is zero to `exp`


class _Exponentiating(Weighting):
    def apply(
        self, values: Floats, weight: Floats | None, log_weight: Floats | None
    ) -> tuple[Floats, float]:
        logs = values if log_weight is None else values + log_weight
        if weight is not None:
            if weight.min() < 0:
                raise ValueError("log=True needs limits in order, but some are reversed")
            logs = logs + vmath.log(np.minimum(weight, 1e308))
        log_scale = max(float(logs.max()), NOTHING / 10)
        return vmath.exp(logs - log_scale), log_scale


class _Floored(OutputTransform):
    """A logarithm that counts as that of zero at its floor."""

    zero, is_logarithm = NOTHING, True

    def __init__(self, floor: float) -> None:
        self._floor = floor

    def __call__(self, rows: Floats) -> Floats:
        return np.where(rows == self._floor, NOTHING, np.maximum(rows, NOTHING))


class Logarithm(OutputTransform, Stage):
    """f is given, and the result returned, as a logarithm."""

    zero, identity, is_logarithm = NOTHING, ("log",), True

    def __call__(self, rows: Floats) -> Floats:
        """Let -inf pass."""
        return np.maximum(rows, NOTHING)

    def survey(self, integrand: Integrand, typical: Array) -> Integrand:
        """Refuse whatever could make the result negative."""
        if integrand.combines_rows:
            raise ValueError(
                "log=True cannot be used with a method that subtracts or divides estimates, as "
                "control variates and self-normalising do"
            )
        if integrand.layout.is_complex or integrand.mapping.factor < 0:
            raise ValueError("log=True needs a real f, and limits that are not reversed")
        lowest = np.sort(integrand.values(typical).max(axis=0))[:2]
        self._floor = lowest[0] if lowest[0] == lowest[1] < UNDERFLOW else NOTHING
        return replace(integrand, weighting=_Exponentiating())

    def smoothed(self, integrand: Integrand) -> Integrand:
        """Return the integrand with -inf for any floor, such as -1e100, that stands for it."""
        return (
            replace(integrand, output=_Floored(self._floor)) if self._floor > NOTHING else integrand
        )

    def transform(self, means: Means) -> Means:
        """Return the logarithms, whose errors are the relative errors of the means."""
        if means.value.max() > 0 and means.value.min() < 1e-280:
            raise ValueError(
                "with log=True the components share one scale, and one is under e^-640 of "
                "another; integrate each by itself"
            )
        slopes = 1 / np.where(means.value > 0, means.value, np.inf)
        value = vmath.log(means.value) + means.log_scale
        return replace(means, value=value, stderr=means.stderr * slopes, scale=means.scale * slopes)

    def report(self, estimate: Estimate, summary: Summary, means: Means) -> None:
        """Mark the result, so that it is pooled as a logarithm."""
        estimate._is_log = True


class _SmoothedIndicator(OutputTransform):
    """The logarithm of a function that is 1 in the event, and falls as g rises above the threshold.

    It is almost a step. The small powers of it that tempering takes are smooth, and so show the way
    to the event from afar.
    """

    is_logarithm = True
    # Outside the event the logarithm drops at once by so much, and then by so much more for each
    # usual spread of g. Both only need to be so large that the first power is as good as zero.
    DROP, SLOPE = 100, 2**20

    def __init__(self, threshold: float, spread: float) -> None:
        self._threshold, self._spread = threshold, spread

    def __call__(self, rows: Floats) -> Floats:
        excess = np.maximum(rows.min(axis=0) - self._threshold, 0)
        with np.errstate(over="ignore"):
            outside = -np.minimum(excess / self._spread * self.SLOPE, 1e200) - self.DROP
        return np.tile(np.where(excess == 0, -0.0, outside), (len(rows), 1))


class Event(OutputTransform, Stage):
    """The integrand is 1 where f is at most a threshold."""

    is_event = True

    def __init__(self, threshold: float) -> None:
        self._threshold, self.identity = threshold, ("event", threshold)

    def __call__(self, rows: Floats) -> Floats:
        """Return the indicator, and NaN for NaN."""
        return np.where(np.isnan(rows), np.nan, rows <= self._threshold)

    def survey(self, integrand: Integrand, typical: Array) -> Integrand:
        """Refuse a function that cannot be meant."""
        layout = integrand.layout
        if layout.is_complex or layout.is_boolean:
            raise TypeError(
                "g must return a real margin that is at most the threshold where the event "
                "happens, such as 5 - x for x >= 5, not a complex number or a truth value"
            )
        margins = np.nan_to_num(integrand.functions[0](typical).min(axis=0)).clip(-1e300, 1e300)
        self._spread = float(np.subtract(*np.quantile(margins, [0.9, 0.1]))) or 1.0
        return integrand

    def smoothed(self, integrand: Integrand) -> Integrand:
        """Return an integrand that also tells how far a point is from the event."""
        output = _SmoothedIndicator(self._threshold, self._spread)
        functions = integrand.functions[:1]
        return replace(integrand, functions=functions, output=output)
