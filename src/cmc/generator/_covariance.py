"""Checks and factors of covariance matrices, and normals with that covariance."""

from typing import Any

import numpy as np

from cmc._core.linalg import Elimination, rounding_level
from cmc._core.typing import Array, Floats
from cmc._native.arguments import FINITE
from cmc._native.tables import Affine

# Normals are drawn and transformed this many at a time, so that they stay in the cache.
CHUNK = 2**15


def mean_vector(mean: Any) -> Floats:
    """Return a copy of a finite, non-empty vector."""
    vector = np.array(FINITE.check("mean", mean))
    if vector.ndim != 1 or not vector.size:
        raise ValueError(f"mean must be a non-empty vector, not of shape {vector.shape}")
    return vector


def mirrored_lower_triangle(cov: Any) -> Any:
    """Return a square matrix that is not symmetric with its lower triangle on both sides."""
    matrix = np.asarray(FINITE.check("cov", cov))
    if matrix.ndim != 2 or len(matrix) != len(matrix.T):
        return cov
    sd = np.sqrt(np.abs(matrix.diagonal()))
    if (np.abs(matrix - matrix.T) <= max(1e-8, 8 * rounding_level(cov)) * sd * sd[:, None]).all():
        return cov  # whose two triangles are averaged, as with the other methods
    return np.where(np.tri(len(matrix), dtype=bool), cov, np.transpose(cov))


def factorise(cov: Any, dim: int, tolerance: float = 1e-10) -> tuple[Floats, str | None]:
    """Return L with ``L @ L.T == cov``, and what is wrong with `cov` beyond rounding, if anything.

    L is lower triangular unless `cov` is nearly singular; then only pivoting is stable.
    """
    matrix = np.asarray(FINITE.check("cov", cov))
    if matrix.shape != (dim, dim):
        raise ValueError(f"cov must have shape {(dim, dim)} to match mean, not {matrix.shape}")
    rounding = rounding_level(cov)
    slack = max(8 * rounding, tolerance)
    sd = np.sqrt(np.maximum(matrix.diagonal(), 0))
    with np.errstate(all="ignore"):
        work = Elimination(matrix, sd, rounding)
        if not work.in_order(max(1e-8, 8 * rounding)):
            # By each variable's own scale if possible. A variance that is itself a rounding error
            # makes sense only against the scale of the whole matrix.
            for scale in sd, np.zeros(dim):
                work = Elimination(matrix, scale, rounding)
                work.largest_first(np.arange(dim))
                if np.abs(work.rest).max() <= slack:
                    break
                slack = 8 * rounding
    if work.asymmetry.max() > slack:
        i, j = divmod(int(work.asymmetry.argmax()), dim)
        pair = f"cov[{i}, {j}] is {matrix[i, j]} and cov[{j}, {i}] is {matrix[j, i]}"
        return work.factor, f"cov is not symmetric: {pair}"
    if not np.abs(work.rest).max() <= slack:
        lowest = np.linalg.eigvalsh(matrix)[0]
        return work.factor, f"cov is not positive semi-definite: it has the eigenvalue {lowest:.3g}"
    return work.factor, None


def fill_correlated(rng: np.random.Generator, mean: Floats, factor: Floats, out: Array) -> Array:
    """Fill the last axis of `out` with ``mean + factor @ z``, and return it."""
    direct = out.dtype == np.float64 and out.flags.c_contiguous
    rows = (out if direct else np.empty(out.shape)).reshape(-1, len(mean))
    transform, step = Affine(factor.T, mean), max(1, CHUNK // factor.shape[1])
    normals = np.empty((min(step, len(rows)), factor.shape[1]))
    for start in range(0, len(rows), step):
        chunk = rows[start : start + step]
        transform(rng.standard_normal(out=normals[: len(chunk)]), chunk)
    if not direct:
        out[...] = rows.reshape(out.shape)
    return out
