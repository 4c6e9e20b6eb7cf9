"""The ways to call a Python function on points. Each maps (d, n) points to (rows, n) values."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from cmc._cancel import Pacer
from cmc._functions.layout import Fields, Layout, joined, numbers, stacked
from cmc._guest import callers_errors
from cmc._native.calls import call_each, snapshot
from cmc._typing import Array, Floats

# As many points as are tried where each takes a call of its own.
FEW = 7


def describe_point(x: Array, column: int) -> str:
    """Return one point for an error message, with all of its digits."""
    point = x[:, column].tolist()
    return f"x = {point[0] if len(point) == 1 else point!r}"


class Form(Protocol):
    """One way to call a user's function on the columns of an array."""

    @property
    def layout(self) -> Layout:
        """The shape and kind of one value."""

    def __call__(self, x: Array, /) -> Floats:
        """Return the values at the columns of `x`, which is left as it was."""


@dataclass(frozen=True)
class Call:
    """A function with its extra arguments, and whether it takes one argument per coordinate."""

    name: str
    f: Callable[..., Any]
    args: tuple[Any, ...]
    spread: bool
    fields: Fields = ()

    def __call__(self, x: Array) -> Any:
        """Call the function on one point or on a batch."""
        with callers_errors():
            value = self.f(*x, *self.args) if self.spread else self.f(x, *self.args)
        return joined(self.name, self.fields, value, x.shape[1:]) if self.fields else value

    def stack(self, values: list[Any]) -> Array:
        """Return values of single points as one array, with the points on the last axis."""
        if self.fields and not isinstance(values[0], np.ndarray):
            return stacked(self.name, self.fields, values)
        try:
            array = numbers(self.name, values)
        except TypeError:
            shapes = sorted({numbers(self.name, value).shape for value in values})
            raise ValueError(f"{self.name} must return one shape, not all of {shapes}") from None
        return np.moveaxis(array, 0, -1)


@dataclass
class Batched:
    """Called once for a whole batch."""

    call: Call
    layout: Layout
    overwrites: bool  # whether it works in place on its argument

    def _result(self, x: Array) -> Any:
        """Call the function. One that has not written to its argument so far may yet try to."""
        if not self.overwrites:
            guarded = x.view()
            guarded.flags.writeable = False
            try:
                return self.call(guarded)
            except Exception as error:
                if not re.search("read.?only|write?able", str(error), re.IGNORECASE):
                    raise
            self.overwrites = True
        return self.call(x.copy())

    def __call__(self, x: Array) -> Floats:
        """Return the values at the columns of `x`."""
        layout, count = self.layout, x.shape[1]
        values = numbers(self.call.name, self._result(x))
        if count == 1 and values.size == layout.size:  # SciPy drops axes of length one
            values = values.reshape(*layout.shape, 1)
        elif values.shape[:-1] == (1,) and not layout.shape:
            values = values[0]
        rows = layout.to_rows(self.call.name, values, count)
        return rows if rows.flags.writeable else rows.copy()


@dataclass(frozen=True)
class Pointwise:
    """Called for each point, with Python's floats if `fast` and NumPy's scalars if not.

    A function that takes only batches gets one of so many `copies` of the point.
    """

    call: Call
    layout: Layout
    fast: bool
    copies: int = 0
    pacer: Pacer = field(default_factory=Pacer)

    def __call__(self, x: Array) -> Floats:
        """Return the values at the columns of `x`."""
        rows = np.empty((self.layout.rows, x.shape[1]))
        for start, stop in self.pacer.slices(x.shape[1]):
            rows[:, start:stop] = self.few(x[:, start:stop])
        return rows

    def few(self, x: Array) -> Floats:
        """Return the values at points that are too few to need a pause among them."""
        call, layout = self.call, self.layout
        if self.copies:
            batched = Batched(call, layout, overwrites=True)
            batches = (np.repeat(point[:, None], self.copies, axis=1) for point in x.T)
            return np.column_stack([batched(batch)[:, 0].copy() for batch in batches])
        rows = np.empty((layout.rows, x.shape[1]))
        if self.fast:
            direct = None if layout.shape or layout.is_complex else rows[0]
            with callers_errors():
                others = call_each(call.f, x, call.spread, call.args, direct)
        else:
            others = {i: snapshot(call(point.copy())) for i, point in enumerate(x.T)}
        if others:
            values = call.stack(list(others.values()))
            if values.size == len(others) and layout.size == 1:
                values = values.reshape(*layout.shape, -1)
            rows[:, list(others)] = layout.to_rows(call.name, values, len(others))
        return rows
