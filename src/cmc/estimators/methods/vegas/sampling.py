"""The points of `Vegas`: strata behind its map, and a few uniform ones where the map gives few.

The two samples are combined by multiple importance sampling (Veach and Guibas, 1995), with a smooth
cutoff in place of the balance heuristic. Lepage's algorithm has no uniform points.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cmc._adaptation.marginal_maps import MarginalMap
from cmc._core.typing import Floats
from cmc.diagnostics.tail_index import with_extremes
from cmc.estimators.methods.stratified.cells import CellsTask
from cmc.estimators.methods.vegas import settings
from cmc.estimators.pipeline.summary import Summary
from cmc.estimators.pipeline.terms import Terms
from cmc.generator._generator import Generator


class MappedBatch(NamedTuple):
    """Points before the map, their Jacobians, bare terms and volumes, and what they estimate."""

    y: Floats
    jacobian: Floats
    terms: Terms
    volumes: Floats
    summary: Summary


@dataclass(frozen=True)
class MappedTask:
    """Sweeps over cells behind the map, each followed by one over the cube's `uniform` cells.

    The uniform points answer for none of f where they are far sparser than the map's points, and
    for all of it where they are far denser. So they cost a good map nothing but their number, and
    bound the weights of a bad one.
    """

    cells: CellsTask
    map: MarginalMap
    uniform: CellsTask | None

    @property
    def uniform_units(self) -> int:
        """Those in a sweep."""
        return self.uniform.allocation.total if self.uniform else 0

    @property
    def _count_ratio(self) -> float:
        """The uniform points for each of the map's."""
        return self.uniform_units / self.cells.allocation.total

    @property
    def sweep(self) -> int:
        """The blocks in a sweep."""
        return self.cells.sweep + (self.uniform.sweep if self.uniform else 0)

    @property
    def blocks(self) -> int:
        """How many blocks there are."""
        return self.cells.sweeps * self.sweep

    def _uniform_fraction(self, jacobian: Floats) -> Floats:
        """Return the fraction of f for which the uniform points answer."""
        low, high = settings.VEGAS.handover_ratios
        t = np.clip((jacobian * self._count_ratio - low) / (high - low), 0, 1)
        return t * t * (3 - 2 * t)

    def map_weights(self, jacobian: Floats) -> Floats:
        """Return the weights of the map's points."""
        low, high = settings.VEGAS.handover_ratios
        weights = jacobian * (1 + self._count_ratio)
        if self.uniform and (far := np.flatnonzero(jacobian > low / self._count_ratio)).size:
            bounded = np.minimum(jacobian[far], high / self._count_ratio)
            weights[far] = bounded * (1 + self._count_ratio) * (1 - self._uniform_fraction(bounded))
        return weights

    def uniform_weights(self, jacobian: Floats) -> Floats:
        """Return the weights of uniform points."""
        if not self.uniform:
            return np.zeros_like(jacobian)
        return self._uniform_fraction(jacobian) * (1 + 1 / self._count_ratio)

    def batches(self, block: int, rng: Generator, keep: bool = False) -> Iterator[MappedBatch]:
        """Evaluate one block. Only if told to `keep` them are the points and volumes valid."""
        part, cells = block % self.sweep, self.cells
        if self.uniform and part >= cells.sweep:
            part, cells = part - cells.sweep, self.uniform
        for batch in cells.batches(part, rng):
            u = batch.u.copy() if keep or cells is self.uniform else batch.u
            if cells is self.uniform:
                jacobian = self.map.inverse(batch.u)
                weights = self.uniform_weights(jacobian)
            else:
                jacobian = self.map.forward(u)
                weights = self.map_weights(jacobian)
            terms = cells.integrand.at(u)
            summary = cells.summarise(batch, terms.times(weights), block)
            summary = replace(summary, bare=with_extremes(terms.units, block))
            volumes = weights * batch.volumes if keep or len(u) == 1 else weights
            if len(u) == 1:  # of f itself: a step in the map falls between cells, and is harmless
                steps = np.abs(np.diff(terms.units)) * np.minimum(volumes[1:], volumes[:-1])
                summary = replace(summary, jump=steps.max(axis=1, initial=0))
            yield MappedBatch(batch.u, jacobian, terms, volumes, summary)

    def __call__(self, block: int, rng: Generator) -> Summary:
        """Return one block's part of the estimate."""
        return functools.reduce(Summary.merge, (b.summary for b in self.batches(block, rng)))
