/* A subclass of ndarray whose items come out as Python floats.
 *
 * A function written for one point spends most of its time in x[i] and in arithmetic on the
 * result, and both are several times slower with NumPy's scalars. Cython cannot subclass
 * ndarray without knowing its size, so the type is made here. */
#include <Python.h>
#include <numpy/arrayobject.h>

static int is_float_vector(PyArrayObject *x) {
    return PyArray_NDIM(x) == 1 && PyArray_TYPE(x) == NPY_DOUBLE && PyArray_ISBEHAVED_RO(x);
}

static PyObject *point_item(PyObject *self, PyObject *key) {
    PyArrayObject *x = (PyArrayObject *)self;
    if (PyLong_CheckExact(key) && is_float_vector(x)) {
        int overflow;
        long i = PyLong_AsLongAndOverflow(key, &overflow);
        if (0 <= i && i < PyArray_DIM(x, 0))
            return PyFloat_FromDouble(*(double *)PyArray_GETPTR1(x, i));
    }
    return PyArray_Type.tp_as_mapping->mp_subscript(self, key);
}

static PyObject *point_iter(PyObject *self) {
    if (!is_float_vector((PyArrayObject *)self))
        return PyArray_Type.tp_iter(self);
    PyObject *items = PyArray_ToList((PyArrayObject *)self);
    PyObject *iterator = items ? PyObject_GetIter(items) : NULL;
    Py_XDECREF(items);
    return iterator;
}

static PyObject *new_point_type(void) {
    static PyType_Slot slots[] = {
        {Py_mp_subscript, (void *)point_item}, {Py_tp_iter, (void *)point_iter}, {0, NULL}};
    static PyType_Spec spec = {"cmc._native.calls.Point", 0, 0, Py_TPFLAGS_DEFAULT, slots};
    return PyType_FromSpecWithBases(&spec, (PyObject *)&PyArray_Type);
}
