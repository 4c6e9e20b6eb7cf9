"""Antithetic variates (Hammersley and Morton, 1956).

Each point u of the unit cube is paired with 1 - u. Where f is monotonic, their errors partly
cancel. This is the smallest example of a method that wraps another: it adds one `Stage`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cmc._core.imports import public
from cmc._core.typing import Array, Floats
from cmc.estimators.methods.names import MethodLike
from cmc.estimators.methods.wrapper import Wrapper
from cmc.estimators.pipeline.integrand import Integrand, Unit
from cmc.estimators.pipeline.problem import Problem, Stage


class _MirroredPair(Unit):
    points = 2

    def expand(self, u: Floats, centre: float) -> Floats:
        count = u.shape[1]
        both = np.empty((len(u), 2 * count))
        both[:, :count] = u
        np.subtract(2 * centre, u, out=both[:, count:])
        return both

    def combine(self, singles: Floats) -> Floats:
        count = singles.shape[1] // 2
        return (singles[:, :count] + singles[:, count:]) / 2


class _Mirror(Stage):
    def survey(self, integrand: Integrand, typical: Array) -> Integrand:
        integrand.require_uniforms("Antithetic")
        return replace(integrand, unit=_MirroredPair())


@public
class Antithetic(Wrapper):
    """Pairs each point u of the unit cube with 1 - u, which helps when f is monotonic.

    For a symmetric distribution that is the mirror image in its centre. A pair costs two
    evaluations, and counts as one unit in the error bar.

    Parameters
    ----------
    inner : method, optional
        What chooses the first point of each pair.

    Examples
    --------
    >>> print(f"{cmc.integrate(lambda x: x, (0, 2), method=cmc.Antithetic(), rng=1).value:.12f}")
    2.000000000000
    """

    def __init__(self, inner: MethodLike | None = None) -> None:
        super().__init__(inner)

    def _wrap(self, problem: Problem) -> Problem:
        if any(isinstance(stage, _Mirror) for stage in problem.stages):
            raise ValueError("Antithetic cannot wrap itself: mirroring twice repeats the points")
        return replace(problem, stages=(*problem.stages, _Mirror()))
