# cython: language_level=3
"""A user's own loop over a cmc engine, without the GIL. own_cython.py builds and runs it."""

from cpython.pycapsule cimport PyCapsule_GetPointer


cdef extern from "numpy/random/bitgen.h":
    ctypedef struct bitgen_t:
        void *state
        double (*next_double)(void *state) noexcept nogil


def walk(engine, Py_ssize_t steps):
    """Return where a walk of unit steps ends."""
    cdef bitgen_t *bits = <bitgen_t *>PyCapsule_GetPointer(engine.capsule, "BitGenerator")
    cdef Py_ssize_t position = 0, _
    with engine.lock, nogil:
        for _ in range(steps):
            position += 1 if bits.next_double(bits.state) < 0.5 else -1
    return position
