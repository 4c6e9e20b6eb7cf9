"""Importance weights: their sum, their effective sample size, and resampling by them."""

import numpy as np

from cmc._core.typing import Floats
from cmc._native import vmath


def normalised(log_weights: Floats) -> Floats:
    """Return weights that add up to 1, or zeros if all are."""
    top = log_weights.max(initial=-np.inf)
    if top == -np.inf:
        return np.zeros(len(log_weights))
    weights = vmath.exp(log_weights - top)
    return weights / np.sum(weights)


def effective_size(weights: Floats) -> float:
    """Return how many equal weights these normalised ones are worth."""
    squares = float(np.sum(weights * weights))
    return 1 / squares if squares else 0.0


def log_sum_exp(terms: Floats) -> Floats:
    """Return the logarithm of the sum of exp(terms) over the first axis."""
    top = terms.max(axis=0)
    shift = np.where(np.isfinite(top), top, 0)
    return vmath.log(vmath.exp(terms - shift).sum(axis=0)) + shift
