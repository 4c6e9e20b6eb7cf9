"""Sobol's (1967) sequence, with Owen's (1995) nested scrambling.

The direction numbers are those of Joe and Kuo (2008). A hash stands for the scramble's random
permutations; see csrc/points/quasi.h.
"""

import functools

import numpy as np

from cmc._core.typing import Array, Floats
from cmc._native import points
from cmc._qmc.common import BITS, load_table, random_keys
from cmc.generator._generator import Generator

MOST_DIMENSIONS = 21_201


@functools.lru_cache(maxsize=8)
def _directions(dim: int) -> Array:
    """Return the direction numbers of each axis, with their bits reversed."""
    table = load_table("sobol.npz")
    polynomials = table["polynomials"][:dim].astype(np.uint64)
    degrees, axes = np.frexp(polynomials)[1] - 1, np.arange(dim)
    m = np.ones((BITS, dim), np.uint64)
    m[: len(table["initial"])] += 2 * table["initial"][:, :dim]
    # The recurrence of Bratley and Fox (1988). The first axis is van der Corput's, all ones.
    for k in range(1, BITS):
        lags = np.arange(1, min(k, int(degrees.max())) + 1)[:, None]
        used = (lags <= degrees) & (polynomials >> np.abs(degrees - lags).astype(np.uint64) & 1 > 0)
        terms = used * (m[k - lags[:, 0]] << lags.astype(np.uint64))
        recurred = np.bitwise_xor.reduce(terms, axis=0) ^ m[np.maximum(k - degrees, 0), axes]
        m[k] = np.where((degrees > 0) & (degrees <= k), recurred, m[k])
    aligned = (m << np.arange(BITS, dtype=np.uint64)[::-1, None]).T.astype(">u4", order="C")
    bits = np.unpackbits(aligned.view(np.uint8), axis=1)
    return np.packbits(bits, axis=1, bitorder="little").view("<u4")


class ScrambledSobol:
    """One scramble of Sobol's sequence. Each point is uniform, and never on a face of the cube."""

    def __init__(self, dim: int, rng: Generator) -> None:
        self._directions, self._keys = _directions(dim), random_keys(dim, rng)

    def points(self, first: int, count: int) -> Floats:
        """Return a power of two of them, from a multiple of that on, as columns."""
        return points.sobol(self._directions, self._keys, first, count)

    def first(self, count: int) -> Floats:
        """Return any number of them."""
        return np.ascontiguousarray(self.points(0, 1 << max(count - 1, 0).bit_length())[:, :count])
