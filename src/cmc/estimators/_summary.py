"""What a block returns: small, and mergeable."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cmc._native import vmath
from cmc._native.moments import Moments
from cmc._runtime.records import stored_as
from cmc._typing import Floats
from cmc.estimators._integrand import Integrand, Terms


def rescaling(log_scale: float, to: float) -> float:
    """Return exp(log_scale - to)."""
    return float(vmath.exp(log_scale - to))


@stored_as("Summary")
@dataclass(frozen=True, slots=True)
class Summary:
    """Some blocks' terms, all times exp(-log_scale)."""

    estimate: Moments  # of independent units, replicates or strata
    singles: Moments  # of the single terms, with their extremes: the evidence for warnings
    log_scale: float = 0.0
    jump: Floats | None = None  # in one dimension, each row's largest step between neighbours

    @classmethod
    def of(
        cls,
        integrand: Integrand,
        terms: Terms,
        block: int,
        estimate: Moments | None = None,
        *,
        ordered: bool = False,
    ) -> Self:
        """Summarise one batch, by default as independent units.

        If the points were `ordered` along one finely stratified axis, note the largest step.
        """
        buckets = max(32, min(512, 8192 // integrand.rows))
        same = estimate is None and integrand.cost == 1
        # The golden ratio of 512, so that small blocks start in different buckets.
        singles = Moments.of(terms.singles, same and integrand.correlated, buckets, 317 * block)
        if estimate is None:
            estimate = singles if same else Moments.of(terms.units, integrand.correlated)
        jump = np.abs(np.diff(terms.units)).max(axis=1, initial=0) if ordered else None
        return cls(estimate, singles, terms.log_scale, jump)

    @property
    def evaluations(self) -> int:
        """The number of points."""
        return int(self.singles.weight)

    def _at_scale(self, log_scale: float) -> Self:
        if log_scale == self.log_scale:
            return self
        factor = rescaling(self.log_scale, log_scale)
        jump = None if self.jump is None else self.jump * factor
        return type(self)(
            self.estimate.scaled(factor), self.singles.scaled(factor), log_scale, jump
        )

    def merge(self, other: Self) -> Self:
        """Return the summary of both."""
        log_scale = max(self.log_scale, other.log_scale)
        a, b = self._at_scale(log_scale), other._at_scale(log_scale)
        singles = a.singles.merge(b.singles)
        same = a.estimate is a.singles and b.estimate is b.singles
        jump = None if a.jump is None or b.jump is None else np.maximum(a.jump, b.jump)
        return type(self)(
            singles if same else a.estimate.merge(b.estimate), singles, log_scale, jump
        )

    def as_estimate(self) -> Self:
        """Return this as one independent estimate, weighted by its evaluations."""
        return replace(self, estimate=self.estimate.as_estimate(self.evaluations))
