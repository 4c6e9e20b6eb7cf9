"""Whether to trust some chains, and what to do if not."""

from functools import cached_property

import numpy as np

from cmc._errors import silenced
from cmc._native.moments import Moments
from cmc._typing import Array, Floats
from cmc.mcmc import _diagnostics as diagnostics
from cmc.results._tails import tail_warning

RHAT_LIMIT = 1.01
LEAST_ESS = 400
LOW_ACCEPTANCE, HIGH_ACCEPTANCE = 0.02, 0.95


class Verdict:
    """The diagnostics of one array of draws, each computed when it is first wanted."""

    def __init__(self, draws: Array) -> None:
        self._draws = draws
        self._enough = draws.shape[1] >= diagnostics.LEAST_DRAWS

    def _or(self, worst: float, name: str, *options: str) -> Floats:
        if not self._enough:
            return np.full(self._draws.shape[2], worst)
        with silenced():  # there may well be more chains than draws
            values: Floats = getattr(diagnostics, name)(self._draws, *options)
        return values

    @cached_property
    def rhat(self) -> Floats:
        """R-hat for each coordinate."""
        return self._or(np.inf, "rhat")

    @cached_property
    def ess_bulk(self) -> Floats:
        """The bulk effective sample sizes."""
        return self._or(0.0, "ess", "bulk")

    @cached_property
    def ess_tail(self) -> Floats:
        """The tail effective sample sizes."""
        return self._or(0.0, "ess", "tail")

    @cached_property
    def ess_mean(self) -> Floats:
        """The effective sample sizes for the means."""
        return self._or(0.0, "ess", "mean")

    @cached_property
    def mcse(self) -> Floats:
        """The standard errors of the means."""
        return self._or(np.inf, "mcse")

    @cached_property
    def autocorrelation_time(self) -> Floats:
        """The autocorrelation times."""
        return self._or(np.inf, "autocorrelation_time")

    @property
    def ess(self) -> Floats:
        """The smaller of the two effective sample sizes."""
        return np.minimum(self.ess_bulk, self.ess_tail)

    def _is_clearly_sound(self, least_ess: float) -> bool:
        """Return whether a thinned copy passes with room to spare.

        Full diagnostics of a long run cost more than the run. Thinning only loses information, so
        what passes after it would pass before.
        """
        chains, n, _ = self._draws.shape
        kept = int(6 * least_ess / chains) + 100
        while 2 * kept <= n:
            thinned = Verdict(self._draws[:, :: n // kept])
            if thinned.rhat.max() < (1 + RHAT_LIMIT) / 2 and thinned.ess.min() > 2 * least_ess:
                return True
            kept *= 4
        return False

    def warnings(self, min_ess: float | None = None) -> list[str]:
        """Return what is wrong with the draws."""
        least = LEAST_ESS if min_ess is None else min_ess
        if "rhat" not in vars(self) and self._is_clearly_sound(least):
            return []
        found, worst, fewest = [], int(self.rhat.argmax()), int(self.ess.argmin())
        if not self.rhat[worst] < RHAT_LIMIT:
            found.append(
                f"the chains disagree: R-hat is {self.rhat[worst]:.3f} for coordinate {worst}, and "
                f"should be under {RHAT_LIMIT}; extend them, and if that does not help, look for "
                "several modes or reparametrise"
            )
        if self.ess[fewest] < least:
            found.append(
                f"too few effective draws: the effective sample size is {self.ess[fewest]:.0f} for "
                f"coordinate {fewest}, and should be at least {least:.0f}; extend the chains, or "
                "raise n or thin"
            )
        return found


def acceptance_warnings(rates: Floats, is_random_walk: bool) -> list[str]:
    """Return a warning if a chain hardly moves, or a random walk hardly ever rejects."""
    if rates.min() < LOW_ACCEPTANCE:
        return [
            f"the acceptance rate of chain {rates.argmin()} is {rates.min():.2g}; use smaller "
            "steps or a closer proposal, or let the default proposal warm up for longer"
        ]
    if is_random_walk and rates.max() > HIGH_ACCEPTANCE:
        return [
            f"the acceptance rate of chain {rates.argmax()} is {rates.max():.3g}; use larger "
            "steps, and check that the density can be normalised"
        ]
    return []


def tail_warnings(values: Floats, sizes: Floats) -> list[str]:
    """Return a warning if a row's mean rests on a heavy tail, given its effective sample size."""
    for row, size in zip(values, sizes, strict=True):
        # As many quantiles as there are effective draws stand in for an independent sample.
        ordered = np.sort(row[:: max(1, int(len(row) / size / 32))])
        count = int(min(size, len(ordered)))
        quantiles = ordered[np.linspace(0, len(ordered) - 1, 2 * count + 1).astype(int)[1::2]]
        advice = "report a quantile or the mean of a bounded function"
        moments = Moments.of(quantiles[None].copy(), False, 512)
        if found := tail_warning(moments, [0], "the values of f", advice):
            return found
        # A chain seldom gets far into a tail, so its largest draws understate it. These do not.
        near, far, further = np.quantile(np.abs(ordered - np.median(ordered)), [0.7, 0.9, 0.98])
        if near > 0 and far > 3**0.75 * near and further > 5**0.7 * far:
            return [
                "the values of f have a heavy tail, so their mean or its variance may not exist, "
                f"and the error bar is unreliable; {advice}"
            ]
    return []
