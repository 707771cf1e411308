"""The lines that a section's mesh has to follow, as straight segments between corners."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .geometry import CrossSection
from .mesh import Array

_THICKNESS_KEPT = 0.05  # the change that straightening may make to a thin layer, as a share


@dataclass(frozen=True, eq=False)
class Outline:
    section: CrossSection  # as straightened
    corners: Array
    segments: NDArray[np.intp]

    @classmethod
    def of(cls, section: CrossSection, tolerances: Array, marks: Sequence[float]) -> "Outline":
        """Wiggles within a station's tolerance are dropped. The surface has corners at `marks`."""
        stations = section.x
        x, levels = _straightened(section, tolerances)
        marked = []
        for mark in marks:
            if x[0] < mark < x[-1] and abs(x - mark).min() > 2 * np.interp(
                mark, stations, tolerances
            ):
                k = np.searchsorted(x, mark)
                levels = np.insert(levels, k, [np.interp(mark, x, y) for y in levels], axis=1)
                x = np.insert(x, k, mark)
            marked.append(x[abs(x - mark).argmin()])
        section = object.__new__(CrossSection)
        vars(section).update(x=x, levels=levels)

        points = np.stack(np.broadcast_arrays(x, levels), axis=-1)
        corners, number = np.unique(points.reshape(-1, 2), axis=0, return_inverse=True)
        # A layer that comes out on a vertical face meets it twice, a rounding error apart.
        dx, dy = np.diff(corners, axis=0).T
        new = np.r_[True, (dx > 0) | (dy > 1e-12 * abs(levels).max())]
        corners, number = corners[new], (new.cumsum() - 1)[number].reshape(levels.shape)
        thickness = levels[0] - levels[-1]
        soil = thickness[:-1] + thickness[1:] > 0
        pairs = np.stack([number[:, :-1], number[:, 1:]], axis=-1)[:, soil].reshape(-1, 2)
        links: set[tuple[int, int]] = set()
        for a, b in np.sort(np.vstack([pairs, number[[-1, 0]][:, [0, -1]].T]), axis=1).tolist():
            # Corners are sorted by x and then y, so those on a vertical line have serial numbers.
            vertical = corners[a, 0] == corners[b, 0]
            links |= {(k, k + 1) for k in range(a, b)} if vertical else {(a, b)}
        kept = set(number[0, np.isin(x, marked)].tolist())
        used, segments = np.unique(np.array(_merged(corners, links, kept)), return_inverse=True)
        return cls(section, corners[used], segments.reshape(-1, 2))


def _straightened(section: CrossSection, tolerances: Array) -> tuple[Array, Array]:
    """All lines at once, so that they keep their order."""
    thickness = -np.diff(section.levels, axis=0)
    stress = tolerances.max() / (_THICKNESS_KEPT * thickness.max(axis=1, keepdims=True))
    path = np.vstack([section.x, section.levels, (thickness * stress)[stress[:, 0] > 1]]).T
    stations = simplified(path, tolerances)
    return section.x[stations], section.levels[:, stations]


def simplified(path: Array, tolerances: Array) -> list[int]:
    """The points to keep, so that each is within its tolerance (Douglas and Peucker)."""
    kept, spans = {0, len(path) - 1}, [(0, len(path) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            inner = slice(first + 1, last)
            distance = project(path[inner], path[first], path[last])[1]
            if (beyond := distance > tolerances[inner]).any():
                middle = first + 1 + int((distance * beyond).argmax())
                kept.add(middle)
                spans += [(first, middle), (middle, last)]
    return sorted(kept)


def project(points: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """The nearest place on a segment, from 0 to 1, and the distance to it."""
    along = end - start
    place = ((points - start) @ along / (along @ along + 1e-300)).clip(0, 1)
    return place, np.linalg.norm(points - start - place[:, None] * along, axis=1)


def _merged(corners: Array, links: set[tuple[int, int]], kept: set[int]) -> list[tuple[int, int]]:
    """The links, without the corners at which a line only goes straight on."""
    neighbours = defaultdict(set)
    for a, b in links:
        neighbours[a].add(b)
        neighbours[b].add(a)
    rounding = 1e-9 * np.ptp(corners, axis=0).max()
    for corner in sorted(set(neighbours) - kept):
        if len(neighbours[corner]) == 2:
            a, b = neighbours[corner]
            if project(corners[[corner]], corners[a], corners[b])[1][0] < rounding:
                neighbours[a] = neighbours[a] - {corner} | {b}
                neighbours[b] = neighbours[b] - {corner} | {a}
                del neighbours[corner]
    return sorted((a, b) for a in neighbours for b in neighbours[a] if a < b)
