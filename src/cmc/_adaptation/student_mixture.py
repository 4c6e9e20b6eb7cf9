"""Mixtures of Student's t, fitted to the draws of Markov chains. Points are columns."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from cmc._adaptation.em import fit
from cmc._adaptation.normal_mixture import MOST_FULL, NormalMixture
from cmc._core.typing import Array, Floats, Ints
from cmc._core.weights import log_sum_exp
from cmc._native import vmath
from cmc._runtime.records import stored_as
from cmc.generator._generator import Generator

DEGREES = 1.0, 2.0, 3.0, 5.0, 8.0, 15.0, 30.0, 80.0, 250.0
# However seldom the chains are in a mode, it keeps this share, over the number of modes.
LEAST_SHARE = 0.06
# A mode is refitted only to so many effective draws, and two more for each dimension.
LEAST_DRAWS = 10
# A chain sticks where the mixture is too thin, so such points count for more: by this power.
EMPHASIS = 0.45
DEFENCE = 0.15


def _cautiously(prior: NormalMixture, z: Floats, weights: Floats, count: float) -> NormalMixture:
    """Return one part that differs from the prior only where noise cannot explain it.

    The variances within the range of Marchenko and Pastur (1967) are replaced by their mean.
    """
    colour, dim = prior.axes[0].T * prior.sds[0], len(z)
    w = (prior.axes[0] / prior.sds[0, :, None]) @ (z - prior.means[0, :, None])
    mean = w @ weights
    rows = (w - mean[:, None]) * np.sqrt(weights)
    values, vectors = np.linalg.eigh(rows @ rows.T)
    reach = 1.2 * math.sqrt(dim / count)
    bulk = (values < (1 + reach) ** 2) & (values >= max(1 - reach, 0) ** 2)
    values[bulk] = values[bulk].mean() if bulk.any() else 1
    mean *= max(0.0, 1 - dim / count / max(float(mean @ mean), 1e-300))
    turned = colour @ vectors
    covariance = (turned * np.maximum(values, 0.02)) @ turned.T
    return NormalMixture.of(np.ones(1), prior.means + colour @ mean, covariance[None])


@stored_as("StudentMixture")
@dataclass(frozen=True)
class StudentMixture:
    """Parts with one number of degrees of freedom, each of which belongs to a mode.

    They lie in the coordinates (y - centre)/scale, since parameters may differ by many decades.
    """

    parts: NormalMixture
    modes: Ints
    dof: float
    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, shares: Floats, means: Floats, factors: Floats) -> Self:
        """Return a part for each mode, whose covariance is its factor times its transpose."""
        scale = vmath.exp(vmath.log(np.linalg.norm(factors, axis=2)).mean(axis=0))
        centre, scaled = means[shares.argmax()], factors / scale[:, None]
        parts = NormalMixture.of(shares, (means - centre) / scale, scaled @ scaled.swapaxes(1, 2))
        return cls(parts, np.arange(len(shares)), cls.lightest(len(scale)), centre, scale)

    @staticmethod
    def lightest(dim: int) -> float:
        """Return the most degrees of freedom, which cost a normal target a sixth of its jumps."""
        return max(dof for dof in DEGREES if dof <= 3 * dim + 6)

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return len(self.scale)

    def _inward(self, y: Floats) -> Floats:
        return np.ascontiguousarray((y - self.centre[:, None]) / self.scale[:, None])

    def _heights(self, dof: float) -> Floats:
        half = self.dim / 2
        norm = math.lgamma(dof / 2 + half) - math.lgamma(dof / 2) - half * math.log(dof * math.pi)
        volumes = np.sum(vmath.log(self.parts.sds * self.scale), axis=1)
        heights: Floats = vmath.log(self.parts.shares) - volumes + norm
        return heights

    def _log_parts(self, squares: Floats, dof: float) -> Floats:
        return self._heights(dof)[:, None] - (dof + self.dim) / 2 * vmath.log1p(squares / dof)

    def log_density(self, y: Floats) -> Floats:
        """Return the log density at each point."""
        return log_sum_exp(self._log_parts(self.parts.squared_distances(self._inward(y)), self.dof))

    def nearest(self, y: Floats) -> tuple[Ints, Floats]:
        """Return the likeliest part of each point, and its squared distance from that."""
        squares = self.parts.squared_distances(self._inward(y))
        parts = self._log_parts(squares, self.dof).argmax(axis=0)
        return parts, np.take_along_axis(squares, parts[None], axis=0)[0]

    @cached_property
    def means(self) -> Floats:
        """Those of the parts, as rows."""
        return self.centre + self.scale * self.parts.means

    @cached_property
    def colours(self) -> Floats:
        """For each part, the step of each of its standard coordinates, as rows."""
        return self.parts.axes * self.parts.sds[..., None] * self.scale

    @cached_property
    def tables(self) -> tuple[Any, ...]:
        """The mixture as compiled steps take it."""
        whitenings = (self.parts.axes / self.parts.sds[..., None] / self.scale).swapaxes(1, 2)
        heights, shares = self._heights(self.dof), np.cumsum(self.parts.shares)
        return self.means, self.colours, whitenings.copy(), heights, shares, self.dof

    def factor(self) -> Floats:
        """Return one of the covariance within the modes."""
        shares, means = self.parts.shares, self.parts.means
        same = (self.modes[:, None] == self.modes) * shares
        offsets = means - same @ means / same.sum(axis=1, keepdims=True)
        within = np.tensordot(shares, self.parts.covariances, 1) + (offsets.T * shares) @ offsets
        pooled = NormalMixture.of(np.ones(1), means[:1], within[None])
        factor: Floats = (pooled.axes[0] * pooled.sds[0, :, None] * self.scale).T
        return factor

    def draw(self, rng: Generator, count: int) -> Floats:
        """Return independent points."""
        parts = rng.choice(len(self.parts), count, p=self.parts.shares)
        sizes = np.sqrt(self.dof / rng.chisquare(self.dof, count))
        z = rng.standard_normal((self.dim, count)) * sizes
        for part in np.unique(parts).tolist():
            z[:, parts == part] = self.parts.place(part, z.compress(parts == part, axis=1))
        y: Floats = self.centre[:, None] + self.scale[:, None] * z
        return y

    def defended(self) -> Self:
        """Return the mixture with a share on wider copies of its parts."""
        wide = self.parts.widened(1 + 2 * math.sqrt(2 / max(2, self.dim)))
        return replace(self, parts=self.parts.mixed(wide, DEFENCE), modes=np.tile(self.modes, 2))

    def with_tails_of(self, y: Floats) -> Self:
        """Return the mixture with the degrees of freedom and the width that suit some points."""
        squares, found = self.parts.squared_distances(self._inward(y)), []
        own = np.maximum(self.nearest(y)[1], 1e-12)
        for dof in (dof for dof in DEGREES if dof <= self.lightest(self.dim)):
            variance = float(np.median(own)) / self.dim
            for _ in range(4):
                weights = 1 / (dof + own / variance)
                variance = float(np.sum(weights * own) / np.sum(weights)) / self.dim
            logs = log_sum_exp(self._log_parts(squares / variance, dof))
            found.append((float(logs.mean()) - self.dim / 2 * math.log(variance), dof, variance))
        _, dof, variance = max(found)
        return replace(self, parts=self.parts.widened(math.sqrt(variance)), dof=dof)

    def _with_modes(self, groups: list[NormalMixture], shares: Array) -> Self:
        shares = np.maximum(shares / np.sum(shares), LEAST_SHARE / len(shares))
        each = [group.shares * share for group, share in zip(groups, shares, strict=True)]
        means, axes, sds = (
            np.concatenate([getattr(group, name) for group in groups])
            for name in ("means", "axes", "sds")
        )
        parts = NormalMixture(np.concatenate(each) / np.sum(shares), means, axes, sds)
        return replace(self, parts=parts, modes=np.repeat(range(len(each)), list(map(len, each))))

    def _groups(self) -> list[NormalMixture]:
        modes = range(int(self.modes.max()) + 1)
        return [self.parts.with_shares(self.parts.shares * (self.modes == m)) for m in modes]

    def with_part(
        self, mean: Floats, factor: Floats, share: float, mode: int | None = None
    ) -> Self:
        """Return the mixture with one more part, by default in a mode of its own."""
        scaled, place = factor / self.scale[:, None], self._inward(mean[:, None]).T
        new = NormalMixture.of(np.ones(1), place, (scaled @ scaled.T)[None])
        modes = np.append(self.modes, self.modes.max() + 1 if mode is None else mode)
        return replace(self, parts=self.parts.mixed(new, share), modes=modes)

    def with_shares_of(self, y: Floats) -> Self:
        """Return the mixture with the modes in about the proportions of some points."""
        groups = self._groups()
        counts = np.bincount(self.modes[self.nearest(y)[0]], minlength=len(groups))
        return self._with_modes(groups, counts)

    def refitted(self, y: Floats, log_h: Floats, cautious: bool) -> Self:
        """Return the mixture with each mode fitted to its own among nearly independent points.

        `log_h` is the target's log density at them. A `cautious` fit leaves several parts alone.
        """
        z, (parts, squares), groups = self._inward(y), self.nearest(y), self._groups()
        excess = log_h - self.log_density(y)
        emphasis = vmath.exp(EMPHASIS * np.clip(excess - np.median(excess), -2, 4))
        for mode, group in enumerate(groups):
            own = self.modes[parts] == mode
            if (count := int(own.sum())) < LEAST_DRAWS + 2 * self.dim * (not cautious):
                continue
            # These weights make a normal's update that of Student's t.
            weights = emphasis[own] / (self.dof + squares[own])
            points, weights = z.compress(own, axis=1), weights / np.sum(weights)
            if not cautious:
                # Beyond a few tens of dimensions, no sample pays for a second part.
                heights = log_h[own] if self.dim <= MOST_FULL else group.log_density(points)
                groups[mode] = fit(group, points, weights, heights)
            elif len(group) == 1:
                groups[mode] = _cautiously(group, points, weights, count)
        return self._with_modes(groups, np.bincount(self.modes, self.parts.shares)).with_tails_of(y)
