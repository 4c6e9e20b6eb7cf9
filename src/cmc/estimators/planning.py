"""Classical bounds, for planning a run."""

import math
from statistics import NormalDist

from cmc._core.imports import public
from cmc._core.validation import one_of, scalar, whole
from cmc._native.arguments import NON_NEGATIVE, POSITIVE
from cmc.results.estimate import check_level


@public
def markov_bound(mean: float, threshold: float) -> float:
    """Return Markov's bound on P(X >= threshold), for a non-negative X with this mean.

    Examples
    --------
    >>> cmc.markov_bound(2, 10)
    0.2
    """
    return min(1.0, scalar("mean", mean, NON_NEGATIVE) / scalar("threshold", threshold, POSITIVE))


@public
def chebyshev_bound(sd: float, distance: float, n: float = 1) -> float:
    """Return Chebyshev's bound on the chance that a mean of `n` draws misses by `distance` or more.

    `sd` is the standard deviation of one draw.

    Examples
    --------
    >>> cmc.chebyshev_bound(sd=1, distance=0.5, n=100)
    0.04
    """
    ratio = scalar("sd", sd, NON_NEGATIVE) / scalar("distance", distance, POSITIVE)
    return min(1.0, ratio * ratio / whole("n", n, 1))


@public
def sample_size(sd: float, error: float, level: float | None = None, method: str = "normal") -> int:
    """Return how many independent draws bring the error of their mean down to `error`.

    Parameters
    ----------
    sd : float
        The standard deviation of one draw. From a plain pilot run, ``stderr * n**0.5``.
    error : float
        The wanted standard error, or with `level`, the half-width of the interval.
    level : float, optional
        The confidence of that interval.
    method : {"normal", "chebyshev"}, optional
        What the interval rests on.

    Examples
    --------
    >>> cmc.sample_size(2, 0.25), cmc.sample_size(1, 0.01, 0.95)
    (64, 38415)
    """
    ratio = scalar("sd", sd, NON_NEGATIVE) / scalar("error", error, POSITIVE)
    normal = one_of("method", method, "normal", "chebyshev") == "normal"
    if level is None:
        factor = 1.0
    elif normal:
        factor = NormalDist().inv_cdf((1 - check_level(level)) / 2) ** 2
    else:
        factor = 1 / (1 - check_level(level))
    return max(1, math.ceil(factor * ratio * ratio * (1 - 1e-14)))
