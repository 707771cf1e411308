"""The nodes, elements and entities of a Gmsh file, in the layouts of MSH 2, 4.0 and 4.1."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..cells import Indices
from ..mesh import Array
from .msh_sections import Numbers

# For each shape, Gmsh's types with their counts of nodes, up to the fifth order.
_COUNTS = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quad": {3: 4, 16: 8, 10: 9, 39: 12, 36: 16, 40: 16, 41: 20, 37: 25, 38: 36},
    "tetra": {4: 4, 11: 10, 137: 16, 29: 20, 32: 22, 33: 28, 30: 35, 31: 56},
    "pyramid": {7: 5, 19: 13, 14: 14, 118: 30, 119: 55},
    "wedge": {6: 6, 18: 15, 13: 18, 90: 40, 91: 75},
    "hexahedron": {5: 8, 17: 20, 12: 27, 99: 32, 100: 44, 101: 56, 92: 64, 93: 125, 94: 216},
}
_TYPES = {code: (shape, n) for shape, counts in _COUNTS.items() for code, n in counts.items()}
# Where VTK's nodes stand among Gmsh's.
_BRICK = [*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26]
_ORDERS = {11: [*range(8), 9, 8], 17: _BRICK[:20], 12: _BRICK}


class Piece(NamedTuple):
    """Elements of one type on one entity of the drawing."""

    shape: str
    entity: int
    numbers: Indices
    nodes: Indices
    groups: tuple[int, ...] = ()  # MSH 4 has them with the entity
    partitions: tuple[int, ...] = ()


class Entities(NamedTuple):
    groups: dict[tuple[int, int], tuple[int, ...]]  # by dimension and tag
    partitions: dict[tuple[int, int], tuple[int, ...]]


def nodes_2(numbers: Numbers, parametric: bool) -> Iterator[tuple[Indices, Array]]:
    count = numbers.count_line()
    if not parametric:
        tags, points = numbers.table(count, ("int", 1), ("real", 3))
        yield tags.ravel(), points
        return
    for _ in range(count):
        tags, points, entity = numbers.table(1, ("int", 1), ("real", 3), ("int", 2))
        numbers.reals(int(entity[0, 0]) % 3)
        yield tags.ravel(), points


def nodes_4(numbers: Numbers, version: float) -> Iterator[tuple[Indices, Array]]:
    for dim, _, parametric, count in _blocks_4(numbers, version):
        width = ("real", 3 + dim * bool(parametric))
        if version < 4.1:
            tags, points = numbers.table(count, ("int", 1), width)
        else:
            tags, points = numbers.table(count, ("size", 1)) + numbers.table(count, width)
        yield tags.ravel(), points[:, :3]


def elements_4(numbers: Numbers, version: float) -> Iterator[Piece]:
    for _, entity, code, count in _blocks_4(numbers, version):
        width = 1 + _count_of(code, numbers)
        (rows,) = numbers.table(count, ("int" if version < 4.1 else "size", width))
        yield _piece(code, entity, rows)


def elements_2(numbers: Numbers, binary: bool) -> Iterator[Piece]:
    """An element stands once for each group that it is in."""
    cells: dict[tuple[int, ...], tuple[int, list[int], list[int], set[int]]] = {}
    for code, number, tags, nodes in _rows_2(numbers, binary):
        group, *rest = [*tags, 0, 0][: max(len(tags), 2)]
        cell = cells.setdefault((code, *sorted(nodes)), (code, rest, [number, *nodes], set()))
        cell[3].update({abs(group)} - {0})
    for (code, rest, groups), alike in groupby(cells.values(), lambda c: (c[0], c[1], c[3])):
        piece = _piece(code, rest[0], np.array([row for _, _, row, _ in alike], np.intp))
        yield piece._replace(groups=tuple(groups), partitions=tuple(rest[2:3]))


def _rows_2(numbers: Numbers, binary: bool) -> Iterator[tuple[int, int, list[int], list[int]]]:
    left, values, at = numbers.count_line(), numbers.rest().tolist(), 0
    while left > 0 and at + 3 <= len(values):
        if binary:
            code, count, tags = values[at : at + 3]
        else:
            (number, code, tags), count = values[at : at + 3], 1
        at += 3
        width = binary + tags + _count_of(code, numbers, len(values) - at)
        if tags < 0 or count < 0 or at + count * width > len(values):
            break
        for _ in range(count):
            row, at, left = values[at : at + width], at + width, left - 1
            number = row.pop(0) if binary else number
            yield code, number, row[:tags], row[tags:]
    if left or at < len(values):
        amount = "less" if left > 0 else "more"
        raise numbers.fault(f"$Elements holds {amount} than its counts say.", len(values) - at)


def entities_4(numbers: Numbers, version: float, partitioned: bool, found: Entities) -> None:
    if partitioned:
        numbers.ints(2 * numbers.size())  # the entities of ghost cells, and their partitions
    for dim, count in enumerate(numbers.ints(4, "size")):
        for _ in range(count):
            (tag,), parent = numbers.ints(1), dim
            if partitioned:
                parent, _ = numbers.ints(2)
                found.partitions[dim, tag] = tuple(numbers.ints(numbers.size()))
            numbers.reals(6 if dim or version < 4.1 else 3)
            # A line that runs against its group has a negative tag. A cut between partitions may
            # carry the tags of the surface that it cuts, which as a line's are other groups.
            groups = tuple(map(abs, numbers.ints(numbers.size())))
            found.groups[dim, tag] = groups if parent == dim else ()
            if dim:
                numbers.ints(numbers.size())


def _blocks_4(numbers: Numbers, version: float) -> Iterator[tuple[int, int, int, int]]:
    """Each block's dimension, entity, kind and count."""
    blocks, total = numbers.ints(2 if version < 4.1 else 4, "size")[:2]
    for _ in range(blocks):
        dim, entity, kind = numbers.ints(3)
        if version < 4.1:
            dim, entity = entity, dim
        if not 0 <= dim <= 3:
            raise numbers.fault("a block has a dimension that is not 0, 1, 2 or 3.")
        total -= (count := numbers.size())
        yield dim, entity, kind, count
    if total:
        raise numbers.fault("the blocks do not add up to the section's count.")


def _count_of(code: int, numbers: Numbers, back: int = 0) -> int:
    if code not in _TYPES:
        raise numbers.fault(
            f"elements of type {code} are not read. Use the first or second order.", back
        )
    return _TYPES[code][1]


def _piece(code: int, entity: int, rows: Indices) -> Piece:
    return Piece(
        _TYPES[code][0], entity, rows[:, 0], rows[:, 1:][:, _ORDERS.get(code, slice(None))]
    )
