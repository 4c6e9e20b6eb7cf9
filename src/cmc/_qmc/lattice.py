"""Rank-1 lattices with a random shift (Cranley and Patterson, 1976).

Point i of n is the fractional part of i z / n, for a generating vector z of whole numbers. The
vectors are built component by component, by `tools/point_tables.py`.
"""

import functools

import numpy as np

from cmc._core.typing import Array, Floats
from cmc._native import points
from cmc._qmc.common import BITS, load_table, random_keys
from cmc.generator._generator import Generator, default_rng

LARGEST_LATTICE = 2**22


@functools.lru_cache(maxsize=32)
def _steps(dim: int, size: int) -> Array:
    power = size.bit_length() - 1
    built = load_table("lattices.npz")["vectors"][power, :dim]
    # Later axes matter too little for a search to beat any other odd numbers by much.
    others = 2 * default_rng(0).integers(0, max(1, size // 2), dim - len(built)) + 1
    steps: Array = (np.append(built.astype(np.int64), others) << BITS - power).astype(np.uint32)
    return steps


class ShiftedLattice:
    """One random shift of a lattice whose size is a power of two."""

    def __init__(self, dim: int, size: int, rng: Generator) -> None:
        self._steps, self._keys = _steps(dim, size), random_keys(dim, rng)

    def points(self, first: int, count: int, tent: bool) -> Floats:
        """Return some points as columns, folded by 1 - |2u - 1| if `tent`."""
        return points.lattice(self._steps, self._keys, first, count, tent)
