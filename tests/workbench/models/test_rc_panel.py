import json
import tomllib
from pathlib import Path

import meshio
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import betafield
from betafield.fem.concrete.panel import path

BEAM = """
[model]
type = "rc_panel"
length = 1.4
height = 0.7
thickness = 0.125
element_size = 0.1
concrete = { fc = 35 }
steel = { fy = 500 }
bar = [{ y = 0.075, area = 1880 }]
web = [{ direction = "y", ratio = 0.004 }]
support = [{ type = "roller", x = 0.3, width = 0.2 }, { type = "symmetry", edge = "right" }]
load = [{ x = 1.1, width = 0.2 }]

[method]
name = "deterministic"
"""
PRISM = {
    "type": "rc_panel",
    "length": 0.4,
    "height": 0.1,
    "thickness": 0.1,
    "element_size": 0.1,
    "concrete": {"fc": 30},
    "support": [{"type": "symmetry", "edge": edge} for edge in ("left", "bottom")],
    "load": [{"edge": "right", "direction": [1, 0]}],
}


def at_means(model, **changes):
    case = {"model": model | changes, "method": {"name": "deterministic"}}
    result = betafield.run(case, jobs=1).to_dict()
    return {name: output["value"] for name, output in result["outputs"].items()}, result


def beam(**changes):
    return at_means(tomllib.loads(BEAM)["model"], **changes)


def command(cli, verb, *settings):
    Path("beam.toml").write_text(BEAM)
    return cli(verb, "beam.toml", *(word for s in settings for word in ("--set", s)))


@pytest.mark.parametrize(
    "setting, message",
    [
        ("bar=[{y=0.75, area=1880}]", "model.bar[0]: this bar is outside the concrete"),
        ("bar=[{y=75, area=1880}]", "model.bar[0]: this bar is outside the concrete"),
        ("bar=[{points=[[0,0.1],[1.5,0.1]], area=900}]", "outside the concrete at x = 1.45"),
        ("opening=[{x=[0.5,0.7], y=[0.05,0.3]}]", "clear of the openings"),
        ("bar=[{area=1880}]", "model.bar[0]: give one of y"),
        ("bar=[{y=0.075, area=0.00188}]", "model.bar[0].area: 0.00188 looks like the wrong unit"),
        ('support=[{type="roller", x=0.3, width=0.2}]', "mechanism, since the panel is free to"),
        ('support=[{type="pin", x=0.3, width=0.2}]', "free to turn"),
        ('support=[{type="symmetry", edge="bottom"}]', "free to move along x"),
        ('support=[{type="pin", x=0.3, y=0.3, width=0.2}]', "model.support[0]: a width of 0.2"),
        ('support=[{type="pin", x=0.3}]', "model.support[0].width: this key is missing"),
        ('support=[{type="fixed", edge="left", x=0}]', "model.support[0].x: edge means"),
        ("concrete={fc=35, fracture_energy=0.01}", "too large for this concrete's fracture energy"),
        ("concrete={fc=35000}", "model.concrete.fc: 35000 looks like the wrong unit"),
        ("concrete={fc=35, Ec=33}", "model.concrete.Ec: 33 looks like the wrong unit"),
        ("concrete={fc=35, fracture_energy=140}", "fracture_energy: 140 looks like the wrong"),
        ("steel={fy=5e8}", "model.steel.fy: 5e+08 looks like the wrong unit"),
        ("bar=[{y=0.075, area=1880, fy=60}]", "model.bar[0].fy: 60 looks like the wrong unit"),
        ('web=[{direction="y", ratio=0.4}]', "model.web[0].ratio: 0.4 looks like the wrong"),
        ("shrinkage=0.3", "model.shrinkage: 0.3 looks like the wrong unit"),
        ("shrinkage=-0.0003", "model.shrinkage: must be 0 or more"),
        ("length=1400", "model.length: 1400 cannot be meant"),
        ("height=nan", "model.height"),
        ("element_size=0.001", "model.element_size: elements of 0.001 m would number"),
        ("element_size=1e-200", "model.element_size"),
        ("element_size=0", "model.element_size: must be greater than 0"),
        ("opening=[{x=[0.7,0.5], y=[0.2,0.3]}]", "model.opening[0].x: must rise"),
        ("load=[]", "nothing acts on the panel"),
        ("load=[{x=1.35, width=0.2}]", "model.load[0]: a width of 0.2 m about x = 1.35"),
        ("load=[{x=1.1, width=0}]", "a point would crush"),
        ("load=[{x=1.1, width=0.2, direction=[0,0]}]", "model.load[0].direction"),
        ("load=[{x=1.1, width=0.2, constant=true}]", "a constant load needs its force"),
        ("load=[{x=1.1, width=0.2, force=0}]", "model.load[0].force: must be greater than 0"),
        ("thikness=0.2", 'Did you mean "thickness"?'),
    ],
)
def test_bad_input_is_named(cli, setting, message):
    done = command(cli, "run", f"model.{setting}")
    assert done.status == 2
    assert "beam.toml" in done.err and message in " ".join(done.err.split())


