"""Strength reduction by a few cone programmes, for realisations that defeat the splitting."""

from typing import NamedTuple

import numpy as np

from ..collapse.interior import solve_cones
from ..meshes.mesh import Array
from ..meshes.quadrature import GaussPoints
from .cone import Soil
from .iteration import LEAST_FACTOR, MOST_FACTOR

_MOST_SOLVES = 14
_LEAST_RATE = 1e-3  # of the typical stress


class Failure(NamedTuple):
    factor: float
    slip: Array  # (elements, 2): Σ w γ and Σ w γ p
    unknowns: Array


def reduce_strength(
    points: GaussPoints, soil: Soil, load: Array, guess: float, tolerance: float
) -> Failure | None:
    """Find the F at which the least dissipation of any mechanism equals the work of the load.

    Mechanisms are normalised by the rate at which F takes their strength away, so that the least
    surplus is a Newton step in ln F. Its sign is exact whatever the rate, which keeps a bracket.
    """
    roots, unknowns = np.sqrt(points.weights.ravel()), len(load)
    stress = abs(load).sum() / np.sqrt(points.weights.sum())
    spread = [None if values is None else np.repeat(values, 4) for values in soil]
    at_points = Soil(*spread)  # type: ignore[arg-type]
    length = np.sqrt(points.weights.sum())
    low, high, factor = 0.0, np.inf, guess if LEAST_FACTOR < guess < MOST_FACTOR else 1.0
    rate = np.ones(len(roots))
    for attempt in range(_MOST_SOLVES):
        k, s = at_points.cone(factor)
        size = roots.mean()
        solution = solve_cones(
            points,
            costs=np.r_[-load, roots * k] / (stress * size),
            unit=np.r_[np.zeros(unknowns), roots * rate] / length,
            dilation=s,
        )
        if solution is None:
            return None
        x = np.array(solution.x)
        slip = roots * x[unknowns:]
        pressure = np.array(solution.z[1 : 1 + len(roots)]) * stress * size / roots
        losses = at_points.loss(factor, np.ones(len(roots)), pressure)
        surplus = k @ slip - load @ x[:unknowns]
        step = surplus / max(losses @ slip, 1e-12 * stress * length)
        if (attempt and abs(step) < tolerance / 2) or high - low < tolerance * low:
            sums = np.column_stack([slip, slip * pressure]).reshape(-1, 4, 2).sum(axis=1)
            return Failure(factor * (1 + np.clip(step, -tolerance, tolerance)), sums, x[:unknowns])
        low, high = (factor, high) if surplus > 0 else (low, factor)
        if high <= LEAST_FACTOR or low >= MOST_FACTOR:
            return Failure(0.0 if low == 0 else np.inf, np.zeros((len(s) // 4, 2)), x[:unknowns])
        rate = np.maximum(losses / stress, _LEAST_RATE)
        factor = float(np.clip(factor * np.exp(np.clip(step, -2, 2)), LEAST_FACTOR, MOST_FACTOR))
        if not low <= factor <= high:
            factor = float(np.sqrt(low * high))
    return None
