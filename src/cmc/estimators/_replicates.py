"""Designs whose points depend on one another, so that the error bar comes from whole replicates."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cmc._native.arguments import real_array
from cmc._native.moments import Moments
from cmc._runtime.rounds import Runner
from cmc._support import optional_import, public
from cmc._typing import Floats
from cmc.estimators._integrand import Integrand
from cmc.estimators._problem import DesignMethod, Method, Plan, Task, require_budget
from cmc.estimators._summary import Summary
from cmc.generator._base import open_uniforms
from cmc.generator._generator import Generator

# The coordinates of one replicate that may be in memory at once: 16 MB.
MOST_COORDINATES = 2**21


class Replicated(DesignMethod):
    """A design that repeats an independently randomised point set."""

    _ordered_in_one_dimension = True

    def _size(self, dim: int, count: int) -> int:
        """Return the points in a replicate, given the units for all of them."""
        return max(1, min(count // 32, max(64, MOST_COORDINATES // dim)))

    def _points(self, dim: int, size: int, rng: Generator) -> Floats:
        raise NotImplementedError

    def _batches(self, integrand: Integrand, size: int, rng: Generator) -> Iterator[Floats]:
        u = self._points(integrand.dim, size, rng)
        for start in range(0, size, integrand.batch):
            yield np.clip(u[:, start : start + integrand.batch], 2.0**-53, 1 - 2.0**-53, order="C")

    def _check(self, integrand: Integrand, budget: int) -> None:
        super()._check(integrand, budget)
        require_budget("method", integrand, budget, 2)

    def _plan(self, integrand: Integrand, budget: int, runner: Runner) -> Plan:
        return _ReplicatesPlan(integrand, self)


@dataclass(frozen=True)
class _ReplicatesTask:
    integrand: Integrand
    design: Replicated
    size: int
    blocks: int
    sweep = 1

    def __call__(self, block: int, rng: Generator) -> Summary:
        integrand = self.integrand
        ordered = integrand.dim == 1 and self.design._ordered_in_one_dimension
        parts = (
            Summary.of(integrand, integrand.at(u), block, ordered=ordered)
            for u in self.design._batches(integrand, self.size, rng)
        )
        total = functools.reduce(Summary.merge, parts)
        mean = total.estimate.table[0, :, None]
        return replace(total, estimate=Moments.of(mean, integrand.correlated))


@dataclass
class _ReplicatesPlan(Plan):
    integrand: Integrand
    design: Replicated
    least = 2

    def task(self, count: int) -> Task:
        size = self.design._size(self.integrand.dim, count)
        return _ReplicatesTask(self.integrand, self.design, size, count // size)


@public
class LatinHypercube(Replicated):
    """Points that fall once in each of many equal slices of every axis.

    It removes the variance of the part of f that is a sum of functions of one coordinate each.
    The error bar comes from 32 or more independent hypercubes.

    Examples
    --------
    >>> estimate = cmc.integrate(np.add, [(0, 1)] * 2, method=cmc.LatinHypercube(), rng=1)
    >>> print(f"{estimate.value:.4f}")
    1.0000
    """

    def __init__(self) -> None:
        self._arguments = {}

    def _points(self, dim: int, size: int, rng: Generator) -> Floats:
        u = open_uniforms(rng, (dim, size))
        u[0] += np.arange(size)
        for row in u[1:]:
            row += rng.permutation(size)
        u /= size
        return u


@public
class Sobol(Replicated):
    """Scrambled Sobol points from SciPy: for smooth f the error falls as 1/n or faster.

    The error bar comes from 16 or more independent scrambles, each of a power of two points, so
    up to 6% of `n` goes unused. Needs the ``scipy`` extra.

    Examples
    --------
    >>> estimate = cmc.integrate(np.multiply, [(0, 1)] * 2, method=cmc.Sobol(), rng=1)
    >>> print(f"{estimate.value:.4f}")
    0.2500
    """

    def __init__(self) -> None:
        self._arguments = {}

    def _engine(self, dim: int, seed: int) -> Any:
        return optional_import("scipy.stats.qmc", "scipy", "Sobol").Sobol(dim, bits=30, rng=seed)

    def _check(self, integrand: Integrand, budget: int) -> None:
        super()._check(integrand, budget)
        self._engine(integrand.dim, 0)  # also loads SciPy's tables before threads race to

    def _size(self, dim: int, count: int) -> int:
        return 1 << min(24, max(0, count.bit_length() - 5))

    def _batches(self, integrand: Integrand, size: int, rng: Generator) -> Iterator[Floats]:
        engine = self._engine(integrand.dim, int(rng.integers(2**63)))
        # A shift below SciPy's 30 bits makes each point exactly uniform, and never 0 or 1.
        shift = (np.floor(rng.random((integrand.dim, 1)) * 2**22) + 0.5) * 2.0**-52
        for count in integrand.batches(size):
            u = np.add(engine.random(count).T, shift, order="C")
            yield np.sort(u) if integrand.dim == 1 else u


class _UserDesign(Replicated):
    _ordered_in_one_dimension = False

    def __init__(self, method: Any) -> None:
        self._arguments = {"method": method}

    def _points(self, dim: int, size: int, rng: Generator) -> Floats:
        u = real_array("the result of points", self._arguments["method"].points(dim, size, rng))
        if u.shape != (dim, size):
            raise ValueError(f"points must return shape {(dim, size)}, not {u.shape}")
        if not 0 <= u.min() <= u.max() <= 1:
            raise ValueError(f"points must lie in the unit cube, not from {u.min()} to {u.max()}")
        return u


def as_method(name: str, method: Any) -> Method:
    """Return one of cmc's methods, or a user's object with ``points(dim, count, rng)``."""
    if isinstance(method, Method):
        return method
    if isinstance(method, type) or not callable(getattr(method, "points", None)):
        raise TypeError(
            f"{name} must be a method such as cmc.Stratified(), or an object with "
            f"points(dim, count, rng), not {method!r:.80}"
        )
    return _UserDesign(method)
