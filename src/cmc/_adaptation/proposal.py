"""The proposal that population Monte Carlo learns: a Gaussian mixture, defended by the reference.

In few dimensions the mixture covers every coordinate, perhaps under a sinh transform. In many, it
covers the leading coordinates of a preconditioner, and the others are standard normal. A little
weight stays on the reference, which bounds every importance weight (Hesterberg, 1995).
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from cmc._adaptation import settings
from cmc._adaptation.normal_mixture import (
    LOG_ROOT_2PI,
    NormalMixture,
    has_full_covariance,
    log_normal,
)
from cmc._adaptation.preconditioner import Preconditioner
from cmc._adaptation.sinh_transform import sinh_forward, sinh_inverse
from cmc._core.typing import Floats
from cmc._core.weights import log_sum_exp
from cmc._native import vmath
from cmc._qmc.sobol import ScrambledSobol
from cmc._runtime.records import stored_as
from cmc.generator._generator import Generator


@stored_as("Density", preconditioner="frame", defensive_weight="defence", sinh_scale="bend")
@dataclass(frozen=True)
class MixtureProposal:
    """A density in standard normal coordinates. Any defensive component comes last."""

    mixture: NormalMixture
    preconditioner: Preconditioner | None = None
    defensive_weight: float = field(default_factory=lambda: settings.PROPOSAL.defensive_weight)
    sinh_scale: float = 0.0  # only without a preconditioner

    @classmethod
    def isotropic(cls, dim: int, sd: float = 1, defensive_weight: float = 0.0) -> Self:
        """Return one normal at the origin, which by default is the reference."""
        if has_full_covariance(dim):
            return cls(NormalMixture.standard(dim, sd), None, defensive_weight)
        scales, no_directions = np.full(dim, float(sd)), np.empty((0, dim))
        preconditioner = Preconditioner.spanning(np.zeros(dim), scales, no_directions)
        return cls(NormalMixture.standard(1), preconditioner, defensive_weight)

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return len(self.preconditioner.shift) if self.preconditioner else self.mixture.dim

    @property
    def weights(self) -> Floats:
        """That of each component, with the reference's last."""
        if not self.defensive_weight:
            return self.mixture.weights
        return np.append(self.mixture.weights * (1 - self.defensive_weight), self.defensive_weight)

    def with_mixture(self, mixture: NormalMixture) -> Self:
        """Return the proposal with other components, in the same coordinates."""
        return replace(self, mixture=mixture)

    def place(self, component: int, normals: Floats) -> Floats:
        """Map standard normal points, which may be overwritten, to one component."""
        if component == len(self.mixture):
            return normals
        if self.preconditioner is None:
            return sinh_forward(self.mixture.place(component, normals), self.sinh_scale)
        rank = self.preconditioner.rank
        normals[:rank] = self.mixture.place(component, normals[:rank])
        return self.preconditioner.forward(normals)

    def _log_components(self, z: Floats) -> Floats:
        if self.preconditioner is None:
            w, log_jacobian = sinh_inverse(z, self.sinh_scale)
            return self.mixture.log_components(w) - log_jacobian
        leading, other_squares = self.preconditioner.inverse(z)
        log_determinant = np.sum(vmath.log(self.preconditioner.scales))
        log_constant = log_determinant + (len(z) - len(leading)) * LOG_ROOT_2PI
        logs: Floats = self.mixture.log_components(leading) - (other_squares / 2 + log_constant)
        return logs

    def log_weight(self, z: Floats) -> Floats:
        """Return the log importance weight: that of the reference density over this one."""
        log_ratios = self._log_components(z)
        log_ratios += np.log1p(-self.defensive_weight) - log_normal(z)
        if self.defensive_weight:
            reference = np.full(z.shape[1], np.log(self.defensive_weight))
            log_ratios = np.vstack([log_ratios, reference])
        return -log_sum_exp(log_ratios)

    def draw(self, rng: Generator, count: int) -> Floats:
        """Return Sobol points, shared among the components by systematic sampling."""
        ends = np.minimum(np.floor(np.cumsum(self.weights) * count + rng.random()), count)
        ends[-1] = count
        points = []
        for component, size in enumerate(np.diff(ends, prepend=0).astype(int).tolist()):
            if size:
                uniforms = ScrambledSobol(self.dim, rng).first(size)
                points.append(self.place(component, vmath.normal_quantile(uniforms)))
        return np.hstack(points)
