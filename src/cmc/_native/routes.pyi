from collections.abc import Callable
from typing import Any

class Switch:
    holder: int

class Route:
    @property
    def usual(self) -> Callable[..., Any]: ...

def routed(
    switch: Switch, usual: Callable[..., Any], special: Callable[..., Any]
) -> Callable[..., Any]: ...
