"""Quasi-random points, and linear maps of points that are columns. All without the GIL."""

import numpy as np

from libc.stdint cimport uint32_t

from cmc._native cimport core
from cmc._native.kernels cimport active


def sobol(const uint32_t[:, ::1] directions, const uint32_t[:, ::1] keys, uint32_t first,
          size_t count):
    """Return scrambled Sobol points: a power of two of them, from a multiple of that on.

    Each axis has 32 direction numbers with their bits reversed, and three random keys.
    """
    cdef double[:, ::1] out = np.empty((keys.shape[0], count))
    cdef Py_ssize_t axis
    if (directions.shape[0], directions.shape[1], keys.shape[1]) != (keys.shape[0], 32, 3):
        raise ValueError("the keys do not fit the direction numbers")
    if not count or (count | first) & (count - 1):
        raise ValueError("the points must be an aligned power of two")
    with nogil:
        for axis in range(keys.shape[0]):
            active().sobol(&directions[axis, 0], &keys[axis, 0], first, count, &out[axis, 0])
    return out.base


def lattice(const uint32_t[::1] steps, const uint32_t[:, ::1] keys, uint32_t first, size_t count,
            bint tent):
    """Return points ``(i * step + key) / 2**32`` modulo 1, perhaps folded by the tent map."""
    cdef double[:, ::1] out = np.empty((keys.shape[0], count))
    cdef Py_ssize_t axis
    if (steps.shape[0], keys.shape[1]) != (keys.shape[0], 3):
        raise ValueError("the keys do not fit the steps")
    with nogil:
        for axis in range(keys.shape[0] if count else 0):
            active().lattice(steps[axis], &keys[axis, 0], first, count, tent, &out[axis, 0])
    return out.base


def linear(const double[:, ::1] matrix, const double[:, ::1] z, centre=None, shift=None,
           bint squared=False):
    """Return ``shift + matrix @ (z - centre)``, or the squared length of each of its columns."""
    cdef const double[::1] before = np.zeros(z.shape[0]) if centre is None else centre
    cdef const double[::1] after = np.zeros(matrix.shape[0]) if shift is None else shift
    if (matrix.shape[1], before.shape[0], after.shape[0]) != (
        z.shape[0], z.shape[0], matrix.shape[0]
    ):
        raise ValueError("the arrays do not fit the matrix")
    cdef double[:, ::1] out = np.empty((1 if squared else matrix.shape[0], z.shape[1]))
    cdef double[::1] tile = np.empty(core.CMC_LINEAR_TILE * z.shape[0])
    cdef core.cmc_linear c = core.cmc_linear(
        &matrix[0, 0], &before[0], &after[0], matrix.shape[1], matrix.shape[0]
    )
    with nogil:
        active().linear(&c, &z[0, 0], z.shape[1], &out[0, 0], squared, &tile[0])
    return out.base[0] if squared else out.base


def scatter(const double[:, ::1] z):
    """Return ``z @ z.T``."""
    cdef double[:, ::1] out = np.empty((z.shape[0], z.shape[0]))
    cdef double[2] centre = [0, 0]
    cdef double[2] factor = [1, 1]
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(z.shape[0]):
            for j in range(i + 1):
                out[i, j] = out[j, i] = active().sum_products(
                    &z[i, 0], &z[j, 0], z.shape[1], centre, factor
                )
    return out.base
