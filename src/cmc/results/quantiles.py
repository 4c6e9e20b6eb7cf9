"""The spread, the quantiles and the shortfall of weighted values.

To first order each is a sum over the points, whose terms are its influence function. So the
error of each follows from the sample's units, as that of a mean does.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cmc._core.findings import Finding
from cmc._core.typing import Floats
from cmc._core.weights import effective_size
from cmc.diagnostics import tail_index
from cmc.diagnostics.tail_index import tail_warning, with_extremes
from cmc.results.sampling_units import Units

# A quantile counts as sure to be a tied value if it is so within this many standard errors.
SURE = 3.5
# The slope of the quantile function is measured over up to so many points on each side.
SLOPE_POINTS = 200

FEW_POINTS = tail_index.SETTINGS.few_terms


def _few_in_the_tail(count: float, q: float) -> list[Finding]:
    if count >= FEW_POINTS:
        return []
    text = (
        f"only about {count:.0f} points lie beyond the quantile {q:g}, so the result and its error "
        "bar are unreliable; raise n, or use Importance with a proposal that reaches there"
    )
    return [Finding("few_in_tail", text, count, FEW_POINTS)]


class Figure(NamedTuple):
    """A result, with the residuals of its units, at any scale, for its correlations."""

    value: float
    measured: float  # the standard error without any allowance
    stderr: float
    dof: float
    residuals: Floats
    warnings: list[Finding]


@dataclass(frozen=True)
class _Tail:
    """Values from one end on, times `sign` so that they rise, and the chance of a quantile."""

    sign: int
    values: Floats
    shares: Floats
    reached: Floats  # the running sum of the shares
    chance: float
    is_ratio: bool  # whether the shares have been divided by their sum

    def index(self, chance: float) -> int:
        at = np.searchsorted(self.reached, chance * (1 - 1e-12 * self.sign))
        return min(int(at), len(self.values) - 1)

    def between(self, low: float, high: float) -> slice:
        return slice(self.index(low), self.index(high) + 1)

    def at(self, chance: float) -> float:
        """Return a quantile, with each point at the middle of its share."""
        near = slice(max(self.index(chance) - 1, 0), self.index(chance) + 2)
        middles = self.reached[near] - self.shares[near] / 2
        return float(np.interp(chance, middles, self.values[near]))

    def largest_tie(self, low: float, high: float) -> float:
        """Return the largest share that several points with one value hold, between two chances."""
        distinct = np.unique(self.values[self.between(low, high)])
        first, stop = (np.searchsorted(self.values, distinct, side) for side in ("left", "right"))
        held = self.reached[stop - 1] - self.reached[first] + self.shares[first]
        return float(held[stop - first > 1].max(initial=0))

    def count(self) -> float:
        """Return the effective number of points up to the quantile."""
        shares = self.shares[: self.index(self.chance) + 1]
        shares = shares / shares.max()
        seen = min(1, self.chance / self.reached[len(shares) - 1])
        return float(seen * effective_size(shares))

    def least_error(self) -> float:
        """Return the spread of the last points if the quantile lies among or beyond them, or 0."""
        return float(np.ptp(self.values[:FEW_POINTS])) if self.index(self.chance) < 2 else 0.0


def _logistic_step(chance: float, step: float) -> float:
    return chance / (chance + (1 - chance) * math.exp(-step))


class Weighted:
    """One real component's values. The shares add up to about 1, or if `is_ratio`, exactly."""

    def __init__(self, values: Floats, shares: Floats, units: Units, is_ratio: bool) -> None:
        self.values, self._shares, self._units, self._is_ratio = values, shares, units, is_ratio
        self._total = float(np.sum(shares))

    @cached_property
    def _sorted(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.values)
        order = order[self._shares[order] > 0]
        return self.values[order], self._shares[order]

    def _figure(
        self, value: float, terms: Floats, least: float = 0.0, skews: bool = True
    ) -> Figure:
        """Return a figure whose error is that of the sum of some terms, and perhaps as skewed."""
        scale = float(np.abs(terms).max()) or 1.0
        residuals = self._units.residuals(terms := terms / scale)
        cumulants = self._units.cumulants(residuals)
        allowance = cumulants.allowance() + self._units.allowance(terms, residuals) if skews else 0
        stderr, dof = (float(part[0]) for part in cumulants.error_bar(allowance, least / scale))
        measured = scale * math.sqrt(cumulants.variance[0])
        return Figure(value, measured, scale * stderr, dof, residuals, [])

    @cached_property
    def unreached(self) -> list[Finding]:
        """A warning if the shares fall clearly short of 1."""
        lack = 1 - self._total
        if lack <= 1e-3 or lack <= (allowed := 6 * self._figure(0, self._shares).stderr):
            return []
        text = (
            f"the weights add up to {self._total:.3g} in place of 1, so the sample leaves out part "
            "of the distribution that this result depends on; use Plain or Sobol, or a wider "
            "proposal"
        )
        return [Finding("missing_weight", text, lack, max(allowed, 1e-3))]

    def mean(self) -> Figure:
        """Return the mean."""
        return self._mean(self.values, self._is_ratio)

    def body(self) -> tuple[float, float]:
        """Return a range that holds all but the rarest values."""
        low, high = (self._tail(q) for q in (0.001, 0.999))
        first, last = (float(t.sign * t.values[t.index(t.chance)]) for t in (low, high))
        return first, last

    def std(self) -> Figure:
        """Return the standard deviation."""
        shares = self._shares / self._total
        offsets = np.where(shares > 0, self.values - self.values[shares.argmax()], 0)
        scale = float(np.abs(offsets).max()) or 1.0
        offsets /= scale
        offsets -= np.sum(shares * offsets)
        # Measured from the sample's own mean, the squares are short by the variance of that.
        shortage = self._figure(0, shares * offsets).measured ** 2
        squares = offsets * offsets
        variance = float(np.sum(shares * squares))
        std = math.sqrt(variance + shortage) * scale
        terms = shares * (squares - variance) * (scale * (scale / (2 * std)) if std else 0)
        figure = self._figure(std, terms, shortage * scale * (scale / std) if std else 0)
        advice = "report a quantile instead"
        moments = with_extremes((shares * squares)[None], 0)
        heavy = tail_warning(moments, [0], "the squared deviations", advice)
        return figure._replace(warnings=self.unreached or heavy)

    def _tail(self, q: float) -> _Tail:
        """Return the side of a quantile that has the lighter weights, and so the smaller error.

        A proposal that is aimed at one tail says little about the other, or about the total.
        """
        values, shares = self._sorted
        reached = np.cumsum(shares)
        below, above = np.split(shares / shares.max(), [np.searchsorted(reached, q * reached[-1])])
        sign = 1 if np.sum(below * below) <= np.sum(above * above) else -1
        values, shares, chance = sign * values[::sign], shares[::sign], q if sign > 0 else 1 - q
        if is_ratio := self._is_ratio or chance >= self._total:
            shares = shares / self._total
        return _Tail(sign, values, shares, np.cumsum(shares), chance, is_ratio)

    def _doubts(self, tail: _Tail, q: float, value: float, count: float) -> list[Finding]:
        # Where a proposal never draws, f is zero, or the estimate has a warning of its own.
        if (tail.is_ratio or tail.sign * value >= 0) and self.unreached:
            return self.unreached
        return _few_in_the_tail(count, q)

    def _mean(
        self, values: Floats, is_ratio: bool, least: float = 0.0, skews: bool = True
    ) -> Figure:
        shares = self._shares / self._total if is_ratio else self._shares
        mean = float(np.sum(shares * values))
        return self._figure(mean, shares * (values - mean if is_ratio else values), least, skews)

    def _chance_error(self, tail: _Tail, value: float) -> Figure:
        """Return the error of the chance up to a value, which even strata leave at one point's."""
        at, values = tail.index(tail.chance), tail.sign * self.values
        least = 0.7 * float(np.mean(tail.shares[max(at - 8, 0) : at + 8]))
        sides = [values <= value]
        if np.count_nonzero(values == value) > 1:
            sides.append(values < value)
        figures = (self._mean(side.astype(float), tail.is_ratio, least, False) for side in sides)
        return max(figures, key=lambda figure: figure.stderr)

    def quantile(self, q: float) -> Figure:
        """Return the quantile, whose error is that of its chance times a slope (Woodruff, 1952)."""
        tail = self._tail(q)
        chance, value = tail.chance, tail.at(tail.chance)
        figure = self._chance_error(tail, value)
        error, count = figure.stderr, tail.count()
        sure = chance - SURE * error, chance + SURE * error
        if tail.largest_tie(*sure) > error / 3:
            value, ends = float(tail.values[tail.index(chance)]), tail.values[tail.between(*sure)]
            slope = max(value - ends[0], ends[-1] - value) / (1.96 * error)
        else:
            # Against the logit of the chance, an exponential tail is a straight line.
            unit, points = chance * (1 - chance), max(count * (1 - chance), 1)
            least = min(2 * error / unit, 2)
            step = max(least, min(1.5 * points**-0.3, SLOPE_POINTS / points))
            if tail.largest_tie(*(_logistic_step(chance, s) for s in (-step, step))) > error / 3:
                step = least
            low, high = (tail.at(_logistic_step(chance, s)) for s in (-step, step))
            slope = (high - low) / (2 * step * unit)
            figure = figure._replace(dof=1 / (1 / figure.dof + 1 / max(step * points, 1)))
        value = tail.sign * value + 0.0
        return figure._replace(
            value=value,
            measured=figure.measured * slope,
            stderr=max(error * slope, tail.least_error()),
            residuals=-tail.sign * figure.residuals,
            warnings=self._doubts(tail, q, value, count),
        )

    def shortfall(self, q: float, sign: int) -> Figure:
        """Return the mean of the share beyond a quantile, upwards or downwards as `sign` says.

        It is the quantile plus the mean excess over it (Rockafellar and Uryasev, 2002), which
        counts just enough of any tie, and to first order does not feel the quantile's error.
        """
        tail, share = self._tail(q), 1 - q if sign > 0 else q
        limit = tail.sign * float(tail.values[tail.index(tail.chance)])
        excess = np.where(self._shares > 0, np.maximum(sign * (self.values - limit), 0), 0)
        is_far_side = tail.sign == sign
        figure = self._mean(excess / share, tail.is_ratio or is_far_side)
        if is_far_side and self.unreached:
            doubts = self.unreached
        else:
            doubts = self._doubts(tail, q, limit, tail.count())
        if not doubts and excess.any():
            terms = self._shares * excess / (self._shares * excess).max()
            doubts = _few_in_the_tail(effective_size(terms), q)
        value = limit + sign * figure.value
        stderr = figure.stderr if is_far_side else max(figure.stderr, tail.least_error())
        residuals = sign * figure.residuals
        return figure._replace(value=value, stderr=stderr, residuals=residuals, warnings=doubts)
