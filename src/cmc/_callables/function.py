"""A user's function in its fastest form, which is checked for as long as it runs.

When a check fails, the function raises `WrongGuess`. Whoever began the work then tells every copy
of the function, and begins again with the same random numbers: see `until_right`.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cmc._callables import audit
from cmc._callables.forms import FEW, Batched, Call, Form, Pointwise, describe_point
from cmc._callables.generators import ADVICE, Chance, Source, Watch, is_drawn_from, is_only_thread
from cmc._callables.references import Reach, is_literal
from cmc._compat.findings import with_code
from cmc._core.errors import CopyError
from cmc._core.findings import Finding, warn
from cmc._core.typing import Array, Floats, Ints

T = TypeVar("T")

DRAWS, SETTINGS = "draws", "settings"


class Complaint(NamedTuple):
    """The finding to make if a guess turns out wrong."""

    code: str
    text: str  # with {name} and {evidence}
    contrast: str  # how the evidence sets two values side by side, with {found} and {expected}

    def about(self, name: str, evidence: str) -> Finding:
        """Return the finding about one function."""
        return Finding(self.code, self.text.format(name=name, evidence=evidence))


class Guess(NamedTuple):
    """A way to call a function, with the plainer ways of which it must agree with one."""

    form: Form
    truths: tuple[Pointwise, ...] = ()
    complaint: Complaint | None = None  # if it does not
    points: int = 24  # the most that one audit compares
    suspects: tuple[type[Exception], ...] = (Exception,)  # what the form itself may cause


class WrongGuess(Exception):
    """The arguments: a function's key, the number of its guess or DRAWS or SETTINGS, a finding."""


def draws_message(name: str, watched: bool) -> Finding:
    """Return what to tell a user whose function is not a function of its point alone."""
    if watched:
        return Finding(
            "own_randomness",
            f"{name} draws random numbers of its own, which rng does not govern, so one seed no "
            f"longer gives one result. {ADVICE}",
        )
    return Finding(
        "own_randomness",
        f"{name} gives different values at one point, so it keeps a state or draws random numbers "
        "that rng does not govern. One seed no longer gives one result, and copies of it on other "
        f"processes may repeat each other. {ADVICE}",
    )


