"""From the `method` argument to a method."""

from typing import Any, TypeAlias

from cmc.estimators._problem import Method
from cmc.estimators.methods._own import OwnPoints, PointSet
from cmc.estimators.methods._plain import Plain

MethodLike: TypeAlias = Method | PointSet


def as_method(name: str, method: MethodLike | None) -> Method:
    """Return one of cmc's methods, or a user's object with ``points(dim, count, rng)``."""
    if method is None:
        return Plain()
    if isinstance(method, Method):
        return method
    if isinstance(method, type) or not callable(getattr(method, "points", None)):
        raise TypeError(
            f"{name} must be a method such as cmc.Stratified(), or an object with "
            f"points(dim, count, rng), not {method!r:.80}"
        )
    return OwnPoints(method)


def advice(method: Method, transforms_uniforms: bool) -> str:
    """Return what may help where a few points carry the result, other than what is in use."""
    parts: list[Any] = [method]
    while (inner := getattr(parts[-1], "_inner", None)) is not None:
        parts.append(inner)
    names = {type(part).__name__ for part in parts}
    if any("Importance" in name for name in names):
        return "use a proposal that puts more points where they are large"
    adapt = "Vegas, or " * (transforms_uniforms and "Vegas" not in names)
    return f"use {adapt}Importance with a proposal that puts more points where f is large"
