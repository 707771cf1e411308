"""Footings as case files."""

import re

import numpy as np
import pytest
from model_gradients import assert_gradient_matches_differences
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import betafield
from answers.footings import green
from betafield.base.errors import InputError
from betafield.engine.execute import execute
from betafield.problem.analysis import check

CLAY = {"cohesion": 40, "unit_weight": 18}
RIGID = {"rigid": True, "rough": True}


def case(soil=None, variables=None, g=None, method=None, **model):
    soil = {"youngs_modulus": 3e4, "poissons_ratio": 0.3} | (soil or {})
    shape = {"width": 2, "depth": 3, "extent": 5, "edge_size": 0.5, "pressure": 100}
    return {
        "model": {"type": "footing", **shape, "soil": [soil], **model},
        "variables": variables or {},
        "method": method or {"name": "deterministic"},
        **({"limit_state": {"g": g}} if g else {}),
    }


def outputs(*args, **model):
    found = betafield.run(case(*args, **model), jobs=1).outputs
    return {name: output["value"] for name, output in found.items()}


def law(mean, cov, distribution="lognormal", **more):
    return {"distribution": distribution, "mean": mean, "cov": cov, **more}


def test_one_run_gives_the_curve_of_settlement():
    changes = {"method.samples": 1000, "method.target_cov": 0.5}
    curve = betafield.run("footing-settlement", changes=changes, jobs=1).curve
    value, p, lower, upper = (
        np.array(curve[key])[::-1] for key in ("value", "probability", "lower", "upper")
    )
    assert (curve["of"], curve["side"]) == ("settlement", "above")
    assert value[0] < 0.06 and value[-1] >= 0.15
    assert np.diff(value[(value > 0.055) & (value < 0.151)]).max() < 0.008
    limits, known = [0.06, 0.08, 0.1, 0.12, 0.15], [0.459, 3.87e-2, 1.14e-3, 2.1e-5, 3.6e-8]
    z, low, high = (np.interp(limits, value, ndtri(column)) for column in (p, lower, upper))
    assert (abs(z - ndtri(known)) < 0.05 + (high - low)).all()


@pytest.mark.parametrize("output", ["settlement", "tilt", "differential_settlement"])
def test_gradient_of_two_footings_on_layers(output):
    variables = {"E": law(3e4, 0.3, field={"scale": 4}), "nu": law(0.3, 0.1), "p": law(100, 0.2)}
    tables = case(None, variables, output, spacing=4, rigid=True, surcharge="p / 9")
    tables["model"]["pressure"] = ["p", 120]
    tables["model"]["soil"] = [
        {"thickness": 1, "youngs_modulus": "E", "poissons_ratio": "nu"},
        {"youngs_modulus": "2 * E + 1000 * y", "poissons_ratio": 0.2},
    ]
    assert_gradient_matches_differences(tables)


@pytest.mark.parametrize("output", ["settlement", "tilt"])
def test_gradient_under_inclined_and_eccentric_loads(output):
    variables = {"E": law(3e4, 0.3, field={"scale": 4}), "p": law(100, 0.2), "H": law(30, 0.3)}
    loads = {"pressure": ["p", 90], "horizontal_load": "H", "eccentricity": ["H / p", "-H / 150"]}
    soil = {"youngs_modulus": "E"}
    tables = case(soil, variables, output, spacing=4, surcharge="p / 9", **loads, **RIGID)
    assert_gradient_matches_differences(tables)


def test_the_packaged_inclined_load_has_greens_capacity_on_the_effective_width():
    model = check("footing-inclined").problem.model
    model.prepare()
    found = model.solve(model.means).outputs
    h = brentq(lambda h: h - 0.1 * green(h), 0, 1)
    assert 1 < found["bearing_capacity"][0] / (50 * 0.8 * green(h)) < 1.04  # a lower bound
    assert found["failure_mode"][0] == 1 and found["tilt"][0] > 0


def test_a_footing_that_slides_says_so_and_is_drawn_with_its_load():
    tables = case(CLAY, pressure=40, horizontal_load=-50, interface=0.5, **RIGID)
    outcome = execute(check(tables), 1)
    assert outcome.answer.warnings[0].startswith("The footing slides, at 32")
    assert outcome.answer.outputs["failure_mode"]["name"] == "sliding"
    labels = [text.get_text() for text in outcome.views[0].figure().axes[0].texts]
    assert "94 kN/m\n32.0°" in labels


def test_soils_are_listed_from_the_top_down():
    tables = case(width=60, depth=2)
    tables["model"]["soil"] = [
        {"thickness": 0.5, "youngs_modulus": 1e4, "poissons_ratio": 0},
        {"youngs_modulus": 5e4, "poissons_ratio": 0},
    ]
    found = betafield.run(tables).outputs["settlement"]["value"]
    assert found == pytest.approx(100 * (0.5 / 1e4 + 1.5 / 5e4), rel=1e-4)


