"""The linear congruential engine."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from cmc._core.imports import public
from cmc._core.typing import Seed
from cmc._core.validation import takes, whole
from cmc._native.engines import Congruential
from cmc.generator._engine import Engine, seed_sequence, seed_words
from cmc.generator._period import has_full_period

MMIX = {"a": 6364136223846793005, "c": 1442695040888963407, "m": 2**64}


def _constants(a: Any, c: Any, m: Any) -> tuple[int, int, int]:
    modulus = whole("m", m, 2, 2**64)
    return whole("a", a, 1, modulus - 1), whole("c", c, 0, modulus - 1), modulus


def _checked_state(x: Any, a: Any, c: Any, m: Any) -> tuple[int, int, int, int]:
    a, c, m = _constants(a, c, m)
    x = whole("x", x, 0, m - 1)
    if x == 0 and c == 0:
        raise ValueError("seed must not be 0 when c is 0: every output would be 0")
    return x, a, c, m


@public
class LCG(Engine):
    """The linear congruential generator X <- (a X + c) mod m.

    `random_raw` gives X1, X2, ... Samplers get words joined from the upper halves of several
    steps, since the low bits of X are poor. Use it for teaching and to reproduce old results:
    the period is short, and spawned or jumped engines share the one cycle.

    Parameters
    ----------
    seed : None, int, sequence of ints or numpy.random.SeedSequence, optional
        An integer below `m` is X0 itself. Any other seed goes through ``SeedSequence``.
    a, c, m : int, optional
        Multiplier, increment and modulus, with m up to 2**64. `c` defaults to 0 if the other two
        are given. With none of them, the constants are those of `mmix`.

    Examples
    --------
    >>> engine = cmc.LCG(1, a=5, c=3, m=16)
    >>> engine.random_raw(4).tolist(), engine.full_period
    ([8, 11, 10, 5], True)
    >>> cmc.LCG.minstd(1).advance(9999).random_raw()
    399268537
    """

    _name = "LCG"
    _native: Congruential

    def __init__(
        self, seed: Seed = None, a: int | None = None, c: int | None = None, m: int | None = None
    ) -> None:
        if a is None and c is None and m is None:
            a, c, m = MMIX.values()
        a, c, m = _constants(a, 0 if c is None else c, m)
        sequence = seed_sequence(seed)
        if isinstance(seed, int | np.integer) and int(seed) < m:
            x = int(seed)
        else:
            low, high = seed_words(sequence)[:2]
            x = (high << 64 | low) % m
            # Without an increment, a factor shared with m shortens the cycle.
            while c == 0 and math.gcd(x, m) != 1:
                x += 1
        self._start(sequence, Congruential(), *_checked_state(x, a, c, m))

    @classmethod
    def minstd(cls, seed: Seed = None) -> Self:
        """Return Park, Miller and Stockmeyer's a = 48271, c = 0, m = 2**31 - 1.

        Examples
        --------
        >>> cmc.LCG.minstd(1).random_raw(2).tolist()
        [48271, 182605794]
        """
        return cls(seed, a=48271, c=0, m=2**31 - 1)

    @classmethod
    def drand48(cls, seed: Seed = None) -> Self:
        """Return POSIX's drand48. ``srand48(s)`` is the seed ``s << 16 | 0x330E``.

        Examples
        --------
        >>> cmc.LCG.drand48(1).state["state"]["m"] == 2**48
        True
        """
        return cls(seed, a=0x5DEECE66D, c=11, m=2**48)

    @classmethod
    def mmix(cls, seed: Seed = None) -> Self:
        """Return the generator of Knuth's MMIX, with m = 2**64.

        Examples
        --------
        >>> cmc.Generator(cmc.LCG.mmix(1)).random(3).shape
        (3,)
        """
        return cls(seed, **MMIX)

    @classmethod
    def randu(cls, seed: Seed = None) -> Self:
        """Return IBM's RANDU, whose triples lie on 15 planes: an example of a bad generator.

        Examples
        --------
        >>> x, y, z = cmc.LCG.randu(1).random_raw(3).tolist()
        >>> (9 * x - 6 * y + z) % 2**31  # so every triple lies on one of 15 planes
        0
        """
        return cls(seed, a=65539, c=0, m=2**31)

    @property
    def a(self) -> int:
        """The multiplier."""
        return self._native.get()[1]

    @property
    def c(self) -> int:
        """The increment."""
        return self._native.get()[2]

    @property
    def m(self) -> int:
        """The modulus."""
        return self._native.get()[3]

    @property
    def full_period(self) -> bool:
        """Whether the period is m, or m - 1 if there is no increment."""
        return has_full_period(self.a, self.c, self.m)

    def _get(self) -> dict[str, Any]:
        return dict(zip("xacm", self._native.get(), strict=True))

    def _set(self, state: Mapping[str, Any]) -> None:
        self._native.set(*_checked_state(*(state[name] for name in "xacm")))

    def _advance(self, steps: int) -> None:
        x, a, c, m = self._native.get()
        if 0 <= steps < 2**64:
            self._native.advance(steps)
            return
        if steps < 0:
            if math.gcd(a, m) != 1:
                raise ValueError(f"delta must not be negative, as a and m share a factor: {steps}")
            a = pow(a, -1, m)
            c, steps = -a * c % m, -steps
        # X_n = a^n X_0 + c (a^n - 1)/(a - 1); the larger modulus keeps the division exact.
        series = steps if a == 1 else (pow(a, steps, m * (a - 1)) - 1) // (a - 1)
        self._native.set((pow(a, steps, m) * x + c * series) % m, self.a, self.c, m)

    def _jump_length(self) -> int:
        """Return an odd stride near m over the golden ratio, which spreads jumps evenly."""
        return (math.isqrt(5 * self.m**2) - self.m) // 2 | 1

    def _child(self, seed: ISeedSequence) -> Self:
        if takes(type(self), "m"):
            return type(self)(seed, a=self.a, c=self.c, m=self.m)
        return super()._child(seed)  # a subclass with constants of its own
