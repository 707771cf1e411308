"""A wall parts the soil, and bears on each of its faces through an interface."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..meshes.cells import Indices, sides_of
from ..meshes.ground import Ground, Lining
from ..meshes.lines import on_line, place_on, run_of, slit
from ..meshes.mesh import Array
from .beam import Beam, with_beams
from .member import along, normal_to

_ON = 1e-4  # of the wall's length: a mesh file's nodes may be rounded
_SIMPSON = np.array([1, 1, 4]) / 6


class Contact(NamedTuple):
    """A link at each node of each element's side on the wall."""

    opening: sparse.csr_matrix  # (links, 2 × nodes)
    slip: sparse.csr_matrix
    cells: Indices
    lengths: Array
    covered: float  # the share of the wall that has soil on it


def with_walls(
    ground: Ground, walls: Sequence[Array], piles: Sequence[Array] = ()
) -> tuple[Ground, list[Beam], list[Contact]]:
    """The ground cut open along the walls, a beam for each wall and pile, and the walls' faces."""
    mesh, origin = slit(ground.mesh, walls, _ON) if walls else (ground.mesh, None)
    ground, beams = with_beams(replace(ground, mesh=mesh), [*walls, *piles])
    if origin is None:
        return ground, beams, []
    mesh, contacts, faces, carriers = ground.mesh, [], [], []
    sides = np.dstack([sides_of(mesh.elements[:, :4]), mesh.elements[:, 4:]])
    every = sparse.eye(len(mesh.nodes), format="csr")
    for line, beam in zip(walls, beams, strict=False):
        cells, side = np.nonzero(on_line(line, mesh.nodes, _ON)[sides].all(axis=2))
        nodes = sides[cells, side]
        steps = np.diff(mesh.nodes[nodes[:, :2]], axis=1)[:, 0]
        lengths = np.hypot(*steps.T)
        directions = (steps / lengths[:, None]).repeat(3, axis=0)
        carrier = beam.shares(mesh.nodes[nodes.ravel()])
        apart = every[nodes.ravel()] - carrier
        once = np.unique(place_on(line, mesh.nodes[nodes[:, 2]])[0], return_index=True)[1]
        rows = along(apart, normal_to(directions)), along(apart, directions)
        covered = lengths[once].sum() / run_of(line)[-1]
        contacts += [Contact(*rows, cells.repeat(3), np.outer(lengths, _SIMPSON).ravel(), covered)]
        faces.append(nodes)
        carriers.append(carrier)
    lining = Lining(origin, np.vstack(faces), sparse.vstack(carriers, "csr"))
    return replace(ground, lining=lining), beams, contacts
