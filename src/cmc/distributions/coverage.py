"""Looks for parts of a target that a proposal never draws, or as good as never."""

from collections.abc import Callable

import numpy as np

from cmc._callables.guarded import UndefinedError, guarded
from cmc._core.typing import Array, Floats
from cmc.distributions.base import Distribution
from cmc.generator._generator import default_rng

DRAWS = 256
# The proposal is also widened by each of these, to see what lies beyond its tails.
WIDENINGS = np.array([1.0, 2, 4, 8, 16])


def outside_support(proposal: Distribution) -> Array:
    """Return points at which a proposal has no density: beyond each side, and in any gaps."""
    rng = default_rng(0)
    inside = np.ascontiguousarray(proposal._draw(rng, DRAWS))
    if inside.dtype.kind not in "iuf":
        return inside[:, :0]
    low, high = inside.min(axis=1, keepdims=True), inside.max(axis=1, keepdims=True)
    points = [low + (high - low) * rng.random(inside.shape)]
    farthest = np.maximum(high - low, 16) if proposal._discrete else high - low
    distances = farthest * np.geomspace(1e-6, 1, 16)
    for side, ends in zip((-1, 1), proposal._support(), strict=True):
        for axis in np.flatnonzero(np.isfinite(ends))[:100]:
            points.append(inside[:, :16].astype(float))
            step = np.ceil(distances[axis]) if proposal._discrete else distances[axis]
            points[-1][axis] = ends[axis] + side * step
    x = np.hstack(points)
    if proposal._discrete:
        if (inside != np.round(inside)).any():  # then nothing says what else a value could be
            return inside[:, :0]
        # A negative index wraps round, so a table of chances would seem to go on below zero.
        x = np.round(x[:, ((x >= 0) | (low < 0)).all(axis=0)]).astype(inside.dtype)
    with np.errstate(all="ignore"):
        try:
            return x.compress(proposal._log_density(x) == -np.inf, axis=1)
        except NotImplementedError:
            return x[:, :0]


def where_defined(log_target: Callable[[Array], Floats | None], x: Array) -> Floats:
    """Return the log target, with -inf where it is NaN or raises, as it may outside its domain."""

    def evaluate(points: Array) -> Floats:
        if (values := log_target(points)) is None:
            raise UndefinedError
        return values

    values = guarded(evaluate, np.ascontiguousarray(x)) if x.size else np.empty(0)
    return np.where(values < np.inf, values, -np.inf)


def uncovered(
    log_target: Callable[[Array], Floats | None], proposal: Distribution, draws: float
) -> Array | None:
    """Return a point, as a column, of a part of the target that so many draws will not reach."""
    rng = default_rng(1)
    own = np.ascontiguousarray(proposal._draw(rng, DRAWS))
    values = where_defined(log_target, own)
    x = outside_support(proposal)
    beyond = where_defined(log_target, x)
    # What is under a millionth of the target's height is a tail that was cut off on purpose.
    if beyond.size and beyond.max() > values.max() - 14:
        return x[:, [beyond.argmax()]]
    if proposal._discrete or own.dtype.kind != "f" or not proposal._normalized:
        return None

    dim, centre = len(own), np.median(own, axis=1, keepdims=True)
    spread = np.maximum(np.subtract(*np.quantile(own, [0.84, 0.16], axis=1))[:, None] / 2, 1e-300)
    z = rng.standard_normal((dim, len(WIDENINGS) * DRAWS // 2)) * np.repeat(WIDENINGS, DRAWS // 2)
    x = np.hstack([own, centre + spread * z])
    z = (x - centre) / spread
    with np.errstate(all="ignore"):
        log_q = proposal._log_density(x)
        widened = -np.sum(z * z, axis=0) / (2 * WIDENINGS[:, None] ** 2)
        widened -= dim * np.log(WIDENINGS[:, None] * np.sqrt(2 * np.pi)) + np.sum(np.log(spread))
        log_p = np.append(values, where_defined(log_target, x[:, DRAWS:]))
        masses = log_p - np.logaddexp.reduce([log_q, *(widened - np.log(2))], axis=0)
        total = np.logaddexp.reduce(masses)
        # The target over the proposal is about the number of steps that it takes to get there.
        unreached = np.where(log_p - log_q - total + np.log(DRAWS) > np.log(draws), masses, -np.inf)
    if np.logaddexp.reduce(unreached) > total + np.log(0.003):
        return x[:, [unreached.argmax()]]
    return None
