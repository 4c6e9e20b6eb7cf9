"""`metropolis`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmc._callables.options import Options, UserFunction, check_function
from cmc._core.guest import guest
from cmc._core.imports import public
from cmc._core.typing import Array, Path, RngLike
from cmc._core.validation import scalar, whole
from cmc._native.arguments import FINITE, POSITIVE
from cmc._runtime.identity import Computed, Identity, definition
from cmc._runtime.session import Session
from cmc._runtime.workers import ExecutorLike
from cmc.distributions.base import Distribution
from cmc.distributions.scipy_adapter import DistributionLike, as_distribution
from cmc.mcmc.chains import Chains
from cmc.mcmc.kernels.base import CHAIN_BITS
from cmc.mcmc.model import Model, ProposalLike
from cmc.mcmc.reports import checked_names
from cmc.mcmc.run import Run, check_memory, initial_state
from cmc.mcmc.transforms import BoundsLike


def _starts(x0: Any, chains: int) -> Array:
    """Return a row for each chain."""
    reals, given = np.asarray(FINITE.check("x0", x0)), np.asarray(x0)
    if not given.size or given.shape[:-1] not in ((), (1,), (chains,)):
        raise ValueError(
            f"x0 must be one point, or have shape (chains, d) with chains={chains}, "
            f"not shape {given.shape}"
        )
    points = given if given.dtype.kind in "biu" else reals
    return np.broadcast_to(points, (chains, np.atleast_1d(given).shape[-1]))


@public
@guest
def metropolis(
    log_density: UserFunction,
    x0: ArrayLike | DistributionLike,
    n: float,
    *,
    chains: int = 4,
    warmup: float | None = None,
    thin: int = 1,
    proposal: ProposalLike | None = None,
    min_ess: float | None = None,
    args: Any = (),
    rng: RngLike = None,
    threads: int = 1,
    executor: ExecutorLike | None = None,
    vectorized: bool | None = None,
    jit: bool = False,
    progress: bool = False,
    checkpoint: Path | None = None,
    bounds: BoundsLike | None = None,
    names: Sequence[str] | None = None,
) -> Chains:
    """Draw from an unnormalised density by Metropolis-Hastings, and say whether it worked.

    If the run ends in an exception, Ctrl-C included, that exception's ``chains`` attribute holds
    the draws so far, and can be extended.

    Parameters
    ----------
    log_density : callable
        Written as for `integrate`. It returns -inf outside the support.
    x0 : float, (d,) or (chains, d) array_like, or distribution
        One start for all chains, or one for each. Every mode that holds a start is learned. From a
        distribution, such as the prior, warm-up searches for the modes itself.
    n : int
        The draws to keep from each chain. With `min_ess`, the ceiling.
    chains : int, optional
        How many to run.
    warmup : int, optional
        The steps to tune on and discard. By default, as many as it takes for the proposal and the
        log density to settle.
    thin : int, optional
        Keep one step in so many. It saves memory, and never adds information.
    proposal : RandomWalk, Independence or callable, optional
        A function ``proposal(x, rng)`` returns ``(x_new, log q(x|x_new) - log q(x_new|x))``, and
        may work on integers. The default learns a mixture of Student's t, and blends jumps from it
        with local steps.
    min_ess : float, optional
        Stop once every coordinate has this effective sample size, and an R-hat under 1.01.
    args, rng, threads, executor, vectorized, jit, progress, checkpoint
        As in `integrate`. Each worker takes one chain, unless the density takes batches.
    bounds : sequence of (low, high), optional
        The density is never called outside them. None stands for no limit.
    names : sequence of str, optional
        Of the coordinates, for the summary, plots, warnings and ArviZ.

    Returns
    -------
    Chains

    Warns
    -----
    MonteCarloWarning
        If the chains disagree, hold too few effective draws, or accept almost none or all.

    Examples
    --------
    >>> chains = cmc.metropolis(lambda x: -abs(x - 3), 0.0, 10**6, min_ess=5000, rng=1)
    >>> print(f"{chains.expectation().value:.0f}", chains.converged)
    3 True
    """
    check_function("log_density", log_density)
    draws, thin = whole("n", n, 1), whole("thin", thin, 1)
    limit = None if warmup is None else whole("warmup", warmup, 0)
    wanted = None if min_ess is None else scalar("min_ess", min_ess, POSITIVE)
    session, count = Session.from_keywords(locals()), whole("chains", chains, 1, 2**CHAIN_BITS)
    model = Model(log_density, proposal, Options.from_keywords(locals()), bounds)
    if isinstance(x0, Distribution) or hasattr(x0, "rvs") or hasattr(x0, "icdf"):
        origin = as_distribution("x0", x0)
        given, is_scalar = model.start_from(origin, count), not origin._event
    else:
        origin, given, is_scalar = None, _starts(x0, count), np.ndim(x0) == 0
    labels = None if names is None else checked_names(names, given.shape[1])
    kernel, starts = model.prepare(given, is_scalar, origin)
    state = session.settle(kernel.functions, lambda: initial_state(kernel, starts))
    if wanted is None:
        check_memory(state, draws)

    session.workers.check(kernel)

    def identity() -> Identity:
        typical = kernel.bounds.confined(kernel.proposal._typical(starts, is_scalar), starts)
        probe = np.array(typical.T, starts.dtype, order="C")
        values = kernel.tolerant(probe)
        code = (definition(log_density), args) if (values == values[0]).all() else None
        parts: list[Any] = [draws, thin, limit, wanted, proposal, starts]
        parts += [Computed(probe), Computed(values), code]
        if kernel.bounds or origin:
            parts += [kernel.bounds.low, kernel.bounds.high, origin]
        return Identity.of("chains", *parts)

    streams, saved = session.begin(kernel.functions, identity)
    run = (
        Run.from_plain(saved)
        if saved
        else Run.begin(streams, kernel, state, limit, thin, proposal is None)
    )
    result = Chains(run, model, is_scalar, wanted, starts, labels)
    result._kernel, result._threads = kernel, threads
    sample = result._sample if wanted is None else result._sample_until_enough
    result._go(lambda: sample(draws, session), session)
    return result
