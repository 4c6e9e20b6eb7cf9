"""A map of the unit cube that stretches each axis on its own, and how a sample improves it."""

import functools
import math
from typing import Self

import numpy as np

from cmc._core.typing import Array, Floats
from cmc._native import cells, vmath
from cmc._native.points import linear

# One sample may thin a region this much at most.
LEAST_HEIGHT = 0.15
# No bin may be more times as wide as a neighbour, so that the density tapers off beyond an edge.
GRADE = 3
# A fit is repeated up to so many times, while its noise falls by this factor. That noise counts
# as this many times what the residuals show, since one false ripple spoils a smooth map.
PASSES, GAIN, CAUTION = 5, 0.7, 1.5


def table(edges: Floats, bends: Floats | float) -> Floats:
    """Return bins as the kernel takes them."""
    bins = np.zeros((len(edges), edges.shape[1] - 1, 4))
    bins[..., 0], bins[..., 1], bins[..., 2] = edges[:, :-1], np.diff(edges), bends
    return bins


@functools.cache
def _cosines(terms: int, bins: int) -> Floats:
    """Return orthonormal cosines, without the constant, at the centres of equal bins."""
    phases = np.outer(np.arange(1, terms + 1), np.arange(bins) + 0.5) / bins
    return vmath.cospi(phases) * math.sqrt(2)


def _shrunk(coefficients: Floats, noise: float) -> Floats:
    """Return cosine coefficients without the part that noise of this variance explains.

    They go by octaves (Cai's block James-Stein rule, 1999). An axis keeps an octave that stands
    out on its own. The other axes share one factor, since together they may show what none does.
    """
    dim, terms = coefficients.shape
    sizes = 2 ** np.arange(terms.bit_length())
    energy = np.add.reduceat(coefficients * coefficients, sizes - 1, axis=1) / (sizes * noise)
    surprise = (2 + np.log(dim)) / sizes
    shared = energy <= 1 + 2 * np.sqrt(surprise) + 2 * surprise
    count = np.maximum(shared.sum(axis=0), 1)
    mean = np.sum(energy * shared, axis=0) / count / (1 + np.sqrt(2 / (sizes * count)))
    factors = 1 - 1 / np.maximum(np.where(shared, mean, energy), 1)
    kept: Floats = coefficients * np.repeat(factors, sizes, axis=1)
    return kept


def _marginals(y: Floats, weights: Floats, volumes: Floats, bins: int) -> Floats | None:
    """Return the density of each coordinate of a weighted sample, or None if it is exactly flat.

    What the other axes do is noise to each. So the product of the first estimates serves as a
    control variate for better ones, and a function that is a product leaves hardly any noise.
    """
    dim, count = y.shape
    cosines = _cosines((255 if count > 20_000 else 63) if dim <= 32 else 15, bins)
    places, heights = np.minimum((y * bins).astype(np.intp), bins - 1), np.ones((dim, bins))
    best, least = None, np.inf
    caution = CAUTION if dim <= 32 else 1  # in many dimensions, all that axes show is faint
    for done in range(PASSES if dim > 1 else 1):
        expected = volumes.copy()
        for along, at in zip(heights, places, strict=True) if done else ():
            expected *= along.take(at)
        excess = weights - expected / np.sum(expected)
        if not 1e-28 < (noise := float(np.sum(excess * excess))) < GAIN * least:
            break
        seen = cells.vegas_collect(y, excess, np.ones(count), bins)[..., 0] + heights / bins
        coefficients = linear(cosines, np.ascontiguousarray(seen.T)).T
        heights = 1 + linear(np.ascontiguousarray(_shrunk(coefficients, noise * caution)), cosines)
        best, least = np.maximum(heights, LEAST_HEIGHT), noise
        heights = best / np.mean(best, axis=1, keepdims=True)
    return best


def _too_wide(edges: Floats) -> Array:
    widths = np.maximum(np.diff(edges), 1e-15)
    wide = np.zeros(widths.shape, bool)
    wide[..., 1:] = widths[..., 1:] > GRADE * widths[..., :-1]
    wide[..., :-1] |= widths[..., :-1] > GRADE * widths[..., 1:]
    return wide


def _graded(edges: Floats) -> Floats:
    """Return one axis's edges, with bins moved to where their widths change too abruptly."""
    bins = len(edges) - 1
    for _ in range(60):
        if not (wide := np.flatnonzero(_too_wide(edges))).size:
            break
        edges = np.sort(np.append(edges, (edges[wide] + edges[wide + 1]) / 2))
    count = len(edges) - 1
    graded: Floats = np.interp(np.arange(bins + 1) * (count / bins), np.arange(count + 1), edges)
    return graded


class SeparableMap:
    """Takes equal bins to those between `edges`, with a slope that hardly jumps between them."""

    def __init__(self, edges: Floats) -> None:
        self.edges, widths = edges, np.diff(edges)
        bends = np.zeros_like(widths)
        if widths.shape[1] > 1:
            bends = -np.gradient(widths, axis=1) / (2 * np.maximum(widths, 1e-300))
        self._bins = table(edges, np.clip(bends, -0.7, 0.7))

    @classmethod
    def identity(cls, dim: int) -> Self:
        """Return the map that changes nothing. Many axes get fewer bins, to stay in the cache."""
        bins = 512 if dim <= 32 else 128
        return cls(np.tile(np.arange(bins + 1) / bins, (dim, 1)))

    def __reduce__(self) -> tuple[type[Self], tuple[Floats]]:
        return type(self), (self.edges,)

    @property
    def log_steepest(self) -> float:
        """The logarithm of a bound on the Jacobian."""
        widths, bends = self._bins[..., 1], self._bins[..., 2]
        return float(
            np.sum(vmath.log((widths * (1 + np.abs(bends))).max(axis=1) * widths.shape[1]))
        )

    def forward(self, y: Floats) -> Floats:
        """Map points in place, and return the Jacobian."""
        return cells.vegas_map(y, self._bins)

    def backward(self, u: Floats) -> Floats:
        """Undo `forward` in place, and return its Jacobian."""
        return cells.vegas_map(u, self._bins, inverse=True)

    def refined(self, y: Floats, weights: Floats, volumes: Floats, power: float = 1) -> Floats:
        """Return the edges for this map's density times a power of each marginal of a sample.

        The points `y` come before this map. `volumes` are the weights that would leave it as it is.
        """
        dim, bins = self._bins.shape[:2]
        fine = bins * (2 if dim <= 2 else 1)
        if (heights := _marginals(y, weights, volumes, fine)) is None:
            return self.edges
        sums = np.cumsum(vmath.exp(power * vmath.log(heights)), axis=1)
        knots, levels = np.arange(fine + 1) / fine, np.arange(1, bins) / bins
        inner = np.array([np.interp(levels * s[-1], np.append(0, s), knots) for s in sums])
        self.forward(inner)
        edges = np.column_stack([np.zeros(dim), inner, np.ones(dim)])
        edges = np.maximum.accumulate(edges, axis=1)
        for axis in np.flatnonzero(_too_wide(edges).any(axis=1)):
            edges[axis] = _graded(edges[axis])
        return edges
