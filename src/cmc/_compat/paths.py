"""The private modules that pickles of earlier releases name, and where their classes are now."""

import importlib
import sys
from types import ModuleType

# For each module that is gone: the names that pickles hold or that the manual taught, and the
# module of each today.
MOVED = {
    "cmc._errors": {"CopyError": "cmc._core.errors"},
    "cmc._memory": {"TooLargeError": "cmc._core.memory"},
    "cmc._runtime.parcels": {"CannotPickleError": "cmc._runtime.payloads"},
    "cmc.distributions._base": {"Distribution": "cmc.distributions.base"},
    "cmc.estimators._compare": {"Row": "cmc.results.comparison"},
    "cmc.estimators._estimate": {"History": "cmc.results.estimate"},
    "cmc.estimators._problem": {"Stage": "cmc.estimators.pipeline.problem"},
    "cmc.estimators.methods._wrapper": {"Wrapper": "cmc.estimators.methods.wrapper"},
    "cmc.mcmc._run": {"TooManyDrawsError": "cmc._core.memory"},
    "cmc.results._comparison": {"Row": "cmc.results.comparison"},
    "cmc.results._estimate": {"History": "cmc.results.estimate"},
}
RENAMED = {"TooManyDrawsError": "TooLargeError"}


class _FormerModule(ModuleType):
    """Imports a class from its present home when a pickle asks for it."""

    def __getattr__(self, name: str) -> object:
        if name not in MOVED[self.__name__]:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module = importlib.import_module(MOVED[self.__name__][name])
        return getattr(module, RENAMED.get(name, name))


def register() -> None:
    """Let the former modules be imported."""
    for name in MOVED:
        sys.modules.setdefault(name, _FormerModule(name))
