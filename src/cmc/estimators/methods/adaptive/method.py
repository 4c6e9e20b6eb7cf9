"""Importance sampling from a learned mixture, under quasi-random points."""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmc._adaptation.evaluations import Sample
from cmc._adaptation.pmc import Learner
from cmc._adaptation.proposal import Density
from cmc._core.errors import CopyError
from cmc._core.findings import Finding
from cmc._core.imports import public
from cmc._core.typing import Array, Floats
from cmc._native import vmath
from cmc._native.arguments import FINITE
from cmc._qmc.sobol import ScrambledSobol
from cmc._runtime import records
from cmc._runtime.rounds import Rounds
from cmc.distributions.base import Distribution, unit_of
from cmc.distributions.scipy_adapter import as_distribution
from cmc.estimators.domains.base import Target
from cmc.estimators.domains.box import Box
from cmc.estimators.domains.law import Law
from cmc.estimators.domains.region import as_domain
from cmc.estimators.methods.adaptive.distribution import LearnedDistribution
from cmc.estimators.methods.adaptive.scales import rescale
from cmc.estimators.methods.replicates import FEW_DIMENSIONS, Replicates, power_of_two
from cmc.estimators.methods.sobol import Sobol, SobolDesign
from cmc.estimators.pipeline.integrand import NORMAL_FRINGE, Integrand, Terms
from cmc.estimators.pipeline.log_target import LogSize
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.missed_mass import beyond_the_doubles, lost_mass
from cmc.estimators.pipeline.problem import Design
from cmc.estimators.pipeline.summary import Summary
from cmc.generator._generator import Generator, default_rng
from cmc.results.estimate import Estimate

# The share of n that learning may take, and how much more a small n gives it. It stops sooner if
# the fit has settled.
LEARNING, SMALL_LEARNING, AMPLE = 0.15, 0.45, 30_000
# Points that weigh so little beside the usual one cannot move a probability by more.
SLIGHT = 1e-4


class MixtureDesign(Replicates):
    """Each part has Sobol points of its own, and all are weighted by the whole mixture."""

    name, rate, ordered, blame = "adaptive", 1.7, False, 4.0

    def __init__(self, integrand: Integrand, density: Density, witnesses: Sample) -> None:
        super().__init__(integrand)
        self._density, self._witnesses = density, witnesses
        self.smallest = 2 * len(density.shares)
        self.least = 2 * self.smallest
        self.doubts: list[str] = []
        self.credit = 8.0 if integrand.dim > FEW_DIMENSIONS else 1.0

    def _counts(self, limit: int) -> list[int]:
        """Return a power of two for each part. Small parts get more than their shares."""
        wanted, limit = self._density.shares**0.75, max(limit, len(self._density.shares))
        wanted *= (limit - len(wanted)) / np.sum(wanted)
        counts = np.array([min(power_of_two(int(count)), 2**24) for count in wanted.tolist()])
        for part in np.argsort(counts / np.maximum(wanted, 1e-300), kind="stable"):
            counts[part] *= 2 if counts.sum() + counts[part] <= limit else 1
        found: list[int] = counts.tolist()
        return found

    def size(self, limit: int) -> int:
        """Return the points of all the parts."""
        return sum(self._counts(limit))

    def _log_factors(self, counts: list[int]) -> Floats:
        return vmath.log(self._density.shares * sum(counts) / counts)

    def terms(self, size: int, rng: Generator) -> Iterator[Terms]:
        """Yield the terms of one replicate, with small parts sharing a batch."""
        integrand, density, counts = self.integrand, self._density, self._counts(size)
        pieces: list[Floats] = []
        factors: list[Floats] = []
        left = sum(counts)
        for part, (count, factor) in enumerate(zip(counts, self._log_factors(counts), strict=True)):
            scramble, step = ScrambledSobol(integrand.dim, rng), min(count, integrand.batch)
            for first in range(0, count, step):
                pieces.append(
                    density.place(part, vmath.normal_quantile(scramble.points(first, step)))
                )
                factors.append(np.full(step, factor))
                left -= step
                if not left or 2 * sum(map(len, factors)) >= integrand.batch:
                    yield self._at(np.hstack(pieces), np.concatenate(factors))
                    pieces, factors = [], []

    def _at(self, z: Floats, log_factors: Floats) -> Terms:
        log_weight = self._density.log_weight(z) + log_factors
        fringe = np.abs(z).max(axis=0) > NORMAL_FRINGE

        def beyond_the_event() -> Array:  # which may itself lie in the fringe
            usual = self._density.log_weight(self._density.draw(default_rng(0), 255))
            return np.asarray(fringe & (log_weight < np.median(usual) + np.log(SLIGHT)))

        is_event = self.integrand.reading.is_event
        return self.integrand.at_normal(
            z, log_weight, beyond_the_event if is_event else lambda: fringe
        )

    def lost_mass(self, integrand: Integrand, summary: Summary) -> Finding | None:
        """Check the final sample against the heaviest points of every round of learning."""
        mapping = self.integrand.mapping
        log_weight = self._density.log_weight(self._witnesses.points)
        loss = lost_mass(self._witnesses, log_weight, mapping.place_normal, integrand, summary)
        return loss or beyond_the_doubles(self._density, self.integrand, summary)

    def witnesses_in_the_cube(self) -> Sample | None:
        """Return the heaviest points of learning, to check another design by."""
        if self.integrand.reading.is_event:
            return None
        return replace(self._witnesses, points=unit_of(self._witnesses.points))

    def report(self, estimate: Estimate, summary: Summary, means: Means) -> None:
        """Add a method that reuses the mixture."""
        estimate.adapted = Adaptive._reusing(self._density, self.integrand.mapping.source)
        estimate.warnings += [] if estimate.warnings else self.doubts


