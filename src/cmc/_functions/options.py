"""The one rule for users' functions: ``x[i]`` is coordinate i, in whatever form they come."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from cmc._functions import probe
from cmc._functions.forms import Call, Function
from cmc._functions.lowlevel import LowLevel, is_c_function
from cmc._support import optional_import
from cmc._typing import Array

PROBE_POINTS = probe.MANY


def check_function(name: str, f: Any) -> None:
    """Refuse anything that cannot be called in one of the forms."""
    if not (callable(f) or is_c_function(f)):
        raise TypeError(f"{name} must be a function, not {f!r:.80}")


def describe_point(x: Array, column: int) -> str:
    """Return one point for an error message, with all of its digits."""
    point = x[:, column].tolist()
    return f"x = {point[0] if len(point) == 1 else point!r}"


@dataclass(frozen=True)
class Options:
    """The keywords that say how to call a function."""

    args: Any = ()
    vectorized: bool | None = None
    jit: bool = False

    def __post_init__(self) -> None:
        if self.vectorized not in (None, True, False):
            raise TypeError(f"vectorized must be None, True or False, not {self.vectorized!r}")
        if self.jit and self.vectorized:
            raise ValueError("jit=True compiles a function of one point; drop vectorized=True")

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """Pick the options out of stored keywords."""
        return cls(**{name: keywords[name] for name in vars(cls()) if name in keywords})

    def as_keywords(self) -> dict[str, Any]:
        """Return the options that are not at their defaults."""
        defaults = vars(Options())
        return {name: value for name, value in vars(self).items() if value is not defaults[name]}

    def prepare(self, name: str, f: Any, x: Array, scalar: bool) -> Function:
        """Return f in the fastest form that gives the right values.

        `x` holds PROBE_POINTS typical points as columns. On a `scalar` domain the function
        takes a number, not a vector of one.
        """
        check_function(name, f)
        args = self.args if isinstance(self.args, tuple) else (self.args,)
        if is_c_function(f):
            return LowLevel(name, f, args, len(x))
        spreads = [True] if scalar else probe.conventions(f, len(x), len(args))
        calls = [Call(name, f, args, spread) for spread in spreads]
        if self.vectorized:
            return probe.batched(calls[-1] if len(x) == 1 else calls[0], x)[0]
        if self.jit:
            optional_import("numba", "numba", "jit=True")
            return _compiled(calls, x)
        if hasattr(f, "py_func") and type(f).__module__.startswith("numba"):
            try:
                return _compiled(calls, x)
            except Exception:  # compiled for batches only, or it will raise again below
                pass
        return probe.detect(calls, x) if self.vectorized is None else probe.pointwise(calls, x)


def _compiled(calls: list[Call], x: Array) -> Function:
    from cmc._functions.jit import compile_function

    plain = probe.pointwise(calls, x)
    return compile_function(plain.call, plain.layout, x)
