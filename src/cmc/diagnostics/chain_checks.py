"""Whether to trust some chains, and what to do if not."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from cmc._core.findings import silenced
from cmc._core.typing import Array, Floats, Ints
from cmc._native.moments import Moments
from cmc.diagnostics import convergence as diagnostics
from cmc.diagnostics.tail_index import tail_warning

RHAT_LIMIT = 1.01
LEAST_ESS = 400
LOW_ACCEPTANCE, HIGH_ACCEPTANCE = 0.02, 0.95
# Up to so many numbers are judged in full. Of more, so many coordinates are tried first.
SMALL, SUSPECTS = 20_000, 2
# The draws with weights above these quantiles must have such an effective sample size.
HIGH_WEIGHTS, LEAST_VISITS = (0.9, 0.99), 400
MOST_EXCESS = 4.0  # of any draw's log weight over the median, unless the run is long
CLOSE_FIT = 0.6  # a standard deviation of log weights


class Verdict:
    """The diagnostics of one array of draws, each computed when it is first wanted."""

    def __init__(self, draws: Array) -> None:
        self._draws = draws
        self._enough = draws.shape[1] >= diagnostics.LEAST_DRAWS
        self.least_ess = 0.0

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

    def _decisive(self, least_ess: float) -> tuple["Verdict", Ints]:
        """Return the verdict on as few draws and coordinates as decide it, and those coordinates.

        Full diagnostics cost more than the run. Thinning only loses information, so what passes
        after it would pass before; and it loses none if the draws are still correlated. Of many
        coordinates, the few that a rough measure picks are enough to fail.
        """
        chains, n, dim = self._draws.shape
        kept, every = int(6 * least_ess / chains) + 100, np.arange(dim)
        if "rhat" in vars(self) or self._draws.size <= SMALL or not self._enough:
            return self, every
        while True:
            draws = self._draws[:, :: max(1, n // kept)]
            suspects = np.argsort(diagnostics.rough_sizes(draws), kind="stable")[:SUSPECTS]
            is_whole, few = draws.shape[1] == n, Verdict(draws[..., suspects])
            fewest, size = few.ess.min(), chains * draws.shape[1]
            if (is_whole or fewest < size / 6) and fewest < least_ess * (1 if is_whole else 0.8):
                return few, suspects
            if is_whole:
                return self, every
            if fewest > 2 * least_ess:
                thinned = few if dim <= SUSPECTS else Verdict(draws)
                if thinned.rhat.max() < (1 + RHAT_LIMIT) / 2 and thinned.ess.min() > 2 * least_ess:
                    return thinned, every
            kept *= 4

    def warnings(self, min_ess: float | None = None, names: list[str] | None = None) -> list[str]:
        """Return what is wrong with the draws, and note the `least_ess` that this found."""
        least = LEAST_ESS if min_ess is None else min_ess
        verdict, coordinates = self._decisive(least)
        labels = [names[j] if names else f"coordinate {j}" for j in coordinates]
        found, worst, fewest = [], int(verdict.rhat.argmax()), int(verdict.ess.argmin())
        self.least_ess = float(verdict.ess[fewest])
        if not verdict.rhat[worst] < RHAT_LIMIT:
            found.append(
                f"the chains disagree: R-hat is {verdict.rhat[worst]:.3f} for {labels[worst]}, and "
                f"should be under {RHAT_LIMIT}; extend them, and if that does not help, look for "
                "several modes or reparametrise"
            )
        if self.least_ess < least:
            found.append(
                f"too few effective draws: the effective sample size is {self.least_ess:.0f} for "
                f"{labels[fewest]}, and should be at least {least:.0f}; extend the chains, or "
                "raise n or thin"
            )
        return found


def _is_usual(log_densities: Floats, log_weights: Floats) -> bool:
    """Return whether the density is about as high at the draws of most weight as at any others."""
    squares = np.square(log_densities - np.median(log_densities))
    heaviest = log_weights >= np.quantile(log_weights, HIGH_WEIGHTS[-1])
    return bool(squares[heaviest].mean() <= 2 * squares.mean())


def weight_warnings(
    log_weights: Callable[[int], Floats], log_densities: Floats, is_bounded: bool
) -> list[str]:
    """Return a warning if the chains linger where the density stands highest above the proposal.

    Jumps mix the body so well that no coordinate need show it. `log_weights` takes a thinning.
    Free coordinates stretch the faces of a box into tails, but those hide no mass.
    """
    n = log_densities.shape[1]
    for gap in dict.fromkeys([1 + n // 2500, 1 + n // 10_000]):
        logs = log_weights(gap)
        sizes = [diagnostics.mean_ess(logs > np.quantile(logs, q)) for q in HIGH_WEIGHTS]
        # Jumps enter a region about once in as many steps as its weight is times the usual.
        spread, excess = (np.quantile(logs, [0.84, 1]) - np.median(logs)).tolist()
        # Where small misfits of many coordinates add up, the body itself reaches further.
        allowed = MOST_EXCESS + 4 * max(0.0, spread - CLOSE_FIT)
        is_reached = excess < max(allowed, math.log(gap * logs.size / 750))
        if is_reached and min(sizes) >= min(LEAST_VISITS, logs.size / 8):
            return []
    if is_bounded and _is_usual(log_densities[:, ::gap], logs):
        return []
    return [
        "the chains linger in a tail or a neck that the proposal covers poorly, by a factor of up "
        f"to {math.exp(min(excess, 700)):.2g}, so they may not have seen all of it; extend them, "
        "give bounds, or reparametrise"
    ]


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
