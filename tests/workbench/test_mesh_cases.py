import shutil
from pathlib import Path

import pytest

import betafield
from answers.files import MESHES

NAMES = [p.name for p in sorted(MESHES.glob("*.[im]*")) if not p.name.startswith((".", "gmsh"))]


@pytest.mark.parametrize("name", NAMES)
def test_each_way_to_write_a_mesh_gives_its_factor(name):
    changes = {"model.mesh": name}
    result = betafield.run(MESHES / "slope.toml", changes=changes, jobs=1)
    right = 1.723 if name.endswith(".inp") else 1.700
    assert result.outputs["factor_of_safety"]["value"] == pytest.approx(right, abs=0.005)


def test_included_files_are_part_of_the_case_and_are_kept_with_its_result(tmp_path):
    home, changes = tmp_path / "home", {"model.mesh": "meshes/deck.inp"}
    (home / "meshes").mkdir(parents=True)
    case, nodes = (shutil.copy(MESHES / name, home) for name in ("slope.toml", "include-nodes.txt"))
    deck = (MESHES / "include.inp").read_text().replace("include-nodes", "../include-nodes")
    (home / "meshes" / "deck.inp").write_text(deck)
    betafield.run(case, changes=changes, jobs=1, out=tmp_path / "out")
    Path(nodes).write_text(Path(nodes).read_text() + "** another file now\n")
    with pytest.raises(betafield.InputError, match="another case"):
        betafield.run(case, changes=changes, jobs=1, out=tmp_path / "out")
    shutil.rmtree(home)
    assert betafield.load(tmp_path / "out").plot().axes
