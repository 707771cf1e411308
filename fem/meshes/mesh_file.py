"""Read a plane mesh and its named groups through meshio, whatever the format keeps them in."""

import contextlib
import io
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .cells import Indices
from .mesh import Array

_CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
_BLOCK = "|block"
_MOST_LABELS = 200  # an array with more distinct values is a result, and marks no groups


@dataclass(frozen=True, eq=False)
class MeshFile:
    points: Array
    cells: Indices  # (m, 4) corners, in which a triangle repeats its last
    patches: Indices  # the surface of the drawing that each cell came from
    cell_groups: dict[str, Indices]
    node_groups: dict[str, Indices]


def read_mesh_file(path: Path) -> MeshFile:
    raw = read_any(path)
    points = np.asarray(raw.points, float)
    kinds = [block.type.rstrip("0123456789") for block in raw.cells]
    for kind in set(kinds) - set(_CORNERS):
        raise ValueError(f'it has cells of the type "{kind}". Use triangles or quadrilaterals.')
    corners = [
        b.data[:, : _CORNERS[kind]].astype(np.intp)
        for b, kind in zip(raw.cells, kinds, strict=True)
    ]
    plane = [i for i, block in enumerate(corners) if block.shape[1] > 2 and len(block)]
    if not plane:
        raise ValueError(
            "it has no triangles or quadrilaterals. Mesh the surfaces, and in Gmsh put each of "
            "them in a physical group."
        )
    cells = np.vstack([corners[i][:, [0, 1, 2, -1]] for i in plane])
    if cells.min() < 0 or cells.max() >= len(points) or not np.isfinite(points).all():
        raise ValueError("its cells use nodes that are missing, or that have no coordinates.")
    first = dict(zip(plane, np.cumsum([0, *(len(corners[i]) for i in plane)]), strict=False))

    in_cells, on_nodes = defaultdict(list), defaultdict(list)
    for name, block, members in _cell_groups(raw):
        if block in first:
            in_cells[name].append(first[block] + members)
        else:
            # All of a line's nodes, since Abaqus puts the middle one between the ends.
            on_nodes[name].append(raw.cells[block].data[members].ravel().astype(np.intp))
    for name, members in raw.point_sets.items():
        on_nodes[name].append(np.asarray(members, np.intp))
    for array, values in raw.point_data.items():
        for name, chosen in _labels(array, [values]).items():
            on_nodes[name].append(np.flatnonzero(chosen[0]))
    drawn = raw.cell_data.get("gmsh:geometrical")
    return MeshFile(
        _in_plane(points, cells),
        cells,
        np.concatenate([drawn[i] for i in plane]) if drawn else np.zeros(len(cells), np.intp),
        *(
            {
                name: members
                for name, parts in groups.items()
                if len(members := np.concatenate(parts))
            }
            for groups in (in_cells, on_nodes)
        ),
    )


def read_any(path: Path) -> Any:
    import meshio

    if not path.is_file():
        raise ValueError("there is no such file.")
    # meshio lacks most of Abaqus' plane elements.
    for family in ("CPE", "CPS"):
        for nodes, kind in ((3, "triangle"), (4, "quad"), (6, "triangle6"), (8, "quad8")):
            for variant in ("", "R", "H", "RH", "I", "M", "P", "RP", "MP"):
                meshio.abaqus._abaqus.abaqus_to_meshio_type.setdefault(
                    f"{family}{nodes}{variant}", kind
                )
    # On a file that it cannot read, meshio prints, and then raises anything or exits.
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            if path.suffix.lower() == ".inp":
                return meshio.abaqus.read(_plain_text(path))
            return meshio.read(path, "gmsh" if path.suffix.lower() == ".msh" else None)
    except (Exception, SystemExit) as error:
        reason = "" if isinstance(error, SystemExit) else str(error)[:120]
        raise ValueError(
            f"it cannot be read as a mesh{f' ({reason})' if reason else ''}. Save it as Gmsh MSH "
            "2.2 or 4.1, VTU or Abaqus INP, with that format's ending and no byte-order mark."
        ) from None


def _plain_text(path: Path) -> io.StringIO:
    """A deck as an editor may have saved it, without its byte-order mark and empty lines."""
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    # meshio mixes up the sets of element blocks unless each block has one of its own.
    for i, line in enumerate(lines):
        if re.match(r"(?i)\*element\s*,", line):
            named, count = re.subn(r"(?i)elset\s*=[^,]*[^,\s]", rf"\g<0>{_BLOCK}{i}", line)
            lines[i] = named if count else f"{line.rstrip(',')}, elset={_BLOCK}{i}"
    deck = io.StringIO("\n".join(lines) + "\n")
    deck.name = str(path)
    return deck


def _cell_groups(raw: Any) -> list[tuple[str, int, Indices]]:
    """Each group's name, with a block of cells and its members in that block."""
    found = [
        (name.partition(_BLOCK)[0], block, np.asarray(members, np.intp))
        for name, blocks in raw.cell_sets.items()
        if not name.startswith(("gmsh:", _BLOCK))
        for block, members in enumerate(blocks[: len(raw.cells)])
        if members is not None
    ]
    # MSH 2.2 has only a tag on each cell, and a table of names by tag and dimension.
    names = {tuple(np.ravel(value).tolist()): name for name, value in raw.field_data.items()}
    for block, tags in enumerate(raw.cell_data.get("gmsh:physical", ())):
        for tag in np.unique(tags[tags > 0]).tolist():
            name = names.get((tag, raw.cells[block].dim), str(tag))
            found.append((name, block, np.flatnonzero(tags == tag)))
    for array, values in raw.cell_data.items():
        for name, chosen in _labels(array, values).items():
            found += [(name, block, np.flatnonzero(c)) for block, c in enumerate(chosen)]
    return found


def _labels(array: str, blocks: list[np.ndarray]) -> dict[str, list[np.ndarray]]:
    """The groups that an array of whole numbers marks, for formats without names, such as VTU."""
    if array.startswith("gmsh:") or any(block.size != len(block) for block in blocks):
        return {}
    values = np.unique(np.concatenate([block.ravel() for block in blocks]))
    if len(values) > _MOST_LABELS or not (np.isfinite(values) & (values == values.round())).all():
        return {}
    # meshio writes sets as one array of their positions, named after all of them.
    if "-" in array and values.max() == array.count("-"):
        names = dict(zip(array.split("-"), range(len(array)), strict=False))
    elif values.max() <= 1:
        names = {array: values.max()} if values.any() else {}
    else:
        names = {}
    if values.min() >= 0 and (not names or len(values) > 1):
        names |= {f"{array}={value:.0f}": value for value in values if "-" not in array}
    return {name: [block.ravel() == value for block in blocks] for name, value in names.items()}


def _in_plane(points: Array, cells: Indices) -> Array:
    """x and y, or the two coordinates that vary."""
    extent = np.ptp(points[cells.ravel()], axis=0)
    axes = np.flatnonzero(extent > 1e-9 * extent.max())
    if len(axes) != 2:
        raise ValueError("it does not lie in a plane of two axes. Draw the section in x and y.")
    return points[:, axes]
