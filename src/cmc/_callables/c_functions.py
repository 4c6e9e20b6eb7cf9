"""C functions: from ctypes, Numba's ``cfunc`` or ``scipy.LowLevelCallable``."""

import ctypes
import pickle
from typing import Any

import numpy as np

from cmc._callables.layout import Layout
from cmc._core.cancellation import Pacer
from cmc._core.imports import optional_import
from cmc._core.typing import Array, Floats
from cmc._native.arguments import real_array
from cmc._native.calls import CFunction, open_capsule

INT, LONG = ctypes.sizeof(ctypes.c_int), ctypes.sizeof(ctypes.c_long)
# The signatures of scipy.integrate.quad: the size of any count of an array, and if it takes user
# data. Where int and long are one type, ctypes calls it long.
SIGNATURES = {
    "double (double)": (0, False),
    "double (double, void *)": (0, True),
    "double (int, double *)": (INT, False),
    "double (int, double *, void *)": (INT, True),
    "double (long, double *)": (LONG, False),
    "double (long, double *, void *)": (LONG, True),
}
C_NAMES: dict[Any, str] = {
    ctypes.c_double: "double",
    ctypes.c_long: "long",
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


def is_cfunc(f: Any) -> bool:
    """Return whether f is one of Numba's C functions."""
    return type(f).__name__ == "CFunc" and hasattr(f, "native_name")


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
    if arguments == ["int", "double"] and not is_cfunc(f):
        arguments[1] = "double *"  # as quad reads this old way to declare an array
    return f"{result} ({', '.join(arguments)})", ctypes.cast(pointer, ctypes.c_void_p).value or 0, 0


def _needs_gil(f: Any) -> bool:
    """Return whether a function may use Python's C API. A capsule, as of Cython, cannot say."""
    if _is_scipy_callable(f):
        f = f.function
    if (pointer := _ctypes_pointer(f)) is not None:
        return bool(pointer._flags_ & ctypes._FUNCFLAG_PYTHONAPI)  # type: ignore[attr-defined]
    return type(f).__name__ == "PyCapsule"


class LowLevel:
    """A C function, called for each point, and without the GIL if that is safe."""

    layout = Layout()

    def __init__(self, name: str, f: Any, args: tuple[Any, ...], dim: int) -> None:
        signature, address, user_data = _open(f)
        if signature not in SIGNATURES:
            raise TypeError(
                f"{name} must have one of the signatures {list(SIGNATURES)}, not {signature!r}"
            )
        if address == 0:
            raise ValueError(f"{name} is a null pointer")
        count_size, takes_user_data = SIGNATURES[signature]
        if not count_size and dim + len(args) > 1:
            raise TypeError(
                f"{name} has the signature {signature!r}, but {dim} coordinates and {len(args)} "
                "args need 'double (int, double *)'"
            )
        self._recipe = name, f, args, dim
        self._pacer = Pacer()
        self.args = tuple(real_array("args", args).reshape(len(args)).tolist())
        self.pointer = CFunction(f, address, user_data, count_size, takes_user_data, _needs_gil(f))

    def __repr__(self) -> str:
        return repr(self._recipe[1])

    def __reduce__(self) -> tuple[Any, ...]:
        name, f, *rest = self._recipe
        return type(self), (name, _Travelling(f) if is_cfunc(f) else f, *rest)

    def __call__(self, x: Array) -> Floats:
        """Return the values at the columns of `x`."""
        points, rows = np.asarray(x, dtype=np.float64), np.empty((1, x.shape[1]))
        for start, stop in self._pacer.slices(x.shape[1]):
            self.pointer.call_each(points[:, start:stop], self.args, rows[0, start:stop])
        return rows


def reduce_cfunc(f: Any) -> tuple[Any, ...]:
    """Return how to pickle a cfunc: its machine code cannot travel, and it hides its source."""
    recipe = f.__wrapped__, f._sig, dict(f._compiler.locals), f._compiler.targetoptions
    return _compiled_again, (
        optional_import("numba.core.serialize", "numba", "a cfunc").dumps(recipe),
    )


def _compiled_again(recipe: bytes) -> Any:
    f, signature, variables, options = pickle.loads(recipe)
    return optional_import("numba", "numba", "a cfunc").cfunc(signature, variables, **options)(f)


class _Travelling:
    """Comes out of any pickler as the cfunc that it holds."""

    def __init__(self, f: Any) -> None:
        self._f = f

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_cfunc(self._f)
