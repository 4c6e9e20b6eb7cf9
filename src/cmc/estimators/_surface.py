"""An integrand as the learner sees it: the size of its terms, in standard normal coordinates."""

from dataclasses import dataclass

import numpy as np

from cmc._native import vmath
from cmc._typing import Floats
from cmc.estimators._integrand import Integrand, Terms
from cmc.estimators._targets import unit_of


def log_norm(rows: Floats) -> Floats:
    """Return the logarithm of the length of each column."""
    if len(rows) == 1:
        return vmath.log(np.abs(rows[0]))
    top = np.maximum(np.abs(rows).max(axis=0), 1e-300)
    return vmath.log(top) + vmath.log(np.sum(np.square(rows / top), axis=0)) / 2


def log_size(integrand: Integrand, terms: Terms) -> Floats:
    """Return the logarithm of the size of f's term in each unit."""
    return log_norm(terms.units[: integrand.layout.rows]) + terms.log_scale


@dataclass(frozen=True)
class LogSize:
    """The surface to learn from. Exploring goes where no sample would, so f may fail there."""

    integrand: Integrand

    def __call__(self, z: Floats) -> Floats:
        """Return `log_size` at the columns of z, and -inf where f is undefined."""
        try:
            with np.errstate(all="ignore"):
                return log_size(self.integrand, self.integrand.at(unit_of(z)))
        except (ValueError, ArithmeticError):
            if z.shape[1] <= 2:
                return np.full(z.shape[1], -np.inf)
        parts = np.array_split(z, min(4, z.shape[1]), axis=1)
        return np.concatenate([self(np.ascontiguousarray(part)) for part in parts])
