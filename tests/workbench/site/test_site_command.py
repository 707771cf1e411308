import json
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import betafield
from answers.files.sounding_files import FILES, GEF
from answers.simulated_sites import SimulatedSite
from betafield.inputs.soundings import read_soundings
from betafield.tasks.site.analysis import analyse
from betafield.tasks.site.options import Options
from betafield.tasks.site.plan import positions

SITE = SimulatedSite(xs=(0, 4, 10, 18))
SLOPE = {"type": "slope", "height": 5, "run": 10, "crest": 10, "toe": 10, "depth": 5}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def analysed(text, **options):
    Path("site.csv").write_text(text, encoding="utf-8")
    return analyse(["site.csv"], Options(**options))


def slope_case(variables, strength, method):
    soil = {"unit_weight": 18, "cohesion": strength, "friction_angle": 0}
    case = tomllib.loads(variables) | {"model": SLOPE | {"element_size": 2, "soil": [soil]}}
    return case | {"limit_state": {"g": "factor_of_safety - 1"}, "method": method}


def test_from_soundings_to_a_slope(cli):
    Path("site.csv").write_text(SITE.table(1).replace("S1,", "<b>$x^$,"), encoding="utf-8")
    done = cli("site", "site.csv", "--json")
    result = json.loads(done.out)
    assert done.status == 0 and result == json.loads(Path("site-results/result.json").read_text())
    first, field = result["soundings"][0], result["field"]
    assert (first["readings"], first["depth_range"]) == (600, [1, 12.98])
    assert first["qc_max"] == pytest.approx(
        np.max(15 * SITE.strengths(1)[0] + 18 * SITE.depths) / 1000, abs=1e-5
    )
    truths = {"mean": SITE.mean, "vertical_scale": 0.8, "horizontal_scale": 20, "log_std": 0.25}
    for key, truth in truths.items():
        low, high = field[f"{key}_interval"]
        assert abs(np.log(field[key] / truth)) < np.log(high / low), key
    page = Path("site-results/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 3 and "&lt;b&gt;" in page and "<b>" not in page

    variables = Path("site-results/variables.toml").read_text(encoding="utf-8")
    case = slope_case(variables, result["strength"], {"name": "monte_carlo", "samples": 20})
    assert case["variables"]["su"]["field"]["scale"] == pytest.approx(
        [field["horizontal_scale"], field["vertical_scale"]], rel=0.01
    )
    run = betafield.run(case, jobs=1)
    assert run.outputs["factor_of_safety"]["std"] > 0.1
    assert not [warning for warning in run.warnings if "not used" in warning]


@pytest.mark.parametrize(
    "options",
    [
        {"trend": "linear"},
        {"trend": "exponential", "correlation": "matern"},
        {"trend": "linear", "distribution": "normal"},
        {"trend": "constant"},
    ],
    ids=str,
)
def test_the_formula_gives_the_fitted_mean_at_every_depth(options):
    analysis = analysed(replace(SITE, xs=(0, 4), vertical=0.3).table(1), name="clay", **options)
    fit, variables = analysis.fit, tomllib.loads(analysis.block.text)["variables"]
    assert variables["clay"]["field"]["scale"][0] == np.inf
    assert analysis.field["horizontal_scale"] is None
    at_means = {"name": "deterministic"}
    slope = betafield.run(slope_case(analysis.block.text, analysis.block.strength, at_means))
    assert slope.outputs["factor_of_safety"]["value"] > 1
    constants = {
        name: {"distribution": "constant", "mean": v["mean"]} for name, v in variables.items()
    }
    lognormal = fit.distribution == "lognormal"
    for depth in (0, 3, 12, 30):
        g = re.sub(r"\by\b", f"(-{depth})", analysis.block.strength)
        case = {"variables": constants, "limit_state": {"g": g}, "method": at_means}
        mean = fit.median([depth])[0] * np.exp(lognormal * fit.std.value**2 / 2)
        assert betafield.run(case).outputs["g"]["value"] == pytest.approx(mean, rel=1e-3)


def test_the_cone_and_the_layer_are_as_asked():
    text = "surface,depth,qc\n" + "".join(f"2,{z},{0.3 + 0.02 * z}\n" for z in range(1, 9))
    for layer in ({"depths": (3, 6)}, {"levels": (-1, -4)}):
        analysis = analysed(text, nkt=12, nkt_cov=0.2, unit_weight=20, **layer)
        assert analysis.soundings[0]["used"] == 4
        assert analysis.field["mean"] == pytest.approx(25)
        nkt = tomllib.loads(analysis.block.text)["variables"]["su_nkt"]
        assert (nkt["mean"], nkt["cov"]) == (12, 0.2)
    assert analysis.field["depth_range"] == [0, 3]


def test_one_short_sounding_in_every_format_is_told_no_scale_and_counts_once(cli):
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    done = cli("site", "a.gef", "a.xml", "a.csv", "--out", "out")
    assert done.status == 0 and "do not tell its scales" in done.out
    result = json.loads(Path("out/result.json").read_text())
    assert [s["used"] for s in result["soundings"]] == [2, 0, 0]
    assert result["field"]["vertical_scale"] is None
    assert "field" not in tomllib.loads(result["variables"])["variables"]["su"]
    again = cli("site", "a.gef", "--out", "out")
    assert again.status == 2 and "--overwrite" in again.err


def test_doubtful_readings_are_named():
    lines = replace(SITE, xs=(0, 0)).table(1).splitlines()
    lines[1], lines[301] = "S1,0,0,0", "S1,0,7,90"
    warnings = "\n".join(analysed("\n".join(lines)).warnings)
    assert "site.csv, line 2: the cone bore no more than the overburden" in warnings
    assert re.search(r"site.csv, line 302: this reading is \d+ standard deviations", warnings)
    assert 'site.csv, line 602: sounding "S2" stands at the same point as "S1"' in warnings


def test_positions_in_degrees_become_metres_and_other_systems_are_left_out():
    Path("a.gef").write_text(GEF, encoding="utf-8")
    (grid,) = read_soundings("a.gef")
    places = [(5, 60), (5.001, 60), (5, 60.001)]
    soundings = [replace(grid, position=place, coordinates="degrees") for place in places]
    *found, last = positions([*soundings, grid], warnings := [])
    assert np.ravel(found) == pytest.approx([0, 0, 55.6, 0, 0, 111.2], abs=0.1)
    assert last is None and "another system" in warnings[0]


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("depth,su\n1,20\n2,-5\n3,20\n", "", "site.csv, line 3: the strength at a depth of 2 m"),
        ("depth,qc\n1,0.5\n2,-0.1\n3,0.5\n", "", "site.csv, line 3: the strength"),
        ("depth,su\n1,20\n2,25\n", "--nkt 12", "--nkt: the soundings give su itself"),
        ("depth,su\n1,20\n2,25\n", "--depths 5 9", "runs from 1 to 2 m"),
        ("depth,su\n1,20\n2,25\n", "--levels 0 -5", 'line 2: sounding "site" has no surface'),
        ("depth,su\n1,20\n2,25\n", "--depths 0 1 --trend linear", "all at one depth"),
        ("", "--depths 1 2 --levels 1 2", "Give one of them"),
        ("", "--depths 1 nan", "--depths: give the layer's top and bottom"),
        ("", "--nkt-cov 15", "--nkt-cov: must be from 0 to 1"),
        ("", "--correlation gauss", 'Did you mean "gaussian"?'),
        ("", "--distribution normal --trend exponential", "only a lognormal"),
        ("", "--name a]b", "--name: a formula cannot use"),
        ("", "--column qc", "as in --column qc=Tip"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(cli, text, words, message):
    Path("site.csv").write_text(text, encoding="utf-8")
    done = cli("site", "site.csv", *words.split())
    assert done.status == 2 and message in done.err
    assert not Path("site-results").exists()


def test_a_fit_to_one_sounding_says_that_it_may_be_too_sure():
    alone, several = (analysed(site.table(1)) for site in (replace(SITE, xs=(0,)), SITE))
    assert any("rests on one sounding" in warning for warning in alone.warnings)
    assert not any("rests on one sounding" in warning for warning in several.warnings)
