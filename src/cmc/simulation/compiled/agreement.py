"""Tests whether a compiled trial and the Python that it came from have one law.

They draw different numbers, so their outcomes can only be compared as two samples. The test looks
for the threshold at which the empirical distribution functions differ most significantly, and
bounds its p-value by Chernoff's inequality, which stays sharp in the tails.
"""

import math
import time

import numpy as np

from cmc._core.typing import Floats
from cmc.generator._generator import default_rng
from cmc.simulation.trial import Trial

# The runs in Python: at most so many, for about so many seconds. Compiled runs are this many times
# as many, so that the comparison is as sharp as the first allow.
MOST_RUNS, SECONDS, COMPILED_TIMES = 20_000, 0.3, 16
MOST_ROWS = 64
# Equal laws fail each test with about this chance.
SIGNIFICANCE = 1e-9


def _sample(trial: Trial, most: int, seconds: float, stream: int) -> Floats:
    rng, parts, deadline = default_rng(stream), [], time.perf_counter() + seconds
    done, step = 0, -(-trial.layout.rows // MOST_ROWS)
    while done < most and (not done or time.perf_counter() < deadline):
        count = min(max(2, done), most - done, max(2, 2**20 // trial.layout.rows))
        parts.append(trial(rng, count).rows[::step])
        done += count
    return np.hstack(parts)


def _least_likely_count(python: Floats, compiled: Floats) -> tuple[float, float]:
    """Return a bound on the log chance of the most telling threshold, and that threshold.

    Under one law, the Python outcomes are a random subset of all. Chernoff's bound on how many of
    them fall on one side is sharp in the tails too, where a wrapped integer shows.
    """
    both = np.sort(np.concatenate([python, compiled]))
    gaps = np.diff(both) > 1e-9 * (np.abs(both[1:]) + np.abs(both[len(both) // 2]) + both.std())
    if not (ends := np.flatnonzero(gaps)).size:
        return 0.0, float(both[0])
    total, share = len(both), len(python) / len(both)
    ours = np.searchsorted(np.sort(python), both[ends], side="right")
    sides = np.array([ends + 1, total - ends - 1])
    mine = np.array([ours, len(python) - ours])
    observed = np.concatenate([mine, sides - mine])
    expected = np.concatenate([share * sides, (1 - share) * sides])
    logs = -np.sum(observed * np.log(np.maximum(observed, 1e-300) / expected), axis=0)
    return float(logs.min()), float(both[ends[logs.argmin()]])


def disagreement(python: Trial, compiled: Trial, most: int = MOST_RUNS) -> str | None:
    """Return the evidence that the two differ in law, if there is any."""
    expected = _sample(python, most, SECONDS, 2)
    found = _sample(compiled, COMPILED_TIMES * expected.shape[1], SECONDS, 3)
    labels = python.layout.labels()[:: -(-python.layout.rows // MOST_ROWS)]
    for label, ours, theirs in zip(labels, expected, found, strict=True):
        if not (np.isfinite(ours).all() and np.isfinite(theirs).all()):
            continue  # which the run itself refuses
        scale = max(np.abs(ours).max(), np.abs(theirs).max()) or 1.0
        log_chance, threshold = _least_likely_count(ours / scale, theirs / scale)
        if log_chance < math.log(SIGNIFICANCE / 100):
            there, here = (np.mean(row / scale <= threshold) for row in (theirs, ours))
            return (
                f"{label or 'the outcome'} is at most {threshold * scale:.6g} in {there:.2%} of "
                f"compiled runs, and in {here:.2%} in Python"
            )
    return None
