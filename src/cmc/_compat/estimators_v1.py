"""The first release's algorithms, kept only to finish the runs in its checkpoints.

Such a file holds summaries of blocks, and not the maps, allocations and round sizes under which
they were made. Those must be derived again exactly as they were then, so nothing here may change.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar

import numpy as np

from cmc._adaptation.marginal_maps import bin_table
from cmc._core.imports import optional_import
from cmc._core.typing import Floats
from cmc._native import cells, vmath
from cmc._native.moments import Moments
from cmc._runtime.rounds import Rounds
from cmc.diagnostics.tail_index import Tail
from cmc.estimators.methods.replicates import Replicates
from cmc.estimators.methods.sobol import Sobol
from cmc.estimators.methods.stratified.cells import CellBatch, CellsTask, PilotTask
from cmc.estimators.methods.stratified.grid import Allocation, Grid, blurred, smoothed
from cmc.estimators.methods.stratified.method import Stratified, StratifiedDesign
from cmc.estimators.methods.vegas.method import Vegas
from cmc.estimators.methods.vegas.state import VegasState
from cmc.estimators.pipeline.error_bar import ErrorBar
from cmc.estimators.pipeline.estimator import Estimator, Plan
from cmc.estimators.pipeline.integrand import Integrand
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.problem import Design, DesignMethod, Task
from cmc.estimators.pipeline.summary import Summary
from cmc.estimators.pipeline.terms import Terms
from cmc.generator._generator import Generator
from cmc.results.estimate import Estimate

DAMPING, EVEN_BINS, MOST_CELLS = 0.75, 0.002, 2**18
_SCIPY_TABLES = threading.Lock()  # which it loads on first use


def _refined(edges: Floats, totals: Floats, bins: int, dim: int) -> Floats:
    """Return one axis's new edges, given the totals of a `CellVariances` in each of its bins."""
    squares, weights = smoothed(smoothed(smoothed(totals, 0.25), 0.25), 0.25).T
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
class _MappedCells(CellsTask):
    edges: Floats = field(default_factory=lambda: np.empty(0))

    def terms(self, u: Floats) -> Terms:
        jacobian = cells.vegas_map(u, bin_table(self.edges, 0))
        return self.integrand.at(u).times(jacobian)


@dataclass(frozen=True)
class _Training(PilotTask):
    sweep: _MappedCells

    def bins(self, batch: CellBatch, values: Floats) -> Floats:
        squares, bins = np.square(values).sum(axis=0), self.sweep.edges.shape[1] - 1
        return cells.vegas_collect(batch.u, squares, batch.volumes, bins)


