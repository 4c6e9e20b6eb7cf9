"""`simulate`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cmc._callables.layout import Layout
from cmc._callables.options import Options
from cmc._core.guest import guest
from cmc._core.imports import public
from cmc._core.typing import Path, RngLike
from cmc._core.validation import flag
from cmc._native.moments import first_not_finite
from cmc._runtime.identity import Identity
from cmc._runtime.rounds import Rounds
from cmc._runtime.session import Session
from cmc._runtime.workers import ExecutorLike, Threads, Workers
from cmc.estimators.api import run
from cmc.estimators.domains.base import Target
from cmc.estimators.methods.plain import Plain, PlainTask
from cmc.estimators.pipeline.budget import Budget
from cmc.estimators.pipeline.checks import SAYS_NOTHING
from cmc.estimators.pipeline.integrand import Integrand, Terms
from cmc.estimators.pipeline.kept_batch import Kept, keeping
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.problem import Design, Problem, Stage, Task, block_size
from cmc.estimators.pipeline.summary import Summary
from cmc.generator._generator import Generator
from cmc.results.estimate import Estimate
from cmc.simulation.prepare import prepare
from cmc.simulation.trial import NEVER_DRAWS, Recipe, Trial

ADVICE = "write the trial as a function of its draws, and use expectation or probability"
# A trial may be slow, so even a few runs make this many blocks to share out.
FEWEST_BLOCKS, LARGEST_COMPILED_BLOCK = 16, 2**18


class _Outcomes(Target):
    """A law that only its trial can sample."""

    dim, scalar, uniforms = 0, False, None


@dataclass(frozen=True)
class _Runs(Integrand):
    """Terms that are the outcomes of a trial."""

    trial: Trial | None = None
    wording: ClassVar = "the outcome", "in every run"

    @property
    def layout(self) -> Layout:
        assert self.trial is not None
        return self.trial.layout

    @functools.cached_property
    def rows(self) -> int:
        return self.layout.rows

    @functools.cached_property
    def batch(self) -> int:
        return max(64, 2**17 // self.rows)

    def draw(self, rng: Generator, count: int) -> Terms:
        assert self.trial is not None
        rows, remark = self.trial(rng, count)
        if (column := first_not_finite(rows)) >= 0:
            outcome = self.layout.from_rows(rows[:, column])
            raise ValueError(f"trial must return finite numbers, but returned {outcome}")
        kept = Kept(None, rows, np.ones(count)) if keeping.get() else None
        return Terms(rows, rows, remark=remark, kept=kept)


@dataclass
class _Repeating(Design):
    runs: Integrand
    is_compiled: bool
    name = "plain"

    def task(self, count: int) -> Task:
        largest = LARGEST_COMPILED_BLOCK if self.is_compiled else block_size(count)
        return PlainTask(self.runs, count, min(largest, max(2, -(-count // FEWEST_BLOCKS))))


class _Repetition(Plain):
    def __init__(self, is_compiled: bool) -> None:
        self._is_compiled = is_compiled

    def _design(self, integrand: Integrand, budget: int, rounds: Rounds) -> Design:
        return _Repeating(integrand, self._is_compiled)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._is_compiled,)


@dataclass
class _Stuck(Stage):
    """Gives the likely cause when a trial does not vary: it seeds, or it never draws."""

    drew: bool

    def report(self, estimate: Estimate, summary: Summary, means: Means) -> None:
        if means.stderr.any():
            return
        if summary.remark or not self.drew:
            estimate.warnings[:] = [text for text in estimate.warnings if SAYS_NOTHING not in text]
        if not self.drew:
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
    >>> print(f"{cmc.simulate(uniforms_to_pass_one, rng=1):.1f}")
    2.7 ± 0.0
    """
    recipe, budget = Recipe.checked(trial, args), Budget.checked(n, rtol, atol)
    session, keep, jit = Session.from_keywords(locals()), flag("keep", keep), flag("jit", jit)
    ready = prepare(recipe, budget.n, jit)
    if (
        isinstance(session.workers, Threads)
        and ready.written.is_exclusive
        and not ready.is_compiled
    ):
        session.workers = Workers()  # threads would only take turns
    session.tell(ready.notices)
    runs = _Runs(_Outcomes(), [], trial=ready.trial)
    problem = Problem(
        _Outcomes(),
        Options(),
        sampler=_Repetition(ready.is_compiled),
        stages=(_Stuck(ready.written.drew),),
        advice=ADVICE,
        keep=keep,
    )

    def identity() -> Identity:
        return Identity.of("simulation", vars(budget), keep, ready.evidence(budget.n))

    return run(runs, problem, session, budget, identity)
