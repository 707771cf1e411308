"""Case files whose failure region hides from a gradient, or whose laws lie far out."""

import math

import pytest
from scipy.special import ndtr

import betafield

Z = {"distribution": "normal", "mean": 0, "std": 1}
U = {"distribution": "uniform", "lower": 0, "upper": 1}
ISLAND = "min(4.5 - a, 20 * ((a + 2)^2 + (b - 1)^2 - 0.01))"
DEFECT = "4.5 - sum(X) / sqrt(30) - where(u < 0.001, 3, 0)"
TRIANGLE = {"distribution": "triang", "parameters": {"c": 0.5}}


def run(variables, g, method="auto", **more):
    limit_state = g if isinstance(g, dict) else {"g": g}
    case = {"variables": variables, "limit_state": limit_state, "method": {"name": method}}
    return betafield.run(case | more, jobs=1)


@pytest.mark.parametrize(
    ("variables", "g", "pf"),
    [
        ({"a": Z, "b": Z}, ISLAND, 4.15e-4),
        ({"X": Z | {"size": 30}, "u": U}, DEFECT, 7.02e-5),
        ({"a": Z, "u": U}, "4.2 - a - where(abs(u - 0.7) < 0.0002, 5, 0)", 3.286e-4),
        ({"a": Z, "b": Z}, "9 - (a + b) / sqrt(2)", 1.13e-19),
        ({"a": Z | {"size": 5}}, "11 - sum(a) / sqrt(5)", ndtr(-11)),
        ({"X": Z | {"mean": 60, "lower": 5, "upper": 7}}, "X - 6.9", 0.00496),
        ({"X": Z | {"lower": 80}}, "80.05 - X", math.exp(-4.00125) * 80 / 80.05),
        ({"X": TRIANGLE | {"lower": 2, "upper": 8}}, "X - 3", 1 / 18),
    ],
)
def test_auto_finds_the_probability(variables, g, pf):
    for seed in (1, 6):
        result = run(variables, g, seed=seed)
        assert result.status == "converged"
        assert abs(math.log(result.pf / pf)) < 4.5 * result.cov + 0.01


def test_auto_says_what_it_could_have_missed_of_a_users_function():
    result = run({"a": Z, "b": Z}, lambda a, b: 4.5 - a)
    assert result.evaluations < 10_000 and result.details["unseen"] > 1e-4
    assert any("unseen" in note for note in result.notes)


def test_form_names_the_variables_whose_gradient_hides_them():
    variables = {
        "R": {"distribution": "lognormal", "mean": 10, "cov": 0.1},
        "Q": {"distribution": "gumbel", "mean": 3, "cov": 0.3},
        "u": U,
    }
    result = run(variables, "R - 5 - where(u < 0.2, Q, 0)", "form")
    assert result.status == "not_converged"
    assert "u, but has no gradient" in " ".join(result.summary().split())


@pytest.mark.parametrize("method", ["line", "extrapolation"])
def test_a_wedge_at_the_origin_is_held_or_not_converged(method):
    both = {name: U | {"lower": -1} for name in "ab"}
    g = {"system": "parallel", "g": {"up": "-(0.3 * a + b)", "down": "-(0.3 * a - b)"}}
    results = [run(both, g, method, seed=seed) for seed in range(10)]
    wrong = [r for r in results if r.status == "converged"]
    assert sum(not r.pf_interval[0] <= 0.075 <= r.pf_interval[1] for r in wrong) <= 3


@pytest.mark.parametrize("order", ["zRS", "RzS", "SRz"])
def test_a_correlated_bystander_has_no_importance(order):
    laws = {"z": Z, "R": Z | {"mean": 5, "std": 0.8}, "S": Z | {"mean": 2, "std": 0.6}}
    tie = [{"between": ["z", "R"], "rho": 0.9}]
    result = run({name: laws[name] for name in order}, "R - S", "form", correlations=tie)
    assert result.design_points[0]["importance"] == pytest.approx(
        {"z": 0, "R": 0.64, "S": 0.36}, abs=1e-3
    )


def test_bounds_that_truncate_a_triangle_show_how_to_make_them_its_ends():
    result = run({"X": TRIANGLE | {"lower": 0.2, "upper": 0.8}}, "X - 0.3")
    assert result.pf == pytest.approx(0.1 / 0.84, rel=4.5 * result.cov)
    assert any("loc = 0.2 and scale = 0.6" in warning for warning in result.warnings)
