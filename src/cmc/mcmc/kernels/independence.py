"""Proposals that ignore the current point."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cmc._callables.forms import Batched, describe_point
from cmc._callables.options import PROBE_POINTS
from cmc._core.imports import public
from cmc._core.pickling import Foreign
from cmc._core.typing import Array, Floats
from cmc._native.chains import Loop
from cmc.distributions.coverage import uncovered
from cmc.distributions.scipy_adapter import DistributionLike, as_distribution, as_given
from cmc.generator._generator import default_rng
from cmc.mcmc.kernels.base import CHAIN_BITS, PROPOSAL_STREAM, Kernel, Proposal, Segment, State

# Proposals come in pages of this many steps, each from a stream of its own.
PAGE = 1024


@public
class Independence(Proposal):
    """Proposes a fresh draw from a distribution at every step, with the Hastings correction.

    It works well if the distribution resembles the target, with tails at least as heavy.

    Parameters
    ----------
    dist : distribution
        Of cmc or SciPy, continuous or discrete.

    Examples
    --------
    >>> wide = cmc.Independence(cmc.Normal(0, 2))
    >>> chains = cmc.metropolis(lambda x: -x * x / 2, 0.0, 10_000, proposal=wide, rng=1)
    >>> print(f"{chains.draws.var():.1f}")
    1.0
    """

    def __init__(self, dist: DistributionLike) -> None:
        self._law = as_distribution("dist", dist)
        self._arguments = {"dist": as_given(self._law)}

    def _foreign(self) -> Sequence[Foreign]:
        return self._law._foreign()

    def _typical(self, starts: Array, scalar: bool) -> Array:
        if self._law.dim != starts.shape[1]:
            raise ValueError(f"dist must have dimension {starts.shape[1]}, not {self._law.dim}")
        unreachable = ~np.isfinite(self._law._log_density(starts.T))
        if unreachable.any():
            chain = int(unreachable.argmax())
            raise ValueError(
                f"x0 must lie where the proposal has a density, or it is never left: chain {chain} "
                f"starts at {starts[chain].tolist()}"
            )
        return self._law._draw(default_rng(0), PROBE_POINTS).T

    def _warnings(self, kernel: Kernel, steps: int) -> list[str]:
        def log_target(x: Array) -> Floats | None:
            inside, logs = kernel.bounds.holds(x.T), np.full(x.shape[1], -np.inf)
            if inside.any():
                if (rows := kernel.density.if_defined(x.compress(inside, axis=1))) is None:
                    return None
                logs[inside] = rows[0]
            return logs

        if (point := uncovered(log_target, self._law, steps)) is None:
            return []
        return [
            "the proposal does not cover the density's support: it never, or hardly ever, draws "
            f"{describe_point(point, 0)}, and the chains leave out what lies there; use a wider "
            "proposal with heavier tails"
        ]

    def _page(
        self, kernel: Kernel, segment: Segment, chain: int, step: int, steps: int
    ) -> list[Array]:
        """Return the offers of some steps within one page, with both log densities at them."""
        page, first = divmod(step, PAGE)
        x = self._law._draw(
            segment.streams.generator(PROPOSAL_STREAM, page << CHAIN_BITS | chain), PAGE
        )
        x, wanted = np.ascontiguousarray(x), slice(first, first + steps)
        if isinstance(kernel.density.form, Batched):  # whose rounding may depend on the batch
            values: Floats = kernel.tolerant(x)[wanted]
        else:
            values = kernel.tolerant(x[:, wanted])
        return [x.T[wanted], values, self._law._log_density(x)[wanted]]

    def _step(self, kernel: Kernel, loop: Loop, state: State, segment: Segment) -> None:
        current = np.array([self._law._log_density(point[:, None])[0] for point in state.x])
        for slack in segment.chunks(state, kernel.pacer):
            while slack.size:
                step = segment.step + loop.done
                steps = min(slack.shape[1], PAGE - step % PAGE)
                pages = [
                    self._page(kernel, segment, chain, step, steps) for chain in state.ids.tolist()
                ]
                offers, values, log_q = map(np.array, zip(*pages, strict=True))
                loop.choose(offers, values, log_q, current, slack[:, :steps].copy())
                slack = slack[:, steps:]
