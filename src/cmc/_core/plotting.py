"""What all the plots share. Matplotlib is imported on first use."""

from typing import Any

import numpy as np

from cmc._core.imports import optional_import
from cmc._core.typing import Array


def subplots(*grid: int, **options: Any) -> Any:
    pyplot = optional_import("matplotlib.pyplot", "plot", "plot")
    return pyplot.subplots(*grid, layout="constrained", **options)[1]


def literal(text: str) -> str:
    """Stop Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def central_range(x: Array, spreads: float = 5) -> tuple[float, float]:
    """Return a range that shows the body of a sample, within some spreads of its quartiles."""
    first, lower, upper, last = np.quantile(x, [0.001, 0.25, 0.75, 0.999])
    reach = spreads * (upper - lower) if upper > lower else np.inf
    low, high = max(first, lower - reach), min(last, upper + reach)
    return (low, high) if low < high else (low - 0.5, high + 0.5)
