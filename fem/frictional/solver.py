"""The factor of safety of a Mohr-Coulomb solid, by strength reduction under fixed loads."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..collapse.iteration import System
from ..collapse.solver import CollapseSolver, check_tolerance, per_element
from ..collapse.system import assemble, number_unknowns, reduce_loads, rounded
from ..kernels.lanes import lane_array
from ..meshes.mesh import Array, Mesh
from ..meshes.quadrature import GaussPoints
from .cone import Soil
from .driver import Queue, drain
from .interior import reduce_strength
from .iteration import STRAIN, State

_PATIENCE = 3.0  # iterations × tolerance, after which the interior-point method is quicker
_SINGLE_TOLERANCE = 1e-3
_SINGLE_BULK_RATIO = 1e4
_MOST_BULK_RATIO = 1e9
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Reduction:
    """One row for each realisation.

    The factor is NaN where no method converged, 0 where no strength would hold the load, and inf
    where none is needed. The derivatives are worked out when they are first asked for.
    """

    factor_of_safety: Array
    iterations: NDArray[np.int64]
    fallback: NDArray[np.bool_]  # whether the interior-point method had to take over
    mechanism: Array | None  # (n, nodes, 2): displacements, the largest of length 1
    _soil: Soil = field(repr=False)
    _slip: Array = field(repr=False)  # (2, n, elements): Σ w γ and Σ w γ p
    _unknowns: NDArray[Any] = field(repr=False)

    @cached_property
    def by_cohesion(self) -> Array:
        """∂F/∂c of each element, in 1/kPa."""
        unit = self._soil._replace(cohesion=np.ones((1, 1)))
        return unit.cone(self._factor)[0] * self._slip[0] * self._per_work

    @cached_property
    def by_friction(self) -> Array:
        """∂F/∂φ of each element, per degree. It is 0 for a realisation with no friction at all."""
        soil = self._soil
        turned = soil._replace(friction=np.tan(np.arctan(soil.friction) + np.radians(_STEP)))
        more, less = (s.resistance(self._factor, *self._slip) for s in (turned, soil))
        return (more - less) / _STEP * self._per_work

    @cached_property
    def by_load(self) -> Array:
        """∂F/∂f of each free unknown, in m/kN."""
        return -self._unknowns * self._per_work

    @cached_property
    def _factor(self) -> Array:
        factor = self.factor_of_safety[:, None]
        return np.where((factor > 0) & (factor < np.inf), factor, np.nan)

    @cached_property
    def _per_work(self) -> Array:
        loss = self._soil.loss(self._factor, *self._slip).sum(axis=1, keepdims=True)
        return self._factor / np.where(loss > 0, loss, np.nan)


class StrengthReduction:
    """Factorises once for a mesh. Threads may share one solver, and run in parallel in it.

    `typical_friction` is a usual angle, or one for each element, and tunes the factorisation.
    Give it where part of the soil is undrained, which needs a far stiffer volume constraint.
    """

    def __init__(
        self, mesh: Mesh, *, tolerance: float = 0.003, typical_friction: ArrayLike = 20.0
    ) -> None:
        self.mesh, self._tolerance = mesh, check_tolerance(tolerance)
        self._points = GaussPoints.of(mesh)
        angles = per_element("typical_friction", typical_friction, mesh)[0]
        self._bulk = 2 / np.maximum(np.sin(np.radians(angles)) ** 2, 2 / _MOST_BULK_RATIO)

    @cached_property
    def _undrained(self) -> CollapseSolver:
        return CollapseSolver(self.mesh, tolerance=self._tolerance)

    @cached_property
    def _drained(self) -> tuple[System, NDArray[np.intp]]:
        rows = number_unknowns(self._points)
        system, _ = assemble(self._points, rows, self._bulk)
        single = self._tolerance >= _SINGLE_TOLERANCE and self._bulk.max() <= _SINGLE_BULK_RATIO
        return rounded(system) if single else system, rows

    def solve(
        self,
        cohesion: ArrayLike,
        friction_angle: ArrayLike,
        load: ArrayLike,
        *,
        dilation_angle: ArrayLike | None = None,
        mechanism: bool = False,
    ) -> Reduction:
        """Solve for cohesions in kPa and angles in degrees, which broadcast to (n, elements).

        `load` is (n or 1, unknowns) forces on the free displacements, pore pressures included.
        Flow is associated, unless a dilation angle gives Davis' reduced strengths. A realisation
        with a negative strength, an angle of 90° or more, or no load gets NaN.
        """
        loads = np.atleast_2d(np.asarray(load, float))
        if loads.shape[1:] != (self._points.unknowns,):
            raise ValueError(
                f"load must have the shape (n, {self._points.unknowns}), not {loads.shape}"
            )
        given = {"cohesion": cohesion, "friction_angle": friction_angle}
        given["dilation_angle"] = friction_angle if dilation_angle is None else dilation_angle
        c, phi, psi = (per_element(name, value, self.mesh) for name, value in given.items())
        shape = np.broadcast_shapes(
            c.shape, phi.shape, psi.shape, (len(loads), len(self.mesh.elements))
        )
        valid = np.isfinite(loads).all(axis=1) & loads.any(axis=1)
        for values, most in ((c, np.inf), (phi, 90), (psi, 90)):
            valid = valid & ((values >= 0) & (values < most)).all(axis=1)
        valid = np.broadcast_to(valid, shape[:1])
        c, phi, psi = (
            np.where(valid[:, None], np.broadcast_to(a, shape), np.nan) for a in (c, phi, psi)
        )
        phi, psi = np.tan(np.radians(phi)), np.tan(np.radians(np.minimum(psi, phi)))

        n = shape[0]
        figures = np.tile([np.nan, 0, 0], (n, 1))
        slip, u = np.zeros((2, *shape)), np.full((n, self._points.unknowns), np.nan, np.float32)
        fallback = np.zeros(n, bool)
        undrained = valid & ~phi.any(axis=1) & c.all(axis=1)
        if (rows := undrained).any():
            own = loads if len(loads) == 1 else loads[rows]
            figures[rows], slip[0, rows], u[rows], fallback[rows] = self._tresca(c[rows], own)
        if (rows := valid & ~undrained).any():
            own = loads if len(loads) == 1 else loads[rows]
            figures[rows], slip[:, rows], u[rows] = self._split(c[rows], phi[rows], psi[rows], own)
        for row in np.flatnonzero(rows & ~(figures[:, 1] <= self._tolerance)).tolist():
            soil, own = Soil(c[row], phi[row], psi[row]), loads[min(row, len(loads) - 1)]
            found = reduce_strength(self._points, soil, own, figures[row, 0], self._tolerance)
            fallback[row], figures[row, 0], u[row] = True, np.nan, np.nan
            if found is not None:
                figures[row, 0], slip[:, row], u[row] = found.factor, found.slip.T, found.unknowns
        return Reduction(
            figures[:, 0].copy(),
            figures[:, 2].astype(np.int64),
            fallback,
            self._points.nodal(u) if mechanism else None,
            Soil(c, phi, None if dilation_angle is None else psi),
            slip,
            u,
        )

    def shear_strain(self, mechanism: Array) -> Array:
        """The mean shear strain in each element, for one mechanism of shape (nodes, 2)."""
        return self._points.mean_shear_strain(mechanism)

    def _tresca(self, c: Array, loads: Array) -> tuple[Array, Array, Array, Any]:
        solved = self._undrained.under_loads(c, loads, mechanism=True)
        assert solved.mechanism is not None
        u = solved.mechanism[:, ~self.mesh.fixed]
        slip = solved.gradient * np.multiply(u, loads, order="C").sum(axis=1, keepdims=True)
        figures = np.column_stack([solved.factor_of_safety, solved.error, solved.iterations])
        return figures, slip, u, solved.fallback

    def _split(self, c: Array, phi: Array, psi: Array, loads: Array) -> tuple[Array, Array, Any]:
        system, rows = self._drained
        (n, elements), dtype = c.shape, system.roots.dtype
        reduced, lengths = reduce_loads(system, rows, loads)
        size = reduced.shape[1]
        queue = Queue(
            np.stack([c / lengths[:, None], phi, psi], axis=2).reshape(n, -1).astype(dtype, "C"),
            reduced,
            np.empty((n, 3)),
            np.empty((n, 2 * elements), dtype),
            np.empty((n, size), dtype),
        )
        heights = (3 * elements, size, 12 * elements, size, size, 2 * elements, STRAIN + 1)
        state = State(*(lane_array(height, dtype) for height in heights))
        drain(
            system, state, queue, self._tolerance, min(round(_PATIENCE / self._tolerance), 10_000)
        )
        slip = np.array([queue.slip[:, ::2], queue.slip[:, 1::2] * lengths[:, None]])
        return queue.figures, slip, queue.mechanism[:, rows]
