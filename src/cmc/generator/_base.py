"""What the groups of `Generator` methods share."""

import numpy as np

from cmc._native.arguments import real_dtype
from cmc._native.source import Source

FLOAT64 = real_dtype(np.float64)
FLOAT32 = real_dtype(np.float32)
INT64 = np.dtype(np.int64)


class GeneratorBase(np.random.Generator):
    """NumPy's generator, with a second way into its engine."""

    __slots__ = ("_source",)
    _source: Source
