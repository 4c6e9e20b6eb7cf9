"""VEGAS, from Lepage, "A new algorithm for adaptive multidimensional integration" (1978), and
"Adaptive multidimensional integration: VEGAS enhanced" (2021).
"""  # noqa: D205

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from cmc._adaptation import newton as climbing
from cmc._adaptation.evaluations import Drawing, Sample
from cmc._adaptation.marginal_maps import SeparableMap
from cmc._adaptation.normal_mixture import MOST_FULL
from cmc._adaptation.proposal import Density
from cmc._adaptation.tempering import temper
from cmc._core.imports import public
from cmc._core.typing import Floats
from cmc._core.validation import scalar
from cmc._core.weights import effective_size, normalised
from cmc._native import cells, vmath
from cmc._native.arguments import Range
from cmc._runtime.records import stored_as
from cmc._runtime.rounds import Rounds
from cmc.distributions.base import unit_of
from cmc.estimators.methods.stratified.cells import CellsTask
from cmc.estimators.methods.stratified.grid import Allocation, Grid, blurred
from cmc.estimators.methods.vegas.sampling import MappedTask
from cmc.estimators.pipeline.integrand import Integrand
from cmc.estimators.pipeline.log_target import LogSize, log_size
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.missed_mass import contradiction
from cmc.estimators.pipeline.problem import Design, DesignMethod, Task, require_budget
from cmc.estimators.pipeline.summary import Summary, larger
from cmc.generator._generator import Generator
from cmc.results.estimate import Estimate

ROUNDS, MOST_CELLS = 5, 2**19
# The most points, and coordinates, that one round of learning holds.
MOST_POINTS, MOST_COORDINATES = 2**17, 2**21
# The share of the points that stay uniform, and that of the map's which ignore the cells' spreads.
FLAT_SHARE, EVEN_POINTS = 0.04, 0.1
# f is flattened until this share of a round's points is effective. If under the second share of
# the first round's is, f has peaks, and the third share of the learning may go to climbing them.
EFFECTIVE, PEAKED, SCOUTING = 0.1, 0.2, 0.45
# A search for narrow peaks is given at least so many flat points, if n can spare them.
SEARCHED = 4000
KEPT_WITNESSES = 64
FEW_HITS = 150
HITS_WERE_FEW = (
    "the map was learned from the few points at which f was not zero, so it may have left out part "
    'of the region; raise n, or use method="auto" or probability'
)


@stored_as("VegasMap")
@dataclass(frozen=True)
class Learned:
    """A map, and the standard deviation of the mapped terms on a coarse grid."""

    edges: Floats
    spreads: Floats
    shape: tuple[int, ...]

    def shares(self, grid: Grid) -> Floats | None:
        """Return each cell's share of the points, which grows with its spread."""
        if not self.spreads.any():
            return None
        # Where cells are small, a feature that one of them showed may reach into the next.
        variances = blurred(np.square(self.spreads / self.spreads.max()), self.shape, 0.1, 6)
        wanted = vmath.exp(0.425 * vmath.log(variances))  # not quite the root, since they are noisy
        return grid.spread_out(wanted + EVEN_POINTS * np.mean(wanted), self.shape)


@stored_as("VegasSample")
@dataclass(frozen=True)
class _Evaluated:
    """The points of some blocks, as they were before the map, and their estimate."""

    sample: Sample
    jacobian: Floats
    summary: Summary

    def merge(self, other: Self) -> Self:
        jacobian = np.concatenate([self.jacobian, other.jacobian])
        summary = self.summary.merge(other.summary)
        return type(self)(self.sample.merge(other.sample), jacobian, summary)


