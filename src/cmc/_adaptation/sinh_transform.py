"""The sinh transform z = sinh(scale w) / scale, under which a normal in w has heavier tails in z.

A bump that the faces of a cube cut off keeps the reference's tails in z, which no narrow normal
bounds. At a scale of 1, w is linear in the cube's own coordinate up to the fifth order. A scale of
0 is the identity. A normal under this transform is Johnson's SU distribution (1949).
"""

import numpy as np

from cmc._core.typing import Floats
from cmc._native import vmath


def sinh_forward(w: Floats, scale: float) -> Floats:
    """Return z."""
    if not scale:
        return w
    z = vmath.exp(np.clip(w * scale, -30, 30))
    z -= 1 / z
    z *= 0.5 / scale
    return z


def sinh_inverse(z: Floats, scale: float) -> tuple[Floats, Floats | float]:
    """Return w, and the logarithm of the Jacobian |dz/dw| at each point."""
    if not scale:
        return z, 0.0
    sinh = np.abs(z)
    sinh *= scale
    cosh = sinh * sinh
    cosh += 1
    np.sqrt(cosh, out=cosh)
    sinh += cosh
    w = vmath.log(sinh)
    w /= scale
    with np.errstate(over="ignore"):
        return np.copysign(w, z, out=w), vmath.log(np.minimum(cosh.prod(axis=0), 1e300))


def change_scale(w: Floats, old: float, new: float) -> tuple[Floats, Floats]:
    """Return the coordinates of the same z under another scale, and their derivatives by w."""
    z = sinh_forward(w, old)
    return sinh_inverse(z, new)[0], np.hypot(1, old * z) / np.hypot(1, new * z)
