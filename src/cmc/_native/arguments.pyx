"""Checks the arguments of a draw. Compiled, because a scalar draw spends most of its time here."""

import operator

import numpy as np

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.float cimport DBL_MAX
from libc.math cimport floor

cnp.import_array()

cdef object FLOAT64_TYPE = np.float64
cdef object FLOAT64 = np.dtype(np.float64), FLOAT32 = np.dtype(np.float32)
cdef int PLAIN_ARRAY = cnp.NPY_ARRAY_CARRAY_RO | cnp.NPY_ARRAY_ENSUREARRAY | cnp.NPY_ARRAY_FORCECAST


cdef inline bint read_number(value, double *number) noexcept:
    """Read a float, or an int of up to 64 bits."""
    cdef int overflow = 0
    if isinstance(value, float):
        number[0] = PyFloat_AS_DOUBLE(value)
        return True
    if type(value) is not int:
        return False
    number[0] = PyLong_AsLongLongAndOverflow(value, &overflow)
    return not overflow


cdef cnp.ndarray array_of_numbers(tuple items):
    """Return plain numbers as an array, several times sooner than NumPy. Of others, None."""
    cdef cnp.npy_intp i, length = len(items)
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(1, &length, cnp.NPY_DOUBLE, 0)
    for i in range(length):
        if not read_number(items[i], <double *>array.data + i):
            return None
    return array


cpdef real_array(name, value):
    """Return `value` as an aligned C-ordered float64 array, without a copy if it is one."""
    cdef cnp.ndarray array
    if type(value) is list or type(value) is tuple:
        array = array_of_numbers(tuple(value))
        if array is not None:
            return array
    try:
        array = cnp.PyArray_FROM_O(value)
        if array.descr.kind in b"biufO" and value is not None:
            return cnp.PyArray_FROM_OTF(array, cnp.NPY_DOUBLE, PLAIN_ARRAY)
    except (TypeError, ValueError):
        pass
    except OverflowError:
        raise ValueError(f"{name} is too large for a float: {value!r:.80}") from None
    raise TypeError(f"{name} must be a real number or an array of them, not {value!r:.80}")


@cython.final
cdef class Range:
    """The values that a real parameter may take: low <= x <= high, and never NaN.

    One that passes is multiplied by `factor`, or if `whole`, loses its fraction.
    """

    def __cinit__(self, double low, double high, str wording, double factor=1, bint whole=False):
        self.low, self.high, self.wording = low, high, wording
        self.factor, self.whole = factor, whole

    cpdef check(self, str name, value):
        """Return a float, or a float64 array of one or more dimensions."""
        cdef double number = 0
        if read_number(value, &number) and self.low <= number <= self.high:
            if self.whole:
                return floor(number)
            return value if type(value) is float and self.factor == 1 else number * self.factor
        cdef cnp.ndarray array = real_array(name, value)
        cdef const double *x = <double *>array.data
        cdef Py_ssize_t i
        for i in range(cnp.PyArray_SIZE(array)):
            if not self.low <= x[i] <= self.high:
                index = [int(j) for j in np.unravel_index(i, np.shape(array))]
                raise ValueError(f"{name}{index or ''} must be {self.wording}, not {x[i]}")
        if not array.ndim:
            return self.check(name, x[0])
        return np.floor(array) if self.whole else array if self.factor == 1 else array * self.factor


FINITE = Range(-DBL_MAX, DBL_MAX, "finite")
NON_NEGATIVE = Range(0, DBL_MAX, "finite and non-negative")
POSITIVE = Range(5e-324, DBL_MAX, "finite and positive")


cpdef real_dtype(dtype):
    """Return the float64 or float32 dtype object, to be compared by identity."""
    if dtype is FLOAT64_TYPE:
        return FLOAT64
    resolved = np.dtype(dtype)
    if resolved == FLOAT64:
        return FLOAT64
    if resolved == FLOAT32:
        return FLOAT32
    raise TypeError(f"dtype must be float32 or float64, not {resolved}")


