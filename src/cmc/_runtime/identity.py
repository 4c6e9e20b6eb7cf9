"""How a checkpoint recognises its problem in another process.

Functions are known by their values at fixed points, so they may be edited or wrapped in any way
that keeps those, to within the rounding that differs between processors.
Only when the values say nothing does the code count.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import CodeType
from typing import Any, NamedTuple, Self

import numpy as np

from cmc._callables.audit import differing
from cmc._core.pickling import Stored
from cmc._core.typing import Floats

MOST_VALUES = 2**14  # of one array, that a file holds


@dataclass(frozen=True)
class Computed:
    """Arrays or numbers whose last bits may depend on the processor, or on NumPy's version."""

    value: Any


def _describe(value: Any) -> Any:
    if isinstance(value, Computed):
        return value.value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        numeric = value.dtype.kind in "biufc"
        return hashlib.sha256(value.tobytes()).hexdigest() if numeric else value.tolist()
    if isinstance(value, Stored):
        return value._identity()
    if isinstance(value, complex | range | bytes):
        return repr(value)
    return "function" if callable(value) else type(value).__name__


def _digest(parts: Any, describe: Callable[[Any], Any]) -> str:
    return hashlib.sha256(json.dumps(parts, default=describe, skipkeys=True).encode()).hexdigest()


def _agree(ours: Floats, theirs: Floats) -> bool:
    with np.errstate(over="ignore"):
        is_single = np.array_equal(ours, ours.astype(np.float32), equal_nan=True)
    is_whole = np.array_equal(ours, np.rint(ours), equal_nan=True)
    return not differing(ours, theirs, 2.0**-23 if is_single and not is_whole else 2.0**-52).size


class Identity(NamedTuple):
    """A problem's digest, and that of all but its computed values, which are kept as they are."""

    exact: str
    outline: str
    values: list[Floats]

    @classmethod
    def of(cls, *parts: Any) -> Self:
        """Return that of numbers, arrays, and cmc's distributions, methods and proposals."""
        values: list[Floats] = []

        def outlined(part: Any) -> Any:
            if not isinstance(part, Computed):
                return _describe(part)
            if isinstance(part.value, tuple):
                return list(map(Computed, part.value))
            if (array := np.asarray(part.value)).dtype.kind != "f":
                return part.value
            rows = np.atleast_2d(array).astype(float)
            values.append(rows[:: 1 + rows.size // MOST_VALUES])
            return array.shape

        return cls(_digest(parts, _describe), _digest(parts, outlined), values)

    def matches(self, saved: Mapping[str, Any]) -> bool:
        """Return whether a checkpoint is of this problem."""
        if saved["problem"] == self.exact:
            return True
        return saved["outline"] == self.outline and all(map(_agree, self.values, saved["values"]))

    def as_header(self) -> dict[str, Any]:
        """Return what a checkpoint holds of it."""
        return {"problem": self.exact, "outline": self.outline, "values": self.values}


def definition(f: Any) -> Any:
    """Return the constants, and the numbers in the closure and globals, of a Python function."""
    f = getattr(f, "py_func", f)
    code = getattr(f, "__code__", None)
    if not isinstance(code, CodeType):
        return None
    used = [cell.cell_contents for cell in f.__closure__ or ()]
    used += [f.__globals__.get(name) for name in code.co_names]
    numbers = [value for value in used if isinstance(value, int | float | np.ndarray)]
    return [code.co_code, code.co_consts, f.__defaults__, numbers]
