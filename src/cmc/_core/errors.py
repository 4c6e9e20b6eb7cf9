"""The exception and the warning that cmc adds to Python's own."""

import contextlib
import pickle
import sys
import warnings
from collections.abc import Iterable, Iterator

from cmc._core.guest import variable
from cmc._core.validation import public


@public
class SamplingError(RuntimeError):
    """A sampler cannot go on and still give the right distribution.

    Examples
    --------
    >>> issubclass(cmc.SamplingError, RuntimeError)
    True
    """


@public
class MonteCarloWarning(UserWarning):
    """A result was returned, but it or its error bar is in doubt.

    The same text is kept in the result's ``warnings``.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", cmc.MonteCarloWarning)
    ...     estimate = cmc.integrate(np.sin, (0, 1), rng=1)
    """


class CopyError(ValueError, pickle.UnpicklingError):
    """What reached a worker, or came out of a pickle, is not what was sent.

    The arguments are its name, and how it differs.
    """

    def __str__(self) -> str:
        name, evidence = self.args
        return (
            f"the copy of {name} is not the same as the original: {evidence}. It, or something "
            "that it uses, changed or does not survive pickling; build it from plain values, pass "
            "those in args, or use threads="
        )


_silent = variable("silent", False)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Make `warn` do nothing meanwhile, in this call of cmc alone."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a `MonteCarloWarning`, from the line of the user's call."""
    if _silent.get():
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("cmc."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, MonteCarloWarning, stacklevel=level)
