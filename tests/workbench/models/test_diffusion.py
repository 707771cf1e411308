"""Diffusion as case files."""

import numpy as np
import pytest
from model_gradients import assert_gradient_matches_differences
from scipy.special import erfc, ndtr

import betafield
from betafield.base.errors import InputError
from betafield.engine.execute import execute
from betafield.problem.analysis import check

DETERMINISTIC = {"name": "deterministic"}


def case(**model):
    return {"model": {"type": "diffusion", "conductivity": 1, **model}, "method": DETERMINISTIC}


def agrees(result, exact, allowance=0.0):
    return abs(result.pf / exact - 1) < 4 * result.cov + allowance


def test_steady_probability():
    assert agrees(betafield.run("diffusion", jobs=1), 1.85e-4, allowance=0.03)


def test_chloride_ingress_agrees_with_quadrature_of_the_error_function():
    u, w = np.polynomial.hermite_e.hermegauss(60)
    laws = (5, 0.25), (3, 0.35)
    d, surface = (m / np.hypot(1, v) * np.exp(np.sqrt(np.log1p(v * v)) * u) for m, v in laws)
    reach = np.sqrt(d * 31.56e-6 * (0.0767 / 50) ** 0.4 * 50)[:, None, None]
    chloride = 0.05 + (surface[:, None] - 0.05) * erfc((0.065 + 0.008 * u) / (2 * reach))
    spread = np.sqrt(np.log1p(0.25**2))
    failing = ndtr(np.log(chloride.clip(1e-9) / 0.6) / spread + spread / 2)
    exact = failing @ w @ w @ w / w.sum() ** 3
    analysis = check("chloride-ingress")
    assert analysis.problem.case.expected.pf == pytest.approx(exact, rel=0.005)
    outcome = execute(analysis, 1)
    assert agrees(outcome.answer, exact) and not outcome.answer.warnings
    assert outcome.views[0].figure().axes


@pytest.mark.parametrize("output", ["value", "mean", "maximum"])
@pytest.mark.parametrize(
    "model",
    [
        {"left": {"value": "R[0]"}, "right": {"flux": "-R[1]"}},
        {"left": {"flux": "R[0]"}, "right": {"value": "R[1]", "transfer": "R[2]"}},
        {"left": {"value": "R[0]"}, "time": "R[1] / 20", "initial": "a * x"},
    ],
)
def test_gradient(model, output):
    tables = case(elements=30, conductivity="a", source="5 * a + x", position="R[3] / 3", **model)
    law = {"distribution": "lognormal", "mean": 1, "cov": 0.2}
    tables["variables"] = {"a": law | {"field": {"scale": 0.3}}, "R": law | {"size": 4}}
    assert_gradient_matches_differences(tables | {"limit_state": {"g": output}})


def test_a_negative_conductivity_is_raised_and_counted():
    tables = case(conductivity="a", source=1, elements=5) | {
        "variables": {"a": {"distribution": "normal", "mean": 1, "std": 1}},
        "limit_state": {"g": "49.99 - value"},
        "method": {"name": "monte_carlo", "samples": 2000},
    }
    result = betafield.run(tables)
    assert agrees(result, ndtr(-0.99))
    assert f"in {round(2000 * result.pf)} of 2000" in result.warnings[0]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"conductivity": 5e-12, "time": 50, "length": 0.2}, "share their units"),
        ({"conductivity": 150, "time": 50, "length": 0.2}, "share their units"),
        ({"source": 1, "elements": 2, "position": 0.3}, "Raise model.elements"),
    ],
)
def test_doubtful_cases_get_a_warning(model, words):
    assert words in " ".join(betafield.run(case(**model)).warnings)


@pytest.mark.parametrize(
    ("model", "place"),
    [
        ({"conductivity": "x - 0.5"}, "conductivity"),
        ({"position": 50}, "position"),
        ({"time": 0}, "time"),
        ({"time": "x"}, "time"),
        ({"initial": 1}, "initial"),
        ({"left": {"flux": 1}}, "left"),
        ({"left": {}}, "left"),
        ({"right": {"flux": 1, "transfer": 2}}, "right.transfer"),
    ],
)
def test_bad_input_is_named(model, place):
    with pytest.raises(InputError, match=f"model.{place}: "):
        check(case(**model))
