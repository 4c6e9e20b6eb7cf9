# Bounds for chains.pyx, and the free coordinates y in which a bounded x can take any step.

cdef extern from "libm.h" nogil:
    double exp(double x)
    double log(double x)
    double sqrt(double x)


@cython.final
cdef class Space:
    """A box. If it `transforms`, y is the logarithm or the logit of x's place in it, else x."""

    cdef const double[::1] low, high
    cdef Py_ssize_t dim
    cdef bint transforms

    def __cinit__(self, low, high, bint transforms):
        self.low, self.high, self.dim, self.transforms = low, high, len(low), transforms

    cdef bint to_point(self, const double *y, double *x) noexcept nogil:
        """Store x, and return whether it is finite and has not left or rounded onto the bounds."""
        cdef double low, high, odds
        cdef bint inside = True
        cdef Py_ssize_t j
        for j in range(self.dim):
            low, high = self.low[j], self.high[j]
            if not self.transforms or (low == -INFINITY and high == INFINITY):
                x[j] = y[j]
                inside &= low <= x[j] <= high and -INFINITY < x[j] < INFINITY
                continue
            if high == INFINITY:
                x[j] = low + exp(y[j])
            elif low == -INFINITY:
                x[j] = high - exp(-y[j])
            else:  # from the nearer end, which keeps the digits there
                odds = exp(min(y[j], -y[j]))
                odds = (high - low) * (odds / (1 + odds))
                x[j] = low + odds if y[j] < 0 else high - odds
            inside &= low < x[j] < high
        return inside

    cdef double to_free(self, const double *x, double *y) noexcept nogil:
        """Store y, and return the logarithm of the volume in x of a unit volume there."""
        cdef double total = 0, above, below
        cdef Py_ssize_t j
        for j in range(self.dim):
            if not self.transforms or (self.low[j] == -INFINITY and self.high[j] == INFINITY):
                y[j] = x[j]
                continue
            above = log(x[j] - self.low[j]) if self.low[j] > -INFINITY else 0
            below = log(self.high[j] - x[j]) if self.high[j] < INFINITY else 0
            y[j], total = above - below, total + above + below
            if self.low[j] > -INFINITY and self.high[j] < INFINITY:
                total -= log(self.high[j] - self.low[j])
        return total

    def points(self, const double[:, ::1] y):
        """Return x for each row, and whether it lies inside."""
        cdef double[:, ::1] x = np.empty((y.shape[0], self.dim))
        cdef cnp.npy_bool[::1] inside = np.empty(y.shape[0], np.uint8)
        cdef Py_ssize_t i
        for i in range(y.shape[0]):
            inside[i] = self.to_point(&y[i, 0], &x[i, 0])
        return x.base, inside.base.view(bool)

    def free(self, const double[:, ::1] x):
        """Return y for each row, and the log Jacobian."""
        cdef double[:, ::1] y = np.empty((x.shape[0], self.dim))
        cdef double[::1] logs = np.empty(x.shape[0])
        cdef Py_ssize_t i
        for i in range(x.shape[0]):
            logs[i] = self.to_free(&x[i, 0], &y[i, 0])
        return y.base, logs.base
