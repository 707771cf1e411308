"""Set the splitting up on a mesh: number the unknowns, factorise, and solve for the loads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..kernels.lanes import lane_array
from ..kernels.panels import Panels, backward, elimination_order, factorise, forward
from ..meshes.mesh import Array
from ..meshes.quadrature import GaussPoints
from .iteration import STRAIN, State, System, constrain

# Rounding in the solve, times the bulk ratio, comes back through the pressure. These ratios keep
# that loop stable in each precision.
_SINGLE_BULK_RATIO = 5e5
_DOUBLE_BULK_RATIO = 1e10
_SLOWEST_RATE = 0.08  # the share of its error that a pressure mode must lose in each iteration
_MOST_LOCKED = 48  # beyond this, double precision is as quick


def number_unknowns(points: GaussPoints) -> NDArray[np.intp]:
    """The row of each unknown in the factor."""
    numbers = points.numbers.reshape(-1, 16)
    incidence = sparse.csr_matrix(
        (np.ones(numbers.size), numbers.ravel(), np.arange(0, numbers.size + 1, 16)),
        (len(numbers), points.unknowns + 1),
    )[:, :-1]
    return np.argsort(elimination_order((incidence.T @ incidence).tocsr()))


def double_system(points: GaussPoints, rows: NDArray[np.intp]) -> System:
    return assemble(points, rows, _DOUBLE_BULK_RATIO)[0]


def single_system(points: GaussPoints, rows: NDArray[np.intp]) -> System | None:
    """The system in single precision, or None where the mesh has too many slow modes for it."""
    system, volume = assemble(points, rows, _SINGLE_BULK_RATIO)
    locked = _slow_modes(system.panels, volume)
    return None if locked is None else rounded(system._replace(locked=locked))


def rounded(system: System) -> System:
    return system._replace(
        panels=system.panels._replace(values=_rounded(system.panels.values)),
        gradients=_rounded(system.gradients),
        roots=_rounded(system.roots),
        bulk=_rounded(system.bulk),
        locked=_rounded(system.locked),
    )


def _rounded(values: Array) -> NDArray[np.float32]:
    # Entries this small change nothing, and their products would be slow subnormal numbers.
    return np.where(abs(values) < 1e-15, 0, values).astype(np.float32)


def assemble(
    points: GaussPoints, rows: NDArray[np.intp], bulk_ratio: float | Array
) -> tuple[System, sparse.csr_matrix]:
    """The system, and the matrix V of volume changes for which K = BᵀB + VᵀV."""
    bulk = np.broadcast_to(bulk_ratio, len(points.weights)).astype(float)
    areas = points.weights.sum(axis=1, keepdims=True)
    # A slip band strains a small element more than a large one, so the metric is softer there.
    modulus = np.sqrt(np.minimum(2 * areas / areas.max(), 1))
    roots = np.sqrt(points.weights * modulus)
    # Panels have even widths, so an odd count of unknowns gets one more that nothing touches.
    size = len(rows) + len(rows) % 2
    renumber = sparse.eye(size, format="csr")[rows]
    ex, ey, shear = (sparse.diags(roots.ravel()) @ b @ renumber for b in points.strain_matrices())
    volume = sparse.diags(np.sqrt(np.repeat(bulk, 4))) @ (ex + ey)
    padding = sparse.diags(1.0 * (np.arange(size) >= len(rows)))
    system = System(
        factorise((ex - ey).T @ (ex - ey) + shear.T @ shear + volume.T @ volume + padding),
        (points.gradients * roots[:, None, None]).ravel(),
        np.r_[rows, size][points.numbers].astype(np.uint32).ravel(),
        (roots / modulus).ravel(),
        bulk,
        np.empty(0),
        np.arange(size, dtype=np.uint32),
    )
    return system, volume


def _slow_modes(panels: Panels, volume: sparse.csr_matrix) -> Array | None:
    """The volume constraints that the iteration would enforce too slowly, as `System.locked`.

    This element has pressure modes, chequered under a smooth envelope, that do almost no work.
    Left slack they lower the multiplier by up to 3 %. A mode p gains the share |L⁻¹Vᵀp|² of its
    error in each iteration, so subspace iteration on I − VK⁻¹Vᵀ finds the slow ones. They need
    not be exact, since any pᵀVu = 0 is a true constraint.
    """

    def halfway(pressures: Array) -> Array:
        return _solve(panels, volume.T @ pressures, whole=False)

    count = min(_MOST_LOCKED + 16, volume.shape[0])
    pressures = np.random.default_rng(0).standard_normal((volume.shape[0], count))
    for _ in range(3):
        for _ in range(2):
            pressures -= volume @ _solve(panels, volume.T @ pressures, whole=True)
        pressures = np.linalg.qr(pressures)[0]
    directions, lengths, _ = np.linalg.svd(halfway(pressures), full_matrices=False)
    # A mode that does no work at all constrains nothing, and its direction is rounding error.
    directions, rates = directions[:, lengths > 1e-5][:, ::-1], lengths[lengths > 1e-5] ** 2
    slow = int((rates < _SLOWEST_RATE).sum())
    if slow > _MOST_LOCKED or len(rates) <= slow:
        return None
    locked = np.zeros((len(directions), -(-slow // 8) * 8))
    locked[:, : directions.shape[1]] = directions[:, : locked.shape[1]]
    return locked.reshape(len(locked), locked.shape[1] // 8, 8).transpose(1, 0, 2).ravel()


def _solve(panels: Panels, forces: Array, *, whole: bool) -> Array:
    """K⁻¹ or, if not `whole`, L⁻¹ of each column."""
    force, u = (lane_array(len(forces), panels.values.dtype) for _ in range(2))
    solved = np.empty(forces.shape, panels.values.dtype)
    for first in range(0, forces.shape[1], u.shape[1]):
        batch = forces[:, first : first + u.shape[1]]
        force[:, : batch.shape[1]] = batch
        forward(panels, force, u)
        if whole:
            backward(panels, u)
        solved[:, first : first + u.shape[1]] = u[:, : batch.shape[1]]
    return solved


def empty_state(system: System) -> State:
    elements, size = len(system.roots) // 4, len(system.every_row) + 1
    heights = (elements, size, 12 * elements, size, size, elements, STRAIN + 1)
    return State(*(lane_array(rows, system.roots.dtype) for rows in heights))


def reduce_loads(system: System, rows: NDArray[np.intp], loads: Array) -> tuple[Any, Array]:
    """L⁻¹f of each row of `loads` as a unit vector, and its length."""
    size, dtype = len(system.every_row) + 1, system.roots.dtype
    force, y = lane_array(size, dtype), lane_array(size, dtype)
    reduced = np.empty((len(loads), size))
    largest = abs(loads).max(axis=1, keepdims=True)
    for first in range(0, len(loads), y.shape[1]):
        batch = slice(first, first + y.shape[1])
        count = len(loads[batch])
        force[rows, :count] = (loads[batch] / largest[batch]).T
        forward(system.panels, force, y)
        constrain(system, y)
        reduced[batch] = y.T[:count]
    lengths = np.linalg.norm(reduced, axis=1, keepdims=True)
    return (reduced / lengths).astype(dtype), (lengths * largest).ravel()


def elastic_start(system: System, points: GaussPoints, rows: NDArray[np.intp]) -> tuple[Any, Array]:
    """K⁻¹f for a uniform weight, scaled as the loads are, and each element's Σ w γ under it."""
    reduced, _ = reduce_loads(system, rows, np.ones((1, len(points.weights))) @ points.gravity)
    u = lane_array(reduced.shape[1], reduced.dtype)
    u[:] = reduced.T
    backward(system.panels, u)
    return u[:, 0].copy(), (points.weights * points.shear_strain(u[rows, 0])).sum(axis=1)
