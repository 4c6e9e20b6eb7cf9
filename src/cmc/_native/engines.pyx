"""The C state of each engine, wired into the capsule of a NumPy ``BitGenerator``.

Nothing here locks or validates: the classes in ``cmc.generator`` do both.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport uint32_t, uint64_t

from cmc._native cimport core
from cmc._native.core cimport bitgen_t
from cmc._native.kernels cimport active


cdef extern from "engines/xoshiro.h" nogil:
    ctypedef struct cmc_xoshiro:
        uint64_t s[4]
        int star_star

    uint64_t cmc_xoshiro_next64(void *engine)
    uint32_t cmc_xoshiro_next32(void *engine)
    double cmc_xoshiro_next_double(void *engine)
    size_t cmc_xoshiro_words(void *engine, size_t count, uint64_t *out)
    void cmc_xoshiro_advance(cmc_xoshiro *engine, const uint64_t *steps)


cdef extern from "engines/lcg.h" nogil:
    ctypedef struct cmc_lcg:
        uint64_t x, a, c, m

    void cmc_lcg_init(cmc_lcg *engine, uint64_t x, uint64_t a, uint64_t c, uint64_t m)
    uint64_t cmc_lcg_next_raw(void *engine)
    uint64_t cmc_lcg_next64(void *engine)
    uint32_t cmc_lcg_next32(void *engine)
    double cmc_lcg_next_double(void *engine)
    void cmc_lcg_advance(cmc_lcg *engine, uint64_t steps)


cdef object WORD = 2**64


cdef bitgen_t *point_at(capsule, void *state) except NULL:
    cdef bitgen_t *bitgen = <bitgen_t *>PyCapsule_GetPointer(capsule, "BitGenerator")
    bitgen.state = state
    return bitgen


cdef class Stream:
    """The default stream: a key, a position and the kind of any spare value."""

    def attach(self, capsule):
        self.c.read_plane = active().light.read_plane
        cdef bitgen_t *bitgen = point_at(capsule, &self.c)
        bitgen.next_raw = bitgen.next_uint64 = core.cmc_stream_next64
        bitgen.next_uint32 = core.cmc_stream_next32
        bitgen.next_double = core.cmc_stream_next_double

    def get(self):
        return self.c.key, self.c.position.high * WORD + self.c.position.low, <int>self.c.spare

    def set(self, key, position, int spare):
        self.c.key = key
        self.c.position.high, self.c.position.low = divmod(position, WORD)
        self.c.spare = <core.cmc_spare>spare
        core.cmc_cursors_reset(self.c.cursors)


cdef class Serial:
    """An engine without positions, which has a faster way to many words than one call for each."""


cdef class Xoshiro(Serial):
    """The four words of xoshiro256."""

    cdef cmc_xoshiro c

    def __cinit__(self, bint star_star):
        self.c.star_star = star_star
        self.bulk = cmc_xoshiro_words

    def attach(self, capsule):
        cdef bitgen_t *bitgen = point_at(capsule, &self.c)
        bitgen.next_raw = bitgen.next_uint64 = cmc_xoshiro_next64
        bitgen.next_uint32 = cmc_xoshiro_next32
        bitgen.next_double = cmc_xoshiro_next_double

    def get(self):
        return self.c.s

    def set(self, words):
        self.c.s = words

    def advance(self, steps):
        cdef uint64_t[4] words = [steps // WORD**i % WORD for i in range(4)]
        cmc_xoshiro_advance(&self.c, words)


cdef class Congruential(Serial):
    """The state and constants of a linear congruential generator."""

    cdef cmc_lcg c

    def __cinit__(self):
        self.bulk = active().lcg_words

    def attach(self, capsule):
        cdef bitgen_t *bitgen = point_at(capsule, &self.c)
        bitgen.next_raw = cmc_lcg_next_raw
        bitgen.next_uint64 = cmc_lcg_next64
        bitgen.next_uint32 = cmc_lcg_next32
        bitgen.next_double = cmc_lcg_next_double

    def get(self):
        return self.c.x, self.c.a, self.c.c, <object>self.c.m or WORD

    def set(self, x, a, c, m):
        cmc_lcg_init(&self.c, x, a, c, m % WORD)

    def advance(self, steps):
        cmc_lcg_advance(&self.c, steps)


def expand_pool(const uint32_t[::1] pool):
    """Return ``SeedSequence.generate_state(4, uint64)`` of a pool, many times sooner."""
    cdef uint64_t[4] words = [0, 0, 0, 0]
    cdef uint32_t multiplier = 0x8B51F9DDU, half
    cdef int i
    for i in range(8):
        half = pool[i % pool.shape[0]] ^ multiplier
        multiplier *= 0x58F38DEDU
        half *= multiplier
        words[i // 2] |= <uint64_t>(half ^ half >> 16) << 32 * (i % 2)
    return words
