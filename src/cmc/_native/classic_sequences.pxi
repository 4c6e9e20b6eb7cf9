# Shuffling and sampling for classic.pyx.
#
# Making an object can run the garbage collector, and so any Python code, which could shrink a
# list. Items are therefore fetched with a bounds check.

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_GetItem


cdef extern from "Python.h":
    PyObject **PySequence_Fast_ITEMS(object sequence)


cdef inline bint is_builtin_sequence(items) noexcept:
    kind = type(items)
    return kind is list or kind is tuple or kind is str or kind is range


cdef int shuffle_list(Bits *source, list items) except -1:
    """Durstenfeld's shuffle, from the back.

    A rejected draw swaps an item with itself, which avoids a branch that cannot be predicted.
    """
    cdef Py_ssize_t last = len(items) - 1, other
    cdef PyObject **slots
    cdef bint fits
    while last > 0:
        other = bits(source, bit_length(last + 1))
        if last >= len(items):
            raise IndexError("the list shrank during the shuffle")
        fits = other <= last
        other, slots = min(other, last), PySequence_Fast_ITEMS(items)
        slots[last], slots[other] = slots[other], slots[last]
        last -= fits
    return 0


cdef list sample_items(Bits *source, items, Py_ssize_t size, Py_ssize_t count):
    """Return distinct items: from a copy if that is smaller than a set of them, else by redraws."""
    cdef Py_ssize_t table = 0, i, pick
    cdef list chosen = [], pool
    if count > 5:
        table = 4
        while table < 3 * count:
            table *= 4
    if size <= 21 + table:
        pool = list(items)
        for i in range(count):
            pick = below(source, size - i)
            chosen.append(PySequence_GetItem(pool, pick))
            pool[pick] = PySequence_GetItem(pool, size - i - 1)
        return chosen

    # An open-addressed set of the indices taken, at most a third full.
    table = max(table, 16)
    cdef Py_ssize_t slot
    cdef Py_ssize_t *taken = <Py_ssize_t *>PyMem_Malloc(table * sizeof(Py_ssize_t))
    if taken == NULL:
        raise MemoryError
    try:
        for i in range(table):
            taken[i] = -1
        while len(chosen) < count:
            pick = below(source, size)
            slot = pick & (table - 1)
            while taken[slot] >= 0 and taken[slot] != pick:
                slot = (slot + 1) & (table - 1)
            if taken[slot] < 0:
                taken[slot] = pick
                chosen.append(PySequence_GetItem(items, pick))
        return chosen
    finally:
        PyMem_Free(taken)


cdef bint read_sums(tuple weights, bint add, double *sums) noexcept:
    """Store the weights or their running sums. Return whether doubles gave Python's results."""
    cdef double total = 0, weight = 0
    cdef Py_ssize_t i
    for i in range(len(weights)):
        if not real(weights[i], &weight):
            return False
        total = sums[i] = total + weight if add else weight
        if not -2.0**52 < total < 2.0**52:
            return False
    return total > 0


cdef list choose_weighted(Bits *source, items, tuple weights, bint add, Py_ssize_t count):
    """Return items by bisecting the running weights, or None if those are not plain numbers."""
    cdef Py_ssize_t size = len(weights), low, high, middle, left
    cdef double point
    cdef double *sums = <double *>PyMem_Malloc(size * sizeof(double))
    if sums == NULL:
        raise MemoryError
    try:
        if not read_sums(weights, add, sums):
            return None
        chosen = []
        for _ in range(count):
            point, low, high = unit(source) * sums[size - 1], 0, size - 1
            while low < high:
                middle = (low + high) >> 1
                left = -<Py_ssize_t>(point < sums[middle])  # a mask, in place of a branch
                high += (middle - high) & left
                low += (middle + 1 - low) & ~left
            chosen.append(PySequence_GetItem(items, low))
        return chosen
    finally:
        PyMem_Free(sums)
