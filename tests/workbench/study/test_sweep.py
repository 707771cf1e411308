import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_models import VARIABLES, result_in
from scipy.stats import lognorm, norm

import betafield
from betafield.inputs.case.source import read
from betafield.inputs.sweep import points_of
from betafield.models.slope import SlopeModel
from betafield.problem import variables
from betafield.tasks.study import run as running

CASE = VARIABLES.replace('"m"', '"R - S"') + '[method]\nname = "monte_carlo"\nsamples = 20000\n'
MEANS = '[sweep]\n"variables.R.mean" = [3, 4]\n'
COARSE = {"model.element_size": 5, "method.samples": 200}


def run(cli, sweep, *more):
    Path("c.toml").write_text(CASE + sweep)
    return cli("run", "c.toml", "--jobs", 1, *more)


def table(folder="c-results"):
    with open(Path(folder) / "results.csv", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def analyses(monkeypatch):
    """The mean of R in each analysis that is run."""
    seen, execute = [], running.execute

    def watched(analysis, *arguments, **options):
        seen.append(analysis.problem.case.variables["R"].mean)
        return execute(analysis, *arguments, **options)

    monkeypatch.setattr(running, "execute", watched)
    return seen


def test_a_product_meets_the_closed_form_and_each_point_is_the_single_run(cli):
    done = run(cli, MEANS + "variables.S.std = [0.5, 1, 2]\n", "--json")
    points = json.loads(done.out)["points"]
    assert (done.status, len(points)) == (0, 6)
    for point, row in zip(points, table(), strict=True):
        mean, std = point["values"].values()
        exact = norm.sf((mean - 2) / np.hypot(1, std))
        assert abs(point["pf"] - exact) < 4 * np.sqrt(exact / 20000)
        assert betafield.run("c.toml", changes=point["values"]).pf == point["pf"]
        assert (float(row["variables.S.std"]), float(row["pf"])) == (std, point["pf"])
        assert float(row["beta_lower"]) < float(row["beta"]) < float(row["beta_upper"])
    assert Path("c-results/report.html").read_text().count("<img") == 2
    assert betafield.run("c.toml", jobs=1).to_dict() == json.loads(done.out)


def test_common_random_numbers_make_a_curve_monotone_however_fine_its_steps(tmp_path):
    (tmp_path / "c.toml").write_text(CASE)
    steps = {"sweep": {"variables.R.mean": np.linspace(4, 4.02, 12).tolist()}}
    pf = [p["pf"] for p in betafield.run(tmp_path / "c.toml", changes=steps, jobs=1).points]
    assert pf == sorted(pf, reverse=True)
    assert pf[0] > pf[-1]


@given(st.lists(st.integers(1, 4), min_size=1, max_size=4), st.integers(1, 3))
def test_every_combination_stands_once(sizes, listed):
    sweep = {f"k{i}": list(range(n)) for i, n in enumerate(sizes)}
    points, _ = points_of(sweep | {"points": [{"a": {"b": i}} for i in range(listed)]}, Path())
    assert len({tuple(p.items()) for p in points}) == len(points) == listed * np.prod(sizes)


def test_points_come_from_a_table_whose_text_stays_text(cli):
    rows = "title;variables.R.mean;method.samples\n=1+1;3,5;1000\n@<b>$x^$;4;2000\n"
    Path("p.csv").write_text(rows, encoding="utf-16")
    assert run(cli, '[sweep]\npoints = "p.csv"\n').status == 0
    found = [(r["title"], r["variables.R.mean"], r["evaluations"]) for r in table()]
    assert found == [("'=1+1", "3.5", "1000"), ("'@<b>$x^$", "4", "2000")]
    assert "<b>" not in Path("c-results/report.html").read_text()


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ('"variables.R.std" = [1, -1]', "at variables.R.std = -1: variables.R.std"),
        ('"variables.R.maen" = [1]', 'Did you mean "mean"?'),
        ('"variables.R.mean" = 3', "must be a list"),
        ('"variables.R.mean" = []', "must be a list"),
        ("seed = [1]\npoints = [{ seed = 2 }]", "swept twice"),
        ('points = "none.csv"', "sweep.points: none.csv: cannot be read"),
        ("points = [1]", "must name a table"),
        (f"seed = {[*range(101)]}\nmethod.samples = {[*range(1, 101)]}", "the limit is 10,000"),
        ("method = [{ name = 'subset', samples = 1000000000000 }]", "GB of memory"),
    ],
)
def test_a_fault_at_any_point_is_found_before_the_first_runs(cli, analyses, sweep, message):
    done = run(cli, "[sweep]\n" + sweep)
    assert (done.status, analyses, done.err.count("\n")) == (2, [], 1)
    assert message in done.err
    assert not Path("c-results").exists()


