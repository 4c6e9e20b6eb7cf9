"""The values that Numba freezes into a function when it compiles it."""

import hashlib
from collections.abc import Callable, Hashable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from cmc._functions.reach import Reach, closure_of, is_library, names_in


class _Itself:
    """Any object as a key. Holding it keeps its id from being used again."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.value is self.value


def _key(value: Any) -> Hashable:
    if isinstance(value, FunctionType):
        return value.__code__
    if isinstance(value, tuple):
        return type(value), len(value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, np.generic):
        return value.dtype, value.tobytes()
    if isinstance(value, int | float | complex | str | bytes | None):
        return repr(value)
    return value if callable(value) and isinstance(value, Hashable) else _Itself(value)


def fingerprint(value: Any) -> Hashable:
    """Return a key that changes when compiling `value` again could give other results."""
    return tuple(map(_key, Reach(value).values))


def _is_plain(f: FunctionType) -> bool:
    """Return whether Numba needs a function's code. It has its own versions of NumPy's."""
    package = (f.__module__ or "").partition(".")[0]
    return package not in {"numpy", "numba", "random", "scipy"}


def with_compiled_helpers(f: FunctionType, compile_one: Callable[[FunctionType], Any]) -> Any:
    """Compile f, and with it the plain Python functions that it calls, directly or by a module."""
    compiled: dict[FunctionType, Any] = {}

    def convert(value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> Any:
        if isinstance(value, FunctionType) and _is_plain(value):
            return compiled.get(value) or convert_function(value)
        if isinstance(value, ModuleType) and not is_library(value.__name__) and value not in within:
            twin, members = ModuleType(value.__name__), vars(value)
            for name in members.keys() & names:
                setattr(twin, name, convert(members[name], names, (*within, value)))
            return twin
        return value

    def convert_function(original: FunctionType) -> Any:
        # Numba reads the globals and the closure only later, so recursion finds them filled.
        namespace = {"__name__": original.__module__}
        names, values = names_in(original), closure_of(original)
        cells = tuple(CellType() for _ in values)
        twin = FunctionType(
            original.__code__, namespace, original.__name__, original.__defaults__, cells
        )
        compiled[original] = compile_one(twin)
        for name in original.__globals__.keys() & names:
            namespace[name] = convert(original.__globals__[name], names)
        for cell, value in zip(cells, values, strict=True):
            cell.cell_contents = convert(value, names)
        return compiled[original]

    return convert_function(f)
