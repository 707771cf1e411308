"""Abaqus' types of element, and the data lines that list them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .inp_cards import Card
from .inp_lines import Line

# A type's name has its family, its count of nodes, and then letters for its formulation.
_PLANE = re.compile(
    r"(?:W?CP[ES]|CPEG|CG?AX|(?:DCC?|AC|EMC)(?:2D|AX)|(?:SF)?M3D|R3D|STRI|D?S)([34689])(?:[A-Z]*5?)"
)
_SOLID = re.compile(r"(?:(?:DC|[ADE]|EM)?C3D|Q3D|SC|CSS)(4|5|6|8|10|15|20|27)[A-UW-Z]*")
_BAR = re.compile(r"(?:T[23]D|DC1D|AC1D|RB?[23]D|RAX)([23])[A-Z]*")
_BEAM = re.compile(r"(?:(?:B|PIPE)[23]|D?SAX|ELBOW3)([123])[A-Z]*")
_NO_EXTENT = re.compile(r"MASS|ROTARYI|HEATCAP|(?:SPRING|DASHPOT|CONN|DCOUP|GAP|JOINT)\w*")
_PLANE_SHAPES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_SOLID_SHAPES = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge"}


class Element(NamedTuple):
    shape: str  # empty for a mass, a spring or the like
    nodes: list[int]  # in VTK's order
    line: Line
    head: Line


def elements_of(card: Card) -> Iterator[tuple[int, Element]]:
    shape, count = _shape_and_count(card)
    fields: list[str] = []
    for i, line in enumerate(card.data):
        if not fields:
            start = line
        fields += line.fields
        if len(fields) <= count and i + 1 < len(card.data) and (count > 7 or line.text[-1] == ","):
            continue
        # A beam may have one more node, which turns its section.
        if shape and not count < len(fields) <= count + 1 + (shape == "line"):
            raise start.fault(
                f"an element of the type {card.parameters['type']} has {count} nodes, and this one "
                f"has {len(fields) - 1}. Correct it, or get a whole copy if the file is cut off."
            )
        nodes = [start.whole(field) for field in fields[1 : count + 1]]
        if (shape, count) == ("line", 3):
            nodes = [nodes[0], nodes[2], nodes[1]]
        # The centres of a brick's faces are in another order than VTK's.
        yield start.whole(fields[0]), Element(shape, nodes[:20], start, card.head)
        fields = []


def _shape_and_count(card: Card) -> tuple[str, int]:
    name = card.required("type").upper()
    if found := _PLANE.fullmatch(name):
        return _PLANE_SHAPES[int(found[1])], int(found[1])
    if found := _SOLID.fullmatch(name):
        return _SOLID_SHAPES.get(int(found[1]), "hexahedron"), int(found[1])
    if found := _BAR.fullmatch(name):
        return "line", int(found[1])
    if found := _BEAM.fullmatch(name):
        return "line", 3 if found[1] == "2" else 2
    if _NO_EXTENT.fullmatch(name):
        return "", 0
    raise card.head.fault(
        f"elements of the type {name[:40]} are not read. Delete them, or give them an ordinary "
        "type such as CPE4, CPE6 or C3D8."
    )
