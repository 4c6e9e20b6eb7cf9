"""Scrambled Sobol points."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cmc._support import optional_import, public
from cmc._typing import Floats
from cmc.estimators._integrand import Integrand
from cmc.estimators._replicates import Replicated
from cmc.generator._generator import Generator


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
