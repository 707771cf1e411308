"""Equilibrium as a least of the panel's energy, at a given travel of its loads.

Every iteration goes downhill, so where the path snaps back the search falls through to the next
stable state, as a test rig would. The method is L-BFGS on the factorised tangent stiffness.
"""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.compiling import compiled, kernel
from ...kernels.lanes import lane_array
from ..materials import Array
from .cholesky import factorise, substitute
from .system import Matter, System, assemble, internal_forces

_MEMORY = 8


class Room(NamedTuple):
    """One thread's work arrays."""

    factor: Array
    sums: Array
    compliance: Array  # K⁻¹ times the load pattern, with the latest factor

    @classmethod
    def of(cls, system: System) -> "Room":
        size = 8 * len(system.skyline.first)
        factor, sums = (lane_array(rows, np.float64) for rows in (system.skyline.vectors, size))
        return cls(factor, sums, np.zeros(size))


@compiled(fastmath={"reassoc", "contract"})
def _dot(a: Any, b: Any) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _combine(out: Any, a: Any, scale: float, b: Any) -> None:
    for i in range(len(out)):
        out[i] = a[i] + scale * b[i]


@kernel
def _add(out: Any, scale: float, b: Any) -> None:
    for i in range(len(out)):
        out[i] += scale * b[i]


@kernel
def _solve(system: System, room: Room, x: Any) -> None:
    substitute(system.skyline, room.factor, x.reshape(-1, 8), room.sums)


@kernel
def refactorise(system: System, matter: Matter, room: Room, pattern: Any, floor: float) -> None:
    assemble(system, matter, floor, room.factor)
    factorise(system.skyline, room.factor)
    _combine(room.compliance, pattern, 0.0, pattern)
    _solve(system, room, room.compliance)


@kernel
def equilibrate(
    system: System,
    matter: Matter,
    room: Room,
    u: Any,
    constant: Any,
    pattern: Any,
    tolerance: float,
    most: int,
    floor: float,
) -> Any:
    """Move u, at the same pattern·u, until the forces balance constant + load × pattern.

    It gives the load and the iterations, which are 0 only if the norm of the unbalanced forces was
    within `tolerance` from the start. A pattern of zeros holds nothing.
    """
    size = len(u)
    forces, left, step, before = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    moves, changes = np.empty((_MEMORY, size)), np.empty((_MEMORY, size))
    curvatures, shares = np.empty(_MEMORY), np.empty(_MEMORY)
    norm, pairs, load = max(_dot(pattern, pattern), 1e-300), 0, 0.0
    internal_forces(system, matter, u, forces)
    for iteration in range(most):
        _combine(left, constant, -1.0, forces)
        load = -_dot(left, pattern) / norm
        _add(left, load, pattern)
        if _dot(left, left) <= tolerance**2:
            return load, iteration
        if iteration == 0:
            refactorise(system, matter, room, pattern, floor)
        _combine(step, left, 0.0, left)
        oldest = max(pairs - _MEMORY, 0)
        for pair in range(pairs - 1, oldest - 1, -1):
            k = pair % _MEMORY
            shares[k] = _dot(moves[k], step) / curvatures[k]
            _add(step, -shares[k], changes[k])
        _solve(system, room, step)
        travel = _dot(pattern, step) / max(_dot(pattern, room.compliance), 1e-300)
        _add(step, -travel, room.compliance)
        for pair in range(oldest, pairs):
            k = pair % _MEMORY
            _add(step, shares[k] - _dot(changes[k], step) / curvatures[k], moves[k])

        _combine(before, forces, 0.0, forces)
        length = _search(system, matter, u, step, _dot(constant, step), forces)
        if not np.isfinite(length):
            return np.nan, most
        curvature = length * (_dot(forces, step) - _dot(before, step))
        if curvature > 0:
            k = pairs % _MEMORY
            _combine(moves[k], step, length - 1, step)
            _combine(changes[k], forces, -1.0, before)
            curvatures[k] = curvature
            pairs += 1
    return load, most


@kernel
def _search(system: System, matter: Matter, u: Any, step: Any, work: float, forces: Any) -> float:
    """Move u along the step until the energy's slope has nearly vanished, and say how far."""
    start = _dot(forces, step) - work
    low, low_slope, high, high_slope = 0.0, start, np.inf, 0.0
    length, moved = 1.0, 0.0
    for _ in range(12):
        _add(u, length - moved, step)
        moved = length
        internal_forces(system, matter, u, forces)
        slope = _dot(forces, step) - work
        if not np.isfinite(slope):
            return np.nan
        # Beyond the least, a yielding bar's slope hardly grows while the energy does. Going on
        # there can throw a sound panel into a collapse.
        if -0.8 * abs(start) <= slope <= 0.1 * abs(start):
            break
        if slope < 0:
            low, low_slope = length, slope
        else:
            high, high_slope = length, slope
        if high == np.inf:
            length *= 2.5
        else:
            share = low_slope / (low_slope - high_slope)
            length = low + min(max(share, 0.2), 0.8) * (high - low)
    return moved
