"""The pipeline: prepares a problem, runs its rounds, and reads their summaries."""

from dataclasses import replace
from typing import Any

import numpy as np

from cmc._callables.function import Function
from cmc._callables.options import PROBE_POINTS, Options
from cmc._core.errors import SamplingError
from cmc._core.joint_errors import Joint
from cmc._core.typing import Array, Floats
from cmc._native.moments import first_not_finite
from cmc._runtime.rounds import Rounds
from cmc._runtime.session import Session
from cmc.estimators.domains.base import Mapping, Target
from cmc.estimators.pipeline import checks as diagnostics
from cmc.estimators.pipeline.budget import LEAST_SAMPLE, Budget
from cmc.estimators.pipeline.integrand import Integrand
from cmc.estimators.pipeline.means import Means
from cmc.estimators.pipeline.problem import Problem, Stage
from cmc.estimators.pipeline.samples import Keeping, samples_of
from cmc.estimators.pipeline.summary import Summary
from cmc.generator._generator import default_rng
from cmc.results.estimate import Estimate

ALLOWANCE, MOST_DOMINANCE = 1.5, 1.0


def _typical_points(mapping: Mapping, target: Target) -> Array:
    """Return points at which f must be defined, without moving the user's generator."""
    x, _, log_weight = mapping.draw(default_rng(0), PROBE_POINTS)
    if log_weight is None:
        return x
    inside = np.flatnonzero(log_weight > -np.inf)
    if len(inside) < 16 and target.uniforms:
        return target.draw(default_rng(0), PROBE_POINTS).x
    return x.take(np.resize(inside, PROBE_POINTS), axis=1) if len(inside) else x


def prepare(name: str, f: Any, problem: Problem, session: Session) -> Integrand:
    """Return the integrand of a problem, once each of its stages has had its say."""
    target = problem.target
    if not isinstance(target, Target):
        raise ValueError(target.refusal)
    mapping = problem.mapping or target
    x = session.settle(mapping.functions(), lambda: _typical_points(mapping, target))

    def prepare_function(label: str, given: Any, options: Options) -> Function:
        try:
            return options.prepare(label, given, x, mapping.scalar)
        except OverflowError:  # which may be harmless far out, so try the nearest points first
            nearest = x.take(np.argsort(np.abs(x).sum(axis=0)), axis=1)
            return options.prepare(label, given, nearest, mapping.scalar)

    functions = [prepare_function(name, f, problem.options)]
    for stage in problem.stages:
        functions += stage.functions(f, prepare_function)
    bare = Integrand(mapping, functions, x, problem.reading)

    def survey() -> Integrand:
        integrand = bare
        for stage in problem.stages:
            integrand = stage.survey(integrand, x)
        return integrand

    return session.settle(bare.all_functions, survey)


