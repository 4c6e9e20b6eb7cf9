"""What is integrated over, and the maps to it from the unit cube."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cmc._functions.chance import ADVICE
from cmc._functions.checked import Function, functions_among
from cmc._native import vmath
from cmc._native.arguments import real_array
from cmc._runtime.parcels import CannotPickleError
from cmc._typing import Array, Floats
from cmc.distributions._base import Distribution, empty_axis
from cmc.generator._base import open_uniforms
from cmc.generator._generator import Generator, default_rng

FAR_SCALES, FAR_POINTS = 4.0 ** np.arange(1, 14), 40


def unit_of(z: Floats) -> Floats:
    """Return the points of the open unit cube that have these standard normal coordinates."""
    u = vmath.normal_cdf(z)
    return np.clip(u, 2.0**-200, 1 - 2.0**-53, out=u)


class Points(NamedTuple):
    """Points as columns, with weights given directly, as logarithms, or not at all."""

    x: Array
    weight: Floats | None = None
    log_weight: Floats | None = None


class Mapping:
    """A source of weighted points: the answer is `factor` times the mean of weight times f."""

    factor = 1.0
    scalar: bool  # whether f takes a number, not a vector
    uniforms: int | None  # the dimension of the cube that `place` maps, if it can

    def functions(self) -> list[Function]:
        """Return the user's functions that it calls."""
        return []

    def place(self, u: Floats) -> Points:
        """Map points of the open unit cube. May overwrite them."""
        raise NotImplementedError

    def draw(self, rng: Generator, count: int) -> Points:
        """Return independent points, by the fastest way."""
        return self.place(open_uniforms(rng, (self.uniforms or 0, count)))

    def far_points(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield points of the cube at growing scales, and the log volume that each stands for."""
        yield from ()

    def to_unit(self, axis: int, x: Floats) -> Floats:
        """Return the uniforms that `place` sends to these values of one coordinate."""
        raise NotImplementedError


class Target(Mapping):
    """A measure. As a mapping it samples itself."""

    dim: int
    sign = 1.0
    discrete = False
    normalized = True
    warnings: tuple[str, ...] = ()

    def log_density(self, x: Array) -> Floats:
        """Return the log density at each point."""
        raise NotImplementedError

    def support(self) -> tuple[Floats, Floats]:
        """Return the corners of a box outside which the density is zero."""
        raise NotImplementedError


class Box(Target):
    """Volume on a product of intervals. Reversed limits change the sign.

    A half line is reached by u/(1 - u), and the whole line by (1/(1 - u) - 1/u)/4. The weights
    grow as x^2, so an integrand that falls as fast as 1/x^2 gives bounded terms.
    """

    def __init__(self, bounds: Any) -> None:
        limits = real_array("bounds", bounds)
        if (
            limits.shape[-1:] != (2,)
            or limits.ndim > 2
            or not limits.size
            or np.isnan(limits).any()
        ):
            raise ValueError(
                "bounds must be (a, b), or [(a, b), ...] with a pair for each axis, "
                f"not {bounds!r:.80}"
            )
        self.scalar = limits.ndim == 1
        start, end = limits.reshape(-1, 2).T
        self.dim = self.uniforms = len(start)
        self.sign = 0.0 if (start == end).any() else (-1.0) ** int(np.sum(end < start))
        if self.dim > 1 and not self.sign:
            self.warnings = (f"the integral is 0, since {empty_axis(limits)}",)
        self._low, self._high = np.minimum(start, end), np.maximum(start, end)
        finite = np.isfinite(start) & np.isfinite(end)
        self._infinite_axes = np.flatnonzero(~finite & (start != end)).tolist()
        self._shift = np.where(finite, self._low, 0)[:, None]
        with np.errstate(over="ignore"):
            self._width = np.where(finite, self._high, 1)[:, None] - self._shift
        self._scales, self._shifts = (self._width != 1).any(), self._shift.any()
        self.factor = self.sign * math.prod(self._width.ravel().tolist())
        if self.sign and not 1e-300 < abs(self.factor) < math.inf:
            raise ValueError(f"bounds must have a volume that a float can hold, not {self.factor}")

    def place(self, u: Floats) -> Points:
        """Map points of the unit cube in place."""
        weight = None
        for axis in self._infinite_axes:
            low, high, t = self._low[axis], self._high[axis], u[axis]
            right, left = 1 / (1 - t), 1 / t
            if math.isfinite(low):
                u[axis], slope = low + t * right, right * right
            elif math.isfinite(high):
                u[axis], slope = high - (1 - t) * left, left * left
            else:
                u[axis], slope = (right - left) / 4, (right * right + left * left) / 4
            weight = slope if weight is None else weight * slope
        if self._scales:
            u *= self._width
        if self._shifts:
            u += self._shift
        return Points(u, weight)

    def far_points(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield normal points on the infinite axes, since `place` seldom goes far beyond 1."""
        axes, rng = self._infinite_axes, default_rng(0)
        if not axes or not self.sign:
            return
        low, high = self._low[axes, None], self._high[axes, None]
        folds = np.sum(np.isfinite(low) | np.isfinite(high)) * math.log(2)
        for scale in FAR_SCALES:
            z = scale * rng.standard_normal((len(axes), FAR_POINTS))
            logs = -np.sum(z * z, axis=0) / (2 * FAR_SCALES[:, None] ** 2)
            logs -= len(axes) * (np.log(FAR_SCALES[:, None]) + math.log(2 * math.pi) / 2)
            x = np.where(
                np.isfinite(low), low + abs(z), np.where(np.isfinite(high), high - abs(z), z)
            )
            u = open_uniforms(rng, (self.dim, FAR_POINTS))
            u[axes] = [self.to_unit(axis, row) for axis, row in zip(axes, x, strict=True)]
            np.clip(u, 2.0**-53, 1 - 2.0**-53, out=u)
            with np.errstate(over="ignore"):
                weight = self.place(u.copy()).weight
            assert weight is not None
            if not np.isfinite(weight).all():
                return
            log_density = np.logaddexp.reduce(logs, axis=0) + folds + math.log(FAR_POINTS)
            yield u, -log_density - np.log(weight)

    def to_unit(self, axis: int, x: Floats) -> Floats:
        """Invert `place` along one axis."""
        low, high = float(self._low[axis]), float(self._high[axis])
        x = np.clip(x, -1e150, 1e150) if axis in self._infinite_axes else x
        if math.isfinite(high - low):
            return (x - low) / (high - low)
        if math.isfinite(low):
            return (x - low) / (1 + abs(x - low))
        if math.isfinite(high):
            return 1 / (1 + abs(high - x))
        root: Floats = np.sqrt(1 + 4 * x * x)
        return 0.5 + x / (1 + root)

    def log_density(self, x: Array) -> Floats:
        """Return 0 inside the box and -inf outside."""
        inside = ((x >= self._low[:, None]) & (x <= self._high[:, None])).all(axis=0)
        return np.where(inside, 0, -np.inf)

    def support(self) -> tuple[Floats, Floats]:
        """Return the corners."""
        return self._low, self._high


class Law(Target):
    """A probability distribution."""

    def __init__(self, distribution: Distribution) -> None:
        self.distribution = distribution
        self.dim, self.scalar = distribution.dim, not distribution._event
        self.uniforms = distribution._uniforms
        self.discrete, self.normalized = distribution._discrete, distribution._normalized

    def functions(self) -> list[Function]:
        """Return those that define the distribution."""
        return functions_among(self.distribution._foreign())

    def __getstate__(self) -> dict[str, Any]:
        for function in self.functions():
            if function.draws:
                raise CannotPickleError(
                    f"the distribution's {function.name} draws random numbers of its own, which "
                    f"other processes would repeat; use threads=. {ADVICE}"
                )
        return vars(self)

    def place(self, u: Floats) -> Points:
        """Map points of the unit cube by the distribution's own transform."""
        return Points(np.ascontiguousarray(self.distribution._from_unit(u)))

    def draw(self, rng: Generator, count: int) -> Points:
        """Draw with the distribution's own sampler."""
        return Points(np.ascontiguousarray(self.distribution._draw(rng, count)))

    def to_unit(self, axis: int, x: Floats) -> Floats:
        """Return the marginal CDF of one coordinate."""
        if self.uniforms != self.dim:
            raise NotImplementedError
        corners = np.full((self.dim, len(x)), np.inf)
        corners[axis] = x
        return self.distribution._cdf(corners)

    def log_density(self, x: Array) -> Floats:
        """Return the log density, or the log mass."""
        with np.errstate(over="ignore", divide="ignore"):
            return self.distribution._log_density(x)

    def support(self) -> tuple[Floats, Floats]:
        """Return the corners of the support."""
        return self.distribution._support()


@dataclass(frozen=True)
class BareDensity:
    """An unnormalised log density, whose dimension only a proposal can tell."""

    function: Any
    warnings = ()
    refusal = (
        "a bare log density cannot be sampled: pass method=SelfNormalizedImportance(...), or use "
        "metropolis"
    )
