"""VEGAS, from Lepage, "A new algorithm for adaptive multidimensional integration" (1978), and
"Adaptive multidimensional integration: VEGAS enhanced" (2021).
"""  # noqa: D205

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmc._native import vmath
from cmc._native.arguments import Range
from cmc._runtime.rounds import Rounds
from cmc._support import public
from cmc._typing import Floats
from cmc.distributions._base import scalar
from cmc.estimators._cells import POINTS_PER_INTERVAL, Allocation, CellsTask, Grid, TrainingTask
from cmc.estimators._integrand import Integrand
from cmc.estimators._means import Means
from cmc.estimators._problem import Design, DesignMethod, Task, require_budget
from cmc.estimators._summary import Summary
from cmc.results._estimate import Estimate

# One noisy iteration must not be trusted fully: this is how far it moves the map.
DAMPING = 0.75
MOST_TRAINING = 2**23
MOST_CELLS = 2**18
MOST_BINS = 1024
POINTS_PER_BIN = 40
# The share of each axis's bins, and of the points, that is spread evenly whatever was learned.
EVEN_BINS = 0.002
EVEN_POINTS = 0.1


def _smoothed(values: Floats, share: float = 0.25) -> Floats:
    """Return values of which each has given a share to either neighbour along the first axis."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return share * (padded[:-2] + padded[2:]) + (1 - 2 * share) * values


def _refined(edges: Floats, totals: Floats, bins: int, dim: int) -> Floats:
    """Return one axis's new edges, given the totals of a `Lesson` in each of its bins."""
    squares, weights = _smoothed(_smoothed(_smoothed(totals))).T
    heights, widths = np.sqrt(squares / np.maximum(weights, 1e-300)), np.diff(edges)
    if not heights.any():
        heights = widths
    logs = vmath.log(np.maximum(heights / heights.max(), 1e-300))
    if totals[:, 0].max() > (0.1 + 4 / len(totals)) * np.sum(totals[:, 0]):
        # A few points carry everything, and may lie anywhere: use Lepage's strong compression.
        mass = np.sqrt(1 / (1 - logs))
    else:
        # A mass in proportion to the heights would flatten the terms, and leave cliffs in the
        # tails. A slightly wider map leaves gentle slopes, which the strata then remove.
        power = 1 - 0.5 / max(dim, 4)
        mass = vmath.exp(DAMPING * (power * logs + (1 - power) * vmath.log(widths + 1e-300)))
    sums = np.cumsum((1 - EVEN_BINS) * mass / np.sum(mass) + EVEN_BINS * widths)
    levels, wanted = np.append(0, sums / sums[-1]), np.arange(1, bins) / bins
    at = np.searchsorted(levels, wanted, side="right") - 1
    inner = edges[at] + (wanted - levels[at]) / np.diff(levels)[at] * widths[at]
    return np.concatenate([[0], inner, [1]])


@dataclass(frozen=True)
class _Learned:
    """A map, and the standard deviation of the mapped terms on a coarse grid."""

    edges: Floats
    spreads: Floats
    shape: tuple[int, ...]

    def shares(self, grid: Grid) -> Floats | None:
        """Return each cell's share of the points, in proportion to its spread."""
        if not self.spreads.any() or len(self.shape) == 1:
            return None
        index = np.zeros(1, np.int64)
        for coarse, fine in zip(self.shape, grid.shape, strict=True):
            nearest = (2 * np.arange(fine) + 1) * coarse // (2 * fine)
            index = np.add.outer(index * coarse, nearest).ravel()
        # A fine cell may lie across the border of a coarse one, so neighbours share a little.
        variances = np.square(self.spreads).reshape([n for n in self.shape if n > 1] or [1])
        for axis in range(variances.ndim):
            variances = np.moveaxis(_smoothed(np.moveaxis(variances, axis, 0), 0.1), 0, axis)
        spreads = np.sqrt(variances.ravel())
        shares: Floats = (spreads + EVEN_POINTS * np.mean(spreads)).take(index)
        return shares


