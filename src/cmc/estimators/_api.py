"""`integrate` and `expectation`."""

from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from cmc._errors import warn
from cmc._functions.lowlevel import is_c_function
from cmc._functions.options import Options, check_function
from cmc._runtime import records
from cmc._runtime.blocks import Tree
from cmc._runtime.identity import definition, digest
from cmc._runtime.rounds import Journal, Runner
from cmc._runtime.session import Session
from cmc._support import public
from cmc._typing import RngLike
from cmc.distributions._scipy import as_distribution
from cmc.estimators._budget import Drive, Goal
from cmc.estimators._cells import Lesson
from cmc.estimators._estimator import Job
from cmc.estimators._problem import Problem
from cmc.estimators._replicates import as_method
from cmc.estimators._summary import Summary
from cmc.estimators._targets import BareDensity, Box, Law, Target
from cmc.estimators.methods._plain import Plain
from cmc.results._estimate import Estimate


def estimate(
    f: Any,
    target: Target | BareDensity,
    n: float | None = None,
    *,
    method: Any = None,
    args: Any = (),
    rng: RngLike = None,
    rtol: float | None = None,
    atol: float | None = None,
    threads: int = 1,
    executor: Any = None,
    vectorized: bool | None = None,
    jit: bool = False,
    progress: bool = False,
    checkpoint: str | PathLike[str] | None = None,
) -> Estimate:
    """Check the arguments, and only then draw."""
    check_function("f", f)
    goal, session = (
        Goal.checked(n, rtol, atol),
        Session(rng, threads, executor, progress, checkpoint),
    )
    chosen = Plain() if method is None else as_method("method", method)
    problem = chosen._configure(Problem(target, Options(args, vectorized, jit)))
    job = Job(f, problem, session)
    assert problem.design is not None
    problem.design._check(job.integrand, goal.n // job.integrand.cost)
    session.workers.check((job.integrand, problem.design))

    def identity() -> str:
        *_, terms = evidence = job.evidence()
        code = (definition(f), args) if (terms[0] == terms[0, 0]).all() else None
        return digest("estimate", vars(goal), chosen, evidence, code)

    streams, saved = session.begin(job.functions, identity)
    journals = iter([records.from_plain(saved, (Journal, Tree, Summary, Lesson))])

    def attempt() -> Estimate:
        assert problem.design is not None
        drive = Drive(job, problem.design, goal, Runner(streams, session, next(journals, None)))
        session.status = drive.status
        return drive.finish()

    with session:
        result = session.settle(job.functions, attempt)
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
    f: Any,
    bounds: ArrayLike,
    n: float | None = None,
    *,
    method: Any = None,
    args: Any = (),
    rng: RngLike = None,
    rtol: float | None = None,
    atol: float | None = None,
    threads: int = 1,
    executor: Any = None,
    vectorized: bool | None = None,
    jit: bool = False,
    progress: bool = False,
    checkpoint: str | PathLike[str] | None = None,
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
    return estimate(
        f,
        Box(bounds),
        n,
        method=method,
        args=args,
        rng=rng,
        rtol=rtol,
        atol=atol,
        threads=threads,
        executor=executor,
        vectorized=vectorized,
        jit=jit,
        progress=progress,
        checkpoint=checkpoint,
    )


@public
def expectation(
    f: Any,
    dist: Any,
    n: float | None = None,
    *,
    method: Any = None,
    args: Any = (),
    rng: RngLike = None,
    rtol: float | None = None,
    atol: float | None = None,
    threads: int = 1,
    executor: Any = None,
    vectorized: bool | None = None,
    jit: bool = False,
    progress: bool = False,
    checkpoint: str | PathLike[str] | None = None,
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
    return estimate(
        f,
        as_target(dist),
        n,
        method=method,
        args=args,
        rng=rng,
        rtol=rtol,
        atol=atol,
        threads=threads,
        executor=executor,
        vectorized=vectorized,
        jit=jit,
        progress=progress,
        checkpoint=checkpoint,
    )
