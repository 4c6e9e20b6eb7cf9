from cmc._native.core cimport cmc_kernels


cdef const cmc_kernels *active() noexcept nogil
