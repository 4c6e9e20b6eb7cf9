"""Turns a user's function, and every plain Python function that it calls, into Numba's.

Numba compiles one function at a time, and refuses globals such as lists. So each function is
copied, with its idioms rewritten, and the copy is given globals and a closure in which helpers are
compiled copies too, and containers are frozen. The user's own objects are never changed.
"""

import contextlib
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from cmc._callables.layout import Fields
from cmc._callables.numba.rewriting import rewritten
from cmc._callables.references import closure_of, is_library, names_in

# Longer lists of numbers become arrays, since picking from a tuple compiles to a branch for each.
MOST_IN_TUPLE = 16
MOST_TUPLES_IN_TUPLE = 64
MOST_FROZEN = 10**6


def as_numbers(items: Any) -> Any:
    """Return a non-empty list of numbers, or of equal lists of them, as an array; else None."""
    with contextlib.suppress(ValueError, OverflowError):
        if (array := np.array(items)).dtype.kind in "biufc" and array.size:
            return array
    return None


def _is_plain(f: FunctionType) -> bool:
    """Return whether Numba needs a function's code. It has its own versions of NumPy's."""
    package = (f.__module__ or "").partition(".")[0]
    return package not in {"numpy", "numba", "random", "scipy"}


class Compiler:
    """Makes the compiled copies that one function, the `root`, needs.

    `jit` is Numba's decorator, with its options. If the root returns a dict, `fields` describes
    it; once the root is converted, they describe what its copy returns, which may be a tuple.
    """

    def __init__(
        self, jit: Callable[[FunctionType], Any], root: Any, fields: Fields, rewrites: bool
    ) -> None:
        self._jit, self._root, self._rewrites = jit, root, rewrites
        self.fields = fields
        self._copies: dict[FunctionType, Any] = {}

    def convert(self, value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> Any:
        """Return what compiled code that mentions some names gets for a value."""
        if isinstance(value, FunctionType) and _is_plain(value):
            return self.function(value)
        if isinstance(value, ModuleType) and not is_library(value.__name__) and value not in within:
            module, members = ModuleType(value.__name__), vars(value)
            for name in members.keys() & names:
                setattr(module, name, self.convert(members[name], names, (*within, value)))
            return module
        if isinstance(value, list | set | frozenset | range) and 0 < len(value) <= MOST_FROZEN:
            return self._frozen(list(value), names)
        if type(value) is tuple:
            return tuple(self.convert(each, names) for each in value)
        return value

    def _frozen(self, items: list[Any], names: list[str]) -> Any:
        """Return the items as a tuple or an array, which Numba can take as a constant."""
        keeps_tuples = isinstance(items[0], tuple) and len(items) <= MOST_TUPLES_IN_TUPLE
        array = None if keeps_tuples else as_numbers(items)
        if array is None:
            return tuple(self.convert(each, names) for each in items)
        return tuple(array.tolist()) if array.ndim == 1 and len(array) <= MOST_IN_TUPLE else array

    def _source(self, original: FunctionType) -> FunctionType:
        """Return the function to compile for one of the user's."""
        if not self._rewrites:
            return original
        keys = [key for key, _ in self.fields] if original is self._root else []
        f, gives_tuples = rewritten(original, keys)
        if gives_tuples:
            self.fields = tuple(enumerate(shape for _, shape in self.fields))
        return f

    def function(self, original: FunctionType) -> Any:
        """Return the compiled copy of a function."""
        if original in self._copies:
            return self._copies[original]
        # Numba reads the globals and the closure only later, so recursion finds them filled.
        namespace, f = {"__name__": original.__module__}, self._source(original)
        names, values = names_in(f), closure_of(f)
        cells = tuple(CellType() for _ in values)
        defaults = f.__defaults__ and tuple(self.convert(each, names) for each in f.__defaults__)
        copy = FunctionType(f.__code__, namespace, f.__name__, defaults, cells)
        self._copies[original] = self._jit(copy)
        for name in f.__globals__.keys() & names:
            namespace[name] = self.convert(f.__globals__[name], names)
        for cell, value in zip(cells, values, strict=True):
            cell.cell_contents = self.convert(value, names)
        return self._copies[original]
