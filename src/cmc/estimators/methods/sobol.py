"""Randomised quasi-Monte Carlo on scrambled Sobol points (Owen, 1997).

Each scramble gives an unbiased estimate, and the spread among them gives the error bar.
"""

from collections.abc import Iterator

import numpy as np

from cmc._core.imports import public
from cmc._qmc.sobol import MOST_DIMENSIONS, ScrambledSobol
from cmc._runtime.rounds import Rounds
from cmc.estimators.methods.replicates import Replicates
from cmc.estimators.pipeline.integrand import Integrand
from cmc.estimators.pipeline.problem import Design, DesignMethod, require_budget
from cmc.estimators.pipeline.terms import Terms
from cmc.generator._generator import Generator


class SobolDesign(Replicates):
    """Independent scrambles of the first points."""

    name, rate = "sobol", 2.0

    def terms(self, size: int, rng: Generator) -> Iterator[Terms]:
        """Yield the terms of one scramble."""
        integrand, size = self.integrand, self.size(size)
        scramble, count = ScrambledSobol(integrand.dim, rng), min(size, integrand.batch)
        for first in range(0, size, count):
            u = scramble.points(first, count)
            yield integrand.at(np.sort(u) if integrand.dim == 1 else u)


@public
class Sobol(DesignMethod):
    """Scrambled Sobol points: for smooth f the error falls as 1/n or faster.

    The error bar comes from 16 or more independent scrambles, each of a power of two points, so
    up to 6% of `n` goes unused. The first coordinates are the most even, so a `MultivariateNormal`
    is laid out by its principal components. There may be up to 21,201 dimensions.

    Examples
    --------
    >>> estimate = cmc.integrate(np.multiply, [(0, 1)] * 2, method=cmc.Sobol(), rng=1)
    >>> print(f"{estimate.value:.4f}")
    0.2500
    """

    def __init__(self) -> None:
        self._arguments = {}

    def _check(self, integrand: Integrand, budget: int) -> None:
        super()._check(integrand, budget)
        require_budget("method", integrand, budget, 2)
        if integrand.dim > MOST_DIMENSIONS:
            name = type(self).__name__
            raise ValueError(
                f"{name} takes up to {MOST_DIMENSIONS} dimensions, not {integrand.dim}"
            )

    def _design(self, integrand: Integrand, budget: int, rounds: Rounds) -> Design:
        return SobolDesign(integrand.by_principal_components())