class _VegasDesign(Design):
    name = "vegas"

    def __init__(self, method: Vegas, integrand: Integrand, budget: int, rounds: Rounds) -> None:
        dim, self._integrand = integrand.dim, integrand
        flat = VegasState(np.tile([0.0, 1.0], (dim, 1)), np.zeros(1), (1,) * dim)
        self._learned = method._learned or flat
        training = min(int(method._adaptation * budget), 2**23)
        iterations = min(max(5, dim), 12, training // 200)
        for _ in range(iterations):
            self._train(training // iterations, rounds)

    def _shares(self, grid: Grid) -> Floats | None:
        spreads, shape = self._learned.spreads, self._learned.shape
        if not spreads.any() or len(shape) == 1:
            return None
        spreads = np.sqrt(blurred(np.square(spreads), shape, 0.1))
        return grid.spread_out(spreads + 0.1 * np.mean(spreads), shape)

    def _sweeps(self, count: int, edges: Floats) -> _MappedCells:
        dim = self._integrand.dim
        per_cell = 32 if dim == 1 else min(2 * dim, 16)
        sweeps = -(-count // (2 * per_cell * MOST_CELLS))
        grid = Grid.about(dim, min(count // sweeps // per_cell, MOST_CELLS))
        allocation = Allocation(grid, count // sweeps, self._shares(grid))
        return _MappedCells(self._integrand, allocation, sweeps, dim == 1, edges)

    def _train(self, count: int, rounds: Rounds) -> None:
        bins, edges = max(4, min(1024, count // 40)), self._learned.edges
        if edges.shape[1] == 2:
            edges = np.tile(np.arange(bins + 1) / bins, (len(edges), 1))
        sweep = self._sweeps(count, edges)
        lesson = rounds.run(_Training(sweep))
        axes = zip(edges, lesson.bins, strict=True)
        refined = np.array([_refined(*axis, bins, len(edges)) for axis in axes])
        self._learned = VegasState(refined, np.sqrt(lesson.variances), sweep.allocation.grid.shape)
        self.spent += count

    def report(self, estimate: Estimate, summary: Summary, means: Means) -> None:
        estimate.adapted = Vegas._reusing(self._learned)

    def task(self, count: int) -> Task:
        return self._sweeps(count, self._learned.edges)


class _NeymanDesign(StratifiedDesign):
    def _hedged(self, variances: Floats, grid: Grid) -> tuple[Floats, float]:
        return variances, 0.1


class _SobolDesign(Replicates):
    name = "sobol"

    def terms(self, size: int, rng: Generator) -> Iterator[Terms]:
        integrand, dim = self.integrand, self.integrand.dim
        qmc = optional_import("scipy.stats.qmc", "scipy", "this checkpoint of Sobol")
        with _SCIPY_TABLES:
            engine = qmc.Sobol(dim, bits=30, rng=int(rng.integers(2**63)))
        shift = (np.floor(rng.random((dim, 1)) * 2**22) + 0.5) * 2.0**-52
        for count in integrand.batches(self.size(size)):
            u = np.add(engine.random(count).T, shift, order="C")
            yield integrand.at(np.sort(u) if dim == 1 else u)


@dataclass(frozen=True)
class _Integrand(Integrand):
    """With the batches and the summaries of that release."""

    most_correlated: ClassVar = 0
    stepping_batch: ClassVar = 0


def _design(method: DesignMethod, integrand: Integrand, budget: int, rounds: Rounds) -> Design:
    if isinstance(method, Vegas):
        return _VegasDesign(method, integrand, budget, rounds)
    if isinstance(method, Sobol):
        return _SobolDesign(integrand)
    if isinstance(method, Stratified) and method._neyman:
        design = _NeymanDesign(integrand, method._given_grid(integrand))
        design.run_pilot(min(int(0.1 * budget), 2**22), rounds)
        return design
    return method._design(integrand, budget, rounds)


def _has_a_doubtful_tail(singles: Moments, row: int) -> bool:
    mean, spread, count = *singles.table[:2, row], singles.weight
    if not spread > 1e-12 * abs(mean) * count**0.5:
        return False
    tail = Tail(singles, row)
    effective = float(np.sum(tail.deviations**3)) ** -2
    heavy = tail.shape > 0.55 and effective < 1.7 * math.cbrt(count)
    return heavy or effective < min(10, count / 20)


class _Uninflated(ErrorBar):
    def inflated(self, means: Means, summary: Summary) -> Floats:
        return means.stderr


class _Estimator(Estimator):
    """The error bars and the doubts that decided the size of each round."""

    def __init__(self, plan: Plan, integrand: Integrand, design: Design, rounds: Rounds) -> None:
        super().__init__(replace(plan, source=integrand), design, rounds)
        self._integrand, self._error_bar = integrand, _Uninflated(integrand, design)

    def _is_doubtful(self, total: Summary) -> bool:
        integrand, singles = self._integrand, total.singles
        rows = list(range(integrand.layout.rows))
        zero = ~singles.table[:2, rows].any(axis=0) & (integrand.weighting.origin(len(rows)) == 0)
        collapsed = False
        if integrand.weighting.rows:
            rows.append(-1)
            mean, spread = singles.table[:2, -1]
            ess = singles.weight / (1 + (spread / mean) ** 2 / singles.weight)
            collapsed = ess < min(50, singles.weight / 10)
        tails = any(_has_a_doubtful_tail(singles, row) for row in rows)
        empty = zero.reshape(-1, integrand.layout.size).all(axis=0).any()
        return bool(integrand.mapping.factor and (collapsed or tails or empty))


def resumed(plan: Plan, integrand: Integrand, method: DesignMethod, rounds: Rounds) -> Estimator:
    """Return the estimator for a run that was begun in a checkpoint of version 1."""
    former = _Integrand(*(getattr(integrand, each.name) for each in fields(integrand)))
    design = _design(method, former, plan.budget.for_adaptation(plan.units), rounds)
    return _Estimator(plan, former, design, rounds)
