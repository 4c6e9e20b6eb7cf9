"""Sends a trial to other processes, where it must prove that it is the same one."""

import contextlib
import functools
import importlib
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cmc._callables import audit
from cmc._callables.layout import Layout
from cmc._core.errors import CopyError
from cmc._core.findings import Finding
from cmc._core.typing import Floats
from cmc._runtime.parcels import CannotPickleError, Parcel, opened
from cmc.generator._generator import Generator, default_rng
from cmc.simulation.modules import GENERATORS, reach_of
from cmc.simulation.redirection import exclusive
from cmc.simulation.trial import Batch, Recipe, Trial


def _generator_of_module(index: int) -> Any:
    return GENERATORS[index]


@functools.cache
def _sparing_modules(base: Any) -> Any:
    """Return a pickler under which a module's generator stays that, and does not become a copy."""

    def reducer_override(self: Any, value: Any) -> Any:
        for index, generator in enumerate(GENERATORS):
            if value is generator:
                return _generator_of_module, (index,)
        return base.reducer_override(self, value) if overrides else NotImplemented

    overrides = hasattr(base, "reducer_override")
    return type("Pickler", (base,), {"reducer_override": reducer_override})


@dataclass(frozen=True)
class _Contents:
    """How to make the trial again, and what it gave here."""

    make: Callable[[], Trial]
    recipe: Recipe
    settings: dict[str, int | float]
    outcomes: Floats | None

    def unpack(self) -> tuple[Trial, Finding | None]:
        trial, f = self.make(), self.recipe.f
        if (expected := self.outcomes) is not None:
            found = trial(default_rng(0), expected.shape[1]).rows
            if found.shape != expected.shape or audit.differing(expected, found, 1e-12).size:
                raise CopyError(f"trial ({f!r:.80})", "the same random numbers give other outcomes")
        for name, value in reach_of(f, self.recipe.args).settings().items():
            if repr(original := self.settings.get(name, value)) != repr(value):
                return trial, Finding(
                    "worker_differs",
                    f"trial reads the global {name}, which is {original} here but {value} on the "
                    "workers, so they may be solving another problem; pass it in args",
                )
        return trial, None


@functools.lru_cache(maxsize=2)
def _unpacked(parcel: Parcel) -> tuple[Trial, Finding | None]:
    contents: _Contents = opened(parcel)
    return contents.unpack()


@dataclass(frozen=True)
class _Arrived:
    """It is unpacked at its first use, since an error in unpickling kills a pool."""

    parcel: Parcel
    layout: Layout

    def __call__(self, rng: Generator, count: int) -> Batch:
        with exclusive():
            trial, finding = _unpacked(self.parcel)
        batch = trial(rng, count)
        return Batch(batch.rows, batch.finding or finding)


class Portable:
    """A trial that any executor can pickle. `make` builds it anew, and `proofs` runs check it."""

    def __init__(
        self, trial: Trial, make: Callable[[], Trial], recipe: Recipe, proofs: int
    ) -> None:
        self._trial, self._make, self._recipe, self._proofs = trial, make, recipe, proofs
        self.layout = trial.layout

    def __call__(self, rng: Generator, count: int) -> Batch:
        """Run it here."""
        return self._trial(rng, count)

    @functools.cached_property
    def _parcel(self) -> Parcel:
        outcomes = self._trial(default_rng(0), self._proofs).rows if self._proofs else None
        with exclusive():
            settings = reach_of(self._recipe.f, self._recipe.args).settings()
            contents = _Contents(self._make, self._recipe, settings, outcomes)
            # An executor's own cloudpickle would make copies of the modules' generators.
            with contextlib.suppress(ImportError, CannotPickleError):
                pickler = importlib.import_module("cloudpickle").Pickler
                return Parcel.of(contents, _sparing_modules(pickler))
            return Parcel.of(contents, _sparing_modules(pickle.Pickler))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Arrived, (self._parcel, self.layout)
