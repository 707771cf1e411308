"""One small two-soil slope, written as the text of several mesh formats."""

import meshio
import numpy as np


def slope_grid(triangles=False, n=2):
    """Points, and cells by the name of their group: "upper", "lower", "base" and "sides"."""
    rows, columns = 4 * n + 1, 6 * n + 1
    y = np.linspace(0, 10, rows)[:, None]
    x = np.linspace(0, 1, columns) * (32 - 2 * y)
    points = np.stack(np.broadcast_arrays(x, y, 0.0), axis=-1).reshape(-1, 3)
    number = np.arange(len(points)).reshape(rows, columns)
    quads = number[:-1, :-1, None] + [0, 1, columns + 1, columns]
    groups = {"upper": quads[2 * n :].reshape(-1, 4), "lower": quads[: 2 * n].reshape(-1, 4)}
    if triangles:
        groups = {k: np.vstack([q[:, :3], q[:, [0, 2, 3]]]) for k, q in groups.items()}
    for name, line in (("base", number[0]), ("sides", number[:, 0])):
        groups[name] = np.column_stack([line[:-1], line[1:]])
    return points, groups


def _row(*values):
    return " ".join(str(v) for value in values for v in np.ravel(value).tolist())


def _gmsh(version, groups, **parts):
    names = [f'{_dim(c)} {i} "{name}"' for i, (name, c) in enumerate(groups.items(), 1)]
    parts = {"MeshFormat": [f"{version} 0 8"], "PhysicalNames": [len(names), *names], **parts}
    return "".join(
        f"${k}\n" + "".join(f"{x}\n" for x in v) + f"$End{k}\n" for k, v in parts.items()
    )


def _dim(cells):
    return min(cells.shape[1] - 1, 2)


def write_msh22(path, points, groups):
    cells = [
        _row(len(cell) - 1, 2, tag, tag, cell + 1)
        for tag, block in enumerate(groups.values(), 1)
        for cell in block
    ]
    nodes = [len(points), *(_row(i, p) for i, p in enumerate(points, 1))]
    elements = [len(cells), *(f"{i} {cell}" for i, cell in enumerate(cells, 1))]
    path.write_text(_gmsh("2.2", groups, Nodes=nodes, Elements=elements))


def write_msh41(path, points, groups):
    blocks, n = sorted(enumerate(groups.values(), 1), key=lambda b: _dim(b[1])), len(points)
    dims = [_dim(cells) for _, cells in blocks]
    entities = [_row(0, dims.count(1), dims.count(2), 0)]
    entities += [f"{tag} 0 0 0 32 10 0 1 {tag} 0" for tag, _ in blocks]
    nodes = [_row(1, n, 1, n), _row(2, 1, 0, n), *range(1, n + 1), *map(_row, points)]
    total, count = sum(map(len, groups.values())), iter(range(1, 10**6))
    elements = [_row(len(blocks), total, 1, total)]
    for tag, cells in blocks:
        elements.append(_row(_dim(cells), tag, cells.shape[1] - 1, len(cells)))
        elements += [_row(next(count), cell + 1) for cell in cells]
    path.write_text(_gmsh("4.1", groups, Entities=entities, Nodes=nodes, Elements=elements))


def write_inp(path, points, groups):
    lines = ["*Heading", "*Node", *(_row(i, p[:2]) for i, p in enumerate(points, 1))]
    count = iter(range(1, 10**6))
    for name, cells in groups.items():
        if _dim(cells) == 1:
            lines += [f"*Nset,nset={name.upper()}", _row(np.unique(cells) + 1)]
        else:
            lines.append(f"*Element,type=CPE{cells.shape[1]},elset={name.upper()}")
            lines += [_row(next(count), cell + 1) for cell in cells]
    path.write_text("\n".join(lines).replace(" ", ", ") + "\n")


def write_vtu(path, points, groups):
    kinds = {2: "line", 3: "triangle", 4: "quad"}
    blocks = [(kinds[cells.shape[1]], cells) for cells in groups.values()]
    sets = {
        name: [np.arange(len(cells) * (other == name)) for other, cells in groups.items()]
        for name in groups
    }
    meshio.write(path, meshio.Mesh(points, blocks, cell_sets=sets))


WRITERS = {"2.msh": write_msh22, "4.msh": write_msh41, "a.inp": write_inp, "v.vtu": write_vtu}
