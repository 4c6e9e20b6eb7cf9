"""Buffers that the vector kernels fill, and from which compiled trials take one value at a time."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset
from libc.time cimport CLOCKS_PER_SEC, clock, clock_t

from cmc._native cimport core
from cmc._native.engines cimport Stream
from cmc._native.kernels cimport active


cdef extern from *:
    """
    #if defined(_MSC_VER)
    static __declspec(thread) void *this_thread;
    #else
    static _Thread_local void *this_thread;
    #endif
    """
    void *this_thread


cdef enum:
    PLAIN = 3  # the first so many samplers take no parameters, and have a buffer each
    KINDS = 7
    LENGTH = 1024
    SLOTS = 8  # buffers for the other samplers, each for one set of parameters
    SLOT_LENGTH = 256

SAMPLERS = "raw", "standard_normal", "exponential", "gamma", "beta", "poisson", "binomial"
# Compiled code sees a State as an array of words. The first PLAIN are the numbers of values left.
STOPPED, SEEDED, VALUES, BUFFER_LENGTH = PLAIN, PLAIN + 1, PLAIN + 2, LENGTH


cdef struct Slot:
    int64_t kind, size, left
    uint64_t a, b
    uint64_t values[SLOT_LENGTH]


cdef struct State:
    int64_t left[PLAIN]
    int64_t stopped, seeded
    uint64_t values[PLAIN][LENGTH]
    Slot slots[SLOTS]
    core.cmc_stream *stream
    PyObject *owner
    unsigned int fills
    clock_t looked


cdef Py_ssize_t position(str name) except -1:
    cdef Py_ssize_t i = 0
    while active().samplers[i].name.decode() != name:
        i += 1
    return i


cdef Py_ssize_t[KINDS] positions = [position(name) for name in SAMPLERS]


@cython.final
cdef class Supply:
    """As a context manager, serves this thread's compiled draws from a stream of its own.

    A trial may run for ever, so `check` is called now and then. If it or a signal handler raises,
    the state is marked as stopped, and leaving the context raises that exception.
    """

    cdef State state
    cdef Stream stream
    cdef object check, error
    cdef void *outer

    def __cinit__(self, Stream stream not None, check):
        self.stream, self.check = stream, check
        self.state.stream, self.state.owner = &stream.c, <PyObject *>self

    @property
    def seeded(self):
        """Whether compiled code has asked for a seed."""
        return self.state.seeded != 0

    def __enter__(self):
        global this_thread
        self.outer, this_thread = this_thread, &self.state
        return self

    def __exit__(self, *exception):
        global this_thread
        this_thread = self.outer
        if self.error is not None:
            raise self.error from None

    cdef void look_up(self) noexcept:
        try:
            PyErr_CheckSignals()
            self.check()
        except BaseException as error:
            self.error, self.state.stopped = error, True


cdef void fill(State *state, int64_t kind, uint64_t a, uint64_t b, uint64_t *out,
               size_t count) noexcept nogil:
    cdef const core.cmc_kernels *kernels = active().light if count <= 64 else active()
    cdef core.cmc_job job
    memset(&job, 0, sizeof(job))
    job.sampler, job.out, job.key = kernels.samplers + positions[kind], out, state.stream.key
    job.param[0], job.param[1] = core.cmc_param(&a, 1, 1), core.cmc_param(&b, 1, 1)
    core.cmc_stream_reserve(state.stream, count, core.CMC_SPARE_NONE, &job.start)
    kernels.fill(&job, state.stream.cursors, 0, count)

    state.fills += 1
    if state.fills % 256 == 0 and not 0 <= clock() - state.looked < CLOCKS_PER_SEC // 20:
        state.looked = clock()
        with gil:
            (<Supply>state.owner).look_up()


cdef State *current() noexcept nogil:
    return <State *>this_thread


cdef void refill(State *state, int64_t kind) noexcept nogil:
    fill(state, kind, core.bits_of(1), 0, state.values[kind], LENGTH)


cdef uint64_t draw(State *state, int64_t kind, uint64_t a, uint64_t b) noexcept nogil:
    """Return a value of a sampler with parameters. The longer they last, the more are made."""
    cdef Slot *slot = state.slots
    cdef Slot *other
    cdef int i
    for i in range(SLOTS):
        other = &state.slots[i]
        if other.kind == kind and other.a == a and other.b == b:
            slot = other
            break
        if other.size < slot.size:
            slot = other
    else:
        slot.kind, slot.a, slot.b, slot.size, slot.left = kind, a, b, 0, 0
    if not slot.left:
        slot.left = slot.size = min(max(4 * slot.size, 1), <int64_t>SLOT_LENGTH)
        fill(state, kind, a, b, slot.values, slot.size)
    slot.left -= 1
    return slot.values[slot.left]


ADDRESSES = {"current": <size_t>&current, "refill": <size_t>&refill, "draw": <size_t>&draw}
