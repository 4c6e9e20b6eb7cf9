"""Notices when a function that should depend on its point alone draws random numbers."""

from collections.abc import Callable
from typing import Any

from cmc._callables.generators import (
    ADVICE,
    GeneratorSnapshot,
    ReachableGenerators,
    Source,
    is_drawn_from,
    is_only_thread,
)
from cmc._callables.guesses import DRAWS, Guesses, WrongGuess
from cmc._callables.references import References
from cmc._core.findings import Finding
from cmc._core.typing import Array, Floats


def own_randomness(name: str, was_seen_drawing: bool) -> Finding:
    """Return the finding about a function that is not a function of its point alone."""
    if was_seen_drawing:
        text = (
            f"{name} draws random numbers of its own, which rng does not govern, so one seed no "
            "longer gives one result."
        )
    else:
        text = (
            f"{name} gives different values at one point, so it keeps a state or draws random "
            "numbers that rng does not govern. One seed no longer gives one result, and copies of "
            "it on other processes may repeat each other."
        )
    return Finding("own_randomness", f"{text} {ADVICE}")


class DrawMonitor:
    """Watches the generators that one function refers to."""

    def __init__(self, guesses: Guesses, generators: ReachableGenerators, eps: float) -> None:
        self._guesses, self.generators, self._eps = guesses, generators, eps
        self._false_alarms = 0

    def __getstate__(self) -> dict[str, Any]:
        """Leave the generators out, since a worker's copy must find its own."""
        return vars(self) | {"generators": ReachableGenerators(References())}

    @property
    def may_draw(self) -> bool:
        """Whether the function refers to a generator, and has yet to be seen drawing."""
        return bool(self.generators.sources) and not self._guesses.draws

    def drew(self, moved: list[Source], x: Array) -> bool:
        """Return whether it was this function, at these points, that moved some generators."""
        return bool(moved) and is_drawn_from(moved, lambda: self._guesses.if_defined(x), self._eps)

    def watch(self) -> GeneratorSnapshot | None:
        """Note the generators' states before some work, if the function may draw."""
        return GeneratorSnapshot(self.generators.sources) if self.may_draw else None

    def check(self, watch: GeneratorSnapshot, replay: Callable[[], Floats | None]) -> None:
        """Raise `WrongGuess` if the work since `watch` drew from a generator.

        Beside other threads, `replay` must do the same work again, to show who drew. The more
        often that clears the function, the less often it is asked to.
        """
        if not (moved := watch.moved()):
            return
        is_due = self._false_alarms & (self._false_alarms + 1) == 0  # after 0, 1, 3, 7, ... of them
        if is_only_thread() or (is_due and is_drawn_from(moved, replay, self._eps)):
            raise WrongGuess(self._guesses.key, DRAWS, own_randomness(self._guesses.name, True))
        self._false_alarms += 1
