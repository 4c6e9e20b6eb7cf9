"""Finds where in its domain a distribution has its mass, at whatever scale.

It measures a mesh that is finest near the centres, and then goes outwards by octaves until a
geometric series says that the rest of each tail is negligible. Last, it refines around any faint
cell that stands above its neighbours, which may be the foot of a narrow mode.
"""

import math
from dataclasses import dataclass

import numpy as np

from cmc._core.errors import SamplingError
from cmc._core.typing import Floats
from cmc.distributions.inversion.quadrature import Measure, UndefinedMassError

# A share of the mass that may be ignored.
NEGLIGIBLE = 1e-14


def _octaves(first: int, stop: int, cells: int) -> Floats:
    """Return the edges of `cells` equal cells in each octave from 2**first up to 2**stop."""
    return np.ldexp(1 + np.arange(cells) / cells, np.arange(first, stop)[:, None]).ravel()


def subdivide(left: Floats, right: Floats, parts: int) -> Floats:
    """Return the edges that cut each interval into equal parts, one row for each interval."""
    edges = left[:, None] + (right - left)[:, None] * (np.arange(parts + 1) / parts)
    edges[:, -1] = right
    return edges


@dataclass
class MassCells:
    """Cells that hold all but a negligible part of the mass."""

    left: Floats
    right: Floats
    slivers: list[tuple[float, float, float]]  # left, right and mass of the cell at a finite end
    lost: float  # the mass in tails that no double reaches


def _first_mesh(low: float, high: float, centers: Floats, fineness: int) -> Floats:
    """Return edges that are dense near the centres and at everyday distances from them."""
    ranges = (-10, -2, 1), (-2, 0, 8), (0, 12, 16), (12, 24, 4)
    distances = np.concatenate([_octaves(a, b, cells * fineness) for a, b, cells in ranges])
    anchors = np.concatenate([centers, [end for end in (low, high) if math.isfinite(end)]])
    points = []
    if math.isfinite(high - low):
        points.append(subdivide(np.array([low]), np.array([high]), 128 * fineness)[0])
        if high - low < 16:
            distances, anchors = _octaves(-24, -6, 1) * (high - low), centers
    for anchor in anchors:
        spread = distances * max(1, abs(anchor) * 2.0**-24)
        points += [np.array([anchor]), anchor - spread, anchor + spread]
    mesh: Floats = np.unique(np.concatenate(points))
    return mesh[(mesh > low) & (mesh < high)]


def _remainder(masses: Floats) -> float:
    """Return the rest of the geometric series that the last two masses begin."""
    before, last = np.append(np.inf, masses)[-2:]
    return float(0 if last == 0 else last * (last / (before - last)) if last < before else np.inf)


def _march(measure: Measure, start: float, end: float, total: float) -> tuple[Floats, float]:
    """Go from `start` towards an end by octaves, until what is left beyond is negligible.

    Returns the edges passed, and that remainder.
    """
    if math.isinf(end):
        origin, sign = 0.0, math.copysign(1, end)
        exponents = np.arange(math.frexp(start)[1], 1022)
    else:
        origin, sign = end, math.copysign(1, start - end)
        smallest = max(math.frexp(math.ulp(end))[1] - 1, -1020)
        exponents = np.arange(math.frexp(start - end)[1] - 2, smallest - 1, -1)
    corners = np.append(start, origin + sign * np.ldexp(1.0, exponents))
    masses, remainder = np.empty(0), 0.0
    while len(masses) < len(exponents):
        chunk = corners[len(masses) : len(masses) + max(8, len(masses)) + 1]
        edges = subdivide(np.minimum(chunk[:-1], chunk[1:]), np.maximum(chunk[:-1], chunk[1:]), 4)
        quarters = np.nan_to_num(measure(edges[:, :-1], edges[:, 1:]), nan=0, posinf=np.inf)
        masses = np.append(masses, np.cumsum(quarters, axis=1)[:, -1])
        if np.isinf(masses).any():
            # A formula such as x / (exp(x) - 1) breaks down only after all its mass has been seen.
            sound = masses[: np.isinf(masses).argmax()]
            small = NEGLIGIBLE * (total + math.fsum(sound / 2048) * 2048)
            if ends := [i for i in range(2, len(sound)) if _remainder(sound[:i]) < small]:
                return corners[: ends[0] + 1], _remainder(sound[: ends[0]])
        remainder = _remainder(masses)
        if remainder < NEGLIGIBLE * (total + math.fsum(masses / 2048) * 2048):
            break
    return corners[: len(masses) + 1], float(remainder)


