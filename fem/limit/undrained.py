"""The limit problem of undrained soil alone, which has a scheme of its own for speed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.lanes import lane_array
from ..kernels.panels import backward
from ..meshes.mesh import Array
from ..meshes.quadrature import GaussPoints
from .block import Block
from .driver import ERROR, FACTOR, ITERATIONS, LOWER, Queue, line_up
from .laws.tresca import Tresca
from .problem import SINGLE_TOLERANCE, LimitProblem
from .proportional import Proportional
from .system import System
from .twin import Optimum, Twin

# Rounding in the solve, times the bulk ratio, comes back through the pressure. These ratios keep
# that loop quiet: in single precision on a mesh of so many elements, and in double precision.
_SINGLE_BULK_RATIOS, _DOUBLE_BULK_RATIO = ((1000, 4000, 10_000), (2e5, 1e5, 7e4)), 1e10
_LEVEL = 1e6  # a stability number that no real load has


class Undrained(LimitProblem):
    """One block of Tresca soil, on the tuned path. Its slips are ∂F/∂c."""

    def __init__(self, points: GaussPoints, tolerance: float, modulus: Array) -> None:
        cells = np.arange(len(points.weights))
        super().__init__([Block(points, cells, Tresca, np.ones(len(cells)), modulus)], tolerance)

    def _work(self, loads: Array, unknowns: Array) -> Array | float:
        return np.multiply(unknowns, loads, order="C").sum(axis=1, keepdims=True)

    def _factorised(self, rows: NDArray[np.intp]) -> System:
        (block,) = self.blocks

        def stiffened(ratio: float) -> System:
            return System.of([replace(block, bulk=ratio * block.bulk)], rows)

        if self.tolerance >= SINGLE_TOLERANCE:
            ratio = float(np.interp(len(block.cells), *_SINGLE_BULK_RATIOS))
            system = stiffened(ratio).with_slow_modes_locked().in_single_precision()
            ones, weight = self._adopt(system)
            close = max(self.tolerance / 2, SINGLE_TOLERANCE)
            queue = self._split([Tresca(ones)], weight, np.full(1, np.nan), False, close)[0]
            if queue.figures[0, ERROR] <= close:
                return self._system
        self._adopt(stiffened(_DOUBLE_BULK_RATIO))
        return self._system

    def _adopt(self, system: System) -> tuple[Array, Array]:
        """Start from K⁻¹f for a uniform weight. It gives that soil's strength and load."""
        points, ones = self.blocks[0].points, self.blocks[0].bulk[None]
        reduced = system.reduce(weight := ones @ points.gravity)[0]
        u = lane_array(reduced.shape[1], reduced.dtype)
        u[:] = reduced.T
        backward(system.panels, u)
        self._system, self._elastic = system, u[:, 0].copy()
        self._elastic_slip = (points.weights * points.shear_strain(u[system.rows, 0])).sum(axis=1)
        return ones, weight

    def _split(
        self, laws: Sequence[Any], loads: Array, goals: Array, mechanism: bool, tolerance: float
    ) -> tuple[Queue, list[Array]]:
        system, (reduced, lengths), ((c,),) = self._system, self._system.reduce(loads), laws
        # Not a matrix product, whose rounding would depend on the size of the batch.
        guess = np.multiply(c, self._elastic_slip, order="C").sum(axis=1, keepdims=True)
        goals = goals * lengths / guess[:, 0]
        state, queue = line_up(c / guess, reduced, goals, 4 * c.shape[1], c.shape[1], mechanism)
        shared = system.panels, system.blocks[0], system.locked, system.every_row, self._elastic
        self._drain(Proportional(state, *shared), queue, tolerance)
        queue.figures[:, :ERROR] *= guess / lengths[:, None]
        # Pressure alone carries the weight of level ground. What is left to solve is rounding.
        stress = abs(loads).sum(axis=1) / np.sqrt(self.blocks[0].weights.sum())
        level = queue.figures[:, LOWER] * stress > _LEVEL * c.max(axis=1)
        queue.figures[level, :ITERATIONS] = np.inf, np.inf, np.inf, 0
        # Scaled to a work of 1. F is homogeneous in c, so that Σ c ∂F/∂c = F.
        flow, dissipated = np.zeros((2, *c.shape)), np.maximum(queue.flow, 0, dtype=float)
        dissipated *= (np.where(level, 0, queue.figures[:, FACTOR]) / dissipated.sum(axis=1))[
            :, None
        ]
        np.divide(dissipated, c, out=flow[0])
        return queue, [flow]

    def _take_over(self, twin: Twin, guess: float, tolerance: float) -> Optimum | None:
        return twin.multiplier(tolerance)