@dataclass(frozen=True)
class _Training:
    """One sweep, whose points are kept to learn from."""

    task: MappedTask

    @property
    def blocks(self) -> int:
        return self.task.blocks

    def __call__(self, block: int, rng: Generator) -> _Evaluated:
        sweep, parts = self.task.cells, []
        for y, jacobian, terms, volumes, summary in self.task.batches(block, rng, keep=True):
            log_volume = vmath.log(volumes / (self.task.flat_units + sweep.allocation.total))
            sample = Sample(y, log_size(sweep.integrand, terms), log_volume)
            parts.append(_Evaluated(sample, jacobian, summary))
        return functools.reduce(_Evaluated.merge, parts)


@stored_as("VegasLesson")
@dataclass(frozen=True)
class _Lesson:
    """What is kept of a round: the new map, its heaviest points, and its estimate."""

    learned: Learned
    witnesses: Sample
    summary: Summary
    power: float  # of f, that the round could afford
    peaked: bool
    points: int  # those at which f was not zero


def _to_aim_at(sample: Sample, weights: Floats, volumes: Floats, variances: Floats) -> Floats:
    """Return the weights that the map should follow, given those of f and each cell's variance.

    A map that followed a peak exactly would leave cliffs in its tails. A wider one leaves gentle
    slopes, which strata then remove, the better the fewer the dimensions.
    """
    dim, live = len(sample.points), weights > 0
    gain = max(
        0, np.sum(weights[live] * (vmath.log(weights[live]) - sample.log_volume[live])) / dim
    )
    aim = normalised((1 - 3.5 * gain / (gain + 0.5) / (dim + 3)) * sample.log_f + sample.log_volume)
    # Cells with far more than their share of the variance, as beside a pole, need finer bins.
    aim += 0.3 / dim * np.maximum(variances - 30, 0) * volumes / np.sum(volumes)
    return aim / np.sum(aim)


