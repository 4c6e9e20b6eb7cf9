"""Sums of a kept sample's terms in bins, with error bars."""

from typing import Any

import numpy as np

from cmc._core.joint_errors import Joint
from cmc._core.typing import Floats, Ints
from cmc._core.validation import whole
from cmc._native.arguments import real_array
from cmc.results.delta_method import MOST_CORRELATED
from cmc.results.sampling_units import Cumulants, Units

MOST_BINS = 10**7
# An empty bin may hold three typical terms, which is this many standard errors of one.
EMPTY = 1.5


def bin_edges(bins: Any, x: Floats) -> Floats:
    """Return the edges that were given, or those of so many equal bins that span the values."""
    if isinstance(bins, str):
        return np.histogram_bin_edges(x, bins)
    if not np.iterable(bins):
        finite = x if np.isfinite(x.min() + x.max()) else x[np.isfinite(x)]
        low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
        margin = max(0.5, 1e-6 * abs(low)) if low == high else 0
        return np.linspace(low - margin, high + margin, whole("bins", bins, 1, MOST_BINS) + 1)
    edges = np.array(real_array("bins", bins))
    if edges.ndim != 1 or len(edges) < 2 or not (edges[1:] > edges[:-1]).all():
        raise ValueError(f"bins must be a count or increasing edges, not {bins!r:.80}")
    return edges


def binned(
    terms: Floats, places: Ints, count: int, units: Units, divisor: Floats | None
) -> tuple[Floats, Joint | None]:
    """Return the rows of an estimate of each bin's sum, and their joint errors.

    Terms whose place is `count` are in no bin. `divisor` holds weights whose sum, which is 1, the
    terms have been divided by.
    """
    scale, correlated = max(terms.max(), -terms.min()) or 1.0, count <= MOST_CORRELATED
    terms = terms / scale
    sums = units.in_bins(terms, places, count + 1, correlated)
    total, largest, covariance = map(np.asarray, (sums.sum, sums.largest, sums.covariance))
    variance, squares, third = map(np.asarray, (sums.variance, sums.squares, sums.third))
    if divisor is not None:
        residuals = units.residuals(divisor)
        shared, own = units.covariances(terms, places, count + 1, residuals), np.sum(residuals**2)
        corrected = np.maximum(variance - total * (2 * shared - total * own), 0)
        # The shape of the error is taken to be that of the bin's own sum.
        ratio = corrected / np.where(variance > 0, variance, np.inf)
        variance, squares, third = corrected, squares * ratio**2, third * ratio**1.5
        if correlated:
            cross = np.outer(total, shared - total * own / 2)
            covariance = covariance - cross - cross.T
    # An edge can fall between the points of a fine stratum, which then shows no variance.
    least = np.where(largest > 0, 0.7 * largest, EMPTY * np.mean(np.abs(terms)))
    cumulants = Cumulants(variance, squares, third)
    stderr, dof = cumulants.error_bar(cumulants.inflation(), least)
    joint = Joint.of(covariance[:count, :count], scale) if correlated else None
    return np.array([total * scale, stderr * scale, dof])[:, :count], joint
