"""Where values are wanted: on a grid, on the user's mesh, or at the points of a table."""

import re
from dataclasses import dataclass
from pathlib import Path

import meshio
import numpy as np

from ..base.errors import InputError, at
from ..base.operations import Array
from ..fem.meshes.formats.raw import SHAPES, Block
from ..fem.meshes.mesh_file import read_any, spread_axes
from ..fields import Cells, Grid, Points
from ..fields.solids import AS_HEXAHEDRON, CUBE
from ..fields.support import Support
from .domain import AXES
from .tables import read_table

_NAMES = {shape: name for name, shape in SHAPES.items()}


@dataclass(frozen=True, eq=False)
class Places:
    support: Support
    description: str
    original: meshio.Mesh | None = None  # the nodes and cells of the user's file
    warnings: tuple[str, ...] = ()

    def mesh(self) -> meshio.Mesh:
        """With a cell for each value, or a node if the support is of points."""
        support = self.support
        if self.original is not None:
            nodes, blocks = self.original.points, self.original.cells
        elif isinstance(support, Points):
            nodes, blocks = support.coordinates, [("vertex", np.arange(support.size)[:, None])]
        else:
            nodes, cells = _grid_nodes(support) if isinstance(support, Grid) else _merged(support)
            blocks = [(_NAMES[support.dim, cells.shape[1]], cells)]
        return meshio.Mesh(np.pad(nodes, ((0, 0), (0, 3 - nodes.shape[1]))), blocks)


def numbers(text: str, option: str, example: str) -> float | list[float]:
    """One number, or one for each axis."""
    try:
        found = [float(part) for part in re.split(r"[,xX×]", text)]
    except ValueError:
        raise InputError(
            f'{option}: must be one number, or one for each axis as {example}, not "{text}".'
        ) from None
    return found if len(found) > 1 else found[0]


def on_grid(shape: str, spacing: str | None, origin: str | None) -> Places:
    counts = np.atleast_1d(numbers(shape, "--grid", "60x20"))
    if len(counts) > 3 or not all(1 <= n < 1e15 and n % 1 == 0 for n in counts.tolist()):
        raise InputError(f'--grid: must be one to three numbers of cells, as 60x20, not "{shape}".')
    steps = numbers(spacing or "1", "--spacing", "1,0.5")
    corner = numbers(origin or "0", "--origin", "0,-10")
    try:
        grid = Grid(counts.astype(int).tolist(), steps, origin=corner)
    except ValueError as error:
        raise InputError(f"--{error}") from None
    cells, sides = (" × ".join(f"{x:.12g}" for x in row) for row in (grid.shape, grid.spacing))
    start = ", ".join(f"{x:.12g}" for x in grid.origin)
    return Places(grid, f"a grid of {cells} cells, each {sides}, from ({start})")


def on_mesh(path: Path, at_nodes: bool, folder: Path | None = None) -> Places:
    """The cells of the highest dimension, in the file's order, or all its nodes.

    The files that a deck includes must lie in `folder`, which by default is its own.
    """
    with at(str(path)):
        raw = read_any(path, folder=folder)
        blocks = [block for block in raw.cells if len(block.data)]
        if not blocks:
            raise ValueError("it has no cells. Mesh it, or give a table of places with --points.")
        dim = max(block.dim for block in blocks)
        blocks = [block for block in blocks if block.dim == dim]
        points = raw.points
        axes = spread_axes(points, np.concatenate([block.data.ravel() for block in blocks]))
        support: Support
        if at_nodes:
            support = Points(points[:, axes if len(axes) else [0]])
        elif len(axes) != dim or not dim:
            raise ValueError(
                f"its cells are {dim}-D but spread along {len(axes)} axes, so a field cannot be "
                "averaged over them. Take the values at its nodes, with --nodes."
            )
        else:
            support = _cells(points[:, axes], blocks)
    kinds = ", ".join(dict.fromkeys(block.type for block in blocks))
    what = "nodes" if at_nodes else f"cells ({kinds})"
    warnings: tuple[str, ...] = ()
    if axes.tolist() != list(range(len(axes))):
        own, ours = (" and ".join(AXES[i] for i in row) for row in (axes, range(len(axes))))
        warnings = (f"The mesh spreads along {own}, which the field takes as its {ours}.",)
    description = f"the {support.size:,} {what} of {path}"
    original = meshio.Mesh(points, [(block.type, block.data) for block in blocks])
    return Places(support, description, original, warnings)


def at_points(path: Path) -> Places:
    """A table with the column x, and perhaps y, and then perhaps z."""
    table = read_table(path, columns=["x"])
    dim = 3 if table.matches("z") else 2 if table.matches("y") else 1
    points = np.column_stack([table.numbers(axis) for axis in AXES[:dim]])
    for row, axis in np.argwhere(np.isnan(points)):
        raise InputError(f"{table.place(AXES[axis], row)}: a coordinate is missing. Add it.")
    with at(table.label):
        support = Points(points)
    warnings = [f"{table.label}: {warning}" for warning in table.warnings]
    warnings += [f"{table.label}, line {s.row} was left out: {s.reason}." for s in table.skipped]
    description = f"the {support.size:,} points of {table.label}, by {', '.join(AXES[:dim])}"
    return Places(support, description, warnings=tuple(warnings[:10]))


def _cells(points: Array, blocks: list[Block]) -> Cells:
    parts = []
    for block in blocks:
        if block.shape not in SHAPES:
            raise ValueError(
                f'it has cells of the type "{block.type}". Use {", ".join([*SHAPES][1:])}, or '
                "take the values at its nodes, with --nodes."
            )
        corners = points[block.data[:, : SHAPES[block.shape][1]]]
        parts.append(np.sort(corners, axis=1) if block.shape == "line" else corners)
    if len({part.shape[1] for part in parts}) > 1:
        solid = points.shape[1] == 3
        parts = [p[:, AS_HEXAHEDRON[p.shape[1]] if solid else [0, 1, 2, -1]] for p in parts]
    try:
        return Cells(np.concatenate(parts))
    except ValueError as error:
        # Cells are counted from 1 in the files that are written.
        said = str(error).removeprefix("corners: ")
        raise ValueError(re.sub(r"^cell (\d+)", lambda m: f"cell {int(m[1]) + 1}", said)) from None


def _grid_nodes(grid: Grid) -> tuple[Array, np.ndarray]:
    lines = tuple(n + 1 for n in grid.shape)
    nodes = np.indices(lines).reshape(grid.dim, -1).T * np.array(grid.spacing) + grid.origin
    first = np.arange(len(nodes)).reshape(lines)[(slice(-1),) * grid.dim].reshape(-1, 1)
    box = CUBE[: 2**grid.dim, : grid.dim] > 0
    return nodes, first + np.ravel_multi_index(tuple(box.T.astype(int)), lines)


def _merged(cells: Cells) -> tuple[Array, np.ndarray]:
    nodes, index = np.unique(cells.corners.reshape(-1, cells.dim), axis=0, return_inverse=True)
    return nodes, index.reshape(cells.size, -1)
