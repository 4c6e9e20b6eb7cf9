"""A number in the place of a distribution."""

from typing import Any

import numpy as np

from cmc._core.typing import Array, Floats
from cmc._core.validation import scalar
from cmc._native.arguments import FINITE
from cmc.distributions.base import Distribution
from cmc.generator._generator import Generator


class Constant(Distribution):
    """All of the mass at one value. It takes no uniform numbers, so it costs a method nothing."""

    _uniforms, _discrete = 0, True

    def __init__(self, name: str, value: Any) -> None:
        self.given, self._value = value, scalar(name, value, FINITE)
        self._arguments = {"value": value}
        whole = np.asarray(value).dtype.kind in "bi"
        self._column: Array = np.array([[value]], np.int64 if whole else float)

    def _draw(self, rng: Generator, count: int) -> Array:
        return self._column.repeat(count, axis=1)

    def _ppf(self, u: Floats) -> Array:
        return self._column.repeat(u.shape[1], axis=1)

    def _to_normal(self, x: Array) -> Floats:
        return np.empty((0, x.shape[1]))

    def _log_density(self, x: Array) -> Floats:
        return np.where(x[0] == self._value, 0.0, -np.inf)

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x[0] >= self._value, 1.0, 0.0)

    def _support(self) -> tuple[Floats, Floats]:
        return np.array([self._value]), np.array([self._value])