class _FlatDesign(SobolDesign):
    """Where there was nothing to learn, or too little to learn from."""

    name = "adaptive"

    def report(self, estimate: Estimate, summary: Summary, means: Means) -> None:
        flat = Density.round(self.integrand.dim, 1)
        estimate.adapted = Adaptive._reusing(flat, self.integrand.mapping.source)


@dataclass(frozen=True)
class Lesson:
    """What learning gave: a design unless nothing beats flat points, and its cost and gain."""

    integrand: Integrand
    design: MixtureDesign | None
    spent: int
    gain: float
    has_cliffs: bool
    searched: bool


def learn(
    integrand: Integrand, centers: Array | None, budget: int, rounds: Rounds, mild: float
) -> Lesson:
    """Learn within a share of a budget, unless so `mild` a share of flat points is effective."""
    allowed = int(max(LEARNING * budget, min(SMALL_LEARNING * budget, AMPLE)))
    integrand, hints, spent = rescale(integrand, allowed, rounds)
    if centers is not None:
        hints = np.hstack([integrand.mapping.source.to_normal(centers), hints])
    surface = LogSize(integrand.reading.smoothed(integrand))
    learner = Learner(surface, integrand.dim, allowed - spent, rounds)
    learner.learn(hints, integrand.reading.is_event, mild)
    design = None
    if learner.density:
        design = MixtureDesign(integrand, learner.density, learner.witnesses)
        design.doubts = learner.doubts
    spent += learner.spent
    return Lesson(integrand, design, spent, learner.gain, learner.has_cliffs, learner.spent > 0)


