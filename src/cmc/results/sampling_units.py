"""The error of any sum over a kept sample, given how its points depend on one another."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cmc._core.typing import Floats, Ints
from cmc._native import bins
from cmc.diagnostics.variance_inflation import for_extremes, for_skewness


class Cumulants(NamedTuple):
    """Of the errors of some sums. `squares` is the denominator of Satterthwaite's formula."""

    variance: Floats
    squares: Floats
    third: Floats

    def inflation(self) -> Floats:
        """Return the share by which to raise each variance for its skew."""
        variance = np.where(self.squares > 0, self.variance, 1)
        return for_skewness(variance, self.third)

    def error_bar(self, inflation: Floats | float, least: Floats | float) -> tuple[Floats, Floats]:
        """Return the standard errors, of at least some size, and their degrees of freedom."""
        variance = np.where(self.squares > 0, self.variance, 1)
        stderr = np.sqrt(self.variance * (1 + inflation))
        dof = np.square(variance) / np.where(self.squares > 0, self.squares, 1)
        return np.maximum(stderr, least), np.where(stderr > least, np.maximum(dof, 1), 1e4)


@dataclass(frozen=True)
class Units:
    """Runs of points that are independent of each other, and runs of those that are alike.

    A unit is a point, a mirrored pair or a whole replicate. A stratum has two units or more.
    """

    starts: Ints  # of the units among the points, and the end
    strata: Ints  # likewise among the units

    @cached_property
    def _sizes(self) -> Ints:
        return np.diff(self.strata)

    def residuals(self, terms: Floats) -> Floats:
        """Return a number for each unit, whose squares add up to the variance of the terms' sum."""
        alone = len(self.starts) > len(terms)
        return self._centred(terms if alone else np.add.reduceat(terms, self.starts[:-1]))

    def _centred(self, totals: Floats) -> Floats:
        sizes = self._sizes
        means = np.add.reduceat(totals, self.strata[:-1]) / sizes
        residuals: Floats = totals - np.repeat(means, sizes)
        residuals *= np.repeat(np.sqrt(sizes / (sizes - 1)), sizes)
        return residuals

    def inflation(self, terms: Floats, residuals: Floats) -> float:
        """Return the share by which to raise a variance that replicates owe to their extremes."""
        if len(terms) < 8 * len(residuals) or not residuals.any():
            return 0.0
        ends = (pick.reduceat(terms, self.starts[:-1]) for pick in (np.minimum, np.maximum))
        rest = residuals - self._centred(np.add(*ends))
        return for_extremes(float(1 - np.sum(rest * rest) / np.sum(residuals * residuals)))

    def cumulants(self, residuals: Floats) -> Cumulants:
        """Return those of one sum."""
        squares = residuals * residuals
        parts = np.add.reduceat(squares, self.strata[:-1])
        sums = parts, parts * parts / (self._sizes - 1), squares * residuals
        return Cumulants(*(np.array([np.sum(part)]) for part in sums))

    def in_bins(self, terms: Floats, places: Ints, count: int, correlated: bool) -> bins.Sums:
        """Return the sums of the terms in each of so many places."""
        return bins.Sums(terms, places, count, self.starts, self.strata, correlated)

    def covariances(self, terms: Floats, places: Ints, count: int, other: Floats) -> Floats:
        """Return the covariance of each place's sum with another sum, given its residuals."""
        other = other * np.repeat(np.sqrt(self._sizes / (self._sizes - 1)), self._sizes)
        products = terms * np.repeat(other, np.diff(self.starts))
        return np.asarray(np.bincount(places, products, count), float)
