"""Weights for a flattened function, of which a sample can still give a fair picture."""

import numpy as np

from cmc._core.typing import Floats
from cmc._core.weights import effective_size, normalised


def temper(log_f: Floats, log_volume: Floats, wanted: float) -> tuple[float, Floats]:
    """Return the largest power of f, up to 1, whose weights are worth `wanted` points, and those.

    Each point stands for a volume. Where f is zero too often for any power to reach that, half of
    what the smallest reaches will do.
    """
    weights = normalised(log_f + log_volume)
    if effective_size(weights) >= wanted or not weights.any():
        return 1.0, weights
    alive = np.isfinite(log_f + log_volume)
    f, volume = log_f[alive], log_volume[alive]

    def size(exponent: float) -> float:
        return effective_size(normalised(2.0**exponent * f + volume))

    # The size need not fall as the power rises: a flatter function reaches where points are few.
    sizes = [size(-exponent) for exponent in range(0, 40, 2)[: 2 + int(np.log2(2 + np.ptp(f)))]]
    wanted = min(wanted, max(sizes) / 2)
    low = -2.0 * next(i for i, found in enumerate(sizes) if found >= wanted)
    for step in (1, 0.5, 0.25, 0.125) if low else ():
        low += step * (size(low + step) >= wanted)
    return 2.0**low, normalised(2.0**low * log_f + log_volume)
