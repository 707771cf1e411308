"""Named formulas, tables in formulas, and geometry as formulas of constants."""

import numpy as np
import pytest

import betafield
from betafield.base.expressions import Expression
from betafield.problem.analysis import check

NORMAL = {"distribution": "normal", "mean": 5, "std": 1}
AT_MEANS = {"name": "deterministic"}


def bermed(width="berm", **more):
    surface = [[0, 5], [8, 5], [12, 2], [f"12 + {width}", 2], [f"15 + {width}", 0], [34, 0]]
    model = {"type": "slope", "surface": surface, "base": -2, "element_size": 2}
    model["soil"] = [{"unit_weight": 20, "cohesion": 20}]
    return {"model": model, "formulas": {"berm": 4}, "method": AT_MEANS, **more}


def test_a_named_formula_has_the_value_and_slopes_of_its_text():
    named = {"b": "a * a + y", "a": "x * y", "unused": "nothing"}
    short = Expression("b / a + a", {"x": 1, "y": 1}, named)
    long = Expression("((x * y)^2 + y) / (x * y) + x * y", {"x": 1, "y": 1})
    values = dict(zip("xy", np.random.default_rng(1).uniform(1, 2, (2, 5, 1)), strict=True))
    assert short.names == {"x", "y"} and short(values) == pytest.approx(long(values))
    for name, slope in long.pullback(values, np.ones((5, 1))).items():
        assert short.pullback(values, np.ones((5, 1)))[name] == pytest.approx(slope)


def test_each_name_is_worked_out_once():
    named = {f"a{i + 1}": f"a{i} + a{i}" for i in range(60)}
    formula, one = Expression("a60", {"a0": 1}, named), np.ones((1, 1))
    assert formula({"a0": one}) == formula.pullback({"a0": one}, one)["a0"] == 2.0**60


@pytest.mark.parametrize("last", ["5", "k"])
def test_a_table_is_straight_between_its_points_and_level_beyond(last):
    formula = Expression(f"interp(interp, [-1, 1, 2], [0, 4, {last}])", {"interp": 1, "k": 1})
    values = {"interp": np.array([[-3, 0, 1.5, 9, np.nan]]).T, "k": np.full((1, 1), 5.0)}
    assert formula(values)[:, 0] == pytest.approx([0, 2, 4.5, 5, np.nan], nan_ok=True)
    assert formula.pullback(values, np.ones((5, 1)))["interp"][:4, 0] == pytest.approx([0, 2, 1, 0])


def test_names_serve_laws_and_limit_states():
    case = {
        "variables": {"R": NORMAL, "S": {**NORMAL, "mean": "half"}},
        "formulas": {"half": "R / 2", "margin": "R - S", "spare": 1},
        "limit_state": {"g": "margin"},
        "method": {"name": "form"},
    }
    result = betafield.run(case)
    assert result.beta == pytest.approx(2.5 / 1.25**0.5, rel=1e-3)
    assert [x for x in result.warnings if "not used" in x] == ["The formula spare is not used."]


@pytest.mark.parametrize(
    ("formulas", "said"),
    [
        ({"a": "b", "b": "a + 1"}, "defined by itself: a → b → a"),
        ({"a": "b", "b": "Rr"}, 'limit_state.g: in the formula "b": unknown name "Rr"'),
        ({"a": 1, "R": 2}, "formulas.R: .* already has a meaning"),
        ({"a": 1, "b": "(1"}, "formulas.b: cannot read"),
        ({"a": "interp(R, [2, 1], [0, 1])"}, "rising order"),
        ({"a": "interp(R, [1, 2], [0])"}, "equal length"),
    ],
)
def test_faults_in_formulas_are_named(formulas, said):
    with pytest.raises(betafield.InputError, match=said):
        check({"variables": {"R": NORMAL}, "formulas": formulas, "limit_state": {"g": "R - a"}})


def test_a_swept_berm_gives_what_its_numbers_give():
    study = betafield.run(bermed(sweep={"formulas.berm": [2, 6]}), jobs=1)
    plain = bermed()
    plain["model"]["surface"][3:5] = [[18, 2], [21, 0]]
    narrow, wide = (p["outputs"]["factor_of_safety"]["value"] for p in study.points)
    assert narrow < wide == betafield.run(plain, jobs=1).outputs["factor_of_safety"]["value"]


def test_geometry_takes_constants_and_the_case_keeps_its_formulas():
    case = bermed("w", variables={"w": {"distribution": "constant", "mean": "berm / 2"}})
    case["model"]["water_table"] = [[0, 1], ["12 + w", 0], [34, 0]]
    problem = check(case).problem
    assert problem.model.table.surface[3] == [14, 2] and problem.model.table.water_table[1][0] == 14
    assert problem.case.model["surface"][3] == ["12 + w", 2]


@pytest.mark.parametrize(
    ("width", "said"), [("R", 'cannot use "R"'), ("brem", 'mean "berm"'), ("1 / 0", "finite")]
)
def test_geometry_refuses_what_is_not_a_constant(width, said):
    with pytest.raises(betafield.InputError, match=rf"model.surface\[3\]\[0\]: .*{said}"):
        check(bermed(width, variables={"R": NORMAL}))
