"""What all proposals share: the state of some chains, and one segment of their journey."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from cmc._adaptation.student_mixture import StudentMixture
from cmc._callables import audit
from cmc._callables.c_functions import LowLevel
from cmc._callables.forms import Batched, Pointwise, describe_point
from cmc._callables.function import Function, WrongGuess, functions_among
from cmc._callables.guarded import UndefinedError, guarded
from cmc._core.cancellation import Pacer, check_cancelled
from cmc._core.errors import SamplingError
from cmc._core.guest import caller_is_strict
from cmc._core.pickling import Stored
from cmc._core.typing import Array, Floats, Ints
from cmc._native.calls import CFunction
from cmc._native.chains import Loop, NotADensity
from cmc._runtime.records import stored_as
from cmc._runtime.streams import Streams
from cmc.distributions.base import Distribution
from cmc.mcmc.failures import FAILURES, NEGLIGIBLE, Rejections, last_height
from cmc.mcmc.transforms import Bounds

# Each chain has a stream for each purpose. They are addressed by step, so where a run is cut
# into segments, by threads, checkpoints or `extend`, changes nothing.
ACCEPTANCE_STREAM, PROPOSAL_STREAM, PICK_STREAM, GAMMA_STREAM = 1, 2, 3, 4
WARMUP_STREAM, EVIDENCE_STREAM = 5, 6  # these are for all the chains
CHAIN_BITS = 16

# Random numbers are drawn about this many at a time.
CHUNK = 2**15
# A density is given about so many points at a call, where there is a choice.
BATCH = 256


@stored_as("State")
@dataclass
class State:
    """Everything that changes as chains step, with a row for each."""

    ids: Ints
    x: Array
    log_density: Floats
    accepted: Ints
    scales: Floats  # of a random walk: one, or one for each coordinate

    def rows(self, which: slice) -> Self:
        """Return a copy of some chains."""
        return type(self)(*(getattr(self, field.name)[which].copy() for field in fields(self)))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Return the chains of all the parts."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


@stored_as("Tuning")
@dataclass(frozen=True)
class Tuning:
    """How the chains move during one stage."""

    factor: Floats | None = None  # of the proposal's covariance; None moves one coordinate a step
    up: float = 1.0  # the scale's factor after an acceptance
    down: float = 1.0
    mixture: StudentMixture | None = None
    # The shares of the steps that walk, and that are Crank-Nicolson's. The rest jump.
    walks: float = 1.0
    cranks: float = 0.0
    stride: float = 0.5  # of the latter, where 1 would forget the point


@dataclass(frozen=True)
class Segment:
    """Consecutive steps within one stage."""

    streams: Streams
    step: int  # how many came before, in all stages
    offset: int  # how many came before, in this stage
    steps: int
    thin: int
    tuning: Tuning
    warms_up: bool = False

    def kept(self, steps: int) -> int:
        """Return how many of the first steps are kept."""
        return (self.offset + steps) // self.thin - self.offset // self.thin

    def generators(self, stream: int, state: State, per_step: int = 1, lead: int = 0) -> list[Any]:
        """Return each chain's generator, `lead` steps before the start of this segment."""
        position = (self.step - lead) * per_step
        return [self.streams.generator(stream, i, position) for i in state.ids.tolist()]

    def chunks(self, state: State, pacer: Pacer) -> Iterator[Floats]:
        """Yield the exponentials that decide acceptance, shaped (chains, some steps)."""
        generators = self.generators(ACCEPTANCE_STREAM, state)
        most = max(1, CHUNK // state.x.size)
        for start, stop in pacer.slices(self.steps, most):
            slack = np.empty((len(generators), stop - start))
            for row, rng in zip(slack, generators, strict=True):
                rng.standard_exponential(out=row)
            yield slack


@dataclass
class Outcome:
    """Where a segment ended. If `error` is set, that was early."""

    state: State
    steps: int
    draws: Array
    log_densities: Floats
    error: BaseException | None
    rejections: Rejections


class Proposal(Stored):
    """A way to suggest moves."""

    _transforms = False  # whether it steps in free coordinates, where there are bounds

    def _typical(self, starts: Array, scalar: bool) -> Array:
        """Return points, as rows, like those that will be proposed. They also set the dtype."""
        raise NotImplementedError

    def _functions(self, starts: Array, scalar: bool) -> list[Function]:
        """Return the user's functions that it calls."""
        return functions_among(self._foreign())

    def _warnings(self, kernel: "Kernel", steps: int) -> list[str]:
        """Return what the draws of so many steps cannot show to be wrong."""
        return []

    def _factor(self, dim: int) -> Floats | None:
        """Return a fixed random walk's factor."""
        return None

    def _step(self, kernel: "Kernel", loop: Loop, state: State, segment: Segment) -> None:
        """Take the steps of a segment."""
        raise NotImplementedError


class _Auditor:
    """Checks the density at the steps that a `Loop` picks, alike however the chains are grouped."""

    def __init__(self, kernel: "Kernel", state: State, warms_up: bool) -> None:
        self._kernel, self._state, self._warms_up = kernel, state, warms_up
        self._function = function = kernel.density
        self.rejections = Rejections()
        self.batched = isinstance(function.form, Batched)
        self.rate = function.vigilance // 6  # audits, each time that the number of steps doubles

    def audit(self, number: int, offers: Array, values: Floats) -> None:
        """Check some of one step's values, and any that would stop the run."""
        turn = (self._state.ids - number) % self._kernel.chains
        wanted = (turn < (4 if self.batched else 1)) | ~(values < np.inf)
        if self.batched:
            wanted[values.argmin()] = True
        if self._kernel.bounds:
            inside = self._kernel.bounds.holds(offers)
            offers, values, wanted = offers[inside], values[inside], wanted[inside]
        if (columns := np.flatnonzero(wanted)).size:
            self._function.audit(offers.T.copy(), values[None].copy(), columns)

    def recover(self, offers: Array, error: Exception) -> Floats:
        """Return the values of a step that raised, unless the way of calling was at fault."""
        self._function.blame(offers.T.copy(), error)
        return self._kernel.despite(offers.T.copy(), error)

    def excuses(self, row: int, offer: Array, value: float) -> bool:
        """Return whether to reject an offer that has no density, and count it if so.

        During warm-up, where the mass lies is not yet known, and the verdict waits for its end.
        """
        state, offer = self._state, np.array(offer)
        low = state.log_density[row] - NEGLIGIBLE
        height = last_height(self._kernel.forgiving, state.x[row], offer, low)
        if not (height < low or (self._warms_up and np.isnan(value))):
            return False
        rejection = Rejections(1, height if height >= low else -np.inf, offer, int(state.ids[row]))
        self.rejections = self.rejections.merge(rejection)
        return True


class Kernel:
    """A density and a proposal: all that a worker needs besides the state."""

    def __init__(
        self,
        density: Function,
        proposal: Proposal,
        starts: Array,
        scalar: bool,
        bounds: Bounds,
        origin: Distribution | None,
    ) -> None:
        self.density, self.proposal, self.scalar = density, proposal, scalar
        self.bounds, self.origin = bounds, origin  # the distribution to explore from
        self.anchor: Array = starts[0].copy()  # where the density is known to be defined
        self.functions = [density, *proposal._functions(starts, scalar)]
        self.chains = len(starts)
        self.pacer = Pacer()
        self.segment_steps = 1  # follows the measured speed, which never affects the draws

    def log_densities(self, x: Array) -> Floats:
        """Return the density's values at the columns of `x`, and leave the audits to the loop."""
        values: Floats = self.density.unaudited(x)[0]
        return values

    def fastest(self) -> tuple[CFunction | Callable[[Floats], Any], tuple[float, ...]]:
        """Return the most direct way for a loop to call the density, and the args of a C one."""
        form = self.density.form
        if isinstance(form, LowLevel):
            return form.pointer, form.args
        if isinstance(form, Batched):
            call = form.call
            if call.spread or call.args or caller_is_strict():
                return call, ()
            return call.f, ()
        if isinstance(form, Pointwise) and form.fast:
            return (form.few if form.copies or caller_is_strict() else form.with_floats), ()
        return getattr(form, "c_function", None) or form, ()

    def confined(self, x: Array, values: Callable[[Array], Floats] | None = None) -> Floats:
        """Return `log_densities`, or other values, with -inf for columns outside the bounds."""
        values = values or self.log_densities
        if not self.bounds or (inside := self.bounds.holds(x.T)).all():
            return values(x)
        found = np.full(x.shape[1], -np.inf)
        found[inside] = values(x.compress(inside, axis=1)) if inside.any() else 0
        return found

    def forgiving(self, x: Array) -> Floats:
        """Return `log_densities` at far points, with NaN where a formula gives out."""
        with np.errstate(all="ignore"):
            return guarded(self._blaming_the_points, x)

    def _blaming_the_points(self, x: Array) -> Floats:
        """Return `log_densities`. A failure that passes, or reaches the anchor, is not theirs."""
        try:
            return self.log_densities(x)
        except (WrongGuess, *audit.PASSING):
            raise
        except Exception:
            self.log_densities(self.anchor[:, None].copy())
        if x.shape[1] == 1 and (rows := self.density.if_defined(x)) is not None:
            retried: Floats = rows[0]
            return retried
        raise UndefinedError

    def despite(self, x: Array, error: Exception) -> Floats:
        """Return the values, with NaN where the density fails. Raise any other error."""
        if isinstance(error, FAILURES) and not np.isfinite(values := self.forgiving(x)).all():
            return values.copy()
        raise error

    def tolerant(self, x: Array) -> Floats:
        """Return the density at proposals, with -inf outside the bounds and NaN where it fails."""
        try:
            return self.confined(x)
        except FAILURES as error:
            return self.confined(x, functools.partial(self.despite, error=error))

    def anywhere(self, x: Array) -> Floats:
        """Return the density at any columns, with -inf wherever it has no finite value."""
        found = np.empty(x.shape[1])
        for start in range(0, x.shape[1], BATCH):
            check_cancelled()
            batch = np.ascontiguousarray(x[:, start : start + BATCH])
            found[start : start + BATCH] = self.confined(batch, self.forgiving)
        found[~(found < np.inf)] = -np.inf
        # A guard such as `if np.any(p < 0)` would fail a whole batch for one point.
        if len(found) > 1 and (found == -np.inf).any() and (inside := self.bounds.holds(x.T)).any():
            self.density.rehearse(np.ascontiguousarray(x[:, inside][:, :BATCH]), 8)
        return found

    def log_free(self, y: Floats) -> Floats:
        """Return the density of the free coordinates at any columns."""
        x, inside = self.bounds.space.points(np.ascontiguousarray(y.T))
        found = np.full(len(x), -np.inf)
        found[inside] = self.anywhere(x[inside].T) + self.bounds.free(x[inside])[1]
        return found

    def restart(self, state: State, x: Array) -> None:
        """Move the chains to these rows."""
        state.x[:], state.log_density[:] = x, self.log_densities(np.array(x.T, order="C"))

    def page(self, tuning: Tuning) -> int:
        """Return the steps whose jumps are evaluated together."""
        batched = tuning.mixture is not None and isinstance(self.density.form, Batched)
        return max(1, BATCH // self.chains) if batched else 1

    def groups(self, chains: int, parallel: bool) -> list[slice]:
        """Return the chains that step together.

        A batched density always sees all of them, since its rounding may depend on the batch.
        """
        if isinstance(self.density.form, Batched) or not parallel:
            return [slice(0, chains)]
        return [slice(chain, chain + 1) for chain in range(chains)]

    def explain(self, chain: int, point: Array, value: float) -> Exception:
        """Return the error for a point at which the density fails."""
        x = point[:, None].copy()
        try:
            self.log_densities(x)  # whose exception may have been reported as NaN
        except Exception as error:
            error.add_note(f"log_density failed at {describe_point(x, 0)}, in chain {chain}")
            return error
        return SamplingError(
            f"log_density is {value} at {describe_point(x, 0)}, in chain {chain}; it must be "
            "finite, or -inf outside the support"
        )

    def advance(self, state: State, segment: Segment, out: tuple[Array, Floats] | None) -> Outcome:
        """Take a segment's steps, writing the kept ones to `out` or to new arrays."""
        start = state.rows(slice(None)) if any(f.may_draw for f in self.functions) else state

        def replay() -> Floats:
            return self._advance(start.rows(slice(None)), segment, None, []).state.log_density[None]

        return self._advance(state, segment, out, [f.watched(replay) for f in self.functions])

    def _advance(
        self,
        state: State,
        segment: Segment,
        out: tuple[Array, Floats] | None,
        watches: list[contextlib.AbstractContextManager[None]],
    ) -> Outcome:
        shape = len(state.x), segment.kept(segment.steps)
        draws, kept = out or (np.empty((*shape, state.x.shape[1]), state.x.dtype), np.empty(shape))
        auditor = _Auditor(self, state, segment.warms_up)
        arrays = state.x, state.log_density, state.accepted, draws, kept
        loop = Loop(*arrays, segment.offset, segment.thin, segment.step, auditor)
        failure: BaseException | None = None
        try:
            with contextlib.ExitStack() as stack:
                for watch in watches:
                    stack.enter_context(watch)
                self.proposal._step(self, loop, state, segment)
        except NotADensity as bad:
            row, point, value = bad.args
            failure = self.explain(int(state.ids[row]), point, value)
        except (Exception, KeyboardInterrupt) as error:
            failure = error
        return Outcome(state, loop.done, draws, kept, failure, auditor.rejections)
