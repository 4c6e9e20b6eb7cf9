cdef class CFunction:
    cdef void *address
    cdef void *user_data
    cdef bint takes_array, takes_user_data
    cdef object owner

    cdef double call(self, int count, double *x) noexcept nogil
