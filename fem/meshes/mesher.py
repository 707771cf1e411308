"""Mesh a cross-section with quadrilaterals that follow its layers.

Points on a quadtree and along the lines are triangulated, the triangles are paired, and every cell
is cut into quadrilaterals. So the points are spaced at twice the size of the elements.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .cells import Indices, cross, pair_up, quarter, sides_of, smooth, triangulate
from .faces import Face, faces_of, noise, strips_of
from .geometry import CrossSection
from .ground import Ground
from .lines import on_line, points_at, run_of, with_lines
from .mesh import Array, Mesh, add_midside_nodes
from .outline import Outline, project

_ACROSS = 24  # default elements over the height of the slope
_DEFAULT_ELEMENTS = 2000
_AT_TOE = 0.1  # the element size at a sharp toe, as a share of the nominal one
_GROWTH = 0.3  # how fast element size grows with the distance from a toe
_FAR_GROWTH = 0.08  # and, by default, with the distance from the faces and the loads
_ACROSS_SMALL = (25, 55, 75), (7, 15, 24)  # angles, and the fewest elements over such a face
_SMALL_REACH, _SMALL_GROWTH = 0.15, 0.35  # of its scale: beyond this reach, they grow so fast
_MOST_SMALL = 24  # faces, each of which takes some hundreds of elements
_STRAIGHT = 0.05  # of the element size: wiggles of a survey below this are dropped
_SNAP = 0.1  # of the element size: a line that comes so near to another meets it


def mesh_section(
    section: CrossSection,
    element_size: float | None = None,
    *,
    load_edges: Sequence[float] = (),
    refinement: float = 1,
    lines: Sequence[Array] = (),
) -> Ground:
    """Eight-node elements of about `element_size`, with rollers at the sides and a fixed base.

    They shrink towards toes and towards the x of `load_edges`, where slip lines start. Without
    `element_size` there are about 2000, which grow with the distance from the faces. A step or a
    narrow load that is too small for them gets more, at its own scale. `refinement` divides every
    size. Their sides follow any `lines`, such as walls.
    """
    if element_size is not None and not 0 < element_size < math.inf:
        raise ValueError(f"element_size must be a length greater than 0, not {element_size:g}")
    size, plain = (element_size, None) if element_size else _default(section, load_edges, lines)
    small = _small_faces(section, size, load_edges, graded=element_size is None)
    small = [(face, own / refinement) for face, own in small]
    if plain and not small and refinement == 1:
        return _ground(plain, size)
    size /= refinement
    cells = _cells(section, size, load_edges, small, lines, graded=element_size is None)
    return _ground(cells, size)


class _Cells(NamedTuple):
    """Of twice the elements' size. Their count is known before the work of cutting them up."""

    section: CrossSection
    points: Array
    quads: Indices
    triangles: Indices
    lines: Sequence[Array]


def _default(
    section: CrossSection, load_edges: Sequence[float], lines: Sequence[Array]
) -> tuple[float, _Cells]:
    """The size for the section as a whole, and its cells."""
    surface, area = section.levels[0], section.areas.sum()
    loaded = float(np.ptp(load_edges)) if len(load_edges) else 0
    height = min(max(np.ptp(surface), loaded) or math.inf, np.ptp(section.levels))
    size = max(min(height, math.sqrt(area / 4)) / _ACROSS, math.sqrt(area / _DEFAULT_ELEMENTS) / 3)
    for attempt in range(8):
        cells = _cells(section, size, load_edges, [], lines, graded=True)
        elements = cells.quads.size + cells.triangles.size
        if (excess := elements / _DEFAULT_ELEMENTS) <= 1 or attempt == 7:
            break
        size *= 1.03 * excess**0.6
    return size, cells


def _small_faces(
    section: CrossSection, size: float, load_edges: Sequence[float], *, graded: bool
) -> list[tuple[Face, float]]:
    """The faces and loaded strips that need smaller elements, each with their size."""
    surface = np.column_stack([section.x, section.levels[0]])
    # The height × sine of a face is what its cohesion has to hold.
    faces = sorted(
        faces_of(surface), key=lambda face: -face.height * np.sin(np.radians(face.angle))
    )
    faces[:0] = strips_of(surface, load_edges)
    # A mesh that was asked to be coarse is so on every face.
    largest = max((face.scale for face in faces), default=0)
    most = math.inf if graded else max(largest / size, 3)
    sized = [(f, f.scale / min(float(np.interp(f.angle, *_ACROSS_SMALL)), most)) for f in faces]
    least = math.inf if graded else 0.7 * largest
    return [(f, own) for f, own in sized if own < 0.8 * size and f.scale < least][:_MOST_SMALL]


