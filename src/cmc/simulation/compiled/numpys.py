"""The functions of `np.random` and the methods of `Generator`, for compiled code."""

from typing import Any

import numpy as np
from numba.core import types

from cmc._callables.numba.helpers import by_types, inlined, item
from cmc.simulation.compiled import primitives, sequences, variates

NUMBER = types.Number | types.Boolean


def _is_none(size: Any) -> bool:
    empty = isinstance(size, types.BaseTuple) and not len(size)
    return size is None or empty or isinstance(size, types.NoneType | types.Omitted)


@by_types
def _as_shape(size: Any) -> Any:
    if _is_none(size):
        return lambda size: ()
    return (lambda size: (int(size),)) if isinstance(size, NUMBER) else lambda size: size


def _sized(draw: Any, count: int, dtype: Any = np.float64) -> Any:
    """Return a function of (size, a, b, c) for many draws, with the first `count` as parameters."""
    one: Any = inlined(lambda a, b, c: draw(*(a, b, c)[:count]))

    def filled(size: Any, a: Any, b: Any, c: Any) -> Any:
        out = np.empty(_as_shape(size), dtype)
        flat = out.reshape(-1)
        for i in range(len(flat)):
            flat[i] = one(a, b, c)
        return out

    def spread(size: Any, a: Any, b: Any, c: Any) -> Any:
        shape = _as_shape(size)
        out = np.empty(shape, dtype)
        first = np.broadcast_to(np.asarray(a), shape)
        second = np.broadcast_to(np.asarray(b), shape)
        third = np.broadcast_to(np.asarray(c), shape)
        for at in np.ndindex(shape):
            out[at] = one(first[at], second[at], third[at])
        return out

    def choose(size: Any, a: Any, b: Any, c: Any) -> Any:
        if all(isinstance(parameter, NUMBER) for parameter in (a, b, c)):
            return (lambda size, a, b, c: one(a, b, c)) if _is_none(size) else filled
        if not _is_none(size):
            return spread
        return lambda size, a, b, c: many(
            (np.asarray(a) + np.asarray(b) + np.asarray(c)).shape, a, b, c
        )

    many = by_types(choose)
    return many


@by_types
def _population(a: Any) -> Any:
    return (lambda a: range(a)) if isinstance(a, NUMBER) else lambda a: a


@by_types
def _taken(items: Any, indices: Any) -> Any:
    if isinstance(items, types.Array):
        return lambda items, indices: items[indices]
    return lambda items, indices: np.array([item(items, i) for i in indices])


@inlined
def _probabilities(p: Any, count: int) -> Any:
    sums = sequences.running_sums(p, count, False)
    if abs(sums[-1] - 1) > 1e-6:
        raise ValueError("the probabilities must add up to 1")
    return sums


@inlined
def _indices(items: Any, count: int, replace: Any, p: Any) -> Any:
    if p is None:
        if not replace:
            return sequences.distinct_indices(len(items), count)
        return np.array([sequences.any_index(items) for _ in range(count)])
    sums = _probabilities(p, len(items))
    if replace:
        return np.array([sequences.weighted_index(sums) for _ in range(count)])
    # The first to ring of clocks with these rates (Efraimidis and Spirakis, 2006).
    times = np.array([primitives.exponential() / item(p, i) for i in range(len(items))])
    if np.sum(times < np.inf) < count:
        raise ValueError("a sample cannot be larger than its population")
    return np.argsort(times)[:count]


@inlined
def _choose_one(items: Any, p: Any) -> Any:
    if p is None:
        return item(items, sequences.any_index(items))
    return item(items, sequences.weighted_index(_probabilities(p, len(items))))


@by_types
def _choose(items: Any, size: Any, replace: Any, p: Any) -> Any:
    def many(items: Any, size: Any, replace: Any, p: Any) -> Any:
        shape, count = _as_shape(size), 1
        for length in shape:
            count *= length
        chosen = _taken(items, _indices(items, count, replace, p))
        return chosen.reshape(shape + chosen.shape[1:])

    return (lambda items, size, replace, p: _choose_one(items, p)) if _is_none(size) else many


@inlined
def _permutation(x: Any) -> Any:
    items = _population(x)
    return _taken(items, sequences.distinct_indices(len(items), len(items)))


_integer = _sized(inlined(lambda low, high, more: variates.integer(low, high + more)), 3, np.int64)


@inlined
def _integers(
    low: Any, high: Any = None, size: Any = None, dtype: Any = None, endpoint: Any = False
) -> Any:
    if high is None:
        return _integer(size, 0, low, int(endpoint))
    return _integer(size, low, high, int(endpoint))


