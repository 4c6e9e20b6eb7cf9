"""Grids of cells in the unit cube, and the sharing of points among them."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from cmc._core.typing import Floats, Ints
from cmc.generator._period import is_prime


def smoothed(values: Floats, share: float) -> Floats:
    """Return values of which each has given a share to either neighbour along the first axis."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return share * (padded[:-2] + padded[2:]) + (1 - 2 * share) * values


def blurred(values: Floats, shape: Sequence[int], share: float, least: int = 2) -> Floats:
    """Return the values of a grid's cells, smoothed along each axis of at least so many."""
    table = values.reshape([cells for cells in shape if cells > 1] or [1])
    for axis in (axis for axis, cells in enumerate(table.shape) if cells >= least):
        table = np.moveaxis(smoothed(np.moveaxis(table, axis, 0), share), 0, axis)
    return table.ravel()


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

    @classmethod
    def even(cls, dim: int, most: int) -> Self:
        """Return at most so many equal cells, with a face in the middle of each cut axis."""
        side = 2 * int(max(most, 1) ** (1 / dim) / 2 + 1e-9)
        shape = [side or 1] * dim
        for axis in range(min(dim, 64)):
            if math.prod(shape) // shape[axis] * (side + 2) <= most:
                shape[axis] = side + 2
        return cls.regular(shape)

    @classmethod
    def within(cls, coarse: Sequence[int], most: int) -> Self:
        """Return at most so many equal cells, each within one of a coarser grid if they can be."""
        dim, room = len(coarse), most // math.prod(coarse)
        if not room:
            return cls.even(dim, most)
        parts = [max(1, int(room ** (1 / dim) + 1e-9))] * dim
        for axis in sorted(range(dim), key=lambda axis: coarse[axis])[:64]:
            if math.prod(parts) // parts[axis] * (parts[axis] + 1) <= room:
                parts[axis] += 1
        return cls.regular([cells * part for cells, part in zip(coarse, parts, strict=True)])

    def index_of(self, u: Floats) -> Ints:
        """Return the equal cell that holds each point."""
        index = np.zeros(u.shape[1], np.int64)
        for axis, cells in enumerate(self.shape):
            if cells > 1:
                index = index * cells + (u[axis] * cells).astype(np.int64)
        return index

    def spread_out(self, values: Floats, coarse: Sequence[int]) -> Floats:
        """Return for each cell the value of the cell of another regular grid at its centre."""
        index = np.zeros(1, np.int64)
        for few, many in zip(coarse, self.shape, strict=True):
            nearest = (2 * np.arange(many) + 1) * few // (2 * many)
            index = np.add.outer(index * few, nearest).ravel()
        return values.take(index)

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

    @property
    def is_even(self) -> bool:
        """Whether every point stands for about the same volume."""
        return self._starts is None

    @property
    def fullest(self) -> int:
        """A bound on the units in one cell."""
        if self._starts is None:
            return self.total // self.grid.count + 1
        return int(np.diff(self._starts).max())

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
