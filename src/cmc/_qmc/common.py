"""What both kinds of points need: their tables, and the keys that randomise them."""

import functools
from importlib import resources

import numpy as np

from cmc._core.typing import Array
from cmc.generator._generator import Generator

BITS = 32


@functools.cache
def load_table(name: str) -> dict[str, Array]:
    """Return the arrays of a file in ``tables/``."""
    with (resources.files("cmc._qmc") / "tables" / name).open("rb") as file:
        return dict(np.load(file))


def random_keys(dim: int, rng: Generator) -> Array:
    """Return the random words that scramble or shift each axis."""
    keys: Array = rng.integers(0, 2**BITS, (dim, 3), np.uint32)
    return keys