cdef whole_length(length):
    if isinstance(length, (float, np.floating)) and length.is_integer():
        return int(length)
    return operator.index(length)


cpdef tuple as_shape(size):
    """Return a ``size`` argument as a tuple of non-negative ints."""
    if type(size) is int and size >= 0:
        return (size,)
    if type(size) is tuple:
        for length in <tuple>size:
            if type(length) is not int or length < 0:
                break
        else:
            return size
    try:
        shape = tuple([whole_length(n) for n in (size if np.iterable(size) else (size,))])
    except TypeError:
        raise TypeError(f"size must be an integer or a tuple of them, not {size!r}") from None
    if shape and min(shape) < 0:
        raise ValueError(f"size must not be negative, not {size!r}")
    return shape


cdef check_out(out, cnp.dtype dtype, tuple shape):
    if not cnp.PyArray_Check(out):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if not cnp.PyArray_EquivTypes((<cnp.ndarray>out).descr, dtype):
        raise TypeError(f"out must have dtype {dtype}, not {out.dtype}; see the dtype argument")
    if not cnp.PyArray_ISWRITEABLE(out):
        raise ValueError("out must be writable, but is read-only")
    if not (cnp.PyArray_ISCARRAY(out) or cnp.PyArray_ISFARRAY(out)):
        raise ValueError(f"out must be contiguous and aligned, but has strides {out.strides}")
    if shape is not None and out.shape != shape:
        raise ValueError(f"out has shape {out.shape}, but size is {shape}")


cdef cnp.ndarray new_array(tuple shape, cnp.dtype dtype):
    cdef cnp.npy_intp length
    if len(shape) == 1 and shape[0] < 2**30:
        length = shape[0]
        return cnp.PyArray_EMPTY(1, &length, dtype.type_num, 0)
    try:
        return np.empty(shape, dtype)
    except ValueError as error:
        raise ValueError(f"size {shape} is impossible: {error}") from None


cdef bint fits_in(cnp.ndarray param, tuple shape) except -1:
    """Return whether an array broadcasts to a shape."""
    cdef Py_ssize_t extra = len(shape) - param.ndim, axis
    if extra < 0:
        return False
    for axis in range(param.ndim):
        if param.shape[axis] != 1 and param.shape[axis] != shape[extra + axis]:
            return False
    return True


cdef tuple common_shape(tuple shape, tuple params):
    """Return the given shape if the parameters fit in it, or if it is None, their own."""
    cdef tuple common = shape
    for param in params:
        if not cnp.PyArray_Check(param):
            continue
        if common is None:
            common = param.shape
        elif not fits_in(param, common):
            shapes = tuple([p.shape for p in params if cnp.PyArray_Check(p)])
            if shape is not None:
                raise ValueError(f"parameters of shapes {shapes} do not broadcast to size {shape}")
            return np.broadcast_shapes(*shapes)
    return common


cdef cnp.ndarray output_array(size, cnp.dtype dtype, out, tuple params):
    """Return the array that a draw fills, or None if the draw is one scalar."""
    cdef tuple shape = None if size is None else as_shape(size)
    if out is not None:
        check_out(out, dtype, shape)
        shape = out.shape
    shape = common_shape(shape, params)
    if out is not None or shape is None:
        return out
    return new_array(shape, dtype)


def rows_output(size, cnp.dtype dtype, out, Py_ssize_t width, *params):
    """Return the array for a draw whose values are rows. `size` leaves out the last axis."""
    if size is None and cnp.PyArray_Check(out):
        size = out.shape[:(<cnp.ndarray>out).ndim - 1]
    cdef tuple shape = common_shape(None if size is None else as_shape(size), params)
    shape = (width,) if shape is None else shape + (width,)
    if out is None:
        return new_array(shape, dtype)
    check_out(out, dtype, shape)
    return out


def checked_output(size, cnp.dtype dtype, out, *params):
    """Return the array that a draw with these parameters fills, or None for one scalar."""
    return output_array(size, dtype, out, params)
