from cmc._native.core cimport cmc_bulk_words, cmc_stream


cdef class Stream:
    cdef cmc_stream c


cdef class Serial:
    cdef cmc_bulk_words *bulk
