"""A stretch of a run under one kernel: a window of warm-up, or the kept draws."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cmc._core.typing import Array, Floats, Ints
from cmc._runtime.records import stored_as
from cmc.mcmc.kernels.base import Kernel
from cmc.mcmc.state import ChainState, StepCounts


@stored_as("Segment")
@dataclass
class Segment:
    """The steps to take, and what those that are `done` have left."""

    steps: int
    thin: int
    kernel: Kernel | None  # that warm-up has tuned; None stands for the proposal's own
    draws: Array
    log_densities: Floats
    done: int = 0
    counts: StepCounts | None = None

    @classmethod
    def empty(cls, state: ChainState, steps: int, thin: int, kernel: Kernel | None) -> Self:
        """Return a segment with room for its draws."""
        draws = np.empty((state.chains, steps // thin, state.dim), state.x.dtype)
        return cls(steps, thin, kernel, draws, np.empty(draws.shape[:2]))

    @property
    def accepted(self) -> Ints:
        """How many of each chain's proposals have been accepted."""
        return np.zeros(len(self.draws), np.int64) if self.counts is None else self.counts.accepted

    def trimmed(self) -> Self:
        """Return this segment without the room for draws still to come."""
        kept = self.done // self.thin
        return replace(self, draws=self.draws[:, :kept], log_densities=self.log_densities[:, :kept])

    def with_room(self) -> Self:
        """Return this segment with room for all its draws."""
        kept, (chains, room, dim) = self.done // self.thin, self.draws.shape
        if room >= self.steps // self.thin:
            return self
        draws = np.empty((chains, self.steps // self.thin, dim), self.draws.dtype)
        densities = np.empty(draws.shape[:2])
        draws[:, :kept], densities[:, :kept] = self.draws[:, :kept], self.log_densities[:, :kept]
        return replace(self, draws=draws, log_densities=densities)
