"""The base of the methods that leave the points to an inner one."""

from collections.abc import Sequence
from typing import Any

from cmc._core.pickling import Foreign
from cmc.estimators.methods.names import MethodLike, as_method
from cmc.estimators.pipeline.problem import Method, Problem


class Wrapper(Method):
    """A method with an inner one."""

    def __init__(self, inner: MethodLike | None, **arguments: Any) -> None:
        self._inner = as_method("inner", inner)
        self._arguments = arguments | {"inner": inner}

    def _foreign(self) -> Sequence[Foreign]:
        return self._inner._foreign()

    def _wrap(self, problem: Problem) -> Problem:
        raise NotImplementedError

    def _configure(self, problem: Problem) -> Problem:
        return self._inner._configure(self._wrap(problem))
