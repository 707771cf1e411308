"""A block is some rows B of the strain operator, their weights W, a metric D and a law."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..kernels.compiling import allow_methods
from ..kernels.lanes import splat
from ..kernels.panels import gather, scatter
from ..meshes.mesh import Array
from ..meshes.quadrature import GaussPoints

_LEAST_STRENGTH = 1e-5


@dataclass(frozen=True, eq=False)
class Block:
    """Elements of one law. A cell is an element, and has four Gauss points."""

    points: GaussPoints
    cells: NDArray[np.intp]
    law: Any  # the class of a `Law`
    bulk: Array  # of each cell: the bulk modulus of D over its shear modulus
    modulus: Array  # (cells, 1): the shear modulus of D
    kept: ClassVar[int] = 0  # rows of its flow after the cones'

    @cached_property
    def weights(self) -> Array:
        return self.points.weights[self.cells]

    @property
    def incidence(self) -> sparse.csr_matrix:
        """Which unknowns each cell has."""
        numbers = self.points.numbers[self.cells].reshape(-1, 16)
        return sparse.csr_matrix(
            (np.ones(numbers.size), numbers.ravel(), np.arange(0, numbers.size + 1, 16)),
            (len(numbers), self.points.unknowns + 1),
        )[:, :-1]

    def strains(self, scale: Array, columns: sparse.spmatrix) -> list[sparse.csr_matrix]:
        """The maps to εx + εy, εx − εy and γxy at each point, times its `scale`."""
        own = (4 * self.cells[:, None] + np.arange(4)).ravel()
        matrices = self.points.strain_matrices()
        ex, ey, shear = (sparse.diags(scale.ravel()) @ b[own] @ columns for b in matrices)
        return [ex + ey, ex - ey, shear]

    def tuned(self, rows: NDArray[np.intp]) -> "Elements":
        """`rows` has the row of each unknown in the factor, and last that of all fixed ones."""
        roots = np.sqrt(self.weights * self.modulus)
        return Elements(
            (self.points.gradients[self.cells] * roots[:, None, None]).ravel(),
            rows[self.points.numbers[self.cells]].astype(np.uint32).ravel(),
            (roots / self.modulus).ravel(),
            self.bulk,
        )


def metric(points: GaussPoints, strength: Array, size: Array) -> Array:
    """The shear modulus of D in each element, for its typical strength and size of slide.

    In proportion to (strength × size)², every slide weighs alike in the norms of the splitting. A
    small step, or a thin weak cover, then converges as quickly as the slope beside it, and counts
    as much in the measured error. A slip band strains a small element more than a large one, so
    the element's own size takes most of the place of the slide's.
    """
    relative = np.maximum(strength / strength.max(), _LEAST_STRENGTH)
    modulus = relative**2 * points.weights.sum(axis=1) ** 0.7 * size**0.6
    return modulus[:, None] / np.median(modulus)  # type: ignore[no-any-return]


class Elements(NamedTuple):
    """A block as the kernels read it. Every array is flat."""

    gradients: NDArray[Any]  # (element, node, axis, point), times the root of the weight
    numbers: NDArray[Any]  # (element, axis, node): the row of each displacement
    roots: NDArray[Any]  # (element, point): the root of the weight
    bulk: NDArray[Any]

    def points_of_cell(self) -> int:
        return 4

    def displacement_gradients(self, cell: Any, u: Any) -> Any:
        """For each of the two components, ∂/∂x at the four points and then ∂/∂y."""
        gradients, numbers, o = self.gradients, self.numbers, splat(u, 0)
        zeros = (o, o, o, o, o, o, o, o)
        at, row = 64 * cell, 16 * cell
        du = gather(gradients, at, numbers, row, row + 8, u, zeros)
        return du, gather(gradients, at, numbers, row + 8, row + 16, u, zeros)

    def add_forces(self, cell: Any, force: Any, stresses: Any) -> None:
        """Add Bᵀ times the xx, yy and xy components at each of the four points."""
        (x0, y0, s0), (x1, y1, s1), (x2, y2, s2), (x3, y3, s3) = stresses
        gradients, numbers, at, row = self.gradients, self.numbers, 64 * cell, 16 * cell
        scatter(gradients, at, numbers, row, row + 8, force, (x0, x1, x2, x3, s0, s1, s2, s3))
        scatter(gradients, at, numbers, row + 8, row + 16, force, (s0, s1, s2, s3, y0, y1, y2, y3))


allow_methods(Elements.points_of_cell, Elements.displacement_gradients, Elements.add_forces)
