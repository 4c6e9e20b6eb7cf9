"""Learns a density shaped like a function times the standard normal one.

It looks around, seeks the modes from the locally best points, and then refits a mixture to its own
draws, raising the power of the function as fast as their weights allow.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from cmc._adaptation import newton as climbing
from cmc._adaptation.em import best_bend, clusters, fit, with_gaps_filled
from cmc._adaptation.evaluations import Drawing, Sample, Surface
from cmc._adaptation.normal_mixture import MOST_FULL, NormalMixture, log_normal
from cmc._adaptation.pcn import drift
from cmc._adaptation.preconditioner import Frame
from cmc._adaptation.proposal import Density
from cmc._adaptation.sinh_transform import unbent
from cmc._adaptation.tempering import temper
from cmc._core.typing import Floats, Ints
from cmc._core.weights import effective_size, normalised
from cmc._native import vmath
from cmc._runtime.records import stored_as
from cmc._runtime.rounds import Rounds

# The fewest evaluations that are worth learning from, and the most points in one fit.
LEAST_BUDGET, MOST_FITTED = 400, 3000
KEPT_WITNESSES, MOST_ROUNDS, MOST_GRADIENT = 48, 30, 2048
# The widths at which to look for a function that is zero, or nearly, on the bulk of the prior.
WIDTHS, NARROWER = (2.0, 3.0, 5.0, 10.0, 20.0), (0.6, 0.25)


@stored_as("Fit")
@dataclass(frozen=True)
class _Fit:
    """What is kept of a round. `excess` is the variance of its weights over their mean squared."""

    density: Density
    witnesses: Sample
    power: float
    excess: float
    flat_excess: float


def _excess(weights: Floats, log_ratio: Floats) -> float:
    """Return the relative variance of a function under a density, given weighted draws of it."""
    live = weights > 0
    return float(np.expm1(min(np.logaddexp.reduce(np.log(weights[live]) + log_ratio[live]), 700)))


def _thinned(weights: Floats) -> tuple[Ints, Floats]:
    """Return the indices and weights of at most MOST_FITTED points that stand for all."""
    live = np.flatnonzero(weights > 1e-13)
    if len(live) <= MOST_FITTED:
        return live, weights[live]
    # By the roots of the weights, so that light regions keep points of their own.
    chances = np.sqrt(weights[live])
    chances = np.minimum(chances * (MOST_FITTED / np.sum(chances)), 1)
    kept = np.diff(np.floor(np.cumsum(chances)), prepend=0) > 0
    thinned = weights[live][kept] / chances[kept]
    return live[kept], thinned / np.sum(thinned)


class Learner:
    """Spends up to a budget of evaluations. `density` stays None unless one beats the prior."""

    def __init__(self, surface: Surface, dim: int, budget: int, rounds: Rounds) -> None:
        self._surface, self._dim, self._budget, self._rounds = surface, dim, budget, rounds
        self.density: Density | None = None
        self.witnesses, self.spent = Sample.none(dim), 0
        self.doubts: list[str] = []
        self.gain = 1.0  # the prior's variance over the density's, for random points
        self.has_cliffs = False

    @property
    def _left(self) -> int:
        return self._budget - self.spent

    def _drawing(self, density: Density, count: int) -> Drawing:
        self.spent += count
        return Drawing(self._surface, density, count)

    def _size(self, rounds: int) -> int:
        """Return the points for one of so many more rounds."""
        ample = max(3000, 40 * self._dim**2) if self._dim <= MOST_FULL else 20_000
        return min(self._left // rounds, ample, max(1024, 2**21 // self._dim))

    def _look(self, width: float, count: int) -> Sample:
        sample = self._rounds.run(self._drawing(Density.round(self._dim, width), count))
        self.witnesses = self.witnesses.merge(sample.heaviest(KEPT_WITNESSES))
        return sample

    def _climbed(self, seen: Sample, hints: Floats, narrow: bool) -> Density | None:
        dim, budget = self._dim, min(self._left // 2, 30_000 + 200 * self._dim)
        # In a few dimensions, climbs to one mode soon merge, and so cost less.
        affordable = budget / climbing.cost_of_a_climb(dim) * (1.5 if dim <= MOST_FULL else 0.45)
        climbs = min(climbing.MOST_CLIMBS, round(affordable))
        # In the unit cube, where the points lie evenly, so that no gap is wide by itself.
        even = vmath.normal_cdf(seen.points)
        best = climbing.locally_best(even, seen.log_f, max(0, climbs - hints.shape[1]))
        starts = np.hstack([hints, seen.points[:, best]])[:, :climbs]
        if not starts.size:
            self.doubts = [climbing.UNEXPLORED] * narrow
            return None
        modes = climbing.climb(self._surface, starts, budget, self._rounds)
        self.spent += modes.evaluations
        self.doubts = modes.doubts() * narrow
        if not (peaks := modes.mixture):
            return None
        if dim <= MOST_FULL:
            return Density(peaks)
        centre, scales = peaks.means[0], peaks.sds[0]
        frame = Frame.turned_to(centre, scales, (peaks.means[1:6] - centre) / scales)
        means = frame.inward(np.ascontiguousarray(peaks.means[:6].T))[0].T
        unit = np.tile(np.eye(frame.rank), (len(means), 1, 1))
        return Density(NormalMixture.of(peaks.shares[:6], means, unit), frame)

    def _uphill(self, z: Floats) -> Floats:
        """Return the gradient at a point, or zeros if it is too dear."""
        if self._dim > min(self._left // 4, MOST_GRADIENT):
            return np.zeros(self._dim)
        self.spent += self._dim + 1
        return climbing.gradient(self._surface, z, self._rounds)

    def _drifted(self, seen: Sample, hints: Floats) -> Density | None:
        dim, budget = self._dim, min(self._left // 3, 4000 + 100 * self._dim)
        steps = int(np.clip(np.sqrt(budget), 24, 60 + dim // 2))
        chains = budget // (steps + 1)
        # The best points overall show the likeliest region, and the locally best all the others.
        heights = seen.log_f + log_normal(seen.points)
        top = np.argsort(-heights, kind="stable")[:256]
        best = top[climbing.locally_best(seen.points[:, top], heights[top], chains)]
        best = np.resize(best, chains * bool(best.size))
        starts = np.hstack([hints, seen.points[:, best]])[:, :chains]
        if not starts.size:
            return None
        self.spent += starts.shape[1] * (steps + 1)
        groups = drift(self._surface, starts, steps, self._rounds)
        self.has_cliffs = True
        if not len(groups):
            return None
        if dim <= MOST_FULL:
            return Density(clusters(groups))
        points = np.hstack(list(groups))
        weights = np.full(points.shape[1], 1 / points.shape[1])
        frame = Frame.of(points, weights, 2.0 * len(groups), self._uphill(points @ weights / 2))
        inner = frame.inward(points)[0].reshape(frame.rank, len(groups), -1).swapaxes(0, 1)
        return Density(clusters(inner), frame)

    def _refit(self, density: Density, drawn_from: Density, sample: Sample) -> _Fit:
        """Return a better density. Earlier points count wherever this round's were sparser."""
        old, count, dim = self.witnesses, len(sample), self._dim
        sparse = -np.logaddexp(-old.log_volume, np.log(count) - drawn_from.log_weight(old.points))
        both = sample.merge(replace(old, log_volume=sparse))
        least = max(min(0.3 * count, 20 + 4 * dim), 0.05 * count)
        power, weights = temper(both.log_f, both.log_volume, least)
        witnesses = sample.heaviest(KEPT_WITNESSES)
        if not weights.any():
            return _Fit(density, witnesses, 0, np.inf, 0)
        log_f = power * both.log_f
        log_f -= np.logaddexp.reduce(log_f + both.log_volume)
        own = normalised(power * sample.log_f + sample.log_volume)
        excess = count / max(effective_size(own), 1) - 1
        frame, mixture, (kept, thinned) = None, density.mixture, _thinned(weights)
        z, log_h = both.points, log_f + log_normal(both.points)
        if dim > MOST_FULL:
            guess = density.frame.shift if density.frame else np.zeros(dim)
            frame = Frame.of(z, weights, effective_size(weights), guess)
            z, rest = frame.inward(z)
            parts = mixture.log_parts(density.frame.inward(both.points)[0]) if density.frame else z
            mixture = _regrouped(z, weights, parts.argmax(axis=0))
            log_h += rest / 2
        z, bend = z.take(kept, axis=1), density.bend
        if power == 1 and not frame:
            mixture, bend = best_bend(mixture, bend, z, thinned)
        w, log_slope = unbent(z, bend)
        mixture = with_gaps_filled(mixture, w, thinned, 1 if power == 1 or dim > 10 else 0.6)
        mixture = fit(mixture, w, thinned, log_h[kept] + log_slope)
        better = Density(mixture, frame, bend=bend)
        return _Fit(better, witnesses, power, excess, _excess(weights, log_f))

    def _safer(self, density: Density) -> Density:
        """Return a density with wider tails, since too light ones cost far more than too heavy."""
        mixture = density.mixture
        wide = mixture.widened(1 + 0.35 / np.sqrt(max(mixture.means.shape[1], 2)))
        if self.has_cliffs:
            # Beyond a cliff the prior's own tail goes on, which no narrow normal bounds.
            sds = np.maximum(mixture.sds * 1.2, np.minimum(4 * mixture.sds, 1.1))
            wide = mixture.widened(1 + 0.2 / np.sqrt(mixture.means.shape[1])).mixed(
                replace(mixture, sds=sds), 0.3
            )
        return density.with_mixture(wide)

    def _improve(self, density: Density) -> _Fit | None:
        last: _Fit | None = None
        stalls = 0
        for done in range(MOST_ROUNDS):
            count = self._size(max(2, 4 - done) if not last or last.power == 1 else 4)
            if self._left < 100:
                break
            count = self._left if self._left < 600 else count
            # Every part gets enough points to be measured, whatever its share.
            mixture = density.mixture
            even = density.with_mixture(mixture.with_shares(np.sqrt(mixture.shares)))
            exploring = self._safer(even)
            refit = functools.partial(self._refit, density, exploring)
            new = self._rounds.learn(self._drawing(exploring, count), refit)
            stalls += bool(last and last.power == new.power == 1 and new.excess > 0.8 * last.excess)
            last, density = new, new.density
            self.witnesses = self.witnesses.merge(new.witnesses)
            if stalls > (0 if len(density.mixture) <= len(mixture) else 2):
                break
        return last

    def _looked_further(self, seen: Sample, is_rare: bool) -> Sample:
        """Return the sample with those of other widths, until one meets what is sought."""
        count = len(seen)
        for width in WIDTHS if is_rare else (WIDTHS[0], *NARROWER, *WIDTHS[1:]):
            wider = self._look(width, min(self._left // 10, count))
            seen, share = seen.merge(wider), np.mean(wider.log_f > (-1 if is_rare else -np.inf))
            if (share > 0.05 and width > 2) if is_rare else share:
                break
        return seen

    def learn(self, hints: Floats, is_rare: bool, mild: float) -> None:
        """Learn, from hints at the modes too, unless so `mild` a share of the prior is effective.

        The surface of a rare event is 0 within it, and far below outside.
        """
        if self._budget < LEAST_BUDGET:
            return
        first = min(self._budget // 4, 4096 if mild > 0.8 else 2048, max(512, 2**20 // self._dim))
        seen = self._look(1, first)
        if is_rare:
            effective, narrow = float(np.sum(seen.log_f > -1)), False
        else:
            effective = effective_size(normalised(seen.log_mass))
            narrow = temper(seen.log_f, seen.log_volume, first / 10)[0] < climbing.NARROW
        if effective > mild * first and not hints.size:
            return
        if narrow and (self._dim <= 6 or self._left > 6 * first):
            seen = seen.merge(self._look(1, min(self._left // 3, 16_384, 2**20 // self._dim)))
        if is_rare or np.sum(seen.log_f > -np.inf) < 30:
            seen = self._looked_further(seen, is_rare)

        alive = seen.log_f[seen.log_f > -np.inf]
        if not alive.size and not hints.size:
            return
        flat = 40 if self._dim <= MOST_FULL else 1  # in many dimensions, any slope is worth a climb
        is_indicator = 0 < len(alive) < len(seen) / 2 and np.ptp(alive) < flat
        if is_rare or is_indicator:
            start = self._drifted(seen, hints)
        else:
            start = self._climbed(seen, hints, narrow)
        last = self._improve(start or replace(Density.round(self._dim, 1), defence=0.05))
        if last and last.power and (last.power < 1 or last.excess < last.flat_excess or mild < 0.8):
            self.density = self._safer(last.density)
            self.gain = last.flat_excess / max(last.excess, 1e-3) if last.power == 1 else np.inf


def _regrouped(z: Floats, weights: Floats, labels: Ints) -> NormalMixture:
    """Return a part of unit width for each group of points that has weight."""
    shares = np.bincount(labels, weights).astype(float)
    groups = np.flatnonzero(shares > 1e-9)
    means = np.array([z[:, labels == k] @ weights[labels == k] / shares[k] for k in groups])
    return NormalMixture.of(shares[groups], means, np.tile(np.eye(len(z)), (len(groups), 1, 1)))
