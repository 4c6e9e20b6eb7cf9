"""Importance sampling, plain and self-normalised."""

from dataclasses import replace
from typing import Any

import numpy as np

from cmc._errors import SamplingError
from cmc._functions.checked import Function
from cmc._functions.forms import describe_point
from cmc._functions.options import PROBE_POINTS, Options
from cmc._stored import Foreign
from cmc._support import public
from cmc._typing import Array, Floats
from cmc.distributions._scipy import as_distribution, as_given
from cmc.distributions._user import RealFunction
from cmc.estimators._problem import Problem
from cmc.estimators._targets import BareDensity, Box, Law, Mapping, Points, Target
from cmc.estimators.methods._wrapper import Wrapper
from cmc.generator._generator import Generator, default_rng


class Weighted(Mapping):
    """Points from a proposal, weighted by the target's density over the proposal's."""

    def __init__(self, target: Target, proposal: Law) -> None:
        self.target, self.proposal = target, proposal
        self.factor, self.scalar, self.uniforms = target.sign, target.scalar, proposal.uniforms

    def functions(self) -> list[Function]:
        """Return those of the target and of the proposal."""
        return self.target.functions() + self.proposal.functions()

    def log_denominator(self, x: Array) -> Floats:
        """Return the logarithm of what divides the target's density."""
        return self.proposal.log_density(x)

    def _weigh(self, points: Points) -> Points:
        x = points.x
        try:
            above, below = self.target.log_density(x), self.log_denominator(x)
        except NotImplementedError as error:
            raise ValueError(f"importance sampling needs densities, and {error}") from None
        with np.errstate(invalid="ignore"):
            log_weight = np.where(above == -np.inf, above, above - below)
        if not log_weight.max() < np.inf:
            at = int(np.argmin(log_weight < np.inf))
            raise SamplingError(
                f"there is no weight at {describe_point(x, at)}: the log density is {above[at]} "
                f"for the target and {below[at]} for the proposal"
            )
        return Points(x, log_weight=log_weight)

    def place(self, u: Floats) -> Points:
        """Map points of the unit cube through the proposal."""
        return self._weigh(self.proposal.place(u))

    def draw(self, rng: Generator, count: int) -> Points:
        """Draw from the proposal."""
        return self._weigh(self.proposal.draw(rng, count))

    def to_unit(self, axis: int, x: Floats) -> Floats:
        """Return the proposal's marginal CDF."""
        return self.proposal.to_unit(axis, x)


class _Unnormalized(Target):
    """A user's log density. It cannot be sampled."""

    normalized = False
    uniforms = None

    def __init__(self, function: Any, proposal: Law, jit: bool) -> None:
        self.dim, self.scalar, self.discrete = proposal.dim, proposal.scalar, proposal.discrete
        probe = proposal.distribution._settle(lambda: proposal.draw(default_rng(0), PROBE_POINTS).x)
        self._function = RealFunction("dist", function, Options(jit=jit), probe, self.scalar)

    def functions(self) -> list[Function]:
        return [self._function.function]

    def log_density(self, x: Array) -> Floats:
        values = self._function(x)
        if not values.max(initial=0) < np.inf:
            raise ValueError(
                self._function.complain("finite or -inf", x, values, ~(values < np.inf))
            )
        return values

    def support(self) -> tuple[Floats, Floats]:
        return np.full(self.dim, -np.inf), np.full(self.dim, np.inf)


def checked_target(method: str, problem: Problem, proposal: Law) -> Target:
    """Return the target, if this proposal can stand in for it."""
    target, scale_free = problem.target, problem.self_normalized
    if problem.mapping is not None:
        raise ValueError(f"{method} cannot go inside another importance method: use one proposal")
    if isinstance(target, BareDensity) and scale_free:
        target = _Unnormalized(target.function, proposal, problem.options.jit)
    if isinstance(target, BareDensity) or not (scale_free or target.normalized):
        raise ValueError(f"{method} needs a normalised target; use SelfNormalizedImportance")
    if not (scale_free or proposal.normalized):
        raise ValueError(f"{method} needs a normalised proposal; use SelfNormalizedImportance")
    if proposal.dim != target.dim:
        raise ValueError(f"the proposal must have dimension {target.dim}, not {proposal.dim}")
    if proposal.discrete != target.discrete:
        raise ValueError("the proposal and the target must be both discrete or both continuous")
    return target


@public
class Importance(Wrapper):
    """Draws from a proposal q, and averages f/q for an integral or f p/q for an expectation.

    The best q is proportional to p |f|, and its tails must be no lighter than that. Points outside
    the target's support count as zero, and f is not called there.

    Parameters
    ----------
    proposal : distribution
        Of cmc or SciPy, with a normalised density.
    inner : method, optional
        What chooses the uniforms that the proposal transforms.

    Examples
    --------
    >>> method = cmc.Importance(cmc.Normal(6, 1))
    >>> print(f"{cmc.expectation(lambda z: z > 6, cmc.Normal(), method=method, rng=1).value:.0e}")
    1e-09
    """

    def __init__(self, proposal: Any, inner: Any = None) -> None:
        self._proposal = Law(as_distribution("proposal", proposal))
        super().__init__(inner, proposal=as_given(self._proposal.distribution))

    def _foreign(self) -> list[Foreign]:
        return [*self._proposal.distribution._foreign(), *super()._foreign()]

    def _wrap(self, problem: Problem) -> Problem:
        target = checked_target(type(self).__name__, problem, self._proposal)
        mapping = Weighted(target, self._proposal)
        return replace(problem, target=target, mapping=mapping, proposals=(self._proposal,))


@public
class SelfNormalizedImportance(Importance):
    """Estimates an expectation as sum(w f)/sum(w), so neither density need be normalised.

    The distribution given to `expectation` may then be a bare log density, which is not passed
    `args`. The error bar is by the delta method, and the bias falls as 1/n. The result also has
    `ess`, `normalizer` and `log_normalizer`.

    Parameters
    ----------
    proposal : distribution
        Of cmc or SciPy.
    inner : method, optional
        What chooses the uniforms that the proposal transforms.

    Examples
    --------
    >>> method = cmc.SelfNormalizedImportance(cmc.Normal(0, 2))
    >>> result = cmc.expectation(np.square, lambda x: -x * x / 2, 10**6, method=method, rng=1)
    >>> print(f"{result.value:.2f} {result.normalizer.value:.1f}")
    1.00 2.5
    """

    def _wrap(self, problem: Problem) -> Problem:
        if isinstance(problem.target, Box):
            raise ValueError(
                "SelfNormalizedImportance estimates an expectation, not an integral; use Importance"
            )
        return super()._wrap(replace(problem, self_normalized=True))
