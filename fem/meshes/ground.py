"""A meshed section, and what follows from its shape."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .cells import Indices, cross, sides_of
from .mesh import Array, Mesh

_MOVING = 0.2  # of the typical displacement of the sliding mass


class Lining(NamedTuple):
    """The sides of elements that lie on walls."""

    origin: Indices  # the node that each was before the mesh was cut open
    sides: Indices  # start, end and middle, with soil on the left
    carrier: sparse.csr_matrix  # (3 × sides, nodes): how the wall moves beside each of those


@dataclass(frozen=True, eq=False)
class Ground:
    """A mesh, the soil of each element, and the nominal size of the elements in m."""

    mesh: Mesh
    soil: Indices
    element_size: float
    lines: tuple[Array, ...] = ()  # that the mesher was asked to follow, as it did
    lining: Lining | None = None

    @cached_property
    def areas(self) -> Array:
        corners = self.mesh.corners
        return cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) / 2

    @cached_property
    def boundary(self) -> tuple[Indices, Indices]:
        """Each outer side's element, and its start, end and middle, with soil on the left."""
        elements = self.mesh.elements
        middles = self._uncut(elements[:, 4:])
        element, side = np.nonzero(np.bincount(middles.ravel())[middles] == 1)
        nodes = np.dstack([sides_of(elements[:, :4]), elements[:, 4:]])
        return element, nodes[element, side]

    @cached_property
    def exposed(self) -> tuple[Indices, Indices]:
        """The part of `boundary` that has no support."""
        element, nodes = self.boundary
        free = ~self.mesh.fixed[nodes[:, 2]].any(axis=1)
        return element[free], nodes[free]

    @cached_property
    def surface(self) -> Array:
        """The corners along the exposed boundary, from its left end for as far as it is whole."""
        start, end = self._uncut(self.exposed[1][:, :2]).T
        following, line = (
            dict(zip(end, start, strict=True)),
            [end[self.mesh.nodes[end, 0].argmin()]],
        )
        while line[-1] in following:
            line.append(following.pop(line[-1]))
        return self.mesh.nodes[line]

    def _uncut(self, nodes: Indices) -> Indices:
        return nodes if self.lining is None else self.lining.origin[nodes]

    @cached_property
    def facing(self) -> int:
        """1 if the right end of the ground is the lower, −1 if the left is, and 0 if neither."""
        x, y = self.mesh.nodes[self.mesh.fixed.any(axis=1)].T
        fall = y[x == x.min()].max() - y[x == x.max()].max()
        return int(np.sign(fall)) if abs(fall) > 0.05 * self.relief else 0

    @cached_property
    def relief(self) -> float:
        """From the lowest point of the surface to the highest, in m."""
        return float(np.ptp(self.mesh.nodes[self.exposed[1], 1]))

    def cover(self, points: Array) -> sparse.csr_matrix:
        """The length of the vertical above each point that lies in each element."""
        corners = self.mesh.corners
        order = np.argsort(points[:, 0], kind="stable")
        first, last = (
            np.searchsorted(points[order, 0], f(corners[..., 0], 1)) for f in (np.min, np.max)
        )
        element = np.repeat(np.arange(len(corners)), last - first)
        point = order[
            np.arange(len(element)) + np.repeat(last - np.cumsum(last - first), last - first)
        ]
        (x, y), length = points.T[:, point], np.zeros(len(point))
        for k in range(4):
            x0, y0, x1, y1 = np.repeat(
                corners[:, [k, (k + 1) % 4]].reshape(-1, 4).T, last - first, 1
            )
            # An anticlockwise cell's upper sides run to the left, and its lower ones to the right.
            sign = 1.0 * (x1 <= x) - (x0 <= x)
            level = y0 + (x - x0) * (y1 - y0) / np.where(sign, x1 - x0, 1)
            length += sign * np.maximum(level - y, 0)
        above = length > 0
        shape = (len(points), len(corners))
        return sparse.csr_matrix((length[above], (point[above], element[above])), shape)

    @cached_property
    def depths(self) -> Array:
        """How far below the ground each element reaches, under its centre."""
        centres = self.mesh.centres
        cover = self.cover(centres)
        return np.asarray(cover.sum(axis=1)).ravel() + cover.diagonal()

    def motion(self, mechanisms: Array) -> Array:
        """Each element's mean displacement, (n, elements, 2), relative to the sliding mass's."""
        mean = np.array([self._element_means @ moved for moved in mechanisms])
        mean = mean.reshape(-1, len(self.soil), 2)
        speed = np.sqrt(mean[..., 0] ** 2 + mean[..., 1] ** 2)
        # Weighted by the speed itself, so that neither still ground nor one fast corner counts.
        weights = self.areas * speed
        return mean * (weights.sum(axis=1) / (weights * speed).sum(axis=1))[:, None, None]

    def slides(self, motion: Array) -> tuple[NDArray[np.bool_], Array, Array]:
        """Which elements slide, their volume in m³ per m, and their greatest depth in m."""
        speed = motion[..., 0] ** 2 + motion[..., 1] ** 2
        sliding = speed > _MOVING**2
        known = np.where(np.isnan(speed[..., 0]), np.nan, 1)
        volume, depth = (sliding * self.areas).sum(axis=-1), (sliding * self.depths).max(axis=-1)
        return sliding, known * volume, known * depth

    @cached_property
    def _element_means(self) -> sparse.csr_matrix:
        elements = self.mesh.elements
        shares = np.tile(np.repeat([-1 / 12, 1 / 3], 4), len(elements))
        starts = np.arange(0, elements.size + 1, 8)
        return sparse.csr_matrix(
            (shares, elements.ravel(), starts), (len(elements), len(self.mesh.nodes))
        )
