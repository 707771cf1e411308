from itertools import permutations

import numpy as np
import pytest
from scipy.special import ndtr

from answers.known_answers import PROBLEMS
from answers.unseen_answers import CORNERS, OCCASIONAL_LOAD, SMALL_REGIONS
from betafield.reliability import (
    Form,
    Importance,
    LimitState,
    LimitStates,
    Line,
    Nataf,
    Onion,
    Sorm,
    System,
    marginal,
)

KIN = [Form(), Sorm(), Onion(design_points=1), Importance(around="design_point"), Line()]
every_method = pytest.mark.parametrize("method", KIN, ids=lambda method: method.name)


def flat(function, labels, method=KIN[0]):
    return method.run(LimitState(function, len(labels), labels=labels), 0).details["flat"]


@every_method
def test_a_variable_without_a_gradient_is_named(method):
    def function(u):
        return OCCASIONAL_LOAD.function(u[:, 1:])

    estimate = method.run(LimitState(function, 4, labels=["idle", "R", "Q", "u"]), 0)
    named = estimate.details["flat"]
    assert "u" in named and set(named) <= {"Q", "u"}
    assert any(f"depends on {', '.join(named)}," in text for text in estimate.warnings)


def test_siblings_of_the_occasional_load_are_named():
    assert flat(lambda u: 3 - u[:, 0] + (u[:, 1] > 1), ["a", "b"]) == ["b"]
    assert flat(lambda u: 4 - u[:, 0] - np.maximum(u[:, 1] - 1, 0), ["a", "b"]) == ["b"]
    assert flat(lambda u: 4 - u[:, 0] - (u[:, 1:].max(axis=1) > 1.5), ["a", *["X"] * 9]) == ["X"]
    assert flat(lambda u: 3 - u[:, 0] - (u[:, 1] > 1), ["a", "b"], Form(optimiser="cobyla"))


@every_method
def test_idle_and_unimportant_variables_and_a_fields_terms_pass_in_silence(method):
    def function(u):
        return 3 - u[:, 0] - 1e-4 * u[:, 1] - u[:, 3] - np.maximum(u[:, 4:].max(axis=1) - 4, 0)

    g = LimitState(function, 8, labels=["a", "slight", "idle", *["field"] * 5])
    estimate = method.run(g, 0)
    assert estimate.converged and not estimate.warnings


def test_a_few_samples_contradict_form_on_the_occasional_load():
    estimates = [Form().run(OCCASIONAL_LOAD.g, seed) for seed in range(40)]
    assert np.mean([e.converged for e in estimates]) < 0.35
    assert max(e.evaluations for e in estimates) < 70
    check = Form().run(OCCASIONAL_LOAD.cheap, 0).details["check"]
    assert check["pf"] == pytest.approx(OCCASIONAL_LOAD.pf, rel=0.2) and not check["agrees"]


@pytest.mark.parametrize(
    ("method", "problem"),
    [
        (Form(), CORNERS[0]),
        (Form(), PROBLEMS["breitung"]),
        *((m, SMALL_REGIONS[0]) for m in KIN[:4]),
    ],
)
def test_free_samples_contradict_a_wrong_answer(method, problem):
    estimate = method.run(problem.cheap, 0)
    assert not estimate.converged and any("A check with" in text for text in estimate.warnings)


@pytest.mark.parametrize("name", ["r-s", "convex", "capacity", "linear-100", "truss-0.10"])
def test_a_fair_answer_is_not_contradicted(name):
    assert sum(bool(Form().run(PROBLEMS[name].g, seed).warnings) for seed in range(50)) <= 1
    assert not Form().run(PROBLEMS[name].cheap, 0).warnings


@pytest.mark.parametrize("limit", [22, 23, 33, 35, 50, 500])
def test_the_check_keeps_to_the_budget(limit):
    g = OCCASIONAL_LOAD.cheap
    assert Form(max_evaluations=limit).run(g, 0).evaluations == g.evaluations == limit


def test_a_system_checks_each_limit_state():
    def function(u):
        return {"load": OCCASIONAL_LOAD.function(u), "other": 4 - u[:, 0]}

    states = LimitStates(function, 3, free=10_000, labels=["R", "Q", "u"])
    estimate = System.series("load", "other").run(states, Form(), 0)
    assert not estimate.converged and all(text.startswith("load: ") for text in estimate.warnings)
    assert "depends on Q, u" in estimate.warnings[-1]


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("between", [0.0, 0.3])
def test_importance_does_not_depend_on_the_order_of_correlated_variables(order, between):
    laws = [marginal("normal", mean=m, std=s) for m, s in [(0, 1), (5, 0.8), (2, 0.6)]]
    matrix = np.array([[1, 0.9, 0], [0.9, 1, between], [0, between, 1]])
    law = Nataf([laws[i] for i in order], matrix[np.ix_(order, order)])
    estimate = Form().run(law.limit_state(lambda *x: x[order.index(1)] - x[order.index(2)]), 0)
    shares = np.array([0, 0.64, 0.36])[list(order)]
    assert estimate.details["importance"] == pytest.approx(shares, abs=1e-6)
    assert estimate.details["design_points"][0]["importance"] == pytest.approx(shares, abs=1e-6)
    assert estimate.pf == pytest.approx(ndtr(-3 / np.sqrt(1 - 0.96 * between)), rel=1e-4)
    assert not estimate.warnings


@pytest.mark.parametrize("option", [{"free": -1}, {"labels": ["a"]}, {"factor": np.eye(3)}])
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} must"):
        LimitState(np.sum, 2, **option)
