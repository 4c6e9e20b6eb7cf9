"""Coordinates w with z = sinh(bend w)/bend, in which a normal part has heavier tails in z.

A bump that the faces of a cube cut off keeps the prior's tails in z, which no narrow normal
bounds. Under a bend of 1, w is linear in the cube's own coordinate up to the fifth order.
"""

import numpy as np

from cmc._core.typing import Floats
from cmc._native import vmath

BENDS = 0.0, 0.6, 1.0


def bent(w: Floats, bend: float) -> Floats:
    """Return z."""
    if not bend:
        return w
    grown = vmath.exp(np.clip(w * bend, -30, 30))
    grown -= 1 / grown
    grown *= 0.5 / bend
    return grown


def unbent(z: Floats, bend: float) -> tuple[Floats, Floats | float]:
    """Return w, and the logarithm of the volume in z of a unit volume there."""
    if not bend:
        return z, 0.0
    sinh = np.abs(z)
    sinh *= bend
    cosh = sinh * sinh
    cosh += 1
    np.sqrt(cosh, out=cosh)
    sinh += cosh
    w = vmath.log(sinh)
    w /= bend
    with np.errstate(over="ignore"):
        return np.copysign(w, z, out=w), vmath.log(np.minimum(cosh.prod(axis=0), 1e300))


def rebent(w: Floats, old: float, new: float) -> tuple[Floats, Floats]:
    """Return coordinates under another bend, and their derivatives."""
    z = bent(w, old)
    return unbent(z, new)[0], np.hypot(1, old * z) / np.hypot(1, new * z)
