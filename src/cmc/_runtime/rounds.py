"""Runs the rounds of one computation: each a task of blocks, each block with its own stream."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

from cmc._callables.audit import in_block
from cmc._runtime import records
from cmc._runtime.blocks import S, S_co, Tree, milestone_gap, run_blocks
from cmc._runtime.session import Session
from cmc._runtime.streams import Streams
from cmc.generator._generator import Generator

T = TypeVar("T")


class RandomTask(Protocol[S_co]):
    """Work in numbered blocks, each a pure function of its number and its generator."""

    @property
    def blocks(self) -> int:
        """How many there are."""

    def __call__(self, block: int, rng: Generator, /) -> S_co:
        """Do one block."""


@dataclass(frozen=True)
class _Seeded(Generic[S]):
    """A task, bound to its part of the random numbers."""

    task: RandomTask[S]
    streams: Streams
    index: int

    @property
    def blocks(self) -> int:
        return self.task.blocks

    def __call__(self, block: int) -> S:
        with in_block(block, self.task.blocks):
            return self.task(block, self.streams.generator(self.index, block))


@records.stored_as("Journal")
@dataclass
class _Progress:
    """What a run has done. Since each round follows from those before, it is all a resume needs."""

    finished: list[Any]  # the outcome of each round
    current: Tree[Any]
    history: list[Any]


class Rounds:
    """The one loop behind serial, threaded, distributed and resumed runs."""

    def __init__(self, streams: Streams, session: Session, saved: Any) -> None:
        self._streams, self._session = streams, session
        self._progress: _Progress = records.from_plain(saved) or _Progress([], Tree(), [])
        self._begun = 0
        self.history = self._progress.history  # for the caller's use, and saved with the rest
        session.snapshot = lambda: records.to_plain(self._progress)

    @property
    def current(self) -> Tree[Any]:
        """The blocks so far of the round that is under way."""
        return self._progress.current

    def run(self, task: RandomTask[S], at_milestone: Callable[[int, S], None] | None = None) -> S:
        """Return the summary of a task. `at_milestone` gets block counts and their summaries."""
        return self.learn(task, lambda summary: summary, at_milestone)

    def learn(
        self,
        task: RandomTask[S],
        conclude: Callable[[S], T],
        at_milestone: Callable[[int, S], None] | None = None,
    ) -> T:
        """Return what follows from a task's summary, which is saved in its place.

        A resumed run thus goes on from the very same conclusion, on any machine.
        """
        self._begun += 1
        progress = self._progress
        if len(progress.finished) < self._begun:
            seeded = _Seeded(task, self._streams, self._begun)
            for tree in run_blocks(seeded, self._session.workers, progress.current):
                is_milestone = tree.done < task.blocks and not tree.done % milestone_gap(tree.done)
                if at_milestone and is_milestone:
                    at_milestone(tree.done, tree.total())
                progress.current = tree
                self._session.tick()
            finished = [*progress.finished, conclude(progress.current.total())]
            # In one step, so that Ctrl-C cannot leave the round counted twice.
            self._progress = replace(progress, finished=finished, current=Tree())
        outcome: T = self._progress.finished[self._begun - 1]
        return outcome
