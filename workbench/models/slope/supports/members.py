"""From each table of a support to its links, and the ways in which they fail."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from ....base.errors import InputError
from ....base.operations import Array
from ....fem.meshes import Ground
from ....fem.meshes.lines import run_of
from ....fem.supports.bar import bar, strut
from ....fem.supports.beam import Beam, holder
from ....fem.supports.pile import flow_force, grip
from .capacity import FLOW, HEAD, HINGE, PULL_OUT, RUPTURE, Support, Way, sampling
from .placing import bar_lines, check_in_soil, line_of, reach_in
from .table import Pile, Reinforcement, Strut

VERTICAL = "(vertical stress)"  # effective, with the variables at their means


def of_reinforcement(
    key: str, row: Reinforcement, ground: Ground, beams: Sequence[Beam]
) -> Iterator[Support]:
    reach, free, count = reach_in(ground), row.free_length or 0, len(ground.soil)
    place = f"{key}.{'points' if row.points else 'length'}"
    for line in bar_lines(key, row, ground):
        if free > (length := run_of(line)[-1]) - reach:
            raise InputError(
                f"model.{key}.free_length: it leaves none of the {length:.3g} m bonded. Shorten "
                "it. A rod to a fixed point is a [[model.strut]]."
            )
        held = [holder(beams, end, reach) is not None for end in line]
        if held[1] and not held[0]:
            raise InputError(
                f"model.{place}: its tip lies on a wall or pile, which only a head can hold. Give "
                "its head first."
            )
        if free and not held[0]:
            raise InputError(
                f"model.{key}: the anchor's head at ({line[0, 0]:.4g}, {line[0, 1]:.4g}) meets no "
                "wall or pile. Give its head first, or add a [[model.wall]] there as its facing."
            )
        check_in_soil(place, line, ground, free)
        member, to_head, to_tip = bar(ground, line, free, beams, reach)
        own = sampling(member.cells, count) / row.spacing
        ways = [Way(RUPTURE, {f"{key}.strength": own})]
        if row.bond is not None:
            ways.append(Way(PULL_OUT, {f"{key}.bond": _summed(own, to_tip)}))
        if row.head is not None:
            head = sampling(np.full_like(member.cells, member.cells[0]), count) / row.spacing
            if row.bond is not None:
                ways.append(Way(HEAD, {f"{key}.head": head, f"{key}.bond": _summed(own, to_head)}))
            else:
                # An unlimited bond takes over from the head within one link.
                beyond = np.where(np.arange(len(member.cells)), 1e9, 0)
                ways.append(Way(HEAD, {f"{key}.head": head}, partial(np.add, beyond)))
        yield Support(member, ways, row.divided, "bar")


def of_strut(key: str, table: Strut, ground: Ground, beams: Sequence[Beam]) -> Iterator[Support]:
    line = line_of(key, table.points, reach := reach_in(ground))
    if holder(beams, line[0], reach) is None:
        raise InputError(
            f"model.{key}.points: the first, ({line[0, 0]:g}, {line[0, 1]:g}), meets no wall or "
            "pile. Begin the strut on one."
        )
    member = strut(ground, line, beams, reach)
    own = sampling(member.cells, len(ground.soil)) / table.spacing
    yield Support(member, [Way(RUPTURE, {f"{key}.strength": own})], drawn="strut")


def of_beam(key: str, beam: Beam, ground: Ground, spacing: float = 1) -> Iterator[Support]:
    hinges = beam.hinges(ground.mesh)
    own = sampling(hinges.cells, len(ground.soil)) / spacing
    yield Support(beam.axial(ground.mesh), drawn=key.partition("[")[0])
    yield Support(hinges, [Way(HINGE, {f"{key}.moment": own})])


def of_pile(key: str, table: Pile, beam: Beam, ground: Ground) -> Iterator[Support]:
    if table.spacing < 1.2 * table.diameter:
        raise InputError(
            f"model.{key}.spacing: it is from centre to centre, and must be at least 1.2 times the "
            "diameter. Closer piles are a [[model.wall]]."
        )
    across, lengths, tip = grip(ground.mesh, beam)

    def per_metre(cohesion: Array, friction_angle: Array, vertical: Array) -> Array:
        force = flow_force(cohesion, friction_angle, vertical, table.diameter, table.spacing)
        return force * lengths / table.spacing

    own = sampling(across.cells, len(ground.soil))
    sources = dict.fromkeys(("cohesion", "friction_angle", VERTICAL), own)
    yield from of_beam(key, beam, ground, table.spacing)
    yield Support(across, [Way(FLOW, sources, per_metre)], divided=True)
    yield Support(tip)


def _summed(own: sparse.csr_matrix, lengths: Array) -> sparse.csr_matrix:
    return own @ sparse.csr_matrix(lengths.T)
