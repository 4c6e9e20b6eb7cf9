"""Sampling a grid of cells, for `Stratified` and `Vegas`."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cmc._native import cells, vmath
from cmc._runtime.records import stored_as
from cmc._typing import Floats, Ints
from cmc.estimators._integrand import Integrand, Terms
from cmc.estimators._problem import block_size
from cmc.estimators._summary import Summary, rescaling
from cmc.generator._base import open_uniforms
from cmc.generator._generator import Generator
from cmc.generator._period import is_prime

# With fewer points in a cell of a line, a jump in f too often passes between them unseen.
POINTS_PER_INTERVAL = 32


def apportion(total: int, shares: Floats) -> Ints:
    """Split `total` into whole numbers of at least 2, as nearly as may be in proportion."""
    wanted = np.maximum(shares * (total / np.sum(shares)) - 2, 0)
    sums = np.cumsum(wanted if wanted.any() else shares)
    ends = np.floor(sums / sums[-1] * (total - 2 * len(shares)) + 0.5).astype(np.int64)
    counts: Ints = np.diff(ends, prepend=0) + 2
    return counts


class Grid:
    """Cells of the unit cube, numbered in C order."""

    def __init__(self, edges: Sequence[Floats], equal: bool = False) -> None:
        self.edges, self.equal = list(edges), equal
        self.shape = tuple(len(axis) - 1 for axis in edges)
        self.count = math.prod(self.shape)

    @classmethod
    def regular(cls, shape: Sequence[int]) -> Self:
        """Return equal cells, so many along each axis."""
        return cls([np.arange(n + 1) / n for n in shape], equal=True)

    @classmethod
    def about(cls, dim: int, most: int) -> Self:
        """Return at most so many equal cells, as near to cubes as possible."""
        while dim == 1 and most > 2 and not is_prime(most):
            most -= 1  # so that a jump at a round number does not fall exactly between two cells
        side = max(1, round(max(most, 1) ** (1 / dim)))
        shape = [side if side**dim <= max(most, 1) else side - 1] * dim
        for axis in range(min(dim, 64)):
            if math.prod(shape) // shape[axis] * (shape[axis] + 1) <= most:
                shape[axis] += 1
        return cls.regular(shape)

    def volumes(self) -> Floats:
        """Return the volume of each cell."""
        volumes = np.ones(1)
        for axis in self.edges:
            volumes = np.multiply.outer(volumes, np.diff(axis)).ravel()
        return volumes


class Allocation:
    """The units of one sweep, shared among the cells in proportion to `shares` or to volume."""

    def __init__(self, grid: Grid, total: int, shares: Floats | None = None) -> None:
        self.grid, self.total = grid, total
        self._starts = None  # for equal cells with equal shares they follow from arithmetic
        self._weights = None if grid.equal else grid.volumes() * total
        if shares is not None or not grid.equal:
            counts = apportion(total, grid.volumes() if shares is None else shares)
            self._starts = np.append(0, np.cumsum(counts))

    def starts(self, first: int, stop: int) -> Ints:
        """Return where each cell starts, counted from the first, and where the last one ends."""
        if self._starts is not None:
            starts: Ints = self._starts[first : stop + 1] - self._starts[first]
            return starts
        each, extra = divmod(self.total, self.grid.count)
        larger = min(max(extra - first, 0), stop - first)  # the cells with one unit more
        border = larger * (each + 1)
        end = border + (stop - first - larger) * each
        return np.concatenate([np.arange(0, border, each + 1), np.arange(border, end + 1, each)])

    def cell_at(self, unit: int) -> int:
        """Return the first cell that starts at or after a unit."""
        if self._starts is not None:
            return int(self._starts.searchsorted(unit))
        each, extra = divmod(self.total, self.grid.count)
        return max(-(-unit // (each + 1)), -(-(unit - extra) // each))

    def weights(self, first: int, stop: int) -> Floats:
        """Return the cells' volumes, in units."""
        if self._weights is None:
            return np.full(stop - first, self.total / self.grid.count)
        return self._weights[first:stop]


