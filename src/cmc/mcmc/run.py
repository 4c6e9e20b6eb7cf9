"""A set of chains under way: the warm-up, then the draws."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cmc._callables.function import WrongGuess
from cmc._core.memory import require_memory
from cmc._core.typing import Array
from cmc._runtime import records
from cmc._runtime.records import stored_as
from cmc._runtime.streams import Streams
from cmc._runtime.workers import Workers
from cmc.mcmc.failures import NEGLIGIBLE, Rejections
from cmc.mcmc.kernels.base import WARMUP_STREAM, Kernel, Outcome, Segment, State
from cmc.mcmc.kernels.random_walk import RandomWalk
from cmc.mcmc.warmup.mixture_adapter import Learning
from cmc.mcmc.warmup.schedule import Stage, Warmup


def check_memory(state: State, draws: int) -> None:
    """Refuse a number of draws for each chain that the machine could never hold."""
    needed = draws * (state.x.nbytes + state.log_density.nbytes)
    require_memory(needed, f"n={draws}", "keep fewer draws with a smaller n and a larger thin")


def initial_state(kernel: Kernel, starts: Array) -> State:
    """Return the chains at their starts, each of which must have a density."""
    x = np.ascontiguousarray(starts.T)
    values = kernel.log_densities(x).copy()
    if not np.isfinite(values).all():
        kernel.density.audit(x, values[None], np.flatnonzero(~np.isfinite(values)))
        chain = int(np.isfinite(values).argmin())
        raise ValueError(
            f"x0 must have a finite log density, but chain {chain} starts at "
            f"{starts[chain].tolist()}, where it is {values[chain]}"
        )
    ids = np.arange(len(starts), dtype=np.int64)
    return State(ids, starts.copy(), values, np.zeros_like(ids), np.ones((len(starts), 1)))


@stored_as("Run")
@dataclass
class Run:
    """All that is needed to go on, given the density and the proposal."""

    streams: Streams
    state: State
    warmup: Warmup | Learning
    thin: int
    stage: Stage | None = None
    step: int = 0
    goal: int = 0  # the draws of each chain that were last asked for
    rejections: Rejections = field(default_factory=Rejections)
    centred: bool = False  # whether it has learned in the free coordinates that `Bounds` gives

    @classmethod
    def begin(
        cls,
        streams: Streams,
        kernel: Kernel,
        state: State,
        warmup: int | None,
        thin: int,
        learns: bool,
    ) -> "Run":
        """Return a run that has not taken a step. If it `learns`, its walk gains other moves."""
        if learns:
            return cls(streams, state, Learning(warmup), thin, centred=True)
        factor = kernel.proposal._factor(state.x.shape[1])
        adaptive = factor is None and isinstance(kernel.proposal, RandomWalk)
        return cls(streams, state, Warmup(adaptive, warmup, factor), thin, centred=True)

    @property
    def learns(self) -> bool:
        """Whether it has the learned proposal. A stored run may lack that, even by default."""
        return isinstance(self.warmup, Learning)

    @property
    def kept(self) -> int:
        """The draws of each chain so far."""
        return self.stage.done // self.thin if self.stage and self.warmup.phase == "done" else 0

    def to_plain(self) -> Any:
        """Return the run as plain values, without the room for draws still to come."""
        return records.to_plain(replace(self, stage=self.stage and self.stage.trimmed()))

    @classmethod
    def from_plain(cls, plain: Any) -> "Run":
        """Undo `to_plain`."""
        run: Run = records.from_plain(plain)
        return run

    def sample(
        self, draws: int, kernel: Kernel, workers: Workers, after_segment: Callable[[], None]
    ) -> None:
        """Go on until each chain has this many draws. After an exception the run is still whole."""
        self.goal = draws
        while self.warmup.phase != "done":
            self._finish_stage(kernel, workers, after_segment)
            with kernel.density.watched(lambda: self._review(kernel)[1].log_density[None]):
                warmup, state, stage = self._review(kernel)
            if stage is None:
                self._judge_rejections(state, kernel)
                state.accepted[:] = 0
                stage = Stage.empty(state, 0, self.thin, warmup.frozen())
            self.warmup, self.state, self.stage = warmup, state, stage
        assert self.stage is not None
        check_memory(self.state, draws)
        self.stage = replace(self.stage, steps=max(draws * self.thin, self.stage.done))
        self._finish_stage(kernel, workers, after_segment)

    def _review(self, kernel: Kernel) -> tuple[Warmup | Learning, State, Stage | None]:
        """Learn from a stage, on copies, so that an interruption cannot leave half an update."""
        warmup, state = replace(self.warmup), self.state.rows(slice(None))
        rng = self.streams.generator(WARMUP_STREAM, self.step)
        return warmup, state, warmup.after(self.stage, state, kernel, rng)

    def _judge_rejections(self, state: State, kernel: Kernel) -> None:
        """Raise the error of a point of warm-up that has turned out to lie in the mass."""
        worst = self.rejections
        if worst.point is not None and worst.height > np.median(state.log_density) - NEGLIGIBLE:
            raise kernel.explain(worst.chain, worst.point, np.nan)

    def _finish_stage(
        self, kernel: Kernel, workers: Workers, after_segment: Callable[[], None]
    ) -> None:
        self.stage = stage = self.stage and self.stage.with_room()
        while stage and stage.done < stage.steps:
            began, steps = time.perf_counter(), kernel.segment_steps
            # A segment ends with a page, lest one be evaluated twice.
            steps += -(stage.done + steps) % kernel.page(stage.tuning)
            steps = min(steps, stage.steps - stage.done)
            outcomes = self._take(stage, steps, kernel, workers)
            failed = min((o for o in outcomes if o.error), key=lambda o: o.steps, default=None)
            if failed and isinstance(failed.error, WrongGuess):
                raise failed.error
            if failed is None or len(outcomes) == 1:
                self._commit(stage, outcomes)
            elif failed.steps and isinstance(failed.error, Exception):
                # The steps before the failure are sound, so take all the chains that far.
                outcomes = self._take(stage, failed.steps, kernel, workers)
                if not any(outcome.error for outcome in outcomes):
                    self._commit(stage, outcomes)
            if failed and failed.error:
                raise failed.error
            affordable = steps * 5 * workers.task_seconds / (time.perf_counter() - began + 1e-9)
            kernel.segment_steps = max(
                1, int(min(affordable, max(16 * steps, kernel.segment_steps)))
            )
            after_segment()

    def _take(self, stage: Stage, steps: int, kernel: Kernel, workers: Workers) -> list[Outcome]:
        place = self.step, stage.done, steps, stage.thin
        segment = Segment(self.streams, *place, stage.tuning, self.warmup.phase != "done")
        slots = slice(stage.done // stage.thin, (stage.done + steps) // stage.thin)
        groups = kernel.groups(len(self.state.x), workers.parallel)
        targets = [(stage.draws[rows, slots], stage.log_densities[rows, slots]) for rows in groups]
        jobs = [
            (self.state.rows(rows), segment, target if workers.shares_memory else None)
            for rows, target in zip(groups, targets, strict=True)
        ]
        outcomes = []
        for outcome, (draws, densities) in zip(
            workers.map(Kernel.advance, kernel, jobs), targets, strict=True
        ):
            if isinstance(outcome.error, KeyboardInterrupt) and len(groups) > 1:
                raise outcome.error
            if not workers.shares_memory:
                draws[...], densities[...] = outcome.draws, outcome.log_densities
            outcomes.append(outcome)
        return outcomes

    def _commit(self, stage: Stage, outcomes: list[Outcome]) -> None:
        state, steps = State.joined([outcome.state for outcome in outcomes]), outcomes[0].steps
        for outcome in outcomes:
            self.rejections = self.rejections.merge(outcome.rejections)
        self.state, self.step, stage.done = state, self.step + steps, stage.done + steps
