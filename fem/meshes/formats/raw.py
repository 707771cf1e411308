"""What a mesh file holds, whatever its format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..cells import Indices
from ..mesh import Array

# By meshio's name for it, a cell's dimension and corners. Further nodes come after the corners.
SHAPES = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}
# The cells of higher order that a VTU file can hold. Others keep their corners only.
_QUADRATIC = ("line3", "triangle6", "quad8", "quad9", "tetra10", "hexahedron20", "hexahedron27")
_MOST_LABELS = 200  # an array with more distinct values is a result, and marks no groups


class Block(NamedTuple):
    """Cells of one type that follow each other, with their nodes in VTK's order."""

    type: str
    dim: int
    data: Indices

    @property
    def shape(self) -> str:
        return self.type.rstrip("0123456789")


@dataclass(frozen=True, eq=False)
class Groups:
    """A group that the file gets wrong has a fault, which matters only if that group is used."""

    members: dict[str, Indices] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, members: Indices) -> None:
        if len(members):
            self.members[name] = np.union1d(self.members.get(name, members), members)

    @property
    def names(self) -> list[str]:
        return list(self.members | self.faults)

    @property
    def listed(self) -> str:
        return ", ".join(f'"{name}"' for name in self.names[:20]) or "none"

    def find(self, name: str, kind: str) -> Indices:
        # Abaqus writes names in capitals, and Gmsh writes a deck's with _ for a blank.
        for fold in (str, str.casefold, lambda text: text.casefold().replace(" ", "_")):
            for known in (known for known in self.names if fold(known) == fold(name)):
                if known in self.faults:
                    raise ValueError(self.faults[known])
                return self.members[known]
        raise ValueError(
            f'it has no group of {kind} named "{name}". Its groups of {kind}: {self.listed}.'
        )

    def renumbered(self, numbers: Indices) -> "Groups":
        return Groups({name: numbers[m] for name, m in self.members.items()}, self.faults)


@dataclass(frozen=True, eq=False)
class RawMesh:
    """Cells are counted through all blocks, in the file's order."""

    points: Array
    cells: list[Block]
    numbers: Indices  # of the cells, in the file
    patches: Indices  # the surface of the drawing that each cell came from
    cell_groups: Groups
    node_groups: Groups


def blocks_of(pieces: Iterable[tuple[str, Sequence[Sequence[int]] | Indices]]) -> list[Block]:
    """From pieces of one shape, each with a row of nodes for each of its cells."""
    blocks = []
    typed = ((shape, len(rows[0]), rows) for shape, rows in pieces if len(rows))
    for (shape, count), alike in groupby(typed, itemgetter(0, 1)):
        dim, corners = SHAPES[shape]
        data = np.concatenate([rows for *_, rows in alike], dtype=np.intp)
        kept = f"{shape}{count}" in _QUADRATIC
        blocks.append(
            Block(f"{shape}{count}", dim, data) if kept else Block(shape, dim, data[:, :corners])
        )
    return blocks


def labels(array: str, values: Array) -> dict[str, Indices]:
    """The groups that an array of whole numbers marks, for formats without names, such as VTU."""
    if array.startswith("gmsh:") or not 0 < values.size == len(values):
        return {}
    found = np.unique(values)
    if len(found) > _MOST_LABELS or not (np.isfinite(found) & (found == found.round())).all():
        return {}
    # meshio writes sets as one array of their positions, named after all of them.
    if "-" in array and found.max() == array.count("-"):
        names = dict(zip(array.split("-"), range(len(array)), strict=False))
    elif found.max() <= 1:
        names = {array: found.max()} if found.any() else {}
    else:
        names = {}
    if found.min() >= 0 and (not names or len(found) > 1):
        names |= {f"{array}={value:.0f}": value for value in found if "-" not in array}
    return {name: np.flatnonzero(values == value) for name, value in names.items()}


def decoded(data: bytes) -> str:
    """Text as an editor may have saved it, with plain line ends."""
    encoding = "utf-8-sig"
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        encoding = "utf-16"
    elif data[:40:2].count(0) == 20 or data[1:40:2].count(0) == 20:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(b"\xef\xbb\xbf").decode("cp1252", "replace")
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def no_mesh(reason: str = "") -> ValueError:
    return ValueError(
        f"it cannot be read as a mesh{f' ({reason})' if reason else ''}. Save it as Gmsh MSH "
        "2.2 or 4.1, VTU or Abaqus INP, with that format's ending."
    )
