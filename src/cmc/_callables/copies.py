"""Checks that a copy, on a worker or out of a pickle, is the same as its original.

Code is pickled by name, so a copy may be other code, or read other globals. The original therefore
sends a *fingerprint*, which is its values at fixed points, and the copy must give them again.
"""

from collections.abc import Callable, Mapping

from cmc._callables.audit import differing
from cmc._core.errors import CopyError
from cmc._core.findings import Finding
from cmc._core.typing import Floats

# The least relative rounding error to allow for, since another machine may round otherwise.
ROUNDING = 1e-12


def check_values(
    name: str, original: Floats, copy: Floats, describe: Callable[[int], str], eps: float = 0.0
) -> None:
    """Raise `CopyError` unless a copy's values are the original's, to within rounding.

    The values are rows with a column for each point, and `describe` words the difference in one.
    """
    if copy.shape != original.shape:
        raise CopyError(name, f"its values have shape {copy.shape} in place of {original.shape}")
    if (columns := differing(original, copy, max(eps, ROUNDING))).size:
        raise CopyError(name, describe(int(columns[0])))


def changed_global(
    name: str, original: Mapping[str, float], copy: Mapping[str, float]
) -> Finding | None:
    """Return a finding if a worker's copy reads a global number that differs from the original."""
    for variable, there in copy.items():
        here = original.get(variable, there)
        if repr(here) != repr(there):  # so that NaN equals itself, and 1 differs from 1.0
            return Finding(
                "worker_differs",
                f"{name} reads the global {variable}, which is {here} here but {there} on the "
                "workers, so they may be solving another problem; pass it in args",
            )
    return None
