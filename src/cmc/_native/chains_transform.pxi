# Bounds for chains.pyx, and the unconstrained space of y, in which a bounded x can take any step.

cdef extern from "libm.h" nogil:
    double exp(double x)
    double expm1(double x)
    double log(double x)
    double log1p(double x)
    double sqrt(double x)


cdef inline double log_distance(double x, double end) noexcept nogil:
    """Return the logarithm of the distance to a bound, or 0 if there is none."""
    return log(max(x - end, end - x)) if -INFINITY < end < INFINITY else 0


cdef inline double log_share(double x, double end) noexcept nogil:
    """Return the logarithm of the distance from x to a bound over that from zero."""
    return log1p(-x / end) if x / end < 0.5 else log((end - x) / end)


@cython.final
cdef class BoxTransform:
    """A box. If it `transforms`, y is the logarithm or the logit of x's place in it, else x.

    An axis with a `unit` has its logit measured from x = 0, and multiplied by that. So y is x
    near zero, and keeps its digits however far away the bounds are.
    """

    cdef const double[::1] low, high, unit
    cdef Py_ssize_t dim
    cdef bint transforms

    def __cinit__(self, low, high, unit, bint transforms):
        self.low, self.high, self.unit = low, high, unit
        self.dim, self.transforms = len(low), transforms

    cdef bint to_constrained(self, const double *y, double *x) noexcept nogil:
        """Store x, and return whether it is finite and has not left or rounded onto the bounds."""
        cdef double low, high, odds, logit
        cdef bint inside = True
        cdef Py_ssize_t j
        for j in range(self.dim):
            low, high, logit = self.low[j], self.high[j], y[j]
            if not self.transforms or (low == -INFINITY and high == INFINITY):
                x[j] = y[j]
                inside &= low <= x[j] <= high and -INFINITY < x[j] < INFINITY
                continue
            if self.unit[j]:
                logit /= self.unit[j]
                if -1 < logit < 1:
                    odds = expm1(logit)
                    x[j] = odds / ((1 + odds) / high - 1 / low)
                    continue
                logit += log_distance(0, low) - log_distance(0, high)
            if high == INFINITY:
                x[j] = low + exp(logit)
            elif low == -INFINITY:
                x[j] = high - exp(-logit)
            else:  # from the nearer end, which keeps the digits there
                odds = exp(min(logit, -logit))
                odds = (high - low) * (odds / (1 + odds))
                x[j] = low + odds if logit < 0 else high - odds
            inside &= low < x[j] < high
        return inside

    cdef double to_unconstrained(self, const double *x, double *y) noexcept nogil:
        """Store y, and return the logarithm of the volume in x of a unit volume there."""
        cdef double total = 0, above, below
        cdef Py_ssize_t j
        for j in range(self.dim):
            if not self.transforms or (self.low[j] == -INFINITY and self.high[j] == INFINITY):
                y[j] = x[j]
            elif self.unit[j]:
                above, below = log_share(x[j], self.low[j]), log_share(x[j], self.high[j])
                y[j], total = self.unit[j] * (above - below), total + above + below
            else:
                above, below = log_distance(x[j], self.low[j]), log_distance(x[j], self.high[j])
                y[j], total = above - below, total + above + below
                if self.low[j] > -INFINITY and self.high[j] < INFINITY:
                    total -= log(self.high[j] - self.low[j])
        return total

    def constrain(self, const double[:, ::1] y):
        """Return x for each row, and whether it lies inside."""
        cdef double[:, ::1] x = np.empty((y.shape[0], self.dim))
        cdef cnp.npy_bool[::1] inside = np.empty(y.shape[0], np.uint8)
        cdef Py_ssize_t i
        for i in range(y.shape[0]):
            inside[i] = self.to_constrained(&y[i, 0], &x[i, 0])
        return x.base, inside.base.view(bool)

    def unconstrain(self, const double[:, ::1] x):
        """Return y for each row, and the log Jacobian."""
        cdef double[:, ::1] y = np.empty((x.shape[0], self.dim))
        cdef double[::1] logs = np.empty(x.shape[0])
        cdef Py_ssize_t i
        for i in range(x.shape[0]):
            logs[i] = self.to_unconstrained(&x[i, 0], &y[i, 0])
        return y.base, logs.base