@public
class Vegas(DesignMethod):
    """Learns an importance map along each axis, and which strata deserve more points.

    It adapts, freezes what it learned, and only then estimates, so the result is unbiased however
    poorly it adapted. It excels at peaks, and above all at ones aligned with the axes. The
    result's `adapted` is a method that reuses the map without adapting again.

    Parameters
    ----------
    adaptation : float, optional
        The share of `n` that is spent on learning.

    Examples
    --------
    >>> peak = lambda x: np.exp(-100 * np.sum((x - 0.5) ** 2, axis=0))
    >>> first = cmc.integrate(peak, [(0, 1)] * 4, method=cmc.Vegas(), rng=1)
    >>> again = cmc.integrate(peak, [(0, 1)] * 4, method=first.adapted, rng=2)
    >>> print(f"{again.value / (np.pi / 100) ** 2:.2f}")
    1.00
    """

    def __init__(self, adaptation: float = 0.15) -> None:
        self._adaptation = scalar("adaptation", adaptation, Range(0, 0.9, "between 0 and 0.9"))
        self._arguments = {"adaptation": self._adaptation}
        self._learned: _Learned | None = None

    @property
    def edges(self) -> Floats | None:
        """The bin edges of a learned map in the unit cube, with a row for each axis."""
        return None if self._learned is None else self._learned.edges.copy()

    def _check(self, integrand: Integrand, budget: int) -> None:
        super()._check(integrand, budget)
        require_budget("Vegas", integrand, budget, 2)
        if self._learned and len(self._learned.edges) != integrand.dim:
            dim = len(self._learned.edges)
            raise ValueError(f"this Vegas map has dimension {dim}, not {integrand.dim}")

    def _design(self, integrand: Integrand, budget: int, rounds: Rounds) -> Design:
        dim = integrand.dim
        flat = _Learned(np.tile([0.0, 1.0], (dim, 1)), np.zeros(1), (1,) * dim)
        design = _VegasDesign(integrand, self._learned or flat)
        training = min(int(self._adaptation * budget), MOST_TRAINING)
        iterations = min(max(5, dim), 12, training // 200)
        for _ in range(iterations):
            design.train(training // iterations, rounds)
        return design

    def _identity(self) -> list[Any]:
        return ["Vegas", self._arguments, self._learned and vars(self._learned)]

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"learned": self._learned and vars(self._learned)}

    def _restore(self, stored: Mapping[str, Any]) -> None:
        super()._restore(stored)
        self._learned = stored["learned"] and _Learned(**stored["learned"])


class _VegasDesign(Design):
    def __init__(self, integrand: Integrand, learned: _Learned) -> None:
        self._integrand, self.learned = integrand, learned

    def _sweeps(self, count: int, edges: Floats) -> CellsTask:
        # Two points go to each cell whatever it holds, which limits what finer cells can gain.
        dim = self._integrand.dim
        per_cell = POINTS_PER_INTERVAL if dim == 1 else min(2 * dim, 16)
        sweeps = -(-count // (2 * per_cell * MOST_CELLS))
        grid = Grid.about(dim, min(count // sweeps // per_cell, MOST_CELLS))
        allocation = Allocation(grid, count // sweeps, self.learned.shares(grid))
        return CellsTask(self._integrand, allocation, sweeps, edges, notes_jumps=dim == 1)

    def train(self, count: int, rounds: Rounds) -> None:
        bins, edges = max(4, min(MOST_BINS, count // POINTS_PER_BIN)), self.learned.edges
        if edges.shape[1] == 2:
            edges = np.tile(np.arange(bins + 1) / bins, (len(edges), 1))
        sweep = self._sweeps(count, edges)
        lesson = rounds.run(TrainingTask(sweep))
        refined = [
            _refined(*axis, bins, len(edges)) for axis in zip(edges, lesson.bins, strict=True)
        ]
        shape = sweep.allocation.grid.shape
        self.learned = _Learned(np.array(refined), np.sqrt(lesson.variances), shape)
        self.spent += count

    def report(self, estimate: Estimate, summary: Summary, means: Means) -> None:
        estimate.adapted = Vegas(adaptation=0)
        estimate.adapted._learned = self.learned

    def task(self, count: int) -> Task:
        return self._sweeps(count, self.learned.edges)
