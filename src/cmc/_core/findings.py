"""Warnings as data: each has a code, and the statistic that crossed its threshold.

Code decides by these, never by the wording. docs/warnings.md lists the codes.
"""

import contextlib
import sys
import warnings
from collections.abc import Iterable, Iterator

from cmc._core.guest import variable
from cmc._core.imports import public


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
