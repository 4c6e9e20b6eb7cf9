# Bits, bounded integers and real variates for classic.pyx.
#
# Each must round exactly as the standard library's does, so the order of operations is fixed.

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_E, exp, log, pow, sqrt
from libc.stdint cimport uint32_t, uint64_t

from cmc._native.core cimport bitgen_t


cdef struct Bits:
    cmc_mersenne *mersenne
    bitgen_t *engine  # used in its place, unless NULL
    unsigned int draws


cdef uint64_t engine_word(Bits *source) except? 0:
    # An engine with a tiny period could keep a rejection loop going for ever.
    cdef uint64_t word = source.engine.next_uint64(source.engine.state)
    source.draws += 1
    if source.draws % 65536 == 0:
        PyErr_CheckSignals()
    return word


cdef inline double unit(Bits *source) except -1:
    """Return 53 bits in [0, 1)."""
    if source.engine != NULL:
        return <long long>(engine_word(source) >> 11) * 2.0**-53
    return cmc_mersenne_next_double(source.mersenne)


cdef inline uint64_t bits(Bits *source, int count) except? 0xFFFFFFFFFFFFFFFFULL:
    """Return 1 to 64 bits. The last output that is used gives the highest, from its top."""
    if source.engine != NULL:
        return engine_word(source) >> (64 - count)
    cdef uint64_t first = cmc_mersenne_next(source.mersenne)
    if count <= 32:
        return first >> (32 - count)
    return <uint64_t>(cmc_mersenne_next(source.mersenne) >> (64 - count)) << 32 | first


cdef inline long long below(Bits *source, long long limit) except -1:
    """Return an integer in [0, limit), by drawing as many bits as it has until they fit."""
    cdef int count = bit_length(limit)
    cdef long long value = limit
    while value >= limit:
        value = bits(source, count)
    return value


cdef double RATIO_WIDTH = 4 * exp(-0.5) / sqrt(2.0)


cdef inline double ratio_normal(Bits *source) except? -99:
    """Kinderman and Monahan's ratio of uniforms (1977)."""
    cdef double across, height, z
    while True:
        across = unit(source) - 0.5
        height = 1 - unit(source)
        z = RATIO_WIDTH * across / height
        # -log(h) >= 1 - h settles most trials without a logarithm, and never differently.
        if z * z / 4 < 0.999 * (1 - height) or z * z / 4 <= -log(height):
            return z


cdef double cheng_gamma(Bits *source, double shape) except -1:
    """Cheng's algorithm GB (1977), for shape > 1."""
    cdef double root = sqrt(2 * shape - 1), u, product, logit, x, excess
    while True:
        u = unit(source)
        if 1e-7 < u < 0.9999999:
            product = u * u * (1 - unit(source))
            logit = log(u / (1 - u)) / root
            x = shape * exp(logit)
            excess = (shape - log(4.0)) + (shape + root) * logit - x
            if excess + (1 + log(4.5)) - 4.5 * product >= 0 or excess >= log(product):
                return x


cdef double ahrens_gamma(Bits *source, double shape) except -1:
    """Ahrens and Dieter's algorithm GS (1974), for shape < 1."""
    cdef double area = (M_E + shape) / M_E, p, x, chance
    while True:
        p = area * unit(source)
        if p <= 1:
            x = pow(p, 1 / shape)
            chance = exp(-x)
        else:
            x = -log((area - p) / shape)
            chance = pow(x, shape - 1)
        if unit(source) <= chance:
            return x


cdef inline double gamma(Bits *source, double shape) except -1:
    if shape == 1:
        return -log(1 - unit(source))
    return cheng_gamma(source, shape) if shape > 1 else ahrens_gamma(source, shape)
