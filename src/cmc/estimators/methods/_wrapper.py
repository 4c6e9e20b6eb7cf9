"""Methods that change a later stage, and leave the points to an inner method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cmc._stored import Foreign
from cmc._support import public
from cmc.estimators._problem import Method, Problem
from cmc.estimators._replicates import as_method
from cmc.estimators.methods._plain import Plain


class Wrapper(Method):
    """A method with an inner one."""

    def __init__(self, inner: Any, **arguments: Any) -> None:
        self._inner = Plain() if inner is None else as_method("inner", inner)
        self._arguments = arguments | {"inner": inner}

    def _foreign(self) -> Sequence[Foreign]:
        return self._inner._foreign()

    def _wrap(self, problem: Problem) -> Problem:
        raise NotImplementedError

    def _configure(self, problem: Problem) -> Problem:
        return self._inner._configure(self._wrap(problem))


@public
class Antithetic(Wrapper):
    """Pairs each point u of the unit cube with 1 - u, which helps when f is monotonic.

    For a symmetric distribution that is the mirror image in its centre. A pair costs two
    evaluations, and counts as one unit in the error bar.

    Parameters
    ----------
    inner : method, optional
        What chooses the first point of each pair.

    Examples
    --------
    >>> print(f"{cmc.integrate(lambda x: x, (0, 2), method=cmc.Antithetic(), rng=1).value:.12f}")
    2.000000000000
    """

    def __init__(self, inner: Any = None) -> None:
        super().__init__(inner)

    def _wrap(self, problem: Problem) -> Problem:
        if problem.mirrored:
            raise ValueError("Antithetic cannot wrap itself: mirroring twice repeats the points")
        return replace(problem, mirrored=True)
