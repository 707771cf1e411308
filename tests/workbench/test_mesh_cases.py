from pathlib import Path

import pytest

import betafield

FILES = Path(__file__).parents[1] / "fem" / "meshes" / "files"
MESHES = [p.name for p in sorted(FILES.glob("*.[im]*")) if not p.name.startswith((".", "gmsh"))]


@pytest.mark.parametrize("name", MESHES)
def test_each_way_to_write_a_mesh_gives_its_factor(name):
    changes = {"model.mesh": name}
    result = betafield.run(FILES / "slope.toml", changes=changes, jobs=1)
    right = 1.723 if name.endswith(".inp") else 1.700
    assert result.outputs["factor_of_safety"]["value"] == pytest.approx(right, abs=0.005)
