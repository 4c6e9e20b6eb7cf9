"""A trial as it was written: how to call it, what it returns, and whether a seed governs it."""

import functools
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from cmc._callables.forms import Call, Pointwise
from cmc._callables.labels import LABELLED, has_tables
from cmc._callables.layout import Layout
from cmc._callables.signature import may_be_supplied, refusal, signature_of
from cmc._core.findings import Finding
from cmc._core.guest import callers_errors
from cmc._core.typing import Array, Floats
from cmc._native.calls import snapshot
from cmc.generator._generator import Generator, default_rng
from cmc.simulation.redirection import PARAMETER, Redirection

NAME = "trial"
GENERATOR_TYPES = np.random.Generator, np.random.RandomState, random.Random

SEEDS = Finding(
    "trial_seeds",
    "trial calls seed, so its runs may repeat each other, and then the result and its error bar "
    "are wrong; remove that call, and pass rng to simulate",
)
UNGOVERNED = Finding(
    "own_randomness",
    "trial gives different outcomes for the same random numbers, so it keeps a state or draws from "
    "a generator that rng does not govern, such as one that it makes itself. One seed no longer "
    "gives one result, and the error bar holds only if its runs are independent; draw from random "
    "or np.random, or take rng as the first parameter",
)
NEVER_DRAWS = Finding(
    "never_draws",
    "trial gave one outcome every time, and was not seen to draw from random, np.random or rng, so "
    "the result is that of a single run; if it makes and seeds a generator of its own, take rng as "
    "its first parameter instead",
)


class Outcomes(NamedTuple):
    """The outcomes of some runs, as columns, and any finding about them."""

    rows: Floats
    finding: Finding | None = None


class Trial(Protocol):
    """A way to run a trial."""

    @property
    def layout(self) -> Layout:
        """The shape and kind of one outcome."""

    def __call__(self, rng: Generator, count: int, /) -> Outcomes:
        """Run it so many times, as `rng` alone decides."""


def _takes_rng(f: Callable[..., Any], args: tuple[Any, ...]) -> bool:
    """Return whether the first parameter is for the generator: if it is spare, or is called so."""
    signature, is_hint = signature_of(f)
    if signature is None:
        return False
    without, with_rng = refusal(signature, len(args)), refusal(signature, len(args) + 1)
    if without and with_rng and not is_hint:
        raise TypeError(
            f"trial must take args, or rng and then args, but with {len(args)} args: {without}"
        )
    if bool(without) != bool(with_rng):
        return bool(without)
    if (first := next(iter(signature.parameters.values()), None)) is None:
        return False
    expects_another = first.default is random or isinstance(first.default, random.Random)
    given = bool(args) and isinstance(args[0], GENERATOR_TYPES)
    return first.name == "rng" and not (given or expects_another)


@dataclass(frozen=True)
class Recipe:
    """What the user gave."""

    f: Callable[..., Any]
    args: tuple[Any, ...]
    takes_rng: bool

    @classmethod
    def checked(cls, f: Any, args: Any) -> "Recipe":
        """Refuse what cannot be called. A list is one argument, unless only its items will do."""
        if not callable(f):
            raise TypeError(f"trial must be a function, not {f!r:.80}; pass it without calling it")
        choices = [args] if isinstance(args, tuple) else [(args,)]
        if isinstance(args, list):
            choices.append(tuple(args))
        recipes, failure = [], None
        for choice in choices:
            try:
                recipes.append(cls(f, choice, _takes_rng(f, choice)))
            except TypeError as error:
                failure = failure or error
        if failure and not recipes:
            raise failure
        return min(recipes, key=lambda recipe: recipe.takes_rng and recipe.first_name != "rng")

    @property
    def first_name(self) -> str:
        """That of the parameter which gets the generator."""
        signature = signature_of(self.f)[0]
        return next(iter(signature.parameters if signature else ()), "its first argument")

    def readings(self) -> list["Recipe"]:
        """Return itself, and the other way to call it if a decorator leaves that open."""
        count_the_other_way = len(self.args) if self.takes_rng else len(self.args) + 1
        other = may_be_supplied(self.f, count_the_other_way)
        return [self, replace(self, takes_rng=not self.takes_rng)] if other else [self]


def _identical(first: Floats, second: Floats) -> bool:
    return np.array_equal(first, second, equal_nan=True)


class _PilotRuns(NamedTuple):
    outcomes: Array
    ends: dict[int, Any]  # of the generators
    drew: bool


class InterpretedTrial:
    """Runs a trial in Python, once a few runs have shown what it returns."""

    def __init__(self, recipe: Recipe, pilot_runs: int) -> None:
        self.recipe, self._redirection = recipe, Redirection(recipe.f, recipe.args)
        self._call = Call(NAME, recipe.f, recipe.args, spread=True)
        self.references = self._redirection.references
        self.findings: list[Finding] | None = None  # once its values have been seen
        try:
            first = self._pilot_runs(0, pilot_runs)
        except (AttributeError, TypeError, ValueError) as error:
            if recipe.takes_rng and recipe.first_name != "rng":
                error.add_note(
                    f"trial has one more parameter than args, so {recipe.first_name} was given a "
                    "cmc.Generator; pass any other value for it in args"
                )
            raise
        if not first.outcomes.size:
            raise ValueError("trial must return at least one number")
        self.layout = self._call.described(Layout.of(first.outcomes))
        self._form = Pointwise(self._call, Layout.of(first.outcomes), fast=True)
        again, other = self._pilot_runs(0, pilot_runs), self._pilot_runs(1, 1)
        # Generators that began apart can end together only if they were seeded.
        met = any(first.ends.get(number) == end for number, end in other.ends.items())
        self.seeds = met or self._redirection.seeded
        self.is_governed = _identical(first.outcomes, again.outcomes)
        self.drew = first.drew

    @property
    def is_exclusive(self) -> bool:
        """Whether threads would only take turns at it."""
        return self._redirection.is_exclusive

    def _bound(self, seeds: Array) -> tuple[Call, Generator | None]:
        if not self.recipe.takes_rng:
            return self._call, None
        rng = default_rng(np.random.SeedSequence(seeds[PARAMETER]))
        return replace(self._call, args=(rng, *self._call.args)), rng

    def _pilot_runs(self, stream: int, count: int) -> _PilotRuns:
        seeds = self._redirection.seeds(default_rng(stream))

        def work() -> _PilotRuns:
            call, rng = self._bound(seeds)
            before = self._redirection.marks(), rng and rng.bit_generator.state
            with callers_errors():
                outcomes = [snapshot(call.f(*call.args)) for _ in range(count)]
            after = self._redirection.marks(), rng and rng.bit_generator.state
            if self.findings is None:
                more = max(0, LABELLED - count) if has_tables(outcomes[0]) else 0
                with callers_errors():
                    seen = outcomes + [snapshot(call.f(*call.args)) for _ in range(more)]
                self._call, self.findings = self._call.returning(seen)
            return _PilotRuns(self._call.stack(outcomes), after[0], before != after)

        return self._redirection.run(seeds, work, lambda a, b: _identical(a.outcomes, b.outcomes))

    def _run(self, seeds: Array, count: int) -> Floats:
        return replace(self._form, call=self._bound(seeds)[0])(np.empty((0, count)))

    def __call__(self, rng: Generator, count: int) -> Outcomes:
        """Run it so many times, as `rng` alone decides."""
        seeds = self._redirection.seeds(rng)
        rows = self._redirection.run(seeds, functools.partial(self._run, seeds, count), _identical)
        return Outcomes(rows, SEEDS if self.seeds or self._redirection.seeded else None)
