"""The state of a run as plain values: dicts, lists, numbers, strings and arrays.

Pickles and checkpoints hold this form, so they name no private class. The names of the dataclasses
and of their fields are part of those formats: renaming one needs a new format version.
"""

import dataclasses
from collections.abc import Iterable
from typing import Any

from cmc._native.moments import Moments, from_parts


def to_plain(value: Any) -> Any:
    """Return a value with each dataclass in it as a dict that names its kind."""
    if isinstance(value, Moments):
        return {"kind": "Moments", "parts": list(value.parts())}
    if dataclasses.is_dataclass(value):
        fields = {f.name: to_plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"kind": type(value).__name__, **fields}
    return [to_plain(item) for item in value] if isinstance(value, list | tuple) else value


def from_plain(value: Any, classes: Iterable[type]) -> Any:
    """Undo `to_plain`, for these dataclasses."""
    if isinstance(value, list):
        return [from_plain(item, classes) for item in value]
    if not isinstance(value, dict):
        return value
    if value["kind"] == "Moments":
        return from_parts(*value["parts"])
    fields = {name: from_plain(item, classes) for name, item in value.items() if name != "kind"}
    return {kind.__name__: kind for kind in classes}[value["kind"]](**fields)
