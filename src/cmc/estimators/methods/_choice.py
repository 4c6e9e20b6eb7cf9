"""From the `method` argument to a method."""

from typing import TypeAlias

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
