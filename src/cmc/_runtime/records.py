"""The state of a run as plain values: dicts, lists, numbers, strings and arrays.

Pickles and checkpoints hold this form, so they name no private class. The names under which the
dataclasses are stored, and those of their fields, are part of those formats.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

from cmc._native.moments import Moments, from_parts

T = TypeVar("T")

_CLASSES: dict[str, Any] = {}
_NAMES: dict[Any, str] = {}


def stored_as(name: str) -> Callable[[type[T]], type[T]]:
    """Return a decorator that lets a dataclass be stored, under a name that never changes."""

    def register(kind: type[T]) -> type[T]:
        _CLASSES[name], _NAMES[kind] = kind, name
        return kind

    return register


def to_plain(value: Any) -> Any:
    """Return a value with each dataclass in it as a dict that names its kind."""
    if isinstance(value, Moments):
        return {"kind": "Moments", "parts": list(value.parts())}
    if dataclasses.is_dataclass(value):
        fields = {f.name: to_plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"kind": _NAMES[type(value)], **fields}
    return [to_plain(item) for item in value] if isinstance(value, list | tuple) else value


def from_plain(value: Any) -> Any:
    """Undo `to_plain`."""
    if isinstance(value, list):
        return [from_plain(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value["kind"] == "Moments":
        return from_parts(*value["parts"])
    fields = {name: from_plain(item) for name, item in value.items() if name != "kind"}
    return _CLASSES[value["kind"]](**fields)
