"""Sends a trial to other processes, where it is checked against the original."""

import contextlib
import functools
import importlib
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cmc._callables.copies import changed_global, check_values
from cmc._callables.layout import Layout
from cmc._core.findings import Finding
from cmc._core.typing import Floats
from cmc._runtime.payloads import CannotPickleError, Payload, extended_pickler, opened
from cmc.generator._generator import Generator, default_rng
from cmc.simulation.modules import GENERATORS, references_of
from cmc.simulation.redirection import exclusive
from cmc.simulation.trial import NAME, Outcomes, Recipe, Trial


def _generator_of_module(index: int) -> Any:
    return GENERATORS[index]


def _reduce_if_modules_own(value: Any) -> Any:
    """Let a module's generator come out of a pickle as that, and not as a copy."""
    for index, generator in enumerate(GENERATORS):
        if value is generator:
            return _generator_of_module, (index,)
    return NotImplemented


@dataclass(frozen=True)
class _Contents:
    """How to make the trial again, and what it gave here."""

    make: Callable[[], Trial]
    recipe: Recipe
    global_numbers: dict[str, int | float]
    fingerprint: Floats | None  # its outcomes for a fixed seed, if a seed governs it

    def unpack(self) -> tuple[Trial, Finding | None]:
        trial, f = self.make(), self.recipe.f
        if self.fingerprint is not None:
            copy = trial(default_rng(0), self.fingerprint.shape[1]).rows
            evidence = "the same random numbers give other outcomes"
            check_values(f"{NAME} ({f!r:.80})", self.fingerprint, copy, lambda column: evidence)
        numbers = references_of(f, self.recipe.args).global_numbers()
        return trial, changed_global(NAME, self.global_numbers, numbers)


@functools.lru_cache(maxsize=2)
def _unpacked(payload: Payload) -> tuple[Trial, Finding | None]:
    contents: _Contents = opened(payload)
    return contents.unpack()


@dataclass(frozen=True)
class _OnWorker:
    """It is unpacked at its first use, since an error in unpickling kills a pool."""

    payload: Payload
    layout: Layout

    def __call__(self, rng: Generator, count: int) -> Outcomes:
        with exclusive():
            trial, finding = _unpacked(self.payload)
        batch = trial(rng, count)
        return Outcomes(batch.rows, batch.finding or finding)


class Portable:
    """A trial that any executor can pickle.

    `make` builds it anew on a worker, where so many seeded runs check it.
    """

    def __init__(
        self, trial: Trial, make: Callable[[], Trial], recipe: Recipe, fingerprint_runs: int
    ) -> None:
        self._trial, self._make, self._recipe = trial, make, recipe
        self._fingerprint_runs = fingerprint_runs
        self.layout = trial.layout

    def __call__(self, rng: Generator, count: int) -> Outcomes:
        """Run it here."""
        return self._trial(rng, count)

    @functools.cached_property
    def _payload(self) -> Payload:
        runs = self._fingerprint_runs
        fingerprint = self._trial(default_rng(0), runs).rows if runs else None
        with exclusive():
            numbers = references_of(self._recipe.f, self._recipe.args).global_numbers()
            contents = _Contents(self._make, self._recipe, numbers, fingerprint)
            # An executor's own cloudpickle would make copies of the modules' generators.
            with contextlib.suppress(ImportError, CannotPickleError):
                pickler = importlib.import_module("cloudpickle").Pickler
                return Payload.of(contents, extended_pickler(pickler, _reduce_if_modules_own))
            return Payload.of(contents, extended_pickler(pickle.Pickler, _reduce_if_modules_own))

    def __reduce__(self) -> tuple[Any, ...]:
        return _OnWorker, (self._payload, self.layout)
