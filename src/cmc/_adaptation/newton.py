"""Climbs from locally best points to the modes of a density, and measures their shapes.

Tempering cannot see a narrow mode beside wide ones: at any power that shows the first, the others
hold all the weight. But even a point on its far slope beats its own neighbours.
"""

import functools
from collections.abc import Callable

import numpy as np

from cmc._adaptation.basins import nearest_better
from cmc._adaptation.evaluations import LogTarget, in_one_block
from cmc._adaptation.normal_mixture import MOST_FULL, NormalMixture, log_normal
from cmc._core.typing import Array, Floats, Ints
from cmc._core.weights import normalised
from cmc._runtime.rounds import Rounds
from cmc.generator._generator import Generator

CHEAP_STEPS, FULL_STEPS = 10, 4
# The multiples of Newton's step, and of the last two moves together, that a climb tries.
LENGTHS, MOMENTA = np.array([1 / 64, 1 / 12, 0.3, 0.6, 1, 1.7, 4, 12]), np.array([0.5, 1.5, 4])
# In the normal quantiles of a cube, no mode of a function with a variance is much wider than this.
WIDEST = 1.6

locally_best = nearest_better  # FORMER NAME


class _Climbers:
    """Newton's method with finite differences, for several points in step.

    The differences are taken over about one standard deviation of the mode, however narrow it is,
    so that they also average over kinks and noise.
    """

    def __init__(self, log_h: Callable[[Floats], Floats], starts: Floats, budget: int) -> None:
        self._log_h, self.left, self.dim = log_h, budget, len(starts)
        self.z = starts.T.copy()
        self.height = self._at(self.z[:, None])[:, 0]
        self.reach = np.full(self.z.shape, 0.02)
        self.before = self.z.copy()
        self.precision = np.zeros((*self.z.shape, self.dim if self.dim <= MOST_FULL else 0))
        self.going = np.ones(len(self.z), bool)
        self.keep(self.height > -np.inf)

    def keep(self, which: Array) -> None:
        for name in "z", "height", "reach", "before", "precision", "going":
            setattr(self, name, getattr(self, name)[which])

    def _at(self, z: Floats) -> Floats:
        self.left -= z.shape[0] * z.shape[1]
        return self._log_h(np.ascontiguousarray(z.reshape(-1, self.dim).T)).reshape(z.shape[:2])

    def _drops(self, on: Ints, offsets: Floats) -> tuple[Floats, Floats]:
        """Return the first and second differences along offsets that are in units of the reach."""
        steps = offsets * self.reach[on, None]
        heights = self._at(self.z[on, None] + np.concatenate([steps, -steps], axis=1))
        changes = heights - self.height[on, None]
        ahead, behind = np.split(changes, 2, axis=1)
        # Beside a cliff, go by the slope on the other side.
        ahead, behind = (
            np.where(a > -np.inf, a, -np.abs(b) - 1) for a, b in ((ahead, behind), (behind, ahead))
        )
        ahead, behind = np.maximum(ahead, -1e12), np.maximum(behind, -1e12)
        return (ahead - behind) / 2, -ahead - behind

    def _newton(self, on: Ints, slope: Floats, bend: Floats) -> Floats:
        """Return the step by all second derivatives, and note them."""
        first, second = np.triu_indices(self.dim, 1)
        eye, reach = np.eye(self.dim), self.reach[on]
        matrix = bend[..., None] * eye
        if first.size:
            cross = (
                self._drops(on, eye[first] + eye[second])[1] - bend[:, first] - bend[:, second]
            ) / 2
            matrix[:, first, second] = matrix[:, second, first] = cross
        # In units of the reach first, since axes may differ in scale by many decades.
        values, vectors = np.linalg.eigh(matrix)
        matrix = np.einsum("kia,ka,kja->kij", vectors, np.abs(values), vectors)
        values, vectors = np.linalg.eigh(matrix / reach[:, None] / reach[..., None])
        values = np.maximum(values, np.maximum(WIDEST**-2, 1e-13 * values[:, -1:]))
        self.precision[on] = np.einsum("kia,ka,kja->kij", vectors, values, vectors)
        step: Floats = np.einsum("kia,ka,kja,kj->ki", vectors, 1 / values, vectors, slope / reach)
        return step

    def step(self, full: bool) -> bool:
        """Take a step with as many climbers as the budget allows. Return whether any did."""
        cost = self.dim * (self.dim + 1 if full else 2) + len(LENGTHS) + len(MOMENTA)
        on = np.flatnonzero(self.going)[: max(0, self.left // cost)]
        if not on.size:
            return False
        slope, bend = self._drops(on, np.eye(self.dim))
        reach, z = self.reach[on], self.z[on]
        firm = np.maximum(np.abs(bend), (reach / WIDEST) ** 2)
        step = self._newton(on, slope, bend) if full else reach * slope / firm
        step = step if full else np.clip(step, -1, 1)
        step /= np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / self.dim**0.5, 1)
        moves = [
            LENGTHS[:, None] * step[:, None],
            MOMENTA[:, None] * (z - self.before[on] + 0.3 * step)[:, None],
        ]
        tries = np.clip(z[:, None] + np.concatenate(moves, axis=1), -37, 37)
        heights = self._at(tries)
        best = np.arange(len(on)), heights.argmax(axis=1)
        gain = np.maximum(heights[best] - self.height[on], 0)
        self.before[on], self.z[on] = z, np.where(gain[:, None] > 0, tries[best], z)
        self.height[on] += gain
        change = np.clip(0.7 / np.sqrt(firm), 1 / 64, 6)
        self.reach[on] = np.maximum(reach * change, 1e-13)
        self.going[on] = (gain > 0.05) | (np.abs(np.log(change)).max(axis=1) > 0.8)
        return True

    def merge(self) -> None:
        """Drop each climber that has come within the mode of a higher one."""
        self.keep(np.argsort(-self.height, kind="stable"))
        offsets = self.z[:, None] - self.z
        gaps = np.sum((offsets / (1.4 * self.reach[:, None])) ** 2, axis=2)
        if self.precision.size:
            exact = np.einsum("abi,aij,abj->ab", offsets, self.precision, offsets)
            gaps = np.where(self.precision[:, :1, 0] > 0, exact, gaps)
        self.keep(~np.triu(gaps < 1 + self.dim / 2, 1).any(axis=0))


def gradient(log_target: LogTarget, z: Floats, rounds: Rounds) -> Floats:
    """Return the direction of steepest ascent at a point, from d + 1 evaluations."""
    return in_one_block(rounds, functools.partial(_gradient, log_target, z))


def _gradient(log_target: LogTarget, z: Floats, rng: Generator) -> Floats:
    heights = np.maximum(log_target(z[:, None] + 0.05 * np.eye(len(z), len(z) + 1)), -1e100)
    rises: Floats = heights[:-1] - heights[-1]
    return rises / float(np.abs(rises).max() or 1)


def climb(log_target: LogTarget, starts: Floats, budget: int) -> tuple[NormalMixture | None, int]:
    """Return the modes above some starts, and the evaluations spent."""
    climbers, dim = _Climbers(lambda z: log_target(z) + log_normal(z), starts, budget), len(starts)
    full = dim <= MOST_FULL
    for is_full, steps in (False, CHEAP_STEPS * (1 if full else 3)), (True, FULL_STEPS * full):
        climbers.going[:] = True
        for _ in range(steps):
            # Leave enough to measure the best few.
            reserve = 0 if is_full else full * min(3, len(climbers.z)) * (dim * dim + dim + 11)
            if climbers.left < min(reserve, budget // 3) or not climbers.step(is_full):
                break
            climbers.merge()
    if not len(climbers.z):
        return None, budget - climbers.left
    sds = np.minimum(climbers.reach / 0.7, WIDEST)
    if full:
        covariances = np.square(sds)[..., None] * np.eye(dim)
        measured = climbers.precision.any(axis=(1, 2))
        covariances[measured] = np.linalg.inv(climbers.precision[measured])
        parts = NormalMixture.of(np.ones(len(sds)), climbers.z, covariances)
    else:
        parts = NormalMixture(np.ones(len(sds)), climbers.z, np.empty((len(sds), 0, dim)), sds)
    masses = normalised(climbers.height + np.sum(np.log(parts.sds), axis=1))
    return parts.with_weights(np.where(masses > 1e-9, masses, 0)), budget - climbers.left
