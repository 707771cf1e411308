"""A wall or a pile has nodes of its own, with a plastic hinge at each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..meshes.ground import Ground
from ..meshes.lines import place_on, points_at, run_of
from ..meshes.locate import locate
from ..meshes.mesh import Array, Mesh
from ..meshes.outline import simplified
from .member import Member, along, normal_to, pieces, stretches

_FEWEST, _MOST = 12, 48  # pieces


@dataclass(frozen=True, eq=False)
class Beam:
    points: Array
    moved: sparse.csr_matrix  # (points, nodes): which node each is

    def shares(self, points: Array) -> sparse.csr_matrix:
        """(points, nodes): how the beam moves beside each of these."""
        place, run = place_on(self.points, points)[0], run_of(self.points)
        hats = np.column_stack([np.interp(place, run, one) for one in np.eye(len(run))])
        return sparse.csr_matrix(hats.round(12)) @ self.moved

    def axial(self, mesh: Mesh) -> Member:
        middles = pieces(self.points)[0].mean(axis=1)
        return stretches(self.points, self.moved, locate(mesh, middles).cells, True)

    def hinges(self, mesh: Mesh) -> Member:
        _, lengths, directions = pieces(self.points)
        turn = along(self.moved[1:] - self.moved[:-1], normal_to(directions) / lengths[:, None])
        inner = self.points[1:-1]
        ends = np.stack([inner, inner], axis=1)
        return Member(turn[1:] - turn[:-1], locate(mesh, inner).cells, ends, True, True)


def with_beams(ground: Ground, lines: Sequence[Array]) -> tuple[Ground, list[Beam]]:
    """The ground with the beams' nodes after its own. An end on the firm base is pinned."""
    mesh, each = ground.mesh, [_divided(line, ground.element_size) for line in lines]
    fixed = [np.zeros(points.shape, bool) for points in each]
    for points, own in zip(each, fixed, strict=True):
        loose = abs(locate(mesh, points[[0, -1]]).shares) @ ~mesh.fixed.all(axis=1)
        own[[0, -1]] = loose[:, None] < 1e-3
    whole = Mesh(np.vstack([mesh.nodes, *each]), mesh.elements, np.vstack([mesh.fixed, *fixed]))
    starts = np.cumsum([len(mesh.nodes), *map(len, each)])
    beams = [
        Beam(points, sparse.eye(len(points), starts[-1], first, format="csr"))
        for points, first in zip(each, starts, strict=False)
    ]
    return replace(ground, mesh=whole), beams


def holder(beams: Sequence[Beam], point: Array, reach: float) -> sparse.csr_matrix | None:
    """How the nearest beam moves this point, if one is within reach."""
    apart = [place_on(beam.points, point[None])[1][0] for beam in beams]
    return (
        beams[apart.index(min(apart))].shares(point[None])
        if apart and min(apart) <= reach
        else None
    )


def _divided(line: Array, size: float) -> Array:
    length = run_of(line)[-1]
    size = np.clip(size, length / _MOST, length / _FEWEST)
    line = line[simplified(line, np.full(len(line), 1e-6 * length))]
    spans = pairwise(run_of(line))
    places = [np.linspace(a, b, max(round((b - a) / size), 1) + 1)[1:] for a, b in spans]
    return points_at(line, np.concatenate([[0], *places]))
