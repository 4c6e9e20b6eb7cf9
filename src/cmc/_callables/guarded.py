"""Evaluates a batch of which some points may raise, and finds those by splitting it."""

from collections.abc import Callable

import numpy as np

from cmc._core.typing import Array, Floats

PARTS = 4


class UndefinedError(ArithmeticError):
    """For an evaluation to raise where it has judged a failure to be the points' doing."""


def guarded(
    evaluate: Callable[[Array], Floats],
    x: Array,
    errors: tuple[type[Exception], ...] = (UndefinedError,),
    fill: Floats | float = np.nan,
) -> Floats:
    """Return the values at the columns of `x`, with `fill` at each that raises one of `errors`.

    The points are the last axis of the values, so `fill` has the shape of the axes before it.
    """
    try:
        return evaluate(x)
    except errors:
        if x.shape[1] <= 1:
            return np.repeat(np.asarray(fill, float)[..., None], x.shape[1], axis=-1)
    parts = np.array_split(x, min(PARTS, x.shape[1]), axis=1)
    # Copies, since a function may write its next values over its last.
    values = [guarded(evaluate, part.copy(), errors, fill).copy() for part in parts]
    return np.concatenate(values, axis=-1)
