"""Type aliases shared by the whole package."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Count: TypeAlias = SupportsIndex | float  # a whole float such as 1e6 will do
Size: TypeAlias = Count | Sequence[Count] | None
Path: TypeAlias = str | PathLike[str]
Seed: TypeAlias = ArrayLike | ISeedSequence | None
RngLike: TypeAlias = Seed | np.random.BitGenerator | np.random.Generator | np.random.RandomState

# A scalar or an array, depending on the shapes of the arguments.
Values: TypeAlias = Any
