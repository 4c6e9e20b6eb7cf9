"""What a trial's outcome depends on besides its arguments, as things to save, seed and restore."""

import operator
import random
import sys
from typing import Any

import numpy as np

from cmc._callables.generators import generators_among, generators_of_laws, reseed, state_of
from cmc._callables.references import References
from cmc._core.typing import Array

# The 32-bit words of one seed.
WORDS = 8


class Restorable:
    """Something that a batch of trials changes."""

    def get(self) -> Any:
        """Return what `set` needs."""
        raise NotImplementedError

    def set(self, saved: Any) -> None:
        """Go back."""
        raise NotImplementedError

    def start(self, words: Array) -> None:
        """Become what this seed alone decides."""
        raise NotImplementedError

    def mark(self) -> Any:
        """Return something that any draw changes, quickly."""
        return self.get()


class RandomInstanceState(Restorable):
    """A ``random.Random``."""

    def __init__(self, source: random.Random) -> None:
        self.source = source

    def get(self) -> Any:
        """Return its state."""
        return self.source.getstate()

    def set(self, saved: Any) -> None:
        """Set its state."""
        self.source.setstate(saved)

    def start(self, words: Array) -> None:
        """Seed it with all 256 bits."""
        self.source.seed(int.from_bytes(words.astype("<u4").tobytes(), "little"))


class BitGeneratorState(Restorable):
    """A ``BitGenerator``."""

    def __init__(self, source: np.random.BitGenerator) -> None:
        self.source = source

    def get(self) -> Any:
        """Return its state."""
        return self.source.state

    def set(self, saved: Any) -> None:
        """Set its state."""
        self.source.state = saved

    def start(self, words: Array) -> None:
        """Give it the state of a new one with this seed."""
        reseed(self.source, np.random.SeedSequence(words))

    def mark(self) -> Any:
        """Return its state in a form that can be compared."""
        return state_of(self.source)


class LegacyState(Restorable):
    """A ``RandomState``, which holds a spare normal variate besides its engine."""

    def __init__(self, source: np.random.RandomState) -> None:
        self.source = source

    def get(self) -> Any:
        """Return its state."""
        return self.source.get_state(legacy=False)

    def set(self, saved: Any) -> None:
        """Set its state."""
        self.source.set_state(saved)

    def start(self, words: Array) -> None:
        """Seed it and drop the spare, but unlike its `seed`, keep its engine's seed sequence."""
        if type(engine := self.source._bit_generator) is np.random.MT19937:
            self.set(("MT19937", np.random.SeedSequence(words).generate_state(624), 624))
        else:
            BitGeneratorState(engine).start(words)
            self.set(self.get() | {"has_gauss": 0})

    def mark(self) -> Any:
        """Return the state of its engine."""
        return state_of(self.source._bit_generator)


class NumbaState(Restorable):
    """The twister behind `random` ("py") or `np.random` ("np") in this thread's compiled code."""

    def __init__(self, kind: str) -> None:
        self._library = sys.modules["numba._helperlib"]
        self._address = getattr(self._library, f"rnd_get_{kind}_state_ptr")

    def get(self) -> Any:
        """Return its position and its words."""
        return self._library.rnd_get_state(self._address())

    def set(self, saved: Any) -> None:
        """Set them."""
        self._library.rnd_set_state(self._address(), saved)

    def start(self, words: Array) -> None:
        """Fill all of its words, since its own `seed` takes only 32 bits."""
        self.set((624, np.random.SeedSequence(words).generate_state(624).tolist()))


class ItemOrder(Restorable):
    """The order of a list or an array, such as a deck, that trials may shuffle in place."""

    def __init__(self, items: list[Any] | Array) -> None:
        self._items, self._first = items, items.copy()

    def get(self) -> Any:
        """Return the first order, to which it is always put back."""
        return self._first

    def set(self, saved: Any) -> None:
        """Put the items back in order, unless they are no longer the same ones."""
        items = self._items
        if isinstance(items, list):
            moved = not all(map(operator.is_, items, saved))
            shuffled = moved and sorted(map(id, items)) == sorted(map(id, saved))
        else:
            moved = not np.array_equal(items, saved)
            shuffled = moved and np.array_equal(np.sort(items, None), np.sort(saved, None))
        if shuffled:
            items[:] = saved

    def start(self, words: Array) -> None:
        """Leave it in its first order."""


def generators_in(references: References) -> list[Any]:
    """Return the generators that have a state, among some values and in SciPy's laws there."""
    found = generators_among([*references.values, *generators_of_laws(references.values)])
    return [source for source in found if not isinstance(source, random.SystemRandom)]


def as_state(source: Any) -> Restorable:
    """Return the state of a generator of any kind."""
    if isinstance(source, random.Random):
        return RandomInstanceState(source)
    return (
        LegacyState(source)
        if isinstance(source, np.random.RandomState)
        else BitGeneratorState(source)
    )


def orders_in(references: References) -> list[Restorable]:
    """Return the order of everything that a trial might shuffle."""
    if "shuffle" not in references.names and not any(
        getattr(value, "__name__", None) == "shuffle"
        for value in references.values
        if callable(value)
    ):
        return []
    lists = [v for v in references.values if isinstance(v, list) and len(v) > 1]
    arrays = [v for v in references.values if isinstance(v, np.ndarray) and v.dtype != object]
    found = lists + [array for array in arrays if array.size > 1 and array.flags.writeable]
    return [ItemOrder(items) for items in {id(items): items for items in found}.values()]
