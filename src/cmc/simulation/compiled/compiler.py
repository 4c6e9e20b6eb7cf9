"""Compiles a trial and its helpers, with the buffered draws in place of every generator."""

import random
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from cmc._callables.layout import Fields
from cmc._callables.numba.compiler import Compiler
from cmc._callables.references import is_dispatcher, names_in
from cmc.simulation.compiled import numpys, standard
from cmc.simulation.modules import ALIASES, MODULES, NUMPYS, OURS, function_of_module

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


class TrialCompiler(Compiler):
    """Also replaces the generators, and notes whether Numba's own may be used."""

    def __init__(self, trial: Any, fields: Fields, rewrites: bool) -> None:
        super().__init__(numba.njit(boundscheck=True), trial, fields, rewrites)
        self.uses_numbas = False

    def function(self, original: FunctionType) -> Any:
        """Return the compiled copy of a function."""
        self.uses_numbas |= not NUMBAS.isdisjoint(names_in(original))
        return super().function(original)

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
        return super().convert(value, names, within)
