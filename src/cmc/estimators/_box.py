"""The domain of an integral, and the map to it from the unit cube."""

import math
from typing import Any

import numpy as np

from cmc._native.arguments import real_array
from cmc._typing import Floats


class Box:
    """A product of intervals. Reversed limits change the sign of the integral."""

    def __init__(self, bounds: Any) -> None:
        limits = real_array("bounds", bounds)
        if limits.shape[-1:] != (2,) or limits.ndim > 2 or limits.size == 0:
            raise ValueError(f"bounds must be (a, b) or [(a, b), ...], not {bounds!r:.80}")
        if not np.isfinite(limits).all():
            raise ValueError(f"bounds must be finite, not {bounds!r:.80}")
        self.scalar = limits.ndim == 1
        start, end = limits.reshape(-1, 2).T
        self.dim = len(start)
        self.low = np.minimum(start, end)[:, None]
        self.width = np.abs(end - start)[:, None]
        self.factor = math.prod((end - start).tolist())
        self._is_unit = not self.low.any() and (self.width == 1).all()

    def place(self, u: Floats) -> Floats:
        """Map points of the unit cube into the box, in place."""
        if not self._is_unit:
            u *= self.width
            u += self.low
        return u
