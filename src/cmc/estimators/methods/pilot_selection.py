"""Chooses among designs by small trials: by variance for each evaluation, never by the clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cmc._runtime.rounds import Rounds
from cmc.estimators.methods.replicates import Replicates
from cmc.estimators.pipeline.checks import equal_terms, tail_warnings
from cmc.estimators.pipeline.log_target import log_norm
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.summary import Summary

# Each heat has so many replicates, this many times smaller than the final ones. After it, a design
# goes on unless it promises so many times the variance of the best. A warning counts for little at
# first, since so few points prove nothing against a design.
HEATS = (8, 32, 30.0, 0.3), (6, 4, 1.0, 1.0)
FINALISTS, LEAST_SIZE = 3, 8
# The replicates of the final sample may be this few, so that a pilot seldom halves their size.
FEWEST = 12


@dataclass(eq=False)
class _Entrant:
    design: Replicates
    size: int = 0
    log_variance: float = np.inf  # of one replicate of that size
    promise: float = np.inf  # the log variance for each evaluation, at the final size
    log_mass: float = -np.inf
    log_stderr: float = np.inf
    doubtful: bool = False

    def note(self, summary: Summary, replicates: int, final: int) -> None:
        integrand, size = self.design.integrand, summary.evaluations // replicates
        means, rows = Means.of(summary.as_estimate().estimate), integrand.layout.rows
        logs = log_norm(np.column_stack([means.value[:rows], means.stderr[:rows]]))
        self.log_mass, log_stderr = logs + summary.log_scale
        self.log_stderr = max(log_stderr, self.log_mass - 37)
        log_variance, rate = 2 * self.log_stderr + np.log(replicates), self.design.rate
        if 0 < self.size < size and np.isfinite(log_variance + self.log_variance):
            seen = (self.log_variance - log_variance) / np.log(size / self.size)
            rate = max(1, min((rate + seen) / 2, seen + 0.5))
        self.size, self.log_variance = size, log_variance
        self.promise = log_variance + np.log(size) - (rate - 1) * np.log(max(final / size, 1))
        equal = equal_terms(integrand, summary, "", searched=True)
        self.doubtful = bool(equal or tail_warnings(integrand, summary, ""))

    def saw_less_than(self, other: "_Entrant") -> bool:
        reach = np.log(6) + np.logaddexp(self.log_stderr, other.log_stderr)
        return bool(np.logaddexp(self.log_mass, reach) < other.log_mass - 1e-9)


def race(designs: Sequence[Replicates], budget: int, rounds: Rounds) -> Replicates:
    """Return the design that promises least variance within a budget, and note the cost in it.

    One that missed some of the mass shows too small a variance, so one that saw clearly less than
    another is out. If the budget allows no trial, the first wins.
    """
    entrants, spent, final = [_Entrant(design) for design in designs], 0, budget // 16
    for replicates, smaller, margin, severity in HEATS:
        limit = min(final // smaller, 2**18 // smaller)
        if len(entrants) == 1 or limit < max(LEAST_SIZE, *(e.design.smallest for e in entrants)):
            continue
        for entrant in entrants:
            summary = rounds.run(entrant.design.replicates(limit, replicates))
            entrant.note(summary, replicates, final * entrant.design.integrand.cost)
            spent += summary.evaluations // entrant.design.integrand.cost
        sound = [e for e in entrants if not any(e.saw_less_than(other) for other in entrants)]
        for entrant in sound:
            design = entrant.design
            entrant.promise += np.log(design.blame ** (severity * entrant.doubtful) / design.credit)
        sound.sort(key=lambda e: (e.log_mass == -np.inf, e.promise))
        best = sound[0].promise + np.log(margin)
        entrants = [e for e in sound[:FINALISTS] if e.promise <= best or e is sound[0]]
        # Only a second heat shows whether a design's error falls as fast as it would on a smooth f.
        if entrants[0].design.rate > 3:
            entrants += [e for e in sound if e.design.credit > 1 and e not in entrants]
    winner = entrants[0].design
    winner.spent, winner.fewest = spent, FEWEST if spent else winner.fewest
    return winner