def test_an_analysis_that_stops_before_a_peak_gives_no_resistance(cli, monkeypatch):
    monkeypatch.setattr(path, "_MOST_STEPS", 20)
    assert command(cli, "run").status == 3
    result = json.loads(Path("beam-results/result.json").read_text())
    assert result["status"] == "not_converged"
    assert {output["value"] for output in result["outputs"].values()} == {None}
    assert any("stopped without a structural failure" in text for text in result["warnings"])


def test_a_beam_with_an_opening_is_reported_with_its_cracks(cli):
    assert command(cli, "run", "model.opening=[{x=[0.6,0.8], y=[0.3,0.4]}]").status == 0
    result = json.loads(Path("beam-results/result.json").read_text())
    resistance = result["outputs"]["resistance"]["value"]
    assert resistance < 0.8 * beam()[0]["resistance"]
    assert f"Resistance {resistance:.4g} kN" in Path("beam-results/report.html").read_text()
    mesh = meshio.read("beam-results/mean.vtu")
    assert len(mesh.cell_data["crack_width"][0]) == 14 * 7 - 2
    moved = np.linalg.norm(mesh.point_data["displacement"], axis=1)
    assert moved.max() == approx(result["outputs"]["peak_deflection"]["value"])


def test_a_whole_beam_carries_twice_its_half():
    supports = [{"type": k, "x": x, "width": 0.2} for k, x in (("pin", 0.3), ("roller", 2.5))]
    loads = [{"x": x, "width": 0.2} for x in (1.1, 1.7)]
    whole = beam(length=2.8, support=supports, load=loads)[0]
    assert whole["resistance"] == approx(2 * beam()[0]["resistance"], rel=0.01)


def test_bars_and_webs_have_their_own_strengths():
    found, _ = at_means(
        PRISM,
        steel={"fy": 500, "fu": 500},
        bar=[{"y": y, "area": 50} for y in (0.02, 0.08)],
        web=[{"direction": "x", "ratio": 0.01, "fy": 300}, {"direction": "y", "ratio": 0.01}],
    )
    assert found["resistance"] == approx(50 + 30, rel=0.02)
    assert found["failure_mode"] == 3


def test_deflection_is_that_under_the_loads_as_given():
    def pulled(force):
        load = [PRISM["load"][0] | {"force": force}]
        return at_means(PRISM, concrete={"fc": 30, "Ec": 30_000}, load=load)

    assert pulled(12)[0]["deflection"] == approx(12 * 0.4 / 3e5, rel=0.01)
    found, result = pulled(100)
    assert found["deflection"] is None
    assert "The panel does not carry its loads as given." in result["warnings"]
    assert "deflection" not in at_means(PRISM)[0]


def test_shrinkage_against_bars_lowers_the_cracking_load():
    concrete, web = {"fc": 30, "fct": 3, "Ec": 30_000}, [{"direction": "x", "ratio": 0.003}]
    found, _ = at_means(PRISM, concrete=concrete, steel={"fy": 300}, web=web, shrinkage=6e-4)
    assert found["resistance"] == approx(10 * (3 + 600 * (1e-4 - 6e-4)), rel=0.02)


def test_shrinkage_alone_opens_a_crack_where_a_formula_weakens_the_concrete():
    found, _ = at_means(
        PRISM,
        length=2,
        concrete={"fc": 30, "fct": "where(abs(x - 0.75) < 0.05, 2.5, 3)"},
        support=[{"type": "symmetry", "edge": edge} for edge in ("left", "bottom", "right")],
        load=[],
        shrinkage=4e-4,
    )
    assert set(found) == {"deflection", "crack_width"}
    assert found["crack_width"] == approx(2 * 4e-4, rel=0.01)


def test_a_tie_with_a_field_is_as_strong_as_its_weakest_element():
    field = {"correlation": "exponential", "scale": 1e-3, "average": False}
    case = {
        "model": PRISM | {"concrete": {"fc": 30, "fct": "ft", "fracture_energy": 0.05}},
        "variables": {"ft": {"distribution": "lognormal", "mean": 3, "cov": 0.1, "field": field}},
        "limit_state": {"g": "resistance - 27"},
        "method": {"name": "monte_carlo", "samples": 200},
    }
    result, s = betafield.run(case, jobs=1), np.sqrt(np.log(1.01))
    exact = 1 - stats.lognorm(s, scale=3 * np.exp(-s * s / 2)).sf(2.7) ** 4
    assert result.no_value == 0
    assert abs(result.pf - exact) < 4 * np.sqrt(exact * (1 - exact) / 200)


@pytest.mark.parametrize(
    "settings, warning",
    [
        (["model.element_size=0.2"], "under 6 elements across"),
        (
            ["model.load=[{x=1.1, width=0.2, force=100}]", "model.crack_spacing=0.05"],
            "larger than the crack spacing",
        ),
    ],
)
def test_a_mesh_that_misleads_is_warned_of(cli, settings, warning):
    done = command(cli, "check", *settings)
    assert done.status == 0 and warning in " ".join((done.out + done.err).split())