class Estimator:
    """The rounds of one estimate. Each round is an independent estimate, weighted by its size."""

    def __init__(
        self, integrand: Integrand, problem: Problem, budget: Budget, rounds: Rounds
    ) -> None:
        assert problem.sampler is not None
        self._integrand, self._budget, self._rounds = integrand, budget, rounds
        self._remarks, self._advice = list(problem.target.warnings), problem.advice
        self._keep, self._mass = problem.keep, problem.target.mass
        self._cost, units = integrand.cost, budget.n // integrand.cost
        self._design = problem.sampler._design(integrand, budget.for_adaptation(units), rounds)
        self._stages: list[Stage] = [*problem.stages, self._design]
        self._left = units - self._design.spent
        self._total: Summary | None = None
        self._sweep = 1
        for spent, summary in self._design.early_history():
            self._record(summary, spent - summary.evaluations // self._cost)

    def _obstacle(self, summary: Summary) -> str | None:
        return next(filter(None, (stage.obstacle(summary) for stage in self._stages)), None)

    def _means(self, summary: Summary) -> list[Means]:
        """Return the means that go into each stage, and those that come out of the last."""
        if obstacle := self._obstacle(summary):
            raise SamplingError(obstacle)
        means = [
            Means.of(summary.estimate, summary.log_scale).times(self._integrand.mapping.factor)
        ]
        for stage in self._stages:
            means.append(stage.transform(means[-1]))
        return means

    def _dominance(self, summary: Summary) -> Floats:
        """Return for each row of f the pull of one point, over the standard error."""
        rows, pull = self._integrand.layout.rows, self._design.pull(summary)
        if pull is None:
            return np.zeros(rows)
        stderr = Means.of(summary.estimate).stderr[:rows]
        step = pull[:rows] * self._cost / summary.evaluations
        return np.minimum(step / np.where(stderr > 0, stderr, np.inf), MOST_DOMINANCE)

    def _stderr(self, means: Means, summary: Summary) -> Floats:
        """Return the standard error, with room for more points like the one that pulls hardest.

        Where a few strata hold the variance, the error is skewed: a sample that lacks their large
        terms is too low, and also shows too small a spread.
        """
        if self._design.pull(summary) is None:
            return self._at_least_a_jump(means, summary)
        share = summary.due_to_extremes[: len(means.stderr)]
        widening = np.sqrt(1 + ALLOWANCE * share * self._dominance(summary) ** 2)
        return self._at_least_a_jump(replace(means, stderr=means.stderr * widening), summary)

    def _at_least_a_jump(self, means: Means, summary: Summary) -> Floats:
        # A jump in f may fall where a fine cell's points all miss one side of it. That moves the
        # mean by up to a few times jump/n, which for a smooth f is far below the error.
        if (jump := self._design.hidden_jump(summary)) is None:
            return means.stderr
        step = jump[: len(means.stderr)] * np.abs(means.scale)
        stderr: Floats = np.maximum(means.stderr, step * self._cost / summary.evaluations)
        return stderr

    def _rows(self, summary: Summary) -> Floats:
        """Return the value, the standard error and its degrees of freedom."""
        means = self._means(summary)[-1]
        rows = np.array([means.value, self._stderr(means, summary), means.dof])
        if first_not_finite(rows[:2]) >= 0:
            value = np.maximum(means.value, self._integrand.reading.zero or -np.inf)
            if not np.isfinite([value, rows[1]]).all():
                raise ValueError("f is too large: its mean or its error overflows a float")
        return rows

    def _sample_warnings(self, summary: Summary) -> list[str]:
        """Return the warnings that a larger sample might dispel."""
        if self._integrand.mapping.factor == 0:
            return []
        for stage in self._stages:
            if own := stage.sample_warnings(summary, self._advice):
                return own
        found = diagnostics.equal_terms(
            self._integrand, summary, self._advice, self._design.searched
        )
        found += diagnostics.tail_warnings(self._integrand, summary, self._advice)
        if (found := found or self._lost_mass(summary)) or self._design.pull(summary) is None:
            return found
        dominance = self._dominance(summary)
        return diagnostics.pole_warning(summary, dominance, self._integrand.dim, self._advice)

    def _lost_mass(self, summary: Summary) -> list[str]:
        loss = self._design.lost_mass(self._integrand, summary)
        return [f"{loss}; raise n, or {self._advice}"] if loss else []

    def _estimate(self, summary: Summary) -> Estimate:
        n = self._design.spent * self._cost + summary.evaluations
        *stages, last = self._means(summary)
        joint = Joint(last.stderr, last.correlation) if last.correlation.size else None
        layout = self._integrand.layout
        estimate = Estimate(layout, self._rows(summary), n, self._remarks, joint=joint)
        estimate.method = self._design.name
        if summary.remark:
            count = (
                f" ({summary.rejected:_} of {summary.evaluations:_})" if summary.rejected else ""
            )
            estimate.warnings.append(summary.remark + count)
        estimate.warnings += self._sample_warnings(summary)
        for stage, means in zip(self._stages, stages, strict=True):
            stage.report(estimate, summary, means)
        return estimate

    def status(self) -> tuple[int, int, str]:
        """Return the evaluations so far, the budget, and the running estimate."""
        current, history = self._rounds.current, self._rounds.history
        count, rows = self._budget.n - self._left * self._cost, history[-1][1] if history else None
        if current.done:
            summary = current.total()
            count += summary.evaluations
            if self._is_whole(current.done, summary):
                rows = self._rows(self._with(summary))
        text = "" if rows is None else f"{Estimate(self._integrand.layout, rows, count)!s:.60}"
        return count, self._budget.n, text.partition("\n")[0]

    def _is_whole(self, done: int, summary: Summary) -> bool:
        """Return whether the first blocks of a round give an estimate with an error bar."""
        covered = done % self._sweep == 0 and summary.estimate.table[2].min() >= 4
        return covered and not self._obstacle(summary)

    def _with(self, summary: Summary) -> Summary:
        estimate = summary.as_estimate()
        return estimate if self._total is None else self._total.merge(estimate)

    def _record(self, total: Summary, spent: int) -> None:
        n, history = spent * self._cost + total.evaluations, self._rounds.history
        # A resumed run passes again through rounds that it has already recorded.
        if not self._obstacle(total) and not (history and history[-1][0] >= n):
            history.append((n, self._rows(total)))

    def _at_milestone(self, done: int, summary: Summary) -> None:
        if self._is_whole(done, summary):
            self._record(self._with(summary), self._design.spent)

    def _round(self, units: int) -> Summary:
        """Run one more round, and return the summary of all so far."""
        task = self._design.task(units := min(self._left, max(units, self._design.least)))
        self._sweep = task.sweep
        done = self._total.evaluations // self._cost if self._total else 0
        if self._design.outgrows_rounds and units >= 2 * done:
            self._design.spent, self._total = self._design.spent + done, None
        summary = self._rounds.run(Keeping(task) if self._keep else task, self._at_milestone)
        self._left -= summary.evaluations // self._cost
        self._total = total = self._with(summary)
        self._record(total, self._design.spent)
        return total

    def _until_tolerance(self) -> Estimate:
        budget, units = self._budget, LEAST_SAMPLE
        while units:
            estimate = self._estimate(total := self._round(units))
            done, excess = total.evaluations // self._cost, budget.excess(estimate)
            doubtful = self._is_doubtful(total) or not estimate._rows[1].any()
            units = budget.next_round(done, self._left, self._design.least, excess, doubtful)
        if excess > 1:
            estimate.converged = False
            estimate.warnings.append(budget.shortfall(estimate))
        return estimate

    def _is_doubtful(self, total: Summary) -> bool:
        return bool(self._sample_warnings(total))

    def finish(self) -> Estimate:
        """Run to the end."""
        if self._budget.has_tolerance:
            estimate = self._until_tolerance()
        else:
            estimate = self._estimate(self._round(self._left))
        estimate._history = self._rounds.history
        if self._keep and (total := self._total):
            # With a mean weight, the warnings are about the weights, on which every figure rests.
            tails = [] if self._integrand.weighting.rows else self._sample_warnings(total)
            estimate.samples = samples_of(total, self._integrand, self._mass, estimate, tails)
        return estimate
