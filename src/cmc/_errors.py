"""The exception and the warning that cmc adds to Python's own."""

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
