"""Makes every generator that a trial draws from follow the stream of its batch, for the while.

The modules' functions are *routed*: in the trial's thread they lead to generators of its own, and
in any other to the usual ones. Whatever reaches a generator by another way, as SciPy's ``rvs``
does, needs that generator itself, which is then *reseeded*: saved, seeded, and restored.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from cmc._callables.generators import ReachableGenerators
from cmc._callables.references import References, names_in
from cmc._core.cancellation import check_cancelled
from cmc._core.typing import Array
from cmc._native.routes import Switch, routed
from cmc._native.twister import quickest
from cmc.generator._fork import free_after_fork
from cmc.generator._generator import Generator
from cmc.random._random import Random
from cmc.simulation import states
from cmc.simulation.modules import (
    GENERATORS,
    NUMPYS,
    RandomModule,
    function_of_module,
    modules_used,
    references_of,
)
from cmc.simulation.states import WORDS, NumbaState, Restorable

T = TypeVar("T")

# A generator that other threads have been found to move so many times is watched no longer.
MOST_FALSE_ALARMS = 3
# Which of a batch's seeds goes where. The last is followed by one for each generator of the user's.
PARAMETER, ROUTED, ROUTED_NUMPY, MODULES_OWN, NUMBAS_OWN, USERS_OWN = 0, 1, 2, 3, 6, 8

_LOCK = threading.RLock()
free_after_fork(_LOCK)


@contextlib.contextmanager
def exclusive() -> Iterator[None]:
    """Wait until no other thread has redirected a generator, and keep them waiting meanwhile."""
    while not _LOCK.acquire(timeout=0.1):
        check_cancelled()
    try:
        yield
    finally:
        _LOCK.release()


class Redirection:
    """The generators of one trial, and how each is made to follow the seeds of a batch."""

    def __init__(self, f: Any, args: tuple[Any, ...]) -> None:
        self.seeded = False  # whether a routed `seed` has been called
        self._switch = Switch()
        self._routes: list[tuple[dict[str, Any], str, Callable[..., Any]]] = []
        self._private: dict[int, Restorable] = {}  # by the number of its seed, as are the others
        self._reseeded: dict[int, Restorable] = {}
        modules = dict(enumerate(map(states.as_state, GENERATORS), MODULES_OWN))
        with exclusive():
            self.references = references_of(f, args)
            # If Numba might compile the trial meanwhile, it must not find the routes in place.
            if ReachableGenerators(References(f, args)).compiled:
                self._reseeded = {
                    NUMBAS_OWN + i: NumbaState(kind) for i, kind in enumerate(("py", "np"))
                }
                self._reseeded |= modules
            else:
                self._route(self.references)
            with self._routing():
                rest = references_of(f, args)
            self._choose_reseeded(rest)
            self._watched = {i: state for i, state in modules.items() if i not in self._reseeded}
            self._first = {i: (state.mark(), state.get()) for i, state in self._watched.items()}
        self._false_alarms = dict.fromkeys(self._watched, 0)

    def _special(self, module: RandomModule, name: str) -> Callable[..., Any]:
        number = ROUTED_NUMPY if module is NUMPYS else ROUTED
        if number not in self._private:
            own = np.random.RandomState(0) if module is NUMPYS else Random(0)
            self._private[number] = states.as_state(own)
        method: Callable[..., Any] = quickest(getattr(vars(self._private[number])["source"], name))

        def seed(*args: Any, **keywords: Any) -> None:
            self.seeded = True
            method(*args, **keywords)

        return seed if name == "seed" else method

    def _route(self, references: References) -> None:
        places = [(vars(each.module), list(vars(each.module))) for each in modules_used(references)]
        places += [(f.__globals__, names_in(f)) for f in references.functions]
        for namespace, names in places:
            for name in names:
                if found := function_of_module(namespace.get(name)):
                    module, usual = found
                    special = self._special(module, module.methods[usual])
                    self._routes.append((namespace, name, routed(self._switch, usual, special)))

    def _choose_reseeded(self, rest: References) -> None:
        """Note the generators that the trial refers to in spite of the routes."""
        sources, own = states.generators_in(rest), []
        if "rvs" in rest.names:
            sources.append(NUMPYS.generator)
        for source in sources:
            if source in GENERATORS:
                self._reseeded[MODULES_OWN + GENERATORS.index(source)] = states.as_state(source)
            else:
                own.append(states.as_state(source))
        self._reseeded |= enumerate(own, USERS_OWN)
        self._orders, self._seeds = states.orders_in(self.references), USERS_OWN + len(own)

    @property
    def is_exclusive(self) -> bool:
        """Whether batches must take turns, since they change what all threads share."""
        return bool(self._routes or self._reseeded or self._orders)

    def seeds(self, rng: Generator) -> Array:
        """Draw the seeds of one batch, as rows."""
        words: Array = rng.integers(0, 2**32, (self._seeds, WORDS), np.uint32)
        return words

    def marks(self) -> dict[int, Any]:
        """Return something for each generator in use that changes with any draw."""
        return {number: state.mark() for number, state in (self._private | self._reseeded).items()}

    @contextlib.contextmanager
    def _routing(self) -> Iterator[None]:
        before = [namespace.get(name) for namespace, name, _ in self._routes]
        try:
            self._switch.holder = threading.get_ident()
            for (namespace, name, route), was in zip(self._routes, before, strict=True):
                if function_of_module(was):
                    namespace[name] = route
            yield
        finally:
            self._switch.holder = 0
            for (namespace, name, route), was in zip(self._routes, before, strict=True):
                if namespace.get(name) is route:
                    namespace[name] = was

    @contextlib.contextmanager
    def _in_force(self, seeds: Array) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            if self.is_exclusive:
                stack.enter_context(exclusive())
                for state in *self._reseeded.values(), *self._orders:
                    stack.callback(state.set, state.get())
                for number, state in (self._private | self._reseeded).items():
                    state.start(seeds[number])
                stack.enter_context(self._routing())
            yield

    def run(self, seeds: Array, work: Callable[[], T], same: Callable[[T, T], bool]) -> T:
        """Do some work under these seeds.

        That it leaves the other generators of the modules alone is a guess. If one moves, it is
        put back and reseeded from then on, and the work is done again. But another thread may have
        moved it, and in that case a second go gives the `same` result.
        """
        while True:
            watched, reseeded = self._watched.copy(), len(self._reseeded)
            before = {number: state.mark() for number, state in watched.items()}
            with self._in_force(seeds):
                result = work()
            moved = {i: state for i, state in watched.items() if state.mark() != before[i]}
            if moved and threading.active_count() > 1:
                with self._in_force(seeds):
                    again = work()
                if same(result, again):
                    self._note_false_alarm(moved)
                    moved = {}
            if moved:
                self._start_reseeding(moved, before)
            if len(self._reseeded) == reseeded:
                return result

    def _start_reseeding(self, moved: dict[int, Restorable], before: dict[int, Any]) -> None:
        """Reseed these generators from now on, and put back each that only the trial has moved."""
        with exclusive():
            for number, state in moved.items():
                mark, saved = self._first[number]
                if mark == before[number]:
                    state.set(saved)
                self._reseeded = self._reseeded | {number: state}
                self._watched.pop(number, None)

    def _note_false_alarm(self, moved: dict[int, Restorable]) -> None:
        for number in moved:
            self._false_alarms[number] += 1
            if self._false_alarms[number] >= MOST_FALSE_ALARMS:
                self._watched.pop(number, None)
