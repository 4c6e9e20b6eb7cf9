"""Objects that are pickled and shown as the arguments that rebuild them."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from cmc._core.findings import silenced
from cmc._core.guest import guest

PICKLE_VERSION = 1


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, separator=", ", threshold=12).replace("\n", "")
    if isinstance(value, list):
        items = [_brief(item) for item in value[:6]]
        if len(value) > 6:
            items.append("...")
        return f"[{', '.join(items)}]"
    return getattr(value, "__name__", None) or repr(value)


def describe_call(kind: type, arguments: Mapping[str, Any]) -> str:
    """Return a short repr in the form of a call of a class, without the arguments that are None."""
    given = (f"{name}={_brief(value)}" for name, value in arguments.items() if value is not None)
    return f"{kind.__name__}({', '.join(given)})"


class Foreign(Protocol):
    """A user's function or a SciPy law, which may come out of a pickle as something else."""

    def _fingerprint(self) -> Any:
        """Return its values at a few fixed points, as plain data."""

    def _check_fingerprint(self, fingerprint: Any) -> None:
        """Raise `CopyError` unless it gives the values of the object that gave these."""


class Stored:
    """A pickle holds only public classes and constructor arguments, so internals may change."""

    _arguments: dict[str, Any]

    def __repr__(self) -> str:
        return describe_call(type(self), getattr(self, "_arguments", {}))

    @guest
    def __getstate__(self) -> dict[str, Any]:
        fingerprints = [part._fingerprint() for part in self._foreign()]
        return {"version": PICKLE_VERSION, "arguments": self._arguments, "proofs": fingerprints}

    @guest
    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        check_version(f"the pickled {type(self).__name__}", stored, PICKLE_VERSION)
        with silenced():  # the original has said what there was to say
            self._restore(stored)
        for part, fingerprint in zip(self._foreign(), stored.get("proofs", ()), strict=False):
            part._check_fingerprint(fingerprint)

    def _foreign(self) -> Sequence[Foreign]:
        """Return the parts, at any depth, that are not cmc's own."""
        return ()

    def _identity(self) -> list[Any]:
        """Return what a checkpoint knows this object by."""
        return [type(self).__name__, self._arguments, None]

    def _restore(self, stored: Mapping[str, Any]) -> None:
        type(self).__init__(self, **stored["arguments"])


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
