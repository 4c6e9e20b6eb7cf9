"""Plain Monte Carlo."""

from dataclasses import dataclass

from cmc._native.moments import Moments
from cmc._runtime.cancel import check_cancelled
from cmc._runtime.streams import Streams
from cmc.estimators._integrand import Integrand, block_size, uniforms


@dataclass(frozen=True)
class PlainTask:
    """Independent uniform points."""

    integrand: Integrand
    streams: Streams
    count: int

    @property
    def blocks(self) -> int:
        """How many blocks there are."""
        return -(-self.count // block_size(self.count))

    def __call__(self, block: int) -> Moments:
        """Return the moments of one block."""
        integrand, size = self.integrand, block_size(self.count)
        rng = self.streams.generator(0, block)
        moments = Moments(integrand.rows, False)
        for count in integrand.batches(min(size, self.count - block * size)):
            check_cancelled()
            moments = moments.merge(
                Moments.of(integrand(uniforms(rng, integrand.dim, count)), False)
            )
        return moments
