import meshio
import numpy as np
import pytest

from answers.files.mesh_files import WRITERS, slope_grid, write_inp, write_msh22
from betafield.fem.meshes import import_mesh

SOILS = ["upper", "lower"]


def assert_is_the_slope(ground, elements=96):
    assert len(ground.soil) == elements
    assert np.bincount(ground.soil, ground.areas) == pytest.approx([85, 135])
    x, y = ground.mesh.nodes.T
    assert (ground.mesh.fixed == np.column_stack([(x == 0) | (y == 0), y == 0])).all()


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("triangles", [False, True])
def test_every_format_gives_its_groups(tmp_path, name, triangles):
    WRITERS[name](tmp_path / name, *slope_grid(triangles))
    assert_is_the_slope(import_mesh(tmp_path / name, SOILS), 576 if triangles else 96)


def test_cells_that_msh_2_repeats_for_a_second_group_count_once(tmp_path):
    points, groups = slope_grid()
    write_msh22(tmp_path / "m.msh", points, {"all": np.vstack([groups[s] for s in SOILS])} | groups)
    assert_is_the_slope(import_mesh(tmp_path / "m.msh", SOILS))
    with pytest.raises(ValueError, match='in both "all" and "lower"'):
        import_mesh(tmp_path / "m.msh", ["all", "lower"])


def test_a_clockwise_surface_with_nodes_of_its_own_and_mixed_cells(tmp_path):
    points, groups = slope_grid()
    groups["upper"] = slope_grid(True)[1]["upper"][:, ::-1] + len(points)
    write_msh22(tmp_path / "m.msh", np.vstack([points, points])[:, [0, 2, 1]], groups)
    assert_is_the_slope(import_mesh(tmp_path / "m.msh", SOILS), 4 * 48 + 3 * 96)


def test_a_quadratic_mesh_with_numbered_soils_and_no_supports(tmp_path):
    write_msh22(tmp_path / "m.msh", *slope_grid())
    first = import_mesh(tmp_path / "m.msh", SOILS)
    nodes, cells = np.pad(first.mesh.nodes, ((0, 0), (0, 1))), [("quad8", first.mesh.elements)]
    meshio.write(tmp_path / "m.vtu", meshio.Mesh(nodes, cells, cell_data={"id": [first.soil + 1]}))
    assert_is_the_slope(import_mesh(tmp_path / "m.vtu", ["id=1", "id=2"], find_supports=True))
    with pytest.raises(ValueError, match="no supports"):
        import_mesh(tmp_path / "m.vtu")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_deck_as_an_editor_saves_it(tmp_path, encoding):
    write_inp(path := tmp_path / "m.inp", *slope_grid())
    text = "** Böschung\n" + path.read_text().replace("\n", " \r\n\r\n")
    path.write_bytes(text.encode(encoding))
    assert_is_the_slope(import_mesh(path, SOILS))


def test_a_deck_with_quadratic_lines_and_a_set_over_two_blocks(tmp_path):
    points, groups = slope_grid()
    side, upper = groups.pop("sides"), groups.pop("upper")
    write_inp(path := tmp_path / "m.inp", points, groups | {"upper": upper[:9], "Upper": upper[9:]})
    lines = [f"{900 + i}, {a + 1}, {a + 1}, {b + 1}" for i, (a, b) in enumerate(side)]
    path.write_text(path.read_text() + "\n".join(["*Element, type=T2D3, elset=left", *lines]))
    assert_is_the_slope(import_mesh(path, SOILS))


def turn_one(points, groups):
    groups["lower"][5] = groups["lower"][5, ::-1].copy()


def fold(points, groups):
    points[groups["lower"][5, 2], 0] += 4


def crack(points, groups):
    first, second = groups["upper"][:2]
    groups["upper"] = np.vstack([[first[0], *second[1:3], first[3]], groups["upper"][2:]])


def lift(points, groups):
    points[:, 2] = points[:, 0] ** 2


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (turn_one, {}, r"cell 54 .* at \(14.09\d*, 0.625\), is inverted"),
        (fold, {}, "is inverted"),
        (crack, {}, "has a crack"),
        (lift, {}, "does not lie in a plane"),
        (None, {"soils": ["upper", "clay"]}, 'no group of cells named "clay".*"upper", "lower"'),
        (None, {"soils": ["upper"]}, '48 cells have no soil.*in "lower"'),
        (None, {"fixed": ["floor"]}, 'no group of lines or nodes named "floor"'),
        (None, {"fixed": []}, "free to move"),
        (None, {"fixed": [], "rollers": []}, "no supports"),
    ],
)
def test_bad_meshes_are_refused_with_the_place(tmp_path, spoil, options, message):
    points, groups = slope_grid()
    if spoil:
        spoil(points, groups)
    write_msh22(tmp_path / "m.msh", points, groups)
    with pytest.raises(ValueError, match=message):
        import_mesh(tmp_path / "m.msh", **{"soils": SOILS, **options})


@pytest.mark.parametrize("name", ["m.msh", "m.vtu", "m.inp", "m.vtk", "m.txt"])
@pytest.mark.parametrize("content", [b"", b"not a mesh\n", bytes(range(256))])
def test_a_file_that_is_no_mesh_is_refused_in_silence(tmp_path, capsys, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=r"cannot be read as a mesh|no triangles"):
        import_mesh(tmp_path / name)
    assert capsys.readouterr() == ("", "")
