"""Designs whose points depend on one another, so that the error bar comes from whole replicates."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cmc._native.moments import Moments
from cmc._runtime.rounds import Rounds
from cmc._typing import Floats
from cmc.estimators._integrand import Integrand
from cmc.estimators._problem import Design, DesignMethod, Task, require_budget
from cmc.estimators._summary import Summary
from cmc.generator._generator import Generator

# The coordinates of one replicate that may be in memory at once: 16 MB.
MOST_COORDINATES = 2**21


class Replicated(DesignMethod):
    """A design that repeats an independently randomised point set."""

    _ordered_in_one_dimension = True

    def _size(self, dim: int, count: int) -> int:
        """Return the points in a replicate, given the units for all of them."""
        return max(1, min(count // 32, max(64, MOST_COORDINATES // dim)))

    def _points(self, dim: int, size: int, rng: Generator) -> Floats:
        raise NotImplementedError

    def _batches(self, integrand: Integrand, size: int, rng: Generator) -> Iterator[Floats]:
        u = self._points(integrand.dim, size, rng)
        for start in range(0, size, integrand.batch):
            yield np.clip(u[:, start : start + integrand.batch], 2.0**-53, 1 - 2.0**-53, order="C")

    def _check(self, integrand: Integrand, budget: int) -> None:
        super()._check(integrand, budget)
        require_budget("method", integrand, budget, 2)

    def _design(self, integrand: Integrand, budget: int, rounds: Rounds) -> Design:
        return _ReplicatesDesign(integrand, self)


@dataclass(frozen=True)
class _ReplicatesTask:
    integrand: Integrand
    method: Replicated
    size: int
    blocks: int
    sweep = 1

    def __call__(self, block: int, rng: Generator) -> Summary:
        integrand = self.integrand
        ordered = integrand.dim == 1 and self.method._ordered_in_one_dimension
        parts = (
            Summary.of(integrand, integrand.at(u), block, ordered=ordered)
            for u in self.method._batches(integrand, self.size, rng)
        )
        total = functools.reduce(Summary.merge, parts)
        mean = total.estimate.table[0, :, None]
        return replace(total, estimate=Moments.of(mean, integrand.correlated))


@dataclass
class _ReplicatesDesign(Design):
    integrand: Integrand
    method: Replicated
    least = 2

    def pull(self, summary: Summary) -> Floats:
        """Return how far the extreme terms lie beyond those that every replicate has."""
        ends = np.sort(summary.contributions.extremes * [[[-1]], [[1]]], axis=2)[..., ::-1]
        rank = min(ends.shape[2] // 4, 8, summary.evaluations // 8)
        pull: Floats = np.nan_to_num(ends[..., 0] - ends[..., rank], posinf=0).max(axis=0)
        return pull

    def task(self, count: int) -> Task:
        size = self.method._size(self.integrand.dim, count)
        return _ReplicatesTask(self.integrand, self.method, size, count // size)
