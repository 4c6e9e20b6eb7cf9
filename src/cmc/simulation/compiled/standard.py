"""The functions of `random`, for compiled code."""

import math
from typing import Any

import numpy as np

from cmc._callables.numba.helpers import inlined, item
from cmc.simulation.compiled import primitives, sequences, variates
from cmc.simulation.compiled.sequences import any_index, running_sums, weighted_index
from cmc.simulation.modules import STANDARD


@inlined
def _whole(x: Any) -> Any:
    if x != int(x):
        raise ValueError("the limits of a range must be integers")
    return int(x)


@inlined
def _randint(a: Any, b: Any) -> Any:
    return variates.integer(_whole(a), _whole(b) + 1)


@inlined
def _randrange(start: Any, stop: Any = None, step: Any = 1) -> Any:
    if stop is None:
        return variates.integer(0, _whole(start))
    span = range(_whole(start), _whole(stop), _whole(step))
    return item(span, variates.integer(0, len(span)))


@inlined
def _getrandbits(k: Any) -> Any:
    if not 0 <= k < 64:
        raise ValueError("compiled integers hold from 0 to 63 random bits")
    return np.int64(primitives.word() >> np.uint64(1)) >> (63 - k)


@inlined
def _choices(population: Any, weights: Any = None, cum_weights: Any = None, k: Any = 1) -> Any:
    if weights is not None:
        sums = running_sums(weights, len(population), False)
        return [item(population, weighted_index(sums)) for _ in range(k)]
    if cum_weights is not None:
        sums = running_sums(cum_weights, len(population), True)
        return [item(population, weighted_index(sums)) for _ in range(k)]
    return [item(population, any_index(population)) for _ in range(k)]


@inlined
def _sample(population: Any, k: Any, counts: Any = None) -> Any:
    if counts is None:
        return [item(population, i) for i in sequences.distinct_indices(len(population), k)]
    sums = running_sums(counts, len(population), False)
    places = sequences.distinct_indices(int(sums[-1]), k)
    return [item(population, np.searchsorted(sums, place + 0.5)) for place in places]


@inlined
def _expovariate(lambd: Any = 1.0) -> Any:
    if lambd == 0:
        raise ZeroDivisionError("the rate of an exponential variate must not be zero")
    return primitives.exponential() * (1 / lambd)  # so that a loop divides only once


@inlined
def _triangular(low: Any = 0.0, high: Any = 1.0, mode: Any = None) -> Any:
    if mode is None:
        return variates.triangular(low, (low + high) / 2, high)
    return variates.triangular(low, mode, high)


_NUMBAS_VON_MISES = STANDARD.generator.vonmisesvariate
_gauss: Any = inlined(lambda mu=0.0, sigma=1.0: mu + sigma * primitives.normal())

FUNCTIONS: dict[str, Any] = {
    "betavariate": inlined(lambda alpha, beta: variates.beta(alpha, beta)),
    "binomialvariate": inlined(lambda n=1, p=0.5: variates.binomial(n, p)),
    "choice": inlined(lambda seq: item(seq, any_index(seq))),
    "choices": _choices,
    "expovariate": _expovariate,
    "gammavariate": inlined(lambda alpha, beta: variates.gamma(alpha, beta)),
    "gauss": _gauss,
    "getrandbits": _getrandbits,
    "lognormvariate": inlined(lambda mu, sigma: math.exp(_gauss(mu, sigma))),
    "normalvariate": _gauss,
    "paretovariate": inlined(lambda alpha: math.exp(primitives.exponential() / alpha)),
    "randint": _randint,
    "random": primitives.unit,
    "randrange": _randrange,
    "sample": _sample,
    "seed": primitives.seed,
    "shuffle": sequences.shuffle,
    "triangular": _triangular,
    "uniform": inlined(lambda a, b: variates.uniform(a, b)),
    "vonmisesvariate": inlined(lambda mu, kappa: _NUMBAS_VON_MISES(float(mu), float(kappa))),
    "weibullvariate": inlined(lambda alpha, beta: alpha * variates.weibull(beta)),
}
