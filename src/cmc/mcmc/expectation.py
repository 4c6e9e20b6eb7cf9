"""The mean of a function over the draws of chains, with an error bar that allows for correlation.

The variance of the mean is that of the values over their effective sample size.
"""

import numpy as np

from cmc._callables.function import until_right
from cmc._callables.options import PROBE_POINTS, Options, UserFunction
from cmc._core.findings import Finding
from cmc._core.typing import Array, Floats
from cmc._native.moments import Moments
from cmc.diagnostics.chain_checks import low_ess_of_a_mean
from cmc.diagnostics.chain_statistics import ChainStatistics
from cmc.diagnostics.convergence import LEAST_DRAWS, joint_errors
from cmc.diagnostics.tail_index import chain_tail_warning
from cmc.estimators.domains.base import DomainMap
from cmc.estimators.pipeline.checks import SAYS_NOTHING, chance_of_another, rule_of_three
from cmc.estimators.pipeline.integrand import Integrand
from cmc.mcmc.run import Run
from cmc.results.delta_method import MOST_CORRELATED
from cmc.results.estimate import Estimate

# The function is given about so many coordinates at a call.
BATCH_NUMBERS = 2**16
# The sum of autocorrelations spans about four of their times, and is as noisy as a variance of
# that many fewer values.
EFFECTIVE_DRAWS_PER_DOF = 4


def _evaluated(integrand: Integrand, points: Array) -> Floats:
    step = max(1, BATCH_NUMBERS // points.shape[1])
    batches = (points[i : i + step].T.copy() for i in range(0, len(points), step))
    return np.hstack([integrand.values(batch) for batch in batches])


def _equal_terms(values: Floats, statistics: ChainStatistics) -> list[Finding]:
    """Return a finding, with a bound, if a row of f's values at the draws is one number."""
    equal = (values == values[:, :1]).all(axis=1)
    if not equal.any():
        return []
    subject = "f" if equal.all() else "a component of f"
    value = "the same" if values[equal, 0].any() else "zero"
    effective = max(np.nan_to_num(np.min(statistics.ess_bulk)), 1)
    text = (
        f"{subject} was {value} at every point drawn, {SAYS_NOTHING}: "
        f"{chance_of_another(effective)}; if that matters, extend the chains"
    )
    return [Finding("equal_terms", text, rule_of_three(effective))]


def mean_over_draws(run: Run, f: UserFunction, options: Options, scalar: bool) -> Estimate:
    """Return the estimate, with the run's doubts among its warnings, which it does not issue."""
    chains, n, dim = run.draws.shape
    if n < LEAST_DRAWS:
        raise ValueError(f"an error bar needs {LEAST_DRAWS} draws or more, not {n}")
    points = run.draws.reshape(-1, dim)
    probe = points[np.linspace(0, len(points) - 1, PROBE_POINTS).astype(int)].T.copy()
    function = options.prepare("f", f, probe, scalar)
    integrand = Integrand(DomainMap(), [function])
    notices: list[Finding] = []
    values = until_right([function], lambda: _evaluated(integrand, points), notices.extend)

    mean, spread, _ = Moments.of(values, False).table
    series = np.moveaxis(values.reshape(-1, chains, n), 0, -1)
    ess = np.where(spread > 0, np.maximum(ChainStatistics(series).ess_mean, 1), len(points))
    stderr = spread / np.sqrt((len(points) - 1) * ess)
    rows = np.array([mean, stderr, np.maximum(ess / EFFECTIVE_DRAWS_PER_DOF, 1)])
    joint = joint_errors(series) if len(values) <= MOST_CORRELATED else None

    findings = [*notices, *run.doubts, *_equal_terms(values, run.statistics)]
    if not run.doubts:
        findings += low_ess_of_a_mean(float(ess.min()))
    findings += chain_tail_warning(values, ess)
    estimate = Estimate(function.layout, rows, len(points), findings, not run.doubts, joint)
    estimate.ess = float(ess.min())
    return estimate
