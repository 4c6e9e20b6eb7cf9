"""The VEGAS map, which stretches each axis of the unit cube on its own, and its refinement.

The map takes equal bins to bins of unequal widths, so that points gather where f is large (Lepage,
1978). cmc departs from Lepage in two ways. The Jacobian is tilted within each bin, so that it
hardly jumps between them. And the refinement does not smooth and damp a histogram. It estimates
each marginal density as a cosine series, and shrinks the coefficients to what the sample supports
by the block James-Stein rule of Cai (1999). An axis on which f does not depend thus stays flat.
"""

import functools
import math
from typing import Self

import numpy as np

from cmc._adaptation import settings
from cmc._core.typing import Array, Floats
from cmc._native import cells, vmath
from cmc._native.points import linear


def bin_table(edges: Floats, tilts: Floats | float) -> Floats:
    """Return bins as the kernel takes them: the left edge, the width and the tilt of each."""
    bins = np.zeros((len(edges), edges.shape[1] - 1, 4))
    bins[..., 0], bins[..., 1], bins[..., 2] = edges[:, :-1], np.diff(edges), tilts
    return bins


@functools.cache
def _cosines(terms: int, bins: int) -> Floats:
    """Return orthonormal cosines, without the constant, at the centres of equal bins."""
    phases = np.outer(np.arange(1, terms + 1), np.arange(bins) + 0.5) / bins
    return vmath.cospi(phases) * math.sqrt(2)


def _series_length(dim: int, count: int) -> int:
    tuned = settings.MARGINAL_MAP
    if dim > tuned.many_dims:
        return tuned.cosines_in_many_dims
    return tuned.cosines_in_large_sample if count > tuned.large_sample else tuned.cosines


def _block_james_stein(coefficients: Floats, noise: float) -> Floats:
    """Return cosine coefficients without the part that noise of this variance explains.

    The blocks are octaves. An axis keeps an octave that stands out on its own. The other axes
    share one factor, since together they may show what none does alone.
    """
    dim, terms = coefficients.shape
    sizes = 2 ** np.arange(terms.bit_length())
    energy = np.add.reduceat(coefficients * coefficients, sizes - 1, axis=1) / (sizes * noise)
    # The bound of Laurent and Massart (2000) on the tail of chi-squared.
    surprise = (settings.MARGINAL_MAP.octave_surprise + np.log(dim)) / sizes
    ordinary = energy <= 1 + 2 * np.sqrt(surprise) + 2 * surprise
    count = np.maximum(ordinary.sum(axis=0), 1)
    pooled = np.sum(np.where(ordinary, energy, 0), axis=0) / count
    pooled /= 1 + np.sqrt(2 / (sizes * count))  # which allows for its own standard error
    factors = 1 - 1 / np.maximum(np.where(ordinary, pooled, energy), 1)
    shrunk: Floats = coefficients * np.repeat(factors, sizes, axis=1)
    return shrunk


def _marginals(y: Floats, weights: Floats, flat_weights: Floats, bins: int) -> Floats | None:
    """Return the density of each coordinate of a weighted sample, or None if it is exactly flat.

    What the other axes do is noise to each. So the product of the first estimates serves as a
    control variate for better ones, and a function that is a product leaves hardly any noise.
    """
    tuned, (dim, count) = settings.MARGINAL_MAP, y.shape
    cosines = _cosines(_series_length(dim, count), bins)
    indices = np.minimum((y * bins).astype(np.intp), bins - 1)
    inflation = tuned.noise_inflation if dim <= tuned.many_dims else 1
    densities, best, least_noise = np.ones((dim, bins)), None, np.inf
    for done in range(tuned.max_passes if dim > 1 else 1):
        expected = flat_weights.copy()
        if done:
            for density, index in zip(densities, indices, strict=True):
                expected *= density.take(index)
        residuals = weights - expected / np.sum(expected)
        noise = float(np.sum(residuals * residuals))
        if not 1e-28 < noise < tuned.pass_noise_ratio * least_noise:
            break
        masses = cells.vegas_collect(y, residuals, np.ones(count), bins)[..., 0] + densities / bins
        coefficients = linear(cosines, np.ascontiguousarray(masses.T)).T
        coefficients = _block_james_stein(coefficients, noise * inflation)
        series = 1 + linear(np.ascontiguousarray(coefficients), cosines)
        best, least_noise = np.maximum(series, tuned.min_density), noise
        densities = best / np.mean(best, axis=1, keepdims=True)
    return best


