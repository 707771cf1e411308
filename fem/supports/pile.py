"""A row of piles, between which the soil can flow."""

import numpy as np
from scipy import sparse

from ..meshes.locate import locate
from ..meshes.mesh import Array, Mesh
from .beam import Beam
from .member import Member, along, normal_to, pieces

_LEAST_ANGLE = 1e-5  # radians: the formula has a limit at 0, which this is near enough to


def grip(mesh: Mesh, beam: Beam) -> tuple[Member, Array, Member]:
    """The links across the pile, the length that each stands for, and one along it at the tip."""
    _, lengths, directions = pieces(beam.points)
    cells, shares, _ = locate(mesh, beam.points)
    apart, ends = sparse.csr_matrix(shares - beam.moved), np.stack([beam.points] * 2, axis=1)
    across = along(apart, normal_to(np.vstack([directions, directions[-1]])))
    tip = Member(along(apart[-1], directions[-1:]), cells[-1:], ends[-1:], True)
    return Member(across, cells, ends, True), np.convolve(lengths, [0.5, 0.5]), tip


def flow_force(
    cohesion: Array, friction_angle: Array, vertical: Array, diameter: float, spacing: float
) -> Array:
    """Ito and Matsui's (1975) force on a metre of one pile, under this effective stress."""
    phi, gap = np.maximum(np.radians(friction_angle), _LEAST_ANGLE), spacing - diameter
    tan, root = np.tan(phi), np.tan(np.pi / 4 + phi / 2)
    power = root * tan + root**2 - 1
    with np.errstate(over="ignore"):
        squeezed = spacing * np.minimum((spacing / gap) ** power, 1e9)
        grown = np.minimum(
            np.exp(diameter / gap * root**2 * tan * np.tan(np.pi / 8 + phi / 4)), 1e9
        )
    by_cohesion = (
        squeezed * (grown - 2 * root * tan - 1) / (root**2 * tan)
        + (squeezed - spacing) * (2 * tan + 2 * root + 1 / root) / power
        + 2 * gap / root
    )
    return np.asarray(cohesion * by_cohesion + vertical * (squeezed * grown - gap) / root**2)
