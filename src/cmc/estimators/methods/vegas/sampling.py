"""Strata behind a separable map, with a share of uniform points for wherever the map starves."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cmc._adaptation.marginal_maps import SeparableMap
from cmc._core.typing import Floats
from cmc.diagnostics.tail_index import with_extremes
from cmc.estimators.methods.stratified.cells import CellsTask
from cmc.estimators.pipeline.integrand import Terms
from cmc.estimators.pipeline.summary import Summary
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
    """Sweeps over cells behind the map, each followed by one over `flat` cells of the cube itself.

    The flat points answer for none of f until they are half as dense as the map's points, and for
    all of it once they are twice as dense. So they cost a good map nothing but their number, and
    bound the weights of a bad one.
    """

    cells: CellsTask
    map: SeparableMap
    flat: CellsTask | None

    @property
    def flat_units(self) -> int:
        """Those in a sweep."""
        return self.flat.allocation.total if self.flat else 0

    @property
    def _odds(self) -> float:
        return self.flat_units / self.cells.allocation.total

    @property
    def sweep(self) -> int:
        """The blocks in a sweep."""
        return self.cells.sweep + (self.flat.sweep if self.flat else 0)

    @property
    def blocks(self) -> int:
        """How many blocks there are."""
        return self.cells.sweeps * self.sweep

    def _flat_part(self, jacobian: Floats) -> Floats:
        t = np.clip((jacobian * self._odds - 0.5) / 1.5, 0, 1)
        return t * t * (3 - 2 * t)

    def map_weights(self, jacobian: Floats) -> Floats:
        """Return the weights of the map's points."""
        weights = jacobian * (1 + self._odds)
        if self.flat and (far := np.flatnonzero(jacobian > 0.5 / self._odds)).size:
            bounded = np.minimum(jacobian[far], 2 / self._odds)
            weights[far] = bounded * (1 + self._odds) * (1 - self._flat_part(bounded))
        return weights

    def flat_weights(self, jacobian: Floats) -> Floats:
        """Return the weights of flat points."""
        return self._flat_part(jacobian) * (1 + 1 / self._odds) if self.flat else 0 * jacobian

    def batches(self, block: int, rng: Generator, keep: bool = False) -> Iterator[MappedBatch]:
        """Evaluate one block. Only if told to `keep` them are the points and volumes valid."""
        part, cells = block % self.sweep, self.cells
        if self.flat and part >= cells.sweep:
            part, cells = part - cells.sweep, self.flat
        for batch in cells.batches(part, rng):
            u = batch.u.copy() if keep or cells is self.flat else batch.u
            if cells is self.flat:
                weights = self.flat_weights(jacobian := self.map.backward(batch.u))
            else:
                weights = self.map_weights(jacobian := self.map.forward(u))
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
