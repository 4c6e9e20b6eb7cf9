"""Calling a user's real-valued function, such as a density."""

from typing import Any

import numpy as np

from cmc._functions.forms import Function
from cmc._functions.layout import Layout
from cmc._functions.options import Options, describe_point
from cmc._typing import Array, Floats


class RealFunction:
    """A function with one real value at each point, in any of the forms."""

    def __init__(self, name: str, f: Any, options: Options, probe: Array, scalar: bool) -> None:
        self.name = name
        with np.errstate(all="ignore"):
            self.form: Function = options.prepare(name, f, probe, scalar)
        if self.form.layout != Layout():
            layout = self.form.layout
            kind = "complex values" if layout.is_complex else f"shape {layout.shape}"
            raise ValueError(f"{name} must return one real number for each point, not {kind}")

    def __call__(self, x: Array) -> Floats:
        """Return the values at the columns of `x`."""
        values: Floats = self.form(x)[0] if x.shape[1] else np.empty(0)
        return values

    def complain(self, requirement: str, x: Array, values: Floats, wrong: Array) -> str:
        """Return a message about the first point at which the value is wrong."""
        at = int(np.argmax(wrong))
        return f"{self.name} must be {requirement}, but is {values[at]} at {describe_point(x, at)}"

    def within(self, x: Array, low: Floats, high: Floats) -> Floats:
        """Return a density inside a box and zero outside, where it is not called."""
        inside = ((x >= low[:, None]) & (x <= high[:, None]) & np.isfinite(x)).all(axis=0)
        values = np.where(np.isnan(x).any(axis=0), np.nan, 0)
        values[inside] = self(np.ascontiguousarray(x[:, inside]))
        return values
