"""Abaqus INP: the assembly's instances as one mesh, with its sets."""

from collections.abc import Iterable

import numpy as np

from .inp_cards import Card, mesh_cards
from .inp_lines import Deck, Line, folded
from .inp_parts import Part, Run
from .raw import Groups, RawMesh, blocks_of, no_mesh

_NOUNS = {"nset": "node", "elset": "element"}


def read_inp(deck: Deck) -> RawMesh:
    root = _assembly(mesh_cards(deck.lines()))
    if not any(part.nodes for part in (root, *root.instances.values())):
        raise no_mesh("it has no *Node, or no instance of a part that has")
    return _Joined(root).mesh()


def _assembly(cards: Iterable[Card]) -> Part:
    """What stands outside any part, with the instances."""
    root = current = Part()
    parts: dict[str, Part] = {}
    opened = None
    for card in cards:
        if card.keyword in ("part", "instance"):
            if opened:
                raise _not_closed(opened)
            opened, current = card, _opened(card, parts, root.instances)
        elif card.keyword in ("endpart", "endinstance"):
            opened, current = None, root
        elif card.keyword == "node":
            current.add_nodes(card)
        elif card.keyword == "element":
            current.add_elements(card)
        else:
            current.add_set(card)
    if opened:
        raise _not_closed(opened)
    # Meshers write parts and no assembly.
    root.instances = root.instances or parts
    return root


def _opened(card: Card, parts: dict[str, Part], instances: dict[str, Part]) -> Part:
    name = card.required("name")
    if folded(name) in (known := parts if card.keyword == "part" else instances):
        raise card.head.fault(f'there are two {card.keyword}s "{name}". Rename one.')
    if card.keyword == "part":
        return known.setdefault(folded(name), Part(name))
    if (part := parts.get(folded(wanted := card.required("part")))) is None:
        raise card.head.fault(f'no part "{wanted}" stands before this instance. Correct the name.')
    return known.setdefault(folded(name), part.instance(name, card.data))


def _not_closed(card: Card) -> ValueError:
    return card.head.fault(
        f"this {card.keyword} has no *End {card.keyword.title()}. Add it, or get a whole copy if "
        "the file is cut off."
    )


class _Joined:
    """One count of nodes and one of cells through all instances, each of which has its own."""

    def __init__(self, root: Part) -> None:
        self._root = root
        self._parts = {**root.instances, "": root}
        # By kind and instance, from a number in the deck to a position; None if it is no cell.
        self._positions: dict[tuple[str, str], dict[int, int | None]] = {}
        self._cells: list[tuple[str, list[list[int]]]] = []
        self._numbers: list[int] = []
        self._patches: list[int] = []
        patches: dict[tuple[str, Line], int] = {}
        count = 0
        for key, part in self._parts.items():
            nodes = {number: i for i, number in enumerate(part.nodes, count)}
            count += len(nodes)
            self._positions["nset", key] = dict(nodes)
            cells = self._positions["elset", key] = dict.fromkeys(part.elements)
            for number, (shape, own, line, head) in part.elements.items():
                for node in (node for node in own if node not in nodes):
                    raise line.fault(
                        f"element {number} has the node {node}, which is missing. Add it."
                    )
                if shape:
                    cells[number] = len(self._cells)
                    self._cells.append((shape, [[nodes[node] for node in own]]))
                    self._numbers.append(number)
                    self._patches.append(patches.setdefault((key, head), len(patches)))

    def mesh(self) -> RawMesh:
        return RawMesh(
            np.vstack([part.points() for part in self._parts.values()]),
            blocks_of(self._cells),
            np.array(self._numbers, np.intp),
            np.array(self._patches, np.intp),
            self._groups("elset"),
            self._groups("nset"),
        )

    def _groups(self, kind: str) -> Groups:
        """An instance's set is INSTANCE.SET. It is also in SET, unless the assembly has that."""
        groups = Groups()
        spellings: dict[str, str] = {}
        named = []
        for key, part in self._parts.items():
            for (of, plain), (name, runs) in part.sets.items():
                if of != kind:
                    continue
                names = [f"{part.name}.{name}"] if key else [name]
                if key and (kind, plain) not in self._root.sets:
                    names.insert(0, spellings.setdefault(plain, name))
                named += names
                try:
                    members = [i for run in runs for i in self._members(run, key, kind)]
                except ValueError as fault:
                    groups.faults.update(dict.fromkeys(names, str(fault)))
                    continue
                for known in names:
                    groups.add(known, np.array(members, np.intp))
        for name in (name for name in named if name not in groups.members):
            empty = f'the set "{name}" has no {_NOUNS[kind]}s. Fill it, or remove it.'
            groups.faults.setdefault(name, empty)
        return groups

    def _members(self, run: Run, key: str, kind: str) -> list[int]:
        positions = self._positions[run.kind, run.instance or key]
        if not positions and len(self._parts) == 2:
            # With one instance, numbers outside it can only be its own.
            positions = self._positions[run.kind, next(iter(self._parts))]
        members = run.members
        if isinstance(members, range):
            # A generated set may span gaps in the numbers.
            few, many = (
                (members, positions) if len(members) < len(positions) else (positions, members)
            )
            members = tuple(number for number in few if number in many)
        found = []
        for member in members:
            if isinstance(member, str):
                raise run.line.fault(f'no set "{member[:40]}" stands before this line. Correct it.')
            if member not in positions:
                raise run.line.fault(
                    f"this set has the {_NOUNS[run.kind]} {member}, which is missing. Correct the "
                    "set, or get a whole copy if the file is cut off."
                )
            if (position := positions[member]) is not None:
                found.append(position)
        return found if run.kind == kind else [n for i in found for n in self._cells[i][1][0]]
