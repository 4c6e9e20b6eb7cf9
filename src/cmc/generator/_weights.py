"""Drawing indices in proportion to weights."""

from typing import Any

import numpy as np

from cmc._core.typing import Floats, Ints
from cmc._native import vmath
from cmc._native.arguments import NON_NEGATIVE
from cmc._native.tables import search
from cmc.generator._base import GeneratorBase, open_uniforms

# Long searches are cut to this length, so that Ctrl-C gets through.
CHUNK = 2**18


def relative_weights(name: str, weights: Any) -> Floats:
    """Return the weights along the last axis, scaled by a power of two to at most 1."""
    array = np.asarray(NON_NEGATIVE.check(name, weights))
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"{name} must be a non-empty sequence, not {weights!r:.80}")
    largest = array.max(axis=-1, keepdims=True)
    if not largest.all():
        row = f"[{int(largest.argmin())}]" if array.ndim > 1 else ""
        raise ValueError(f"{name}{row} must not be all zero")
    scaled: Floats = np.ldexp(array, -np.frexp(largest)[1])
    return scaled


def cumulative(weights: Floats) -> Floats:
    """Return a CDF for each row. Each is exactly 1 from its last positive weight on."""
    sums = np.cumsum(weights.reshape(-1, weights.shape[-1]), axis=1)
    total = sums[:, -1:]
    return sums / np.where(total > 0, total, 1)


def draw_by_search(rng: GeneratorBase, cdf: Floats, count: int) -> Ints:
    """Return, `count` times for each row of CDFs in turn, the first i with CDF(i) > u."""
    indices = np.empty(count * len(cdf), np.int64)
    for start in range(0, len(indices), CHUNK):
        stop = min(start + CHUNK, len(indices))
        rows = np.arange(start, stop) % len(cdf) if len(cdf) > 1 else None
        indices[start:stop] = search(cdf, rng.random(stop - start), rows)
    return indices


def draw_distinct(rng: GeneratorBase, log_weights: Floats, count: int) -> Ints:
    """Return `count` indices from each row, drawn in turn without replacement, as columns.

    Items finish an exponential race in that order (Efraimidis and Spirakis, 2006).
    """
    available = int(np.isfinite(log_weights).sum(axis=1).min())
    if count > available:
        raise ValueError(
            f"size must be at most {available}, the number of positive weights, when drawing "
            f"without replacement, not {count}"
        )
    winners = np.empty((count, len(log_weights)), np.int64)
    for column, row in enumerate(log_weights if count else ()):
        times = vmath.log(-vmath.log(open_uniforms(rng, len(row)))) - row
        leaders = np.flatnonzero(times <= np.partition(times, count - 1)[count - 1])
        winners[:, column] = leaders[np.argsort(times[leaders], kind="stable")[:count]]
    return winners
