"""`betafield field`: its files, its check, and its refusals."""

import json
import tracemalloc
from pathlib import Path

import meshio
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from betafield.fields import Cells

SMALL = ("field", "--grid", "6x4", "--scale", "8,3")
CASE = """
[variables.c]
distribution = "lognormal"
mean = 20
cov = 0.3
field = { scale = [8, 3], average = false }
"""
CUBE = [[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]


@pytest.fixture
def field(cli, monkeypatch):
    """Runs the command without painting its pictures, and gives its result."""
    monkeypatch.setattr(FigureCanvasAgg, "print_png", lambda *_, **__: None)

    def call(*words):
        done = cli(*words, "--json", "--out", "out", "--overwrite")
        assert done.status == 0, done.err
        return json.loads(done.out)

    return call


def written(ending):
    path = Path(f"out/realisations.{ending}")
    if ending == "npz":
        found = dict(np.load(path))
    else:
        found = (
            meshio.read(path)
            if ending == "vtu"
            else np.genfromtxt(path, None, "#", ",", names=True)
        )
    path.unlink()
    return found


def test_a_run_leaves_a_picture_and_a_report_in_which_a_title_stays_text(cli):
    done = cli("field", "--grid", "3x4x2", "--scale", 5, "--set", "title=<script>")
    page = Path("field-results/report.html").read_text(encoding="utf-8")
    assert "agree with" in done.out
    assert "<script>" not in page and page.count("data:image/png") == 2
    assert Path("field-results/realisations.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("grid", ["5", "4x3", "4x3x2"])
def test_the_formats_hold_the_same_values_at_the_same_places(grid, field):
    words = ("field", "--grid", grid, "--spacing", 0.5, "--origin", 10, "--scale", 4, "--format")
    field(*words, "npz", "--count", 40)
    arrays, shape = written("npz"), tuple(map(int, grid.split("x")))
    field(*words, "csv", "--count", 2)
    table = written("csv")
    field(*words, "vtu", "--count", 3)
    mesh = written("vtu")
    second, centres = arrays["value"][1].ravel(), arrays["centres"].reshape(-1, len(shape))
    assert arrays["value"].shape == (40, *shape)
    assert (centres[0] == 10.25).all()
    assert table["value_2"] == pytest.approx(second) and table["x"] == pytest.approx(centres[:, 0])
    assert mesh.cell_data["value_2"][0] == pytest.approx(second)
    cells = Cells(mesh.points[mesh.cells[0].data][..., : len(shape)])
    assert cells.centres == pytest.approx(centres)
    assert cells.weights == pytest.approx(0.5 ** len(shape))


def test_the_values_have_their_law_and_the_variance_of_an_average(field):
    law = ("--distribution", "lognormal", "--mean", 50, "--cov", 0.3)
    result = field("field", "--grid", 1, "--scale", 1, *law, "--count", 4000, "--format", "npz")
    logs, variance = np.log(written("npz")["value"]), 0.568 * np.log(1.09)
    assert logs.mean() == pytest.approx(np.log(50 / 1.09**0.5), abs=4 * (variance / 4000) ** 0.5)
    assert logs.var() == pytest.approx(variance, rel=4 * (2 / 4000) ** 0.5)
    assert result["fields"]["value"]["agrees"]


def test_the_check_passes_a_true_field_and_fails_one_that_is_too_smooth(field):
    words = ("field", "--grid", "20x12", "--scale", "8,3")
    assert field(*words)["fields"]["value"]["agrees"]
    smooth = field(*words, "--set", "variables.value.field.terms=12")
    assert not smooth["fields"]["value"]["agrees"]
    assert "differ from the field" in smooth["warnings"][-1]


@pytest.mark.parametrize("name", ["mesh.vtu", "mesh.inp"])
def test_a_mesh_of_mixed_solids_keeps_its_cells_and_their_order(name, field):
    blocks = [("hexahedron", [range(8)]), ("triangle", [[0, 1, 2]]), ("tetra", [[4, 5, 7, 8]])]
    meshio.Mesh(np.array([*CUBE, [0, 0, 2]], float), blocks).write(name)
    field("field", "--mesh", name, "--scale", 5, "--formula", "height=z")
    mesh = written("vtu")
    assert [block.type for block in mesh.cells] == ["hexahedron", "tetra"]
    assert np.concatenate(mesh.cell_data["height_1"]) == pytest.approx([0.5, 1.25])
    field("field", "--mesh", name, "--nodes", "--scale", 5, "--formula", "height=z")
    mesh = written("vtu")
    assert mesh.point_data["height_1"] == pytest.approx(mesh.points[:, 2])


def test_a_section_drawn_in_x_and_z_is_a_plane(field):
    meshio.Mesh(np.array(CUBE, float), [("quad", [[0, 1, 5, 4]])]).write("mesh.vtu")
    assert "x and z" in field("field", "--mesh", "mesh.vtu", "--scale", "8,3")["warnings"][0]


def test_a_case_is_conditioned_at_the_points_of_a_table(field):
    Path("site.toml").write_text(CASE + '[[measurements]]\nof = "c"\npoints = [[1.5, 2, 31]]')
    Path("gauss.csv").write_text("X;Y\n0;0\n1,5;2\n9;4\n")
    result = field("field", "site.toml", "--points", "gauss.csv", "--count", 9, "--format", "npz")
    values = written("npz")["c"]
    assert values[:, 1] == pytest.approx(31, rel=1e-4)
    assert values[:, 2].std() > 1
    assert result["fields"]["c"]["agrees"]


def test_soundings_count_in_the_same_soil_on_any_places(field):
    coarse = ("field", "dike-soundings", "--set", "model.element_size=2")
    own, other = (dict(field(*coarse, *more)["inputs"]) for more in ([], ["--grid", "9x4"]))
    assert "323 of 400 readings" in own["Measured su"]
    assert other["Measured su"] == own["Measured su"]


def test_a_grid_too_large_is_refused_before_anything_is_allocated(cli):
    cli("field")  # loads the libraries
    tracemalloc.start()
    done = cli("field", "--grid", "5000x5000x5000", "--scale", 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert done.status == 2 and "GB of memory" in done.err
    assert peak < 10**7 and not Path("field-results").exists()


def test_no_file_is_replaced_unasked(field, cli):
    field(*SMALL)
    before = Path("out/realisations.vtu").read_bytes()
    assert "--overwrite" in cli(*SMALL, "--seed", 2, "--out", "out").err
    again = ("--scale", 5, "--out", "out", "--overwrite")
    assert "is the input" in cli("field", "--mesh", "out/realisations.vtu", *again).err
    assert "another format" in cli("field", "--grid", 5, "--format", "csv", *again).err
    assert Path("out/realisations.vtu").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--grid 6x4", "Name a case, or give a field"),
        ("--scale 5", "--grid, --mesh or --points"),
        ("--scale 5 --grid 6x0", "--grid: must be one to three"),
        ("--scale 5 --grid 6.5", "--grid: must be one to three"),
        ("--scale 5 --grid six", "--grid: must be one number"),
        ("--scale 5 --grid 6x4 --spacing 1,2,3", "--spacing must be one number"),
        ("--scale 5 --grid 6x4 --spacing nan", "--spacing must be finite"),
        ("--scale 5,1,2 --grid 6x4", "--scale: scale has 3 values"),
        ("--scale -5 --grid 6x4", "--scale: must be a length"),
        ("--scale 5 --grid 6 --correlation gauss", "--correlation: must be"),
        ("--scale 5 --grid 6 --distribution lognormal --mean -1 --cov 1", "--mean: "),
        ("--scale 5 --grid 6 --count 0", "--count: must be from 1"),
        ("--scale 5 --grid 6 --format xls", "--format: there is no"),
        ("--scale 5 --grid 6 --nodes", "--nodes: this goes with --mesh"),
        ("--scale 5 --grid 6 --mesh a.vtu", "--grid and --mesh"),
        ("--scale 5 --grid 6 --formula a=y", "--formula a=y: "),
        ("--scale 5 --grid 6 --formula format=x", "already has a meaning"),
        ("--scale 5 --grid 60 --formula a=log(value)", '"a" has no finite value at place'),
        ("--scale 5 --mesh none.msh", "none.msh: there is no such file"),
        ("--scale 5 --mesh site.toml", "site.toml: it cannot be read as a mesh"),
        ("--scale 5 --mesh shell.vtu", "with --nodes"),
        ("--scale 5 --mesh flat.vtu", "flat.vtu: cell 2 has no extent"),
        ("--scale 5 --points gap.csv", "a coordinate is missing"),
        ("site.toml --grid 6x4 --scale 5", "--scale: the case gives the fields"),
        ("site.toml --grid 6", "site.toml: variables.c.field.scale: "),
        ("four-branch --grid 6", "four-branch: no variable has a field"),
    ],
)
def test_bad_input(words, message, cli):
    Path("site.toml").write_text(CASE)
    Path("gap.csv").write_text("x,y\n1,2\n3,\n4,5\n")
    for name, cells in (("shell", [[0, 1, 6]]), ("flat", [[0, 1, 2], [0, 1, 1]])):
        meshio.Mesh(np.array(CUBE, float), [("triangle", cells)]).write(f"{name}.vtu")
    done = cli("field", *words.split())
    assert done.status == 2 and message in done.err, done.err
    assert not list(Path().glob("*/realisations.*"))
