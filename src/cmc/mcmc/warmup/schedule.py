"""The warm-up of a given proposal: a series of stages, each chosen from what the last one showed.

An adaptive random walk first moves one coordinate at a time, which finds each one's scale and
brings a far start in. Then, in growing windows, it learns the covariance within the chains. Last
it tunes the overall scale, and is frozen. Any other proposal only runs the windows.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cmc._core.errors import SamplingError
from cmc._core.linalg import lower_inverse, product
from cmc._core.typing import Array, Floats
from cmc._native import vmath
from cmc._runtime.records import stored_as
from cmc.generator._covariance import factorise
from cmc.generator._generator import Generator
from cmc.mcmc.kernels.base import Kernel, State, Tuning
from cmc.mcmc.warmup.mode_search import drawn_starts

SWEEPS = 150
GROWTH = 1.3
LEAST_STEPS = 1000
FINAL_STEPS = 400
RAN_AWAY = "the chains ran away during warm-up; check that the density can be normalised"

# Aiming at 30% acceptance, so that where half are accepted, as in a far tail, steps grow fast.
ONE_AT_A_TIME = Tuning(None, 2.0, 0.743)


@stored_as("Stage")
@dataclass
class Stage:
    """A run of steps under one tuning, and the draws that it has kept so far."""

    steps: int
    thin: int
    tuning: Tuning
    draws: Array
    log_densities: Floats
    done: int = 0

    @classmethod
    def empty(cls, state: State, steps: int, thin: int, tuning: Tuning) -> "Stage":
        """Return a stage with room for its draws."""
        chains, dim = state.x.shape
        draws = np.empty((chains, steps // thin, dim), state.x.dtype)
        return cls(steps, thin, tuning, draws, np.empty(draws.shape[:2]))

    def trimmed(self) -> "Stage":
        """Return this stage without the room for draws still to come."""
        kept = self.done // self.thin
        return replace(self, draws=self.draws[:, :kept], log_densities=self.log_densities[:, :kept])

    def with_room(self) -> "Stage":
        """Return this stage with room for all its draws."""
        kept, (chains, room, dim) = self.done // self.thin, self.draws.shape
        if room >= self.steps // self.thin:
            return self
        draws = np.empty((chains, self.steps // self.thin, dim), self.draws.dtype)
        densities = np.empty(draws.shape[:2])
        draws[:, :kept], densities[:, :kept] = self.draws[:, :kept], self.log_densities[:, :kept]
        return replace(self, draws=draws, log_densities=densities)


def ideal_step(dim: int) -> float:
    """Return the best step in units of a normal target's spread (Roberts, Gelman, Gilks, 1997)."""
    return 2.38 / math.sqrt(dim)


def walk_rates(dim: int, gain: float) -> tuple[float, float]:
    """Return a scale's factors after an acceptance and a rejection, which lead to the best rate."""
    target = 0.234 + 0.206 / dim
    up, down = vmath.exp([gain * (1 - target), -gain * target]).tolist()
    return up, down