@public
class Adaptive(Sobol):
    """Learns a mixture of normals shaped like |f|, and then samples it with Sobol points.

    It finds peaks by climbing, in any orientation and at any scale. In over 32 dimensions it fits
    a shift, a scale for each axis, and a few directions. Learning takes up to 15% of `n`, or 45%
    of a small one, and does not enter the estimate. If there is nothing to learn, it is `Sobol`.

    The result's `adapted` is a method that reuses the mixture without learning again.

    Parameters
    ----------
    centers : point or sequence of points, optional
        Where to start climbing besides, for peaks that no search would find.

    Examples
    --------
    >>> ridge = lambda x, y: np.exp(-5000 * (x - y) ** 2 - 50 * (x + y - 1) ** 2)
    >>> estimate = cmc.integrate(ridge, [(0, 1)] * 2, method=cmc.Adaptive(), rng=1)
    >>> print(f"{1000 * estimate.value:.3f}", estimate.adapted.distribution.sample(5, rng=1).shape)
    3.142 (5, 2)
    """

    def __init__(self, centers: ArrayLike | None = None) -> None:
        given = None if centers is None else np.array(FINITE.check("centers", centers))
        self._arguments = {"centers": given}
        self._learned: Density | None = None
        self._source: Target | None = None
        self._scales: Floats | None = None  # of the infinite axes, if it was learned on a box

    @classmethod
    def _reusing(cls, density: Density, source: Target) -> Adaptive:
        method = cls()
        method._learned, method._source = density, source
        method._scales = source.scales if isinstance(source, Box) else None
        return method

    @property
    def distribution(self) -> Distribution | None:
        """The density that was learned, over the coordinates of f, or None before learning."""
        if self._learned is None or self._source is None:
            return None
        return LearnedDistribution(self._learned, self._source, self)

    def _centers(self, integrand: Integrand) -> Array | None:
        """Return the hints as columns."""
        given, source = self._arguments["centers"], integrand.mapping.source
        if given is None or not given.size:
            return None
        if given.ndim > 2 or (
            (source.dim > 1 or given.ndim == 2) and given.shape[-1:] != (source.dim,)
        ):
            raise ValueError(f"centers must be points of dimension {source.dim}, not {given!r:.80}")
        x: Array = np.ascontiguousarray(given.reshape(-1, source.dim).T)
        if (source.log_density(x) == -np.inf).any():
            raise ValueError(f"centers must lie in the domain, not {given!r:.80}")
        return x

    def _check(self, integrand: Integrand, budget: int) -> None:
        super()._check(integrand, budget)
        if self._learned and self._learned.dim != integrand.dim:
            raise ValueError(f"this mixture has dimension {self._learned.dim}, not {integrand.dim}")
        if (centers := self._centers(integrand)) is not None:
            try:
                integrand.mapping.source.to_normal(centers)
            except NotImplementedError as error:
                raise ValueError(f"centers cannot be used, since {error}") from None

    def _design(self, integrand: Integrand, budget: int, rounds: Rounds) -> Design:
        integrand = integrand.by_importance()
        if self._learned:
            box = integrand.mapping
            if isinstance(box, Box) and self._scales is not None:
                integrand = replace(integrand, mapping=box.with_scales(self._scales))
            reused = MixtureDesign(integrand, self._learned, Sample.none(integrand.dim))
            return reused if budget >= 4 * reused.least else _FlatDesign(integrand)
        lesson = learn(integrand, self._centers(integrand), budget, rounds, 0.9)
        design = lesson.design or _FlatDesign(lesson.integrand)
        design.spent, design.searched = lesson.spent, lesson.searched
        return design

    def _identity(self) -> list[Any]:
        return ["Adaptive", self._arguments, [records.to_plain(self._learned), self._scales]]

    def __getstate__(self) -> dict[str, Any]:
        # An estimate must pickle and open, even if its limits or its distribution cannot.
        domain = None
        with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
            domain = self._source and pickle.dumps(self._source.recipe)
        learned = records.to_plain(self._learned)
        return super().__getstate__() | {
            "learned": learned,
            "domain": domain,
            "scales": self._scales,
        }

    def _restore(self, stored: Mapping[str, Any]) -> None:
        super()._restore(stored)
        self._learned, self._scales = records.from_plain(stored["learned"]), stored["scales"]
        with contextlib.suppress(ImportError, AttributeError, CopyError):
            if stored["domain"] and self._scales is None:
                law = as_distribution("dist", pickle.loads(stored["domain"]))
                self._source = Law(law).by_importance()
            elif stored["domain"]:
                self._source = as_domain(pickle.loads(stored["domain"])).with_scales(
                    stored["scales"]
                )
