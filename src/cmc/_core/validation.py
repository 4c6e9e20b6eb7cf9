"""Small helpers for arguments, optional dependencies and stored formats."""

import functools
import importlib
import inspect
import operator
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def public(definition: T) -> T:
    """Make pickles name ``cmc.X``, so that they outlive any move of the private modules."""
    definition.__module__ = "cmc"
    return definition


def whole(name: str, value: Any, least: int | None = None, most: int | None = None) -> int:
    """Return `value` as an int within the limits. A whole float such as 1e6 will do."""
    if isinstance(value, float | np.floating):
        if not float(value).is_integer():
            raise ValueError(f"{name} must be a whole number, not {value}")
        value = int(value)
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r:.80}") from None
    if least is not None and number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most}, not {number}")
    return number


def one_of(name: str, value: T, *choices: T) -> T:
    """Return `value` if it is one of the choices."""
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r:.80}")
    return value


def flag(name: str, value: Any) -> bool:
    """Return `value` if it is a truth value."""
    return one_of(name, bool(value) if isinstance(value, np.bool_) else value, False, True) is True


_signature: Callable[[Any], inspect.Signature] = functools.lru_cache(maxsize=32)(inspect.signature)


def takes(kind: type, keyword: str) -> bool:
    """Return whether a class, such as a user's subclass, may be called with this keyword."""
    parameters = _signature(kind).parameters
    return keyword in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


def optional_import(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}: "
            f"install the extra, cmc-montecarlo[{extra}]"
        ) from error


def check_version(what: str, stored: Mapping[str, Any], newest: int) -> None:
    """Refuse stored data in a format that this release does not know."""
    version = stored.get("version")
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"{what} has no valid format version: {version!r}")
    if version > newest:
        raise ValueError(
            f"{what} has format version {version}, but this release of cmc reads up to "
            f"{newest}; upgrade cmc"
        )
