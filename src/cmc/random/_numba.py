"""Lets Numba compile calls to `cmc.random`. Numba finds this through its entry point."""

import functools
import importlib
import random

import cmc.random


@functools.cache
def register() -> None:
    """Give each function the type of its namesake, so that it compiles to the same code."""
    importlib.import_module("numba.cpython.randomimpl")
    registry = importlib.import_module("numba.core.typing.templates").builtin_registry
    for function, kind in list(registry.globals):
        if getattr(function, "__self__", None) is vars(random)["_inst"]:
            registry.register_global(getattr(cmc.random, function.__name__), kind)
