"""The exceptions that cmc adds to Python's own."""

import pickle

from cmc._core.imports import public


@public
class SamplingError(RuntimeError):
    """A sampler cannot go on and still give the right distribution.

    Examples
    --------
    >>> issubclass(cmc.SamplingError, RuntimeError)
    True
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
