from collections.abc import Callable
from typing import Any, Protocol

from cmc._core.typing import Array, Floats, Ints
from cmc._native.calls import CFunction

class NotADensity(Exception): ...

class Auditor(Protocol):
    @property
    def batched(self) -> bool: ...
    @property
    def rate(self) -> int: ...
    def audit(self, number: int, offers: Array, values: Floats) -> None: ...
    def recover(self, offers: Array, error: Exception) -> Floats: ...
    def excuses(self, row: int, offer: Array, value: float) -> bool: ...

class Loop:
    @property
    def done(self) -> int: ...
    def __init__(
        self,
        points: Array,
        log_density: Floats,
        accepted: Ints,
        draws: Array,
        kept_densities: Floats,
        first: int,
        thin: int,
        step: int,
        auditor: Auditor,
    ) -> None: ...
    def walk(
        self,
        density: CFunction | Callable[[Floats], object],
        args: tuple[float, ...],
        moves: Floats,
        slack: Floats,
        scales: Floats,
        up: float,
        down: float,
    ) -> None: ...
    def choose(
        self, offers: Array, values: Floats, log_q: Floats, current_log_q: Floats, slack: Floats
    ) -> None: ...
    def follow(
        self,
        density: Callable[[Array], Floats],
        propose: Callable[[Array], tuple[Array, Floats]],
        slack: Floats,
    ) -> None: ...

class Space:
    def __init__(self, low: Floats, high: Floats, unit: Floats, transforms: bool) -> None: ...
    def points(self, y: Floats) -> tuple[Floats, Array]: ...
    def free(self, x: Floats) -> tuple[Floats, Floats]: ...

class Blend:
    def __init__(
        self,
        loop: Loop,
        space: Space,
        anchor: Floats,
        strict: CFunction | Callable[[Floats], Any],
        lenient: Callable[[Floats], Floats],
        args: tuple[float, ...],
        page: int,
        scales: Floats,
        walk: Floats | None,
        up: float,
        down: float,
        mixture: tuple[Any, ...] | None,
        stride: float,
    ) -> None: ...
    def run(
        self,
        kinds: Array,
        normals: Floats,
        slack: Floats,
        picks: Floats,
        gammas: Floats,
        first: int,
        stop: int,
    ) -> None: ...
