"""One value of each distribution for compiled code, with NumPy's parameters."""

import math
from typing import Any

from cmc._callables.numba.helpers import inlined
from cmc.simulation.compiled import primitives
from cmc.simulation.compiled.primitives import (
    BETA,
    BINOMIAL,
    GAMMA,
    POISSON,
    bits_of,
    double_of,
    unit,
    with_parameters,
)


@inlined
def _scale(scale: Any) -> Any:
    if not scale >= 0:
        raise ValueError("a scale must not be negative")
    return scale


@inlined
def uniform(low: Any, high: Any) -> Any:
    """Return a real between the two."""
    return low + (high - low) * unit()


@inlined
def integer(low: Any, high: Any) -> Any:
    """Return an integer from `low` up to `high`, which is left out."""
    first, stop = int(low), int(high)
    if stop <= first:
        raise ValueError("the range of integers is empty")
    return first + primitives.below(stop - first)


@inlined
def normal(loc: Any, scale: Any) -> Any:
    """Return a normal variate."""
    return loc + _scale(scale) * primitives.normal()


@inlined
def lognormal(mean: Any, sigma: Any) -> Any:
    """Return the exponential of a normal variate."""
    return math.exp(normal(mean, sigma))


@inlined
def exponential(scale: Any) -> Any:
    """Return an exponential variate."""
    return _scale(scale) * primitives.exponential()


@inlined
def gamma(shape: Any, scale: Any) -> Any:
    """Return a gamma variate."""
    if not 0 <= shape < math.inf:
        raise ValueError("the shape of a gamma variate must be finite and not negative")
    return _scale(scale) * double_of(with_parameters(GAMMA, bits_of(shape), bits_of(1.0)))


@inlined
def beta(a: Any, b: Any) -> Any:
    """Return a beta variate."""
    if not (0 < a < math.inf and 0 < b < math.inf):
        raise ValueError("the shapes of a beta variate must be positive and finite")
    return double_of(with_parameters(BETA, bits_of(a), bits_of(b)))


@inlined
def chisquare(df: Any) -> Any:
    """Return a chi-square variate."""
    return gamma(df / 2, 2.0)


@inlined
def student(df: Any) -> Any:
    """Return a variate of Student's t."""
    return primitives.normal() * math.sqrt(df / chisquare(df))


@inlined
def poisson(lam: Any) -> Any:
    """Return a Poisson count."""
    if not 0 <= lam <= 9.2e18:
        raise ValueError("a Poisson mean must be between 0 and 9.2e18")
    return with_parameters(POISSON, bits_of(lam), 0)


@inlined
def binomial(n: Any, p: Any) -> Any:
    """Return a count of successes."""
    if not (n >= 0 and 0 <= p <= 1):
        raise ValueError("a binomial count needs n >= 0, and p between 0 and 1")
    return with_parameters(BINOMIAL, int(n), bits_of(p))


@inlined
def geometric(p: Any) -> Any:
    """Return the number of trials up to the first success."""
    if not 4e-18 <= p <= 1:
        raise ValueError("a geometric count needs p between 4e-18 and 1")
    return 1 + int(primitives.exponential() / -math.log1p(-p))


@inlined
def triangular(left: Any, mode: Any, right: Any) -> Any:
    """Return a triangular variate: a blend of the lesser and the greater of two uniforms."""
    if not min(left, right) <= mode <= max(left, right):
        raise ValueError("the mode must lie between the ends")
    u, v = unit(), unit()
    return left + (right - mode) * min(u, v) + (mode - left) * max(u, v)


@inlined
def weibull(a: Any) -> Any:
    """Return a Weibull variate of scale 1."""
    return primitives.exponential() ** (1 / _scale(a))


@inlined
def pareto(a: Any) -> Any:
    """Return a Pareto variate less 1."""
    return math.expm1(primitives.exponential() / _scale(a))


@inlined
def laplace(loc: Any, scale: Any) -> Any:
    """Return a Laplace variate."""
    return loc + exponential(scale) - exponential(scale)


@inlined
def gumbel(loc: Any, scale: Any) -> Any:
    """Return a Gumbel variate."""
    return loc - _scale(scale) * math.log(primitives.exponential() + 2.0**-60)


@inlined
def logistic(loc: Any, scale: Any) -> Any:
    """Return a logistic variate."""
    return gumbel(loc, scale) - gumbel(0.0, scale)


@inlined
def rayleigh(scale: Any) -> Any:
    """Return a Rayleigh variate."""
    return _scale(scale) * math.sqrt(2 * primitives.exponential())


@inlined
def wald(mean: Any, scale: Any) -> Any:
    """Return an inverse Gaussian variate (Michael, Schucany and Haas, 1976)."""
    half = _scale(mean) * primitives.normal() ** 2 / (2 * _scale(scale))
    ratio = 1 + half + math.sqrt(half * (half + 2))
    return mean / ratio if unit() * (1 + ratio) <= ratio else mean * ratio


@inlined
def negative_binomial(n: Any, p: Any) -> Any:
    """Return a count of failures."""
    return poisson(gamma(n, (1 - p) / p))


@inlined
def cauchy() -> Any:
    """Return a standard Cauchy variate."""
    return math.tan(math.pi * (unit() - 0.5))
