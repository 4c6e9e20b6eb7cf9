"""Finds out how a Python function wants to be called, by trying it on a few points."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from cmc._functions.forms import Batched, Call, Function, Pointwise
from cmc._functions.layout import Layout, numbers
from cmc._typing import Array

# Batches of these lengths are tried. They are primes that an axis is unlikely to match.
FEW, MANY = 7, 251


def required_parameters(f: Callable[..., Any]) -> int | None:
    """Return how many positional arguments f needs, or None if it does not say."""
    if hasattr(f, "nin"):  # a ufunc
        return int(f.nin)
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


def conventions(f: Callable[..., Any], dim: int, extra_args: int) -> list[bool]:
    """Return the values of `Call.spread` that f's signature allows, the likelier first."""
    required = required_parameters(f)
    return [True, False] if dim == 1 or required is None else [required - extra_args > 1]


def agree(first: Array, second: Array) -> bool:
    """Return whether two sets of values at the same points differ by no more than rounding."""
    if first.shape != second.shape:
        return False
    eps = max(np.finfo(a.dtype if a.dtype.kind in "fc" else float).eps for a in (first, second))
    a, b = first.astype(complex), second.astype(complex)
    with np.errstate(all="ignore"):
        finite = np.where(np.isfinite(a), a, 0)
        spread = np.abs(finite - finite[..., :1]).max(axis=-1, keepdims=True)
        slack = 1e-7 * np.minimum(spread, np.abs(finite) + 1e-6 * spread) + 64 * eps * abs(finite)
        return bool(np.all((a == b) | (np.isnan(a) & np.isnan(b)) | (np.abs(a - b) <= slack)))


class _Traced(np.ndarray[Any, Any]):
    """A batch that notes when NumPy makes from it an array without the axis of points."""

    notes: list[str]

    def __array_finalize__(self, parent: Any) -> None:
        self.notes = getattr(parent, "notes", [])

    def _follow(self, operation: Callable[..., Any], args: Any, kwargs: dict[str, Any]) -> Any:
        def plain(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return type(value)(map(plain, value))
            return np.asarray(value) if isinstance(value, _Traced) else value

        result = operation(*plain(args), **{key: plain(value) for key, value in kwargs.items()})
        if isinstance(result, np.ndarray | np.number):
            if MANY in self.shape and all(length % MANY for length in np.shape(result)):
                self.notes.append("points were combined")
            if isinstance(result, np.ndarray):
                traced = result.view(_Traced)
                traced.notes = self.notes
                return traced
        return result

    def __array_ufunc__(self, ufunc: Any, method: Any, *args: Any, **kwargs: Any) -> Any:
        return self._follow(getattr(ufunc, method), args, kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return self._follow(function, args, kwargs)


def _combines_points(call: Call, x: Array) -> bool:
    traced = x.copy().view(_Traced)
    try:
        call(traced)
    except Exception:
        return True
    return bool(traced.notes)


def _point_by_point(call: Call, x: Array) -> Array:
    return call.stack([numbers(call.name, call(point.copy())).copy() for point in x.T])


def _layout(call: Call, values: Array, dim: int) -> Layout:
    """Return the layout, taking an elementwise function of one coordinate as a scalar one."""
    if values.size == 0:
        raise ValueError(f"{call.name} must return at least one number for each point")
    return Layout.of(values[0] if dim == 1 and values.shape[:-1] == (1,) else values)


def batched(call: Call, x: Array) -> tuple[Batched, Array]:
    """Call a function on a batch, and return that form of it with the values."""
    argument = x.copy()
    values = numbers(call.name, call(argument)).copy()
    if values.shape[-1:] != x.shape[1:]:
        raise ValueError(
            f"{call.name} must return one value for each point, on its last axis: it gave shape "
            f"{values.shape} for points of shape {x.shape}; pass vectorized=False if it is "
            "written for one point"
        )
    overwrites = not np.array_equal(argument, x)
    return Batched(call, _layout(call, values, len(x)), overwrites), values


def _keeps_points_apart(call: Call, x: Array, values: Array) -> bool:
    """Return whether the values on a batch are those of its points on their own."""
    try:
        alone = _point_by_point(call, x[:, :FEW])
    except Exception:
        alone = None
    # A function for batches may fail on one point, or broadcast it to nonsense of another shape.
    if alone is None or alone.shape[:-1] != values.shape[:-1]:
        parts = [numbers(call.name, call(part.copy())) for part in np.split(x, [2, 5], axis=1)]
        return agree(values, np.concatenate(parts, axis=-1))
    if not agree(values[..., :FEW], alone):
        return False
    # Equal constants prove nothing: a function that mixes points may be 0 both ways.
    if (alone == alone[..., :1]).all(axis=-1).any():
        return agree(values, _point_by_point(call, x)) and not (
            (values == values[..., :1]).all() and _combines_points(call, x)
        )
    return True


def pointwise(calls: list[Call], x: Array) -> Pointwise:
    """Return the first of the calls that works on single points, or raise its error."""
    call, *others = calls
    try:
        values = _point_by_point(call, x[:, :FEW])
    except (TypeError, IndexError) as error:
        if not others:
            raise
        try:
            return pointwise(others, x)
        except (TypeError, IndexError):
            raise error from None
    layout = _layout(call, values, len(x))
    # Python's floats are faster than NumPy's, but differ: ~(x > 0) is -1 or -2.
    fast = Pointwise(call, layout, fast=True)
    try:
        expected = values.reshape(*layout.shape, -1)
        if x.dtype == np.float64 and agree(
            layout.to_rows(call.name, expected, FEW), fast(x[:, :FEW])
        ):
            return fast
    except (ArithmeticError, AttributeError, TypeError, Warning):
        pass
    return Pointwise(call, layout, fast=False)


def detect(calls: list[Call], x: Array) -> Function:
    """Return the batched form of a function if that gives each point its own value."""
    failure = None
    for call in calls:
        try:
            form, values = batched(call, x)
            if _keeps_points_apart(call, x, values):
                return form
            failure = ValueError(
                f"{call.name} fails on one point, and on a batch its value at a point depends on "
                "the other points; x[i] is coordinate i, so reduce over axis 0"
            )
        except Exception:  # it is not written for batches, or it will raise again below
            continue
    try:
        return pointwise(calls, x)
    except Exception as error:
        if failure is None:
            raise
        raise failure from error
