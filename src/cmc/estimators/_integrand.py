"""The middle of the pipeline: from points of the unit cube to the terms that are averaged."""

from dataclasses import dataclass

from cmc._native.moments import first_not_finite
from cmc._native.source import Sampler
from cmc._runtime.forms import Function
from cmc._runtime.functions import describe_point
from cmc._typing import Floats
from cmc.estimators._box import Box
from cmc.generator._base import FLOAT64
from cmc.generator._generator import Generator

OPEN_UNIT = Sampler("open_unit")

# Coordinates in a batch. With the temporaries of a NumPy expression they stay in the L2 cache.
BATCH_COORDINATES = 2**16


def uniforms(rng: Generator, dim: int, count: int) -> Floats:
    """Return points strictly inside the unit cube, as columns."""
    points: Floats = rng._source.draw(OPEN_UNIT, (dim, count), FLOAT64, None)
    return points


def block_size(count: int) -> int:
    """Return about 16 sqrt(count): enough blocks to share out, and each worth its overhead."""
    return min(2**17, 1 << count.bit_length() // 2 + 4)


@dataclass(frozen=True)
class Integrand:
    """A function on the unit cube whose mean is the answer, up to a constant factor."""

    box: Box
    function: Function

    @property
    def dim(self) -> int:
        """The dimension of the cube."""
        return self.box.dim

    @property
    def rows(self) -> int:
        """The number of real components of a term."""
        return self.function.layout.rows

    def batches(self, count: int) -> list[int]:
        """Split a number of points into batches that suit the cache."""
        size = 1 << max(6, (BATCH_COORDINATES // max(self.dim, self.rows, 2)).bit_length() - 1)
        return [min(size, count - start) for start in range(0, count, size)]

    def __call__(self, u: Floats) -> Floats:
        """Return the terms at the columns of `u`, which may be overwritten."""
        x = self.box.place(u)
        values = self.function(x)
        if (column := first_not_finite(values)) >= 0:
            value = self.function.layout.from_rows(values[:, column])
            raise ValueError(f"f must be finite, but is {value} at {describe_point(x, column)}")
        return values
