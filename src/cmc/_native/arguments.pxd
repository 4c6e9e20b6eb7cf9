cimport numpy as cnp


cpdef tuple as_shape(size)
cdef cnp.ndarray output_array(size, cnp.dtype dtype, out, tuple params)
