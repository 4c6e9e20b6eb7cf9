"""An integrand as the learner sees it: the size of its terms, in standard normal coordinates."""

from dataclasses import dataclass

import numpy as np

from cmc._callables.guarded import guarded
from cmc._core.errors import SamplingError
from cmc._core.typing import Floats
from cmc._native import vmath
from cmc.estimators.pipeline.integrand import Integrand
from cmc.estimators.pipeline.terms import Terms


def log_norm(rows: Floats) -> Floats:
    """Return the logarithm of the length of each column."""
    if len(rows) == 1:
        return vmath.log(np.abs(rows[0]))
    top = np.maximum(np.abs(rows).max(axis=0), 1e-300)
    return vmath.log(top) + vmath.log(np.sum(np.square(rows / top), axis=0)) / 2


def log_magnitude(integrand: Integrand, terms: Terms) -> Floats:
    """Return the logarithm of the size of f's term in each unit."""
    return log_norm(terms.units[: integrand.layout.rows]) + terms.log_scale


@dataclass(frozen=True)
class LogMagnitude:
    """The surface to learn from. Exploring goes where no sample would, so f may fail there."""

    integrand: Integrand

    def _at(self, z: Floats) -> Floats:
        integrand = self.integrand
        if not integrand.output.is_logarithm:
            return log_magnitude(integrand, integrand.at_normal(z))
        # Terms would underflow far from a peak, where logarithms still show the way to it.
        x, weight, log_weight = integrand.mapping.place_normal(integrand.unit.expand(z, 0))
        logs = np.zeros(x.shape[1]) if log_weight is None else log_weight
        logs = logs + (0 if weight is None else vmath.log(np.minimum(np.abs(weight), 1e308)))
        if (inside := logs > -np.inf).any():
            logs[inside] += integrand.values(x.compress(inside, axis=1)).max(axis=0)
        logs = logs.reshape(integrand.cost, -1).max(axis=0)
        return np.where(logs > -1e299, logs, -np.inf)

    def __call__(self, z: Floats) -> Floats:
        """Return `log_magnitude` at the columns of z, and -inf where f is undefined."""
        with np.errstate(all="ignore"):
            return guarded(self._at, z, (ValueError, ArithmeticError, SamplingError), -np.inf)
