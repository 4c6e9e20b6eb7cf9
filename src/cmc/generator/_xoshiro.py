"""The xoshiro256 engines, as Blackman and Vigna published them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from cmc._core.imports import public
from cmc._core.typing import Seed
from cmc._native.engines import Xoshiro
from cmc.generator._engine import Engine, four_words, seed_sequence, seed_words

PERIOD = 2**256 - 1


def _nonzero_words(words: Any) -> list[int]:
    checked = four_words("words", words)
    if not any(checked):
        raise ValueError("words must not be all zero: xoshiro never leaves that state")
    return checked


class _Xoshiro256(Engine):
    _star_star: ClassVar[bool]
    _native: Xoshiro

    def __init__(self, seed: Seed = None) -> None:
        sequence = seed_sequence(seed)
        self._start(sequence, Xoshiro(self._star_star), _nonzero_words(seed_words(sequence)))

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Self:
        """Return an engine whose state is exactly these four 64-bit words.

        Examples
        --------
        >>> cmc.Xoshiro256PlusPlus.from_words([1, 2, 3, 4]).random_raw()
        41943041
        """
        checked = _nonzero_words(words)
        engine = cls(checked)
        engine._native.set(checked)
        return engine

    def _get(self) -> dict[str, Any]:
        return {"words": self._native.get()}

    def _set(self, state: Mapping[str, Any]) -> None:
        self._native.set(_nonzero_words(state["words"]))

    def _advance(self, steps: int) -> None:
        self._native.advance(steps % PERIOD)

    def _jump_length(self) -> int:
        return 2**128


@public
class Xoshiro256PlusPlus(_Xoshiro256):
    """xoshiro256++, with period 2**256 - 1. `jumped` strides 2**128 steps.

    Parameters
    ----------
    seed : None, int, sequence of ints or numpy.random.SeedSequence, optional
        Expanded to the four state words by ``SeedSequence``. See also `from_words`.

    Examples
    --------
    >>> cmc.Xoshiro256PlusPlus.from_words([1, 2, 3, 4]).random_raw(2).tolist()
    [41943041, 58720359]
    """

    _name = "Xoshiro256PlusPlus"
    _star_star = False


@public
class Xoshiro256StarStar(_Xoshiro256):
    """xoshiro256**, with period 2**256 - 1. `jumped` strides 2**128 steps.

    Parameters
    ----------
    seed : None, int, sequence of ints or numpy.random.SeedSequence, optional
        Expanded to the four state words by ``SeedSequence``. See also `from_words`.

    Examples
    --------
    >>> cmc.Xoshiro256StarStar.from_words([1, 2, 3, 4]).random_raw(3).tolist()
    [11520, 0, 1509978240]
    """

    _name = "Xoshiro256StarStar"
    _star_star = True
