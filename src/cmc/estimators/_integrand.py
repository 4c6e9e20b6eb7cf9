"""The middle of the pipeline: from points of the unit cube to the terms that are averaged."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cmc._cancel import check_cancelled
from cmc._functions.checked import Function
from cmc._functions.forms import describe_point
from cmc._functions.layout import Layout
from cmc._native import vmath
from cmc._native.moments import first_not_finite
from cmc._typing import Array, Floats
from cmc.estimators._overflow import finite_values
from cmc.estimators._targets import Mapping, Points
from cmc.generator._base import open_uniforms
from cmc.generator._generator import Generator

# Coordinates in a batch: enough to dwarf Python's overhead, and few enough for the L2 cache.
BATCH_COORDINATES = 2**16


class Terms(NamedTuple):
    """Weighted values, with a row for each real component, all times exp(-log_scale)."""

    singles: Floats  # a column for each point
    units: Floats  # a column for each independent unit
    log_scale: float = 0.0
    remark: str | None = None  # a warning about these terms

    def times(self, factors: Floats) -> "Terms":
        """Return the terms with each unit's multiplied by a factor."""
        units, points = self.units * factors, self.singles.shape[1] // len(factors)
        singles = units if points == 1 else self.singles * np.tile(factors, points)
        return self._replace(singles=singles, units=units)


class Unit:
    """The points that make one independent unit. By default, one."""

    points = 1

    def expand(self, u: Floats) -> Floats:
        """Return all the points of the units that start at these."""
        return u

    def combine(self, singles: Floats) -> Floats:
        """Return the term of each unit, given those of its points."""
        return singles


class Weighting:
    """How values and the logarithms of their weights become terms."""

    rows = 0  # how many it adds

    def apply(self, values: Floats, log_weight: Floats) -> tuple[Floats, float]:
        """Return the terms, even where a weight alone is out of range, and their log scale."""
        large = np.abs(log_weight).max() > 700
        with np.errstate(over="ignore", under="ignore"):
            if not large:
                return values * vmath.exp(log_weight), 0.0
            third = vmath.exp(np.minimum(log_weight, 2100) / 3)
            return values * third * third * third, 0.0

    def origin(self, rows: int) -> Floats:
        """Return the values, of the first rows, whose terms are zero."""
        return np.zeros(rows)


@dataclass(frozen=True)
class Integrand:
    """A function on the unit cube whose mean gives the answer.

    Its rows are those of f, then of any other functions, then any that the weighting adds.
    """

    mapping: Mapping
    functions: list[Function]
    typical: Array | None = None  # points at which the functions are defined
    unit: Unit = field(default_factory=Unit)
    weighting: Weighting = field(default_factory=Weighting)

    @property
    def layout(self) -> Layout:
        """The shape and kind of one value of f."""
        return self.functions[0].layout

    @property
    def all_functions(self) -> list[Function]:
        """The user's functions that a run calls, those of the distributions included."""
        return [*self.functions, *self.mapping.functions()]

    @property
    def dim(self) -> int:
        """The dimension of the cube."""
        return self.mapping.uniforms or 0

    @property
    def cost(self) -> int:
        """The evaluations in one unit."""
        return self.unit.points

    @cached_property
    def rows(self) -> int:
        """The number of rows of the terms."""
        return sum(f.layout.rows for f in self.functions) + self.weighting.rows

    @cached_property
    def correlated(self) -> bool:
        """Whether the result combines rows, and so needs their correlations."""
        return self.rows > self.layout.rows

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
        terms = self._weigh(self.mapping.place(self.unit.expand(u)))
        return terms._replace(units=self.unit.combine(terms.singles))

    def draw(self, rng: Generator, count: int) -> Terms:
        """Return the terms of independent units."""
        if self.cost > 1:
            return self.at(open_uniforms(rng, (self.dim, count)))
        return self._weigh(self.mapping.draw(rng, count))

    def values(self, x: Array, remarks: list[str] | None = None) -> Floats:
        """Return the rows of all the functions, adding to `remarks` if any were mended."""
        check_cancelled()
        parts = [finite_values(f, x, self.typical, remarks) for f in self.functions]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _weigh(self, points: Points) -> Terms:
        x, weight, log_weight = points
        remarks: list[str] = []
        if log_weight is not None:
            values = self._values_where(x, log_weight > -np.inf, remarks)
            terms, log_scale = self.weighting.apply(values, log_weight)
        else:
            terms, log_scale = (values := self.values(x, remarks)), 0.0
        if weight is not None:
            with np.errstate(over="ignore"):
                terms = terms * np.minimum(weight, 1e308)
        if terms is not values and (column := first_not_finite(terms)) >= 0:
            raise ValueError(f"f times its weight overflows at {describe_point(x, column)}")
        return Terms(terms, terms, log_scale, remarks[0] if remarks else None)

    def _values_where(self, x: Array, wanted: Array, remarks: list[str]) -> Floats:
        """Return zeros outside the target's support, where f need not be defined."""
        if wanted.all():
            return self.values(x, remarks)
        values = np.zeros((self.rows - self.weighting.rows, len(wanted)))
        if wanted.any():
            values[:, wanted] = self.values(x.compress(wanted, axis=1), remarks)
        return values
