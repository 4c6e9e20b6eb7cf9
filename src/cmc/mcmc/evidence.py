"""The integral of a chain's density, by importance sampling from a mixture that fits its draws."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cmc._adaptation.student_mixture import StudentMixture
from cmc._core.findings import silenced
from cmc._core.typing import Array, Floats
from cmc.diagnostics.convergence import rough_sizes
from cmc.distributions.base import Distribution
from cmc.estimators.api import expectation
from cmc.estimators.methods.names import USE_IMPORTANCE
from cmc.generator._generator import Generator
from cmc.mcmc.kernels.base import Kernel
from cmc.mcmc.warmup.mixture_adapter import MOST_FITTED
from cmc.results.estimate import Estimate

# This share of the points comes from tails of so few degrees of freedom, for whatever the chains
# saw too seldom.
DEFENCE, DEFENSIVE_DOF = 0.1, 1.0


class _Defended(Distribution):
    """A mixture, and the same parts with far heavier tails."""

    _uniforms = None

    def __init__(self, mixture: StudentMixture) -> None:
        self._usual, self._wide = mixture, replace(mixture, dof=DEFENSIVE_DOF)
        self._event, self._arguments = (mixture.dim,), {}

    def _draw(self, rng: Generator, count: int) -> Array:
        wide = rng.random(count) < DEFENCE
        y = np.empty((self.dim, count))
        for mixture, own in (self._usual, ~wide), (self._wide, wide):
            y[:, own] = mixture.draw(rng, int(own.sum()))
        return y

    def _log_density(self, x: Array) -> Floats:
        usual, wide = self._usual.log_density(x), self._wide.log_density(x)
        logs: Floats = np.logaddexp(usual + np.log1p(-DEFENCE), wide + np.log(DEFENCE))
        return logs


@dataclass(frozen=True)
class _LogWeight:
    kernel: Kernel
    proposal: _Defended

    def __call__(self, y: Floats) -> Floats:
        return self.kernel.log_free(y) - self.proposal._log_density(y)


def _fitted(
    kernel: Kernel, mixture: StudentMixture | None, x: Array, logs: Floats
) -> StudentMixture:
    """Return the mixture of warm-up, or else one part, improved by the kept draws."""
    gap = 1 + x.shape[1] // 5000
    y, jacobians = kernel.bounds.free(x[:, ::gap])
    size = min(max(float(rough_sizes(y).min()), 10), MOST_FITTED)
    taken = np.arange(0, jacobians.size, max(1, int(jacobians.size / size)))
    points = np.ascontiguousarray(y.reshape(-1, y.shape[2])[taken].T)
    log_h = (logs[:, ::gap] + jacobians).ravel()[taken]
    if mixture is not None:
        return mixture.with_shares_of(points).refitted(points, log_h, cautious=True)
    low, middle, high = np.quantile(points, [0.16, 0.5, 0.84], axis=1)
    if not (high > low).all():
        raise ValueError("the evidence needs chains that move in every coordinate")
    mixture = StudentMixture.of(np.ones(1), middle[None], np.diag((high - low) / 2)[None])
    for _ in range(4):
        mixture = mixture.with_tails_of(points).refitted(points, log_h, cautious=False)
    return mixture


def log_evidence(
    kernel: Kernel, mixture: StudentMixture | None, draws: Array, logs: Floats, **keywords: Any
) -> Estimate:
    """Return the estimate, without issuing its warnings. The keywords are `expectation`'s."""
    proposal = _Defended(_fitted(kernel, mixture, draws, logs))
    with silenced():
        weight = _LogWeight(kernel, proposal)
        estimate = expectation(weight, proposal, vectorized=True, log=True, **keywords)
    advice = "extend the chains, or reparametrise so that the density is nearer to a normal"
    estimate.warnings = [text.replace(USE_IMPORTANCE, advice) for text in estimate.warnings]
    estimate.method = None
    return estimate
