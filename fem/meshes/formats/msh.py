"""Gmsh MSH 2 and 4, as text or binary: one mesh, with its physical groups."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..cells import Indices
from ..mesh import Array
from .msh_cells import Entities, Piece, elements_2, elements_4, entities_4, nodes_2, nodes_4
from .msh_sections import Format, Numbers, Section, sections_of
from .raw import SHAPES, Groups, RawMesh, blocks_of, decoded, labels, no_mesh

_NAME = re.compile(r"(?:(\d)\s++)?(\d{1,15})\s++(.+)")
# A name, a time, and then the step, one component and the count of values.
_ARRAY = re.compile(rb'\s*1\s+"([^"\n]*)"\s+1\s+\S+\s+3\s+\d+\s+1\s+(\d{1,15})[ \r]*\n')
_ONE_PARTITION = (
    "it holds one partition of a mesh. Save all of them in one file, with "
    "Mesh.PartitionSplitMeshFiles = 0."
)


def read_msh(path: Path) -> RawMesh:
    form, sections = sections_of(path.read_bytes())
    nodes, pieces = _contents(form, sections, path)
    if not nodes or not pieces:
        raise no_mesh("it has no nodes or no elements")
    tags, points = map(np.concatenate, zip(*nodes, strict=True))
    _require_distinct(tags, points)
    counts = [len(piece.numbers) for piece in pieces]
    mesh = RawMesh(
        points,
        blocks_of(zip((piece.shape for piece in pieces), _connected(tags, pieces), strict=True)),
        np.concatenate([piece.numbers for piece in pieces]),
        np.repeat([piece.entity for piece in pieces], counts),
        Groups(),
        Groups(),
    )
    _add_physical(mesh, pieces, _names(sections))
    for section in sections:
        if section.name == "NodeData":
            _add_array(mesh.node_groups, tags, section, form)
        elif section.name == "ElementData":
            _add_array(mesh.cell_groups, mesh.numbers, section, form)
    return mesh


def _contents(
    form: Format, sections: list[Section], path: Path
) -> tuple[list[tuple[Indices, Array]], list[Piece]]:
    nodes: list[tuple[Indices, Array]] = []
    pieces: list[Piece] = []
    entities, version, partitions = Entities({}, {}), form.version, 0
    for section in sections:
        name = section.name
        if name not in ("Nodes", "ParametricNodes", "Elements", "Entities", "PartitionedEntities"):
            continue
        numbers = Numbers(section, form)
        if name == "Elements":
            pieces += (
                elements_2(numbers, bool(form.types))
                if version < 4
                else elements_4(numbers, version)
            )
        elif name.endswith("Nodes"):
            nodes += nodes_2(numbers, name != "Nodes") if version < 4 else nodes_4(numbers, version)
        else:
            partitions = partitions if name == "Entities" else numbers.size()
            entities_4(numbers, version, name != "Entities", entities)
        numbers.finish()
    pieces = [piece for piece in pieces if len(piece.numbers)]
    if version < 4:
        # This format does not say how many partitions there are, but Gmsh numbers their files.
        held = {partition for piece in pieces for partition in piece.partitions}
        if len(held) == 1 and path.stem.endswith(f"_{held.pop()}"):
            raise ValueError(_ONE_PARTITION)
        return nodes, pieces
    keys = [(SHAPES[piece.shape][0], piece.entity) for piece in pieces]
    top = max((dim for dim, _ in keys), default=0)
    held = {p for key in keys if key[0] == top for p in entities.partitions.get(key, ())}
    if len(held) == 1 < partitions:
        raise ValueError(_ONE_PARTITION)
    return nodes, [
        piece._replace(groups=entities.groups.get(key, ()))
        for piece, key in zip(pieces, keys, strict=True)
    ]


def _require_distinct(tags: Indices, points: Array) -> None:
    order = np.argsort(tags, kind="stable")
    moved = (points[order[1:]] != points[order[:-1]]).any(axis=1)
    for tag in tags[order[1:]][(np.diff(tags[order]) == 0) & moved]:
        raise ValueError(f"it has two nodes {tag}. Save the mesh again from Gmsh.")


def _connected(tags: Indices, pieces: list[Piece]) -> list[Indices]:
    """Each piece's nodes by their positions."""
    position = dict(zip(tags.tolist(), range(len(tags)), strict=True))
    found = []
    for piece in pieces:
        flat = [position.get(tag, -1) for tag in piece.nodes.ravel().tolist()]
        found.append(np.array(flat, np.intp).reshape(piece.nodes.shape))
        for row, column in np.argwhere(found[-1] < 0):
            raise ValueError(
                f"element {piece.numbers[row]} has the node {piece.nodes[row, column]}, which is "
                "missing. Save the mesh again from Gmsh."
            )
    return found


def _names(sections: list[Section]) -> dict[tuple[int | None, int], str]:
    """By dimension and tag. MSH 2.0 gives no dimension."""
    names = {}
    for section in (s for s in sections if s.name == "PhysicalNames"):
        for row in decoded(section.body).split("\n"):
            if found := _NAME.fullmatch(row.strip()):
                names[int(found[1]) if found[1] else None, int(found[2])] = found[3].strip('"')
    return names


def _add_physical(
    mesh: RawMesh, pieces: list[Piece], names: dict[tuple[int | None, int], str]
) -> None:
    members: dict[str, list[Indices]] = {}
    start = 0
    for piece in pieces:
        for tag in piece.groups:
            name = names.get((SHAPES[piece.shape][0], tag)) or names.get((None, tag), str(tag))
            members.setdefault(name, []).append(start + np.arange(len(piece.numbers)))
        start += len(piece.numbers)
    for name, parts in members.items():
        mesh.cell_groups.add(name, np.concatenate(parts))
    for (dim, _), name in names.items():
        if name not in members:
            (mesh.node_groups if dim in (0, 1) else mesh.cell_groups).faults[name] = (
                f'the group "{name}" has no elements, as when Gmsh saves all elements in MSH 2. '
                "Save it as MSH 4.1 or with Mesh.SaveAll = 0, and check what the group holds."
            )


def _add_array(groups: Groups, tags: Indices, section: Section, form: Format) -> None:
    """Arrays are mostly results, so one that cannot be read stops nothing."""
    if head := _ARRAY.match(section.body):
        with suppress(ValueError):
            numbers = Numbers(section._replace(body=section.body[head.end() :]), form)
            listed, values = numbers.table(int(head[2]), ("int", 1), ("real", 1))
            for name, chosen in labels(decoded(head[1]), values.ravel()).items():
                groups.add(name, np.flatnonzero(np.isin(tags, listed[chosen])))
