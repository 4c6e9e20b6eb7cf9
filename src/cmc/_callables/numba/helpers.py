"""Small functions for compiled code to call, and the decorators that make more of them."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import types
from numba.extending import intrinsic, overload

F = TypeVar("F", bound=Callable[..., Any])


def inlined(f: F) -> F:
    """Make a function one that only compiled code calls, as a part of itself."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    compiled: F = numba.njit(f, forceinline=True, **options)
    return compiled


def by_types(choose: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function for compiled code, whose body `choose` picks from the arguments' types."""

    def placeholder(*args: Any) -> Any:
        raise NotImplementedError("only compiled code can call this")

    placeholder.__name__ = placeholder.__qualname__ = choose.__name__
    overload(placeholder, jit_options={"forceinline": True}, strict=False)(choose)
    return placeholder


def _type_alike(context: Any, items: Any) -> Any:
    """Type a call that gives the items of a tuple one type, so that any of them can be picked."""
    if (common := context.unify_types(*map(types.unliteral, items))) is None:
        return None
    result = types.UniTuple(common, len(items))
    return result(items), lambda context, builder, _, given: context.cast(
        builder, *given, items, result
    )


_alike = intrinsic(_type_alike)


@by_types
def item(items: Any, i: Any) -> Any:
    """Return the item at an index that is known to be valid."""
    if isinstance(items, types.RangeType):
        return lambda items, i: items.start + i * items.step
    if isinstance(items, types.BaseTuple):
        return lambda items, i: _alike(items)[i]
    return lambda items, i: items[i]


@inlined
def look_up(keys: Any, values: Any, key: Any, default: Any = None) -> Any:
    """Return an entry of a dict that is frozen as two sequences."""
    for i in range(len(keys)):
        if item(keys, i) == key:
            return item(values, i)
    if default is None:
        raise KeyError("a key is missing from a dict")
    return default
