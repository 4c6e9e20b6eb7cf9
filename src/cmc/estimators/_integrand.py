"""The middle of the pipeline: from points of the unit cube to the terms that are averaged."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cmc._cancel import check_cancelled
from cmc._functions.checked import Function
from cmc._functions.forms import describe_point
from cmc._native import vmath
from cmc._native.moments import first_not_finite
from cmc._typing import Array, Floats
from cmc.estimators._targets import Mapping, Points
from cmc.generator._base import open_uniforms
from cmc.generator._generator import Generator

# Coordinates in a batch: enough to dwarf Python's overhead, and few enough for the L2 cache.
BATCH_COORDINATES = 2**16


class Terms(NamedTuple):
    """Weighted values, with a row for each real component, all times exp(-log_scale)."""

    singles: Floats  # a column for each point
    units: Floats  # a column for each independent unit: a point, or the mean of a mirrored pair
    log_scale: float = 0.0


@dataclass(frozen=True)
class Integrand:
    """A function on the unit cube whose mean gives the answer.

    Its rows are those of f, then of each control. For a self-normalised estimate they are
    measured from `center`, so that a large offset costs no digits, and a last row holds the weight.
    """

    mapping: Mapping
    functions: dict[str, Function]
    mirrored: bool = False
    center: Floats | None = None

    @property
    def dim(self) -> int:
        """The dimension of the cube."""
        return self.mapping.uniforms or 0

    @property
    def cost(self) -> int:
        """The evaluations in one unit."""
        return 2 if self.mirrored else 1

    @cached_property
    def rows(self) -> int:
        """The number of rows of the terms."""
        return sum(f.layout.rows for f in self.functions.values()) + (self.center is not None)

    @cached_property
    def correlated(self) -> bool:
        """Whether the result combines rows, and so needs their correlations."""
        return len(self.functions) > 1 or self.center is not None

    @cached_property
    def batch(self) -> int:
        """The units in one batch: a power of two."""
        width = max(self.dim or 8, self.rows, 2) * self.cost
        return 1 << max(6, (BATCH_COORDINATES // width).bit_length() - 1)

    def batches(self, count: int) -> list[int]:
        """Split a number of units into batches."""
        return [min(self.batch, count - start) for start in range(0, count, self.batch)]

    def require_uniforms(self, method: str) -> None:
        """Refuse a method that places its own points, if the mapping cannot take them."""
        if self.mapping.uniforms is None:
            raise ValueError(
                f"{method} needs a distribution that is a transform of uniform numbers, and one "
                "that samples by rejection or by its own algorithm is not; use Plain, or "
                "NumericalInverse for the distribution"
            )

    def at(self, u: Floats) -> Terms:
        """Return the terms at points of the open unit cube, which may be overwritten."""
        if not self.mirrored:
            return self._weigh(self.mapping.place(u))
        count = u.shape[1]
        both = np.empty((len(u), 2 * count))
        both[:, :count] = u
        np.subtract(1, u, out=both[:, count:])
        singles, _, log_scale = self._weigh(self.mapping.place(both))
        return Terms(singles, (singles[:, :count] + singles[:, count:]) / 2, log_scale)

    def draw(self, rng: Generator, count: int) -> Terms:
        """Return the terms of independent units."""
        if self.mirrored:
            return self.at(open_uniforms(rng, (self.dim, count)))
        return self._weigh(self.mapping.draw(rng, count))

    def values(self, x: Array) -> Floats:
        """Return the rows of all the functions."""
        check_cancelled()
        parts = []
        for name, function in self.functions.items():
            rows = function(x)
            if (column := first_not_finite(rows)) >= 0:
                rows = rows.copy()
                function.audit(x, rows, np.array([column]))
                value, point = function.layout.from_rows(rows[:, column]), describe_point(x, column)
                raise ValueError(f"{name} must be finite, but is {value} at {point}")
            parts.append(rows)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _weigh(self, points: Points) -> Terms:
        x, weight, log_weight = points
        if weight is None and log_weight is None:
            terms = self.values(x)
            return Terms(terms, terms)
        log_scale = 0.0
        if log_weight is None:
            values = self.values(x)
            assert weight is not None
            with np.errstate(over="ignore"):
                terms = values * np.minimum(weight, 1e308)
        else:
            values = self._values_where(x, log_weight > -np.inf)
            if self.center is not None:
                log_scale = max(float(log_weight.max()), -1e300)
                values = np.vstack([values - self.center, np.ones(len(log_weight))])
            terms = _times_exp(values, log_weight - log_scale)
        if (column := first_not_finite(terms)) >= 0:
            raise ValueError(f"f times its weight overflows at {describe_point(x, column)}")
        return Terms(terms, terms, log_scale)

    def _values_where(self, x: Array, wanted: Array) -> Floats:
        """Return zeros outside the target's support, where f need not be defined."""
        if wanted.all():
            return self.values(x)
        values = np.zeros((self.rows - (self.center is not None), len(wanted)))
        if wanted.any():
            values[:, wanted] = self.values(x.compress(wanted, axis=1))
        return values


def _times_exp(values: Floats, exponent: Floats) -> Floats:
    """Return values * exp(exponent), even where the second factor alone is out of range."""
    third = vmath.exp(np.minimum(exponent, 2100) / 3) if np.abs(exponent).max() > 700 else None
    with np.errstate(over="ignore", under="ignore"):
        return values * vmath.exp(exponent) if third is None else values * third * third * third
