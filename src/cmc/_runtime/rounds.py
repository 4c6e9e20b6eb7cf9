"""Runs the rounds of one computation: each a task of blocks, each block with its own stream."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol

from cmc._functions.audit import in_block
from cmc._runtime import records
from cmc._runtime.blocks import S, S_co, Tree, milestone_gap, run_blocks
from cmc._runtime.session import Session
from cmc._runtime.streams import Streams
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
        with in_block(block, self.task.blocks):
            return self.task(block, self.streams.generator(self.index, block))


@dataclass
class Journal:
    """What a run has done. Since each round follows from those before, it is all a resume needs."""

    finished: list[Any]  # the summary of each round
    current: Tree[Any]
    history: list[Any]  # for the caller's use


class Runner:
    """The one loop behind serial, threaded, distributed and resumed runs."""

    def __init__(self, streams: Streams, session: Session, journal: Journal | None) -> None:
        self._streams, self._session = streams, session
        self.journal = journal or Journal([], Tree(), [])
        self._rounds = 0
        session.snapshot = lambda: records.to_plain(self.journal)

    def run(self, task: RandomTask[S], at_milestone: Callable[[int, S], None] | None = None) -> S:
        """Return the summary of a task. `at_milestone` gets block counts and their summaries."""
        self._rounds += 1
        journal = self.journal
        if len(journal.finished) < self._rounds:
            bound = Round(task, self._streams, self._rounds)
            for tree in run_blocks(bound, self._session.workers, journal.current):
                if (
                    at_milestone
                    and tree.done < task.blocks
                    and not tree.done % milestone_gap(tree.done)
                ):
                    at_milestone(tree.done, tree.total())
                journal.current = tree
                self._session.tick()
            # In one step, so that Ctrl-C cannot leave the round counted twice.
            self.journal = Journal(
                [*journal.finished, journal.current.total()], Tree(), journal.history
            )
        summary: S = self.journal.finished[self._rounds - 1]
        return summary
