"""The three modules of random functions, and where a user's code refers to them."""

import dis
import functools
import itertools
import random
from collections.abc import Callable
from dataclasses import dataclass
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

import cmc.random
from cmc._callables.generators import generator_behind
from cmc._callables.references import References, bodies, closure_of, names_in, uses
from cmc._native.routes import Route
from cmc._native.twister import quickest

# These run when a trial makes or walks over objects, though it never mentions them.
IMPLICIT = "__init__", "__post_init__", "__iter__", "__next__"
ALIASES = {"ranf": "random_sample", "sample": "random_sample"}  # in np.random


@dataclass(frozen=True, eq=False)
class RandomModule:
    """A module, the generator behind its functions, and the name of the method for each of them."""

    module: ModuleType
    generator: Any
    methods: dict[Callable[..., Any], str]


def _standard(module: ModuleType) -> RandomModule:
    generator = generator_behind(module)
    names = [name for name in random.__all__ if hasattr(generator, name)]
    methods = {name: getattr(generator, name) for name in names}
    bound = {each: name for name, method in methods.items() for each in (method, quickest(method))}
    return RandomModule(module, generator, bound)


def _numpys() -> RandomModule:
    functions = vars(np.random.mtrand)
    generator = generator_behind(np.random)
    names = {name: ALIASES.get(name, name) for name in functions["__all__"] if name.islower()}
    methods = {functions[name]: own for name, own in names.items() if hasattr(generator, own)}
    return RandomModule(np.random, generator, methods)


STANDARD, OURS, NUMPYS = MODULES = _standard(random), _standard(cmc.random), _numpys()
GENERATORS = tuple(each.generator for each in MODULES)
_CALLABLE = MethodType, BuiltinMethodType, type(np.random.seed), type(np.random.rand)


def function_of_module(value: Any) -> tuple[RandomModule, Callable[..., Any]] | None:
    """Return the module and the function itself, if a value is one of theirs or is routed to it."""
    if not isinstance(value, _CALLABLE):
        return None
    if isinstance(route := getattr(value, "__self__", None), Route):
        value = route.usual
    return next(((each, value) for each in MODULES if value in each.methods), None)


def references_of(f: Any, args: tuple[Any, ...]) -> References:
    """Return what a trial can reach, short of the functions in the modules themselves."""
    return References(f, args, names=IMPLICIT, opaque=[each.module for each in MODULES])


@functools.lru_cache(maxsize=256)
def _owners_of_random(code: Any) -> set[str]:
    """Return the names whose attribute `random` some code takes."""
    pairs = (
        pair for body in bodies(code) for pair in itertools.pairwise(dis.get_instructions(body))
    )
    return {
        str(first.argval)
        for first, second in pairs
        if second.opname in ("LOAD_ATTR", "LOAD_METHOD") and second.argval == "random"
    }


def _mentions(f: FunctionType, module: ModuleType) -> bool:
    known = {name: f.__globals__.get(name) for name in names_in(f)}
    known |= zip(f.__code__.co_freevars, closure_of(f), strict=True)
    parents = (known.get(name) for name in _owners_of_random(f.__code__))
    inner = [vars(each).get("random") for each in parents if isinstance(each, ModuleType)]
    return uses(f, "IMPORT_NAME") or any(value is module for value in (*known.values(), *inner))


def modules_used(references: References) -> list[RandomModule]:
    """Return those within reach, but not `np.random` just for ``np.sum`` and ``rng.random``."""
    reached = [each for each in MODULES if any(value is each.module for value in references.values)]
    return [
        each
        for each in reached
        if each is STANDARD or any(_mentions(f, each.module) for f in references.functions)
    ]
