"""Sampling a grid of cells."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cmc._core.typing import Floats, Ints
from cmc._native import cells, vmath
from cmc._runtime.records import stored_as
from cmc.estimators.methods.stratified.grid import Allocation
from cmc.estimators.pipeline.integrand import Integrand
from cmc.estimators.pipeline.problem import block_size
from cmc.estimators.pipeline.summary import Summary, largest_step, rescaling
from cmc.estimators.pipeline.terms import Terms
from cmc.generator._base import open_uniforms
from cmc.generator._generator import Generator


@dataclass(frozen=True)
class CellBatch:
    """Consecutive cells, with their uniform points."""

    starts: Ints
    weights: Floats
    u: Floats

    @functools.cached_property
    def volumes(self) -> Floats:
        """What each unit stands for, where 1 is the average."""
        counts = np.diff(self.starts)
        return np.repeat(self.weights / counts, counts)


@dataclass(frozen=True)
class CellsTask:
    """Sweeps over a grid, each cut into `sweep` blocks."""

    integrand: Integrand
    allocation: Allocation
    sweeps: int = 1
    notes_jumps: bool = False

    @functools.cached_property
    def sweep(self) -> int:
        """The blocks in a sweep: a power of two, with no block left without a cell."""
        allocation = self.allocation
        size = max(block_size(allocation.total * self.sweeps), allocation.fullest)
        return 1 << max(0, (allocation.total // size).bit_length() - 1)

    @property
    def blocks(self) -> int:
        """How many blocks there are."""
        return self.sweeps * self.sweep

    def batches(self, block: int, rng: Generator) -> Iterator[CellBatch]:
        """Draw the points of one block."""
        allocation, integrand, part = self.allocation, self.integrand, block % self.sweep
        begin, end = (allocation.total * i // self.sweep for i in (part, part + 1))
        pieces = max(1, round((end - begin) / integrand.batch))
        cuts = [allocation.cell_at(begin + (end - begin) * i // pieces) for i in range(pieces + 1)]
        for first, stop in zip(cuts[:-1], cuts[1:], strict=True):  # noqa: RUF007
            if first == stop:
                continue
            starts = allocation.starts(first, stop)
            u = open_uniforms(rng, (integrand.dim, int(starts[-1])))
            cells.place(u, starts, first, allocation.grid.edges)
            yield CellBatch(starts, allocation.weights(first, stop), u)

    def terms(self, u: Floats) -> Terms:
        """Return the terms at points of the cells, which may be overwritten."""
        return self.integrand.at(u)

    def summarise(self, batch: CellBatch, terms: Terms, block: int) -> Summary:
        """Return one batch's part of the estimate."""
        integrand = self.integrand
        estimate, largest_residual = cells.reduce(
            terms.units, batch.starts, batch.weights, integrand.correlated
        )
        units = None if self.allocation.is_even else terms.units * batch.volumes
        jump = largest_step(terms.units) if self.notes_jumps else None
        summary = Summary.of(integrand, terms, block, estimate, units, jump=jump)
        kept = [replace(each.times(batch.volumes), cells=batch.starts) for each in summary.kept]
        return replace(summary, largest_residual=largest_residual, kept=kept)

    def __call__(self, block: int, rng: Generator) -> Summary:
        """Return one block's part of the estimate."""
        parts = (self.summarise(b, self.terms(b.u), block) for b in self.batches(block, rng))
        return functools.reduce(Summary.merge, parts)


@stored_as("Lesson")
@dataclass(frozen=True)
class CellVariances:
    """What a sweep teaches about where the variance is. Squares are times exp(-2 log_scale)."""

    variances: Floats  # of each cell so far
    bins: Floats  # for each axis and bin of any map: the sums of weight term^2, and of weight
    log_scale: float

    def merge(self, other: Self) -> Self:
        """Return the lesson of these cells followed by the other's."""
        log_scale = max(self.log_scale, other.log_scale)
        a, b = (rescaling(2 * part.log_scale, 2 * log_scale) for part in (self, other))
        variances = np.concatenate([self.variances * a, other.variances * b])
        bins = self.bins + other.bins
        bins[..., 0] = self.bins[..., 0] * a + other.bins[..., 0] * b
        return type(self)(variances, bins, log_scale)


@dataclass(frozen=True)
class PilotTask:
    """One sweep that is made only to learn from."""

    sweep: CellsTask

    @property
    def blocks(self) -> int:
        """How many blocks there are."""
        return self.sweep.blocks

    def bins(self, batch: CellBatch, values: Floats) -> Floats:
        """Return any totals besides the cells' variances."""
        return np.empty((0, 2))

    def _learn(self, batch: CellBatch) -> CellVariances:
        terms = self.sweep.terms(batch.u.copy())
        values = terms.units[: self.sweep.integrand.layout.rows]
        largest = max(float(values.max()), -float(values.min()), 1e-300)
        values = values * (1 / largest)
        log_scale = terms.log_scale + float(vmath.log(largest))
        return CellVariances(
            cells.variances(values, batch.starts), self.bins(batch, values), log_scale
        )

    def __call__(self, block: int, rng: Generator) -> CellVariances:
        """Return what one block teaches."""
        batches = self.sweep.batches(block, rng)
        return functools.reduce(CellVariances.merge, map(self._learn, batches))
