from cmc._native.core cimport cmc_stream


cdef class Stream:
    cdef cmc_stream c