def _near_small(small: Sequence[tuple[Face, float]], points: Array) -> Array:
    """The size of element that the small faces want at these points."""
    sizes = np.full(len(points), np.inf)
    for face, own in small:
        beyond = np.maximum(face.distance(points) - _SMALL_REACH * face.scale, 0)
        sizes = np.minimum(sizes, own + _SMALL_GROWTH * beyond)
    return sizes


@dataclass(frozen=True, eq=False)
class _Spacing:
    """The wanted distance between points."""

    nominal: float
    largest: float
    sources: Array  # x, y, and the spacing there
    faces: KDTree | None
    reach: float  # within which of a face the spacing is nominal
    small: Sequence[tuple[Face, float]]

    @classmethod
    def of(
        cls,
        outline: Outline,
        size: float,
        marks: Sequence[float],
        small: Sequence[tuple[Face, float]],
        lines: Sequence[Array],
        graded: bool,
    ) -> "_Spacing":
        section, nominal = outline.section, 2 * size
        x, y, base = section.x, section.levels[0], section.levels[-1, 0]
        line = np.column_stack([x, y])
        line = line[np.r_[True, np.diff(line, axis=0).any(axis=1)]]
        steps = np.diff(line, axis=0)
        # A face that comes down on the base has its toe there.
        angles = np.r_[0, np.arctan2(steps[:, 1], steps[:, 0]), 0]
        # Judged over an element's length, so that a ripple in a survey is no toe.
        run = np.r_[0, np.cumsum(np.hypot(*steps.T))]

        def local(points: Array) -> Array:
            return np.minimum(nominal, 2 * _near_small(small, points))

        before, after = (
            np.column_stack([np.interp(run + d, run, c) for c in line.T]) - line
            for d in (-local(line), local(line))
        )
        wide = np.arctan2(cross(-before, after), -(before * after).sum(axis=1))
        turn = np.where(line[:, 1] == base, np.diff(angles), np.minimum(np.diff(angles), wide))
        share = np.interp(np.degrees(turn), [8, 25, 60], [1, 2.5 * _AT_TOE, _AT_TOE])
        sources = [np.column_stack([line, share * local(line)])]
        marked = np.array([(m, np.interp(m, x, y)) for m in marks if x[0] < m < x[-1]])
        sources += [np.r_[point, 2 * _AT_TOE * local(point[None])][None] for point in marked]
        for tips in (own[[0, -1]] for own in lines):
            sources.append(np.column_stack([tips, 3 * _AT_TOE * local(tips)]))
        ends = outline.corners[outline.segments]
        inner = ~np.isin(ends[:, :, 0], x[[0, -1]]).all(axis=1)
        short = np.maximum(
            2 * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), local(ends.mean(axis=1)) / 3
        )
        sources.append(np.column_stack([ends.mean(axis=1), short])[inner])
        near = np.vstack(sources)

        steepness = abs(angles[1:-1])
        sloping = (steepness > 0.3 * min(steepness.max(), 0.5)).nonzero()[0]
        faces = [np.linspace(line[k], line[k + 1], 20) for k in sloping] + [p[None] for p in marked]
        faces += [points_at(own, np.linspace(0, run_of(own)[-1], 20)) for own in lines]
        tree = KDTree(np.vstack(faces)) if graded and faces else None
        reach = 0.7 * max(np.ptp(y), _ACROSS * size)
        return cls(
            nominal,
            4 * nominal if tree else nominal,
            near[near[:, 2] < nominal],
            tree,
            reach,
            small,
        )

    def __call__(self, points: Array) -> Array:
        spacing = np.full(len(points), self.nominal)
        if self.faces is not None:
            spacing += 2 * _FAR_GROWTH * np.maximum(self.faces.query(points)[0] - self.reach, 0)
        for first in range(0, len(self.sources), 64):
            near = self.sources[first : first + 64]
            grown = near[:, 2] + 2 * _GROWTH * cdist(points, near[:, :2])
            spacing = np.minimum(spacing, grown.min(axis=1))
        return np.minimum(np.minimum(spacing, self.largest), 2 * _near_small(self.small, points))


def _cells(
    section: CrossSection,
    size: float,
    marks: Sequence[float],
    small: Sequence[tuple[Face, float]],
    lines: Sequence[Array],
    *,
    graded: bool,
) -> _Cells:
    surface = np.column_stack([section.x, section.levels[0]])
    close = np.maximum(_STRAIGHT * _near_small(small, surface), noise(surface) if small else 0)
    tolerances = np.minimum(close, _STRAIGHT * min(size, np.ptp(section.levels) / 4))
    outline = Outline.of(section, tolerances, marks)
    if len(lines):
        snap = _SNAP * min(size, *(run_of(line)[-1] / 10 for line in lines))
        snap = max(snap, 1.01 * tolerances.max())
        corners, segments, lines = with_lines(outline.corners, outline.segments, lines, snap)
        outline = replace(outline, corners=corners, segments=segments)
    section, spacing = outline.section, _Spacing.of(outline, size, marks, small, lines, graded)
    inner = _lattice(outline, spacing)
    on_lines, edges = _divide_lines(outline, spacing, inner)
    points = np.vstack([on_lines, inner])
    triangles = triangulate(points, edges)
    triangles = triangles[section.soil_at(points[triangles].mean(axis=1)) >= 0]
    return _Cells(section, points, *pair_up(points, triangles, edges), lines)


