"""The learned proposal: jumps and Crank-Nicolson steps under a mixture, and some walk."""

import numpy as np

from cmc._callables.forms import Batched
from cmc._core.typing import Array
from cmc._native.chains import Blend, Loop
from cmc.mcmc.kernels.base import (
    ACCEPTANCE_STREAM,
    CHUNK,
    GAMMA_STREAM,
    PICK_STREAM,
    PROPOSAL_STREAM,
    Kernel,
    Segment,
    State,
    Tuning,
)

WALK, CRANK, JUMP = range(3)
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def kinds_of(tuning: Tuning, first: int, stop: int) -> Array:
    """Return the kinds of some steps of a stage, evenly spread and shared by all chains."""
    turns = (np.arange(first, stop, dtype=np.uint64) * GOLDEN >> np.uint64(11)) * 2.0**-53
    kinds: Array = (turns >= tuning.walks).astype(np.uint8) + (
        turns >= tuning.walks + tuning.cranks
    )
    return kinds


def blended_steps(kernel: Kernel, loop: Loop, state: State, segment: Segment) -> None:
    """Take the steps of a segment in the free coordinates."""
    (chains, dim), tuning = state.x.shape, segment.tuning
    mixture, page = tuning.mixture, kernel.page(tuning)
    strict, args = kernel.fastest()
    blend = Blend(
        loop,
        kernel.bounds.space,
        kernel.anchor,
        strict,
        kernel.forgiving,
        args,
        page * (mixture is not None and isinstance(kernel.density.form, Batched)),
        state.scales,
        None if tuning.factor is None else np.ascontiguousarray(tuning.factor.T),
        tuning.up,
        tuning.down,
        mixture.tables if mixture else None,
        tuning.stride,
    )
    # Whole pages are drawn, so that a batch is the same wherever the run is cut.
    lead = segment.offset % page
    streams = ACCEPTANCE_STREAM, PICK_STREAM, GAMMA_STREAM
    each = [segment.generators(stream, state, 1, lead) for stream in streams[: 3 if mixture else 1]]
    normal = segment.generators(PROPOSAL_STREAM, state, dim, lead)
    pages = -(-(lead + segment.steps) // page)
    for start, stop in kernel.pacer.slices(pages, max(1, CHUNK // (state.x.size * page))):
        first, steps = segment.offset - lead + start * page, (stop - start) * page
        kinds = kinds_of(tuning, first, first + steps)
        normals, (slack, picks, gammas) = (
            np.empty((chains, steps, dim)),
            np.empty((3, chains, steps)),
        )
        shapes = mixture and (mixture.dof + dim * (kinds == CRANK)) / 2
        for chain in range(chains):
            normal[chain].standard_normal(out=normals[chain])
            each[0][chain].standard_exponential(out=slack[chain])
            if mixture:
                each[1][chain].random(out=picks[chain])
                each[2][chain].standard_gamma(shapes, out=gammas[chain])
        wanted = max(segment.offset - first, 0), min(segment.offset + segment.steps - first, steps)
        blend.run(kinds, normals, slack, picks, gammas, *wanted)
