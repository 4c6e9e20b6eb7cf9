from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmc._typing import Size

class Sampler:
    def __init__(self, name: str) -> None: ...

class Source:
    @property
    def threads(self) -> int: ...
    def __init__(self, engine: np.random.BitGenerator, threads: int, raw: bool = False) -> None: ...
    def draw(
        self,
        sampler: Sampler,
        size: Size,
        dtype: np.dtype[Any],
        out: NDArray[Any] | None,
        /,
        *params: float | NDArray[Any],
    ) -> Any: ...
