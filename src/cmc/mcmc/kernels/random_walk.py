"""The Gaussian random walk."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cmc._callables.options import PROBE_POINTS
from cmc._core.guest import guest_methods
from cmc._core.imports import public
from cmc._core.typing import Array, Floats
from cmc._native.arguments import FINITE, POSITIVE
from cmc._native.chains import Loop
from cmc._native.tables import Affine
from cmc.generator._covariance import factorise
from cmc.generator._generator import default_rng
from cmc.mcmc.kernels.base import PROPOSAL_STREAM, Kernel, Proposal, Segment, State
from cmc.mcmc.kernels.mixture import blended_steps


@public
@guest_methods
class RandomWalk(Proposal):
    """Proposes the current point plus a normal step.

    Parameters
    ----------
    cov : float, (d,) or (d, d) array_like, optional
        The covariance of a step: one variance for all coordinates, one for each, or a matrix. It
        is used as given. If None, the scale and the whole matrix are learned during warm-up, in
        the free coordinates if there are `bounds`.

    Examples
    --------
    >>> walk = cmc.RandomWalk(cov=2.4**2)
    >>> chains = cmc.metropolis(lambda x: -x * x / 2, 0.0, 10_000, proposal=walk, rng=1)
    >>> print(f"{chains.acceptance_rate.mean():.1f}")
    0.4
    """

    def __init__(self, cov: ArrayLike | None = None) -> None:
        self._arguments = {"cov": None if cov is None else np.array(cov)}
        self._transforms = cov is None
        if cov is not None:
            self._factor(len(np.atleast_1d(cov)))

    def _factor(self, dim: int) -> Floats | None:
        cov = self._arguments["cov"]
        if cov is None:
            return None
        if np.shape(FINITE.check("cov", cov)) not in ((), (dim,), (dim, dim)):
            raise ValueError(f"cov must fit points of dimension {dim}, not have shape {cov.shape}")
        if cov.ndim < 2:
            return np.eye(dim) * np.sqrt(POSITIVE.check("cov", cov))
        factor, fault = factorise(cov, dim)
        if fault:
            raise ValueError(fault)
        return factor

    def _typical(self, starts: Array, scalar: bool) -> Array:
        self._factor(starts.shape[1])
        points: Floats = starts[np.arange(PROBE_POINTS) % len(starts)].astype(float)
        points += 1e-3 * (np.abs(points) + 1e-3) * default_rng(0).random(points.shape)
        return points

    def _step(self, kernel: Kernel, loop: Loop, state: State, segment: Segment) -> None:
        dim, tuning = state.x.shape[1], segment.tuning
        if kernel.bounds or tuning.mixture:
            blended_steps(kernel, loop, state, segment)
            return
        density, args = kernel.fastest()
        generators = segment.generators(PROPOSAL_STREAM, state, dim)
        correlate = None if tuning.factor is None else Affine(tuning.factor.T, np.zeros(dim))
        for slack in segment.chunks(state, kernel.pacer):
            normals = np.empty((*slack.shape, dim))
            for rows, rng in zip(normals, generators, strict=True):
                rng.standard_normal(out=rows)
            if correlate is None:
                turns = (segment.offset + loop.done + np.arange(slack.shape[1])) % dim
                moves = normals * (turns[:, None] == np.arange(dim))
            else:
                moves = np.empty_like(normals)
                correlate(normals.reshape(-1, dim), moves.reshape(-1, dim))
            loop.walk(density, args, moves, slack, state.scales, tuning.up, tuning.down)
