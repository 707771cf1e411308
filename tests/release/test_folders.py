"""Folders that a release wrote open whole, wherever they are now, and go on."""

import json
import shutil
from pathlib import Path

import pytest
from scipy.special import ndtr

import betafield

RELEASE = Path(__file__).parent / "0bc7632"
FINISHED = ["run", "study", "calibration", "site", "field"]


@pytest.fixture(autouse=True)
def copied(cli):
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)


def stored(folder):
    return json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))


def without_versions(document):
    points = [{k: x for k, x in p.items() if k != "versions"} for p in document.get("points", ())]
    return document | ({"points": points} if points else {})


@pytest.mark.parametrize("folder", FINISHED)
def test_a_finished_folder_opens_shows_and_saves(folder):
    outcome = betafield.load(folder)
    assert outcome.to_dict() == stored(folder)
    assert outcome.summary().splitlines()[1][:40] in outcome._repr_html_().replace("&#39;", "'")
    assert outcome.figures() and outcome.plot().axes
    copy = betafield.load(outcome.save("copy"))
    assert without_versions(copy.to_dict()) == stored(folder)
    assert {path.name for path in Path(folder).iterdir()} <= {p.name for p in Path("copy").iterdir()}


@pytest.mark.parametrize("folder", FINISHED)
@pytest.mark.parametrize("report_is_kept", [True, False])
def test_a_finished_folder_reports(cli, folder, report_is_kept):
    report = Path(folder, "report.html")
    pictures = report.read_text(encoding="utf-8").count("<figure")
    if not report_is_kept:
        report.unlink()
    assert cli("report", folder).status == 0
    page = report.read_text(encoding="utf-8")
    assert "betafield 0.1.0" in page
    # The picture of the slides' sizes takes weights, which that release did not keep.
    assert page.count("<figure") >= (pictures - 1) * report_is_kept


def test_a_finished_run_is_not_solved_again_and_says_which_version_solved_it():
    result = betafield.run("cutting.toml", out="run")
    assert result.pf == 0.05 and "Betafield 0.1.0" in result.warnings[0]


def test_a_finished_study_keeps_its_points_and_takes_more():
    before = stored("study")["points"]
    more = {"sweep.variables.S.mean": [2, 2.5, 3, 3.5]}
    study = betafield.run("member.toml", out="study", changes=more, jobs=1)
    assert without_versions(study.to_dict())["points"][:3] == before
    assert [p.get("versions", {}).get("betafield") for p in study.points] == ["0.1.0"] * 3 + [None]
    assert study.warnings[0].startswith("At points 1–3: This was solved by Betafield 0.1.0")
    assert betafield.load("study").to_dict() == study.to_dict()


def test_an_interrupted_study_reports_and_then_solves_only_the_rest(cli):
    assert "2 of 4 points are done" in cli("report", "interrupted").out
    assert cli("run", "tie.toml", "--out", "interrupted").status == 0
    points = stored("interrupted")["points"]
    assert ["versions" in point for point in points] == [True, True, False, False]
    exact = [ndtr((load - 3.5) / 0.5) for load in (2, 2.5, 3, 3.25)]
    assert [point["pf"] for point in points] == pytest.approx(exact, rel=1e-4)
    assert not list(Path("interrupted").rglob("*.journal"))


def test_another_case_is_still_refused(cli):
    done = cli("run", "member.toml", "--out", "study", "--set", "variables.R.mean=6")
    assert done.status == 2 and "another case" in done.err


def test_a_case_still_takes_theta_from_the_calibration():
    case = {"variables": {"theta": {"calibration": "calibration"}}, "limit_state": {"g": "theta - 1"}}
    result = betafield.run(case, changes={"method.name": "form"})
    assert "15 tests" in result.notes[0] and 0 < result.pf < 0.5
