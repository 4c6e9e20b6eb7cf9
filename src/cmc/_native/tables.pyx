"""The inner loops of the distributions, without the GIL."""

import numpy as np

from libc.stdint cimport int64_t, uint32_t, uint64_t

from cmc._native cimport core
from cmc._native.kernels cimport active


cdef extern from "tables/tables.h" nogil:
    void cmc_alias_build(const double *weights, size_t count, size_t cells, uint64_t *table,
                         size_t *work)
    void cmc_cdf_search(const double *cdf, size_t length, const int64_t *rows, const double *u,
                        size_t count, int64_t *out)
    void cmc_cholesky_step(double *a, size_t n, size_t pivot, double *column)


def alias_tables(const double[:, ::1] weights):
    """Return an alias table for each row of weights, which lie in [0, 1] and are not all 0."""
    cdef size_t count = weights.shape[1], cells = 2
    while cells < count:
        cells *= 2
    cdef uint64_t[:, ::1] tables = np.empty((weights.shape[0], cells), np.uint64)
    cdef size_t[::1] work = np.empty(cells, np.uintp)
    cdef Py_ssize_t row
    with nogil:
        for row in range(weights.shape[0]):
            cmc_alias_build(&weights[row, 0], count, cells, &tables[row, 0], &work[0])
    return tables.base


def search(const double[:, ::1] cdf, const double[::1] u, const int64_t[::1] rows=None):
    """Return for each u the first i with ``cdf[row, i] > u``. The row is 0 unless given."""
    cdef int64_t[::1] out = np.empty(u.shape[0], np.int64)
    cdef const int64_t *row = NULL
    if rows is not None:
        row = &rows[0]
    with nogil:
        cmc_cdf_search(&cdf[0, 0], cdf.shape[1], row, &u[0], u.shape[0], &out[0])
    return out.base


def evaluate_pieces(const double[:, ::1] pieces, const uint32_t[::1] guide, double[::1] u):
    """Replace each u by a piecewise polynomial of it. The sentinel piece holds the highest x."""
    cdef core.cmc_pieces table
    table.rows, table.highest = &pieces[0, 0], pieces[pieces.shape[0] - 1, 2]
    table.guide, table.cells = &guide[0], guide.shape[0] - 1
    with nogil:
        active().evaluate_pieces(&table, &u[0], u.shape[0])


def cholesky_step(double[:, ::1] matrix, size_t pivot, double[::1] column):
    """Write one column of the factor, and take its outer product from the matrix."""
    with nogil:
        cmc_cholesky_step(&matrix[0, 0], matrix.shape[0], pivot, &column[0])


cdef class Affine:
    """The map from rows z to ``shift + z @ matrix``, with the same bits on every CPU."""

    cdef core.cmc_affine c
    cdef double[:, ::1] padded

    def __cinit__(self, matrix, shift):
        self.c.inputs, self.c.outputs = matrix.shape
        width = (len(shift) + core.CMC_AFFINE_PAD - 1) // core.CMC_AFFINE_PAD * core.CMC_AFFINE_PAD
        padded = np.zeros((len(matrix) + 1, width))
        padded[0, :len(shift)], padded[1:, :len(shift)] = shift, matrix
        self.padded = padded
        self.c.shift, self.c.matrix = &self.padded[0, 0], &self.padded[1, 0]

    def __call__(self, const double[:, ::1] z, double[:, ::1] out):
        if (z.shape[0], z.shape[1], out.shape[1]) != (out.shape[0], self.c.inputs, self.c.outputs):
            raise ValueError("the arrays do not fit the map")
        with nogil:
            active().affine(&self.c, &z[0, 0], z.shape[0], &out[0, 0])


def stretched_rows(const double[:, :, ::1] u, const double[:, ::1] sides):
    """Join batches of rows of uniforms, each taken to its (low, width, top) as `uniform` does."""
    cdef Py_ssize_t size = u.shape[2], batch, row, i
    cdef double[:, ::1] x = np.empty((u.shape[1], u.shape[0] * size))
    cdef double low, width, top
    with nogil:
        for batch in range(u.shape[0]):
            for row in range(u.shape[1]):
                low, width, top = sides[row, 0], sides[row, 1], sides[row, 2]
                for i in range(size):
                    x[row, batch * size + i] = min(low + width * u[batch, row, i], top)
    return x.base


def accept(const double[::1] ratios, const double[::1] heights, double limit, int64_t[::1] items):
    """Move to the front the items whose height is under their ratio, and return how many.

    Returns -1 if any ratio is negative, above the limit or NaN.
    """
    cdef Py_ssize_t i, count = 0
    cdef uint64_t bits, largest = 0
    with nogil:
        for i in range(ratios.shape[0]):
            # As integers, negative numbers and NaN are above every limit. Adding 0 turns -0 to 0.
            bits = core.bits_of(ratios[i] + 0.0)
            largest = max(largest, bits)
            items[count] = items[i]
            count += core.bits_of(heights[i]) < bits
    return count if largest <= core.bits_of(limit) else -1
