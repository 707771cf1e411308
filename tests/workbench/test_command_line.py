import json
import re
from pathlib import Path

import meshio
import numpy as np
import pytest

import betafield
from betafield.inputs.case.source import read

SMALL = ("--set", "model.element_size=2.5", "--set", "variables.cu.mean=40")
ONE_ROUND = ("--set", "method={name='subset', samples=300}")


def test_a_slope_run_writes_its_result_meshes_and_a_self_contained_report(cli):
    title = "<script>alert(1)</script> $x^"
    run = cli(
        "run", "slope-clay", *SMALL, *ONE_ROUND, "--set", f"title={title}", "--json", "--out", "o"
    )
    result = json.loads(run.out)
    assert run.status == 0
    assert result == json.loads(Path("o/result.json").read_text())
    assert result["pf_interval"][0] < result["pf"] < result["pf_interval"][1]
    curve = result["curve"]
    assert np.interp(1, curve["value"], curve["probability"]) == pytest.approx(result["pf"])

    mesh = meshio.read("o/failure-1.vtu")
    assert mesh.cells[0].type == "quad8"
    assert np.linalg.norm(mesh.point_data["mechanism"], axis=1).max() == pytest.approx(1)
    assert 0 < mesh.cell_data["cohesion"][0].mean() < 45

    page = Path("o/report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert page.count("<img") >= 4
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


@pytest.mark.parametrize("method", ["subset", "monte_carlo"])
def test_one_job_and_several_give_identical_results(cli, method):
    settings = (*SMALL, "--set", f"method={{name='{method}', samples=500}}", "--json")
    one, two, three = (cli("run", "slope-clay", *settings, "--jobs", n).out for n in (1, 2, 3))
    assert json.loads(one)["evaluations"] >= 500
    assert one == two == three


def test_python_gives_what_json_prints_and_writes_nothing(cli, tmp_path):
    result = betafield.run("four-branch", seed=5)
    assert list(tmp_path.iterdir()) == []
    assert result.to_dict() == json.loads(cli("run", "four-branch", "--seed", 5, "--json").out)
    assert result.pf != betafield.run("four-branch", seed=6).pf


def test_a_finished_run_is_never_overwritten_silently(cli):
    assert cli("run", "four-branch", "--out", "o").status == 0
    first = Path("o/result.json").read_text()
    refused = cli("run", "four-branch", "--out", "o", "--seed", 2)
    assert (refused.status, Path("o/result.json").read_text()) == (2, first)
    assert "--overwrite" in refused.err
    assert cli("run", "four-branch", "--out", "o", "--seed", 2, "--overwrite").status == 0
    assert json.loads(Path("o/result.json").read_text())["seed"] == 2
    for seed in (1, 2):
        cli("run", "four-branch", "--seed", seed)
    assert json.loads(Path("four-branch-results/result.json").read_text())["seed"] == 1
    assert json.loads(Path("four-branch-results-2/result.json").read_text())["seed"] == 2


def test_no_failure_gives_an_upper_bound_and_exit_status_3(cli):
    method = "method={name='monte_carlo', samples=1000}"
    run = cli("run", "r-minus-s", "--set", "variables.R.mean=50", "--set", method)
    result = json.loads(Path("r-minus-s-results/result.json").read_text())
    assert (run.status, result["status"], result["beta"]) == (3, "not_converged", None)
    assert result["pf_interval"] == pytest.approx([0, 1 - 0.025**0.001], rel=0.2)
    assert "is below" in run.out


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("variables.cu.feild=1", 'variables.cu.feild: unknown key. Did you mean "field"?'),
        (
            "model.soil.0.cohesoin=1",
            'model.soil[0].cohesoin: unknown key. Did you mean "cohesion"?',
        ),
        ("method.sample=10", 'method.sample: unknown key. Did you mean "samples"?'),
        ("method.name=subest", 'Did you mean "subset"?'),
        ("method.design=sobol", 'method.design: the method "subset" would ignore this'),
        ("method.samples=-5", "method.samples: "),
        ("model.type=slop", 'Did you mean "slope"?'),
        ("model.height=-10", "model.height: "),
        ("model.height=ten", "model.height: unknown name"),
        ("model.height=nan", "model.height: must be a finite number"),
        ("model.element_size=0.001", "model.element_size: the mesh would have"),
        ("variables.cu={distribution='normal', mean=0, cov=0.3}", "variables.cu.cov: "),
        ("variables.cu.field.scale=[20, -1]", "variables.cu.field.scale: must be a length"),
        ("variables.cu.field.scale=[1, 2, 3]", "variables.cu.field.scale: "),
        ("model.soil[0].cohesion=su", 'model.soil[0].cohesion: unknown name "su"'),
        ("model.soil[0].cohesion=cu - 3 * y", "model.soil[0].cohesion: must be"),
        ("limit_state.g=factor_of_safty - 1", 'Did you mean "factor_of_safety"?'),
        ("limit_state.g=factor_of_safety < 1", "limit_state.g: write a number"),
        ("variables.x={distribution='normal', mean=0, std=1}", "variables.x: "),
        ("format=2", "Upgrade Betafield"),
        ("title.text=1", "title.text: "),
    ],
)
def test_bad_input_gets_one_message_and_no_folder(cli, tmp_path, setting, message):
    run = cli("run", "slope-clay", "--set", setting)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert run.err.startswith("slope-clay: ")
    assert message in run.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"title = clay\n", "line 1"),
        (b"\x89PNG\0\0" + bytes(range(256)), "not a text"),
        (b"", "no [model]"),
    ],
)
def test_a_file_that_is_no_case_is_named(cli, content, message):
    Path("odd.toml").write_bytes(content)
    run = cli("run", "odd.toml")
    assert run.status == 2
    assert run.err.startswith("odd.toml: ")
    assert message in run.err


def test_a_misspelt_case_name_gets_the_nearest(cli):
    assert 'Did you mean "slope-clay"?' in cli("run", "slope_clay").err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_any_editor_may_have_saved_the_file(tmp_path, encoding, line_end):
    text = read("four-branch").text.replace("Four-branch", "Böschung")
    (tmp_path / "case.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    result = betafield.run(tmp_path / "case.toml")
    assert result.case["title"].startswith("Böschung")
    assert result.pf == betafield.run("four-branch").pf


def test_new_keeps_an_existing_file_and_check_draws_the_model(cli):
    assert cli("new", "dike").status == 0
    assert "expected" not in read("dike.toml").tables
    Path("dike.toml").write_text(text := Path("dike.toml").read_text() + "# mine\n")
    assert cli("new", "dike").status == 2
    assert Path("dike.toml").read_text() == text
    assert "1000 eight-node elements" in cli("check", "dike.toml").out
    assert Path("dike-model.png").read_bytes().startswith(b"\x89PNG")
