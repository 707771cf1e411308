"""The faces of a ground line, down to small steps. Each can fail alone, at its own scale."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .mesh import Array
from .outline import project, simplified

# Of the section's relief. A ripple of a survey must not break up the face that it lies on, so the
# line is looked at with each of these smoothed away.
_RIPPLES = (0.002, 0.008, 0.03)
_LEAST_RELIEF = 4  # ripples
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
    def scale(self) -> float:
        """The size of its slide, which is long under a gentle face."""
        return max(self.height, self.width / 3)

    def distance(self, points: Array) -> Array:
        pairs = zip(self.line, self.line[1:], strict=False)
        return np.min([project(points, *ends)[1] for ends in pairs], axis=0)  # type: ignore[no-any-return]


def faces_of(surface: Array) -> list[Face]:
    """Each once, from the left. One may be the steeper part of another."""
    found = {(*face.line[0], *face.line[-1]): face for face in _faces(surface)}
    return [found[ends] for ends in sorted(found)]


def _faces(surface: Array) -> Iterator[Face]:
    for ripple in np.ptp(surface[:, 1]) * np.array(_RIPPLES):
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
