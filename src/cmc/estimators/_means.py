"""Estimated means with their joint uncertainty, and what linear maps do to them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cmc._native.moments import Moments
from cmc._typing import Floats
from cmc.generator._covariance import product


@dataclass(frozen=True)
class Means:
    """Errors and correlations are kept apart, since covariances could overflow."""

    value: Floats
    stderr: Floats
    dof: Floats
    correlation: Floats  # empty if it was not needed
    scale: Floats | float = 1.0  # what the terms of f have been multiplied by
    log_scale: float = 0.0  # all are times exp(-log_scale)

    @classmethod
    def of(cls, moments: Moments, log_scale: float = 0.0) -> Self:
        """Return the means in an estimate's moments."""
        table = moments.table
        return cls(table[0], table[1] / moments.weight, table[2], table[3:], 1.0, log_scale)

    def times(self, factor: float) -> Self:
        """Return the means of the terms times a constant."""
        value, stderr = self.value * factor, self.stderr * abs(factor)
        return replace(self, value=value, stderr=stderr, scale=self.scale * factor)

    def transformed(self, value: Floats, slopes: Floats) -> Self:
        """Return functions of the first means, given their values and their gradients as rows."""
        parts = slopes * self.stderr
        size = np.abs(parts).max(axis=1)
        parts /= np.where(size > 0, size, 1)[:, None]
        covariance = product(product(parts, self.correlation), parts.T)
        root = np.sqrt(np.maximum(covariance.diagonal(), 0))
        safe = np.where(root > 0, root, np.inf)
        correlation = covariance / safe / safe[:, None]
        return type(self)(value, size * root, self.dof[: len(value)], correlation, self.scale)
