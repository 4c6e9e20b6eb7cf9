"""The default engine."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cmc._core.imports import public
from cmc._core.typing import Seed
from cmc._core.validation import one_of, whole
from cmc._native.engines import Stream
from cmc.generator._engine import Engine, four_words, seed_sequence, seed_words

PERIOD = 2**128

# In the order of cmc_spare in csrc/engines/stream.h.
SPARES = (None, "half-word", "normal32", "box-muller")


@public
class ParallelXoshiro(Engine):
    """The default engine: 16 interleaved xoshiro256++ lanes, addressed by position.

    Its state is a 256-bit key and a 128-bit position. Every 8,192 words the lanes restart from
    Threefry-4x64-20 of the key and the position, so any thread can make any part of the stream
    and `advance` takes constant time. `jumped` strides 2**64 positions.

    Parameters
    ----------
    seed : None, int, sequence of ints or numpy.random.SeedSequence, optional
        None takes fresh entropy from the operating system.

    Examples
    --------
    >>> words = cmc.ParallelXoshiro(7).random_raw(1000)
    >>> cmc.ParallelXoshiro(7).advance(999).random_raw() == int(words[999])
    True
    """

    _name = "ParallelXoshiro"
    _native: Stream

    def __init__(self, seed: Seed = None) -> None:
        sequence = seed_sequence(seed)
        self._start(sequence, Stream(), seed_words(sequence), 0, 0)

    def _get(self) -> dict[str, Any]:
        key, position, spare = self._native.get()
        return {"key": key, "position": position, "spare": SPARES[spare]}

    def _set(self, state: Mapping[str, Any]) -> None:
        self._native.set(
            four_words("key", state["key"]),
            whole("position", state["position"], 0, PERIOD - 1),
            SPARES.index(one_of("spare", state["spare"], *SPARES)),
        )

    def _advance(self, steps: int) -> None:
        key, position, spare = self._native.get()
        self._native.set(key, (position + steps) % PERIOD, 0 if steps else spare)

    def _jump_length(self) -> int:
        return 2**64
