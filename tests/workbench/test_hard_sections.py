"""The fast path on sections that are apt to stall it, and the bound under water."""

import numpy as np
import pytest

from answers.hard_sections import HARD_SECTIONS, field, section
from answers.known_slopes import soil
from betafield.base.cores import Workers
from betafield.fem.limit import problem as limit
from betafield.problem.analysis import check
from betafield.problem.evaluator import Evaluator

SLOPE = [[0, 10], [12, 10], [32, 0], [45, 0]]


def evaluator_of(case, size=2.0):
    problem = check(case, changes={"model.element_size": size}).problem
    problem.model.prepare()
    return Evaluator(problem, Workers()), problem.variables.dimension


@pytest.mark.parametrize("name", HARD_SECTIONS)
def test_the_splitting_converges_to_the_cone_programmes_factor(name, monkeypatch):
    evaluator, dimension = evaluator_of(HARD_SECTIONS[name])
    u = np.random.default_rng(0).standard_normal((32, dimension))
    factors = evaluator.evaluate(u).g + 1
    assert evaluator.events["fallback"] <= 1
    evaluator.events.clear()
    monkeypatch.setattr(limit, "_PATIENCE", 0)
    assert factors[0] == pytest.approx(evaluator.evaluate(u[:1]).g[0] + 1, rel=0.005)
    assert evaluator.events["fallback"] == 1


def test_a_start_from_the_means_does_not_hide_the_other_side_of_a_dike(monkeypatch):
    surface = [[0, 0], [8, 0], [20, 6], [24, 6], [36, 0], [44, 0]]
    cohesion = "where(x < 22, left, 8)"
    left = {"distribution": "normal", "mean": 12, "std": 2}
    case = section(surface, -3, [soil(cohesion, 22)], left=left)
    u = np.linspace(-3.5, 0, 16)[:, None]
    warm = evaluator_of(case, 1.0)[0].evaluate(u).g + 1
    monkeypatch.setattr(limit.LimitProblem, "start_from", lambda *_: None)
    cold = evaluator_of(case, 1.0)[0].evaluate(u).g + 1
    assert cold[0] < 0.9 * cold[-1]
    np.testing.assert_allclose(warm, cold, rtol=0.004)


def test_a_solve_for_the_side_is_on_the_right_side():
    evaluator, dimension = evaluator_of(section(SLOPE, -6, [soil("c", 15)], c=field(7, 0.4)))
    g, u = evaluator.limit_state(None), np.random.default_rng(1).standard_normal((128, dimension))
    exact, rough = g(u), g.sided()(u)
    assert 0.1 < np.mean(exact <= 0) < 0.9 and (exact != rough).any()
    assert ((exact <= 0) == (rough <= 0)).all()
    np.testing.assert_allclose(rough + 1, exact + 1, rtol=0.05)


@pytest.mark.parametrize(
    "water",
    [
        {"water_table": [[0, "h"], [22, "0.7 * h"], [32, 0], [45, 0]]},
        {"seepage": {"left": "h", "right": 0}},
    ],
)
def test_the_bound_is_close_under_random_water(water):
    level = {"distribution": "gumbel", "mean": 4, "std": 1.5}
    case = section(SLOPE, -6, [soil("c", "phi")], c=field(9, 0.3), phi=field(27, 0.1), h=level)
    evaluator, dimension = evaluator_of(case | {"model": case["model"] | water})
    g, (known, new) = (
        evaluator.limit_state(None),
        np.random.default_rng(2).normal(size=(2, 96, dimension)),
    )
    exact = g(new) + 1
    gaps = (g.bound(known)[1](new) + 1) / exact - 1
    assert exact.std() > 0.06
    assert abs(np.median(gaps)) < 0.01 and gaps.std() < 0.012
