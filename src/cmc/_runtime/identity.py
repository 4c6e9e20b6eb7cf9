"""A digest by which a checkpoint recognises its problem in another process.

Functions are known by their values at fixed points, so they may be edited or wrapped in any way
that keeps those. Only when the values say nothing does the code count.
"""

import hashlib
import json
from types import CodeType
from typing import Any

import numpy as np

from cmc._stored import Stored


def _describe(value: Any) -> Any:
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


def digest(*parts: Any) -> str:
    """Return a hash of numbers, arrays, and cmc's distributions, methods and proposals."""
    return hashlib.sha256(json.dumps(parts, default=_describe, skipkeys=True).encode()).hexdigest()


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
