"""Lines inside a section, such as walls: to mesh along them, and to cut the mesh open there."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .cells import Indices, cross, sides_of
from .mesh import Array, Mesh
from .outline import project

_ON = 1e-6  # of a line's length


def run_of(line: Array) -> Array:
    """The distance along the line to each of its points."""
    return np.r_[0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))]


def points_at(line: Array, places: Array) -> Array:
    return np.column_stack([np.interp(places, run_of(line), axis) for axis in line.T])


def place_on(line: Array, points: Array) -> tuple[Array, Array]:
    """How far along the line each point is, and how far from it."""
    share, distance = np.array([project(points, *ends) for ends in pairwise(line)]).swapaxes(0, 1)
    piece, run = distance.argmin(axis=0), run_of(line)
    own = piece, np.arange(len(points))
    return run[piece] + share[own] * np.diff(run)[piece], distance[own]


def on_line(line: Array, points: Array, within: float = _ON) -> np.ndarray:
    return place_on(line, points)[1] <= within * run_of(line)[-1]


def with_lines(
    corners: Array, segments: Indices, lines: Sequence[Array], snap: float
) -> tuple[Array, Indices, list[Array]]:
    """An outline with these lines in it, and the lines as they were moved to meet it."""
    points, links = list(corners), {(a, b) for a, b in np.sort(segments, axis=1).tolist()}

    def corner_at(point: Array) -> int:
        distance = np.hypot(*(np.array(points) - point).T)
        if distance.min() < snap:
            return int(distance.argmin())
        near = {(a, b): project(point[None], points[a], points[b]) for a, b in sorted(links)}
        a, b = min(near, key=lambda link: near[link][1][0])
        (share,), (apart,) = near[a, b]
        if apart < snap:
            point = points[a] + share * (points[b] - points[a])
            links.symmetric_difference_update({(a, b), (a, len(points)), (b, len(points))})
        points.append(point)
        return len(points) - 1

    chains = []
    for line in lines:
        chain = [corner_at(line[0])]
        for last in [corner_at(point) for point in line[1:]]:
            start, end = points[chain[-1]], points[last]
            a, b = np.array(points)[np.array(sorted(links)).T]
            before, after = cross(end - start, a - start), cross(end - start, b - start)
            cut = (before * after < 0) & (cross(b - a, start - a) * cross(b - a, end - a) < 0)
            crossings = a[cut] + (before[cut] / (before - after)[cut])[:, None] * (b - a)[cut]
            met = {corner_at(point) for point in crossings}
            share, apart = project(np.array(points), start, end)
            met |= {*np.flatnonzero((apart < snap) & (share > 0) & (share < 1)).tolist()}
            chain += sorted(met - {chain[-1], last}, key=share.__getitem__)
            chain += [last] * (last != chain[-1])
        links |= {(min(pair), max(pair)) for pair in pairwise(chain)}
        chains.append(np.array(points)[chain])
    return np.array(points), np.array(sorted(links)), chains


def slit(mesh: Mesh, lines: Sequence[Array], within: float = _ON) -> tuple[Mesh, Indices]:
    """The mesh with a node for each side of the lines, and the node that each was made from."""
    elements, marked = mesh.elements, [on_line(line, mesh.nodes, within) for line in lines]
    # A slot is one element's use of a node. Those across a side that is not cut are joined.
    slots = np.arange(elements.size).reshape(-1, 8)
    sides = np.dstack([sides_of(slots[:, :4]), slots[:, 4:]]).reshape(-1, 3)
    nodes = elements.ravel()
    sides = sides[~np.any([on[nodes[sides]].all(axis=1) for on in marked], axis=0)]
    sides = sides[np.argsort(nodes[sides[:, 2]], kind="stable")]
    first = np.flatnonzero(np.diff(nodes[sides[:, 2]]) == 0)
    pairs = sides[first].ravel(), sides[first + 1][:, [1, 0, 2]].ravel()
    graph = sparse.csr_matrix((np.ones(len(pairs[0])), pairs), (elements.size,) * 2)
    group = connected_components(graph, directed=False)[1] * np.any(marked, axis=0)[nodes]
    kinds, kind = np.unique(np.column_stack([nodes, group]), axis=0, return_inverse=True)
    number, again = kinds[:, 0].copy(), np.r_[False, np.diff(kinds[:, 0]) == 0]
    origin = np.r_[np.arange(len(mesh.nodes)), number[again]]
    number[again] = np.arange(len(mesh.nodes), len(origin))
    return Mesh(mesh.nodes[origin], number[kind].reshape(-1, 8), mesh.fixed[origin]), origin
