"""Runs numbered blocks and merges their summaries in an order that nothing can change.

Summaries merge pairwise, as a binary tree over the block numbers. A worker may therefore take
any aligned run of 2**k blocks and return one summary, and the result has the same bits however
the runs were cut.
"""

import functools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from cmc._core.cancellation import check_cancelled
from cmc._runtime.records import stored_as
from cmc._runtime.workers import Workers


class Mergeable(Protocol):
    """The summary of some blocks."""

    def merge(self, other: Self, /) -> Self:
        """Return the summary of these blocks followed by the other's."""


S = TypeVar("S", bound=Mergeable)
S_co = TypeVar("S_co", bound=Mergeable, covariant=True)


class Task(Protocol[S_co]):
    """Work in numbered blocks, each a pure function of its number."""

    @property
    def blocks(self) -> int:
        """How many there are."""

    def __call__(self, block: int, /) -> S_co:
        """Do one block."""


@stored_as("Tree")
@dataclass(frozen=True)
class Tree(Generic[S]):
    """The merged summaries of the first `done` blocks: one for each set bit of that number."""

    done: int = 0
    parts: Sequence[S] = ()

    def plus(self, summary: S, blocks: int) -> "Tree[S]":
        """Return the tree with the next aligned run of blocks, a power of two."""
        parts, carry = list(self.parts), self.done // blocks
        while carry % 2:
            summary = parts.pop().merge(summary)
            carry //= 2
        return Tree(self.done + blocks, [*parts, summary])

    def total(self) -> S:
        """Return the summary of all blocks so far."""
        total = self.parts[-1]
        for part in reversed(self.parts[:-1]):
            total = part.merge(total)
        return total


def milestone_gap(done: int) -> int:
    """Return the spacing of the block counts at which every run pauses: four per doubling."""
    return 1 << max(0, done.bit_length() - 3)


@functools.cache
def keep_temporaries_mapped() -> None:
    """Stop glibc from returning each batch's temporaries to the system, only to fault them in.

    Freeing one large block raises its trim threshold to twice that size; see mallopt(3).
    """
    np.empty(4 << 20, np.uint8)


def run_span(task: Task[S], first: int, count: int) -> tuple[S, int, float]:
    """Return the summary of a run of blocks, their number, and the seconds that they took."""
    keep_temporaries_mapped()
    began = time.perf_counter()
    tree: Tree[S] = Tree()
    for block in range(first, first + count):
        check_cancelled()
        tree = tree.plus(task(block), 1)
    return tree.total(), count, time.perf_counter() - began


def run_blocks(task: Task[S], workers: Workers, tree: Tree[S]) -> Iterator[Tree[S]]:
    """Do the blocks that the tree lacks, and yield it anew after each run of them."""
    affordable = 1.0

    def spans(first: int) -> Iterator[tuple[int, int]]:
        while first < task.blocks:
            limit = min(milestone_gap(first), first & -first or 1, task.blocks - first, affordable)
            count = 1 << int(max(limit, 1)).bit_length() - 1
            yield first, count
            first += count

    for summary, count, seconds in workers.map(run_span, task, spans(tree.done)):
        affordable = count * workers.task_seconds / max(seconds, 1e-9)
        tree = tree.plus(summary, count)
        yield tree
