"""The points and values of batches, on their way to becoming `Samples`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cmc._core.guest import variable
from cmc._core.typing import Array, Floats, Ints
from cmc._native import vmath
from cmc._runtime.records import stored_as
from cmc.estimators.domains.base import Points
from cmc.results.sampling_units import Units

# Set for the blocks of the final sample alone, so that no method's learning keeps anything.
keeping = variable("keeping", False)


@stored_as("Kept")
@dataclass(frozen=True)
class KeptBatch:
    """One batch. Its weights are about 1 on average, times exp(-log_scale)."""

    x: Array | None
    values: Floats
    weights: Floats
    log_scale: float = 0.0
    cells: Ints | None = None  # where each starts among the units, if they are stratified
    in_replicate: int | None = None  # how many batches of its replicate come before it

    @classmethod
    def of(cls, points: Points, values: Floats) -> Self:
        """Return a batch with copies of whatever a function may write to again."""
        x, weight, log_weight = points
        weights, log_scale = np.ones(x.shape[1]) if weight is None else weight.copy(), 0.0
        if log_weight is not None:
            log_scale = max(float(log_weight.max()), -1e300)
            weights = np.minimum(weights, 1e308) * vmath.exp(log_weight - log_scale)
        return cls(x, values.copy(), weights, log_scale)

    def times(self, factors: Floats) -> Self:
        """Return the batch with each unit's weights multiplied by a factor."""
        points = len(self.weights) // len(factors)
        return replace(self, weights=self.weights * np.tile(factors, points))


def gathered(columns: Sequence[Array], cost: int) -> Array:
    """Join the batches' arrays, with the `cost` points of each unit side by side."""
    if cost > 1:
        split = (part.reshape(*part.shape[:-1], cost, -1) for part in columns)
        columns = [part.swapaxes(-1, -2).reshape(*part.shape[:-2], -1) for part in split]
    return np.concatenate(columns, axis=-1)


def units_of(batches: Sequence[KeptBatch], cost: int) -> Units:
    """Return which of the gathered points depend on one another."""
    starts: list[Ints] = []
    strata: list[Ints] = []
    replicates: list[int] = []  # the units that are
    done = units = 0
    for batch in batches:
        size = len(batch.weights)
        if batch.in_replicate is None:
            starts.append(np.arange(done, done + size, cost))
            cells = np.zeros(1, np.int64) if batch.cells is None else batch.cells[:-1]
            # A last batch of one unit joins the stratum before it.
            if size > cost or not units:
                strata.append(units + cells)
            units += size // cost
        elif batch.in_replicate == 0:
            starts.append(np.array([done]))
            replicates.append(units)
            units += 1
        done += size
    points = np.append(np.concatenate(starts), done)
    # The replicates of one size are alike, whichever round made them.
    changes = np.diff(np.diff(points)[replicates], prepend=0) != 0
    strata.append(np.array(replicates, np.int64)[changes])
    return Units(points, np.append(np.sort(np.concatenate(strata)), units))