@public
class Vegas(DesignMethod):
    """Learns an importance map along each axis, and which strata deserve more points.

    It adapts, freezes what it learned, and only then estimates, so the result is unbiased however
    poorly it adapted. It excels at peaks, and above all at ones aligned with the axes. A few
    points stay uniform, for wherever the map starves. The result's `adapted` is a method that
    reuses the map without adapting again, and its `history` begins with each round of learning.

    Parameters
    ----------
    adaptation : float, optional
        The share of `n` that is spent on learning. A small `n` may spend as much again on a search
        for narrow peaks.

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
        self._learned: Learned | None = None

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
        design = _VegasDesign(integrand, self._learned)
        training = int(self._adaptation * budget)
        design.train(training, min(training, (budget - training) // 4), rounds)
        return design

    @classmethod
    def _reusing(cls, learned: Learned) -> Vegas:
        method = cls(adaptation=0)
        method._learned = learned
        return method

    def _identity(self) -> list[Any]:
        return ["Vegas", self._arguments, self._learned and vars(self._learned)]

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"learned": self._learned and vars(self._learned)}

    def _restore(self, stored: Mapping[str, Any]) -> None:
        super()._restore(stored)
        self._learned = stored["learned"] and Learned(**stored["learned"])


class _VegasDesign(Design):
    name = "vegas"
    witnesses: Sample

    def __init__(self, integrand: Integrand, learned: Learned | None) -> None:
        self._integrand, dim = integrand, integrand.dim
        flat = Learned(SeparableMap.identity(dim).edges, np.zeros(1), (1,) * dim)
        self._learned, self.witnesses = learned or flat, Sample.none(dim)
        self._summaries: list[Summary] = []
        self._doubts: list[str] = []
        self._ends: list[int] = []  # the units spent by the end of each

    def _sweeps(self, count: int, learning: bool = False) -> MappedTask:
        dim, learned = self._integrand.dim, self._learned
        # Two points go to each cell whatever it holds. In many dimensions finer ones gain little.
        per_cell = 5 if learning else max(3, min(dim, 4 if dim <= 12 else 16))
        sweeps = -(-count // (2 * per_cell * MOST_CELLS))
        count, separable = count // sweeps, SeparableMap(learned.edges)
        starves = separable.log_steepest > math.log(0.5 / FLAT_SHARE) and count >= 50
        flat = max(2, int(FLAT_SHARE * count)) if starves else 0
        most = max(1, min((count - flat) // per_cell, MOST_CELLS))
        grid = Grid.even(dim, most) if learning else Grid.within(learned.shape, most)
        if dim == 1:  # where a cell across the edge of a bin would hold most of the variance
            unit = min(learned.edges.shape[1] - 1, 1 << most.bit_length() - 1)
            grid = Grid.regular([most - most % unit])
        allocation = Allocation(grid, count - flat, learned.shares(grid))
        guard = None
        if flat:
            grid = Grid.even(dim, flat // 4)
            evenly = Allocation(grid, flat, None if allocation.is_even else np.ones(grid.count))
            guard = CellsTask(self._integrand, evenly, sweeps)
        return MappedTask(CellsTask(self._integrand, allocation, sweeps), separable, guard)

    def _spreads(self, task: MappedTask, terms: Floats, earlier: Floats) -> Floats:
        """Return each cell's spread, given the round's terms and earlier points' mean squares."""
        allocation, learned = task.cells.allocation, self._learned
        starts = allocation.starts(0, allocation.grid.count)
        variances = cells.variances(terms[None, : allocation.total], starts) + earlier
        before = allocation.grid.spread_out(np.square(learned.spreads), learned.shape)
        memory = 0.3 * (len(self._summaries) > 1) / (np.mean(before) or 1)
        spreads: Floats = np.sqrt(variances / (np.mean(variances) or 1) + memory * before)
        return spreads

    def _conclude(self, task: MappedTask, evaluated: _Evaluated) -> _Lesson:
        new, old, grid = evaluated.sample, self.witnesses, task.cells.allocation.grid
        count = len(new)
        # Earlier points count again wherever this round's were sparser, which wins back lost mass.
        jacobian = np.append(evaluated.jacobian, task.map.backward(y := old.points.copy()))
        jacobian = np.clip(jacobian, 1e-300, count / (task.flat_units or 1e-300))
        log_volume = -np.logaddexp(-old.log_volume, np.log(count) - vmath.log(jacobian[count:]))
        both = new.merge(Sample(y, old.log_f, log_volume))
        wanted = max(30, EFFECTIVE * count)
        power, weights = temper(both.log_f, both.log_volume, wanted)

        learned, peaked = self._learned, False
        if weights.any():
            # The terms of the tempered function, whose mean is 1.
            volumes = vmath.exp(both.log_volume) / jacobian
            terms = weights / np.maximum(volumes, 1e-300)
            squares, volumes[count:] = (weights * terms)[count:], 0
            earlier = np.bincount(grid.index_of(y), squares, grid.count) * float(grid.count)
            spreads = self._spreads(task, terms, np.asarray(earlier, float))
            peaked = power < 1 or effective_size(weights) < PEAKED * count
            if power == 1:
                variances = np.square(spreads) / (np.mean(np.square(spreads)) or 1)
                weights = _to_aim_at(both, weights, volumes, variances[grid.index_of(both.points)])
            # Once the map has about settled, half steps average out the noise of the rounds.
            step = 0.5 if power == 1 and len(self._summaries) >= 2 else 1
            edges = task.map.refined(both.points, weights, volumes, step)
            learned = Learned(edges, spreads, grid.shape)
        alive = int(np.count_nonzero(new.log_f > -np.inf))
        heaviest = new.heaviest(KEPT_WITNESSES if self._summaries else climbing.CANDIDATES)
        task.map.forward(heaviest.points)
        return _Lesson(learned, heaviest, evaluated.summary, power, peaked, alive)

    def _round(self, count: int, rounds: Rounds) -> _Lesson:
        count = min(count, MOST_POINTS, max(256, MOST_COORDINATES // self._integrand.dim))
        task = self._sweeps(count, learning=True)
        lesson = rounds.learn(_Training(task), functools.partial(self._conclude, task))
        self._learned, self.witnesses = lesson.learned, self.witnesses.merge(lesson.witnesses)
        self._summaries.append(lesson.summary.as_estimate())
        self._ends.append(self.spent + count)
        self.spent += count
        return lesson

    def _witness(self, proposal: Density, count: int, kept: int, rounds: Rounds) -> None:
        def in_the_cube(sample: Sample) -> Sample:
            return replace(best := sample.heaviest(kept), points=unit_of(best.points))

        task = Drawing(LogSize(self._integrand), proposal, count)
        self.witnesses = self.witnesses.merge(rounds.learn(task, in_the_cube))
        self.spent += count

    def _scout(self, budget: int, narrow: bool, rounds: Rounds) -> None:
        """Climb to the peaks, and sample each, so that the map is kept from losing any."""
        dim, end = self._integrand.dim, self.spent + budget
        if narrow and (more := min(budget // 2, SEARCHED - self.spent)) > 0:
            self._witness(Density.round(dim, 1), more, climbing.CANDIDATES, rounds)
        budget, seen = 3 * (end - self.spent) // 4, self.witnesses
        climbs = min(climbing.MOST_CLIMBS, 2 * budget // climbing.cost_of_a_climb(dim))
        if not climbs:
            self._doubts = [climbing.UNEXPLORED] * narrow
            return
        starts = seen.take(climbing.locally_best(seen.points, seen.log_f, climbs)).points
        modes = climbing.climb(
            LogSize(self._integrand), vmath.normal_quantile(starts), budget, rounds
        )
        self.spent += modes.evaluations
        self._doubts = modes.doubts() * narrow
        if peaks := modes.mixture:
            count = min(end - self.spent, 50 * (dim + 2) * len(peaks), 4096)
            proposal = peaks.with_shares(peaks.shares**0.25).widened(1 + 0.6 / dim**0.5)
            self._witness(Density(proposal, defence=0), count, count, rounds)

    def train(self, budget: int, spare: int, rounds: Rounds) -> None:
        """Learn in rounds, of which the last is larger, since it decides the strata."""
        total = min(ROUNDS, budget // 100)
        if not total:
            return
        first = self._round(budget // (total + 1), rounds)
        if first.peaked and self._integrand.dim <= MOST_FULL:
            extra = min(spare, 2 * SEARCHED) if (narrow := first.power < climbing.NARROW) else 0
            self._scout(int(SCOUTING * budget) + extra, narrow, rounds)
            budget = max(budget, min(budget + extra, self.spent + budget // 2))
        total = min(total - 1, max(1, (budget - self.spent) // 150))
        lessons = [first] + [
            self._round((budget - self.spent) // (left + 1 if left > 1 else 1), rounds)
            for left in range(total, 0, -1)
        ]
        if 0 < sum(lesson.points for lesson in lessons) < FEW_HITS and self._integrand.dim > 1:
            self._doubts = self._doubts or [HITS_WERE_FEW]

    def pull(self, summary: Summary) -> Floats | None:
        """Halve the steps: with so few points in a cell, a smooth slope makes large ones too."""
        return larger(summary.pull, None if summary.jump is None else summary.jump / 2)

    def early_history(self) -> list[tuple[int, Summary]]:
        return list(zip(self._ends, self._summaries, strict=True))

    def task(self, count: int) -> Task:
        self._last = self._sweeps(count)
        return self._last

    def log_weight(self, u: Floats) -> Floats:
        task, allocation = self._last, self._last.cells.allocation
        grid, jacobian = allocation.grid, np.minimum(task.map.backward(y := u.copy()), 1e300)
        counts = np.diff(allocation.starts(0, grid.count))[grid.index_of(y)]
        weights = task.map_weights(jacobian) * (allocation.total / grid.count / counts)
        return vmath.log(np.maximum(weights, task.flat_weights(jacobian)))

    def report(self, estimate: Estimate, summary: Summary, means: Means) -> None:
        estimate.adapted = Vegas._reusing(self._learned)
        if not estimate.warnings:
            estimate.warnings += self._doubts or contradiction(
                self._integrand, self._summaries, summary
            )
