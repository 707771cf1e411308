"""A plane mesh of straight-sided eight-node quadrilaterals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from skfem import MeshQuad

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes (k, 2), elements (m, 8), and which displacement components are held at zero (k, 2).

    An element lists its corners anticlockwise and then the middles of its sides, as VTK does.
    """

    nodes: Array
    elements: NDArray[np.intp]
    fixed: NDArray[np.bool_]

    @cached_property
    def corners(self) -> Array:
        """The coordinates of each element's corners, (m, 4, 2)."""
        return self.nodes[self.elements[:, :4]]

    @cached_property
    def centres(self) -> Array:
        return self.corners.mean(axis=1)


def add_midside_nodes(vertices: Array, quads: NDArray[np.intp]) -> tuple[Array, NDArray[np.intp]]:
    """The nodes and eight-node elements of a mesh of four-node ones."""
    linear = MeshQuad(np.ascontiguousarray(vertices.T), np.ascontiguousarray(quads.T))
    middles = vertices[linear.facets].mean(axis=0)
    return np.vstack([vertices, middles]), np.hstack([quads, len(vertices) + linear.t2f.T])
