"""The files named gmsh-* are one section of two soils, as Gmsh 4.15 saves it.

It is in two partitions with ghost cells, and has parametric coordinates, a clockwise surface, a
line that runs against its group, and a group 7 that holds both soils.
"""

import re

import meshio
import numpy as np
import pytest

from answers.files import MESHES
from answers.files.mesh_files import slope_grid, write_msh22, write_vtu
from betafield.fem.meshes import import_mesh
from betafield.fem.meshes.mesh_file import read_any

PLAIN = (MESHES / "plain.msh").read_text()
SOILS = ["upper", "lower"]


@pytest.mark.parametrize("name", ["2.2", "2.2-binary", "4.0", "4.1-binary"])
def test_every_layout_gives_each_cell_once_with_its_groups(name):
    ground = import_mesh(path := MESHES / f"gmsh-{name}.msh", SOILS)
    assert np.bincount(ground.soil, ground.areas) == pytest.approx([85, 135])
    x, y = ground.mesh.nodes.T
    assert (ground.mesh.fixed == np.column_stack([(x == 0) | (y == 0), y == 0])).all()
    assert import_mesh(path, ["7"]).areas.sum() == pytest.approx(220)
    plane = [
        sum(len(block.data) for block in read_any(file).cells if block.dim == 2)
        for file in (path, MESHES / "gmsh-quadratic.inp")
    ]
    assert plane[0] == plane[1]


def test_a_cut_between_partitions_is_not_in_its_surfaces_group(tmp_path):
    text = (MESHES / "partitioned.msh").read_text()
    text = text.replace("0 0 2 13 -14", "0 1 1 2 13 -14")
    head, _, rest = text.partition("$Elements\n")
    blocks, count, _, _ = rest.split(maxsplit=4)[:4]
    counts = f"{int(blocks) + 1} {int(count) + 1} 1 999\n1 15 1 1\n999 5 6\n"
    (tmp_path / "m.msh").write_text(f"{head}$Elements\n{counts}" + rest.partition("\n")[2])
    found, plain = (import_mesh(path) for path in (tmp_path / "m.msh", MESHES / "plain.msh"))
    assert found.mesh.fixed.sum() == plain.mesh.fixed.sum()
    assert len(read_any(tmp_path / "m.msh").cell_groups.members["base"]) == len(
        read_any(MESHES / "plain.msh").cell_groups.members["base"]
    )


def test_files_that_lack_a_part_of_the_mesh_or_its_groups_say_so():
    with pytest.raises(ValueError, match="one partition"):
        import_mesh(MESHES / "gmsh-split_2.msh")
    with pytest.raises(ValueError, match=r'"upper" has no elements.*MSH 4\.1'):
        import_mesh(MESHES / "gmsh-all-2.2.msh", SOILS)
    whole = import_mesh(MESHES / "gmsh-all-2.2.msh", find_supports=True)
    assert whole.areas.sum() == pytest.approx(220)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_an_editor_saves_it(tmp_path, encoding):
    text = PLAIN.replace("clay", "Löß, weich").replace("\n", " \r\n\r\n")
    (tmp_path / "m.msh").write_bytes(text.encode(encoding))
    assert import_mesh(tmp_path / "m.msh", ["Löß, weich"]).areas.sum() == pytest.approx(165)


@pytest.mark.parametrize("version", ["2.2", "4.0", "4.1"])
def test_meshios_binary_solids_come_back_with_their_nodes_in_order(tmp_path, version):
    points = np.random.default_rng(0).random((27, 3))
    for kind, count in (("tetra10", 10), ("hexahedron20", 20), ("hexahedron27", 27)):
        mesh = meshio.Mesh(points, [(kind, np.arange(count, dtype=np.int32)[None])])
        meshio.gmsh.write(tmp_path / "m.msh", mesh, version)
        found = read_any(tmp_path / "m.msh")
        assert (found.points == points).all()
        assert [(b.type, b.data.tolist()) for b in found.cells] == [(kind, [[*range(count)]])]


def test_an_array_marks_groups(tmp_path):
    write_msh22(path := tmp_path / "m.msh", *slope_grid())
    values = "".join(f"{i} {3 if i <= 48 else 4}\n" for i in range(96, 0, -1))
    array = f'$ElementData\n1\n"id"\n1\n0.0\n3\n0\n1\n96\n{values}$EndElementData\n'
    path.write_text(path.read_text() + array)
    ground = import_mesh(path, ["id=3", "id=4"])
    assert np.bincount(ground.soil, ground.areas) == pytest.approx([85, 135])


FAULTS = [
    (PLAIN[:-40], "$Elements has no $EndElements"),
    (PLAIN.replace("$EndElements", "99 1 2 3\n$EndElements"), "$Elements holds more"),
    (re.sub(r".*\n\$EndElements", "$EndElements", PLAIN), "$Elements holds less"),
    (PLAIN.replace("13 57 1 57", "13 58 1 58"), "do not add up"),
    (PLAIN.replace("\n30 3 0\n", "\n30 3,5 0\n"), 'line 36: "3,5" is not a number'),
    (PLAIN.replace("\n0 2 0 1\n2\n", "\n0 2 0 1\n2.5\n"), "line 32: 2.5 stands where a whole"),
    (PLAIN.replace("\n0 2 0 1\n2\n", "\n0 2 0 1\n1\n"), "two nodes 1"),
    (PLAIN.replace("\n0 2 0 1\n2\n", "\n0 2 0 1\n99\n"), "has the node 2, which is missing"),
    (PLAIN.replace("4.1 0 8", "3 0 8"), "MSH 3"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_a_file_must_hold_what_it_counts(tmp_path, text, message):
    (tmp_path / "m.msh").write_text(text)
    with pytest.raises(ValueError, match=re.escape(message)):
        import_mesh(tmp_path / "m.msh")


def test_cells_that_meshio_passes_over_are_missed(tmp_path):
    write_vtu(path := tmp_path / "m.vtu", *slope_grid())
    meshio.write(path, meshio.read(path), binary=False)
    # Type 6 is a strip of triangles.
    path.write_text(re.sub(r'(Name="types".*\s+)9', r"\g<1>6", path.read_text()))
    with pytest.raises(ValueError, match="116 cells, of which 115"):
        import_mesh(path, find_supports=True)
