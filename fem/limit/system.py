"""What all realisations share: the unknowns' order, and the factor L of K."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..kernels.compiling import lean_kernel
from ..kernels.lanes import lane_array, splat
from ..kernels.panels import (
    Panels,
    backward,
    elimination_order,
    factorise,
    forward,
    gather,
    scatter,
)
from ..meshes.mesh import Array
from .block import Block
from .links import Links

_SLOWEST_RATE = 0.08  # the share of its error that a pressure mode must lose in each iteration
_MOST_LOCKED = 40  # on the finest meshes, those left lower the multiplier by about 0.1 %


def number_unknowns(blocks: Sequence[Block | Links]) -> NDArray[np.intp]:
    """The row of each unknown in the factor."""
    incidence = sparse.vstack([block.incidence for block in blocks], "csr")
    return np.argsort(elimination_order((incidence.T @ incidence).tocsr()))


@dataclass(frozen=True, eq=False)
class System:
    rows: NDArray[np.intp]
    panels: Panels
    blocks: tuple[Any, ...]  # as they are tuned
    volume: sparse.csr_matrix  # the V for which K is VᵀV and the deviators' part
    # (eights, unknown, 8), flat: orthonormal directions that Lᵀu may not take.
    locked: NDArray[Any] = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, blocks: Sequence[Block | Links], rows: NDArray[np.intp]) -> "System":
        # Panels have even widths, so an odd count of unknowns gets one more that nothing touches.
        size = len(rows) + len(rows) % 2
        renumber = sparse.eye(size, format="csr")[rows]
        parts = [
            block.strains(np.sqrt(block.weights * block.modulus), renumber) for block in blocks
        ]
        volume, e1, e2 = (sparse.vstack(kind, "csr") for kind in zip(*parts, strict=True))
        bulk = np.concatenate([block.bulk.repeat(block.weights.shape[1]) for block in blocks])
        volume = sparse.diags(np.sqrt(bulk)) @ volume
        padding = sparse.diags(1.0 * (np.arange(size) >= len(rows)))
        try:
            panels = factorise(e1.T @ e1 + e2.T @ e2 + volume.T @ volume + padding)
        except np.linalg.LinAlgError:
            raise ValueError(
                "the mesh has no stiffness to factorise: check its supports, and that no element "
                "is a sliver"
            ) from None
        return cls(rows, panels, tuple(block.tuned(np.r_[rows, size]) for block in blocks), volume)

    @property
    def every_row(self) -> NDArray[np.uint32]:
        return np.arange(self.volume.shape[1], dtype=np.uint32)

    def in_single_precision(self) -> "System":
        def rounded(values: Any) -> Any:
            if isinstance(values, tuple):
                return type(values)(*map(rounded, values))
            # Entries this small change nothing, and their products would be slow subnormal numbers.
            small = values.dtype == float
            return np.where(abs(values) < 1e-15, 0, values).astype(np.float32) if small else values

        blocks = tuple(map(rounded, self.blocks))
        return replace(
            self, panels=rounded(self.panels), blocks=blocks, locked=rounded(self.locked)
        )

    def reduce(self, loads: Array) -> tuple[Any, Array]:
        """L⁻¹f of each row of `loads` as a unit vector, and its length."""
        largest = abs(loads).max(axis=1, keepdims=True)
        forces = np.zeros((self.volume.shape[1] + 1, len(loads)), self.panels.values.dtype)
        forces[self.rows] = (loads / largest).T
        reduced = self._solve(forces, whole=False).T.astype(float, "C")
        lengths = np.linalg.norm(reduced, axis=1, keepdims=True)
        return (reduced / lengths).astype(forces.dtype), (lengths * largest).ravel()

    def with_slow_modes_locked(self) -> "System":
        """With the volume constraints built in that the iteration would enforce most slowly.

        This element has pressure modes, chequered under a smooth envelope, that do almost no work.
        Left slack they lower the multiplier by up to 3 %. A mode p gains the share |L⁻¹Vᵀp|² of its
        error in each iteration, so subspace iteration on I − VK⁻¹Vᵀ finds the slow ones. They need
        not be exact, since any pᵀVu = 0 is a true constraint.
        """
        volume = self.volume
        count = min(_MOST_LOCKED + 8, volume.shape[0])
        pressures = np.random.default_rng(0).standard_normal((volume.shape[0], count))
        for _ in range(3):
            for _ in range(2):
                pressures -= volume @ self._solve(volume.T @ pressures, whole=True)
            pressures = np.linalg.qr(pressures)[0]
        halfway = self._solve(volume.T @ pressures, whole=False)
        directions, lengths, _ = np.linalg.svd(halfway, full_matrices=False)
        # A mode that does no work at all constrains nothing, and its direction is rounding error.
        directions, rates = directions[:, lengths > 1e-5][:, ::-1], lengths[lengths > 1e-5] ** 2
        slow = min(int((rates < _SLOWEST_RATE).sum()), _MOST_LOCKED)
        locked = np.zeros((len(directions), -(-slow // 8) * 8))
        locked[:, : directions.shape[1]] = directions[:, : locked.shape[1]]
        eights = locked.reshape(len(locked), locked.shape[1] // 8, 8)
        return replace(self, locked=eights.transpose(1, 0, 2).ravel())

    def _solve(self, forces: Array, *, whole: bool) -> Array:
        """K⁻¹ or, if not `whole`, L⁻¹ of each column."""
        force, u = (lane_array(len(forces), self.panels.values.dtype) for _ in range(2))
        solved = np.empty(forces.shape, u.dtype)
        for first in range(0, forces.shape[1], u.shape[1]):
            batch = forces[:, first : first + u.shape[1]]
            force[:, : batch.shape[1]] = batch
            forward(self.panels, force, u)
            constrain(self.locked, self.every_row, u)
            if whole:
                backward(self.panels, u)
            solved[:, first : first + u.shape[1]] = u[:, : batch.shape[1]]
        return solved


@lean_kernel
def constrain(locked: Any, rows: Any, y: Any) -> None:
    """Take the locked directions out of y."""
    o = splat(y, 0)
    for at in range(0, len(locked), 8 * len(rows)):
        a, b, c, d, e, f, g, h = gather(locked, at, rows, 0, len(rows), y, (o, o, o, o, o, o, o, o))
        opposite = (o - a, o - b, o - c, o - d, o - e, o - f, o - g, o - h)
        scatter(locked, at, rows, 0, len(rows), y, opposite)


def memory_needed(elements: int) -> float:
    """About the most bytes that setting a system up takes: the factor grows as n log n."""
    return 3000.0 * elements * float(np.log2(elements + 2))
