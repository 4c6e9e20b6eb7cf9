"""C functions: from ctypes, Numba's ``cfunc`` or ``scipy.LowLevelCallable``."""

import ctypes
from typing import Any

import numpy as np

from cmc._cancel import Pacer
from cmc._functions.layout import Layout
from cmc._native.arguments import real_array
from cmc._native.calls import CFunction, open_capsule
from cmc._support import optional_import
from cmc._typing import Array, Floats

# The signatures of scipy.integrate.quad: whether each takes an array, and user data.
SIGNATURES = {
    "double (double)": (False, False),
    "double (double, void *)": (False, True),
    "double (int, double *)": (True, False),
    "double (int, double *, void *)": (True, True),
}
C_NAMES: dict[Any, str] = {
    ctypes.c_double: "double",
    ctypes.c_int: "int",
    ctypes.c_void_p: "void *",
    ctypes.POINTER(ctypes.c_double): "double *",
}


def _ctypes_pointer(f: Any) -> Any:
    """Return the ctypes function that f is or, as a cfunc does, holds; or None."""
    pointer = getattr(f, "ctypes", f)
    return pointer if isinstance(pointer, ctypes._CFuncPtr) else None  # type: ignore[attr-defined]


def _is_scipy_callable(f: Any) -> bool:
    return isinstance(f, tuple) and hasattr(f, "signature") and hasattr(f, "user_data")


def is_c_function(f: Any) -> bool:
    """Return whether f is a pointer to a C function."""
    return _is_scipy_callable(f) or _ctypes_pointer(f) is not None


def _open(f: Any) -> tuple[str, int, int]:
    """Return the signature, the address and the user data."""
    if _is_scipy_callable(f):
        return f.signature, *open_capsule(tuple.__getitem__(f, 0))
    pointer = _ctypes_pointer(f)
    result, *arguments = (
        C_NAMES.get(kind, getattr(kind, "__name__", "void"))
        for kind in (pointer.restype, *(pointer.argtypes or ()))
    )
    return f"{result} ({', '.join(arguments)})", ctypes.cast(pointer, ctypes.c_void_p).value or 0, 0


class LowLevel:
    """A C function, called for each point without the GIL."""

    layout = Layout()

    def __init__(self, name: str, f: Any, args: tuple[Any, ...], dim: int) -> None:
        signature, address, user_data = _open(f)
        if signature not in SIGNATURES:
            raise TypeError(
                f"{name} must have one of the signatures {list(SIGNATURES)}, not {signature!r}"
            )
        if address == 0:
            raise ValueError(f"{name} is a null pointer")
        takes_array, takes_user_data = SIGNATURES[signature]
        if not takes_array and dim + len(args) > 1:
            raise TypeError(
                f"{name} has the signature {signature!r}, but {dim} coordinates and {len(args)} "
                "args need 'double (int, double *)'"
            )
        self._recipe = name, f, args, dim
        self._pacer = Pacer()
        self.args = tuple(real_array("args", args).reshape(len(args)).tolist())
        self.pointer = CFunction(f, address, user_data, takes_array, takes_user_data)

    def __reduce__(self) -> tuple[Any, ...]:
        name, f, *rest = self._recipe
        if hasattr(f, "native_name"):  # a cfunc, whose machine code cannot travel
            return _compiled_again, (name, f.__wrapped__, _open(f)[0], *rest)
        return type(self), self._recipe

    def __call__(self, x: Array) -> Floats:
        """Return the values at the columns of `x`."""
        points, rows = np.asarray(x, dtype=np.float64), np.empty((1, x.shape[1]))
        for start, stop in self._pacer.slices(x.shape[1]):
            self.pointer.call_each(points[:, start:stop], self.args, rows[0, start:stop])
        return rows


def _compiled_again(name: str, f: Any, signature: str, args: tuple[Any, ...], dim: int) -> LowLevel:
    takes_array, takes_user_data = SIGNATURES[signature]
    arguments = (
        "intc, CPointer(float64)" if takes_array else "float64"
    ) + ", voidptr" * takes_user_data
    compiled = optional_import("numba", "numba", "a cfunc").cfunc(f"float64({arguments})")(f)
    return LowLevel(name, compiled, args, dim)
