"""The modes of a log density on the whole space, and a normal density at each.

Chains learn a covariance from about d^2 effective draws, and a walk needs d^3 evaluations for
those. Finite differences need d^2, so their guess comes first, if its own draws bear it out.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cmc._core.typing import Array, Floats
from cmc.generator._generator import Generator

# It takes columns, and is -inf wherever it is undefined.
LogDensity = Callable[[Floats], Floats]

MOST_STEPS, MOST_MODES = 12, 16
# Differences are taken over this many standard deviations. One step may widen an axis so much.
REACH, MOST_GROWTH = 0.5, 30.0
LENGTHS = np.array([1 / 64, 1 / 16, 0.25, 0.5, 1, 2, 4])
# Two points are in one mode unless the line between them sinks this far below both.
VALLEY = 2.0
CHECKED = 64
# A mode with less of the mass than exp(-NEGLIGIBLE) is not worth a part.
NEGLIGIBLE = 16.0


class Mode(NamedTuple):
    """A normal density, as its mean and a factor of its covariance, and the mass that it shows."""

    mean: Floats
    factor: Floats
    log_mass: float


def _differences(log_h: LogDensity, y: Floats, steps: Floats) -> tuple[Floats, Floats] | None:
    """Return the slope and minus the Hessian along some columns, which it shortens at a cliff."""
    height, dim = log_h(y[:, None])[0], len(y)

    def both_ways(offsets: Floats) -> Floats:
        rises: Floats = log_h(y[:, None] + np.hstack([offsets, -offsets])) - height
        return rises.reshape(2, -1)

    for _ in range(8):
        rises = both_ways(steps * 2)  # whose hull holds the sums of two steps
        if not (edge := ~np.isfinite(rises).all(axis=0)).any():
            break
        steps[:, edge] /= 4
    else:
        return None
    bends = np.diag(-rises.sum(axis=0) / 4)
    first, second = np.triu_indices(dim, 1)
    for start in range(0, len(first), 2048):
        i, j = first[start : start + 2048], second[start : start + 2048]
        total = -both_ways(steps[:, i] + steps[:, j]).sum(axis=0)
        bends[i, j] = bends[j, i] = (total - bends[i, i] - bends[j, j]) / 2
    return ((rises[0] - rises[1]) / 4, bends) if np.abs(bends).max() < 1e200 else None


def _climb(log_h: LogDensity, y: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """Return where Newton's method leads, in coordinates that each step makes rounder."""
    for _ in range(MOST_STEPS):
        steps = REACH * factor
        if (found := _differences(log_h, y, steps)) is None:
            break
        slope, (values, vectors) = found[0], np.linalg.eigh(found[1])
        values = np.maximum(np.abs(values), (REACH / MOST_GROWTH) ** 2)
        tries = y[:, None] + np.outer(steps @ vectors @ (slope @ vectors / values), [0, *LENGTHS])
        heights = log_h(tries)
        y, factor = tries[:, heights.argmax()], steps @ vectors / np.sqrt(values)
        is_round = np.abs(np.log(values / REACH**2)).max() < 0.7
        if is_round and heights.max() - heights[0] < 0.5:
            break
        if not np.abs(factor).max() < 1e100:
            break
    return y, factor


def local_factor(log_h: LogDensity, y: Floats, guess: Floats) -> Floats:
    """Return a factor of the covariance that the curvature at a point suggests, near a guess."""
    for _ in range(2):
        steps = REACH * guess
        if (found := _differences(log_h, y, steps)) is None:
            break
        values, vectors = np.linalg.eigh(found[1])
        guess = steps @ vectors / np.sqrt(np.maximum(np.abs(values), (REACH / 1.3) ** 2))
        if np.abs(values).max() < (3 * REACH) ** 2:
            break
    return guess


def _judged(log_h: LogDensity, mean: Floats, factor: Floats, rng: Generator) -> tuple[Mode, float]:
    """Return a normal density's mode, and the spread of its log weights: about 0 if it fits."""
    z = rng.standard_normal((len(mean), CHECKED))
    logs = log_h(mean[:, None] + factor @ z) + np.sum(z * z, axis=0) / 2
    log_mass = np.logaddexp.reduce(logs) + np.linalg.slogdet(factor)[1]
    low, high = np.quantile(np.maximum(logs, -1e300), [0.25, 0.9])
    return Mode(mean, factor, float(log_mass)), float(high - low) if high > -1e299 else math.inf


def connected(log_h: LogDensity, y: Floats, others: Floats) -> Array:
    """Return for each pair of columns whether no valley lies between them."""
    shares = np.linspace(0, 1, 7)
    lines = y[..., None] * (1 - shares) + others[..., None] * shares
    heights = log_h(lines.reshape(len(y), -1)).reshape(-1, len(shares))
    joined: Array = heights.min(axis=1) >= np.minimum(heights[:, 0], heights[:, -1]) - VALLEY
    return joined


class Survey:
    """Collects modes. It measures their curvature only if it may `climb`."""

    def __init__(self, log_h: LogDensity, rng: Generator, climb: bool = True) -> None:
        self._log_h, self._rng, self._climbs = log_h, rng, climb
        self.modes: list[Mode] = []
        self.places: list[Floats] = []  # points of the modes that are known

    def _is_known(self, y: Floats) -> bool:
        if not self.places:
            return False
        known = np.array(self.places).T
        return bool(connected(self._log_h, np.tile(y[:, None], known.shape[1]), known).any())

    def add(self, y: Floats, factor: Floats) -> bool:
        """Follow a point, with a guess at its mode's shape. Return whether that mode is new."""
        if len(self.modes) >= MOST_MODES or self._is_known(y):
            return False
        mode, misfit = _judged(self._log_h, y, factor, self._rng)
        if self._climbs:
            top, shape = _climb(self._log_h, y, factor)
            if self._is_known(top):
                self.places.append(y)
                return False
            # The top of a funnel says nothing about its mass.
            normal, its_misfit = _judged(self._log_h, top, shape, self._rng)
            fits = (
                its_misfit < min(misfit, 3 + len(y) ** 0.5) and normal.log_mass > mode.log_mass - 9
            )
            mode = normal if fits or normal.log_mass > mode.log_mass + 9 else mode
        self.places.append(mode.mean)
        self.modes.append(mode)
        return True

    def weighty(self) -> list[Mode]:
        """Return the modes that may hold mass."""
        top = max(mode.log_mass for mode in self.modes)
        return [mode for mode in self.modes if mode.log_mass >= top - NEGLIGIBLE]
