"""The formats that meshio reads for us, such as VTU."""

import contextlib
import io
import re
from pathlib import Path

import numpy as np

from .raw import Block, Groups, RawMesh, labels, no_mesh


def read_other(path: Path) -> RawMesh:
    import meshio

    # On a file that it cannot read, meshio prints, and then raises anything or exits.
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            mesh = meshio.read(path)
        blocks = [Block(b.type, b.dim, np.asarray(b.data, np.intp)) for b in mesh.cells]
    except (Exception, SystemExit) as error:
        raise no_mesh("" if isinstance(error, SystemExit) else str(error)[:120]) from None
    first = np.cumsum([0, *(len(block.data) for block in blocks)])
    if path.suffix.lower() == ".vtu":
        _require_all_cells(path, first[-1])

    in_cells, on_nodes = Groups(), Groups()
    for name, parts in mesh.cell_sets.items():
        for start, members in zip(first[:-1], parts, strict=False):
            if members is not None:
                in_cells.add(name, start + np.asarray(members, np.intp))
    for name, members in mesh.point_sets.items():
        on_nodes.add(name, np.asarray(members, np.intp))
    cell_data = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items() if parts}
    for groups, arrays in ((in_cells, cell_data), (on_nodes, mesh.point_data)):
        for array, values in arrays.items():
            for name, members in labels(array, values).items():
                groups.add(name, members)

    # A file that meshio converted from MSH has a tag on each cell, and perhaps the tags' names.
    names = {tuple(np.ravel(value).tolist()): name for name, value in mesh.field_data.items()}
    for start, block, tags in zip(
        first, blocks, mesh.cell_data.get("gmsh:physical", ()), strict=False
    ):
        for tag in np.unique(tags[tags > 0]).tolist():
            in_cells.add(names.get((tag, block.dim), str(tag)), start + np.flatnonzero(tags == tag))
    patches = cell_data.get("gmsh:geometrical", np.zeros(first[-1], np.intp))
    numbers = np.arange(first[-1]) + 1
    return RawMesh(np.asarray(mesh.points, float), blocks, numbers, patches, in_cells, on_nodes)


def _require_all_cells(path: Path, read: int) -> None:
    """meshio passes over types of cell that it lacks, and over all pieces of a file but one."""
    held = sum(map(int, re.findall(rb"NumberOfCells=[\"'] *(\d+)", path.read_bytes())))
    if held != read:
        raise ValueError(
            f"it holds {held} cells, of which {read} can be read. Save it as one piece, with "
            "ordinary cells such as triangles and quadrilaterals."
        )
