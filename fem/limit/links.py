"""A block of general rows: bars, hinges, and the contact between a wall and the soil."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..kernels.lanes import splat
from ..kernels.panels import gather, scatter
from ..meshes.mesh import Array


@dataclass(frozen=True, eq=False)
class Links:
    """A cell is a link, with one point. Its p does work on `opening`, and its τ on `slip`."""

    opening: sparse.csr_matrix  # (links, unknowns)
    slip: sparse.csr_matrix
    law: Any
    bulk: Array
    modulus: Array  # (links, 1)
    kept: ClassVar[int] = 1  # rows of its flow after the cones': the force p

    @cached_property
    def cells(self) -> NDArray[np.intp]:
        return np.arange(len(self.bulk))

    @cached_property
    def weights(self) -> Array:
        return np.ones((len(self.bulk), 1))

    @cached_property
    def incidence(self) -> sparse.csr_matrix:
        return (abs(self.opening) + abs(self.slip)).sign().tocsr()

    def strains(self, scale: Array, columns: sparse.spmatrix) -> list[sparse.csr_matrix]:
        opening, slip = (sparse.diags(scale.ravel()) @ b @ columns for b in self._both)
        return [opening, sparse.csr_matrix(slip.shape), slip]

    def tuned(self, rows: NDArray[np.intp]) -> "Rows":
        roots, (link, column) = np.sqrt(self.modulus.ravel()), self.incidence.nonzero()
        values = np.column_stack([np.ravel(b[link, column]) * roots[link] for b in self._both])
        starts = np.searchsorted(link, np.arange(len(roots) + 1))
        numbers = np.r_[len(starts) + starts, rows[column]].astype(np.uint32)
        return Rows(values.ravel(), numbers, 1 / roots, self.bulk)

    @property
    def _both(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        return self.opening, self.slip


class Rows(NamedTuple):
    """Links as the kernels read them, with the members of `Elements`."""

    values: NDArray[Any]  # (entry, 2): of the opening and of the slip
    numbers: NDArray[Any]  # where in this array each link's entries begin, and then their rows
    roots: NDArray[Any]
    bulk: NDArray[Any]

    def points_of_cell(self) -> int:
        return 1

    def displacement_gradients(self, cell: Any, u: Any) -> Any:
        o, numbers = splat(u, 0), self.numbers
        begin, end = np.int64(numbers[cell]), np.int64(numbers[cell + 1])
        at = 2 * (begin - np.int64(numbers[0]))
        opening, slip = gather(self.values, at, numbers, begin, end, u, (o, o))
        half = 0.5 * opening
        return (half, o, o, o, slip, o, o, o), (o, o, o, o, half, o, o, o)

    def add_forces(self, cell: Any, force: Any, stresses: Any) -> None:
        (p, _, tau), numbers = stresses[0], self.numbers
        begin, end = np.int64(numbers[cell]), np.int64(numbers[cell + 1])
        at = 2 * (begin - np.int64(numbers[0]))
        scatter(self.values, at, numbers, begin, end, force, (p, tau))
