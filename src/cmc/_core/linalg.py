"""Linear algebra with the same bits on every CPU, and so without BLAS or LAPACK."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cmc._core.typing import Array, Floats
from cmc._native.tables import Affine, cholesky_step


def product(rows: Floats, matrix: Floats, shift: Floats | None = None) -> Floats:
    """Return ``shift + rows @ matrix`` with the same bits on every CPU."""
    out = np.empty((len(rows), matrix.shape[1]))
    transform = Affine(matrix, np.zeros(out.shape[1]) if shift is None else shift)
    transform(np.ascontiguousarray(rows), out)
    return out


def lower_inverse(triangle: Floats) -> Floats:
    """Return the inverse of a lower triangular matrix."""
    inverse = np.eye(len(triangle))
    for j in range(len(triangle)):
        inverse[j] /= triangle[j, j]
        inverse[j + 1 :] -= triangle[j + 1 :, j, None] * inverse[j]
    return inverse


def rounding_level(matrix: Any) -> float:
    """Return the relative error that a matrix of this size and dtype may carry from rounding."""
    array = np.asarray(matrix)
    eps = np.finfo(array.dtype if array.dtype.kind == "f" else float).eps
    return 4 * len(array) * max(float(eps), 2.0**-52)


class Elimination:
    """A Cholesky factorisation under way, of a matrix divided by `scale` on both sides.

    Where `scale` is zero, that of the whole matrix is used.
    """

    def __init__(self, matrix: Floats, scale: Floats, negligible: float) -> None:
        self.scale = np.where(scale > 0, scale, np.sqrt(np.abs(matrix).max()) or 1.0)
        scaled = matrix / self.scale / self.scale[:, None]
        self.asymmetry = np.abs(scaled - scaled.T)
        self.rest = np.ascontiguousarray((scaled + scaled.T) / 2)
        self.pivots: list[int] = []
        self._columns = np.zeros(matrix.shape)
        self._negligible = negligible

    def _step(self, pivot: int) -> None:
        cholesky_step(self.rest, pivot, self._columns[len(self.pivots)])
        self.pivots.append(pivot)

    def in_order(self, least_pivot: float) -> bool:
        """Eliminate 0, 1, ...; return whether every pivot was large enough."""
        for pivot in range(len(self.rest)):
            if not self.rest[pivot, pivot] > least_pivot:
                return False
            self._step(pivot)
        return True

    def largest_first(self, among: Sequence[int] | Array) -> None:
        """Eliminate these variables until what is left of them is negligible."""
        while (left := self.rest.diagonal()[among]).max(initial=0) > self._negligible:
            self._step(int(among[int(left.argmax())]))

    @property
    def factor(self) -> Floats:
        """L, with a column for each pivot and then zeros."""
        return self._columns.T * self.scale[:, None]
