"""The private modules that pickles of earlier releases name, and where their classes are now."""

import importlib
import sys
from types import ModuleType

# For each module that is gone: its classes, as "module.name" today.
MOVED = {
    "cmc.estimators._estimate": {"History": "cmc.results._estimate.History"},
}


class _FormerModule(ModuleType):
    """Imports a class from its present home when a pickle asks for it."""

    def __getattr__(self, name: str) -> object:
        if name not in MOVED[self.__name__]:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, attribute = MOVED[self.__name__][name].rpartition(".")
        return getattr(importlib.import_module(module), attribute)


def register() -> None:
    """Let the former modules be imported."""
    for name in MOVED:
        sys.modules.setdefault(name, _FormerModule(name))
