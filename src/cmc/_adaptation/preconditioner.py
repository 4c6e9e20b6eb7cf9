"""Coordinates for many dimensions, where a sample supports only a shift, scales and a few axes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cmc._core.typing import Floats
from cmc._core.weights import effective_size
from cmc._native import vmath
from cmc._native.points import linear
from cmc._runtime.records import stored_as

MOST_AXES = 6
# Beyond this dimension, the axes are sought among so many of the heaviest points.
MOST_SQUARE = 400


def _shrunk(values: Floats, noise: Floats | float) -> Floats:
    """Return values without what noise of this variance explains. Those that stand out stay."""
    squares = np.maximum(values * values / noise, 1e-300)
    shared = squares < 4 + 2 * np.log(len(values))
    if shared.any():
        squares[shared] = squares[shared].mean() / (1 + np.sqrt(2 / shared.sum()))
    kept: Floats = values * np.maximum(1 - 1 / squares, 0)
    return kept


def _remarkable_axes(y: Floats, weights: Floats, count: float) -> Floats:
    """Return the axes whose variance noise cannot explain (Marchenko and Pastur, 1967)."""
    dim, rows = len(y), y * np.sqrt(weights)
    if dim <= MOST_SQUARE:
        values, vectors = np.linalg.eigh(rows @ rows.T)
    else:
        best = np.argsort(-weights, kind="stable")[:MOST_SQUARE]
        share, count = np.sum(weights[best]), effective_size(weights[best])
        vectors, roots, _ = np.linalg.svd(rows[:, best], full_matrices=False)
        values = roots * roots / share
    ratio = 1.3 * np.sqrt(dim / count) + 0.05
    surprise = np.maximum(
        values / (1 + ratio) ** 2, max(1 - ratio, 0) ** 2 / np.maximum(values, 1e-12)
    )
    order = np.argsort(-surprise, kind="stable")[: MOST_AXES - 1]
    axes: Floats = vectors.T[order[surprise[order] > 1.1]]
    return axes


@stored_as("Frame")
@dataclass(frozen=True)
class Frame:
    """z = shift + scales * Q w, where the rotation Q is I - left @ right.

    Q takes the first `rank` axes of w to the directions that matter, so that a mixture need cover
    only those, and quasi-random points spend their best coordinates there.
    """

    shift: Floats
    scales: Floats
    left: Floats
    right: Floats

    @classmethod
    def turned_to(cls, shift: Floats, scales: Floats, directions: Floats) -> Self:
        """Return the frame whose first axes span these rows, by Householder's reflections."""
        dim = len(shift)
        left, right = np.empty((dim, 0)), np.empty((0, dim))
        for direction in [*directions, np.eye(1, dim)[0]][: max(1, len(directions))]:
            rank, v = len(right), direction - right.T @ (left.T @ direction)
            v[:rank] = 0
            if (length := np.linalg.norm(v)) > 0.2 * np.linalg.norm(direction):
                v[rank] += np.copysign(length, v[rank])
                v /= np.linalg.norm(v)
                left = np.column_stack([left, 2 * (v - left @ (right @ v))])
                right = np.vstack([right, v])
        return cls(shift, scales, left, right)

    @classmethod
    def of(cls, z: Floats, weights: Floats, count: float, guess: Floats) -> Self:
        """Return the frame that weighted points support, if they are worth `count` plain ones.

        The shift keeps the direction of a guess, as far as the points do not contradict it.
        """
        mean = z @ weights
        variances = np.maximum(np.square(z - mean[:, None]) @ weights, 1e-300)
        logs, noise = vmath.log(variances) / 2, 1 / (2 * count)
        common = float(np.median(logs))
        common *= abs(common) > 4 * np.sqrt(noise / len(z)) + 0.02
        scales = vmath.exp(common + _shrunk(logs - common, noise))
        along, error = guess * (guess @ mean) / (guess @ guess or 1), scales * scales / count
        along *= np.mean(np.square(mean - along) / error) < 3
        shift = along + _shrunk(mean - along, error)
        axes = _remarkable_axes((z - mean[:, None]) / scales[:, None], weights, count)
        return cls.turned_to(
            shift, scales, np.vstack([shift * scales, axes]) if shift.any() else axes
        )

    @property
    def rank(self) -> int:
        """The number of directions that matter."""
        return len(self.right)

    def outward(self, w: Floats) -> Floats:
        """Return z."""
        z = linear(self.left, linear(self.right, w))
        np.subtract(w, z, out=z)
        z *= self.scales[:, None]
        z += self.shift[:, None]
        return z

    def inward(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the first coordinates of w, and the squared length of the others."""
        y = z - self.shift[:, None]
        y /= self.scales[:, None]
        basis = np.eye(self.rank, len(z)) - self.right[:, : self.rank].T @ self.left.T
        first = linear(basis, y)
        return first, np.einsum("ij,ij->j", y, y) - np.einsum("ij,ij->j", first, first)
