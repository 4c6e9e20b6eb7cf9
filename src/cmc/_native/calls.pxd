cdef class CFunction:
    cdef void *address
    cdef void *user_data
    cdef int count_size
    cdef bint takes_user_data, needs_gil
    cdef object owner

    cdef double direct(self, int count, double *x) noexcept nogil
    cdef int call(self, int count, double *x, double *value) except -1 nogil
