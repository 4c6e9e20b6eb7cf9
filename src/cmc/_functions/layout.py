"""How a function's values, of any shape and real or complex, become rows of float64."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from cmc._typing import Array, Floats, Values


def numbers(name: str, value: Any) -> Array:
    """Return what a function gave as a numeric array."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            array = np.array([float(item) for item in array.flat]).reshape(array.shape)
        if array.dtype.kind in "biufc":
            return array
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{name} must return a number or an array of numbers, not {value!r:.80}")


@dataclass(frozen=True)
class Layout:
    """The shape of one value. Its real parts come first, then any imaginary parts."""

    shape: tuple[int, ...] = ()
    is_complex: bool = False
    is_boolean: bool = field(default=False, compare=False)

    @classmethod
    def of(cls, values: Array) -> Self:
        """Return the layout of values whose last axis runs over points."""
        return cls(values.shape[:-1], values.dtype.kind == "c", values.dtype.kind == "b")

    @property
    def size(self) -> int:
        """The number of components."""
        return math.prod(self.shape)

    @property
    def rows(self) -> int:
        """The number of real components."""
        return self.size * (1 + self.is_complex)

    def to_rows(self, name: str, values: Array, count: int) -> Floats:
        """Return the values at `count` points as a (rows, count) array."""
        if values.shape != (*self.shape, count):
            raise ValueError(
                f"{name} must return shape {(*self.shape, count)} for {count} points, "
                f"not {values.shape}"
            )
        flat = values.reshape(-1, count)
        if self.is_complex:
            flat = np.concatenate([flat.real, flat.imag])
        elif flat.dtype.kind == "c":
            raise TypeError(
                f"{name} returned real values at first and complex ones later; "
                "make it return complex values at every point"
            )
        return np.ascontiguousarray(flat, dtype=np.float64)

    def from_rows(self, rows: Floats) -> Values:
        """Return a Python number or an array from one value's rows."""
        flat: Array = rows.copy()
        if self.is_complex:
            flat = rows[: self.size].astype(complex)
            flat.imag = rows[self.size :]
        return flat.reshape(self.shape) if self.shape else flat.item()
