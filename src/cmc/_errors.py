"""The exception and the warning that cmc adds to Python's own."""

import sys
import warnings
from collections.abc import Iterable

from cmc._support import public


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


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a `MonteCarloWarning`, from the line of the user's call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("cmc."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, MonteCarloWarning, stacklevel=level)
