"""Elementary functions on arrays that, unlike NumPy's, give the same bits on every CPU."""

import numpy as np

cimport numpy as cnp

from cmc._native cimport core
from cmc._native.kernels cimport active

cnp.import_array()


cdef apply(core.cmc_function function, x):
    cdef cnp.ndarray source = np.asarray(x, dtype=np.float64, order="C")
    cdef cnp.ndarray out = np.empty_like(source)
    cdef size_t count = cnp.PyArray_SIZE(out)
    with nogil:
        active().apply(function, <double *>source.data, <double *>out.data, count)
    return out


def log(x):
    return apply(core.CMC_LOG, x)


def exp(x):
    return apply(core.CMC_EXP, x)


def sinpi(x):
    return apply(core.CMC_SINPI, x)


def cospi(x):
    return apply(core.CMC_COSPI, x)


def log1p(x):
    return apply(core.CMC_LOG1P, x)


def expm1(x):
    return apply(core.CMC_EXPM1, x)


def atan(x):
    return apply(core.CMC_ATAN, x)


def mills(x):
    return apply(core.CMC_MILLS, x)


def normal_cdf(x):
    return apply(core.CMC_NORMAL_CDF, x)


def normal_quantile(x):
    return apply(core.CMC_NORMAL_QUANTILE, x)
