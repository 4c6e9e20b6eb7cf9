"""Single draws for compiled code, from the buffers of this thread's `Supply`."""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from cmc._callables.numba.helpers import inlined
from cmc._native.supply import ADDRESSES, BUFFER_LENGTH, SAMPLERS, SEEDED, STOPPED, VALUES

RAW, NORMAL, EXPONENTIAL, GAMMA, BETA, POISSON, BINOMIAL = range(len(SAMPLERS))
STATE = types.CPointer(types.int64)

for _name, _address in ADDRESSES.items():
    binding.add_symbol(f"cmc_supply_{_name}", _address)
_refill = types.ExternalFunction("cmc_supply_refill", types.void(STATE, types.int64))
_draw = types.ExternalFunction("cmc_supply_draw", types.int64(STATE, *[types.int64] * 3))


def _type_state(context: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(context.get_value_type(STATE), ())
        function = cgutils.get_or_insert_function(builder.module, kind, "cmc_supply_current")
        # So that one call serves all the draws of a loop.
        function.attributes.add("readnone")
        function.attributes.add("nounwind")
        return builder.call(function, ())

    return STATE(), emit


def _type_high_product(context: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.int64(types.uint64, types.uint64), emit


def _type_unlikely(context: Any, condition: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        kind = ir.FunctionType(bit, (bit, bit))
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, (arguments[0], bit(0)))

    return types.boolean(types.boolean), emit


state, _high_product, _unlikely = map(intrinsic, (_type_state, _type_high_product, _type_unlikely))


@inlined
def _take(kind: int) -> np.int64:
    words = state()
    left = words[kind]
    if _unlikely(left == 0):
        _refill(words, kind)
        if words[STOPPED]:
            raise InterruptedError
        left = BUFFER_LENGTH
    words[kind] = left - 1
    return np.int64(words[VALUES + kind * BUFFER_LENGTH + left - 1])


@inlined
def with_parameters(kind: int, a: Any, b: Any) -> np.int64:
    """Return the bits of a value of a sampler, given those of its parameters."""
    bits = _draw(state(), kind, a, b)
    if state()[STOPPED]:
        raise InterruptedError
    return np.int64(bits)


@inlined
def bits_of(x: float) -> Any:
    """Return those of a double."""
    return np.float64(x).view(np.int64)


@inlined
def double_of(bits: Any) -> Any:
    """Undo `bits_of`."""
    return np.int64(bits).view(np.float64)


@inlined
def word() -> np.uint64:
    """Return 64 bits."""
    return np.uint64(_take(RAW))


@inlined
def unit() -> Any:
    """Return 53 bits in [0, 1)."""
    return np.int64(word() >> np.uint64(11)) * 2.0**-53


@inlined
def normal() -> Any:
    """Return a standard normal variate."""
    return double_of(_take(NORMAL))


@inlined
def exponential() -> Any:
    """Return an exponential variate with mean 1."""
    return double_of(_take(EXPONENTIAL))


@inlined
def below(count: Any) -> Any:
    """Return an integer in [0, count), by Lemire's multiplication (2019), without bias."""
    limit, bits = np.uint64(count), word()
    while _unlikely(bits * limit < limit) and bits * limit < (np.uint64(0) - limit) % limit:
        bits = word()
    return _high_product(bits, limit)


@inlined
def seed(a: Any = None) -> None:
    """Only note the call: the buffers are not the trial's to seed."""
    state()[SEEDED] = 1
