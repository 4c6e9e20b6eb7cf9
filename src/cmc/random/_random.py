"""The `Random` class."""

import abc
import random
import warnings
from collections.abc import Callable
from typing import Any

from cmc._core.pickling import check_version
from cmc._core.typing import Seed
from cmc._native.twister import FAULT, SWAPPING, Base
from cmc.generator._engine import Engine
from cmc.generator._fork import free_after_fork
from cmc.generator._lcg import LCG
from cmc.generator._parallel import ParallelXoshiro
from cmc.generator._xoshiro import Xoshiro256PlusPlus, Xoshiro256StarStar

if FAULT:
    warnings.warn(
        "cmc.random runs the standard library's own code, with the same values but no gain in "
        f"speed, since it does not know this interpreter's random.Random: {FAULT}",
        RuntimeWarning,
        stacklevel=1,
    )
free_after_fork(SWAPPING)

STATE_VERSION = 1
ENGINES = {
    kind._name: kind for kind in (LCG, ParallelXoshiro, Xoshiro256PlusPlus, Xoshiro256StarStar)
}


class Random(Base, random.Random, metaclass=abc.ABCMeta):
    """A ``random.Random`` that gives the same values for the same seed, sooner.

    Parameters
    ----------
    x : None, int, float, str, bytes or bytearray, optional
        The seed.
    engine : callable, optional
        A cmc engine's class, or a preset such as ``cmc.LCG.minstd``, to use in place of the
        Mersenne Twister. The values then differ from the standard library's.

    Examples
    --------
    >>> import random
    >>> cmc.random.Random(7).gauss(0, 1) == random.Random(7).gauss(0, 1)
    True
    >>> 1 <= cmc.random.Random(7, engine=cmc.Xoshiro256PlusPlus).randint(1, 6) <= 6
    True
    """

    __module__ = "cmc.random"
    __slots__ = ("_engine",)

    def __init__(self, x: Any = None, *, engine: Callable[[Seed], Engine] | None = None) -> None:
        if engine is not None:
            made = engine(1) if callable(engine) else None
            if not isinstance(made, Engine):
                raise TypeError(f"engine must be a class such as cmc.LCG, not {engine!r:.80}")
            self._use(made)
        super().__init__(x)

    def seed(self, a: Any = None, version: int = 2) -> None:
        """Start again from a seed, or with None, from the operating system's entropy."""
        super().seed(a, version)
        if getattr(self, "_engine", None):
            # An engine takes only natural numbers, so other seeds go through the twister.
            number = abs(a) if isinstance(a, int) else random.Random.getrandbits(self, 256)
            self._use(self._engine._child(number))

    def getstate(self) -> tuple[Any, ...]:
        """Return the state. Without an engine, the standard library can take it."""
        if (found := self._engine_state()) is None:
            return super().getstate()
        return {"version": STATE_VERSION, "engine": found[0]}, found[1]

    def setstate(self, state: tuple[Any, ...]) -> None:
        """Go back to a state from `getstate`, this module's or the standard library's."""
        if not (isinstance(state, tuple | list) and state and isinstance(state[0], dict)):
            super().setstate(state)
            self._use(None)
            return
        stored, gauss_next = state
        check_version("state", stored, STATE_VERSION)
        engine = ENGINES[stored["engine"]["bit_generator"]](1)
        engine.state = stored["engine"]
        self._use(engine)
        self.gauss_next = gauss_next


# As before the change of import, a SystemRandom counts as a Random.
Random.register(random.SystemRandom)