def test_added_values_run_alone_and_a_changed_case_is_not_mixed_in(cli, analyses):
    run(cli, MEANS)
    run(cli, MEANS, "--set", "sweep.variables.R.mean=[3, 3.5, 4.0]")
    assert analyses == [3, 4, 3.5]
    before = result_in("c-results")
    assert len(before["points"]) == 3
    assert run(cli, MEANS, "--set", "variables.S.mean=1", "--out", "c-results").status == 2
    assert run(cli, MEANS, "--set", "variables.S.mean=1").status == 0
    assert (analyses[3:], result_in("c-results")) == ([3, 4], before)
    assert result_in("c-results-2")["points"][0]["pf"] < before["points"][0]["pf"] / 2


def test_a_cut_off_result_is_noticed_and_only_its_point_is_repeated(cli, analyses):
    run(cli, MEANS)
    before = result_in("c-results")
    saved = next(Path("c-results/progress-saved").glob("?????*.json"))
    saved.write_bytes(saved.read_bytes()[:-40])
    assert "2 of 2 points are done" in cli("report", "c-results").out
    Path("c-results/result.json").unlink()
    assert "1 of 2 points is done, and 1 has converged" in cli("report", "c-results").out
    assert sorted(row["status"] for row in table()) == ["converged", "pending"]
    assert "cut off" in run(cli, MEANS).err
    assert (len(analyses), result_in("c-results")) == (3, before)


def test_report_draws_a_single_run_again_and_refuses_another_folder(cli):
    assert cli("run", "four-branch", "--out", "o").status == 0
    page = Path("o/report.html").read_text()
    Path("o/report.html").unlink()
    assert cli("report", "o").status == 0
    assert Path("o/report.html").read_text() == page
    assert cli("report", ".").status == 2


def test_points_share_the_factorisation_and_each_field(monkeypatch):
    prepared, made = [], []
    prepare, make = SlopeModel.prepare, variables.make_generator
    monkeypatch.setattr(SlopeModel, "prepare", lambda m: prepared.append(m) or prepare(m))
    monkeypatch.setattr(
        variables, "make_generator", lambda *a, **k: made.append(a) or make(*a, **k)
    )
    sweep = {"variables.cu.cov": [0.4, 0.5, 0.6], "variables.cu.field.scale": [20, 40]}
    changes = COARSE | {"method.samples": 16, "sweep": sweep}
    assert len(betafield.run("slope-study", changes=changes, jobs=1).points) == 6
    # The second is the finer mesh that this one is judged by.
    assert (len(prepared), len(made)) == (2, 2)


def test_the_slope_study_meets_the_closed_form_at_an_infinite_scale():
    assert len(points_of(read("slope-study").tables["sweep"], Path())[0]) >= 30
    uniform = {"model.element_size": 5, "variables.cu.field.scale": np.inf}
    means = betafield.run(
        "slope-study", changes=uniform | {"sweep": {}, "method.name": "deterministic"}
    )
    factor = means.outputs["factor_of_safety"]["value"]
    for point in betafield.run("slope-study", changes=uniform, jobs=1).points:
        spread = 1 + point["values"]["variables.cu.cov"] ** 2
        exact = lognorm.cdf(1 / factor, np.sqrt(np.log(spread)), scale=spread**-0.5)
        assert abs(point["pf"] - exact) < 4 * np.sqrt(exact * (1 - exact) / 2000)


@pytest.mark.parametrize(("method", "promised"), [("form", False), ("monte_carlo", True)])
def test_a_report_speaks_of_intervals_only_if_it_has_them(cli, method, promised):
    out = run(cli, MEANS, "--set", f"method.name={method}").out
    page = Path("c-results/report.html").read_text("utf-8")
    assert ("95 % interval" in out) == ("95 % interval" in page) == promised


def test_the_rare_study_has_the_mean_factors_that_it_sweeps():
    points = points_of(read("slope-rare-study").tables["sweep"], Path())[0]
    assert len(points) >= 100
    for point in {point["model.run"]: point for point in points}.values():
        changes = point | {"sweep": {}, "method": {"name": "deterministic"}}
        factor = betafield.run("slope-rare-study", changes=changes).outputs["factor_of_safety"]
        assert factor["value"] == pytest.approx(point["variables.mean_factor.mean"], rel=0.003)


def test_a_study_charts_the_sizes_of_its_failures(tmp_path):
    sweep = {"variables.cu.mean": [36, 42], "variables.cu.cov": [0.5, 0.6]}
    changes = COARSE | {"method.samples": 256, "sweep": sweep}
    study = betafield.run("slope-study", changes=changes, jobs=1, out=tmp_path)
    alone = betafield.run(
        "slope-study", changes=changes | {"sweep": {}} | study.points[0]["values"]
    )
    assert study.points[0]["at_failure"] == alone.at_failure
    # Monte Carlo weighs its samples alike.
    depths = alone.samples["sliding_depth"][alone.samples["g"] <= 0]
    for percent, depth in alone.at_failure["sliding_depth"].items():
        assert (
            np.mean(depths < depth) - 0.01 <= int(percent) / 100 <= np.mean(depths <= depth) + 0.01
        )
    assert "Sliding depth (m) given failure" in (tmp_path / "report.html").read_text("utf-8")
    assert "at_failure.sliding_depth.50" in (tmp_path / "results.csv").read_text("utf-8")
