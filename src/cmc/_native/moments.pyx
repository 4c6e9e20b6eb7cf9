"""Mergeable summaries of a sample, whose rows are the components of a vector value."""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs, fmax, frexp, isfinite, ldexp, sqrt

from cmc._native.kernels cimport active

cnp.import_array()


cdef double norm3(double a, double b, double c) noexcept nogil:
    """Return sqrt(a^2 + b^2 + c^2) without overflow, and without libm's hypot, which varies."""
    cdef double top = fmax(fabs(a), fmax(fabs(b), fabs(c)))
    if top == 0:
        return 0
    a, b, c = a / top, b / top, c / top
    return top * sqrt(a * a + b * b + c * c)


cdef double share(double part, double whole) noexcept nogil:
    return part / whole if whole else 0


cdef double safe_factor(const double *x, size_t count, double center) noexcept nogil:
    """Return a power of two that brings the deviations from `center` to about 1."""
    cdef double top = 0
    cdef int exponent
    cdef size_t i
    for i in range(count):
        if fabs(x[i] - center) > top:
            top = fabs(x[i] - center)
    frexp(top, &exponent)
    return ldexp(1, min(-exponent, 1000))


@cython.final
cdef class Moments:
    """A weight, and for each row a mean and a spread; optionally the rows' correlations.

    The spread is the root of the sum of squared deviations. Unlike that sum it stays in range
    for values near 1e200 or 1e-200. Merging follows Chan, Golub and LeVeque (1983).
    """

    cdef readonly cnp.ndarray table  # rows: mean, spread, then the correlation matrix
    cdef public double weight
    cdef Py_ssize_t rows
    cdef bint correlated
    cdef double *mean
    cdef double *spread
    cdef double *correlation

    def __cinit__(self, Py_ssize_t rows, bint correlated):
        cdef cnp.npy_intp[2] shape = [2 + rows * correlated, rows]
        self.table = cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)
        self.rows, self.correlated = rows, correlated
        self.mean = <double *>self.table.data
        self.spread = self.mean + rows
        self.correlation = self.spread + rows

    def __reduce__(self):
        return Moments, (self.rows, self.correlated), (self.weight, self.table)

    def __setstate__(self, state):
        self.weight, self.table[...] = state

    @staticmethod
    def of(const double[:, ::1] values, bint correlated):
        """Summarise the columns of `values`, each with weight 1."""
        cdef Moments self = Moments.__new__(Moments, values.shape[0], correlated)
        cdef size_t count = values.shape[1]
        cdef double[2] center, factor
        cdef double squares
        cdef const double *x
        cdef Py_ssize_t i, j
        self.weight = count
        if count == 0:
            return self
        with nogil:
            for i in range(self.rows):
                x = &values[i, 0]
                self.mean[i] = x[0] + active().sum_about(x, count, x[0]) / count
                center[0] = center[1] = self.mean[i]
                factor[0] = factor[1] = 1
                squares = active().sum_products(x, x, count, center, factor)
                if not 1e-200 < squares < 1e200:
                    factor[0] = factor[1] = safe_factor(x, count, self.mean[i])
                    squares = active().sum_products(x, x, count, center, factor)
                self.spread[i] = sqrt(squares) / factor[0]

                factor[0] = share(1, self.spread[i])
                for j in range(i + 1 if correlated else 0):
                    center[1], factor[1] = self.mean[j], share(1, self.spread[j])
                    squares = active().sum_products(x, &values[j, 0], count, center, factor)
                    self.correlation[i * self.rows + j] = squares
                    self.correlation[j * self.rows + i] = squares
        return self

    def merge(self, Moments other not None):
        """Return the summary of both samples."""
        if other.rows != self.rows or other.correlated != self.correlated:
            raise ValueError("only moments of one shape can be merged")
        cdef Moments both = Moments.__new__(Moments, self.rows, self.correlated)
        both.weight = self.weight + other.weight
        cdef double fraction = share(other.weight, both.weight)
        cdef double reach = sqrt(self.weight * fraction), gap
        cdef Py_ssize_t i, j, at
        for i in range(self.rows):
            gap = other.mean[i] - self.mean[i]
            both.mean[i] = self.mean[i] + gap * fraction
            both.spread[i] = norm3(self.spread[i], other.spread[i], gap * reach)
        for at in range(self.rows * self.rows * self.correlated):
            i, j = at // self.rows, at % self.rows
            both.correlation[at] = (
                self.correlation[at] * both.part(self.spread, i) * both.part(self.spread, j)
                + other.correlation[at] * both.part(other.spread, i) * both.part(other.spread, j)
                + share((other.mean[i] - self.mean[i]) * reach, both.spread[i])
                * share((other.mean[j] - self.mean[j]) * reach, both.spread[j])
            )
        return both

    cdef inline double part(self, const double *spread, Py_ssize_t row) noexcept:
        return share(spread[row], self.spread[row])


def first_not_finite(const double[:, ::1] values):
    """Return a column that holds a NaN or an infinity, or -1."""
    cdef Py_ssize_t count = values.shape[1], row, i
    for row in range(values.shape[0] if count else 0):
        if not isfinite(active().sum_about(&values[row, 0], count, 0)):
            for i in range(count):
                if not isfinite(values[row, i]):
                    return i
    return -1