def _too_wide(edges: Floats) -> Array:
    """Return for each bin whether it is too much wider than a neighbour."""
    widths, ratio = np.maximum(np.diff(edges), 1e-15), settings.MARGINAL_MAP.max_width_ratio
    wide = np.zeros(widths.shape, bool)
    wide[..., 1:] = widths[..., 1:] > ratio * widths[..., :-1]
    wide[..., :-1] |= widths[..., :-1] > ratio * widths[..., 1:]
    return wide


def _graded(edges: Floats) -> Floats:
    """Return one axis's edges, with bins moved to where their widths change too abruptly."""
    bins = len(edges) - 1
    for _ in range(settings.MARGINAL_MAP.max_grading_passes):
        if not (wide := np.flatnonzero(_too_wide(edges))).size:
            break
        edges = np.sort(np.append(edges, (edges[wide] + edges[wide + 1]) / 2))
    count = len(edges) - 1
    graded: Floats = np.interp(np.arange(bins + 1) * (count / bins), np.arange(count + 1), edges)
    return graded


class MarginalMap:
    """Takes equal bins to those between `edges`, which has a row for each axis."""

    def __init__(self, edges: Floats) -> None:
        self.edges, widths = edges, np.diff(edges)
        tilts, limit = np.zeros_like(widths), settings.MARGINAL_MAP.max_tilt
        if widths.shape[1] > 1:
            tilts = -np.gradient(widths, axis=1) / (2 * np.maximum(widths, 1e-300))
        self._bins = bin_table(edges, np.clip(tilts, -limit, limit))

    @classmethod
    def identity(cls, dim: int) -> Self:
        """Return the map that changes nothing."""
        tuned = settings.MARGINAL_MAP
        bins = tuned.bins if dim <= tuned.many_dims else tuned.bins_in_many_dims
        return cls(np.tile(np.arange(bins + 1) / bins, (dim, 1)))

    def __reduce__(self) -> tuple[type[Self], tuple[Floats]]:
        return type(self), (self.edges,)

    @property
    def log_max_jacobian(self) -> float:
        """The logarithm of a bound on the Jacobian."""
        widths, tilts = self._bins[..., 1], self._bins[..., 2]
        steepest = (widths * (1 + np.abs(tilts))).max(axis=1) * widths.shape[1]
        return float(np.sum(vmath.log(steepest)))

    def forward(self, y: Floats) -> Floats:
        """Map points in place, and return the Jacobian."""
        return cells.vegas_map(y, self._bins)

    def inverse(self, u: Floats) -> Floats:
        """Undo `forward` in place, and return the Jacobian of `forward`."""
        return cells.vegas_map(u, self._bins, inverse=True)

    def refined(self, y: Floats, weights: Floats, flat_weights: Floats, step: float = 1) -> Floats:
        """Return the edges for this map's density times each marginal of a sample, to a power.

        The points `y` come before this map, and `flat_weights` would leave it as it is. The power
        is `step`, so one below 1 damps the change.
        """
        dim, bins = self._bins.shape[:2]
        fine = 2 * bins if dim <= settings.MARGINAL_MAP.doubled_bins_max_dim else bins
        if (densities := _marginals(y, weights, flat_weights, fine)) is None:
            return self.edges
        cdfs = np.cumsum(vmath.exp(step * vmath.log(densities)), axis=1)
        knots, levels = np.arange(fine + 1) / fine, np.arange(1, bins) / bins
        quantiles = np.array(
            [np.interp(levels * cdf[-1], np.append(0, cdf), knots) for cdf in cdfs]
        )
        self.forward(quantiles)
        edges = np.column_stack([np.zeros(dim), quantiles, np.ones(dim)])
        edges = np.maximum.accumulate(edges, axis=1)
        for axis in np.flatnonzero(_too_wide(edges).any(axis=1)):
            edges[axis] = _graded(edges[axis])
        return edges
