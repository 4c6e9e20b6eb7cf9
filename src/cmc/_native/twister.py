"""The base of `cmc.random.Random`: compiled, or if CPython's own has an unknown layout, not."""

import random
import sys
import threading
from typing import Any


class Uncompiled(random.Random):
    """The standard library's code, on its Mersenne Twister or on an engine."""

    _engine: Any
    gauss_next: float | None

    def _use(self, engine: Any) -> None:
        self._engine = engine

    def _engine_state(self) -> tuple[Any, float | None] | None:
        engine = getattr(self, "_engine", None)
        return None if engine is None else (engine.state, self.gauss_next)

    def _words(self, count: int) -> int:
        """Return so many words of the engine as one number, the first lowest."""
        with self._engine.lock:
            interface = self._engine.ctypes
            return sum(interface.next_uint64(interface.state) << 64 * i for i in range(count))

    def random(self) -> float:
        """Return a float in [0, 1)."""
        if getattr(self, "_engine", None) is None:
            return super().random()
        return (self._words(1) >> 11) * 2.0**-53

    def getrandbits(self, k: int, /) -> int:
        """Return an int of k random bits."""
        value = super().getrandbits(k)  # which refuses a bad k
        if getattr(self, "_engine", None) is None:
            return value
        count = 1 if 0 < k <= 64 else int(k) // 64 + 1
        return self._words(count) >> (64 * count - int(k))


try:
    from cmc._native.classic import SWAPPING, quickest, twister_bytes

    if sys.version_info >= (3, 12):
        from cmc._native.classic import Compiled312 as Base
    else:
        from cmc._native.classic import Compiled as Base
    FAULT = None
except (ImportError, ValueError) as error:  # the second is Cython's, for a type of another size
    Base, twister_bytes = Uncompiled, random.Random.getstate  # type: ignore[assignment, misc]
    FAULT, SWAPPING = str(error), threading.RLock()

    def quickest(method: Any) -> Any:  # type: ignore[misc]
        """Return the method, since none is compiled."""
        return method


__all__ = ["FAULT", "SWAPPING", "Base", "quickest", "twister_bytes"]
