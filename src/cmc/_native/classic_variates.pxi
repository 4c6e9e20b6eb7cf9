# Bits, bounded integers and real variates for classic.pyx.
#
# Each must round exactly as the standard library's does, so the order of operations is fixed.

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_E, acos, exp, fabs, floor, fmod, log, log2, pow, sqrt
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


cdef typed_gamma(Bits *source, double shape, given):
    """Return a gamma as a NumPy scalar if a NumPy shape went into its last step."""
    cdef double x = gamma(source, shape)
    return FLOAT64(x) if not is_plain(given) and (shape > 1 or shape < 1 and x <= 1) else x


cdef double best_fisher(Bits *source, double kappa) except? -99:
    """Best and Fisher's von Mises angle about 0 (1979), in Fisher's form (1993)."""
    cdef double radius = 0.5 / kappa, z, excess, height, cosine
    radius += sqrt(1 + radius * radius)
    while True:
        z = cos(M_PI * unit(source))
        excess, height = z / (radius + z), unit(source)
        if height < 1 - excess * excess or height <= (1 - excess) * exp(excess):
            break
    cosine = (1 / radius + z) / (1 + 1 / radius * z)
    cdef double sign = 1 if unit(source) > 0.5 else -1
    return sign * (acos(cosine) if fabs(cosine) <= 1 else math.acos(cosine))


cdef inline double wrapped(double angle) noexcept:
    """Python's ``angle % (2 * pi)``."""
    cdef double rest = angle if fabs(angle) < 2 * M_PI else fmod(angle, 2 * M_PI)
    return rest + 2 * M_PI if rest < 0 else fabs(rest)


cdef inline double positive_unit(Bits *source) except -1:
    cdef double u = 0
    while u == 0:
        u = unit(source)
    return u


cdef long long count_waits(Bits *source, long long trials, double chance) except -1:
    """Count the geometric waiting times that fit in the trials (Devroye, 1988)."""
    cdef double per_trial = log2(1 - chance), used = 0
    cdef long long count = -1
    if per_trial == 0:
        return 0
    while used <= trials:
        used += floor(log2(positive_unit(source)) / per_trial) + 1
        count += 1
    return count


cdef object lgamma = math.lgamma  # CPython has its own, whose last bits are not libm's


cdef bint under_binomial(double log_height, double k, double trials, double chance) except -1:
    """Return whether a height lies under the mass of k, as a share of the mode's."""
    cdef double mode = floor((trials + 1) * chance)
    cdef double level = <double>lgamma(mode + 1) + <double>lgamma(trials - mode + 1)
    level = level - <double>lgamma(k + 1) - <double>lgamma(trials - k + 1)
    return log_height <= level + (k - mode) * log(chance / (1 - chance))


cdef long long binomial(Bits *source, long long trials, double chance) except -1:
    """For a chance up to 1/2. From a mean of 10 on, Hormann's algorithm BTRS (1993)."""
    if trials * chance < 10:
        return count_waits(source, trials, chance)
    cdef double sd = sqrt(trials * chance * (1 - chance)), slope = 1.15 + 2.53 * sd
    cdef double bend = -0.0873 + 0.0248 * slope + 0.01 * chance, offset, margin, k, height
    while True:
        offset = positive_unit(source) - 0.5
        margin = 0.5 - fabs(offset)
        k = floor((2 * bend / margin + slope) * offset + (trials * chance + 0.5))
        if 0 <= k <= trials:
            height = unit(source)
            if margin >= 0.07 and height <= 0.92 - 4.2 / slope:
                return <long long>k
            height *= (2.83 + 5.1 / slope) * sd / (bend / (margin * margin) + slope)
            if under_binomial(log(height), k, trials, chance):
                return <long long>k
