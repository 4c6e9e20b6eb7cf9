"""Chooses the instruction set at import, and holds the one copy of the C kernels."""

import os

from cmc._native.core cimport cmc_select


cdef const cmc_kernels *choose() except NULL:
    cap = os.environ.get("CMC_ISA", "")
    cdef bytes name = os.fsencode(cap.strip().lower())
    cdef const cmc_kernels *kernels = cmc_select(<const char *>name if name else NULL)
    if kernels == NULL:
        raise ValueError(f"CMC_ISA must be avx512, avx2, neon or portable, not {cap!r}")
    return kernels


cdef const cmc_kernels *chosen = choose()


cdef const cmc_kernels *active() noexcept nogil:
    return chosen


def isa():
    """Return the name of the instruction set in use."""
    return chosen.name.decode()
