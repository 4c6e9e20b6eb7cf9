"""`integrate` and `expectation`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmc._errors import warn
from cmc._functions.lowlevel import is_c_function
from cmc._functions.options import PROBE_POINTS, Options, UserFunction, check_function
from cmc._runtime.identity import definition, digest
from cmc._runtime.rounds import Rounds
from cmc._runtime.session import Session
from cmc._runtime.workers import ExecutorLike
from cmc._support import public
from cmc._typing import Path, RngLike
from cmc.distributions._scipy import DistributionLike, as_distribution
from cmc.estimators._budget import Budget
from cmc.estimators._estimator import Estimator, prepare
from cmc.estimators._integrand import Integrand
from cmc.estimators._problem import Method, Problem
from cmc.estimators._targets import BareDensity, Box, Law, Target
from cmc.estimators.methods import _released
from cmc.estimators.methods._choice import MethodLike, advice, as_method
from cmc.generator._generator import default_rng
from cmc.results._estimate import Estimate


def estimate(target: Target | BareDensity, given: Mapping[str, Any]) -> Estimate:
    """Check the arguments that an entry point was `given`, and only then draw."""
    check_function("f", f := given["f"])
    budget = Budget.checked(given["n"], given["rtol"], given["atol"])
    session, method = Session.from_keywords(given), as_method("method", given["method"])
    problem = method._configure(Problem(target, Options.from_keywords(given)))
    with _quiet_overflow(target):
        return _run(prepare(f, problem, session), problem, method, session, budget, given)


def _quiet_overflow(target: Target | BareDensity) -> np.errstate:
    """Leave it to cmc to report an overflow on an infinite range, which is mostly harmless."""
    modes: dict[str, Any] = {}
    if isinstance(target, Box) and not np.isfinite(target.support()).all():
        modes = {kind: "ignore" for kind in ("over", "invalid") if np.geterr()[kind] == "warn"}
    return np.errstate(**modes)


def _run(
    integrand: Integrand,
    problem: Problem,
    method: Method,
    session: Session,
    budget: Budget,
    given: Mapping[str, Any],
) -> Estimate:
    problem = replace(problem, advice=advice(method, integrand.dim > 0))
    assert problem.sampler is not None
    problem.sampler._check(integrand, budget.n // integrand.cost)
    session.workers.check((integrand, problem.sampler))

    def identity() -> str:
        mapping = integrand.mapping
        points = mapping.draw(default_rng(0), PROBE_POINTS)
        terms = integrand.draw(default_rng(0), PROBE_POINTS).singles
        code = (definition(given["f"]), given["args"]) if (terms[0] == terms[0, 0]).all() else None
        return digest("estimate", vars(budget), method, [points, mapping.factor, terms], code)

    streams, saved = session.begin(integrand.all_functions, identity)
    states = iter([saved])  # an attempt after the first starts afresh

    def attempt() -> Estimate:
        rounds = Rounds(streams, session, next(states, None))
        kind = _released.ESTIMATORS.get(session.format, Estimator)
        estimator = kind(integrand, problem, budget, rounds)
        session.status = estimator.status
        return estimator.finish()

    with session:
        result = session.settle(integrand.all_functions, attempt)
    warn(result.warnings)
    result.warnings[:0] = session.notices
    return result


def as_target(dist: Any) -> Target | BareDensity:
    """Return what `expectation` averages over."""
    function = callable(dist) or is_c_function(dist)
    if function and not isinstance(dist, type) and not hasattr(dist, "rvs"):
        return BareDensity(dist)
    return Law(as_distribution("dist", dist))


@public
def integrate(
    f: UserFunction,
    bounds: ArrayLike,
    n: float | None = None,
    *,
    method: MethodLike | None = None,
    args: Any = (),
    rng: RngLike = None,
    rtol: float | None = None,
    atol: float | None = None,
    threads: int = 1,
    executor: ExecutorLike | None = None,
    vectorized: bool | None = None,
    jit: bool = False,
    progress: bool = False,
    checkpoint: Path | None = None,
) -> Estimate:
    """Estimate the integral of `f` over a box, with an error bar.

    Parameters
    ----------
    f : callable
        ``f(x)``, where ``x[i]`` is coordinate i, or ``f(x, y, ...)``. It may be written with NumPy
        for batches, for one point, or in compiled code, and may return a real or complex number
        or array.
    bounds : (a, b) or [(a, b), ...]
        Limits may be infinite. Reversed limits change the sign.
    n : int, optional
        The whole budget of evaluations, adaptation included: 100,000 by default. With `rtol` or
        `atol` it is the ceiling, 10**8 by default.
    method : method, optional
        Such as `Stratified`, `Sobol`, `Vegas` or `Importance`. The default is `Plain`.
    args : tuple, optional
        Further arguments of `f`.
    rng : None, seed, SeedSequence, BitGenerator or Generator, optional
        Two calls with one seed are identical; two with one generator are independent.
    rtol, atol : float, optional
        Run until the standard error of each component is at most ``rtol * abs(value)`` or `atol`.
    threads : int, optional
        They help if `f` releases the GIL, and never change the result.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the work in other processes or machines, with the same result.
    vectorized : bool, optional
        Whether `f` takes batches, with x of shape (d, n). By default cmc finds out, and keeps
        checking during the run.
    jit : bool, optional
        Compile `f` and its loop with Numba.
    progress : bool, optional
        Show a tqdm bar with the running estimate.
    checkpoint : path, optional
        Save there every two seconds. If the file exists, resume from it.

    Returns
    -------
    Estimate

    Warns
    -----
    MonteCarloWarning
        If the result or its error bar is in doubt.

    Examples
    --------
    >>> estimate = cmc.integrate(lambda x, y: x * y, [(0, 1), (0, 2)], 10**6, rng=1)
    >>> abs(estimate.value - 1) < 4 * estimate.stderr
    True
    """
    return estimate(Box(bounds), locals())


@public
def expectation(
    f: UserFunction,
    dist: DistributionLike | UserFunction,
    n: float | None = None,
    *,
    method: MethodLike | None = None,
    args: Any = (),
    rng: RngLike = None,
    rtol: float | None = None,
    atol: float | None = None,
    threads: int = 1,
    executor: ExecutorLike | None = None,
    vectorized: bool | None = None,
    jit: bool = False,
    progress: bool = False,
    checkpoint: Path | None = None,
) -> Estimate:
    """Estimate the mean of ``f(x)`` when x follows a distribution.

    The other parameters are those of `integrate`.

    Parameters
    ----------
    dist : distribution or callable
        Of cmc or SciPy, continuous or discrete. With `SelfNormalizedImportance` it may be an
        unnormalised log density.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> print(f"{cmc.expectation(np.square, cmc.Normal(0, 2), 10**6, rng=1).value:.1f}")
    4.0
    """
    return estimate(as_target(dist), locals())
