"""A part of an Abaqus deck, or an instance of one: its own numbers, and its own sets."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..mesh import Array
from .inp_cards import Card
from .inp_elements import Element, elements_of
from .inp_lines import Line, folded, is_whole

_ROUND_ANGLE = 1e-4  # degrees; Abaqus/CAE writes a right angle as 89.9999990194245


class Run(NamedTuple):
    """Some members of a set. A name among them is that of a set which the deck lacks."""

    kind: str  # "nset" or "elset"; a set of nodes may take those of some elements
    members: range | tuple[int | str, ...]
    line: Line
    instance: str = ""  # whose numbers they are, if not the set's own part's


class Set(NamedTuple):
    name: str
    runs: dict[Run, None]


@dataclass(eq=False)
class Part:
    name: str = ""
    nodes: dict[int, tuple[float, ...]] = field(default_factory=dict)
    elements: dict[int, Element] = field(default_factory=dict)
    sets: dict[tuple[str, str], Set] = field(default_factory=dict)  # by kind and folded name
    placing: list[Line] = field(default_factory=list)
    instances: dict[str, "Part"] = field(default_factory=dict)

    def instance(self, name: str, placing: list[Line]) -> "Part":
        sets = {key: Set(found.name, dict(found.runs)) for key, found in self.sets.items()}
        return Part(name, dict(self.nodes), dict(self.elements), sets, placing)

    def add_nodes(self, card: Card) -> None:
        numbers = []
        for line in card.data:
            number, *values = line.fields
            # Three more may give a shell's normal. A node given twice stands at its last place.
            if len(values) > 6:
                raise line.fault("a node has a number and up to three coordinates. Correct it.")
            numbers.append(line.whole(number))
            self.nodes[numbers[-1]] = (*map(line.real, values), 0.0, 0.0, 0.0)[:3]
        if "nset" in card.parameters:
            self._runs(card, "nset")[Run("nset", tuple(numbers), card.head)] = None

    def add_elements(self, card: Card) -> None:
        numbers = []
        for number, element in elements_of(card):
            if self.elements.setdefault(number, element)[:2] != element[:2]:
                raise element.line.fault(f"there are two elements {number}. Renumber one.")
            numbers.append(number)
        if "elset" in card.parameters:
            self._runs(card, "elset")[Run("elset", tuple(numbers), card.head)] = None

    def add_set(self, card: Card) -> None:
        kind, instance = card.keyword, folded(card.parameters.get("instance", ""))
        if instance and instance not in self.instances:
            name = card.parameters["instance"]
            raise card.head.fault(f'no instance "{name}" stands before this set. Correct the name.')
        found = []
        if kind == "nset" and "elset" in card.parameters:
            found += self._named("elset", card.required("elset"), instance, card.head)
        for line in card.data:
            fields = [text for text in line.fields if text]
            if "generate" in card.parameters:
                found.append(Run(kind, _generated(line), line, instance))
                continue
            found.append(Run(kind, tuple(map(int, filter(is_whole, fields))), line, instance))
            for name in (text for text in fields if not is_whole(text)):
                found += self._named(kind, name, instance, line)
        self._runs(card, kind).update(dict.fromkeys(found))

    def points(self) -> Array:
        """An instance is moved first, and then turned about an axis through two points."""
        points = np.array([*self.nodes.values()]).reshape(-1, 3)
        for i, line in enumerate(self.placing):
            values = np.array([line.real(text) for text in line.fields])
            if i == 0 and len(values) <= 3:
                points = points + np.pad(values, (0, 3 - len(values)))
            elif i == len(self.placing) - 1 < 2 and len(values) == 7:
                points = (points - values[:3]) @ _rotation(values, line).T + values[:3]
            else:
                raise line.fault(
                    "an instance has a line of 3 numbers that moves it, and may have one of 7 that "
                    "turns it. Correct this one."
                )
        return points

    def _runs(self, card: Card, kind: str) -> dict[Run, None]:
        """A set that is given again grows."""
        name = card.required(kind)
        return self.sets.setdefault((kind, folded(name)), Set(name, {})).runs

    def _named(self, kind: str, name: str, instance: str, line: Line) -> list[Run]:
        """Of a set, or of INSTANCE.SET or INSTANCE.NUMBER, perhaps after the assembly's name."""
        *path, last = folded(name).split(".")
        for owner, key in (
            (instance, folded(name)),
            ("", folded(name)),
            ("".join(path[-1:]), last),
        ):
            part = self.instances.get(owner) if owner else self
            if part and (kind, key) in part.sets:
                runs = part.sets[kind, key].runs
                return [run._replace(instance=run.instance or owner) for run in runs]
            if part and owner and is_whole(key):
                return [Run(kind, (int(key),), line, owner)]
        return [Run(kind, (name,), line)]


def _generated(line: Line) -> range:
    numbers = [line.whole(text) for text in line.fields]
    if len(numbers) not in (2, 3) or numbers[1] < numbers[0]:
        raise line.fault("with generate, a line has the first, the last and a step. Correct it.")
    return range(numbers[0], numbers[1] + 1, max([*numbers[2:], 1]))


def _rotation(values: Array, line: Line) -> Array:
    axis, angle = values[3:6] - values[:3], values[6] % 360
    if abs(angle - round(angle)) < _ROUND_ANGLE:
        angle = round(angle)
    if not (length := np.linalg.norm(axis)) and angle:
        raise line.fault("the two points of the axis are one. Correct them.")
    return Rotation.from_rotvec(angle * axis / (length or 1), degrees=True).as_matrix().round(15)
