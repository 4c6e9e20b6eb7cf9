"""Checks of arguments, whose errors name the argument and its value."""

import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from cmc._native.arguments import Range

T = TypeVar("T")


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


def scalar(name: str, value: Any, allowed: Range) -> float:
    """Return a parameter that must be one number."""
    checked = allowed.check(name, value)
    if not isinstance(checked, float):
        raise ValueError(f"{name} must be one number, not {value!r:.80}")
    return checked
