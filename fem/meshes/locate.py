"""Where points lie in a mesh, and how its nodes move them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .cells import Indices, cross
from .mesh import Array, Mesh

_CANDIDATES = 40
_S, _T = np.array([[-1, 1, 1, -1, 0, 1, 0, -1], [-1, -1, 1, 1, -1, 0, 1, 0]])


class Located(NamedTuple):
    """A point outside the mesh is taken to the nearest element's side."""

    cells: Indices
    shares: sparse.csr_matrix  # (points, nodes)
    outside: Array  # by about so many m


def locate(mesh: Mesh, points: Array) -> Located:
    count = min(_CANDIDATES, len(mesh.elements))
    near = KDTree(mesh.centres).query(points, list(range(1, count + 1)))[1]
    corners = mesh.corners[near]
    sides = np.roll(corners, -1, axis=2) - corners
    beyond = cross(points[:, None, None] - corners, sides) / np.linalg.norm(sides, axis=3)
    beyond = beyond.max(axis=2)
    cells = near[np.arange(len(points)), beyond.argmin(axis=1)]
    s, t = np.split(_natural(mesh.corners[cells], points), 2, axis=1)
    at_corners = (1 + s * _S) * (1 + t * _T) * (s * _S + t * _T - 1) / 4
    at_middles = np.where(_S, (1 + s * _S) * (1 - t * t), (1 - s * s) * (1 + t * _T)) / 2
    shapes = np.where(_S * _T, at_corners, at_middles).round(12)
    entries = shapes.ravel(), mesh.elements[cells].ravel(), 8 * np.arange(len(points) + 1)
    shares = sparse.csr_matrix(entries, (len(points), len(mesh.nodes)))
    shares.eliminate_zeros()
    return Located(cells, shares, np.maximum(beyond.min(axis=1), 0))


def _natural(corners: Array, points: Array) -> Array:
    """Each point's coordinates from −1 to 1 in its element, by Newton's method."""
    basis = np.array([np.ones(4), _S[:4], _T[:4], _S[:4] * _T[:4]]) / 4
    centre, by_s, by_t, twist = np.moveaxis(basis @ corners, 1, 0)
    found = np.zeros(points.shape)
    for _ in range(8):
        s, t = np.split(found, 2, axis=1)
        miss = points - centre - s * by_s - t * by_t - s * t * twist
        a, b = by_s + t * twist, by_t + s * twist
        step = np.column_stack([cross(miss, b), cross(a, miss)]) / cross(a, b)[:, None]
        found = np.clip(found + step, -1, 1)
    return found
