"""Check a user's mesh, give it soils and supports, and raise it to eight-node quadrilaterals."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .cells import Indices, corner_sines, cross, quarter, sides_of
from .formats.raw import Groups
from .ground import Ground
from .mesh import Array, Mesh, add_midside_nodes
from .mesh_file import MeshFile, PathLike, read_mesh_file

_FIXED = ("fixed", "base", "bottom")
_ROLLERS = ("rollers", "sides", "left", "right")
_SAME = 1e-6  # of the mesh's extent: nodes this close are one, as in single precision
_SLIT = 5e-4  # of a side's length: nodes this close were meant to be one


def import_mesh(
    path: PathLike,
    soils: Sequence[str] = (),
    *,
    fixed: Sequence[str] | None = None,
    rollers: Sequence[str] | None = None,
    find_supports: bool = False,
    folder: PathLike | None = None,
) -> Ground:
    """The mesh in a file. `soils` names a group of cells for each soil; without any there is one.

    `fixed` and `rollers` name groups of lines or nodes, and default to those of the usual names.
    `find_supports` instead fixes the lowest level, and puts rollers at the least and greatest x.
    A mesh with triangles has all of its cells cut into quadrilaterals.
    The files that a deck includes must lie in `folder`, which by default is its own.
    """
    found = read_mesh_file(Path(path), folder)
    points, same = _welded(found)
    # A format without sets repeats a cell for each group that it is in.
    _, first, number = np.unique(
        np.sort(same[found.cells], axis=1), axis=0, return_index=True, return_inverse=True
    )
    kept = np.sort(first)
    cells, number = same[found.cells[kept]], np.searchsorted(kept, first[number.ravel()])
    in_cells = found.cell_groups.renumbered(number)
    soil = _soils(in_cells, soils, points[cells])
    patches = np.c_[soil, found.patches[kept]]
    quads, triangles, order = _anticlockwise(points, cells, patches, found.numbers[kept])
    sides = _outer_sides(points, quads, triangles)
    if find_supports:
        held = _supports_by_place(points[sides])
    else:
        groups = found.node_groups.renumbered(same)
        usual = [name for name in groups.names if not _is_region(name, groups, in_cells, cells)]
        if fixed is None:
            fixed = [name for name in usual if name.casefold() in _FIXED]
        if rollers is None:
            rollers = [name for name in usual if name.casefold() in _ROLLERS]
        held = _supports_by_name(points, sides, groups, fixed, rollers)

    ground = _raised(points, quads, triangles, soil[order], points[sides], held, len(triangles) > 0)
    _require_held(ground.mesh)
    return ground


def refined(ground: Ground) -> Ground:
    """The same ground, with each element cut into four."""
    mesh, sides = ground.mesh, ground.boundary[1]
    ends, held = mesh.nodes[sides[:, :2]], mesh.fixed[sides[:, 2]]
    no_triangles = np.empty((0, 3), np.intp)
    return _raised(mesh.nodes, mesh.elements[:, :4], no_triangles, ground.soil, ends, held, True)


def _raised(
    points: Array,
    quads: Indices,
    triangles: Indices,
    soil: Indices,
    ends: Array,
    held: NDArray[np.bool_],
    cut: bool,
) -> Ground:
    """Eight-node elements, with the supports `held` on the sides between `ends`."""
    if cut:
        points, quads, parent = quarter(points, quads, triangles)
        soil = soil[parent]
    used, quads = np.unique(quads, return_inverse=True)
    nodes, elements = add_midside_nodes(points[used], quads.reshape(-1, 4))
    along = np.linspace(0, 1, 5 if cut else 3)[:, None, None]
    on_sides = KDTree(nodes).query(ends[:, 0] + along * (ends[:, 1] - ends[:, 0]))[1]
    still = np.zeros(nodes.shape, bool)
    for axis in (0, 1):
        still[on_sides[:, held[:, axis]], axis] = True
    mesh = Mesh(nodes, elements, still)
    return Ground(mesh, soil, float(np.sqrt(np.median(Ground(mesh, soil, 0).areas))))


def _place(points: Array) -> str:
    x, y = points.reshape(-1, 2).mean(axis=0)
    return f"({x:.6g}, {y:.6g})"


def _welded(found: MeshFile) -> tuple[Array, Indices]:
    """The points, and for each the first of those that stand in its place."""
    points = found.points
    near = _SAME * np.ptp(points[found.cells.ravel()], axis=0).max()
    return points, np.array([min(c) for c in KDTree(points).query_ball_point(points, near)])


def _is_region(name: str, on_nodes: Groups, in_cells: Groups, cells: Indices) -> bool:
    """Abaqus/CAE gives a layer that is named "bottom" a set of all its nodes too."""
    if name.casefold() not in _FIXED + _ROLLERS or name not in in_cells.members:
        return False
    return bool(np.isin(cells[in_cells.members[name]], on_nodes.members.get(name, [])).all())


def _soils(groups: Groups, names: Sequence[str], corners: Array) -> Indices:
    soil = np.full(len(corners), -1 if names else 0)
    for number, name in enumerate(names):
        members = groups.find(name, "cells")
        for cell in members[soil[members] >= 0]:
            raise ValueError(
                f'the cell at {_place(corners[cell])} is in both "{names[soil[cell]]}" and '
                f'"{name}". Give each soil a group of its own.'
            )
        soil[members] = number
    for cell in np.flatnonzero(soil < 0):
        within = [f'"{name}"' for name, members in groups.members.items() if cell in members][:5]
        raise ValueError(
            f"{(soil < 0).sum()} cells have no soil, such as the one at {_place(corners[cell])}, "
            f"which is in {' and '.join(within) or 'no group'}. Add a soil for them."
        )
    return soil


def _anticlockwise(
    points: Array, cells: Indices, patches: Indices, numbers: Indices
) -> tuple[Indices, Indices, Indices]:
    """The quadrilaterals and the triangles, and their order. A whole patch may be clockwise."""
    corners = points[cells]
    turn = np.sign(cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))
    patch = np.unique(patches, axis=0, return_inverse=True)[1].ravel()
    cells = np.where((np.bincount(patch, turn)[patch] < 0)[:, None], cells[:, ::-1], cells)
    distinct = cells != np.roll(cells, 1, axis=1)
    count = distinct.sum(axis=1)
    quads, triangles = (cells[count == n][distinct[count == n]].reshape(-1, n) for n in (4, 3))
    worst = np.zeros(len(cells))
    worst[count == 3] = corner_sines(points[triangles]).min(axis=1)
    # A corner of 180° does no harm, as no Gauss point lies there.
    worst[count == 4] = np.where(
        turn[count == 4], corner_sines(points[quads]).min(axis=1) + 1e-6, 0
    )
    for cell in np.flatnonzero(worst < 1e-9):
        raise ValueError(
            f"cell {numbers[cell]} in the file, at {_place(corners[cell])}, is inverted, "
            f"flat or not convex ({(worst < 1e-9).sum()} in all). Mesh that part again."
        )
    return quads, triangles, np.r_[np.flatnonzero(count == 4), np.flatnonzero(count == 3)]


def _outer_sides(points: Array, quads: Indices, triangles: Indices) -> Indices:
    """The sides with a cell on one hand only, if the cells fit together."""
    sides = np.vstack([sides_of(cells).reshape(-1, 2) for cells in (quads, triangles)])
    distinct, count = np.unique(sides, axis=0, return_counts=True)
    for side in distinct[count > 1]:
        raise ValueError(f"cells overlap at {_place(points[side])}. Mesh that part again.")
    outer = sides[~np.isin(sides @ [len(points), 1], sides @ [1, len(points)])]
    start, end = points[outer.T]
    lengths = np.linalg.norm(end - start, axis=1)
    for side, near in enumerate(KDTree(start).query_ball_point((start + end) / 2, 0.499 * lengths)):
        off = abs(cross(start[near] - start[side], end[side] - start[side])) / lengths[side] ** 2
        for node in start[near][off < 1e-6]:
            raise ValueError(
                f"the node at {_place(node)} lies on the side of a cell that does not share it, so "
                "the mesh has a crack. Let neighbouring surfaces share their lines."
            )
    shortest = np.full(len(points), np.inf)
    np.minimum.at(shortest, outer, lengths[:, None])
    nodes = np.unique(outer)
    gaps = KDTree(points[nodes]).query(points[nodes], k=2)[0][:, 1]
    for node in nodes[gaps < _SLIT * shortest[nodes]]:
        raise ValueError(
            f"two nodes at {_place(points[node])} nearly meet, so the mesh has a crack. Merge "
            "them, and let neighbouring surfaces share their lines."
        )
    return outer


def _supports_by_place(ends: Array) -> NDArray[np.bool_]:
    low, high = ends.min(axis=(0, 1)), ends.max(axis=(0, 1))
    near = _SAME * (high - low).max()
    (left, base), (right, _) = ((abs(ends - end) < near).all(axis=1).T for end in (low, high))
    return np.column_stack([base | left | right, base])


def _supports_by_name(
    points: Array,
    sides: Indices,
    groups: Groups,
    fixed: Sequence[str],
    rollers: Sequence[str],
) -> NDArray[np.bool_]:
    """Whether each outer side is held along x, and along y."""
    members = {name: groups.find(name, "lines or nodes") for name in (*fixed, *rollers)}
    held = np.zeros(sides.shape, bool)
    step = abs(np.diff(points[sides], axis=1)[:, 0])
    across = step < 1e-4 * step.max(axis=1, keepdims=True)
    # An array can put a corner node in one group only, so a side may end in another support.
    supported = np.isin(sides, np.concatenate([[], *members.values()])).all(axis=1)
    for name, nodes in members.items():
        within = np.isin(sides, nodes)
        on = within.all(axis=1)
        if not on.any():
            raise ValueError(f'the group "{name}" has no side on the boundary to support.')
        in_line = (across & across[on].any(axis=0)).any(axis=1)
        if name not in fixed:
            for side in sides[on & ~in_line]:
                raise ValueError(
                    f'the rollers "{name}" lie on a sloping side, at {_place(points[side])}. '
                    "Rollers must be vertical or level: fix this group instead."
                )
        on |= within.any(axis=1) & supported & in_line
        held[on] |= True if name in fixed else across[on]
    if not held.any():
        raise ValueError(
            'it has no supports. Name its groups in fixed = ["..."] and rollers = ["..."], or set '
            f"find_supports = true. Its groups of lines or nodes: {groups.listed}."
        )
    return held


def _require_held(mesh: Mesh) -> None:
    """Every part that hangs together by its sides must be unable to slide or turn."""
    element = np.repeat(np.arange(len(mesh.elements)), 4)
    sides = sparse.csr_matrix((np.ones(len(element)), (element, mesh.elements[:, 4:].ravel())))
    count, part = connected_components(sides @ sides.T)
    for number in range(count):
        middles = mesh.elements[part == number, 4:]
        if not mesh.fixed[middles].any(axis=(0, 1)).all():
            raise ValueError(
                f"the part around {_place(mesh.nodes[middles])} has too few supports, and is free "
                "to move. Fix the base, and let neighbouring surfaces share their lines."
            )
