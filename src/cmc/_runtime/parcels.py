"""Sends users' functions to other processes."""

import functools
import io
import pickle
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from cmc._callables.c_functions import is_cfunc, reduce_cfunc
from cmc._core.guest import guest


class CannotPickleError(TypeError, pickle.PicklingError):
    """A function cannot reach the workers."""


def cannot_pickle(error: BaseException) -> CannotPickleError:
    """Return the error that says what to do about it."""
    if isinstance(error, CannotPickleError):
        return error
    return CannotPickleError(
        f"this executor cannot pickle the function or its args ({error}). Define the function at "
        "the top level of a module that the workers can import, or use threads= or a Dask Client, "
        "which take lambdas"
    )


@functools.cache
def _with_cfuncs(base: Any) -> Any:
    """Return a pickler that also takes Numba's C functions, wherever they are held."""

    def reducer_override(self: Any, value: Any) -> Any:
        if is_cfunc(value):
            return reduce_cfunc(value)
        return base.reducer_override(self, value) if overrides else NotImplemented

    overrides = hasattr(base, "reducer_override")
    return type("Pickler", (base,), {"reducer_override": reducer_override})


@dataclass(frozen=True)
class Parcel:
    """A pickled object, and a token by which a worker knows it again."""

    token: str
    payload: bytes = field(compare=False, repr=False)

    @classmethod
    def of(cls, value: Any, pickler: Any) -> Self:
        """Wrap an object."""
        payload = io.BytesIO()
        try:
            _with_cfuncs(pickler)(payload, pickle.HIGHEST_PROTOCOL).dump(value)
            return cls(uuid.uuid4().hex, payload.getvalue())
        except (
            pickle.PicklingError,
            AttributeError,
            NotImplementedError,
            TypeError,
            ValueError,
        ) as error:
            raise cannot_pickle(error) from error


@functools.lru_cache(maxsize=2)
def opened(parcel: Parcel) -> Any:
    """Return what a parcel holds."""
    try:
        return pickle.loads(parcel.payload)
    except (AttributeError, ImportError) as error:
        raise cannot_pickle(error) from error


@guest
def call_with_parcel(function: Callable[..., Any], parcel: Parcel, *job: Any) -> Any:
    """Run in a worker."""
    return function(opened(parcel), *job)
