"""How the mixture of kernels shares its steps among its three moves.

Each kind of move is weighted by its mean squared jumping distance in the last window, the measure
of Pasarica and Gelman (2010), taken where the chains are slowest. Two corrections follow, for what
that distance does not show. The size of a t-pCN step follows its acceptance rate.
"""

from dataclasses import dataclass

import numpy as np

from cmc._core.typing import Array, Floats
from cmc.mcmc.kernels.mixture import INDEPENDENT, PCN
from cmc.mcmc.kernels.random_walk import WALK


@dataclass(frozen=True)
class MoveWeightSettings:
    """Those without a problem that needs them are judgements."""

    # Distances are measured in ranks among about so many draws, so that no tail decides alone.
    ranks: int = 400
    # The draws with weights above this quantile are measured apart, if there are more than so many.
    poorly_covered: float = 0.9
    least_poorly_covered: int = 10
    # In more dimensions the slowest coordinate is mostly noise, and is averaged with the mean.
    most_dimensions: int = 20
    # A move's weight is its distance to this power, so that the best takes most of the steps.
    power: int = 3

    # Where independence proposals fail, only local moves free a chain. So those get this weight,
    # times the shortfall of the former's acceptance rate from a good one.
    local_weight: float = 0.3
    good_acceptance: float = 0.8
    # An independence proposal that is accepted may cross a ring or a long ridge. So they keep so
    # many times their acceptance rate, up to a weight that is enough. Without this, chains may
    # fail to get round the ring of tests/mcmc/test_learned.py.
    kept_per_acceptance: float = 2.0
    enough_independent: float = 0.2

    # The acceptance rate that t-pCN aims at. Each kind's measured rate counts one step at this too.
    pcn_acceptance: float = 0.3
    # Its step is multiplied by the measured rate over that, to this power. A lower rate than the
    # least counts as that.
    pcn_gain: float = 0.6
    least_pcn_acceptance: float = 0.02
    first_pcn_step: float = 0.5
    pcn_steps: tuple[float, float] = 0.01, 0.9


SETTINGS = MoveWeightSettings()


def jumping_distances(y: Floats, log_weights: Floats, kinds: Array) -> Floats:
    """Return the mean squared distance of each kind of step, for draws shaped (chains, steps, d).

    It is that in the slowest coordinate, or from the draws that the mixture covers worst.
    """
    columns = np.dstack([y, log_weights]).reshape(-1, y.shape[2] + 1)
    knots = np.sort(columns[:: 1 + len(columns) // SETTINGS.ranks], axis=0)
    ranks = [np.searchsorted(knot, column) for knot, column in zip(knots.T, columns.T, strict=True)]
    squares = np.square(np.diff(np.reshape(ranks, (-1, *y.shape[:2])) / len(knots)))[:-1]
    is_poorly_covered = log_weights[:, :-1] >= np.quantile(log_weights, SETTINGS.poorly_covered)
    distances = np.zeros(3)
    for kind in np.unique(kinds[1:]).tolist():
        is_own = kinds[1:] == kind
        own = squares[..., is_own]
        by_coordinate = own.mean(axis=(1, 2))
        distance = by_coordinate.min()
        if len(by_coordinate) > SETTINGS.most_dimensions:
            distance = (distance + by_coordinate.mean()) / 2
        from_poorly_covered = own.mean(axis=0)[is_poorly_covered[:, is_own]]
        if len(from_poorly_covered) > SETTINGS.least_poorly_covered:
            distance = min(distance, from_poorly_covered.mean())
        distances[kind] = distance
    return distances


def acceptance_rates(y: Floats, kinds: Array) -> Floats:
    """Return the share of each kind's steps that moved a chain."""
    moved = (y[:, 1:] != y[:, :-1]).any(axis=2).mean(axis=0)
    each = (moved[kinds[1:] == kind] for kind in (WALK, PCN, INDEPENDENT))
    return np.array([np.append(own, SETTINGS.pcn_acceptance).mean() for own in each])


def next_weights(weights: Floats, distances: Floats, independent_acceptance: float) -> Floats:
    """Return the weight of each kind of move. The old ones count only if no chain has moved."""
    if distances.any():
        weights = (distances / distances.max()) ** SETTINGS.power
        weights = weights / np.sum(weights)

    local = SETTINGS.local_weight * max(0.0, SETTINGS.good_acceptance - independent_acceptance)
    weights = (1 - local) * weights
    weights[[WALK, PCN]] += local / 2

    least = min(SETTINGS.enough_independent, SETTINGS.kept_per_acceptance * independent_acceptance)
    if (lacking := least - weights[INDEPENDENT]) > 0:
        weights *= 1 - lacking / (1 - weights[INDEPENDENT])
        weights[INDEPENDENT] += 1 - np.sum(weights)
    return weights


def next_pcn_step(step: float, acceptance: float) -> float:
    """Return a step whose acceptance rate is nearer to the aim."""
    ratio = max(acceptance, SETTINGS.least_pcn_acceptance) / SETTINGS.pcn_acceptance
    step *= ratio**SETTINGS.pcn_gain
    shortest, longest = SETTINGS.pcn_steps
    return min(max(step, shortest), longest)
