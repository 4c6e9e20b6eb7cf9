"""Mass that a sample has missed, as shown by points that were evaluated outside it.

A sample cannot tell of a peak that none of its points hit. But a search, or a round of adaptation,
may have hit it. If such a point would have given a far larger term than any in the sample, and
stands for more mass than the standard error, then the estimate leaves something out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cmc._core.typing import Floats


@dataclass(frozen=True)
class MissedMassSettings:
    """Judgements, whose misses and false alarms benchmarks/hard.py counts."""

    # A term is foreign to a sample if it is this many times the largest one there.
    foreign_ratio: float = 3.0
    # The share of the mass that may lie so far out that doubles no longer tell points apart.
    share_beyond_doubles: float = 1e-5
    # Two estimates contradict each other if they are so many standard errors apart.
    contradiction: float = 6.0
    # That many grows by this over the degrees of freedom, for Student's heavier tails.
    for_few_dof: float = 10.0


SETTINGS = MissedMassSettings()


class MissedMass(NamedTuple):
    """The point that stands for most of it, and its size in standard errors."""

    point: int
    stderrs: float


def missed_mass(
    log_terms: Floats,
    log_masses: Floats,
    log_largest: float,
    log_stderr: float,
    count: int,
    settings: MissedMassSettings = SETTINGS,
) -> MissedMass | None:
    """Return what a sample of `count` terms missed, given its largest term and standard error.

    Each outside point comes with the term that it would have given in that sample, and with the
    mass that it stood for in its own.
    """
    is_foreign = log_terms > log_largest + np.log(settings.foreign_ratio)
    if not is_foreign.any():
        return None
    # A point counts for no more than it would in the sample, however sparse its own round was.
    log_masses = np.minimum(log_masses, log_terms - np.log(count))
    log_total = np.logaddexp.reduce(log_masses[is_foreign])
    if log_total < log_stderr:
        return None
    heaviest = int(np.argmax(np.where(is_foreign, log_masses, -np.inf)))
    with np.errstate(over="ignore", invalid="ignore"):
        return MissedMass(heaviest, float(np.exp(log_total - log_stderr)))
