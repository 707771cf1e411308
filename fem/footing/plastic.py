"""Collapse loads and elastic-plastic displacements, by Mehrotra's predictor and corrector.

Both are convex problems for associated flow. The collapse load is the largest multiple of the load
that an admissible stress carries. Under a smaller load, the stress is the admissible one of least
complementary energy. The method takes much the same number of steps however near collapse is.
"""

from typing import NamedTuple

import numpy as np

from ..meshes.mesh import Array
from . import cone
from .cholesky import Indices, substitute
from .stiffness import (
    LANES,
    Stiffness,
    add_forces,
    empty_factor,
    factorise_tangent,
    find_strains,
    lanes,
)

_MOST_ITERATIONS = 60
_TO_BOUNDARY = 0.97
# In units of the typical strain over the typical stress. Without it, a rigid soil that keeps its
# volume has no finite tangent. It slows the steps a little, and does not change their limit.
_SOFTENING = 1e-8
_FIRST_GAP = 30.0  # of the typical work; from a smaller one, the first steps are short
# A smaller multiplier is found to the precision of this one. It is 0 for a flexible load on sand.
_SMALL_MULTIPLIER = 0.05


class Equilibrium(NamedTuple):
    """A row for each realisation, of NaN where the iteration did not converge."""

    multiplier: Array
    u: Array
    stress: Array  # (n, point, 3)
    plastic_shear: Array  # (n, point)


def equilibrate(
    system: Stiffness, soil: Array, initial: Array, loads: Array, scales: Array, tolerance: float
) -> Equilibrium:
    """Add the loads (n, unknowns) to the stresses `initial` (n, point, 3), which are in balance.

    `soil` (n, element, 4) is as in `cone.Points`. If it has no compliance, the loads are multiplied
    until it collapses. `scales` (n, 2) are a typical stress, and the typical work of the loads.
    """
    n, count = initial.shape[:2]
    shapes = [(), (system.size,), (count, 3), (count,)]
    found = Equilibrium(*(np.full((n, *shape), np.nan) for shape in shapes))
    heights = (4, 3, 3, 3, 3, 3, 7, 6, 3, 3, 4, 3, 9)
    points = cone.Points(*(lanes(k * count) for k in heights), lanes(5))  # type: ignore[call-arg]
    factor = empty_factor(system)
    for first in range(0, n, LANES):
        rows = np.minimum(np.arange(first, first + LANES), n - 1)
        points.soil[:] = np.repeat(soil[rows], 4, axis=1).reshape(LANES, -1).T
        points.initial[:] = initial[rows].reshape(LANES, -1).T
        # A lane that has finished, or broken down, goes on with numbers that nothing reads.
        with np.errstate(all="ignore"):
            batch = _Batch(system, points, factor, loads[rows].T.copy(), *scales[rows].T)
            batch.converge(tolerance, found, rows)
    return found


class _Batch:
    """Eight realisations, which step together. Each is recorded when it has itself converged."""

    def __init__(
        self,
        system: Stiffness,
        points: cone.Points,
        factor: Array,
        load: Array,
        stress: Array,
        work: Array,
    ) -> None:
        self.system, self.points, self.factor, self.load = system, points, factor, load
        self.rigid = not points.soil[3].any()
        self.work, self.multiplier = work, np.ones(LANES)
        self.u, self.du = lanes(system.size), lanes(system.size)
        area = np.sqrt(system.weights).sum() ** 2 / len(system.weights)
        self.softening = (_SOFTENING * work / (stress**2 * area))[None]

        soil, initial = (a.reshape(len(system.weights), -1, LANES) for a in points[:2])
        s, z = (a.reshape(-1, 3, LANES) for a in (points.s, points.z))
        points.stress[:], points.strain[:], s[:], z[:] = points.initial, 0, 0, 0
        s[:, 0] = soil[:, 0] + soil[:, 1] * abs(initial[:, 0]) + stress
        z[:, 0] = _FIRST_GAP * work / (len(s) * system.weights[:, None] * s[:, 0])

    def converge(self, tolerance: float, found: Equilibrium, rows: Indices) -> None:
        system, points, gauges = self.system, self.points, self.points.gauges
        active, left = np.ones(LANES, bool), np.ones(LANES)
        for _ in range(_MOST_ITERATIONS):
            cone.linearise(points, system.weights, self.softening)
            gap = gauges[cone.GAP].copy()
            cone.aim(points, system.weights, gap[None], False)
            error = gap + gauges[cone.STRAIN_ERROR] + gauges[cone.YIELD_ERROR]
            work = np.maximum(self.multiplier, _SMALL_MULTIPLIER) * self._work_on(self.u)
            done = active & (error < tolerance * work) & (left < tolerance)
            if done.any():
                done &= self._imbalance() < tolerance * work
            for lane in np.flatnonzero(done):
                self._record(found, rows[lane], int(lane))
            active &= ~done & np.isfinite(error)
            if not active.any():
                return
            factorise_tangent(system, points.tangent, self.factor)
            if self.rigid:
                self.response = self.load.copy()
                substitute(system.pattern, self.factor, self.response)
            self._direction()
            alpha = 1 / np.maximum(gauges[cone.SHORTNESS], 1)
            shrunk = (1 - alpha + alpha**2 * gauges[cone.CURVATURE] / gap).clip(0, 1)
            cone.aim(points, system.weights, (gap * shrunk**2)[None], True)
            change = self._direction()
            alpha = active / np.maximum(gauges[cone.SHORTNESS] / _TO_BOUNDARY, 1)
            cone.advance(points, alpha[None])
            self.u += alpha * self.du
            self.multiplier += alpha * change
            left *= 1 - alpha  # the share of the first imbalance of forces that remains

    def _direction(self) -> Array:
        """Fill in du and the steps at the Gauss points. Returns the step of the multiplier."""
        system, du, change = self.system, self.du, np.zeros(LANES)
        np.multiply(self.load, self.multiplier, out=du)
        add_forces(system, self.points.scratch, du)
        substitute(system.pattern, self.factor, du)
        if self.rigid:
            change = (self.work - self._work_on(self.u + du)) / self._work_on(self.response)
            du += change * self.response
        find_strains(system, du, self.points.scratch)
        cone.follow(self.points, system.weights)
        return change

    def _imbalance(self) -> Array:
        """The work that the unbalanced forces could do, which rounding in the factor may leave."""
        forces, weights = self.load * self.multiplier, np.repeat(self.system.weights, 3)[:, None]
        add_forces(self.system, (self.points.initial - self.points.stress) * weights, forces)
        return np.einsum("il,il->l", abs(forces), abs(self.u))

    def _work_on(self, u: Array) -> Array:
        return np.einsum("il,il->l", self.load, u)

    def _record(self, found: Equilibrium, row: int, lane: int) -> None:
        found.multiplier[row] = max(self.multiplier[lane], 0)
        found.u[row] = self.u[:, lane]
        found.stress[row] = self.points.stress[:, lane].reshape(-1, 3)
        found.plastic_shear[row] = np.hypot(self.points.z[1::3, lane], self.points.z[2::3, lane])
