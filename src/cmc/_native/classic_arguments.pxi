# Reading the arguments of classic.pyx. Each reader returns whether the value is of its kind.

from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.object cimport PyTypeObject, PyObject_TypeCheck

cdef object FLOAT64 = np.float64, INT64 = np.int64, INTEGER = np.integer, NUMBER = np.number


cdef inline bint integer(value, long long *out) noexcept:
    """Read an int that is small enough for a difference of two to fit."""
    cdef int overflow = 0
    if type(value) is not int:
        return False
    out[0] = PyLong_AsLongLongAndOverflow(value, &overflow)
    return not overflow and -(1LL << 61) < out[0] < 1LL << 61


cdef inline bint real(value, double *out) noexcept:
    """Read a float, or an int on which arithmetic in doubles is exact."""
    cdef long long whole = 0
    if type(value) is float:
        out[0] = PyFloat_AS_DOUBLE(value)
        return True
    if not (integer(value, &whole) and -(1LL << 52) < whole < 1LL << 52):
        return False
    out[0] = whole
    return True


cdef inline bint index(value, long long *out) except -1:
    """Read an int or a NumPy integer."""
    if type(value) is int:
        return integer(value, out)
    return PyObject_TypeCheck(value, <PyTypeObject *>INTEGER) and integer(int(value), out)


cdef inline bint wide(value, double *out) except -1:
    """Read what `real` does, or a NumPy scalar that computes in doubles."""
    if type(value) is FLOAT64:
        out[0] = PyFloat_AS_DOUBLE(value)
        return True
    return real(int(value) if type(value) is INT64 else value, out)


cdef inline bint shape_parameter(value, double *out) except -1:
    return wide(value, out) and 1e-100 < out[0] < 1e100


cdef inline bint is_plain(value) noexcept:
    return type(value) is float or type(value) is int


cdef inline bint is_number(value) noexcept:
    """A formula on these is left to their own arithmetic, which gives its result's type too."""
    return is_plain(value) or PyObject_TypeCheck(value, <PyTypeObject *>NUMBER)
