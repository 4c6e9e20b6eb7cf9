"""Write an engine's 64-bit words to standard output, for a test battery.

Usage: python tools/raw_words.py default|spawned|seeds|randu | dieharder -g 200 -a
"""

import contextlib
import os
import sys

import numpy as np

import cmc

CHUNK = 2**16

# The engines of a stream take turns, word by word.
STREAMS = {
    "default": lambda: [cmc.ParallelXoshiro(0)],
    "spawned": lambda: cmc.ParallelXoshiro(0).spawn(64),
    "seeds": lambda: [cmc.ParallelXoshiro(seed) for seed in range(64)],
    "randu": lambda: [cmc.LCG.randu(1)],
}


def words(engine: np.random.BitGenerator, count: int) -> np.ndarray:
    """Return the words that samplers get. An LCG's raw outputs would fail on their width alone."""
    if isinstance(engine, cmc.LCG):
        return np.random.Generator(engine).integers(2**64, size=count, dtype=np.uint64)
    return engine.random_raw(count)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in STREAMS:
        sys.exit(__doc__)
    engines = STREAMS[sys.argv[1]]()
    with contextlib.suppress(BrokenPipeError):
        while True:
            columns = [words(engine, CHUNK // len(engines)) for engine in engines]
            sys.stdout.buffer.write(np.column_stack(columns).data)
    os._exit(0)  # the reader has had enough, so there is nothing to flush
