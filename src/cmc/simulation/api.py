"""`simulate`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cmc._callables.layout import Layout
from cmc._core.guest import guest
from cmc._core.imports import public
from cmc._core.typing import Path, RngLike
from cmc._core.validation import flag
from cmc._native.moments import first_not_finite
from cmc._runtime.identity import Identity
from cmc._runtime.rounds import Rounds
from cmc._runtime.session import Session
from cmc._runtime.workers import ExecutorLike, Threads, Workers
from cmc.estimators.methods.plain import PlainTask
from cmc.estimators.pipeline.budget import Budget
from cmc.estimators.pipeline.estimator import Estimator, Plan, run
from cmc.estimators.pipeline.kept_batch import KeptBatch, keeping
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.problem import Design, Task, block_size
from cmc.estimators.pipeline.samples import affordable
from cmc.estimators.pipeline.summary import Summary
from cmc.estimators.pipeline.terms import Terms, TermSource
from cmc.generator._generator import Generator
from cmc.results.estimate import Estimate
from cmc.simulation.prepare import prepare
from cmc.simulation.trial import NEVER_DRAWS, Recipe, Trial

ADVICE = "write the trial as a function of its draws, and use expectation or probability"
# A trial may be slow, so even a few runs make this many blocks to share out.
FEWEST_BLOCKS, LARGEST_COMPILED_BLOCK = 16, 2**18


@dataclass(frozen=True)
class _Runs(TermSource):
    """Terms that are the outcomes of a trial."""

    trial: Trial
    wording: ClassVar = "the outcome", "in every run"

    @property
    def layout(self) -> Layout:
        return self.trial.layout

    @functools.cached_property
    def batch(self) -> int:
        return max(64, 2**17 // self.rows)

    def draw(self, rng: Generator, count: int) -> Terms:
        rows, finding = self.trial(rng, count)
        if (column := first_not_finite(rows)) >= 0:
            outcome = self.layout.from_rows(rows[:, column])
            raise ValueError(f"trial must return finite numbers, but returned {outcome}")
        kept = KeptBatch(None, rows, np.ones(count)) if keeping.get() else None
        return Terms(rows, rows, finding=finding, kept=kept)


@dataclass
class _Repetition(Design):
    """Independent runs."""

    runs: _Runs
    is_compiled: bool
    draws: bool  # whether the trial was seen to draw random numbers
    name = "plain"

    def task(self, count: int) -> Task:
        largest = LARGEST_COMPILED_BLOCK if self.is_compiled else block_size(count)
        return PlainTask(self.runs, count, min(largest, max(2, -(-count // FEWEST_BLOCKS))))

    def report(self, estimate: Estimate, summary: Summary, means: Means) -> None:
        """Give the likely cause if the trial does not vary: it seeds, or it never draws."""
        if means.stderr.any():
            return
        if summary.finding or not self.draws:
            symptoms = "all_zero", "equal_terms"
            estimate.warnings[:] = [w for w in estimate.warnings if w.code not in symptoms]
        if not self.draws:
            estimate.warnings.append(NEVER_DRAWS)


@public
@guest
def simulate(
    trial: Callable[..., Any],
    n: float | None = None,
    *,
    args: Any = (),
    rng: RngLike = None,
    rtol: float | None = None,
    atol: float | None = None,
    threads: int = 1,
    executor: ExecutorLike | None = None,
    jit: bool = False,
    progress: bool = False,
    checkpoint: Path | None = None,
    keep: bool = False,
) -> Estimate:
    """Run a random trial `n` times, and estimate the mean of what it returns.

    The other parameters are those of `integrate`. One seed gives one result for any `threads`,
    `executor` or interruption, and the generators that the trial uses are left as they were.

    Parameters
    ----------
    trial : callable
        ``trial(*args)`` may be unchanged code that draws from `random`, `cmc.random` or
        `np.random`. ``trial(rng, *args)`` is given a `Generator`. It returns a number, a truth
        value, a tuple, an array or a dict of those.
    jit : bool, optional
        Compile the trial, its helpers and its loop with Numba, to run without the GIL. It then
        draws other numbers from the same laws.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import random
    >>> def uniforms_to_pass_one():
    ...     total, count = 0, 0
    ...     while total <= 1:
    ...         total, count = total + random.random(), count + 1
    ...     return count
    >>> print(f"{cmc.simulate(uniforms_to_pass_one, rng=1).value:.1f}")
    2.7
    """
    recipe, budget = Recipe.checked(trial, args), Budget.checked(n, rtol, atol)
    session = Session(rng, threads, executor, progress, checkpoint)
    keep, jit = flag("keep", keep), flag("jit", jit)
    ready = prepare(recipe, budget.n, jit)
    if (
        isinstance(session.workers, Threads)
        and ready.written.is_exclusive
        and not ready.is_compiled
    ):
        session.workers = Workers()  # threads would only take turns
    session.report(ready.findings)
    runs = _Runs(ready.trial)
    plan = Plan(runs, affordable(budget, runs) if keep else budget, (), ADVICE, keep)
    session.workers.check(runs)

    def identity() -> Identity:
        return Identity.of("simulation", vars(budget), keep, ready.evidence(budget.n))

    def make_estimator(rounds: Rounds) -> Estimator:
        return Estimator(plan, _Repetition(runs, ready.is_compiled, ready.written.drew), rounds)

    return run(runs, session, identity, make_estimator)