class Function:
    """Maps (d, n) points to (rows, n) values by the first of its guesses that has not failed."""

    # The form that the first release chose, if that was another. Its checkpoints were made so.
    released: Form | None = None

    def __init__(
        self, call: Call, guesses: Sequence[Guess], probe: Array, eps: float, chance: Chance
    ) -> None:
        self.name, self._call = call.name, call
        self.layout = call.described(guesses[0].form.layout)
        self.key = f"{call.name} {getattr(call.f, '__qualname__', type(call.f).__qualname__)}"
        self._guesses, self._probe, self._eps, self._chance = guesses, probe, eps, chance
        self.findings: dict[int | str, Finding] = {}
        self._unsaid: list[Finding] = []
        self._calls, self._false_alarms = itertools.count(), 0
        self._arrival: Mapping[str, Any] | None = None
        self._choose()

    def _choose(self) -> None:
        self.draws = DRAWS in self.findings
        for number, guess in enumerate(self._guesses):
            # One draw must not serve a whole batch, unless the user has said that it takes them.
            shares_draws = self.draws and isinstance(guess.form, Batched) and guess.truths
            if number not in self.findings and not shares_draws:
                break
        self._number, self.form = number, guess.form
        self._guess = Guess(guess.form) if self.draws else guess

    @property
    def is_constant(self) -> bool:
        """Whether its code shows that it has one value everywhere."""
        return is_literal(self._call.f)

    @property
    def vigilance(self) -> int:
        """The most points that an audit compares."""
        return self._guess.points

    def accept(self, key: str, subject: int | str, message: str) -> bool:
        """Act on a finding, if it is a new one about this function. Return whether it was."""
        if key != self.key or subject in self.findings:
            return False
        self.findings[subject] = finding = with_code(message)
        self._unsaid.append(finding)
        self._choose()
        return True

    @contextlib.contextmanager
    def as_released(self) -> Iterator[None]:
        """Call the function as the first release did, meanwhile, and check nothing."""
        chosen = self.form, self._guess
        self.form = self.released or self.form
        self._guess = Guess(self.form)
        try:
            yield
        finally:
            self.form, self._guess = chosen

    def news(self) -> list[Finding]:
        """Return the findings that the user has yet to be told of."""
        unsaid, self._unsaid = self._unsaid, []
        return unsaid

    def __call__(self, x: Array) -> Floats:
        """Return the values at the columns of `x`, which is left as it was."""
        due = bool(self._guess.truths) and audit.is_due(self, next(self._calls))
        if due and isinstance(self.form, Pointwise):
            # Before the batch, so that a function that logs its points logs those in one piece.
            self.rehearse(x, min(64, max(2, x.shape[1] // 64)))
            due = False
        if self.may_draw:
            with self.watched(lambda: self.if_defined(x)):
                rows = self.unaudited(x).copy()
        else:
            rows = self.unaudited(x)
        if due:
            rows = rows.copy()  # the function may return the same buffer every time
            self.audit(x, rows)
        return rows

    def unaudited(self, x: Array) -> Floats:
        """Return the values, for a caller that does its own audits."""
        self.arrive()
        try:
            return self.form(x)
        except Exception as error:
            self.blame(x, error)
            raise

    @property
    def may_draw(self) -> bool:
        """Whether it has a generator within reach, and has yet to be seen drawing."""
        return bool(self._chance.sources) and not self.draws

    def drew(self, moved: list[Source], x: Array) -> bool:
        """Return whether it was this function, at these points, that moved some generators."""
        return bool(moved) and is_drawn_from(moved, lambda: self.if_defined(x), self._eps)

    @contextlib.contextmanager
    def watched(self, replay: Callable[[], Floats | None]) -> Iterator[None]:
        """Notice a draw, meanwhile, from any generator within the function's reach.

        Beside other threads, `replay` must do the same work again, to show who drew. The more
        often that clears the function, the less often it is asked to.
        """
        self.arrive()
        watch = Watch(self._chance.sources if self.may_draw else [])
        yield
        if not (moved := watch.moved()):
            return
        is_due = self._false_alarms & (self._false_alarms + 1) == 0
        if is_only_thread() or (is_due and is_drawn_from(moved, replay, self._eps)):
            raise WrongGuess(self.key, DRAWS, draws_message(self.name, watched=True))
        self._false_alarms += 1

    def _wrong(self, evidence: str) -> WrongGuess:
        assert self._guess.complaint is not None
        return WrongGuess(self.key, self._number, self._guess.complaint.about(self.name, evidence))

    def blame(self, x: Array, error: Exception) -> None:
        """Raise `WrongGuess` if an exception came from the form, and not from the function."""
        guess = self._guess
        if not (guess.truths and isinstance(error, guess.suspects)):
            return
        try:
            guess.form(x)
        except Exception:  # so it was no passing failure
            try:
                guess.truths[0](x)
            except Exception as own:
                raise own from own.__cause__
            raise self._wrong(f"it raised {error!r:.200}") from None

    def audit(self, x: Array, rows: Floats, columns: Ints | None = None) -> None:
        """Raise `WrongGuess` unless some of these values are those of their points on their own."""
        guess = self._guess
        if not guess.truths:
            return
        batched = isinstance(guess.form, Batched)
        if columns is None:
            count = min(max(2, x.shape[1] // 256), guess.points)
            columns = audit.telling_columns(x, rows, max(count, guess.points // 2 * batched))
        if (mismatch := audit.first_mismatch(guess.truths, x, rows, columns, self._eps)) is None:
            return
        column, expected = mismatch
        with np.errstate(all="ignore"):
            watch, again = self._chance.watch(), guess.form(x).copy()
            drew = self.drew(watch.moved(), x)
            if drew or audit.differing(again, guess.form(x) if batched else rows, self._eps).size:
                raise WrongGuess(self.key, DRAWS, draws_message(self.name, drew))
        found, expected = (self.layout.from_rows(value) for value in (rows[:, column], expected))
        assert guess.complaint is not None
        contrast = guess.complaint.contrast.format(found=found, expected=expected)
        raise self._wrong(f"at {describe_point(x, column)} it gives {contrast}")

    def rehearse(self, x: Array, count: int) -> None:
        """Audit some of these points, whose values are not at hand."""
        self.arrive()
        points = x.take(audit.telling_columns(x, np.empty((0, 0)), count), axis=1)
        if (rows := self.if_defined(points)) is not None:
            self.audit(points, rows, np.arange(points.shape[1]))

    def if_defined(self, x: Array) -> Floats | None:
        """Return values that are only for a check, or None if the function is undefined there."""
        try:
            with np.errstate(all="ignore"):
                return self.form(x).copy()
        except audit.PASSING:
            raise
        except Exception:
            return None

    def _proof(self) -> dict[str, Any]:
        """Return what a copy needs to show that it is the same function."""
        x = self._probe[:, :FEW] if isinstance(self.form, Pointwise) else self._probe
        x = np.ascontiguousarray(x[:, : max(FEW, 1024 // max(len(x), self.layout.rows))])
        values = again = None
        with contextlib.suppress(*audit.PASSING):
            values, again = (None if self.draws else self.if_defined(x) for _ in range(2))
        if values is None or again is None or audit.differing(values, again, self._eps).size:
            values = None
        return {"x": x, "values": values, "findings": self.findings}

    def _confirm(self, proof: Mapping[str, Any]) -> None:
        """Refuse to be a copy of the function that gave a proof, unless the values are the same."""
        for subject, message in proof["findings"].items():
            self.accept(self.key, subject, message)
        self.news()
        x, expected = proof["x"], proof["values"]
        if expected is None:
            return
        with np.errstate(all="ignore"):
            found = self.form(x)
        # Another machine may round otherwise.
        wrong = audit.differing(expected, found, max(self._eps, 1e-12))
        if wrong.size:
            was, now = (self.layout.from_rows(rows[:, wrong[0]]) for rows in (expected, found))
            raise CopyError(
                f"{self.name} ({self._call.f!r:.80})",
                f"at {describe_point(x, wrong[0])} it gives {now}, and the original {was}",
            )

    def __getstate__(self) -> dict[str, Any]:
        """Return what goes to a worker. Users' pickles hold only the function that they gave."""
        arrival = self._proof() | {
            "originals": self._chance.originals(),
            "settings": Reach(self._call.f, self._call.args).settings(),
        }
        return vars(self) | {"_arrival": arrival, "_chance": Chance(Reach()), "_calls": None}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state, _calls=itertools.count())

    def arrive(self) -> None:
        """Check a worker's copy at its first use, since an error in unpickling kills a pool."""
        if (arrival := self._arrival) is None:
            return
        reach = Reach(self._call.f, self._call.args)
        self._chance = Chance(reach)
        if self.draws:
            self._chance.part_from(arrival["originals"])
        self._confirm(arrival)
        for name, value in {} if SETTINGS in self.findings else reach.settings().items():
            if repr(original := arrival["settings"].get(name, value)) != repr(value):
                message = Finding(
                    "worker_differs",
                    f"{self.name} reads the global {name}, which is {original} here but {value} on "
                    "the workers, so they may be solving another problem; pass it in args",
                )
                raise WrongGuess(self.key, SETTINGS, message)
        self._arrival = None


def functions_among(parts: Iterable[object]) -> list[Function]:
    """Return those of an object's foreign parts that are functions."""
    return [part for part in parts if isinstance(part, Function)]


def until_right(
    functions: Iterable[Function],
    attempt: Callable[[], T],
    tell: Callable[[list[Finding]], None] = warn,
) -> T:
    """Repeat an attempt until no guess about the functions fails in it. Tell each finding once."""
    functions = list(functions)
    while True:
        if news := [message for function in functions for message in function.news()]:
            tell(list(dict.fromkeys(news)))
        try:
            return attempt()
        except WrongGuess as wrong:
            if not any(function.key == wrong.args[0] for function in functions):
                raise
            for function in functions:
                function.accept(*wrong.args)
