"""One round of training for `Vegas`: its sample, and the better map and strata that follow."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cmc._adaptation.evaluations import WeightedPoints
from cmc._adaptation.tempering import temper_with_recycling
from cmc._core.typing import Floats
from cmc._core.weights import effective_size, normalised
from cmc._native import cells, vmath
from cmc._runtime.records import stored_as
from cmc.estimators.methods.vegas import settings
from cmc.estimators.methods.vegas.sampling import MappedTask
from cmc.estimators.methods.vegas.state import VegasState
from cmc.estimators.pipeline.log_target import log_magnitude
from cmc.estimators.pipeline.summary import Summary
from cmc.generator._generator import Generator


@stored_as("VegasSample")
@dataclass(frozen=True)
class TrainingSample:
    """The points of some blocks, as they were before the map, and their estimate."""

    sample: WeightedPoints
    jacobian: Floats
    summary: Summary

    def merge(self, other: Self) -> Self:
        """Return these points followed by the other's."""
        jacobian = np.concatenate([self.jacobian, other.jacobian])
        summary = self.summary.merge(other.summary)
        return type(self)(self.sample.merge(other.sample), jacobian, summary)


@dataclass(frozen=True)
class TrainingTask:
    """One sweep, whose points are kept to learn from."""

    task: MappedTask

    @property
    def blocks(self) -> int:
        """How many there are."""
        return self.task.blocks

    def __call__(self, block: int, rng: Generator) -> TrainingSample:
        """Return one block's points."""
        task, batches = self.task, []
        units = task.uniform_units + task.cells.allocation.total
        for batch in task.batches(block, rng, keep=True):
            log_f = log_magnitude(task.cells.integrand, batch.terms)
            sample = WeightedPoints(batch.y, log_f, vmath.log(batch.volumes / units))
            batches.append(TrainingSample(sample, batch.jacobian, batch.summary))
        return functools.reduce(TrainingSample.merge, batches)


@stored_as(
    "VegasLesson",
    state="learned",
    retained="witnesses",
    inverse_temperature="power",
    is_peaked="peaked",
    hits="points",
)
@dataclass(frozen=True)
class VegasRound:
    """What is kept of a round: the new state, its heaviest points, and its estimate."""

    state: VegasState
    retained: WeightedPoints  # after the map
    summary: Summary
    inverse_temperature: float
    is_peaked: bool
    hits: int  # the points at which f was not zero


@dataclass(frozen=True)
class Refinement:
    """What a round starts from, and how its sample improves on that."""

    task: MappedTask
    state: VegasState
    retained: WeightedPoints  # of earlier rounds, after the map
    rounds_done: int

    def __call__(self, drawn: TrainingSample) -> VegasRound:
        """Return what follows from the round's sample."""
        tuned, task, new, count = settings.VEGAS, self.task, drawn.sample, len(drawn.sample)
        old = replace(self.retained, points=self.retained.points.copy())
        jacobian = np.append(drawn.jacobian, task.map.inverse(old.points))
        # The uniform points bound the weights, however thin the map is.
        jacobian = np.clip(jacobian, 1e-300, count / (task.uniform_units or 1e-300))
        wanted = max(tuned.min_ess, tuned.ess_fraction * count)
        pooled, inverse_temperature, weights = temper_with_recycling(
            new, old, vmath.log(jacobian[count:]), wanted
        )

        state, is_peaked, is_tempered = self.state, False, inverse_temperature < 1
        if weights.any():
            state = self._refined(pooled, count, jacobian, weights, is_tempered)
            is_peaked = is_tempered or effective_size(weights) < tuned.peaked_ess_fraction * count
        heaviest = new.heaviest(
            tuned.retained_points if self.rounds_done else tuned.search_candidates
        )
        task.map.forward(heaviest.points)
        hits = int(np.count_nonzero(new.log_f > -np.inf))
        return VegasRound(state, heaviest, drawn.summary, inverse_temperature, is_peaked, hits)

    def _refined(
        self,
        pooled: WeightedPoints,
        count: int,
        jacobian: Floats,
        weights: Floats,
        is_tempered: bool,
    ) -> VegasState:
        """Return a better state from weighted points, of which the first `count` are new."""
        tuned, grid = settings.VEGAS, self.task.cells.allocation.grid
        volumes = vmath.exp(pooled.log_weight) / jacobian  # that each point has before the map
        terms = weights / np.maximum(volumes, 1e-300)  # of the tempered function, whose mean is 1
        volumes[count:] = 0  # since the new points alone fill the cube
        old_cells, old_squares = grid.index_of(pooled.points[:, count:]), (weights * terms)[count:]
        mean_squares = np.bincount(old_cells, old_squares, grid.count) * float(grid.count)
        spreads = self._spreads(terms, np.asarray(mean_squares, float))

        step = 1.0
        if not is_tempered:
            variances = _over_mean(np.square(spreads))[grid.index_of(pooled.points)]
            weights = _weights_for_map(pooled, weights, volumes, variances)
            if self.rounds_done >= tuned.settling_rounds:
                step = tuned.settled_step
        edges = self.task.map.refined(pooled.points, weights, volumes, step)
        return VegasState(edges, spreads, grid.shape)

    def _spreads(self, terms: Floats, mean_squares: Floats) -> Floats:
        """Return each cell's spread, given the round's terms and earlier points' mean squares."""
        tuned, allocation = settings.VEGAS, self.task.cells.allocation
        starts = allocation.starts(0, allocation.grid.count)
        variances = cells.variances(terms[None, : allocation.total], starts) + mean_squares
        variances = _over_mean(variances)
        if self.rounds_done >= tuned.settling_rounds:
            before = allocation.grid.spread_out(np.square(self.state.spreads), self.state.shape)
            variances += tuned.variance_memory / (np.mean(before) or 1) * before
        return np.sqrt(variances)


def _over_mean(values: Floats) -> Floats:
    return values / float(np.mean(values) or 1)


def _weights_for_map(
    sample: WeightedPoints, weights: Floats, volumes: Floats, variances: Floats
) -> Floats:
    """Return the weights that the map should follow, given those of f and each cell's variance.

    A map that followed a peak exactly would leave cliffs in its tails. A wider one leaves gentle
    slopes, which strata then remove, the better the fewer the dimensions.
    """
    tuned, dim, positive = settings.VEGAS, len(sample.points), weights > 0
    log_density = vmath.log(weights[positive]) - sample.log_weight[positive]
    sharpness = max(0, np.sum(weights[positive] * log_density) / dim)
    flattening = tuned.flattening * sharpness / (sharpness + tuned.half_sharpness)
    power = 1 - flattening / (dim + tuned.dim_offset)
    aim = normalised(power * sample.log_f + sample.log_weight)
    # Cells with far more than their share of the variance, as beside a pole, need finer bins.
    excess = np.maximum(variances - tuned.pole_variance_ratio, 0)
    aim += tuned.pole_attraction / dim * excess * volumes / np.sum(volumes)
    return aim / np.sum(aim)
