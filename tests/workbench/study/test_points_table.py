from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

import pytest

from betafield import models
from betafield.inputs.case.section import Section
from betafield.inputs.sweep import points_of
from betafield.inputs.sweep_keys import WITH_CAPITALS, spelt

CASE = """
[variables]
R = { distribution = "normal", mean = 4, std = 1 }
Load = { distribution = "normal", mean = 1, std = 1 }
LOAD = { distribution = "normal", mean = 1, std = 1 }
[limit_state]
g = "R - Load - LOAD"
[method]
name = "form"
[sweep]
points = "p.csv"
"""


def test_remarks_are_left_out_and_keys_take_the_cases_capitals(tmp_path):
    rows = "No.;TITLE;Variables.r.MEAN;Remarks;Checked by;Seed\n1;a;3,5;;AB;7\n2;b;4;see p. 3;;8\n"
    (tmp_path / "p.csv").write_text(rows)
    points, warnings = points_of({"points": "p.csv"}, tmp_path, {"variables": {"R": {}}})
    assert points == [
        {"title": "a", "variables.R.mean": 3.5, "seed": 7},
        {"title": "b", "variables.R.mean": 4, "seed": 8},
    ]
    (warning,) = warnings
    assert '"Checked by" is no key' in warning


def test_such_a_study_runs(cli):
    Path("c.toml").write_text(CASE)
    Path("p.csv").write_text("VARIABLES.R.MEAN,variables.Load.Std,Comment\n5,2,as built\n6,2,\n")
    assert cli("run", "c.toml", "--jobs", 1).status == 0
    assert '"variables.R.mean","variables.Load.std"' in Path("c-results/results.csv").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("Variables.R.Maen", 3, 'Did you mean "mean"?'),
        ("variables.Q.mean", 3, "no such variable"),
        ("varaibles.R.distribution", "normal", 'Did you mean "variables"?'),
        ("variables R distribution", "normal", "unknown key"),
        ("Distribution", "normal", "unknown key"),
        ("titel", "low", 'Did you mean "title"?'),
        ("height", 3, "unknown key"),
        ("variables.load.mean", 3, 'may mean "Load" or "LOAD"'),
        ("SEED", 3, '"seed" heads two columns'),
    ],
)
def test_a_slip_is_no_remark(cli, heading, cell, message):
    Path("c.toml").write_text(CASE)
    Path("p.csv").write_text(f"seed,{heading}\n1,{cell}\n2,{cell}\n")
    done = cli("check", "c.toml")
    assert done.status == 2 and message in done.err


def test_lists_new_names_and_keys_with_capitals():
    case = {"model": {"soil": [{"cohesion": 1}], "inputs": {"Eb": 1}}, "variables": {"g": {}}}
    for heading, key in {
        "MODEL.SOIL[0].COHESION": "model.soil[0].cohesion",
        "Model.Soil.0.Friction_Angle": "model.soil.0.friction_angle",
        "model.inputs.EB": "model.inputs.Eb",
        "Variables.New.Distribution": "variables.New.distribution",
        "variables.G.STD": "variables.g.std",
        "model.EC": "model.Ec",
    }.items():
        assert spelt(heading, case) == key


def test_every_key_with_capitals_is_known():
    for module in walk_packages(models.__path__, f"{models.__name__}."):
        import_module(module.name)

    def keys(kind):
        return {*kind.model_fields}.union(*map(keys, kind.__subclasses__()))

    assert {key for key in keys(Section) if key != key.lower()} == set(WITH_CAPITALS)
