"""[fragility], and observations that are given other values, against closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import betafield
from answers.survival import LEVELS, formula, uniform_slope
from betafield.reliability import Bound, LimitState
from betafield.reliability.bound.family import Family
from betafield.reliability.bound.system import on_family

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
PIPING = {
    "river_level": "load / 4",
    "exit_level": 0,
    "seepage_length": 75,
    "aquifer_thickness": 9,
    "permeability": "k",
    "d70": 2e-4,
    "cover_thickness": 0,
    "cover_unit_weight": 17,
}


def near(pf, interval, exact):
    """Within twice the interval's reach, which is four standard errors."""
    return pf - 2 * (pf - interval[0]) <= exact <= pf + 2 * (interval[1] - pf)


def assert_known(result, known):
    curve = result.fragility
    assert result.status == "converged" and curve["levels"] == LEVELS
    assert near(result.pf, result.pf_interval, known.pf)
    assert all(map(near, curve["pf"], curve["pf_interval"], known.curve))
    assert [pf == 0 for pf in curve["pf"]] == [pf == 0 for pf in known.curve]


@pytest.mark.parametrize("survived", [None, 24])
@pytest.mark.parametrize("problem", [formula, uniform_slope])
def test_curve_and_total_match_the_closed_form(problem, survived):
    known = problem(survived)
    result = betafield.run(known.case, jobs=1, changes={"method.target_cov": 0.15})
    assert_known(result, known)
    assert not any("not shared" in note for note in result.notes)


def test_the_table_changes_nothing_of_the_total_and_is_saved_and_drawn(tmp_path):
    case = formula(None).case | {"method": {"name": "form"}}
    result = betafield.run(case, out=tmp_path / "out")
    assert result.pf == betafield.run(case | {"fragility": None}).pf
    assert result.fragility["pf"] == pytest.approx(formula(None).curve, rel=1e-2)
    assert json.loads((tmp_path / "out/result.json").read_text("utf-8"))["fragility"]["pf"]
    assert "Fragility against load" in Path(tmp_path, "out/report.html").read_text("utf-8")
    assert "At load = 22" in betafield.load(tmp_path / "out").summary()


def test_what_depends_on_a_given_variable_follows_it_in_a_measurement():
    """y = 2 × 3 + a is measured as 7 ± 1, so a is normal with mean and variance 1/2."""
    case = {
        "variables": {"a": NORMAL, "h": NORMAL, "y": {"distribution": "constant", "mean": "2*h+a"}},
        "limit_state": {"g": "2 - a"},
        "observations": [{"measured": "y", "value": 7, "std": 1, "given": {"h": 3}}],
    }
    result = betafield.run(case)
    assert near(result.pf, result.pf_interval, ndtr(-1.5 * 2**0.5))


def test_a_slope_and_piping_that_have_survived_fail_as_their_formulas_do():
    case = uniform_slope(22).case | {"piping": PIPING, "fragility": None}
    case["variables"] = case["variables"] | {
        "k": {"distribution": "lognormal", "mean": 1e-4, "cov": 0.4}
    }
    case["limit_state"] = {"g": {"slope": "factor_of_safety - 1", "piping": "piping"}}
    case["observations"].append({"survived": "piping", "given": {"load": 22}})
    result = betafield.run(case, jobs=1, changes={"method.target_cov": 0.15})
    factor = betafield.run(case | {"observations": [], "method": {"name": "deterministic"}}, jobs=1)
    text = f"{factor.outputs['factor_of_safety']['value'] * 20 / 50} * strength / load"
    plain = case | {"model": None, "formulas": {"factor_of_safety": text}}
    counted = betafield.run(plain | {"method": {"name": "monte_carlo", "samples": 10**6}})
    assert result.details["used_bound"] and near(result.pf, result.pf_interval, counted.pf)
    for own, other in zip(
        *(sorted(r.details["cut_sets"], key=lambda c: c["modes"]) for r in (result, counted)),
        strict=True,
    ):
        assert own["pf"] > 0 and near(own["pf"], own["interval"], other["pf"])


def test_a_rough_bound_with_gaps_in_g_still_gives_an_interval_that_holds():
    def at(level):
        def g(u):
            return np.where(u[:, 2] > 2, np.nan, level - u[:, 0])

        def cheap(u):
            return level - u[:, 0] + 0.1 * (1 + np.sin(5 * u[:, 1]))

        return LimitState(g, 3, bound=lambda u, known: (g(u), cheap))

    method = Bound(target_cov=0.1)
    family = Family(method, np.random.default_rng(1))
    found = on_family(family, method, {("g",): at(2.8)}, [at(3.0)], traced=True)
    assert found.no_value and "no value" in found.warnings[0]
    assert near(found.pf, found.interval, (ndtr(-2.8) - ndtr(-3)) / ndtr(3))


def test_one_budget_serves_all_levels():
    changes = {"method": {"name": "subset", "max_evaluations": 3000}}
    result = betafield.run(formula(None).case, changes=changes)
    assert result.evaluations <= 3000 and any(x.startswith("At load") for x in result.warnings)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"fragility.variable": "laod"}, 'fragility.variable: .*Did you mean "load"'),
        ({"fragility.levels": [1, 1]}, "stands twice"),
        ({"observations.given": {"river": 1}}, r"observations\[0\].given: there is no variable"),
        ({"correlations": [{"between": ["load", "strength"], "rho": 0.5}]}, "depends on"),
        ({"variables.load.mean": "strength / 2"}, "depends on"),
        ({"variables.strength": {"distribution": "constant", "mean": 50}}, "nothing but"),
        ({"observations": [], "method.name": "deterministic"}, "would ignore"),
    ],
)
def test_a_question_without_an_answer_is_refused(changes, said):
    with pytest.raises(betafield.InputError, match=said):
        betafield.check(formula(24).case, changes=changes)


def test_a_level_must_suit_the_model_and_leave_its_geometry_alone():
    case = uniform_slope(None).case
    with pytest.raises(betafield.InputError, match=r"fragility.levels: .*unit_weight: must be"):
        betafield.check(case, changes={"fragility.levels": [-1]})
    changes = {"variables.H": {"distribution": "constant", "mean": 8}, "model.height": "H"}
    with pytest.raises(betafield.InputError, match="geometry follows"):
        betafield.check(case, changes=changes | {"fragility.variable": "H"})
