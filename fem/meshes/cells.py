"""From points to triangles, and from triangles to well-shaped quadrilaterals."""

from collections import deque

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import Delaunay

from .mesh import Array

Indices = NDArray[np.intp]

_LEAST_SINE = 0.4  # two triangles that would make a quadrilateral with a worse corner stay apart


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def corner_sines(corners: Array) -> Array:
    """The sine of each corner's angle: 1 at a right angle, and negative where a cell folds."""
    sides = np.roll(corners, -1, axis=-2) - corners
    sides /= np.maximum(np.sqrt(sides[..., :1] ** 2 + sides[..., 1:] ** 2), 1e-300)
    return cross(np.roll(sides, 1, axis=-2), sides)


def sides_of(cells: Indices) -> Indices:
    """The ends of each side, (cells, sides, 2)."""
    return np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1)


def triangulate(points: Array, edges: Indices) -> Indices:
    """Anticlockwise Delaunay triangles, flipped until they have these edges (Sloan's method)."""
    # Far corners keep points in a row off the hull, where they would make flat triangles.
    frame = 2 * np.ptp(points, axis=0).max() * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    p = np.vstack([points - points.mean(axis=0), frame])
    apex = {}
    for a, b, c in Delaunay(p).simplices.tolist():
        apex.update({(a, b): c, (b, c): a, (c, a): b})

    def crosses(a: int, b: int, c: Indices | int, d: Indices | int) -> NDArray[np.bool_]:
        ab, cd = p[b] - p[a], p[d] - p[c]
        margin = -1e-20 * (ab @ ab) ** 2
        return (cross(ab, p[c] - p[a]) * cross(ab, p[d] - p[a]) < margin) & (
            cross(cd, p[a] - p[c]) * cross(cd, p[b] - p[c]) < margin
        )

    for start, end in edges.tolist():
        if (start, end) in apex:
            continue
        present = np.array([edge for edge in apex if edge[0] < edge[1]])
        queue = deque(present[crosses(start, end, *present.T)].tolist())
        for _ in range(10 * len(queue) ** 2):
            if not queue:
                break
            a, b = queue.popleft()
            c, d = apex[a, b], apex[b, a]
            if crosses(a, b, c, d):
                del apex[a, b], apex[b, a]
                apex.update({(c, a): d, (a, d): c, (d, c): a, (d, b): c, (b, c): d, (c, d): b})
                a, b = c, d
            if crosses(start, end, a, b):
                queue.append([a, b])
        if (start, end) not in apex:
            x, y = points[start]
            raise ValueError(
                f"the section cannot be meshed near ({x:g}, {y:g}), where lines almost meet. "
                "Let them share a point there, or move them apart."
            )
    triangles = np.array([(a, b, c) for (a, b), c in apex.items() if a < b and a < c])
    return triangles[triangles.max(axis=1) < len(points)]


def pair_up(points: Array, triangles: Indices, edges: Indices) -> tuple[Indices, Indices]:
    """Join triangles, squarest pairs first, but not across `edges`. The pairs, and the rest."""
    (a, b), apex = sides_of(triangles).reshape(-1, 2).T, np.roll(triangles, 1, axis=1).ravel()
    name = np.minimum(a, b) * len(points) + np.maximum(a, b)
    barred = np.isin(name, np.sort(edges, axis=1) @ [len(points), 1])
    rising, falling = np.flatnonzero((a < b) & ~barred), np.flatnonzero(a > b)
    _, i, j = np.intersect1d(name[rising], name[falling], return_indices=True)
    own, other = rising[np.sort(i)], falling[j[np.argsort(i)]]
    quads = np.column_stack([a[own], apex[other], b[own], apex[own]]).astype(np.intp)
    quality = corner_sines(points[quads]).min(axis=1).round(9)
    order = np.argsort(-quality, kind="stable")[: (quality > _LEAST_SINE).sum()]
    single, chosen = np.ones(len(triangles), bool), []
    for k, first, second in np.column_stack([order, own[order] // 3, other[order] // 3]).tolist():
        if single[first] and single[second]:
            single[first] = single[second] = False
            chosen.append(k)
    return quads[np.array(chosen, np.intp)], triangles[single]


def quarter(points: Array, quads: Indices, triangles: Indices) -> tuple[Array, Indices, Indices]:
    """Cut each cell into a quadrilateral for each corner. The points, the cells, and their parents.

    The given points keep their numbers. Parents are numbered with the quadrilaterals first.
    """
    ends = np.vstack([sides_of(cells).reshape(-1, 2) for cells in (quads, triangles)])
    sides, side = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
    middles = np.split(len(points) + side.ravel(), [quads.size])
    parent = np.repeat(
        np.arange(len(quads) + len(triangles)), [4] * len(quads) + [3] * len(triangles)
    )
    before = [
        np.roll(m.reshape(-1, n), 1, axis=1).ravel() for m, n in zip(middles, (4, 3), strict=True)
    ]
    parts = np.column_stack(
        [
            ends[:, 0],
            np.concatenate(middles),
            len(points) + len(sides) + parent,
            np.concatenate(before),
        ]
    )
    added = [points[cells].mean(axis=1) for cells in (sides, quads, triangles)]
    return np.vstack([points, *added]), parts, parent


def smooth(points: Array, quads: Indices, free: NDArray[np.bool_], sweeps: int = 8) -> Array:
    """Move free points towards the mean of their neighbours, unless that spoils a cell."""
    ends = sides_of(quads).reshape(-1, 2)
    links = sparse.csr_matrix((np.ones(len(ends)), tuple(ends.T)), (len(points),) * 2)
    worst = corner_sines(points[quads]).min(axis=1)
    for _ in range(sweeps):
        wanted = links @ points / np.maximum(links @ np.ones((len(points), 1)), 1)
        moving = free.copy()
        least = np.minimum(worst, 0.7)
        while True:
            trial = np.where(moving[:, None], (points + wanted) / 2, points)
            spoilt = (worst := corner_sines(trial[quads]).min(axis=1)) < least
            if not spoilt.any():
                break
            moving[quads[spoilt]] = False
        points = trial
    return points
