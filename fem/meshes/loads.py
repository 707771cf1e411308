"""Nodal loads on a section. Each is linear in its cause, so each is a sparse matrix.

A matrix has a row for each element or point, and a column for each unknown of `GaussPoints`.
Water acts on the effective stresses: with u the pore pressure, Bᵀσ′ = f + Bᵀmu.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from .cells import Indices
from .ground import Ground
from .mesh import Array
from .quadrature import GaussPoints

WATER = 9.81  # kN/m³

# Along a side, from 0 to 1. Four points, since a shoreline can put a kink in the pressure.
_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_PLACES, _WEIGHTS = (_PLACES + 1) / 2, _WEIGHTS / 2


@dataclass(frozen=True, eq=False)
class Loads:
    ground: Ground

    @property
    def weight(self) -> sparse.csr_matrix:
        """Of a unit weight of 1 in each element."""
        return self._gauss.gravity

    @cached_property
    def sideways(self) -> sparse.csr_matrix:
        """Of a body force of 1 along x in each element."""
        gauss = self._gauss
        shares = (gauss.shapes * gauss.weights[:, None]).sum(axis=2)
        return self._on_nodes(self.ground.mesh.elements, shares[..., None] * [1, 0])

    def surcharge(self, start: float, end: float) -> sparse.csr_matrix:
        """Of a downward 1 kPa of plan area on each element's top, from x = `start` to `end`."""
        element, nodes = self.ground.exposed
        right, left = self.ground.mesh.nodes[nodes[:, :2], 0].T
        covered = np.minimum(right, end) - np.maximum(left, start)
        element, nodes, right, left, covered = (
            values[covered > 0] for values in (element, nodes, right, left, covered)
        )
        x = np.maximum(left, start)[:, None] + covered[:, None] * _PLACES
        shares = _WEIGHTS @ _side_shapes((right[:, None] - x) / (right - left)[:, None])
        by_side = self._on_nodes(nodes, (covered[:, None] * shares)[..., None] * [0, -1])
        return (sparse.eye(len(self.ground.soil), format="csc")[:, element] @ by_side).tocsr()

    @cached_property
    def interpolation(self) -> sparse.csr_matrix:
        """From values at the elements' corner nodes to those at `points`."""
        mesh, shapes = self.ground.mesh, self._gauss.shapes
        middles = shapes[:, 4:] + np.roll(shapes[:, 4:], 1, axis=1)
        inside = (shapes[:, :4] + middles / 2).transpose(0, 2, 1).reshape(-1, 4)
        ends = self.ground.exposed[1][:, :2].repeat(len(_PLACES), axis=0)
        along = np.resize(np.column_stack([1 - _PLACES, _PLACES]), ends.shape)
        parts = ((inside, mesh.elements[:, :4].repeat(4, axis=0)), (along, ends))
        return sparse.vstack([_rows(shares, at, len(mesh.nodes)) for shares, at in parts], "csr")

    @cached_property
    def points(self) -> Array:
        """Where water pressure is taken: four Gauss points an element, then along the surface."""
        return np.asarray(self.interpolation @ self.ground.mesh.nodes)

    @cached_property
    def triangles(self) -> Indices:
        """Between `points`. Some lie above the ground, where that is hollow."""
        found, corners = Delaunay(self.points - self.points[0]).simplices, self.ground.mesh.corners
        # Slivers along the boundary join points that are far apart.
        sides = self.points[found] - self.points[np.roll(found, 1, axis=1)]
        longest = np.linalg.norm(corners[:, 2:] - corners[:, :2], axis=2).max()
        return found[np.linalg.norm(sides, axis=2).max(axis=1) < longest]  # type: ignore[no-any-return]

    @cached_property
    def water(self) -> sparse.csr_matrix:
        """Of 1 kPa at each of `points`: in the pores, or from water that stands on the ground."""
        ex, ey, _ = self._gauss.strain_matrices()
        nodes = self.ground.exposed[1]
        dx, dy = np.diff(self.ground.mesh.nodes[nodes[:, :2]], axis=1)[:, 0].T
        shares = _WEIGHTS[:, None] * _side_shapes(_PLACES)
        forces = shares[..., None] * np.column_stack([-dy, dx])[:, None, None]
        on_sides = self._on_nodes(nodes.repeat(len(_PLACES), axis=0), forces.reshape(-1, 3, 2))
        in_pores = sparse.diags(self._gauss.weights.ravel()) @ (ex + ey)
        return sparse.vstack([in_pores, on_sides], "csr")

    @cached_property
    def overburden(self) -> sparse.csr_matrix:
        """From the elements' unit weights to the weight of soil above each Gauss point, in kPa."""
        return self.ground.cover(self.points[: 4 * len(self.ground.soil)])

    @cached_property
    def _gauss(self) -> GaussPoints:
        return GaussPoints.of(self.ground.mesh)

    def _on_nodes(self, nodes: np.ndarray, forces: Array) -> sparse.csr_matrix:
        """A row for each row of `nodes`, which bear `forces` of shape (rows, nodes, 2)."""
        fixed, width = self.ground.mesh.fixed, 2 * nodes.shape[1]
        columns = (2 * nodes[..., None] + [0, 1]).reshape(-1, width)
        matrix = _rows(forces.reshape(-1, width), columns, fixed.size)[:, ~fixed.ravel()]
        matrix.eliminate_zeros()
        return matrix


def _side_shapes(t: Array) -> Array:
    """The shape functions of a side's start, end and middle."""
    return np.stack([(1 - t) * (1 - 2 * t), t * (2 * t - 1), 4 * t * (1 - t)], axis=-1)


def _rows(values: Array, columns: np.ndarray, width: int) -> sparse.csr_matrix:
    starts = np.arange(0, values.size + 1, values.shape[1])
    return sparse.csr_matrix((values.ravel(), columns.ravel(), starts), (len(values), width))
