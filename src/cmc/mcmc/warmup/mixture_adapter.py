"""The warm-up of the default proposal.

Single coordinates find their scales, and bring a far start in. A survey then puts a part at each
mode. In growing windows the mixture is refitted to the draws, and each kind of move gets a share by
how far it has moved the chains. Then all is frozen.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from cmc._adaptation.incremental_mixture import patched
from cmc._adaptation.laplace import Mode, Survey
from cmc._adaptation.normal_mixture import MOST_FULL
from cmc._adaptation.student_mixture import StudentMixture
from cmc._core.errors import SamplingError
from cmc._core.typing import Array, Floats
from cmc._native import vmath
from cmc._runtime.records import stored_as
from cmc.diagnostics.convergence import rough_sizes
from cmc.generator._generator import Generator
from cmc.mcmc.kernels.base import Kernel, State, Tuning
from cmc.mcmc.kernels.mixture import CRANK, JUMP, WALK, kinds_of
from cmc.mcmc.warmup import mode_search as exploring
from cmc.mcmc.warmup.schedule import ONE_AT_A_TIME, RAN_AWAY, SWEEPS, Stage, ideal_step, walk_rates

GROWTH, LEAST_WINDOW, MOST_COORDINATES = 1.6, 192, 2**22
# The least share of walks for good, and of each kind while the shares are being measured.
LEAST_WALKS, LEAST_MEASURED = 0.04, 0.1
STUCK = 0.3  # the share of local steps for each share of rejected jumps
ENOUGH_JUMPS = 0.2
MOST_SURVEYED, MOST_SURVEYS, MOST_FITTED = 32, 4, 3000
# A fit has settled when another would raise the mean log density of new draws by less than this.
SETTLED = 0.04
CRANK_ACCEPTANCE = 0.3
# A fit whose log weights have a greater standard deviation gets wider parts too.
ROUGH = 0.45
# A step costs d^2 multiplications. Warm-up may spend so many on a chain: about a minute's worth.
MOST_WORK = 5 * 10**10


def longest_warmup(dim: int) -> int:
    """Return the steps after which warm-up ends by default, even if it has not settled."""
    return min(3000 + 600 * dim + 10 * dim * dim, MOST_WORK // (dim * dim))


def _movement(y: Floats, log_weights: Floats, kinds: Array) -> Floats:
    """Return how far each kind of step moved the chains, where they are slowest.

    That is in the worst coordinate, or from the tenth of the points that the mixture covers worst.
    Ranks stand for the values, so that no tail decides alone.
    """
    columns = np.dstack([y, log_weights]).reshape(-1, y.shape[2] + 1)
    knots = np.sort(columns[:: 1 + len(columns) // 400], axis=0)
    ranks = [np.searchsorted(knot, column) for knot, column in zip(knots.T, columns.T, strict=True)]
    squares = np.square(np.diff(np.reshape(ranks, (-1, *y.shape[:2])) / len(knots)))[:-1]
    hard = log_weights[:, :-1] >= np.quantile(log_weights, 0.9)
    found = np.zeros(3)
    for kind in np.unique(kinds[1:]).tolist():
        own = squares[..., kinds[1:] == kind]
        from_hard = own.mean(axis=0)[hard[:, kinds[1:] == kind]]
        usual = own.mean(axis=(1, 2))
        worst = (usual.min() + usual.mean()) / 2 if len(usual) > 20 else usual.min()
        found[kind] = min(worst, from_hard.mean()) if len(from_hard) > 10 else worst
    return found


@stored_as("Learning")
@dataclass
class Learning:
    """What has been learned, and what comes next."""

    limit: int | None  # the user's number of steps
    phase: str = "start"  # then "coordinates", "windows", "done"
    spent: int = 0
    window: int = 0
    tuning: Tuning = ONE_AT_A_TIME
    shares: Floats = field(default_factory=lambda: np.full(3, 1 / 3))
    level: Floats | None = None  # each chain's mean log density in the last window
    mixture: StudentMixture | None = None
    is_rough: bool = False
    surveys: int = 0
    has_scouted: bool = False
    doubts: list[str] = field(default_factory=list)

    def _stage(self, state: State, phase: str, steps: int, thin: int) -> Stage:
        self.phase, self.spent = phase, self.spent + steps
        state.accepted[:] = 0
        return Stage.empty(state, steps, thin, self.tuning)

    def _affords(self, evaluations: float, state: State) -> bool:
        """Return whether the warm-up is long enough to spare so many besides its steps."""
        chains, dim = state.x.shape
        steps = MOST_WORK // (dim * dim) if self.limit is None else self.limit
        return bool(evaluations <= chains * steps)

    def _count(self, log_h: exploring.Counted, state: State) -> None:
        self.spent += -(-log_h.points // len(state.x)) * (self.limit is None)

    def _adopt(self, mixture: StudentMixture) -> None:
        factor = mixture.factor() * ideal_step(mixture.dim)
        if not np.abs(factor).max() < 1e100:
            raise SamplingError(RAN_AWAY)
        self.tuning, self.mixture = replace(self.tuning, factor=factor), mixture

    def _begin_windows(self, modes: list[Mode], state: State) -> None:
        means, factors, _ = map(np.array, zip(*modes, strict=True))
        self._adopt(StudentMixture.of(exploring.shares_of(modes), means, factors))
        state.scales, self.shares = np.ones((len(state.x), 1)), np.full(3, 1 / 3)

    def _explore(self, state: State, kernel: Kernel, rng: Generator) -> bool:
        """Move the chains to the modes that the distribution `x0` leads to, if it finds any."""
        assert kernel.origin is not None
        survey = Survey(log_h := exploring.Counted(kernel), rng)
        self.doubts = exploring.explore(kernel, kernel.origin, survey, log_h, rng)
        if survey.modes:
            y = exploring.starts_in(survey.weighty(), log_h, len(state.x), rng)
            kernel.restart(state, kernel.bounds.space.points(y)[0])
            self._begin_windows(survey.weighty(), state)
        self._count(log_h, state)
        return bool(survey.modes)

    def _survey(self, state: State, factor: Floats, kernel: Kernel, rng: Generator) -> None:
        """Start again from a part at the mode of each chain."""
        log_h, (y, logs) = exploring.Counted(kernel), kernel.bounds.free(state.x)
        survey = Survey(log_h, rng, self._affords(4 * y.shape[1] ** 2, state))
        order = np.argsort(-state.log_density - logs, kind="stable")
        for chain in order[:: -(-len(order) // MOST_SURVEYED)]:
            survey.add(y[chain], factor)
        self._begin_windows(survey.weighty(), state)
        self._count(log_h, state)
        self.surveys += 1

    def _scout(self, state: State, kernel: Kernel, rng: Generator) -> bool:
        """Add any modes near those that are known, and return whether there were."""
        mixture, self.has_scouted = self.mixture, True
        assert mixture is not None
        survey = Survey(log_h := exploring.Counted(kernel), rng)
        survey.places += list(mixture.means)
        for y in exploring.scouted(mixture, log_h, rng):
            survey.add(y, mixture.factor())
        self._count(log_h, state)
        y, logs = kernel.bounds.free(state.x)
        total = np.median(state.log_density + logs - mixture.log_density(y.T))
        found = [mode for mode in survey.modes if mode.log_mass > total - 12]
        for mode in found:
            mixture = mixture.with_part(mode.mean, mode.factor, 0.2)
        self._adopt(mixture)
        return bool(found)

    def _refit(self, y: Floats, log_h: Floats, size: float) -> float:
        """Refit the mixture if that foretells later draws better. Return how much better."""
        old, (chains, steps, dim) = self.mixture, y.shape
        assert old is not None
        gap = max(1, round(chains * steps / min(max(1.5 * size, 8), MOST_FITTED)))
        taken = np.arange(gap // 2, chains * steps, gap)
        y, log_h = y.swapaxes(0, 1).reshape(-1, dim)[taken].T, log_h.T.ravel()[taken]
        y, half = np.ascontiguousarray(y), 3 * len(taken) // 5
        base = old.with_shares_of(y).with_tails_of(y)
        tried = [base.refitted(y[:, :half], log_h[:half], cautious) for cautious in (False, True)]
        scores = [float(each.log_density(y[:, half:]).mean()) for each in (*tried, base, old)]
        best = int(np.argmax(scores[:3]))
        self._adopt(new := base.refitted(y, log_h, best == 1) if best < 2 else base)
        self.is_rough = bool(np.std(log_h - new.log_density(y)) > ROUGH)
        return scores[best] - scores[3]

    def _reshare(self, y: Floats, log_h: Floats, tuning: Tuning) -> float:
        """Share out the steps by a window's movement. Return the acceptance rate of its jumps."""
        assert tuning.mixture is not None
        kinds, (chains, steps, dim) = kinds_of(tuning, 0, y.shape[1]), y.shape
        log_q = tuning.mixture.log_density(y.reshape(-1, dim).T).reshape(chains, steps)
        if (movement := _movement(y, log_h - log_q, kinds)).any():
            shares = (movement / movement.max()) ** 3
            self.shares = shares / np.sum(shares)
        moved = (y[:, 1:] != y[:, :-1]).any(axis=2).mean(axis=0)
        crank, jump = (float(np.append(moved[kinds[1:] == k], 0.3).mean()) for k in (CRANK, JUMP))
        # Where jumps fail, only local steps free a chain.
        local = STUCK * max(0.0, 0.8 - jump)
        self.shares = (1 - local) * self.shares + np.array([local / 2, local / 2, 0])
        # Any that are accepted may cross a ring or a long ridge, and patches will improve them.
        if (lacking := min(ENOUGH_JUMPS, 2 * jump) - self.shares[JUMP]) > 0:
            self.shares *= 1 - lacking / (1 - self.shares[JUMP])
            self.shares[JUMP] += 1 - np.sum(self.shares)
        stride = tuning.stride * (max(crank, 0.02) / CRANK_ACCEPTANCE) ** 0.6
        self.tuning = replace(self.tuning, stride=min(max(stride, 0.01), 0.9))
        return jump

    def _learn(self, window: Stage, state: State, kernel: Kernel, rng: Generator) -> bool:
        """Learn from a window, and return whether there is no more to learn."""
        y, logs = kernel.bounds.free(window.draws)
        if not np.abs(y).max() < 1e100:
            raise SamplingError(RAN_AWAY)
        log_h, (_, steps, dim) = window.log_densities + logs, y.shape
        jumps = self._reshare(y, log_h, window.tuning)
        y, log_h = y[:, steps // 8 :], log_h[:, steps // 8 :]
        early, late = np.array_split(log_h, 2, axis=1)
        level, spread = late.mean(axis=1), late.std(axis=1) + 1
        if (level - early.mean(axis=1) > 3 * spread).any() and self.surveys < MOST_SURVEYS:
            assert window.tuning.factor is not None
            factor = window.tuning.factor * float(np.median(state.scales)) / ideal_step(dim)
            self._survey(state, factor, kernel, rng)  # still on the way in, so it was premature
            return False
        steady = self.level is not None and bool((np.abs(level - self.level) <= spread).all())
        self.level, size = level, float(rough_sizes(y).min())
        gain = self._refit(y, log_h, size)
        # Jumps that are mostly accepted show that the fit is good, however few the draws.
        enough = size >= (200 if jumps > 0.5 else 200 + 30 * dim)
        settled = steady and enough and gain < SETTLED + 0.002 * dim
        if not self.has_scouted and (settled or self.window > 4 * LEAST_WINDOW + 20 * dim):
            affords = self._affords(4000 + 8 * dim * dim, state)
            return not (affords and self._scout(state, kernel, rng)) and settled
        return settled

    def _finish(self, last: Stage | None, state: State, kernel: Kernel, rng: Generator) -> None:
        """Freeze the mixture, with its wider parts and its patches."""
        dim, self.phase = state.x.shape[1], "done"
        if self.mixture is None or last is None or not last.draws.size:
            return
        self.mixture = self.mixture.defended() if self.is_rough else self.mixture
        self.is_rough = False
        if dim <= MOST_FULL and self._affords(2000 + 10 * dim * dim, state):
            kept = slice(last.draws.shape[1] // 2, None, 1 + last.log_densities.size // 8000)
            (y, logs), log_h = kernel.bounds.free(last.draws[:, kept]), exploring.Counted(kernel)
            heights = (last.log_densities[:, kept] + logs).ravel()
            with np.errstate(all="ignore"):
                self.mixture = patched(self.mixture, log_h, y.reshape(-1, dim).T, heights, rng)
            self._count(log_h, state)

    def _tuned(self, dim: int, gain: float, least: Floats) -> Tuning:
        if self.mixture is None or self.tuning.factor is None:
            return Tuning(self.tuning.factor, *walk_rates(dim, gain))
        mixture = self.mixture.defended() if self.is_rough else self.mixture
        shares = least + (1 - np.sum(least)) * self.shares
        moves = float(shares[WALK]), float(shares[CRANK]), self.tuning.stride
        return Tuning(self.tuning.factor, *walk_rates(dim, gain), mixture, *moves)

    def frozen(self) -> Tuning:
        """Return the tuning of the kept draws."""
        assert self.tuning.factor is not None
        return self._tuned(len(self.tuning.factor), 0, np.array([LEAST_WALKS, 0, 0]))

    def _next_window(self, state: State, settled: bool) -> int:
        dim = state.x.shape[1]
        longest = max(LEAST_WINDOW, MOST_COORDINATES // state.x.size)
        self.window = min(int(self.window * GROWTH) or LEAST_WINDOW + 4 * dim, longest)
        if self.limit is None:
            left = 0 if settled else longest_warmup(dim) - self.spent
        else:
            left = self.limit - self.spent
        return max(0, left if left < min(2 * self.window, longest + 64) else self.window)

    def after(
        self, last: Stage | None, state: State, kernel: Kernel, rng: Generator
    ) -> Stage | None:
        """Learn from a finished stage, and return the next, or None when warm-up is over."""
        (chains, dim), settled = state.x.shape, False
        with np.errstate(all="ignore"):
            if self.phase == "start" and not (kernel.origin and self._explore(state, kernel, rng)):
                steps = dim * min(SWEEPS, max(30, 600 // dim))
                steps = steps if self.limit is None else min(steps, self.limit // 4)
                state.scales = np.full((chains, dim), 4.0)
                return self._stage(state, "coordinates", steps, steps + 1)
            if self.phase == "coordinates":
                # At 30% acceptance a step is four standard deviations.
                factor = np.diag(np.median(state.scales, axis=0) / 4)
                if not np.abs([*state.x.ravel(), *factor.diagonal()]).max() < 1e100:
                    raise SamplingError(RAN_AWAY)
                if self.limit is None or self.limit >= LEAST_WINDOW:
                    self._survey(state, factor, kernel, rng)
                else:
                    self.tuning, state.scales = (
                        Tuning(factor * ideal_step(dim)),
                        np.ones((chains, 1)),
                    )
            elif self.phase == "windows" and self.mixture and last and last.steps >= 64:
                settled = self._learn(last, state, kernel, rng)
        if not (steps := self._next_window(state, settled)):
            self._finish(last, state, kernel, rng)
            return None
        gain = min(0.1, 2 / math.sqrt(steps * (LEAST_MEASURED + self.shares[WALK])))
        self.tuning = self._tuned(dim, gain, np.full(3, LEAST_MEASURED))
        state.scales = np.full_like(state.scales, float(vmath.exp(vmath.log(state.scales).mean())))
        return self._stage(state, "windows", steps, 1)
