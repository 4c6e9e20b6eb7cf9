"""The values that Numba freezes into a function when it compiles it."""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _globals(f: FunctionType) -> dict[str, Any]:
    return {name: f.__globals__[name] for name in _names(f.__code__) if name in f.__globals__}


def _closure(f: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in f.__closure__ or ()]


def fingerprint(value: Any, seen: tuple[Any, ...] = ()) -> Hashable:
    """Return a key that changes when compiling `value` again could give other results."""
    if isinstance(value, FunctionType) and value not in seen:
        used = [*_globals(value).values(), *_closure(value), value.__defaults__]
        attributes = [
            vars(module)[name]
            for module in used
            if isinstance(module, ModuleType)
            for name in _names(value.__code__)
            if isinstance(vars(module).get(name), int | float | complex | tuple | np.ndarray)
        ]
        return value.__code__, fingerprint((*used, *attributes), (*seen, value))
    if isinstance(value, tuple | list):
        return type(value), *(fingerprint(item, seen) for item in value)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, int | float | complex | np.generic):
        return repr(value)
    return value if isinstance(value, Hashable) else id(value)


def with_compiled_helpers(
    f: FunctionType, compile_one: Callable[[FunctionType], Any], seen: tuple[Any, ...] = ()
) -> Any:
    """Compile f, and with it the plain Python functions that it calls."""

    def convert(value: Any) -> Any:
        # Numba has its own versions of the functions of NumPy and the standard library.
        if isinstance(value, FunctionType) and value not in (*seen, f):
            package = (value.__module__ or "").partition(".")[0]
            if package not in {"numpy", "numba", "random", "scipy"}:
                return with_compiled_helpers(value, compile_one, (*seen, f))
        return value

    namespace = {"__name__": f.__module__} | {k: convert(v) for k, v in _globals(f).items()}
    cells = tuple(CellType(convert(value)) for value in _closure(f))
    compiled = compile_one(FunctionType(f.__code__, namespace, f.__name__, f.__defaults__, cells))
    namespace.update({name: compiled for name, value in namespace.items() if value is f})
    return compiled
