"""Open a mesh file of any format, and take from it a plane mesh with its named groups."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .cells import Indices
from .formats.inp import read_inp
from .formats.inp_lines import Deck
from .formats.msh import read_msh
from .formats.others import read_other
from .formats.raw import SHAPES, Groups, RawMesh
from .mesh import Array

PathLike = str | os.PathLike[str]

_FARTHEST = 1e15
_FLAT = 1e-6  # of the mesh's extent; programs keep coordinates in single precision


@dataclass(frozen=True, eq=False)
class MeshFile:
    points: Array
    cells: Indices  # (m, 4) corners, in which a triangle repeats its last
    numbers: Indices  # of the cells, in the file
    patches: Indices  # the surface of the drawing that each cell came from
    cell_groups: Groups
    node_groups: Groups  # with the nodes of the groups of lines


def read_any(path: Path, *, folder: PathLike | None = None) -> RawMesh:
    """The files that a deck includes must lie in `folder`, which by default is its own."""
    if not os.path.isfile(path):
        raise ValueError("there is no such file.")
    try:
        if path.suffix.lower() == ".inp":
            raw = read_inp(_deck(path, folder))
        else:
            raw = read_msh(path) if path.suffix.lower() == ".msh" else read_other(path)
    except OSError as error:
        raise _unreadable(error) from None
    known = all(((b.data >= 0) & (b.data < len(raw.points))).all() for b in raw.cells)
    if not known or not (abs(raw.points) < _FARTHEST).all():
        raise ValueError("its cells use nodes that are missing, or that have no coordinates.")
    return raw


def included_files(path: PathLike, *, folder: PathLike | None = None) -> dict[str, Path]:
    """A deck that includes files, and those, by their paths from the folder that holds them all."""
    if Path(path).suffix.lower() != ".inp" or not os.path.isfile(path):
        return {}
    deck = _deck(Path(path), folder)
    try:
        for _ in deck.lines():
            pass
    except OSError as error:
        raise _unreadable(error) from None
    paths = [
        Path(os.path.abspath(Path(path).parent / x))
        for x in (Path(Path(path).name), *deck.included)
    ]
    common = os.path.commonpath([x.parent for x in paths])
    return {x.relative_to(common).as_posix(): x for x in paths if deck.included}


def _deck(path: Path, folder: PathLike | None) -> Deck:
    return Deck(path, path.parent if folder is None else Path(folder))


def _unreadable(error: OSError) -> ValueError:
    name = Path(error.filename or "it").name
    return ValueError(f"{name} cannot be read ({error.strerror}). Check its permissions.")


def read_mesh_file(path: Path, folder: PathLike | None = None) -> MeshFile:
    raw = read_any(path, folder=folder)
    for block in raw.cells:
        if block.dim > 2 or block.shape not in SHAPES:
            raise ValueError(
                f'it has cells of the type "{block.shape}". Use triangles or quadrilaterals.'
            )
    if not any(block.dim == 2 and len(block.data) for block in raw.cells):
        raise ValueError(
            "it has no triangles or quadrilaterals. Mesh the surfaces, and in Gmsh put each of "
            "them in a physical group."
        )
    corners = np.vstack(
        [b.data[:, np.minimum(np.arange(4), SHAPES[b.shape][1] - 1)] for b in raw.cells]
    )
    plane = np.repeat([b.dim == 2 for b in raw.cells], [len(b.data) for b in raw.cells])
    position = np.cumsum(plane) - 1
    in_cells, on_nodes = Groups(faults=raw.cell_groups.faults), raw.node_groups
    for name, members in raw.cell_groups.members.items():
        in_cells.add(name, position[members[plane[members]]])
        on_nodes.add(name, corners[members[~plane[members]]].ravel())
    # Its faulty members may be the lines of a support.
    sound = {name.casefold() for name in on_nodes.members}
    on_nodes.faults.update(
        {name: fault for name, fault in in_cells.faults.items() if name.casefold() not in sound}
    )
    cells = corners[plane]
    points = raw.points[:, spread_axes(raw.points, cells)]
    if points.shape[1] != 2:
        raise ValueError("it does not lie in a plane of two axes. Draw the section in x and y.")
    return MeshFile(points, cells, raw.numbers[plane], raw.patches[plane], in_cells, on_nodes)


def spread_axes(points: Array, cells: Indices) -> Indices:
    """The axes along which the cells spread."""
    extent = np.ptp(points[cells.ravel()], axis=0)
    return np.flatnonzero(extent > _FLAT * extent.max())
