"""Objects that are pickled and shown as the arguments that rebuild them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cmc._support import check_version

PICKLE_VERSION = 1


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, separator=", ", threshold=12).replace("\n", "")
    if isinstance(value, list):
        return f"[{', '.join([*map(_brief, value[:6]), *['...'] * (len(value) > 6)])}]"
    return getattr(value, "__name__", None) or repr(value)


class Stored:
    """A pickle holds only public classes and constructor arguments, so internals may change."""

    _arguments: dict[str, Any]

    def __repr__(self) -> str:
        given = (f"{k}={_brief(v)}" for k, v in self._arguments.items() if v is not None)
        return f"{type(self).__name__}({', '.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        return {"version": PICKLE_VERSION, "arguments": self._arguments}

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        check_version(f"the pickled {type(self).__name__}", stored, PICKLE_VERSION)
        self._restore(stored)

    def _restore(self, stored: Mapping[str, Any]) -> None:
        type(self).__init__(self, **stored["arguments"])
