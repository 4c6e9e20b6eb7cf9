"""The ways to call a user's function, fastest first, and which of them have turned out wrong.

Each way but the last is a guess that it gives the values of a plainer way. A check that refutes one
raises `WrongGuess`. Whoever began the work then tells every copy of the function, which falls back
to its next way, and begins again with the same random numbers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cmc._callables.audit import PASSING
from cmc._callables.forms import Batched, Form, Pointwise
from cmc._core.findings import Finding
from cmc._core.typing import Array, Floats

# A finding is filed under a subject: the number of the guess that it refutes, one of these, or
# else its own code. Checkpoints and pickles hold the subjects.
DRAWS = "draws"  # the function draws random numbers of its own
SETTINGS = "settings"  # it reads a global number that differs on a worker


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
    """A check has failed. The arguments are the function's key, a subject and a `Finding`."""


class Guesses:
    """The guesses about one function. `current` is the first that no finding has refuted.

    The `key` is the same for every copy of the function, in any process.
    """

    def __init__(self, name: str, key: str, guesses: Sequence[Guess]) -> None:
        self.name, self.key, self.all = name, key, guesses
        self.findings: dict[int | str, Finding] = {}  # by subject
        self._unreported: list[Finding] = []
        self._choose()

    def _choose(self) -> None:
        self.draws = DRAWS in self.findings
        for number, guess in enumerate(self.all):
            # One draw must not serve a whole batch, unless the user has said that it takes them.
            shares_draws = self.draws and isinstance(guess.form, Batched) and guess.truths
            if number not in self.findings and not shares_draws:
                break
        self._number = number
        # The values of a function that draws cannot be compared with anything.
        self.current = Guess(guess.form) if self.draws else guess

    def accept(self, subject: int | str, finding: Finding) -> None:
        """Act on a finding, unless there is one on its subject already."""
        if subject not in self.findings:
            self.findings[subject] = finding
            self._unreported.append(finding)
            self._choose()

    def take_unreported(self) -> list[Finding]:
        """Return the findings that the user has yet to be told of, and count them as told."""
        unreported, self._unreported = self._unreported, []
        return unreported

    def refutation(self, evidence: str) -> WrongGuess:
        """Return the exception that says that the current guess is wrong."""
        assert self.current.complaint is not None
        return WrongGuess(self.key, self._number, self.current.complaint.about(self.name, evidence))

    def if_defined(self, x: Array) -> Floats | None:
        """Return values that are only for a check, or None if the function is undefined there."""
        try:
            with np.errstate(all="ignore"):
                return self.current.form(x).copy()
        except PASSING:
            raise
        except Exception:
            return None
