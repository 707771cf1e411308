"""The largest F for which some stress carries the loads, within the blocks' laws divided by F."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..meshes.mesh import Array
from .driver import ERROR, FACTOR, ITERATIONS, MEMO, Queue, Start, drain, line_up
from .law import Law, cone_count
from .limit import Limit, Values
from .reduction import Part, Reducing
from .system import System, number_unknowns
from .twin import Optimum, Twin

_PATIENCE = 3.0  # iterations × tolerance, after which the twin is quicker
_KEPT = 0.4  # of the typical mechanism, at the start of a solve
SURELY_FAILED, _ROUGHEST = 0.9, 0.03  # a factor, and an error, with which a slow solve may end
SINGLE_TOLERANCE = 1e-3  # rounding hides errors that are smaller
# Rounding in the solve, times the bulk ratio, comes back through the pressure.
_SINGLE_BULK_RATIO = 1e4


class LimitProblem:
    """Factorises once for its blocks. Threads may share one, and run in parallel in it."""

    _start: Start | None = None
    _learning = False

    def __init__(self, blocks: Sequence[Any], tolerance: float, cracked: bool = False) -> None:
        """Each is a `Block` or `Links`. With those, or if `cracked`, an error may be rough."""
        self.blocks, self.tolerance, self._cracked = blocks, tolerance, cracked
        self._system = self._factorised(number_unknowns(blocks))

    def solve(
        self,
        values: Sequence[Values],
        loads: Array,
        *,
        mechanism: bool = True,
        tolerance: float | None = None,
        goal: ArrayLike = np.nan,
    ) -> Limit:
        """For each block's values, and loads (n or 1, unknowns) on the free displacements.

        A realisation with a `goal` stops as soon as it is sure on which side of that its F lies.
        """
        tolerance = tolerance or self.tolerance
        laws = [block.law.of(**own) for block, own in zip(self.blocks, values, strict=True)]
        valid = np.asarray(np.isfinite(loads).all(axis=1) & loads.any(axis=1))
        for parameter in (parameter for law in laws for parameter in law):
            valid = valid & np.isfinite(parameter).all(axis=1)
        n, widths = len(valid), [len(block.cells) for block in self.blocks]

        def rows_of(rows: Any) -> list[Law]:
            return [
                type(law)(*(np.broadcast_to(x, (n, width))[rows] for x in law))
                for law, width in zip(laws, widths, strict=True)
            ]

        heights = self._heights(laws)
        figures = np.tile([np.nan, 0, np.inf, np.inf, 0], (n, 1))
        flows = [np.full((h, n, width), np.nan) for h, width in zip(heights, widths, strict=True)]
        u = np.full((n * mechanism, loads.shape[1]), np.nan)
        if valid.any():
            own = loads if len(loads) == 1 else loads[valid]
            rows = slice(None) if valid.all() else valid
            queue, parts = self._split(
                rows_of(rows), own, np.resize(goal, n)[rows], mechanism, tolerance
            )
            figures[valid] = queue.figures[:, :MEMO]
            u[valid[: len(u)]] = queue.mechanism[:, self._system.rows]
            for flow, part in zip(flows, parts, strict=True):
                flow[:, rows] = part
        fallback = valid & ~(figures[:, ERROR] <= tolerance)
        if self._cracked or any(block.kept for block in self.blocks):
            # A thin slab slides behind a wall with no strength left, and topples from a vertical
            # face with no tension. The splitting is slow on it, and the twin breaks down.
            factor, error, spent = figures[:, [FACTOR, ERROR, ITERATIONS]].T
            failed = (factor > 0) & (error < 1) & (factor * (1 + 2 * error) < SURELY_FAILED)
            toppling = self._cracked & (error < _ROUGHEST)
            fallback &= ~((failed | toppling) & (spent * tolerance >= 1))
        for row in np.flatnonzero(fallback).tolist():
            twin = Twin(self.blocks, rows_of(row), loads[min(row, len(loads) - 1)])
            optimum = self._take_over(twin, figures[row, FACTOR], tolerance)
            figures[row, :ITERATIONS], u[row : row + 1] = (np.nan, 0, np.inf, np.inf), np.nan
            if optimum is not None:
                factor, u[row : row + 1], slips, lower, upper = optimum
                figures[row, :ITERATIONS] = factor, lower, upper, min(1 - lower / upper, tolerance)
                for block, flow in zip(self.blocks, flows, strict=True):
                    own, slips = np.hsplit(slips, [block.weights.size * (len(flow) // 2)])
                    summed = own.reshape(3, -1, *block.weights.shape).sum(axis=3)
                    cones = summed[:2].swapaxes(0, 1).reshape(-1, len(block.cells))
                    flow[:, row] = np.vstack([cones, summed[2, : block.kept]])
        factor, lower, upper, error, iterations = figures.T.copy()
        found = factor, lower, upper, error, iterations, fallback, u, flows
        return Limit(*found, self.blocks, values, partial(self._work, loads, u))

    def _heights(self, laws: Sequence[Any]) -> list[int]:
        """Of each block's flow."""
        return [2 * cone_count(law) + b.kept for law, b in zip(laws, self.blocks, strict=True)]

    def start_from(self, values: Sequence[Values], load: Array) -> None:
        """Begin every later solve at the stresses of this one. Call it before any thread does."""
        laws = [
            type(law)(*(np.broadcast_to(x, (1, len(block.cells))) for x in law))
            for block, own in zip(self.blocks, values, strict=True)
            for law in [block.law.of(**own)]
        ]
        if load.any() and all(np.isfinite(x).all() for x in (load, *chain(*laws))):
            self._start, self._learning = None, True
            self._split(laws, load, np.full(1, np.nan), False, self.tolerance)
            self._learning = False

    def _work(self, loads: Array, unknowns: Array) -> Array | float:
        """The scale of the mechanism, over that of its flow."""
        return 1.0

    def _factorised(self, rows: NDArray[np.intp]) -> System:
        system, bulk = System.of(self.blocks, rows), max(b.bulk.max() for b in self.blocks)
        single = self.tolerance >= SINGLE_TOLERANCE and bulk <= _SINGLE_BULK_RATIO
        return system.in_single_precision() if single else system

    def _split(
        self, laws: Sequence[Any], loads: Array, goals: Array, mechanism: bool, tolerance: float
    ) -> tuple[Queue, list[Array]]:
        system, (reduced, lengths) = self._system, self._system.reduce(loads)
        parameters = np.hstack([x for law in laws for x in law.in_units_of(lengths[:, None])])
        widths = np.array([len(block.cells) for block in self.blocks])
        sizes, points = (
            widths * self._heights(laws),
            np.array([b.weights.size for b in self.blocks]),
        )
        state, queue = line_up(parameters, reduced, goals, points.sum(), sizes.sum(), mechanism)
        shares = (
            (state.parameters, widths * [len(law) for law in laws]),
            (state.z, 3 * points),
            (state.flow, sizes),
        )
        views = (np.split(array, counts.cumsum()[:-1]) for array, counts in shares)
        parts = [
            Part(elements, type(law)(*np.split(own, len(law))), z, flow)
            for elements, law, own, z, flow in zip(system.blocks, laws, *views, strict=True)
        ]
        self._drain(Reducing(state, system.panels, tuple(parts)), queue, tolerance)
        found = []
        for flow, width in zip(np.hsplit(queue.flow, sizes.cumsum()[:-1]), widths, strict=True):
            found.append(flow.reshape(len(flow), -1, width).swapaxes(0, 1).astype(float))
            found[-1][1::2] *= lengths[:, None]
            found[-1][len(found[-1]) // 2 * 2 :] *= lengths[:, None]
        return queue, found

    def _take_over(self, twin: Twin, guess: float, tolerance: float) -> Optimum | None:
        return twin.reduce_strength(guess, tolerance)

    def _drain(self, scheme: Any, queue: Queue, tolerance: float) -> None:
        drain(scheme, queue, self._start, tolerance, min(round(_PATIENCE / tolerance), 10_000))
        factor, error = queue.figures[0, [FACTOR, ERROR]]
        if self._learning and error <= tolerance and 0 < factor < np.inf:
            state = scheme.state
            self._start = Start(*(x[:, 0].copy() for x in (state.z, state.gauges)))
            scheme.slacken(self._start.gauges, _KEPT)
