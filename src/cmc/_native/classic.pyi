import random
import threading
from typing import Any, TypeVar

_T = TypeVar("_T")

SWAPPING: threading.RLock

# Compiled derives from random.Random's C base, and has the same methods as random.Random.
class Compiled(random.Random):
    _engine: Any
    def _use(self, engine: Any) -> None: ...
    def _engine_state(self) -> tuple[Any, float | None] | None: ...

class Compiled312(Compiled): ...

def twister_bytes(generator: random.Random) -> bytes: ...
def quickest(method: _T) -> _T: ...
