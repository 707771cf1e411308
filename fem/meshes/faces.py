"""The faces of a ground line, down to small steps. Each can fail alone, at its own scale."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .mesh import Array, Mesh
from .outline import project, simplified

# Of the section's relief. A ripple of a survey must not break up the face that it lies on, so the
# line is looked at with each of these smoothed away.
_RIPPLES = (0.002, 0.008, 0.03)
_LEAST_RELIEF = 4  # ripples
_BEHIND = 0.35  # heights: how far behind the crest a slip line comes out
_DENSE = 50  # points
_LEAST_ACROSS = 2.5  # elements
_ANGLES = (7, 15, 30, 50, 75)  # a face is a stretch that is steeper than one of these throughout


class Face(NamedTuple):
    line: Array  # its points from left to right

    @property
    def height(self) -> float:
        return float(np.ptp(self.line[:, 1]))

    @property
    def width(self) -> float:
        return float(np.ptp(self.line[:, 0]))

    @property
    def angle(self) -> float:
        return float(np.degrees(np.arctan2(self.height, self.width)))

    @property
    def scale(self) -> float:
        """The size of its slide, which is long under a gentle face."""
        return max(self.height, self.width / 3)

    def distance(self, points: Array) -> Array:
        """From the face, or from the chord along which it would slide."""
        toe, crest = self.line[[0, -1] if self.line[0, 1] < self.line[-1, 1] else [-1, 0]]
        back = np.sign(self.line[-1, 1] - self.line[0, 1]) * _BEHIND * self.height
        pairs = [*zip(self.line, self.line[1:], strict=False), (toe, crest + np.array([back, 0]))]
        return np.min([project(points, *ends)[1] for ends in pairs], axis=0)  # type: ignore[no-any-return]


def faces_of(surface: Array) -> list[Face]:
    """Each once, from the left. One may be the steeper part of another."""
    found = {(*face.line[0], *face.line[-1]): face for face in _faces(surface)}
    return [found[ends] for ends in sorted(found)]


def strips_of(surface: Array, edges: Sequence[float]) -> list[Face]:
    """The stretches between pairs of these x, each of which slides like a face."""
    x, y = surface.T
    pairs = np.reshape(edges[: len(edges) // 2 * 2], (-1, 2)).clip(x[0], x[-1])
    return [Face(np.column_stack([ends, np.interp(ends, x, y)])) for ends in pairs if np.ptp(ends)]


def too_coarse(surface: Array, mesh: Mesh) -> list[Face]:
    """The faces, other than the largest, on which the mesh can form no slide."""
    sizes = np.linalg.norm(mesh.corners[:, 2:] - mesh.corners[:, :2], axis=2).mean(axis=1) / 2**0.5
    faces = sorted(faces_of(surface), key=lambda face: -face.scale)[1:]
    return [x for x in faces if x.scale < _LEAST_ACROSS * sizes[x.distance(mesh.centres).argmin()]]


def noise(surface: Array) -> float:
    """Six standard deviations of a dense survey, by how far each point lies off its neighbours."""
    surface = surface[np.r_[True, np.diff(surface, axis=0).any(axis=1)]]
    if len(surface) < _DENSE:
        return 0.0
    triples = zip(surface, surface[1:], surface[2:], strict=False)
    return 7.2 * float(np.median([project(b[None], a, c)[1] for a, b, c in triples]))


def _faces(surface: Array) -> Iterator[Face]:
    for ripple in np.maximum(np.ptp(surface[:, 1]) * np.array(_RIPPLES), noise(surface)):
        line = (
            surface[simplified(surface, np.full(len(surface), ripple))] if ripple else surface[:1]
        )
        angles = np.degrees(np.arctan2(*np.diff(line, axis=0).T[::-1]))
        for least in _ANGLES:
            steep = np.sign(angles) * (abs(angles) >= least)
            for sign, stretch in groupby(range(len(steep)), steep.__getitem__):
                first, *others = stretch
                face = Face(line[first : first + len(others) + 2])
                if sign and face.height >= _LEAST_RELIEF * ripple:
                    yield face
