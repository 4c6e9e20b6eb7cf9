"""Looks for the modes of a density that no chain has started in."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cmc._adaptation import newton as climbing
from cmc._adaptation.laplace import LogDensity, Mode, Survey, connected
from cmc._adaptation.pmc import Learner
from cmc._adaptation.student_mixture import StudentMixture
from cmc._core.typing import Array, Floats
from cmc._core.weights import normalised
from cmc._runtime.rounds import Rounds
from cmc._runtime.session import Session
from cmc._runtime.streams import Streams
from cmc.distributions.base import Distribution
from cmc.generator._generator import Generator
from cmc.mcmc.kernels.base import Kernel

SEARCHES, DRAWN = 4, 4096
# Scouts go out to so many times the width of what is known, so many of them to each.
WIDTHS, SCOUTS, FOLLOWED = (3.0, 10.0), 200, 4

UNEXPLORED = (
    "there may be more modes: the last search from x0 still found new ones; start from a narrower "
    "distribution, or give a start in each mode"
)


class Counted:
    """The log density in free coordinates, which counts its points."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel, self.points = kernel, 0

    def __call__(self, y: Floats) -> Floats:
        """Return the values at some columns, with -inf wherever it fails."""
        self.points += y.shape[1]
        return self._kernel.log_free(y)


@dataclass(frozen=True)
class _Likelihood:
    """The density over that of the distribution to explore from, in its normal coordinates."""

    kernel: Kernel
    origin: Distribution

    def __call__(self, z: Floats) -> Floats:
        x = np.ascontiguousarray(self.origin._from_normal(z), float)
        return over(self.origin, x, self.kernel.anywhere(x))


def over(origin: Distribution, x: Array, logs: Floats) -> Floats:
    """Return log densities less those of a distribution, if it has any."""
    with contextlib.suppress(NotImplementedError), np.errstate(all="ignore"):
        logs = logs - origin._log_density(x)
    return np.where(np.isfinite(logs), logs, -np.inf)


def drawn_starts(kernel: Kernel, origin: Distribution, chains: int, rng: Generator) -> Array:
    """Return starts, as rows, from among draws of a distribution by their weights."""
    x = np.ascontiguousarray(origin._draw(rng, max(DRAWN // 4, 4 * chains)), kernel.anchor.dtype)
    logs = over(origin, x, kernel.anywhere(x))
    if not (alive := int(np.sum(logs > -np.inf))):
        raise ValueError(f"x0 must reach where the density is, but it is zero at {len(logs)} draws")
    order = np.argsort(-logs + np.log(rng.standard_exponential(len(logs)) + 1e-300), kind="stable")
    return np.array(x.T[np.resize(order[:alive], chains)], order="C")


def _candidates(
    kernel: Kernel, origin: Distribution, rng: Generator
) -> tuple[list[Floats], int, bool]:
    """Return groups of free points, as rows, with the evaluations, and whether more may exist."""
    groups, spent, doubtful = [], DRAWN, True
    if origin._uniforms and not origin._discrete:
        rounds, budget = Rounds(Streams.draw(rng), Session(0), None), 12_000 + 2500 * origin.dim
        learner = Learner(_Likelihood(kernel, origin), origin._uniforms, budget, rounds)
        learner.learn(np.empty((origin._uniforms, 0)), False, 0.5)
        if density := learner.density:
            size, spent, doubtful = 50 + 4 * origin.dim, learner.spent, bool(learner.doubts)
            for part in np.argsort(-density.mixture.shares, kind="stable").tolist():
                z = density.place(part, rng.standard_normal((density.dim, size)))
                groups.append(np.array(origin._from_normal(z).T, float))
    if not groups:
        x = np.ascontiguousarray(origin._draw(rng, DRAWN), float)
        spread = np.subtract(*np.quantile(x, [0.75, 0.25], axis=1))[:, None] + 1e-300
        best = climbing.locally_best(x / spread, kernel.anywhere(x), 8)
        groups = [(x[:, [i]] + (x[:, :64] - x[:, 64:128]) / 20).T for i in best]
    inside = (group[kernel.bounds.holds(group)] for group in groups)
    return [kernel.bounds.free(group)[0] for group in inside if len(group) > 3], spent, doubtful


def explore(
    kernel: Kernel, origin: Distribution, survey: Survey, log_h: Counted, rng: Generator
) -> list[str]:
    """Add the modes that tempering and climbing from a distribution find. Return any doubt."""
    for _ in range(SEARCHES):
        groups, spent, doubtful = _candidates(kernel, origin, rng)
        log_h.points += spent
        found = 0
        for y in groups:
            if (heights := log_h(y.T)).max() > -np.inf:
                spread = np.subtract(*np.quantile(y, [0.84, 0.16], axis=0)) / 2
                found += survey.add(y[heights.argmax()], np.diag(np.maximum(spread, 1e-150)))
        if not (doubtful and found):
            return []
    return [UNEXPLORED]


def starts_in(modes: list[Mode], log_h: LogDensity, chains: int, rng: Generator) -> Floats:
    """Return free points, as rows, that take the modes in turn, the heaviest first."""
    ranked = sorted(modes, key=lambda mode: -mode.log_mass)
    means = np.array([ranked[chain % len(ranked)].mean for chain in range(chains)])
    normals = rng.standard_normal(means.shape)
    y = means + [ranked[chain % len(ranked)].factor @ z for chain, z in enumerate(normals)]
    return np.where((log_h(y.T) > log_h(means.T) - 10 - 2 * len(y.T))[:, None], y, means)


def scouted(mixture: StudentMixture, log_h: LogDensity, rng: Generator) -> Iterator[Floats]:
    """Yield far points that a valley parts from the nearest part, and so lie on another slope."""
    factor = mixture.factor()
    for width in WIDTHS:
        parts = rng.choice(len(mixture.parts), SCOUTS, p=mixture.parts.shares)
        y = mixture.means[parts].T + factor @ rng.normal(0, width, (mixture.dim, SCOUTS))
        parts, squares = mixture.nearest(y)
        # Those that have fallen least for their distance.
        heights, tops = log_h(y), log_h(mixture.means.T)
        with np.errstate(invalid="ignore"):
            falls = np.where(squares > 9 + mixture.dim, (tops[parts] - heights) / squares, np.inf)
        best = np.argsort(falls, kind="stable")[:FOLLOWED]
        best = best[np.isfinite(falls[best])]
        if best.size:
            yield from y.T[best[~connected(log_h, y[:, best], mixture.means[parts[best]].T)]]


def shares_of(modes: list[Mode]) -> Floats:
    """Return a first share for each mode, flatter than their masses, which are rough."""
    masses = normalised(np.array([mode.log_mass for mode in modes]) / 2)
    return masses + 0.05 / len(modes)
