"""Sends users' functions to other processes."""

import functools
import pickle
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self


class CannotPickleError(TypeError, pickle.PicklingError):
    """A function cannot reach the workers."""


def cannot_pickle(error: BaseException) -> CannotPickleError:
    """Return the error that says what to do about it."""
    return CannotPickleError(
        f"this executor cannot pickle the function or its args ({error}). Define the function at "
        "the top level of a module that the workers can import, or use threads= or a Dask Client, "
        "which take lambdas"
    )


@dataclass(frozen=True)
class Parcel:
    """A pickled object, and a token by which a worker knows it again."""

    token: str
    payload: bytes = field(compare=False, repr=False)

    @classmethod
    def of(cls, value: Any, dumps: Callable[[Any], bytes]) -> Self:
        """Wrap an object."""
        try:
            return cls(uuid.uuid4().hex, dumps(value))
        except (pickle.PicklingError, AttributeError, TypeError, ValueError) as error:
            raise cannot_pickle(error) from error


@functools.lru_cache(maxsize=2)
def _open(parcel: Parcel) -> Any:
    try:
        return pickle.loads(parcel.payload)
    except (AttributeError, ImportError) as error:
        raise cannot_pickle(error) from error


def call_with_parcel(function: Callable[..., Any], parcel: Parcel, *job: Any) -> Any:
    """Run in a worker."""
    return function(_open(parcel), *job)
