"""Runs the rounds of one computation: each a task of blocks, each block with its own stream."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol

from cmc._runtime.blocks import S, S_co, Tree, milestone_gap, run_blocks
from cmc._runtime.streams import Streams
from cmc._runtime.workers import Workers
from cmc.generator._generator import Generator


class RandomTask(Protocol[S_co]):
    """Work in numbered blocks, each a pure function of its number and its generator."""

    @property
    def blocks(self) -> int:
        """How many there are."""

    def __call__(self, block: int, rng: Generator, /) -> S_co:
        """Do one block."""


@dataclass(frozen=True)
class Round(Generic[S]):
    """A task, bound to its part of the random numbers."""

    task: RandomTask[S]
    streams: Streams
    index: int

    @property
    def blocks(self) -> int:
        """How many blocks there are."""
        return self.task.blocks

    def __call__(self, block: int) -> S:
        """Do one block."""
        return self.task(block, self.streams.generator(self.index, block))


class Runner:
    """The one loop behind serial and threaded runs."""

    def __init__(self, streams: Streams, workers: Workers) -> None:
        self._streams, self._workers = streams, workers
        self._rounds = 0

    def run(self, task: RandomTask[S], at_milestone: Callable[[int, S], None] | None = None) -> S:
        """Return the summary of a task. `at_milestone` gets block counts and their summaries."""
        tree: Tree[S] = Tree()
        self._rounds += 1
        for _ in run_blocks(Round(task, self._streams, self._rounds), self._workers, tree):
            if (
                at_milestone
                and tree.done < task.blocks
                and tree.done % milestone_gap(tree.done) == 0
            ):
                at_milestone(tree.done, tree.total())
        return tree.total()
