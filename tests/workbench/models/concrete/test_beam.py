"""Concrete beams as case files."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import betafield
from betafield.base.errors import InputError
from betafield.fem.concrete.beam import path
from betafield.problem.analysis import check

BAR = {"y": 0.05, "diameter": 20, "count": 4}
BEAM = {
    "type": "rc_beam",
    "length": 6,
    "width": 0.3,
    "height": 0.5,
    "support": [{"x": 0}, {"x": 6}],
    "bar": [BAR],
    "load": [{"force": 100, "x": 3}],
    "concrete": {"fc": 35},
    "steel": {"fy": 500, "fu": 500},
}
RUST = {"time": 50, "current": 1}


def case(**model):
    return {"model": BEAM | model, "method": {"name": "deterministic"}}


def outputs(**model):
    return check(case(**model)).problem.at_means()


def by_hand(area=400 * np.pi):
    force = area / 2
    return force * (0.45 - force / (2 * 900 * 35 * 0.3)) * 4 / 6


def lognormal(mean, cov, **more):
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **more}


def test_the_resistance_is_in_kn_and_the_result_says_that_shear_is_not_seen():
    result = betafield.run(case(unit_weight=25), jobs=1)
    weight = 25 * 0.15 * 6
    assert result.outputs["resistance"]["value"] == pytest.approx(by_hand() - weight / 2, rel=0.02)
    assert result.status == "converged" and not result.warnings
    assert any("does not see shear failure" in note for note in result.notes)


def test_an_intensity_and_an_area_are_the_same_as_a_force_and_bars():
    a = outputs(load=[{"intensity": 20}], bar=[{"y": 0.05, "area": 400 * np.pi}])
    assert a == pytest.approx(outputs(load=[{"force": 120, "x": [0, 6]}]))


def test_a_beam_that_does_not_carry_its_loads_exceeds_any_deflection():
    found = outputs(load=[{"force": 500, "x": 3}])
    assert found["deflection"] == found["crack_width"] == np.inf and found["resistance"] < 500


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"bar": [BAR | {"y": 0.55}]}, r"bar\[0\].y: .* outside its section"),
        ({"bar": [BAR, BAR | {"y": 0.005}]}, r"bar\[1\].y: .* outside its section"),
        ({"bar": [BAR | {"y": "0.05 - x / 20"}]}, r"bar\[0\].y: .* outside its section"),
        ({"bar": [BAR | {"x": [1, 7]}]}, r"bar\[0\].x: 7 is outside the beam"),
        ({"bar": [BAR | {"area": 100}]}, r"bar\[0\]: give either"),
        ({"bar": [BAR | {"diameter": 0.02}]}, "diameter: 0.02 looks like the wrong unit"),
        ({"bar": [{"y": 0.05, "area": 0.0012}]}, "wrong unit"),
        ({"support": [{"x": 2}]}, "support: .* mechanism"),
        ({"support": []}, "support: .* mechanism"),
        ({"support": [{"x": 0}, {"x": 0}]}, r"support\[1\].x: there is a support here"),
        ({"support": [{"x": 0}, {"x": 7}]}, "outside the beam"),
        ({"support": [{"x": 2, "fixed": True}]}, "only a support at an end"),
        ({"element_size": 2}, "element_size: .* too large for the concrete's fracture energy"),
        ({"concrete": {"fc": 35, "fracture_energy": 0.01}}, "too large for the concrete's"),
        ({"element_size": 0.001}, "element_size: .* elements"),
        ({"concrete": {"fc": 35_000}}, "concrete.fc: 35000 looks like the wrong unit"),
        ({"concrete": {"fc": 5000}}, "concrete.fc: .* wrong unit"),
        ({"concrete": {"fc": -35}}, "concrete.fc: must be greater than 0"),
        ({"concrete": {"fc": 35, "Ec": 33}}, "concrete.Ec: .* wrong unit"),
        ({"concrete": {"fc": 35, "fracture_energy": 140}}, "fracture_energy: .* wrong unit"),
        ({"steel": {"fy": 500e6}}, "steel.fy: .* wrong unit"),
        ({"steel": {"fy": 60}}, "steel.fy: .* wrong unit"),
        ({"steel": {"fy": 500, "ultimate_strain": 5}}, "ultimate_strain: .* wrong unit"),
        ({"steel": {"fy": 500, "fu": 400}}, "steel.fu: must be at least fy"),
        ({"height": 500}, "height: 500 looks like the wrong unit"),
        ({"unit_weight": 2500}, "unit_weight: 2500 looks like the wrong unit. Give it in kN/m³"),
        ({"flange_width": 1}, "flange_thickness: a flange needs both"),
        ({"load": [{"force": 100, "x": 6}]}, "stand on supports"),
        ({"load": [{"force": -100, "x": 3}]}, "positive downwards"),
        ({"load": [{"force": 100, "x": 3, "constant": True}]}, "every load is constant"),
        ({"load": [{"force": 100}]}, "needs its place"),
        ({"bar": [BAR | {"pitting": 5}]}, r"needs \[model.corrosion\]"),
        ({"corrosion": RUST}, "no bar corrodes"),
        ({"bar": [BAR | {"pitting": -5}], "corrosion": RUST}, "pitting: must be 0 or more"),
        ({"heigth": 0.5}, 'Did you mean "height"'),
    ],
)
def test_bad_input_is_named(model, message):
    with pytest.raises(InputError, match=message):
        check(case(**model))


@pytest.mark.parametrize(
    ("model", "warning"),
    [
        ({"height": 2.5}, "rc_panel"),
        ({"concrete": {"fc": 5}}, "unusual"),
        ({"bar": [BAR | {"x": [0, 2]}, BAR | {"x": [2, 6]}]}, "lapped"),
    ],
)
def test_doubtful_input_is_warned_of(model, warning):
    assert any(warning in text for text in check(case(**model)).warnings)


def test_a_stop_before_the_peak_is_no_resistance_and_neither_safe_nor_failed(monkeypatch):
    monkeypatch.setattr(path, "most_steps", lambda elements: 20)
    result = betafield.run(case(), jobs=1)
    assert result.status == "not_converged" and result.outputs["resistance"]["value"] is None
    assert any("stopped before a peak" in text for text in result.warnings)
    sampled = case(concrete={"fc": "fc"}) | {
        "variables": {"fc": lognormal(35, 0.1)},
        "limit_state": {"g": "resistance - 100"},
        "method": {"name": "monte_carlo", "samples": 100},
    }
    result = betafield.run(sampled, jobs=1)
    assert result.no_value == 100 and tuple(result.pf_interval) == (0, 1)
    assert any("stopped before a peak in 100 of 100" in text for text in result.warnings)


def test_the_probability_is_that_of_the_hand_formula():
    sampled = case(bar=[{"y": 0.05, "area": "A"}]) | {
        "variables": {"A": {"distribution": "normal", "mean": 1500, "std": 100}},
        "limit_state": {"g": f"resistance - {by_hand(1300)}"},
        "method": {"name": "form"},
    }
    assert ndtr(-2.1) < betafield.run(sampled, jobs=1).pf < ndtr(-1.9)


def test_the_jcss_concrete_has_its_moments_and_its_correlation_floor():
    problem = check("rc-beam-field").problem
    count = 20_000
    u = np.random.default_rng(1).standard_normal((count, problem.variables.dimension))
    values = problem.variables(u)
    inputs, x = problem.inputs(values), problem.model.coordinates["x"][0]
    fc, fct, modulus = (inputs[f"concrete.{name}"] for name in ("fc", "fct", "Ec"))
    for factor, cov in (
        (fc / values["fc"], 0.06),
        (fct / (0.3 * fc ** (2 / 3)), 0.3),
        (modulus / (10_500 * fc ** (1 / 3)), 0.15),
    ):
        assert factor.mean() == pytest.approx(1, abs=4 * cov / count**0.5)
        assert factor.std() == pytest.approx(cov, rel=5 / count**0.5)
    wanted = 0.5 + 0.5 * np.exp(-(((x - x[0]) / 5) ** 2))
    assert np.corrcoef(np.log(values["fc"].T))[0] == pytest.approx(wanted, abs=4 / count**0.5)


def test_a_weak_patch_of_concrete_draws_the_failure_to_it():
    heavy = {"bar": [BAR | {"count": 9}], "load": [{"force": 100, "x": [0, 6]}]}
    sound = outputs(**heavy)
    patched = outputs(**heavy, concrete={"fc": "where(abs(x - 2) < 0.2, 15, 35)"})
    assert (sound["failure_mode"], patched["failure_mode"]) == (1, 2)
    assert patched["failure_position"] == pytest.approx(2, abs=0.2)


def test_a_pit_takes_its_area_where_it_is_and_grows_with_time():
    def at(time):
        bars = [BAR | {"pitting": "where(abs(x - 3) < 0.01, 10, 0)"}]
        return outputs(bar=bars, corrosion={"time": time, "start": 10, "current": 2})

    assert at(0) == at(10) == outputs()
    half_way = 10 + 10 / (0.0116 * 10 * 2)  # a pit of half the diameter leaves 60.9 % of a bar
    assert at(half_way)["resistance"] == pytest.approx(by_hand(0.609 * 400 * np.pi), rel=0.03)
    assert at(30)["resistance"] > at(50)["resistance"] > at(70)["resistance"]
    assert at(70)["failure_mode"] == 3


def test_the_continuous_beam_has_its_probability_its_formats_and_its_design_point():
    result = betafield.run("rc-continuous-beam", jobs=1)
    assert result.status == "converged"
    assert result.pf == pytest.approx(result.case["expected"]["pf"], rel=0.05 + 4 * result.cov)
    assert result.design_points[0]["importance"]["S"] > 0.8
    assert len(result.safety_formats) == 3
    assert all(0 < found["utilisation"] < 1 for found in result.safety_formats.values())


def test_the_terminal_and_the_report_give_the_formats_and_the_scope(cli):
    done = cli("run", "rc-continuous-beam", "--set", "method.name=deterministic", "--out", "out")
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert done.status == 0 and "The cracks are those at the peak" in report
    for words in ("Partial factors", "Global resistance factor", "ECOV", "does not see shear"):
        assert words in done.out and words in report
