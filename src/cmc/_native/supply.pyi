from collections.abc import Callable
from typing import Self

from cmc._native.engines import Stream

SAMPLERS: tuple[str, ...]
STOPPED: int
SEEDED: int
VALUES: int
BUFFER_LENGTH: int
ADDRESSES: dict[str, int]

class Supply:
    def __init__(self, stream: Stream, check: Callable[[], None]) -> None: ...
    @property
    def seeded(self) -> bool: ...
    def __enter__(self) -> Self: ...
    def __exit__(self, *exception: object) -> None: ...
