"""What the learner makes: a mixture, perhaps in a frame, with a defensive share of the prior."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cmc._adaptation.normal_mixture import LOG_ROOT_2PI, MOST_FULL, NormalMixture, log_normal
from cmc._adaptation.preconditioner import Frame
from cmc._adaptation.sinh_transform import bent, unbent
from cmc._core.typing import Floats
from cmc._core.weights import log_sum_exp
from cmc._native import vmath
from cmc._qmc.sobol import ScrambledSobol
from cmc._runtime.records import stored_as
from cmc.generator._generator import Generator


@stored_as("Density")
@dataclass(frozen=True)
class Density:
    """A density in standard normal coordinates. Its last part is the standard normal itself."""

    mixture: NormalMixture
    frame: Frame | None = None
    defence: float = 0.05
    bend: float = 0.0  # of the coordinates in which the mixture lies, if there is no frame

    @classmethod
    def round(cls, dim: int, sd: float) -> Self:
        """Return one round part at the origin."""
        if dim <= MOST_FULL:
            return cls(NormalMixture.standard(dim, sd), None, 0.0)
        frame = Frame.turned_to(np.zeros(dim), np.full(dim, float(sd)), np.empty((0, dim)))
        return cls(NormalMixture.standard(1), frame, 0.0)

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return len(self.frame.shift) if self.frame else self.mixture.means.shape[1]

    @property
    def shares(self) -> Floats:
        """That of each part."""
        return np.append(
            self.mixture.shares * (1 - self.defence), [self.defence] * bool(self.defence)
        )

    def with_mixture(self, mixture: NormalMixture) -> Self:
        """Return the density with other parts, in the same frame."""
        return replace(self, mixture=mixture)

    def place(self, part: int, normals: Floats) -> Floats:
        """Map standard normal points, which may be overwritten, to one part."""
        if part == len(self.mixture):
            return normals
        if self.frame is None:
            return bent(self.mixture.place(part, normals), self.bend)
        normals[: self.frame.rank] = self.mixture.place(part, normals[: self.frame.rank])
        return self.frame.outward(normals)

    def log_weight(self, z: Floats) -> Floats:
        """Return the logarithm of the standard normal density over this one."""
        if self.frame is None:
            w, log_slope = unbent(z, self.bend)
            logs = self.mixture.log_parts(w) - log_slope
        else:
            first, rest = self.frame.inward(z)
            height = np.sum(vmath.log(self.frame.scales)) + (len(z) - len(first)) * LOG_ROOT_2PI
            logs = self.mixture.log_parts(first) - (rest / 2 + height)
        logs += np.log1p(-self.defence) - log_normal(z)
        if self.defence:
            logs = np.vstack([logs, np.full(z.shape[1], np.log(self.defence))])
        return -log_sum_exp(logs)

    def draw(self, rng: Generator, count: int) -> Floats:
        """Return quasi-random points, with each part as near its share of them as can be."""
        ends = np.minimum(np.floor(np.cumsum(self.shares) * count + rng.random()), count)
        ends[-1] = count
        counts = enumerate(np.diff(ends, prepend=0).astype(int).tolist())
        uniforms = ((k, ScrambledSobol(self.dim, rng).first(n)) for k, n in counts if n)
        return np.hstack([self.place(k, vmath.normal_quantile(u)) for k, u in uniforms])
