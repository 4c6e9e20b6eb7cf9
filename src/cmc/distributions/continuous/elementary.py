"""The uniform, normal and exponential distributions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmc._core.imports import public
from cmc._core.typing import Array, Floats
from cmc._native import vmath
from cmc._native.arguments import FINITE, POSITIVE, Range
from cmc.distributions.base import Distribution, between
from cmc.generator._base import FLOAT64
from cmc.generator._generator import Generator
from cmc.generator._uniform import UNIFORM

LOG_ROOT_2PI = 0.9189385332046728
INVERTIBLE = Range(1e-306, 1e306, "between 1e-306 and 1e306")


class _Coordinatewise(Distribution):
    """A law whose parameters may be vectors, which make its coordinates independent."""

    def _columns(self, **parameters: float | Floats) -> list[Floats]:
        """Remember the parameters, and return them as columns."""
        self._event = np.broadcast_shapes(*map(np.shape, parameters.values()))
        if len(self._event) > 1 or self._event == (0,):
            raise ValueError(f"{' and '.join(parameters)} must be numbers or non-empty vectors")
        self._uniforms = self.dim
        self._arguments = {name: np.array(value).tolist() for name, value in parameters.items()}
        return [np.full(self.dim, value)[:, None] for value in parameters.values()]


def _total(terms: Any) -> Floats:
    total: Floats = terms[0] if len(terms) == 1 else np.add.reduce(terms, axis=0)
    return total


@public
class Uniform(_Coordinatewise):
    """The uniform distribution on [low, high).

    Parameters
    ----------
    low, high : float or vector of floats
        Vectors give the uniform distribution on a box.

    Examples
    --------
    >>> float(cmc.Uniform(2, 6).cdf(3)), cmc.Uniform([0, 0], [1, 2]).sample(5, rng=1).shape
    (0.25, (5, 2))
    """

    def __init__(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0) -> None:
        self._low, self._high = self._columns(
            low=FINITE.check("low", low), high=FINITE.check("high", high)
        )
        with np.errstate(over="ignore"):
            self._width = self._high - self._low
        if not ((self._width > 0) & (self._width < math.inf)).all():
            raise ValueError(
                f"high - low must be positive and finite, but low={low!s}, high={high!s}"
            )
        self._top = np.nextafter(self._high, self._low)
        self._parameters = [
            p if self.dim > 1 else p.item() for p in (self._low, self._width, self._top)
        ]

    def _draw(self, rng: Generator, count: int) -> Floats:
        shape = self.dim, count
        x: Floats = rng._source.draw(UNIFORM, shape, FLOAT64, None, *self._parameters)
        return x

    def _from_unit(self, u: Floats) -> Floats:
        u *= self._width
        u += self._low
        return np.minimum(u, self._top, out=u)

    def _from_normal(self, z: Floats) -> Floats:
        return between(z, self._low, self._width)

    def _to_normal(self, x: Array) -> Floats:
        return vmath.normal_quantile((x - self._low) / self._width)

    def _log_density(self, x: Array) -> Floats:
        outside = np.where((x < self._low) | (x > self._high), -np.inf, np.sign(x) * 0)
        return _total(outside - vmath.log(self._width))

    def _cdf(self, x: Floats) -> Floats:
        shares: Floats = np.clip((x - self._low) / self._width, 0, 1).prod(axis=0)
        return shares

    def _ppf(self, u: Floats) -> Floats:
        return np.where(u == 1, self._high, np.minimum(self._low + u * self._width, self._high))

    def _support(self) -> tuple[Floats, Floats]:
        return self._low[:, 0], self._high[:, 0]


@public
class Normal(_Coordinatewise):
    """The normal distribution.

    Parameters
    ----------
    mean, sd : float or vector of floats
        Vectors give independent coordinates; see `MultivariateNormal` for correlated ones.

    Examples
    --------
    >>> print(f"{cmc.Normal(0, 1).ppf(0.975):.6f}")
    1.959964
    """

    def __init__(self, mean: ArrayLike = 0.0, sd: ArrayLike = 1.0) -> None:
        self._mean, self._sd = self._columns(
            mean=FINITE.check("mean", mean), sd=POSITIVE.check("sd", sd)
        )
        self._log_norm = float(np.sum(vmath.log(self._sd) + LOG_ROOT_2PI))

    def _draw(self, rng: Generator, count: int) -> Floats:
        rows: Floats = rng.normal(self._mean.T, self._sd.T, (count, self.dim))
        return rows.T

    def _from_normal(self, z: Floats) -> Floats:
        return self._mean + self._sd * z

    def _to_normal(self, x: Array) -> Floats:
        z: Floats = (x - self._mean) / self._sd
        return z

    def _log_density(self, x: Array) -> Floats:
        z = (x - self._mean) / self._sd
        return -0.5 * _total(z * z) - self._log_norm

    def _cdf(self, x: Floats) -> Floats:
        shares: Floats = vmath.normal_cdf((x - self._mean) / self._sd).prod(axis=0)
        return shares

    def _ppf(self, u: Floats) -> Floats:
        return self._mean + self._sd * vmath.normal_quantile(u)


@public
class Exponential(_Coordinatewise):
    """The exponential distribution, with density ``rate * exp(-rate * x)`` for x >= 0.

    Parameters
    ----------
    rate, scale : float or vector of floats
        Give one of them, by keyword, since libraries disagree on which comes first. The scale
        is the mean, 1/rate.

    Examples
    --------
    >>> print(f"{cmc.Exponential(rate=2).pdf(0):.1f} {cmc.Exponential(scale=2).pdf(0):.1f}")
    2.0 0.5
    """

    def __init__(self, *, rate: ArrayLike | None = None, scale: ArrayLike | None = None) -> None:
        if rate is not None and scale is not None:
            raise ValueError(f"give rate or scale, not both: rate={rate}, scale={scale}")
        if scale is None:
            checked = INVERTIBLE.check("rate", 1.0 if rate is None else rate)
            self._scale: Floats = 1 / self._columns(rate=checked)[0]
        else:
            (self._scale,) = self._columns(scale=INVERTIBLE.check("scale", scale))

    def _draw(self, rng: Generator, count: int) -> Floats:
        rows: Floats = rng.exponential(self._scale.T, (count, self.dim))
        return rows.T

    def _from_normal(self, z: Floats) -> Floats:
        tail = np.maximum(vmath.normal_cdf(-np.abs(z)), 1e-300)
        return -self._scale * np.where(z < 0, vmath.log1p(-tail), vmath.log(tail))

    def _to_normal(self, x: Array) -> Floats:
        t = x / self._scale
        below, above = vmath.normal_quantile([-np.expm1(-t), vmath.exp(-t)])
        z: Floats = np.where(t < 1, below, -above)
        return z

    def _log_density(self, x: Array) -> Floats:
        return _total(np.where(x < 0, -np.inf, -x / self._scale - vmath.log(self._scale)))

    def _cdf(self, x: Floats) -> Floats:
        shares: Floats = (-np.expm1(-np.maximum(x, 0) / self._scale)).prod(axis=0)
        return shares

    def _ppf(self, u: Floats) -> Floats:
        return 0 - self._scale * vmath.log1p(-u)

    def _support(self) -> tuple[Floats, Floats]:
        return np.zeros(self.dim), np.full(self.dim, np.inf)