def _ground(cells: _Cells, size: float) -> Ground:
    section = cells.section
    points, quads, _ = quarter(cells.points, cells.quads, cells.triangles)
    soil = section.soil_at(points[quads].mean(axis=1))
    # A side that two elements of one soil share is on no line.
    sides = np.column_stack([np.sort(sides_of(quads), axis=2).reshape(-1, 2), soil.repeat(4)])
    sides, count = np.unique(sides, axis=0, return_counts=True)
    free = ~np.isin(np.arange(len(points)), sides[count == 1, :2])
    for line in cells.lines:
        free &= ~on_line(line, points)
    used, numbers = np.unique(quads, return_inverse=True)
    nodes, elements = add_midside_nodes(smooth(points, quads, free)[used], numbers.reshape(-1, 4))

    x, y = nodes.T
    base = y == section.levels[-1, 0]
    left, right = ((x == section.x[k]) & (y <= section.levels[0, k]) for k in (0, -1))
    mesh = Mesh(nodes, elements, np.column_stack([base | left | right, base]))
    return Ground(mesh, soil, size, tuple(cells.lines))


def _lattice(outline: Outline, spacing: _Spacing) -> Array:
    """The corners of a quadtree's squares, inside the soil and clear of the lines."""
    sources, corners = spacing.sources, outline.corners
    origin = sources[sources[:, 2].argmin(), :2] if len(sources) else corners[0]
    side = spacing.largest
    low, high = (
        np.floor((end - origin) / side).astype(int) for end in (corners.min(0), corners.max(0))
    )
    squares = np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1].reshape(2, -1).T
    four, found = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), []
    while len(squares):
        split = spacing(origin + (squares + 0.5) * side) < 0.72 * side
        found.append((squares[~split, None] + four).reshape(-1, 2) * side)
        squares, side = (2 * squares[split, None] + four).reshape(-1, 2), side / 2
    points = origin + np.unique(np.vstack(found), axis=0)
    points = points[outline.section.soil_at(points) >= 0]
    clear = np.min([project(points, *ends)[1] for ends in corners[outline.segments]], axis=0)
    return points[clear > 0.5 * spacing(points)]


def _divide_lines(outline: Outline, spacing: _Spacing, inner: Array) -> tuple[Array, Indices]:
    """Points on the lines, and the edges between them.

    A line takes the points that face it across a thin layer, which then gets rectangles instead of
    slivers, and next those of the lattice.
    """
    points, edges = outline.corners, []
    lengths = np.linalg.norm(np.diff(points[outline.segments], axis=1)[:, 0], axis=1)
    for k in np.argsort(-lengths, kind="stable"):
        (a, b), length = outline.segments[k], lengths[k]
        start, end = points[a], points[b]
        # Position is measured as ∫ ds / spacing, so that points should be 1 apart.
        grid = (1 - np.cos(np.linspace(0, np.pi, 50 + int(4 * length / spacing.nominal)))) / 2
        while True:
            middles = (grid[1:] + grid[:-1]) / 2
            wanted = spacing(start + middles[:, None] * (end - start))
            if not (spacing.small and (long := np.diff(grid) * length > wanted / 2).any()):
                break
            grid = np.sort(np.r_[grid, middles[long]])
        parts = np.r_[0, np.cumsum(np.diff(grid) * length / wanted)]
        taken = [0, parts[-1]]
        for others, reach, apart in ((points, 0.8, 0.4), (inner, 1.3, 0.65)):
            place, distance = project(others, start, end)
            distance /= np.interp(place, grid[1:], wanted)
            order = np.argsort(distance.round(9), kind="stable")[: (distance < reach).sum()]
            for position in np.interp(place[order], grid, parts).tolist():
                after = bisect(taken, position)
                if all(abs(x - position) > apart for x in taken[max(after - 1, 0) : after + 1]):
                    taken.insert(after, position)
        stops = np.array(taken)
        counts = np.maximum(np.round(np.diff(stops)), 1).astype(int)
        filled = np.interp(np.arange(1, counts.sum()), np.r_[0, np.cumsum(counts)], stops)
        chain = np.r_[a, len(points) + np.arange(len(filled)), b]
        edges.append(np.column_stack([chain[:-1], chain[1:]]))
        points = np.vstack(
            [points, start + np.interp(filled, parts, grid)[:, None] * (end - start)]
        )
    return points, np.vstack(edges)
