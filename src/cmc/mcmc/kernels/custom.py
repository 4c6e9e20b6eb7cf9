"""A user's own proposal: ``proposal(x, rng) -> (x_new, log q(x|x_new) - log q(x_new|x))``."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cmc._callables.forms import FEW, Call
from cmc._callables.function import DRAWS, Function, Guess
from cmc._callables.generators import Chance
from cmc._callables.layout import Layout
from cmc._callables.options import PROBE_POINTS
from cmc._callables.references import Reach
from cmc._core.errors import SamplingError
from cmc._core.guest import callers_errors
from cmc._core.typing import Array, Floats
from cmc._native.chains import Loop
from cmc.generator._generator import Generator, default_rng
from cmc.mcmc.kernels.base import CHAIN_BITS, PROPOSAL_STREAM, Kernel, Proposal, Segment, State


class Custom(Proposal):
    """Calls the function once for each chain and step, on a stream of that step's own."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._arguments = {"function": function}
        self._function = function

    def _propose(self, point: Array, rng: Generator, scalar: bool) -> tuple[Array, float]:
        with callers_errors():
            result = self._function(point.item() if scalar else point.copy(), rng)
        if not isinstance(result, tuple) or len(result) != 2:
            raise TypeError(
                "proposal must return (x_new, log q(x|x_new) - log q(x_new|x)), where the second "
                f"is 0 if it is symmetric, not {result!r:.80}"
            )
        offer, correction = np.array(result[0], ndmin=1), float(np.asarray(result[1]).item())
        if offer.shape != point.shape or offer.dtype.kind not in "biuf":
            raise ValueError(f"proposal must return {len(point)} real numbers, not {offer!r:.80}")
        if math.isnan(correction):
            raise SamplingError(f"the proposal's Hastings term is NaN at x = {point.tolist()}")
        return offer, correction

    def _offers(self, starts: Array, scalar: bool) -> Array:
        rng = default_rng(0)
        offers = [self._propose(starts[i % len(starts)], rng, scalar)[0] for i in range(16)]
        return np.array(offers)[np.arange(PROBE_POINTS) % 16]

    def _typical(self, starts: Array, scalar: bool) -> Array:
        # A start such as [0, 0] may only look discrete: x[0] += 0.3 would be cut off in silence.
        if starts.dtype.kind != "f":
            with contextlib.suppress(Exception):  # as when the state is used as an index
                offers = self._offers(starts.astype(float), scalar)
                if (offers != np.round(offers)).any():
                    return offers
        return self._offers(starts, scalar)

    def _functions(self, starts: Array, scalar: bool) -> list[Function]:
        form, x = _SeededOffers(self, scalar, starts.shape[1]), starts[:FEW].T.copy()
        chance, call = Chance(Reach(self._function)), Call("proposal", self._function, (), False)
        function = Function(call, [Guess(form)], x, 2.0**-52, chance)
        watch = chance.watch()
        form(x)
        if function.drew(watch.moved(), x):
            message = (
                "proposal draws from another generator than the rng that it is passed, so one "
                "seed no longer gives one result"
            )
            function.accept(function.key, DRAWS, message)
        return [function]

    def _step(self, kernel: Kernel, loop: Loop, state: State, segment: Segment) -> None:
        rng, chains = segment.streams.generator(PROPOSAL_STREAM, 0), state.ids.tolist()

        def propose(points: Array) -> tuple[Array, Floats]:
            offers, corrections = np.empty_like(points), np.empty(len(points))
            step = segment.step + loop.done
            for row, chain in enumerate(chains):
                segment.streams.move(rng, PROPOSAL_STREAM, step << CHAIN_BITS | chain)
                offer, corrections[row] = self._propose(points[row], rng, kernel.scalar)
                offers[row] = offer
                if offer.dtype != offers.dtype and not np.array_equal(offers[row], offer):
                    raise TypeError(
                        f"proposal returned {offer.tolist()}, which the chain's {offers.dtype} "
                        "cannot hold; give x0 a wider dtype"
                    )
            return offers, corrections

        for slack in segment.chunks(state, kernel.pacer):
            loop.follow(kernel.tolerant, propose, slack)


class _SeededOffers:
    """A proposal on a fixed stream, which makes it a function of the point that can be checked."""

    def __init__(self, proposal: Custom, scalar: bool, dim: int) -> None:
        self._proposal, self._scalar, self.layout = proposal, scalar, Layout((dim + 1,))

    def __call__(self, x: Array) -> Floats:
        rng = default_rng(0)
        results = (self._proposal._propose(point, rng, self._scalar) for point in x.T)
        return np.column_stack([np.append(*result) for result in results])