@stored_as("Warmup")
@dataclass
class Warmup:
    """What has been learned, and what comes next."""

    adaptive: bool
    limit: int | None  # the user's number of steps
    factor: Floats | None
    phase: str = "start"  # then "coordinates", "windows", "scale", "done"
    spent: int = 0
    window: int = 0
    level: Floats | None = None  # each chain's mean log density in the last window

    def _tuning(self, gain: float) -> Tuning:
        if not self.adaptive or self.factor is None:
            return Tuning(self.factor)
        return Tuning(self.factor, *walk_rates(len(self.factor), gain))

    def frozen(self) -> Tuning:
        """Return the tuning of the kept draws."""
        return Tuning(self.factor)

    def _stage(self, state: State, phase: str, steps: int, tuning: Tuning) -> Stage:
        self.phase, self.spent = phase, self.spent + steps
        state.accepted[:] = 0
        thin = max(1, min(state.x.shape[1] // 2, steps // 8)) if phase == "windows" else steps + 1
        return Stage.empty(state, steps, thin, tuning)

    def after(
        self, last: Stage | None, state: State, kernel: Kernel, rng: Generator
    ) -> Stage | None:
        """Learn from a finished stage, and return the next, or None when warm-up is over."""
        chains, dim = state.x.shape
        if self.phase == "start" and kernel.origin:
            kernel.restart(state, drawn_starts(kernel, kernel.origin, chains, rng))
        if last is not None and kernel.bounds and self.adaptive:
            last = replace(last, draws=kernel.bounds.free(last.draws)[0])
        if self.phase == "start" and self.adaptive:
            steps = SWEEPS * dim if self.limit is None else min(SWEEPS * dim, self.limit // 4)
            state.scales = np.full((chains, dim), 4.0)
            return self._stage(state, "coordinates", steps, ONE_AT_A_TIME)
        if self.phase == "coordinates":
            # At 30% acceptance a step is four standard deviations.
            self.factor = np.diag(np.median(state.scales, axis=0) / 4 * ideal_step(dim))
            state.scales = np.ones((chains, 1))
        settled = self.phase == "windows" and last is not None and self._learn(last, state)

        final = 0
        if self.adaptive:
            final = FINAL_STEPS if self.limit is None else min(FINAL_STEPS, self.limit // 8)
        if self.phase != "scale" and (steps := self._next_window(state, final, settled)):
            return self._stage(state, "windows", steps, self._tuning(0.1))
        if self.phase != "scale" and final:
            return self._stage(state, "scale", final, self._tuning(0.03))
        self.phase = "done"
        return None

    def _full_window(self, state: State) -> int:
        """Return a window that holds some 15 effective draws for each dimension."""
        chains, dim = state.x.shape
        return max(200, 50 * dim, 50 * dim * dim // chains) if self.adaptive else 500

    def _next_window(self, state: State, final: int, settled: bool) -> int:
        full = self._full_window(state)
        if self.limit is None:
            over = settled and self.window >= full and self.spent >= LEAST_STEPS
            left = 0 if over else 10 * full + 20_000 - self.spent
        else:
            left = self.limit - final - self.spent
        self.window = int(self.window * GROWTH) or (
            25 * state.x.shape[1] + 25 if self.adaptive else full
        )
        return max(0, left if left < 2 * self.window else self.window)

    def _learn(self, window: Stage, state: State) -> bool:
        """Update the proposal. Return whether it and the log densities have stopped changing."""
        level, spread = window.log_densities.mean(axis=1), window.log_densities.std(axis=1)
        steady = self.level is not None and bool((np.abs(level - self.level) <= spread).all())
        self.level = level
        if not self.adaptive:
            return steady
        with np.errstate(over="ignore", invalid="ignore"):
            return self._reshape(window, state) < 1.1 and steady

    def _reshape(self, window: Stage, state: State) -> float:
        """Blend a window's covariance into the proposal. Return how unlike in shape they were.

        It works in coordinates where the proposal is round, so ill-conditioning costs no digits.
        """
        assert self.factor is not None
        dim = len(self.factor)
        current = self.factor * float(np.median(state.scales))
        deviations = (window.draws - window.draws.mean(axis=1, keepdims=True)).reshape(-1, dim)
        steps = product(deviations, lower_inverse(current).T) * ideal_step(dim)
        observed = product(steps.T, steps) / len(steps)
        if not np.isfinite(observed).all() or not np.abs(state.x).max() < 1e150:
            raise SamplingError(RAN_AWAY)
        # The proposal counts for `dim` effective draws, and a window for one in `dim` of its moves.
        effective = float(state.accepted.sum()) / dim
        blend = (effective * observed + dim * np.eye(dim)) / (effective + dim)
        # The ridge keeps the factor triangular, however far a chain has come in a straight line.
        change, _ = factorise(blend + 1e-7 * np.diag(blend.diagonal()), dim)
        self.factor = product(current, change)
        state.scales = np.ones_like(state.scales)
        # The arithmetic over the geometric mean of the eigenvalues: 1 for no change of shape.
        return float(blend.diagonal().mean() / vmath.exp(2 * vmath.log(change.diagonal()).mean()))
