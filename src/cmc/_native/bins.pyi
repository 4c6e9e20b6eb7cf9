from numpy.typing import ArrayLike

from cmc._core.typing import Floats, Ints

def locate(x: Floats, edges: Floats) -> Ints: ...

class Sums:
    sum: ArrayLike
    variance: ArrayLike
    third: ArrayLike
    squares: ArrayLike
    largest: ArrayLike
    covariance: ArrayLike
    def __init__(
        self, terms: Floats, places: Ints, count: int, units: Ints, strata: Ints, correlated: bool
    ) -> None: ...
