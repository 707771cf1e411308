"""A section's supports, placed in its mesh."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....base.errors import InputError
from ....fem.meshes import Ground
from ....fem.meshes.lines import place_on, run_of
from ....fem.supports.beam import holder
from ....fem.supports.wall import with_walls
from ...inputs import Input, Inputs, inputs_of, stated
from ..table import SlopeTable
from .capacity import PULL_OUT, RUPTURE, Support
from .members import of_beam, of_pile, of_reinforcement, of_strut
from .placing import check_in_soil, check_no_film, line_of, reach_in

KINDS = ("reinforcement", "wall", "pile", "strut")
_USUAL = {"spacing": 25, "diameter": 5}  # m
_NEAR = 5  # times the reach
_COVERED = 0.98  # of a wall's length


class Supports:
    """`ground` is the one that was given, cut open along the walls and with the beams' nodes."""

    def __init__(self, table: SlopeTable, ground: Ground) -> None:
        if table.solver == "viscoplastic":
            raise InputError("model.solver: this one knows no supports. Remove it.")
        self._table, reach = table, reach_in(ground)
        walls = [line_of(f"wall[{i}]", x.points, reach) for i, x in enumerate(table.wall or ())]
        piles = [line_of(f"pile[{i}]", x.points, reach) for i, x in enumerate(table.pile or ())]
        for i, line in enumerate(piles):
            check_in_soil(f"pile[{i}].points", line, ground)
        for i, line in enumerate(ground.lines):
            check_no_film(f"wall[{i}]", line, ground)
        piles = [line[np.argsort(-line[:, 1], kind="stable")] for line in piles]
        ground, beams, self.contacts = with_walls(ground, ground.lines or walls, piles)
        for i in (i for i, x in enumerate(self.contacts) if x.covered < _COVERED):
            raise InputError(
                f"model.wall[{i}].points: only {self.contacts[i].covered:.0%} of it lies on the "
                "sides of elements. Keep it in the soil or on the ground, and let a mesh file "
                "follow it."
            )
        self.ground, self.beams, self._by_key = ground, beams, dict[str, list[Support]]()
        for i, row in enumerate(table.reinforcement or ()):
            self._add(key := f"reinforcement[{i}]", of_reinforcement(key, row, ground, beams))
        for i, beam in enumerate(beams[: len(walls)]):
            self._add(key := f"wall[{i}]", of_beam(key, beam, ground))
        for i, pile in enumerate(table.pile or ()):
            self._add(key := f"pile[{i}]", of_pile(key, pile, beams[len(walls) + i], ground))
        for i, strut in enumerate(table.strut or ()):
            self._add(key := f"strut[{i}]", of_strut(key, strut, ground, beams))
        self.each = [support for own in self._by_key.values() for support in own]
        self.inputs = dict(self._inputs())

    def _add(self, key: str, supports: Iterator[Support]) -> None:
        self._by_key[key] = list(supports)

    def _tables(self) -> Iterator[tuple[str, int, str]]:
        for kind in KINDS:
            yield from (
                (kind, i, f"{kind}[{i}]") for i in range(len(getattr(self._table, kind) or ()))
            )

    def _inputs(self) -> Iterator[tuple[str, Input]]:
        for kind, i, key in self._tables():
            cells = [x.member.cells for x in self._by_key[key]]
            cells += [self.contacts[i].cells] if kind == "wall" else []
            region = np.isin(np.arange(len(self.ground.soil)), np.concatenate(cells))
            table = getattr(self._table, kind)[i]
            for name, entry in inputs_of(table, f"{key}.", region).items():
                whole = entry.quantity.whole and not getattr(table, "divided", False)
                yield name, entry._replace(quantity=replace(entry.quantity, whole=whole))

    def check(self, means: Inputs) -> Iterator[str]:
        for key, supports in self._by_key.items():
            if key.startswith("reinforcement") and f"{key}.bond" in means:
                ways = {way.failure: way for way in supports[0].ways}
                steel, bond = (ways[k].parts(means)[0].max() for k in (RUPTURE, PULL_OUT))
                if 0 < bond < steel / 20:
                    yield (
                        f"model.{key}.strength is {steel / bond:.0f} times what its bond can hold. "
                        "Check that it is one bar's force in kN, and the bond in kN for each metre."
                    )
        yield from self._slips()
        lining = self.ground.lining
        if (
            self._table.seepage
            and lining
            and np.isin(self.ground.exposed[1][:, 2], lining.sides).any()
        ):
            yield (
                "With model.seepage, a wall lets water through where it has soil on one side only. "
                "For a tight one, give a water_table that steps at the wall."
            )

    def _slips(self) -> Iterator[str]:
        """Sizes that look like mm, and ends that just miss a wall."""
        reach = reach_in(self.ground)
        for kind, i, key in self._tables():
            for name, most in _USUAL.items():
                if (size := getattr(getattr(self._table, kind)[i], name, 0)) > most:
                    yield f"model.{key}.{name} is {size:g}, which is much. Check that it is in m."
            drawn = [x.member.ends for x in self._by_key[key] if x.drawn in ("bar", "strut")]
            for end in (x[-1, 1] if kind == "strut" else x[0, 0] for x in drawn):
                apart = min((place_on(x.points, end[None])[1][0] for x in self.beams), default=0)
                if reach < apart < _NEAR * reach:
                    yield (
                        f"model.{key} ends {apart:.2g} m from a wall or pile, at ({end[0]:.4g}, "
                        f"{end[1]:.4g}), and so does not hold it. If it should, put that end on it."
                    )
                    break

    def _pinned(self, line: np.ndarray) -> bool:
        beam = next(x for x in self.beams if np.array_equal(x.points, line))
        return bool(self.ground.mesh.fixed[beam.moved.indices].any())

    def describe(self) -> Iterator[tuple[str, str]]:
        for kind, i, key in self._tables():
            table = getattr(self._table, kind)[i]
            drawn = [x.member.ends for x in self._by_key[key] if x.drawn]
            line = np.vstack([drawn[0][:, 0], drawn[0][-1:, 1]])
            (x, y), (far_x, far_y) = line[[0, -1]].round(3) + 0.0
            parts = [
                f"{run_of(line)[-1]:.3g} m long, from ({x:g}, {y:g}) to ({far_x:g}, {far_y:g})"
            ]
            if len(drawn) > 1:
                parts = [f"{len(drawn)} bars, the first {parts[0]}"]
            for name in ("free_length", "diameter", "spacing"):
                if size := getattr(table, name, None):
                    parts.append(f"{name.replace('_', ' ')} {size:g} m")
            parts.append(", ".join(stated(self.inputs, f"{key}.")))
            if kind in ("wall", "pile") and self._pinned(line):
                parts.append("pinned on the firm base")
            if kind == "strut":
                far = holder(self.beams, line[-1], reach_in(self.ground))
                parts.append(f"its far end is {'fixed' if far is None else 'on a wall or pile'}")
            if kind == "reinforcement":
                heads = (holder(self.beams, x[0, 0], reach_in(self.ground)) for x in drawn)
                if held := sum(head is not None for head in heads):
                    parts.append(f"{held} head{'s' * (held > 1)} on a wall or pile")
                parts.append("not " * (not table.divided) + "divided by the factor of safety")
            yield f"{kind.capitalize()} {i + 1}", "; ".join(parts)
