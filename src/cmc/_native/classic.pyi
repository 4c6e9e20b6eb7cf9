import random
from typing import Any

# Compiled derives from random.Random's C base, and has the same methods as random.Random.
class Compiled(random.Random):
    _engine: Any
    def _use(self, engine: Any) -> None: ...

class Compiled312(Compiled): ...

def twister_bytes(generator: random.Random) -> bytes: ...
