"""Runs a job until its budget is spent or its tolerance is met."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmc._native.arguments import NON_NEGATIVE
from cmc._runtime.rounds import Runner
from cmc._support import whole
from cmc._typing import Floats
from cmc.distributions._base import scalar
from cmc.estimators._estimator import ALL_ZERO, Job
from cmc.estimators._problem import Design, Plan
from cmc.estimators._summary import Summary
from cmc.results._estimate import Estimate

DEFAULT_N, DEFAULT_CEILING = 100_000, 10**8
# With a tolerance: the first round, the budget that adaptation may count on, and how long a
# sample that shows no variance, or has it all in a few points, is given to show more.
LEAST_SAMPLE, ADAPTATION_BUDGET, PATIENCE = 10_000, 400_000, 10**6


@dataclass(frozen=True)
class Goal:
    """When to stop."""

    n: int
    rtol: float
    atol: float

    @classmethod
    def checked(cls, n: Any, rtol: Any, atol: Any) -> "Goal":
        """Return the goal that a user's keywords describe."""
        relative = 0.0 if rtol is None else scalar("rtol", rtol, NON_NEGATIVE)
        absolute = 0.0 if atol is None else scalar("atol", atol, NON_NEGATIVE)
        if (rtol is not None or atol is not None) and not (relative or absolute):
            raise ValueError(f"rtol or atol must be positive, not rtol={rtol} and atol={atol}")
        default = DEFAULT_CEILING if relative or absolute else DEFAULT_N
        return cls(default if n is None else whole("n", n, 2, 2**53), relative, absolute)

    @property
    def has_tolerance(self) -> bool:
        """Whether `n` is only a ceiling."""
        return bool(self.rtol or self.atol)

    def excess(self, estimate: Estimate) -> float:
        """Return the largest ratio of a standard error to what it is allowed to be."""
        if ALL_ZERO in estimate.warnings and not self.atol:
            return math.inf
        allowed = np.maximum(self.rtol * np.abs(np.ravel(estimate.value)), self.atol)
        stderr = np.ravel(estimate.stderr)
        with np.errstate(divide="ignore", over="ignore"):
            return float(np.max(stderr[stderr > 0] / allowed[stderr > 0], initial=0))


class Drive:
    """The rounds of one estimate. Each round is an independent estimate, weighted by its size."""

    def __init__(self, job: Job, design: Design, goal: Goal, runner: Runner) -> None:
        self._job, self._goal, self._runner = job, goal, runner
        self._cost = job.integrand.cost
        budget = goal.n // self._cost
        allowance = min(budget, ADAPTATION_BUDGET) if goal.has_tolerance else budget
        self._plan: Plan = design._plan(job.integrand, allowance, runner)
        self._left = budget - self._plan.spent
        self._total: Summary | None = None
        self._history: list[tuple[int, Floats]] = runner.journal.history
        self._sweep = 1

    def status(self) -> tuple[int, int, str]:
        """Return the evaluations so far, the budget, and the running estimate."""
        current, count = self._runner.journal.current, self._goal.n - self._left * self._cost
        rows = self._history[-1][1] if self._history else None
        if current.done:
            summary = current.total()
            count += summary.evaluations
            if self._is_whole(current.done, summary):
                rows = self._job.rows(self._with(summary))[0]
        text = "" if rows is None else f"{Estimate(self._job.layout, rows, count)!s:.60}"
        return count, self._goal.n, text.partition("\n")[0]

    def _is_whole(self, done: int, summary: Summary) -> bool:
        """Return whether the first blocks of a round give an estimate with an error bar."""
        covered = done % self._sweep == 0 and summary.estimate.table[2].min() >= 4
        return covered and self._job.is_defined(summary)

    def _with(self, summary: Summary) -> Summary:
        estimate = summary.as_estimate()
        return estimate if self._total is None else self._total.merge(estimate)

    def _record(self, total: Summary) -> None:
        n = self._plan.spent * self._cost + total.evaluations
        # A resumed run passes again through rounds that it has already recorded.
        if self._job.is_defined(total) and not (self._history and self._history[-1][0] >= n):
            self._history.append((n, self._job.rows(total)[0]))

    def _at_milestone(self, done: int, summary: Summary) -> None:
        if self._is_whole(done, summary):
            self._record(self._with(summary))

    def _round(self, units: int) -> Estimate:
        task = self._plan.task(min(self._left, max(units, self._plan.least)))
        self._sweep = task.sweep
        summary = self._runner.run(task, self._at_milestone)
        self._left -= summary.evaluations // self._cost
        self._total = self._with(summary)
        self._record(self._total)
        return self._job.estimate(self._total, self._plan.spent * self._cost)

    def _until_tolerance(self) -> Estimate:
        goal, units = self._goal, LEAST_SAMPLE
        while True:
            estimate = self._round(units)
            assert self._total is not None
            done, excess = self._total.evaluations // self._cost, goal.excess(estimate)
            doubtful = self._job.sample_warnings(self._total) or not np.any(estimate.stderr)
            if excess <= 1 and not (doubtful and done < PATIENCE):
                return estimate
            # A remainder too small for a sound round of its own is left unspent.
            if self._left < max(self._plan.least, min(done // 16, LEAST_SAMPLE)):
                break
            growth = 3 if excess <= 1 else min(3, max(0.25, 1.1 * min(excess, 9) ** 2 - 1))
            units = int(done * growth)
            if self._left < 1.25 * units:
                units = self._left
        if excess > 1:
            estimate.converged = False
            estimate.warnings.append(
                f"the tolerance (rtol={goal.rtol:g}, atol={goal.atol:g}) was not reached within "
                f"n={goal.n:_}: the result is {estimate}; raise n or try another method, and use "
                "atol if the result may be zero"
            )
        return estimate

    def finish(self) -> Estimate:
        """Run to the end."""
        estimate = self._until_tolerance() if self._goal.has_tolerance else self._round(self._left)
        estimate.adapted, estimate._history = self._plan.adapted, self._history
        return estimate