@dataclass(frozen=True)
class Batch:
    """Consecutive cells, with their uniform points and the terms at them."""

    starts: Ints
    weights: Floats
    u: Floats
    terms: Terms


@dataclass(frozen=True)
class CellsTask:
    """Sweeps over a grid, each cut into `sweep` blocks, through a VEGAS map if there is one."""

    integrand: Integrand
    allocation: Allocation
    sweeps: int = 1
    map_edges: Floats | None = None
    notes_jumps: bool = False

    @functools.cached_property
    def sweep(self) -> int:
        """The blocks in a sweep: a power of two, with no block left without a cell."""
        allocation = self.allocation
        largest = allocation.total // allocation.grid.count + 1
        if allocation._starts is not None:
            largest = int(np.diff(allocation._starts).max())
        size = max(block_size(allocation.total * self.sweeps), largest)
        return 1 << max(0, (allocation.total // size).bit_length() - 1)

    @property
    def blocks(self) -> int:
        """How many blocks there are."""
        return self.sweeps * self.sweep

    def batches(self, block: int, rng: Generator, keep_points: bool = False) -> Iterator[Batch]:
        """Evaluate the cells of one block."""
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
            terms = self._terms(u.copy() if keep_points else u)
            yield Batch(starts, allocation.weights(first, stop), u, terms)

    def _terms(self, u: Floats) -> Terms:
        if self.map_edges is None:
            return self.integrand.at(u)
        jacobian = cells.vegas_map(u, self.map_edges)
        singles, units, log_scale = self.integrand.at(u)
        units = units * jacobian
        cost = self.integrand.cost
        return Terms(singles * np.tile(jacobian, cost) if cost > 1 else units, units, log_scale)

    def _summarise(self, batch: Batch, block: int) -> Summary:
        integrand, terms = self.integrand, batch.terms
        estimate = cells.reduce(terms.units, batch.starts, batch.weights, integrand.correlated)
        return Summary.of(integrand, terms, block, estimate, ordered=self.notes_jumps)

    def __call__(self, block: int, rng: Generator) -> Summary:
        """Return one block's part of the estimate."""
        parts = (self._summarise(batch, block) for batch in self.batches(block, rng))
        return functools.reduce(Summary.merge, parts)


@stored_as("Lesson")
@dataclass(frozen=True)
class Lesson:
    """What a sweep teaches about where the variance is. Squares are times exp(-2 log_scale)."""

    variances: Floats  # of each cell so far
    bins: Floats  # for each axis and bin of the map: the sums of weight term^2, and of weight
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
class TrainingTask:
    """One sweep that is made only to learn from."""

    sweep: CellsTask

    @property
    def blocks(self) -> int:
        """How many blocks there are."""
        return self.sweep.blocks

    def _learn(self, batch: Batch) -> Lesson:
        integrand, edges = self.sweep.integrand, self.sweep.map_edges
        values = batch.terms.units[: integrand.layout.rows]
        largest = max(float(values.max()), -float(values.min()), 1e-300)
        values = values * (1 / largest)
        bins = np.empty((0, 2))
        if edges is not None:
            counts = np.diff(batch.starts)
            squares, weights = (
                np.square(values).sum(axis=0),
                np.repeat(batch.weights / counts, counts),
            )
            bins = cells.vegas_collect(batch.u, squares, weights, edges.shape[1] - 1)
        log_scale = batch.terms.log_scale + float(vmath.log(largest))
        return Lesson(cells.variances(values, batch.starts), bins, log_scale)

    def __call__(self, block: int, rng: Generator) -> Lesson:
        """Return what one block teaches."""
        batches = self.sweep.batches(block, rng, keep_points=self.sweep.map_edges is not None)
        return functools.reduce(Lesson.merge, map(self._learn, batches))
