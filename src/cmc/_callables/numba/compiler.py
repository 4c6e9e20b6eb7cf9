"""The values that Numba freezes into a function when it compiles it."""

from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

from cmc._callables.references import closure_of, is_library, names_in


def _is_plain(f: FunctionType) -> bool:
    """Return whether Numba needs a function's code. It has its own versions of NumPy's."""
    package = (f.__module__ or "").partition(".")[0]
    return package not in {"numpy", "numba", "random", "scipy"}


class Twins:
    """Compiles functions, with the plain Python ones that they call, directly or by a module."""

    def __init__(self, compile_one: Callable[[FunctionType], Any]) -> None:
        self._compile_one = compile_one
        self._compiled: dict[FunctionType, Any] = {}

    def source(self, original: FunctionType) -> FunctionType:
        """Return the function to compile for one of the user's."""
        return original

    def convert(self, value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> Any:
        """Return what compiled code that mentions some names gets for a value."""
        if isinstance(value, FunctionType) and _is_plain(value):
            return self.function(value)
        if isinstance(value, ModuleType) and not is_library(value.__name__) and value not in within:
            twin, members = ModuleType(value.__name__), vars(value)
            for name in members.keys() & names:
                setattr(twin, name, self.convert(members[name], names, (*within, value)))
            return twin
        return value

    def function(self, original: FunctionType) -> Any:
        """Return the compiled twin of a function."""
        if original in self._compiled:
            return self._compiled[original]
        # Numba reads the globals and the closure only later, so recursion finds them filled.
        namespace, f = {"__name__": original.__module__}, self.source(original)
        names, values = names_in(f), closure_of(f)
        cells = tuple(CellType() for _ in values)
        defaults = f.__defaults__ and tuple(self.convert(each, names) for each in f.__defaults__)
        twin = FunctionType(f.__code__, namespace, f.__name__, defaults, cells)
        self._compiled[original] = self._compile_one(twin)
        for name in f.__globals__.keys() & names:
            namespace[name] = self.convert(f.__globals__[name], names)
        for cell, value in zip(cells, values, strict=True):
            cell.cell_contents = self.convert(value, names)
        return self._compiled[original]