@inlined
def _multivariate_normal(mean: Any, cov: Any, size: Any = None) -> Any:
    centre = np.asarray(mean) * 1.0
    variances, axes = np.linalg.eigh(np.asarray(cov) * 1.0)
    factor = np.ascontiguousarray((axes * np.sqrt(np.maximum(variances, 0))).T)
    return centre + _normal(_as_shape(size) + centre.shape, 0.0, 1.0, 0) @ factor


_uniform, _normal = _sized(variates.uniform, 2), _sized(variates.normal, 2)
_gamma = _sized(variates.gamma, 2)
_unit = _sized(primitives.unit, 0)


def _of_none(draw: Any) -> Any:
    many = _sized(draw, 0)
    return inlined(lambda size=None: many(size, 0, 0, 0))


def _of_degrees(draw: Any) -> Any:
    many = _sized(draw, 1)
    return inlined(lambda df, size=None: many(size, df, 0, 0))


def _of_shape(draw: Any) -> Any:
    many = _sized(draw, 1)
    return inlined(lambda a, size=None: many(size, a, 0, 0))


def _located(draw: Any) -> Any:
    many = _sized(draw, 2)
    return inlined(lambda loc=0.0, scale=1.0, size=None: many(size, loc, scale, 0))


def _scaled(draw: Any) -> Any:
    many = _sized(draw, 1)
    return inlined(lambda scale=1.0, size=None: many(size, scale, 0, 0))


_beta, _lognormal = _sized(variates.beta, 2), _sized(variates.lognormal, 2)
_binomial, _poisson = _sized(variates.binomial, 2, np.int64), _sized(variates.poisson, 1, np.int64)
_geometric, _triangular = _sized(variates.geometric, 1, np.int64), _sized(variates.triangular, 3)
_failures, _wald = _sized(variates.negative_binomial, 2, np.int64), _sized(variates.wald, 2)

SHARED: dict[str, Any] = {
    "beta": inlined(lambda a, b, size=None: _beta(size, a, b, 0)),
    "binomial": inlined(lambda n, p, size=None: _binomial(size, n, p, 0)),
    "chisquare": _of_degrees(variates.chisquare),
    "choice": inlined(
        lambda a, size=None, replace=True, p=None: _choose(_population(a), size, replace, p)
    ),
    "exponential": _scaled(variates.exponential),
    "gamma": inlined(lambda shape, scale=1.0, size=None: _gamma(size, shape, scale, 0)),
    "geometric": inlined(lambda p, size=None: _geometric(size, p, 0, 0)),
    "gumbel": _located(variates.gumbel),
    "laplace": _located(variates.laplace),
    "logistic": _located(variates.logistic),
    "lognormal": inlined(lambda mean=0.0, sigma=1.0, size=None: _lognormal(size, mean, sigma, 0)),
    "multivariate_normal": _multivariate_normal,
    "negative_binomial": inlined(lambda n, p, size=None: _failures(size, n, p, 0)),
    "normal": _located(variates.normal),
    "pareto": _of_shape(variates.pareto),
    "permutation": _permutation,
    "poisson": inlined(lambda lam=1.0, size=None: _poisson(size, lam, 0, 0)),
    "random": _of_none(primitives.unit),
    "rayleigh": _scaled(variates.rayleigh),
    "shuffle": sequences.shuffle,
    "standard_cauchy": _of_none(variates.cauchy),
    "standard_exponential": _of_none(primitives.exponential),
    "standard_gamma": inlined(lambda shape, size=None: _gamma(size, shape, 1.0, 0)),
    "standard_normal": _of_none(primitives.normal),
    "standard_t": _of_degrees(variates.student),
    "triangular": inlined(
        lambda left, mode, right, size=None: _triangular(size, left, mode, right)
    ),
    "uniform": inlined(lambda low=0.0, high=1.0, size=None: _uniform(size, low, high, 0)),
    "wald": inlined(lambda mean, scale, size=None: _wald(size, mean, scale, 0)),
    "weibull": _of_shape(variates.weibull),
}
METHODS = SHARED | {"integers": _integers}
FUNCTIONS = SHARED | {
    "rand": inlined(lambda *shape: _unit(shape, 0, 0, 0)),
    "randint": _integers,
    "randn": inlined(lambda *shape: _normal(shape, 0.0, 1.0, 0)),
    "random_sample": SHARED["random"],
    "seed": primitives.seed,
}
