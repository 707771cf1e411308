"""Eight-node quadrilaterals at their 2×2 Gauss points, which is few enough not to lock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from skfem import Basis, ElementQuadS2, MeshQuad

from .mesh import Array, Mesh


@dataclass(frozen=True, eq=False)
class GaussPoints:
    """What every solver needs of a mesh. Its matrices act on the free displacements alone."""

    mesh: Mesh
    weights: Array  # (element, point), in m²
    shapes: Array  # (element, node, point)
    gradients: Array  # (element, node, axis, point), in 1/m

    @classmethod
    def of(cls, mesh: Mesh) -> "GaussPoints":
        used, quads = np.unique(mesh.elements[:, :4], return_inverse=True)
        linear = MeshQuad(mesh.nodes[used].T.copy(), quads.reshape(-1, 4).T.copy())
        basis = Basis(linear, ElementQuadS2(), intorder=3)
        shapes = np.array([np.asarray(node[0]) for node in basis.basis]).transpose(1, 0, 2)
        gradients = np.array([node[0].grad for node in basis.basis]).transpose(2, 0, 1, 3)
        return cls(mesh, basis.dx, shapes, gradients)

    @property
    def unknowns(self) -> int:
        return int((~self.mesh.fixed).sum())

    @cached_property
    def numbers(self) -> NDArray[np.intp]:
        """The number of each unknown, (element, axis, node). Fixed ones all get `unknowns`."""
        number = np.full(self.mesh.fixed.shape, self.unknowns)
        number[~self.mesh.fixed] = np.arange(self.unknowns)
        return number[self.mesh.elements].transpose(0, 2, 1)

    def strain_matrices(self) -> tuple[sparse.csr_matrix, ...]:
        """The maps from the unknowns to εx, εy and γxy at every Gauss point."""
        d_dx, d_dy = self.gradients[:, :, 0], self.gradients[:, :, 1]
        shear = self._matrix(d_dy, axis=0) + self._matrix(d_dx, axis=1)
        return self._matrix(d_dx, axis=0), self._matrix(d_dy, axis=1), shear

    def shear_strain(self, unknowns: Array) -> Array:
        """γ = √((εx − εy)² + γxy²) of one displacement field, (element, point)."""
        nodal = np.r_[unknowns, 0][self.numbers]
        (ux, uy), (vx, vy) = np.einsum("ein,enjp->ijep", nodal, self.gradients)
        return np.hypot(ux - vy, uy + vx)

    def mean_shear_strain(self, mechanism: Array) -> Array:
        """The mean γ in each element, for nodal displacements (nodes, 2)."""
        strain = self.shear_strain(mechanism[~self.mesh.fixed])
        return (self.weights * strain).sum(axis=1) / self.weights.sum(axis=1)

    def nodal(self, unknowns: NDArray[np.floating]) -> Array:
        """Rows of unknowns as mechanisms (n, nodes, 2), each with a largest displacement of 1."""
        free = ~self.mesh.fixed
        places = np.where(free, np.cumsum(free).reshape(free.shape), 0)
        moved = np.pad(unknowns.astype(float), ((0, 0), (1, 0))).take(places, axis=1)
        squares = moved[..., 0] ** 2 + moved[..., 1] ** 2
        return moved / np.sqrt(squares.max(axis=1))[:, None, None]  # type: ignore[no-any-return]

    @cached_property
    def gravity(self) -> sparse.csr_matrix:
        """The nodal loads of a unit weight of 1 in each element, (element, unknown)."""
        return self._matrix(-(self.shapes * self.weights[:, None]).sum(2, keepdims=True), axis=1)

    def _matrix(self, values: Array, axis: int) -> sparse.csr_matrix:
        elements, _, points = values.shape
        rows = np.arange(elements * points).reshape(elements, 1, points)
        rows, columns = np.broadcast_arrays(rows, self.numbers[:, axis, :, None])
        free = columns < self.unknowns
        shape = (elements * points, self.unknowns)
        return sparse.csr_matrix((values[free], (rows[free], columns[free])), shape)
