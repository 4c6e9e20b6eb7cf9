/* The layout of CPython's _random.Random, which classic.pyx checks at import. */
#include <Python.h>

#include "engines/mersenne.h"
#include "libm.h"

typedef struct {
    PyObject ob_base;
    cmc_mersenne mersenne;
} StdlibRandomObject;

/* CPython changes this whenever a class or one of its bases is modified. It is 0 if unassigned. */
static inline unsigned int type_version(PyObject *instance) {
    return Py_TYPE(instance)->tp_version_tag;
}

/* A compiler that sees sin and cos of one angle calls sincos, whose last bits may differ from
 * those of the two calls that CPython makes. */
static inline double lone_sin(double angle) {
    volatile double hidden = angle;
    return sin(hidden);
}

/* For x > 0. */
static inline int bit_length(unsigned long long x) {
#if defined(__GNUC__)
    return 64 - __builtin_clzll(x);
#else
    int length = 0;
    for (; x; x >>= 1)
        length++;
    return length;
#endif
}

static void free_instance(PyObject *instance) {
    PyTypeObject *type = Py_TYPE(instance);
    if (PyType_IS_GC(type))
        PyObject_GC_UnTrack(instance);
    type->tp_free(instance);
    Py_DECREF(type);
}

/* Cython's deallocator calls that of the base. Random has only the generic one, which calls
 * Cython's again, without end. The types here own no objects, so freeing them is enough. */
static inline void use_plain_deallocator(PyObject *type) {
    ((PyTypeObject *)type)->tp_dealloc = free_instance;
}

/* The C function within one of Cython's, bound to an object as a built-in method. */
static inline PyObject *bind_built_in(PyObject *function, PyObject *owner) {
    return PyCFunction_NewEx(((PyCFunctionObject *)function)->m_ml, owner, NULL);
}
