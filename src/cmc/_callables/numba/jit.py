"""Compiles a function together with its loop over points. Importing this imports Numba."""

import contextlib
import ctypes
import functools
from collections.abc import Hashable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, errors, types
from numba.extending import intrinsic, is_jitted
from numba.np.unsafe.ndarray import to_fixed_tuple

from cmc._callables.forms import Call, whole_coordinates
from cmc._callables.layout import Fields, Layout
from cmc._callables.numba.cache_keys import Source, fingerprint
from cmc._callables.numba.compiler import Twins
from cmc._callables.numba.storing import storing
from cmc._callables.references import Reach
from cmc._core.cancellation import Pacer
from cmc._core.typing import Array, Floats
from cmc._native.calls import CFunction

# From Numba 0.61 on, the second is not a kind of the first.
CANNOT_COMPILE = errors.NumbaError, getattr(errors, "UnsupportedBytecodeError", errors.NumbaError)


def _stack_space(context: Any, array: Any, length: Any) -> Any:
    """Type a call that returns room for `length` items of the array's type on the stack.

    Unlike a point on the heap, one on the stack dissolves into registers, and then the loop
    around a simple function vectorises.
    """
    if not isinstance(length, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item = context.get_data_type(array.dtype)
        return cgutils.alloca_once(builder, item, size=length.literal_value)

    return types.CPointer(array.dtype)(array, length), emit


stack_space = intrinsic(prefer_literal=True)(_stack_space)


def _with_integer(f: Any, position: int) -> Any:
    """Return a compiled function that passes one of its arguments on as an integer."""
    after = position + 1

    def converted(*args: Any) -> Any:
        if int(args[position]) != args[position]:
            raise TypeError("a coordinate that is used as an integer is not a whole number")
        return f(*(args[:position] + (int(args[position]),) + args[after:]))  # noqa: RUF005

    return numba.njit(converted)


@functools.lru_cache(maxsize=64)
def at_point(source: Source, spread: bool, dim: int, whole: tuple[int, ...]) -> Any:
    """Return the compiled function (pointer to a point, args) -> value.

    An array argument would leave reference counting in the caller's loop, and stop it from
    vectorising.
    """
    compile_one = numba.njit(error_model="numpy", boundscheck=True)
    f = source.f
    if isinstance(f, FunctionType):
        f = Twins(compile_one).function(f)
    for position in whole:
        f = _with_integer(f, position)

    def packed(pointer: Any, args: Any) -> Any:
        return f(numba.carray(pointer, dim), *args)

    def separate(pointer: Any, args: Any) -> Any:
        return f(*(to_fixed_tuple(numba.carray(pointer, dim), dim) + args))

    return numba.njit(separate if spread else packed, error_model="numpy", forceinline=True)


@functools.lru_cache(maxsize=64)
def _loop(evaluate: Any, dim: int, fields: Fields) -> Any:
    store = storing(fields)

    def loop(x: Any, out: Any, start: Any, stop: Any, args: Any) -> None:
        point = stack_space(x, dim)
        # Unsigned, so that Numba emits no test for negative indices.
        for step in range(stop - start):
            i = np.uint64(start + step)
            for j in range(dim):
                point[j] = x[j, i]
            store(out, i, evaluate(point, args))

    return numba.njit(loop, nogil=True, error_model="numpy")


@functools.lru_cache(maxsize=64)
def _c_function(evaluate: Any, args: Source) -> Any:
    values = args.f

    def guarded(count: Any, pointer: Any) -> Any:
        try:
            return evaluate(pointer, values)
        except Exception:
            return np.nan

    return numba.cfunc("float64(intc, CPointer(float64))", error_model="numpy")(guarded)


class Jitted:
    """A function that Numba compiles, called for each point without the GIL."""

    def __init__(self, call: Call, layout: Layout, dim: int, whole: tuple[int, ...] = ()) -> None:
        self.call, self.layout, self._dim, self._whole = call, layout, dim, whole
        self.at_point = at_point(Source(fingerprint(call.f), call.f), call.spread, dim, whole)
        self._loop = _loop(self.at_point, dim, call.fields)
        self._pacer = Pacer()
        # Numba draws from a generator in args without its lock, so threads must take turns.
        generators = (v for v in Reach(call.args).values if isinstance(v, np.random.Generator))
        self._locks = sorted({rng.bit_generator.lock for rng in generators}, key=id)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.call, self.layout, self._dim, self._whole)

    @functools.cached_property
    def c_function(self) -> CFunction | None:
        """A C function of one point that gives NaN for an exception, if Numba can make it.

        It cannot if the value is an array, or `args` hold something other than constants.
        """
        args = self.call.args
        try:
            compiled = _c_function(self.at_point, Source(fingerprint(args), args))
        except errors.NumbaError:
            return None
        return CFunction(compiled, compiled.address, 0, ctypes.sizeof(ctypes.c_int), False, False)

    def __call__(self, x: Array) -> Floats:
        """Return the values at the columns of `x`."""
        layout, count = self.layout, x.shape[1]
        x = np.ascontiguousarray(x)
        out = np.empty((layout.size, count), complex if layout.is_complex else float)
        with contextlib.ExitStack() as held:
            for lock in self._locks:
                held.enter_context(lock)
            for start, stop in self._pacer.slices(count):
                self._loop(x, out, start, stop, self.call.args)
        if layout.is_complex:
            return np.concatenate([out.real, out.imag])
        return out


def compile_function(call: Call, layout: Layout, x: Array) -> Jitted:
    """Compile a function for points like those of `x`, with integers if floats will not do."""

    def compiled(whole: tuple[int, ...]) -> Jitted:
        function = Jitted(call, layout, len(x), whole)
        function(x[:, :1])
        return function

    try:
        if not isinstance(call.f, Hashable):
            raise errors.TypingError("only functions can be compiled")
        return compiled(())
    except CANNOT_COMPILE as error:
        if call.spread and (whole := whole_coordinates(x)):
            with contextlib.suppress(*CANNOT_COMPILE):
                return compiled(whole)
        advice = "" if is_jitted(call.f) else "; leave out jit=True to run it as it is"
        raise TypeError(f"Numba cannot compile {call.name}{advice}:\n{error}") from error
