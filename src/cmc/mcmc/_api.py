"""`metropolis`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmc._functions.options import Options, UserFunction, check_function
from cmc._native.arguments import FINITE, POSITIVE
from cmc._runtime.identity import definition, digest
from cmc._runtime.session import Session
from cmc._runtime.workers import ExecutorLike
from cmc._support import public, whole
from cmc._typing import Array, Path, RngLike
from cmc.distributions._base import scalar
from cmc.mcmc._chains import Chains
from cmc.mcmc._model import Model, ProposalLike
from cmc.mcmc._moves import CHAIN_BITS
from cmc.mcmc._run import Run, check_memory, initial_state


def _starts(x0: ArrayLike, chains: int) -> Array:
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
def metropolis(
    log_density: UserFunction,
    x0: ArrayLike,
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
) -> Chains:
    """Draw from an unnormalised density by Metropolis-Hastings, and say whether it worked.

    If the run ends in an exception, Ctrl-C included, that exception's ``chains`` attribute holds
    the draws so far, and can be extended.

    Parameters
    ----------
    log_density : callable
        Written as for `integrate`. It returns -inf outside the support.
    x0 : float, (d,) or (chains, d) array_like
        One start for all chains, or one for each. Starts far apart make R-hat a sharper test.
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
        may work on integers. The default is a random walk that learns its covariance.
    min_ess : float, optional
        Stop once every coordinate has this effective sample size, and an R-hat under 1.01.
    args, rng, threads, executor, vectorized, jit, progress, checkpoint
        As in `integrate`. Each worker takes one chain, unless the density takes batches.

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
    session, is_scalar = Session.from_keywords(locals()), np.ndim(x0) == 0
    model = Model(log_density, proposal, Options.from_keywords(locals()))
    kernel, starts = model.prepare(
        _starts(x0, whole("chains", chains, 1, 2**CHAIN_BITS)), is_scalar
    )
    state = session.settle(kernel.functions, lambda: initial_state(kernel, starts))
    if wanted is None:
        check_memory(state, draws)

    session.workers.check(kernel)

    def identity() -> str:
        probe = np.array(kernel.proposal._typical(starts, is_scalar).T, starts.dtype, order="C")
        values = kernel.log_densities(probe)
        code = (definition(log_density), args) if (values == values[0]).all() else None
        return digest("chains", draws, thin, limit, wanted, proposal, starts, probe, values, code)

    streams, saved = session.begin(kernel.functions, identity)
    run = Run.from_plain(saved) if saved else Run.begin(streams, kernel, state, limit, thin)
    result = Chains(run, model, is_scalar, wanted, starts)
    result._kernel, result._threads = kernel, threads
    sample = result._sample if wanted is None else result._sample_until_enough
    result._go(lambda: sample(draws, session), session)
    return result
