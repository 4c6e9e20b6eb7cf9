"""What a function's signature says about the way to pass it a point and `args`."""

import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any

from cmc._functions.forms import Call


def required_parameters(f: Callable[..., Any]) -> int | None:
    """Return how many positional arguments f needs, or None if it does not say."""
    if hasattr(f, "nin"):  # a ufunc
        return int(f.nin)
    if type(f) is FunctionType and not vars(f) and not f.__code__.co_flags & inspect.CO_VARARGS:
        return f.__code__.co_argcount - len(f.__defaults__ or ())  # as below, but far sooner
    try:
        parameters = inspect.signature(getattr(f, "pyfunc", f)).parameters.values()
    except (TypeError, ValueError):
        return None
    required = sum(
        p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) and p.default is p.empty
        for p in parameters
    )
    return (
        None if not required and any(p.kind is p.VAR_POSITIONAL for p in parameters) else required
    )


def possible_calls(
    name: str, f: Callable[..., Any], args: tuple[Any, ...], dim: int, scalar: bool
) -> list[Call]:
    """Return the calls that f's signature allows, the likelier first."""
    if scalar:
        spreads = [True]
    elif dim == 1 or (required := required_parameters(f)) is None:
        spreads = [True, False]
    else:
        spreads = [required - len(args) > 1]
    return [Call(name, f, args, spread) for spread in spreads]
