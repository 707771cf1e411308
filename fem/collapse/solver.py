"""The factor of safety of a Tresca solid under its own weight."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..meshes.mesh import Array, Mesh
from ..meshes.quadrature import GaussPoints
from .driver import Queue, drain
from .interior import interior_point
from .iteration import System
from .system import (
    double_system,
    elastic_start,
    empty_state,
    number_unknowns,
    reduce_loads,
    single_system,
)

_SINGLE_TOLERANCE = 1e-3  # rounding hides errors that are smaller
_SINGLE_ELEMENTS = 2200  # on larger meshes, rounding stalls some realisations
_PATIENCE = 3.0  # iterations × tolerance, after which the interior-point method is quicker


@dataclass(frozen=True, eq=False)
class Collapse:
    """One row for each realisation. Where no method converged, the factor of safety is NaN."""

    factor_of_safety: Array
    lower: Array  # bounds on the optimum of the discrete problem
    upper: Array
    error: Array  # the measured relative error, on which the solver stopped
    iterations: NDArray[np.int64]
    fallback: NDArray[np.bool_]  # whether the interior-point method had to take over
    gradient: Array  # (n, elements): ∂F/∂c, in 1/kPa
    mechanism: Array | None  # (n, nodes, 2): displacements, the largest of length 1


class CollapseSolver:
    """Factorises once for a mesh. Threads may share one solver, and run in parallel in it."""

    def __init__(self, mesh: Mesh, *, tolerance: float = 0.003) -> None:
        self.mesh, self._tolerance = mesh, check_tolerance(tolerance)
        self._limit = min(round(_PATIENCE / tolerance), 10_000)
        self._points = GaussPoints.of(mesh)
        self._rows = number_unknowns(self._points)
        try:
            small = tolerance >= _SINGLE_TOLERANCE and len(mesh.elements) <= _SINGLE_ELEMENTS
            if not (small and self._adopt(single_system(self._points, self._rows))):
                self._adopt(double_system(self._points, self._rows))
        except np.linalg.LinAlgError:
            raise ValueError(
                "the mesh has no stiffness to factorise: check its supports, and that no element "
                "is a sliver"
            ) from None

    def _adopt(self, system: System | None) -> bool:
        """Use this system, and tell whether its precision is enough to solve a uniform soil."""
        if system is None:
            return False
        self._system = system
        self._start, self._elastic_strain = elastic_start(system, self._points, self._rows)
        if system.roots.dtype == np.float64:
            return True
        ones = np.ones((1, len(self.mesh.elements)))
        figures, _, _ = self._split(ones, ones @ self._points.gravity, False)
        return bool(figures[0, 3] <= self._tolerance)

    def solve(
        self, strength: ArrayLike, unit_weight: ArrayLike, *, mechanism: bool = False
    ) -> Collapse:
        """Solve for strengths in kPa and unit weights in kN/m³.

        Each broadcasts to (realisations, elements). A realisation with a strength that is not
        positive, a negative weight or no weight at all has no factor of safety, and gets NaN.
        """
        elements = len(self.mesh.elements)
        c = per_element("strength", strength, self.mesh)
        weight = per_element("unit_weight", unit_weight, self.mesh)
        n = np.broadcast_shapes(c.shape[:1], weight.shape[:1])[0]
        usable = (np.isfinite(weight) & (weight >= 0)).all(axis=1) & weight.any(axis=1)
        weight = np.where(np.reshape(usable, (-1, 1)), weight, np.nan)
        # F is inversely proportional to a uniform weight, so such realisations share one load.
        scale, weight = (weight, np.ones((1, 1))) if weight.shape[1] == 1 else (1.0, weight)
        loads = np.broadcast_to(weight, (len(weight), elements)) @ self._points.gravity
        solved = self.under_loads(
            np.broadcast_to(c / scale, (n, elements)), loads, mechanism=mechanism
        )
        return replace(solved, gradient=solved.gradient / scale)

    def under_loads(self, c: Array, loads: Array, *, mechanism: bool = False) -> Collapse:
        """For strengths (n, elements) and nodal loads on the free unknowns (n or 1, unknowns)."""
        n, elements = c.shape
        valid = np.asarray((np.isfinite(c) & (c > 0)).all(axis=1))
        valid &= np.isfinite(loads).all(axis=1) & loads.any(axis=1)
        figures = np.tile([np.nan, 0, np.inf, np.inf, 0], (n, 1))
        dissipation = np.full((n, elements), np.nan)
        u = np.full((n if mechanism else 0, self._points.unknowns), np.nan)
        if valid.any():
            own = loads if len(loads) == 1 else loads[valid]
            figures[valid], dissipation[valid], moved = self._split(c[valid], own, mechanism)
            u[valid[: len(u)]] = moved[:, self._rows]
        fallback = valid & ~(figures[:, 3] <= self._tolerance)
        for row in np.flatnonzero(fallback).tolist():
            load = loads[min(row, len(loads) - 1)]
            figures[row, :4], dissipation[row], u[row : row + 1] = self._take_over(c[row], load)

        factor, lower, upper, error, iterations = figures.T.copy()
        # F is homogeneous in c, so that Σ c ∂F/∂c = F.
        gradient = dissipation * (factor / dissipation.sum(axis=1))[:, None] / c
        shape = self._points.nodal(u) if mechanism else None
        return Collapse(
            factor, lower, upper, error, iterations.astype(np.int64), fallback, gradient, shape
        )

    def shear_strain(self, mechanism: Array) -> Array:
        """The mean shear strain in each element, for one mechanism of shape (nodes, 2)."""
        return self._points.mean_shear_strain(mechanism)

    def work_of_weight(self, mechanisms: Array) -> Array:
        """The work w of a unit weight of 1 in each element, for mechanisms (n, nodes, 2).

        F is inversely proportional to w·γ, so ∂F/∂γ = −F w / (w·γ).
        """
        return (self._points.gravity @ mechanisms[:, ~self.mesh.fixed].T).T

    def _split(self, c: Array, loads: Array, mechanism: bool) -> tuple[Array, Array, Any]:
        system, dtype = self._system, self._system.roots.dtype
        reduced, lengths = reduce_loads(system, self._rows, loads)
        # Not a matrix product, whose rounding would depend on the size of the batch.
        first_guess = np.multiply(c, self._elastic_strain, order="C").sum(axis=1)
        queue = Queue(
            np.ascontiguousarray(c / first_guess[:, None], dtype),
            reduced,
            np.empty((len(c), 5)),
            np.empty(c.shape),
            np.empty((len(c) if mechanism else 0, len(self._start)), dtype),
        )
        drain(system, empty_state(system), queue, self._start, self._tolerance, self._limit)
        queue.figures[:, :3] *= (first_guess / lengths)[:, None]
        return queue.figures, queue.dissipation, queue.mechanism

    def _take_over(self, c: Array, load: Array) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        found = interior_point(self._points, c, load)
        if found is None or not found.upper - found.lower <= self._tolerance * found.lower:
            return [np.nan, 0, np.inf, np.inf], np.nan, np.nan
        lower, upper, u = found
        dissipation = c * (self._points.weights * self._points.shear_strain(u)).sum(axis=1)
        return [upper, lower, upper, 1 - lower / upper], dissipation, u


def check_tolerance(tolerance: float) -> float:
    if not 1e-5 <= tolerance <= 0.05:
        raise ValueError(f"tolerance must lie between 1e-5 and 0.05, not {tolerance:g}")
    return tolerance


def per_element(name: str, values: ArrayLike, mesh: Mesh) -> Array:
    """The values with a row for each realisation, and a column for each element or one for all."""
    array = np.atleast_2d(np.asarray(values, float))
    if array.ndim > 2 or array.shape[1] not in (1, len(mesh.elements)):
        raise ValueError(
            f"{name} has the shape {array.shape}: give (realisations, {len(mesh.elements)}), "
            "with a column for each element"
        )
    return array


def memory_needed(elements: int) -> float:
    """About the most bytes that setting a solver up takes: the factor grows as n log n."""
    return 3000.0 * elements * float(np.log2(elements + 2))
