"""Sums of terms in bins, with their errors, in a time that hardly grows with the number of bins."""

import numpy as np

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t


cdef enum:
    ABREAST = 16
    CELLS = 8192


cdef inline Py_ssize_t cell_of(double x, double low, double scale) noexcept nogil:
    """Return one of CELLS equal cells. It never falls as x rises, and is 0 for a NaN."""
    cdef double place = (x - low) * scale
    return <Py_ssize_t>min(place, CELLS - 1.0) if place > 0 else 0


def locate(const double[::1] x, const double[::1] edges):
    """Return the bin of each value, or the number of bins for one outside. The last is closed."""
    cdef Py_ssize_t bins = edges.shape[0] - 1, group, first, count, rest, half, i
    cdef int64_t[::1] found = np.empty(x.shape[0], np.int64)
    cdef int64_t[::1] guide = np.zeros(CELLS + 1, np.int64)  # the first bin that each cell meets
    cdef double low = edges[1], scale = CELLS / (edges[bins - 1] - low) if bins > 2 else 0
    for i in range(1, bins):
        guide[cell_of(edges[i], low, scale) + 1] += 1
    cdef Py_ssize_t span = 1 + np.max(guide)  # the most bins that one cell meets
    guide = np.minimum(np.cumsum(guide), bins - span)
    with nogil:
        # Several bisections go side by side, without branches, so that none waits for a load.
        for group in range((x.shape[0] + ABREAST - 1) // ABREAST):
            first, rest = group * ABREAST, span
            count = min(<Py_ssize_t>ABREAST, x.shape[0] - first)
            for i in range(first, first + count):
                found[i] = guide[cell_of(x[i], low, scale)]
            while rest > 1:
                half = rest // 2
                for i in range(first, first + count):
                    found[i] += half & -<int64_t>(edges[found[i] + half] <= x[i])
                rest -= half
            for i in range(first, first + count):
                if not edges[0] <= x[i] <= edges[bins]:
                    found[i] = bins
    return found.base


cdef struct Bin:
    int64_t unit, stratum  # the last that had a term here
    int64_t units  # of that stratum, that have had one
    double total  # of that unit
    double origin, sum, squares, cubes  # of that stratum's totals, measured from its first


@cython.final
cdef class Sums:
    """Each bin's sum, given which terms form independent units, and which units form strata.

    `units` holds where each starts among the terms, and `strata` among the units. The results are
    the `sum`, its `variance` and `third` cumulant, the denominator of Satterthwaite's degrees of
    freedom as `squares`, the `largest` term, and if asked for, the `covariance`.
    """

    cdef readonly double[::1] sum, variance, third, squares, largest
    cdef readonly double[:, ::1] covariance
    cdef Bin[::1] bins
    cdef bint correlated

    def __init__(self, const double[::1] terms, const int64_t[::1] places, Py_ssize_t count,
                 const int64_t[::1] units, const int64_t[::1] strata, bint correlated):
        self.sum, self.variance, self.third, self.squares, self.largest = np.zeros((5, count))
        self.correlated, self.covariance = correlated, np.zeros((count * correlated,) * 2)
        self.bins = np.full(count, -1, "i8,i8,i8,f8,f8,f8,f8,f8")
        cdef int64_t[:, ::1] touched = np.empty((2, count), np.int64)
        cdef Py_ssize_t stratum, unit, i, in_unit, in_stratum
        cdef int64_t place
        cdef double size
        with nogil:
            for stratum in range(strata.shape[0] - 1):
                size, in_stratum = strata[stratum + 1] - strata[stratum], 0
                for unit in range(strata[stratum], strata[stratum + 1]):
                    in_unit = 0
                    for i in range(units[unit], units[unit + 1]):
                        place = places[i]
                        if self.bins[place].unit != unit:
                            self.bins[place].unit, self.bins[place].total = unit, 0
                            touched[0, in_unit], in_unit = place, in_unit + 1
                        self.bins[place].total += terms[i]
                        self.largest[place] = max(self.largest[place], fabs(terms[i]))
                    for i in range(in_unit):
                        if self.add_unit(&self.bins[touched[0, i]], stratum):
                            touched[1, in_stratum], in_stratum = touched[0, i], in_stratum + 1
                    self.add_products(&touched[0, 0], in_unit, size / (size - 1))
                for i in range(in_stratum):
                    self.close(touched[1, i], size)
                self.add_products(&touched[1, 0], in_stratum, -1 / (size - 1))

    cdef inline bint add_unit(self, Bin *b, int64_t stratum) noexcept nogil:
        """Count the total of a unit. Return whether it is the first of its stratum."""
        if b.stratum != stratum:
            b.stratum, b.units, b.origin, b.sum, b.squares, b.cubes = stratum, 1, b.total, 0, 0, 0
            return True
        cdef double step = b.total - b.origin
        b.units += 1
        b.sum += step
        b.squares += step * step
        b.cubes += step * step * step
        return False

    cdef inline void add_products(self, int64_t *places, Py_ssize_t count,
                                  double factor) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(count * self.correlated):
            for j in range(count):
                self.covariance[places[i], places[j]] += (
                    factor * self.bins[places[i]].total * self.bins[places[j]].total
                )

    cdef void close(self, int64_t place, double size) noexcept nogil:
        """Count a stratum, whose units without a term in this bin have totals of zero."""
        cdef Bin *b = &self.bins[place]
        cdef double absent = (size - b.units) * b.origin, mean = (b.sum - absent) / size
        cdef double squares = b.squares + absent * b.origin
        cdef double cubes = b.cubes - absent * b.origin * b.origin
        cdef double part = max(squares - size * mean * mean, 0.0) * size / (size - 1)
        b.total = b.sum + b.units * b.origin
        self.sum[place] += b.total
        self.variance[place] += part
        self.squares[place] += part * part / (size - 1)
        self.third[place] += cubes - 3 * mean * squares + 2 * size * mean * mean * mean
