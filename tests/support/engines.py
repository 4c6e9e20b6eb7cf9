"""Engines for tests: the sound ones, and ones that emit chosen words."""

import ctypes

import numpy as np

import cmc

OWN = [cmc.ParallelXoshiro, cmc.Xoshiro256PlusPlus, cmc.Xoshiro256StarStar, cmc.LCG, cmc.LCG.minstd]
SOUND = [*OWN, cmc.LCG.drand48, np.random.PCG64, np.random.MT19937]

NEXT = ctypes.CFUNCTYPE(ctypes.c_uint64, ctypes.c_void_p)
capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Scripted(np.random.BitGenerator):
    """Repeats the given 64-bit words for ever."""

    def __init__(self, *words):
        super().__init__(0)
        self.count = 0

        def next_word(_):
            self.count += 1
            return words[(self.count - 1) % len(words)]

        self.callback = NEXT(next_word)
        fields = (ctypes.c_void_p * 2).from_address(capsule_pointer(self.capsule, b"BitGenerator"))
        fields[1] = ctypes.cast(self.callback, ctypes.c_void_p)


def scripted(*words):
    return cmc.Generator(Scripted(*words))
