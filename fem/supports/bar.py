"""Nails, geogrids and anchors. The soil carries points along them, so the mesh need not follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..meshes.ground import Ground
from ..meshes.lines import points_at, run_of
from ..meshes.locate import locate
from ..meshes.mesh import Array
from .beam import Beam, holder
from .member import Member, pieces, stretches

_FEWEST = 6  # pieces
_SAMPLES = 400


class Bar(NamedTuple):
    member: Member
    # (links, links): the bonded length of each piece that lies between a link and that end.
    to_head: Array
    to_tip: Array


def bar(ground: Ground, line: Array, free: float, beams: Sequence[Beam], reach: float) -> Bar:
    """From its head, which holds any beam within `reach`. The first `free` m have no bond."""
    mesh, length = ground.mesh, run_of(line)[-1]
    # Pieces are as long as the elements that they pass through.
    fine = np.linspace(free, length, _SAMPLES + 1)
    sizes = np.sqrt(ground.areas[locate(mesh, points_at(line, fine[1:] - np.diff(fine) / 2)).cells])
    count = np.r_[0, np.cumsum(np.diff(fine) / sizes)]
    places = np.interp(np.linspace(0, count[-1], max(round(count[-1]), _FEWEST) + 1), count, fine)
    points = points_at(line, np.r_[0, places] if free else places)
    shares = locate(mesh, points).shares
    if (held := holder(beams, line[0], reach)) is not None:
        shares = sparse.vstack([held, shares[1:]], "csr")
    ends, bonded, _ = pieces(points)
    bonded[0] *= not free
    before = np.tri(len(bonded)) - np.eye(len(bonded)) / 2
    member = stretches(points, shares, locate(mesh, ends.mean(axis=1)).cells, False)
    return Bar(member, before * bonded, before.T * bonded)


def strut(ground: Ground, line: Array, beams: Sequence[Beam], reach: float) -> Member:
    """It pushes or pulls. An end that meets no beam does not move."""
    still = sparse.csr_matrix((1, len(ground.mesh.nodes)))
    held = [holder(beams, end, reach) for end in line]
    shares = sparse.vstack([still if own is None else own for own in held], "csr")
    return stretches(line, shares, locate(ground.mesh, line[:1]).cells, True)
