"""Drawing from lists, tuples, ranges, strings and arrays, in compiled code."""

import math
from typing import Any

import numpy as np

from cmc._callables.numba.helpers import by_types, inlined, item
from cmc.simulation.compiled.primitives import below, unit


@inlined
def any_index(items: Any) -> Any:
    """Return a uniform index."""
    if len(items) == 0:
        raise IndexError("cannot choose from an empty sequence")
    return below(len(items))


@inlined
def running_sums(weights: Any, count: int, added: bool) -> Any:
    """Return the running sums of so many weights, which may have been added already."""
    if len(weights) != count:
        raise ValueError("there must be a weight for each item")
    sums, total = np.empty(count), 0.0
    for i in range(count):
        total = float(item(weights, i)) if added else total + item(weights, i)
        sums[i] = total
    if not 0 < total < math.inf:
        raise ValueError("the weights must have a positive, finite sum")
    return sums


@inlined
def weighted_index(sums: Any) -> Any:
    """Return an index whose chance is its step in some running sums."""
    point, first, rest = unit() * sums[-1], 0, len(sums)
    while rest > 1:
        half = rest // 2
        first += half * (sums[first + half - 1] <= point)
        rest -= half
    return first


@inlined
def distinct_indices(size: int, count: int) -> Any:
    """Return distinct indices in a random order: from a list of all, or if few, by redrawing."""
    if not 0 <= count <= size:
        raise ValueError("a sample cannot be negative, or larger than its population")
    if count * count <= 2 * size or size > 1000 * count:
        chosen, done = np.empty(count, np.int64), 0
        while done < count:
            chosen[done], earlier = below(size), 0
            while chosen[earlier] != chosen[done]:
                earlier += 1
            done += earlier == done
        return chosen
    pool = np.arange(size)
    for i in range(count):
        other = i + below(size - i)
        pool[i], pool[other] = pool[other], pool[i]
    return pool[:count]


@by_types
def _swap(items: Any, i: Any, j: Any) -> Any:
    def single(items: Any, i: Any, j: Any) -> None:
        items[i], items[j] = items[j], items[i]

    def rows(items: Any, i: Any, j: Any) -> None:
        items[i], items[j] = items[j].copy(), items[i].copy()

    return rows if getattr(items, "ndim", 1) > 1 else single


@inlined
def shuffle(x: Any) -> None:
    """Shuffle a list or an array in place."""
    for last in range(len(x) - 1, 0, -1):
        _swap(x, last, below(last + 1))
