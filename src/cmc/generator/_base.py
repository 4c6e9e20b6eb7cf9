"""What the groups of `Generator` methods share."""

import numpy as np

from cmc._core.typing import Floats, Size
from cmc._native.arguments import real_dtype
from cmc._native.source import Sampler, Source

FLOAT64 = real_dtype(np.float64)
FLOAT32 = real_dtype(np.float32)
INT64 = np.dtype(np.int64)
OPEN_UNIT = Sampler("open_unit")


class GeneratorBase(np.random.Generator):
    """NumPy's generator, with a second way into its engine."""

    __slots__ = ("_source",)
    _source: Source


def open_uniforms(rng: GeneratorBase, size: Size) -> Floats:
    """Return uniforms strictly between 0 and 1, so that an inverse CDF stays finite."""
    uniforms: Floats = rng._source.draw(OPEN_UNIT, size, FLOAT64, None)
    return uniforms
