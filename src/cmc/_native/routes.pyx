"""Functions that do one thing for the thread that holds a switch, and another for all others."""

cimport cython
from cpython.object cimport PyObject
from cpython.pythread cimport PyThread_get_thread_ident


ctypedef object (*with_keywords)(PyObject *, PyObject **, Py_ssize_t, PyObject *)
ctypedef object (*without_arguments)(PyObject *, PyObject *)


cdef extern from "Python.h":
    enum: METH_FASTCALL, METH_KEYWORDS, METH_NOARGS

    ctypedef void (*PyCFunction)()
    ctypedef struct PyMethodDef:
        const char *ml_name
        PyCFunction ml_meth
        int ml_flags

    bint PyCFunction_CheckExact(object f)
    int PyCFunction_GET_FLAGS(object f)
    PyCFunction PyCFunction_GET_FUNCTION(object f)
    PyObject *PyCFunction_GET_SELF(object f)
    object PyCFunction_New(PyMethodDef *definition, object owner)
    object PyObject_Vectorcall(object f, PyObject **arguments, size_t count, PyObject *keywords)


# A thread only ever acts on its own identifier, so no order among threads is needed.
cdef extern from *:
    """
    #if defined(__GNUC__)
    #define load_relaxed(place) __atomic_load_n(place, __ATOMIC_RELAXED)
    #define store_relaxed(place, value) __atomic_store_n(place, value, __ATOMIC_RELAXED)
    #else
    #define load_relaxed(place) (*(volatile unsigned long *)(place))
    #define store_relaxed(place, value) (*(volatile unsigned long *)(place) = (value))
    #endif
    """
    unsigned long load_relaxed(unsigned long *place)
    void store_relaxed(unsigned long *place, unsigned long value)


@cython.final
cdef class Switch:
    """`holder` is the identifier of a thread, or 0."""

    cdef unsigned long thread

    @property
    def holder(self):
        return load_relaxed(&self.thread)

    @holder.setter
    def holder(self, unsigned long thread):
        store_relaxed(&self.thread, thread)


@cython.final
cdef class Route:
    """What a routed function belongs to."""

    cdef Switch switch
    cdef readonly object usual
    cdef object special
    cdef int flags  # of `special`, if it is written in C


cdef object follow(Route route, PyObject **arguments, Py_ssize_t count, PyObject *keywords):
    if load_relaxed(&route.switch.thread) != <unsigned long>PyThread_get_thread_ident():
        return PyObject_Vectorcall(route.usual, arguments, count, keywords)
    # A second trip through the interpreter's dispatch would cost as much as a draw.
    if route.flags == METH_FASTCALL | METH_KEYWORDS:
        return (<with_keywords>PyCFunction_GET_FUNCTION(route.special))(
            PyCFunction_GET_SELF(route.special), arguments, count, keywords
        )
    if route.flags == METH_NOARGS and count == 0 and keywords == NULL:
        return (<without_arguments>PyCFunction_GET_FUNCTION(route.special))(
            PyCFunction_GET_SELF(route.special), NULL
        )
    return PyObject_Vectorcall(route.special, arguments, count, keywords)


cdef PyMethodDef FOLLOW
FOLLOW.ml_name = b"routed"
FOLLOW.ml_meth = <PyCFunction>follow
FOLLOW.ml_flags = METH_FASTCALL | METH_KEYWORDS


def routed(Switch switch not None, usual, special):
    """Return a built-in function that calls `special` for the switch's holder, else `usual`."""
    cdef Route route = Route()
    route.switch, route.usual, route.special = switch, usual, special
    route.flags = PyCFunction_GET_FLAGS(special) if PyCFunction_CheckExact(special) else 0
    return PyCFunction_New(&FOLLOW, route)
