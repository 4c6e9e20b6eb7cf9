"""Compiles a trial and its helpers, with the buffered draws in place of every generator."""

import contextlib
import random
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from cmc._callables.layout import Fields
from cmc._callables.numba.compiler import Twins
from cmc._callables.numba.rewriting import rewritten
from cmc._callables.references import is_dispatcher, names_in
from cmc.simulation.compiled import numpys, standard
from cmc.simulation.modules import ALIASES, MODULES, NUMPYS, OURS, function_of_module

# Longer lists of numbers become arrays, since picking from a tuple compiles to a branch for each.
MOST_IN_TUPLE = 16
# These are Numba's, and draw from its own generators.
NUMBAS_IN_NUMPY = (
    *("dirichlet", "f", "hypergeometric", "logseries", "multinomial"),
    *("noncentral_chisquare", "power", "vonmises", "zipf"),
)
NUMBAS = {*NUMBAS_IN_NUMPY, "vonmisesvariate"}


def _module(name: str, functions: dict[str, Any], others: dict[str, Any]) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(functions | others)
    return module


# A module may be passed around in compiled code, and its attributes cost nothing there.
_NUMPYS = {name: getattr(np.random.mtrand, name) for name in NUMBAS_IN_NUMPY}
RANDOM = _module("random", standard.FUNCTIONS, {})
NP_RANDOM = _module("np.random", numpys.FUNCTIONS, _NUMPYS)
vars(NP_RANDOM).update({alias: numpys.FUNCTIONS[name] for alias, name in ALIASES.items()})
GENERATOR = _module("Generator", numpys.METHODS, _NUMPYS)


def _stand_in(value: Any) -> ModuleType | None:
    """Return the module that stands for a generator, or for a module of random functions."""
    if isinstance(value, np.random.Generator) or value is GENERATOR:
        return GENERATOR
    if isinstance(value, np.random.RandomState) or value is np.random:
        return NP_RANDOM
    plain = type(value) in (random.Random, type(OURS.generator))
    return RANDOM if plain or any(value is each.module for each in MODULES) else None


def as_numbers(items: Any) -> Any:
    """Return a non-empty list of numbers, or of equal lists of them, as an array; else None."""
    with contextlib.suppress(ValueError, OverflowError):
        if (array := np.array(items)).dtype.kind in "biufc" and array.size:
            return array
    return None


class TrialTwins(Twins):
    """Also freezes lists, and notes whether Numba's own generators may be used."""

    def __init__(self, trial: Any, fields: Fields, rewrites: bool) -> None:
        super().__init__(numba.njit(boundscheck=True))
        self._rewrites, self.uses_numbas = rewrites, False
        self._trial, self.fields = trial, fields  # as the compiled trial returns them
        self.files: set[str] = set()

    def source(self, original: FunctionType) -> FunctionType:
        """Return the function to compile for one of the user's."""
        self.files.add(original.__code__.co_filename)
        self.uses_numbas |= not NUMBAS.isdisjoint(names_in(original))
        if not self._rewrites:
            return original
        keys = [key for key, _ in self.fields] if original is self._trial else []
        f, gives_tuples = rewritten(original, keys)
        if gives_tuples:
            self.fields = tuple(enumerate(shape for _, shape in self.fields))
        return f

    def _frozen(self, items: list[Any], names: list[str]) -> Any:
        array = None if isinstance(items[0], tuple) and len(items) <= 64 else as_numbers(items)
        if array is None:
            return tuple(self.convert(each, names) for each in items)
        return tuple(array.tolist()) if array.ndim == 1 and len(array) <= MOST_IN_TUPLE else array

    def convert(self, value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> Any:
        """Return what compiled code gets for a value."""
        if module := _stand_in(value):
            return module
        owner: ModuleType | None
        if found := function_of_module(value):
            owner, name = NP_RANDOM if found[0] is NUMPYS else RANDOM, found[0].methods[found[1]]
        else:
            owner, name = (
                _stand_in(getattr(value, "__self__", None)),
                getattr(value, "__name__", ""),
            )
        if owner and hasattr(owner, name):
            self.uses_numbas |= name in NUMBAS
            return getattr(owner, name)
        if (
            isinstance(value, ModuleType)
            and value.__name__ in ("numpy", "cmc")
            and "random" in names
        ):
            members = {name: vars(value)[name] for name in vars(value).keys() & names}
            return _module(value.__name__, members, {"random": _stand_in(value.random)})
        if is_dispatcher(value) and not value.__module__.startswith("cmc."):
            return self.function(value.py_func)
        if isinstance(value, list | set | frozenset | range) and 0 < len(value) <= 10**6:
            return self._frozen(list(value), names)
        if type(value) is tuple:
            return tuple(self.convert(each, names) for each in value)
        return super().convert(value, names, within)
