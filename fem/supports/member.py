"""A member is some links, each with one force between two limits."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..meshes.cells import Indices
from ..meshes.mesh import Array


class Member(NamedTuple):
    rows: sparse.csr_matrix  # (links, 2 × nodes): what each force does work on
    cells: Indices  # the element at each link, whose formulas it takes
    ends: Array  # (links, 2, 2), which are one point for a hinge
    backwards: bool  # whether it also takes a negative force
    bends: bool = False  # whether its forces are moments


def along(shares: sparse.spmatrix, directions: Array) -> sparse.csr_matrix:
    """From the nodes' displacements to those of some points, each in its own direction."""
    parts = (sparse.kron(sparse.diags(directions[:, k]) @ shares, np.eye(2)[[k]]) for k in (0, 1))
    return sparse.csr_matrix(sum(parts))


def pieces(points: Array) -> tuple[Array, Array, Array]:
    """The ends, the length and the direction of each piece of a line."""
    steps = np.diff(points, axis=0)
    lengths = np.hypot(*steps.T)
    return np.stack([points[:-1], points[1:]], axis=1), lengths, steps / lengths[:, None]


def normal_to(directions: Array) -> Array:
    """To the left."""
    return directions[:, ::-1] * [-1, 1]


def stretches(points: Array, shares: sparse.csr_matrix, cells: Indices, pushes: bool) -> Member:
    """The axial forces between these points, which the nodes move by these shares."""
    ends, _, directions = pieces(points)
    return Member(along(shares[1:] - shares[:-1], directions), cells, ends, pushes)
