"""Meshes of solid cells, for tests and benchmarks."""

import numpy as np

from betafield.fields import Cells

_BOX = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
_ROUND_THE_DIAGONAL = [[0, a, b, 6] for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1))]


def hexahedra(grid, jitter=0.0):
    """The grid's cells, with each node moved at random by up to this share of a cell."""
    nodes = np.moveaxis(np.indices(np.add(grid.shape, 1)), 0, -1)
    nodes = nodes + np.random.default_rng(0).uniform(-jitter, jitter, nodes.shape)
    index = np.indices(grid.shape).reshape(3, -1).T[:, None] + _BOX
    return Cells(nodes[tuple(np.moveaxis(index, -1, 0))] * grid.spacing + grid.origin)


def tetrahedra(grid, jitter=0.0):
    """Six in each cell of the grid."""
    return Cells(hexahedra(grid, jitter).corners[:, _ROUND_THE_DIAGONAL].reshape(-1, 4, 3))
