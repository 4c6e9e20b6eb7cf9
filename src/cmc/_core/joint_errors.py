"""The errors of several estimates together: their sizes and their correlations."""

from typing import Any, NamedTuple

import numpy as np

from cmc._core.linalg import product
from cmc._core.typing import Floats


class Joint(NamedTuple):
    """The correlations of some errors, and the sizes that they were measured with.

    Those may be less than the standard errors, which allow for skew. Widening two errors unequally
    would spoil their cancellation in a difference, so a combination is widened afterwards.
    """

    measured: Floats
    correlation: Floats

    @classmethod
    def of(cls, covariance: Floats, scale: Floats | float = 1.0) -> "Joint":
        """Return that of errors which have this covariance once they are divided by a scale."""
        root = np.sqrt(np.maximum(covariance.diagonal(), 0))
        safe = np.where(root > 0, root, np.inf)
        return cls(scale * root, covariance / safe / safe[:, None])

    def take(self, rows: Any) -> "Joint":
        """Return that of some rows."""
        return Joint(self.measured[rows], self.correlation[np.ix_(rows, rows)])

    def combined(self, slopes: Floats) -> "Joint":
        """Return that of linear combinations, whose coefficients are rows."""
        parts = slopes * self.measured
        size = np.abs(parts).max(axis=1)
        parts /= np.where(size > 0, size, 1)[:, None]
        return Joint.of(product(product(parts, self.correlation), parts.T), size)