def test_collapse_is_a_failure_with_the_probability_of_a_weak_soil():
    capacity = outputs(CLAY)["bearing_capacity"]
    method = {"name": "monte_carlo", "samples": 200}
    tables = case(CLAY | {"cohesion": "c"}, {"c": law(22, 0.3)}, "100 - settlement", method)
    outcome = execute(check(tables), 1)
    result, spread = outcome.answer, np.sqrt(np.log1p(0.09))
    exact = ndtr(np.log(100 / capacity * 40 / 22) / spread + spread / 2)
    assert abs(result.pf - exact) < 4 * np.sqrt(exact * (1 - exact) / 200)
    assert not result.no_value
    assert f"collapsed in {round(200 * result.pf)} of 200" in " ".join(result.notes)
    view = outcome.views[0]
    assert view.caption.startswith("The soil collapses") and view.figure().axes
    assert "mechanism" in view.mesh().point_data


def test_surcharge_is_part_of_the_pressure_and_of_the_capacity():
    plain, buried = outputs(CLAY), outputs(CLAY, surcharge=30, pressure=130)
    assert buried["bearing_capacity"] == pytest.approx(plain["bearing_capacity"] + 30, rel=2e-3)
    assert buried["settlement"] == pytest.approx(plain["settlement"], rel=5e-3)
    assert plain["tilt"] == 0


def test_dilation_angle_gives_davis_strength():
    soil = {"cohesion": 20, "friction_angle": 30, "unit_weight": 18, "k0": 0.6}
    reduced = {"cohesion": 20 * 0.75**0.5, "friction_angle": float(np.degrees(np.arctan(0.5)))}
    assert outputs(soil | {"dilation_angle": 0}) == pytest.approx(outputs(soil | reduced))


def test_a_negative_stiffness_is_raised_counted_and_fails():
    settlement = outputs()["settlement"]
    method, variables = {"name": "monte_carlo", "samples": 400}, {"E": law(3e4, 1, "normal")}
    tables = case({"youngs_modulus": "E"}, variables, f"{99.99 * settlement} - settlement", method)
    result = betafield.run(tables)
    assert abs(result.pf - ndtr(-0.99)) < 4 * np.sqrt(0.16 * 0.84 / 400)
    assert f"in {round(400 * result.pf)} of 400 realisations" in result.warnings[0]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (case({"youngs_modulus": 50}), "youngs_modulus is 50, .* in kPa"),
        (case({"youngs_modulus": 5e7}), "youngs_modulus .* in kPa"),
        (case(pressure=2e5), "pressure .* in kPa"),
        (case(CLAY | {"friction_angle": 0.52}), "friction_angle .* in degrees"),
        (case(CLAY | {"unit_weight": 1800}), "unit_weight .* in kN/m³"),
        (case({"unit_weight": 18}), "unit_weight has no effect"),
        (case(CLAY, pressure=400), "soil collapses"),
        (case(CLAY, rigid=True), "Raise model.refinement"),
        (case(eccentricity=-0.4, rigid=True), "outside the middle third"),
        (case(horizontal_load=3e4, **RIGID), "horizontal_load .* in kN/m"),
        (case(CLAY, extent=0.6), "Lengthen model.extent"),
        (case({"friction_angle": 30, "unit_weight": 18}, edge_size=0.1), "slip at the edge"),
    ],
)
def test_doubtful_cases_get_a_warning(tables, words):
    assert re.search(words, "\n".join(betafield.run(tables).warnings))


def test_a_sound_case_gets_no_warning():
    assert not betafield.run(case(CLAY, edge_size=0.2)).warnings


@pytest.mark.parametrize(
    ("tables", "place"),
    [
        (case(width=-1), "width"),
        (case(spacing=1), "spacing"),
        (case(element_size=0.001), "element_size"),
        (case(pressure=[1, 2]), "pressure"),
        (case(pressure=True), "pressure"),
        (case(pressure="10 * x"), "pressure"),
        (case(surcharge=100), "pressure"),
        (case(steps=3), "steps"),
        (case(eccentricity=0.1), "eccentricity"),
        (case(eccentricity=1, rigid=True), "eccentricity"),
        (case(eccentricity=[0, 0.1], rigid=True), "eccentricity"),
        (case(horizontal_load=10, rigid=True), "horizontal_load"),
        (case(horizontal_load="x", **RIGID), "horizontal_load"),
        (case(interface=0.5, **RIGID), "interface"),
        (case(CLAY, interface=30, **RIGID), "interface"),
        (case({"poissons_ratio": 0.5}), r"soil\[0\].poissons_ratio"),
        (case({"youngs_modulus": "1000 * (y - 1)"}), r"soil\[0\].youngs_modulus"),
        (case({"thickness": 2}), r"soil\[0\].thickness"),
        (case({"cohesion": 10}), r"soil\[0\].unit_weight"),
        (case(CLAY | {"cohesion": 0}), r"soil\[0\].cohesion"),
    ],
)
def test_bad_input_is_named(tables, place):
    with pytest.raises(InputError, match=f"model.{place}: "):
        check(tables)