def _add_edges(
    measure: Measure, mesh: Floats, masses: Floats, edges: Floats
) -> tuple[Floats, Floats]:
    """Return a mesh with more edges, and its masses, measuring only the cells that are new."""
    finer = np.union1d(mesh, edges)
    old = np.isin(finer, mesh)
    kept = old[:-1] & old[1:]
    updated = np.empty(len(finer) - 1)
    updated[kept] = masses[np.searchsorted(mesh, finer[:-1][kept])]
    updated[~kept] = measure(finer[:-1][~kept], finer[1:][~kept])
    return finer, updated


def zoom(measure: Measure, mesh: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Refine around cells that tower over a neighbour: they may be the foot of a narrow mode."""
    for _ in range(12):
        beside = np.concatenate([[0], np.nan_to_num(masses / np.diff(mesh)), [0]])
        before, height, after = beside[:-2], beside[1:-1], beside[2:]
        faint = masses < 1e3 * NEGLIGIBLE * np.nansum(masses)
        peaks = (
            faint & (height >= np.maximum(before, after)) & (height > 0) & (not measure.is_exact)
        )
        peaks &= height > 100 * np.minimum(before, after)
        peaks[[0, -1]] = False
        if not peaks.any():
            break
        edges = subdivide(mesh[:-1][peaks], mesh[1:][peaks], 8)
        mesh, masses = _add_edges(measure, mesh, masses, edges)
    return mesh, masses


def locate_mass(
    measure: Measure, low: float, high: float, centers: Floats, more_edges: Floats
) -> MassCells:
    """Return the cells that matter, or raise if the mass is zero, infinite or undefined."""
    name = measure.function.name
    for fineness in 1, 64:
        mesh = np.union1d(_first_mesh(low, high, centers, fineness), more_edges)
        if len(mesh) < 2:
            raise ValueError(f"domain is too narrow for doubles to resolve: {(low, high)}")
        masses = measure(mesh[:-1], mesh[1:])
        total = float(np.nansum(masses))
        if total > 0:
            break

    slivers, lost = [], 0.0
    for start, end in (mesh[0], low), (mesh[-1], high):
        corners, remainder = _march(measure, float(start), end, total)
        mesh, masses = _add_edges(measure, mesh, masses, corners)
        left, right = sorted([float(corners[-1]), end])
        if measure.is_exact and math.isfinite(end):
            remainder = float(np.nan_to_num(measure(np.array([left]), np.array([right])))[0])
        if math.isinf(remainder):
            raise SamplingError(f"{name} has no finite total mass: it diverges towards {end}")
        if math.isinf(end):
            lost += remainder
        else:
            slivers.append((left, right, remainder))

    mesh, masses = zoom(measure, mesh, masses)
    total, undefined = float(np.nansum(masses)), np.isnan(masses)
    if math.isinf(total):
        raise SamplingError(f"{name} is infinite near x = {mesh[np.isinf(masses).argmax()]}")
    # Far out, many formulas overflow to NaN long after their mass has died away.
    matters = np.convolve(masses > NEGLIGIBLE * total, [1, 1, 1])[1:-1] > 0
    if undefined.all() or (wrong := undefined & matters).any():
        at = mesh[1 + (0 if undefined.all() else wrong.argmax())]
        raise UndefinedMassError(f"{name} is NaN near x = {at}; is the domain right?")
    if total == 0:
        raise SamplingError(
            f"{name} shows no mass at any of the points tried in {(low, high)}; "
            "pass center= near where the mass is, or a tighter domain"
        )
    return MassCells(mesh[:-1][matters], mesh[1:][matters], slivers, lost)
