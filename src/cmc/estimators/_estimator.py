"""One problem, ready to run: its integrand, and the way from a summary to an `Estimate`."""

from dataclasses import replace
from typing import Any

import numpy as np

from cmc._errors import SamplingError
from cmc._functions.checked import Function
from cmc._functions.layout import Layout
from cmc._functions.options import PROBE_POINTS
from cmc._functions.signature import required_parameters
from cmc._native import vmath
from cmc._runtime.session import Session
from cmc._typing import Array, Floats
from cmc.estimators import _diagnostics as diagnostics
from cmc.estimators._integrand import Integrand
from cmc.estimators._means import Means
from cmc.estimators._problem import Problem
from cmc.estimators._summary import Summary
from cmc.estimators._targets import BareDensity, Mapping, Target
from cmc.estimators.methods._controls import Regression
from cmc.generator._generator import default_rng
from cmc.results._estimate import Estimate

ALL_ZERO = (
    "f was zero at every point drawn, so the error bar says nothing; if it is non-zero on a small "
    "region, sample there with Importance, or raise n"
)


def _typical_points(mapping: Mapping, target: Target) -> Array:
    """Return points at which f must be defined, without moving the user's generator."""
    x, _, log_weight = mapping.draw(default_rng(0), PROBE_POINTS)
    if log_weight is None:
        return x
    inside = np.flatnonzero(log_weight > -np.inf)
    if len(inside) < 16 and target.uniforms:
        return target.draw(default_rng(0), PROBE_POINTS).x
    return x.take(np.resize(inside, PROBE_POINTS), axis=1) if len(inside) else x


class Job:
    """Prepares the functions of a problem, and reads the summaries of their terms."""

    def __init__(self, f: Any, problem: Problem, session: Session) -> None:
        target = problem.target
        if isinstance(target, BareDensity):
            raise ValueError(
                "a bare log density cannot be sampled: pass method=SelfNormalizedImportance(...), "
                "or use metropolis"
            )
        self._mapping = mapping = problem.mapping or target
        x = session.settle(mapping.functions(), lambda: _typical_points(mapping, target))
        functions: dict[str, Function] = {"f": problem.options.prepare("f", f, x, mapping.scalar)}
        for i, control in enumerate(problem.controls):
            like_f = required_parameters(control.function) == required_parameters(f)
            options = problem.options if like_f else replace(problem.options, args=())
            name = f"controls[{i}]"
            functions[name] = options.prepare(name, control.function, x, mapping.scalar)
        self.layout, *layouts = (function.layout for function in functions.values())

        self.integrand = integrand = Integrand(mapping, functions, problem.mirrored)
        if problem.mirrored:
            integrand.require_uniforms("Antithetic")
        self.functions = [*functions.values(), *mapping.functions()]
        session.settle(self.functions, lambda: self._survey(problem, integrand, x, layouts))

    def _survey(
        self, problem: Problem, integrand: Integrand, x: Array, layouts: list[Layout]
    ) -> None:
        mapping, target = integrand.mapping, problem.target
        assert isinstance(target, Target)
        typical = integrand.values(x) if problem.controls or problem.self_normalized else x
        if problem.self_normalized:
            self.integrand = replace(integrand, center=np.median(typical, axis=1, keepdims=True))
        self._regression = None
        if problem.controls:
            sizes = np.median(np.abs(typical[self.layout.rows :]), axis=1) * abs(mapping.factor)
            self._regression = Regression(problem.controls, self.layout, layouts, sizes)
        self._support = list(target.warnings)
        if problem.proposals:
            self._support += diagnostics.support_warning(self.integrand, target, problem.proposals)

    def evidence(self) -> list[Any]:
        """Return points and terms by which to know the problem again."""
        points = self._mapping.draw(default_rng(0), PROBE_POINTS)
        terms = self.integrand.draw(default_rng(0), PROBE_POINTS).singles
        return [points, self._mapping.factor, terms]

    def _means(self, summary: Summary) -> tuple[Means, Floats]:
        """Return the results of all the functions, and the largest step in the terms of f."""
        means, center = Means.of(summary.estimate), self.integrand.center
        factor = self._mapping.factor
        if center is None:
            means = replace(means, value=means.value * factor, stderr=means.stderr * abs(factor))
        else:
            factor = 1 / means.value[-1]
            ratios = means.over_last()
            means = replace(ratios, value=ratios.value + center[:, 0])
        rows = self.layout.rows
        return means, np.zeros(rows) if summary.jump is None else summary.jump[:rows] * abs(factor)

    def is_defined(self, summary: Summary) -> bool:
        """Return whether there is a result yet: a ratio needs some weight."""
        return self.integrand.center is None or summary.estimate.table[0, -1] > 0

    def rows(self, summary: Summary) -> tuple[Floats, Floats | None]:
        """Return the rows of an `Estimate`, and the coefficients of any controls."""
        if not self.is_defined(summary):
            raise SamplingError(
                f"the target's density is zero at all {summary.evaluations} points of the proposal"
            )
        (means, jump), coefficients = self._means(summary), None
        if self._regression:
            means, coefficients = self._regression.apply(means)
        # A jump in f may fall where a fine cell's points all miss one side of it. That moves the
        # mean by up to a few times jump/n, which for a smooth f is far below the error.
        unseen = jump * self.integrand.cost / summary.evaluations
        stderr = np.maximum(means.stderr, unseen)
        if not np.isfinite([means.value, stderr]).all():
            raise ValueError("f is too large: its mean or its error overflows a float")
        return np.array([means.value, stderr, means.dof]), coefficients

    def sample_warnings(self, summary: Summary) -> list[str]:
        """Return the warnings that a larger sample might dispel."""
        singles, center, rows = summary.singles, self.integrand.center, self.layout.rows
        if self._mapping.factor == 0:
            return []
        if center is not None and (collapsed := diagnostics.weights_warning(singles)):
            return collapsed
        zero = ~singles.table[:2, :rows].any(axis=0)
        if center is not None:
            zero &= center[:rows, 0] == 0
        components = zero.reshape(-1, self.layout.size).all(axis=0)
        if components.all():
            return [ALL_ZERO]
        found = [f"a component of {ALL_ZERO}"] if components.any() else []
        return found + diagnostics.tail_warning(singles, range(rows), "the terms")

    def estimate(self, summary: Summary, spent: int) -> Estimate:
        """Return the result, with its warnings and whatever else its method reports."""
        rows, coefficients = self.rows(summary)
        warnings = self._support + self.sample_warnings(summary)
        if self._regression:
            warnings += self._regression.doubts(self._means(summary)[0])
        estimate = Estimate(self.layout, rows, spent + summary.evaluations, warnings)
        if coefficients is not None:
            estimate.coefficients = coefficients[0] if self.layout == Layout() else coefficients
        if self.integrand.center is not None:
            self._add_normalizer(estimate, summary)
        return estimate

    def _add_normalizer(self, estimate: Estimate, summary: Summary) -> None:
        weights = Means.of(summary.estimate)
        mean, stderr, dof = weights.value[-1], weights.stderr[-1], weights.dof[-1]
        logarithm = float(vmath.log(mean)) + summary.log_scale
        ratio, relative = float(vmath.exp(logarithm)), float(stderr / mean)
        estimate.ess = diagnostics.effective_sample_size(summary.singles)
        estimate.log_normalizer = Estimate(Layout(), np.c_[[logarithm, relative, dof]], estimate.n)
        error = ratio * relative if relative else 0.0
        estimate.normalizer = Estimate(Layout(), np.c_[[ratio, error, dof]], estimate.n)
