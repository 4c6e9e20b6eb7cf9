"""Randomised quasi-random points: Sobol's nets, and rank-1 lattices."""

import functools
from importlib import resources

import numpy as np

from cmc._core.typing import Array, Floats
from cmc._native import points
from cmc.generator._generator import Generator, default_rng

MOST_DIMENSIONS, LARGEST_LATTICE = 21_201, 2**22
BITS = 32


@functools.cache
def _table(name: str) -> dict[str, Array]:
    with (resources.files("cmc._qmc") / "tables" / name).open("rb") as file:
        return dict(np.load(file))


@functools.lru_cache(maxsize=8)
def _directions(dim: int) -> Array:
    """Return the direction numbers of each axis, with their bits reversed."""
    table = _table("sobol.npz")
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


def _keys(dim: int, rng: Generator) -> Array:
    keys: Array = rng.integers(0, 2**BITS, (dim, 3), np.uint32)
    return keys


class ScrambledSobol:
    """One scramble of Sobol's sequence. Each point is uniform, and never on a face of the cube."""

    def __init__(self, dim: int, rng: Generator) -> None:
        self._directions, self._keys = _directions(dim), _keys(dim, rng)

    def points(self, first: int, count: int) -> Floats:
        """Return a power of two of them, from a multiple of that on, as columns."""
        return points.sobol(self._directions, self._keys, first, count)

    def first(self, count: int) -> Floats:
        """Return any number of them."""
        return np.ascontiguousarray(self.points(0, 1 << max(count - 1, 0).bit_length())[:, :count])


@functools.lru_cache(maxsize=32)
def _steps(dim: int, size: int) -> Array:
    power = size.bit_length() - 1
    built = _table("lattices.npz")["vectors"][power, :dim]
    # Later axes matter too little for a search to beat any other odd numbers by much.
    others = 2 * default_rng(0).integers(0, max(1, size // 2), dim - len(built)) + 1
    steps: Array = (np.append(built.astype(np.int64), others) << BITS - power).astype(np.uint32)
    return steps


class ShiftedLattice:
    """One random shift of a lattice whose size is a power of two."""

    def __init__(self, dim: int, size: int, rng: Generator) -> None:
        self._steps, self._keys = _steps(dim, size), _keys(dim, rng)

    def points(self, first: int, count: int, tent: bool) -> Floats:
        """Return some points as columns, folded by 1 - |2u - 1| if `tent`."""
        return points.lattice(self._steps, self._keys, first, count, tent)
