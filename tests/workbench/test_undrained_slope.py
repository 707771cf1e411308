import json

import numpy as np
import pytest
from scipy import stats

import betafield
from betafield.base.cores import Workers
from betafield.problem.analysis import check
from betafield.problem.evaluator import Evaluator

COARSE = {"model.element_size": 2.0, "variables.cu.field.scale": [20, 4]}


def warnings_of(changes):
    return " ".join(betafield.run("slope-clay", changes=changes).warnings)


def test_at_its_mean_the_clay_slope_has_its_known_factor_and_no_warning():
    result = betafield.run("slope-clay", changes={"method.name": "deterministic"})
    assert result.outputs["factor_of_safety"]["value"] == pytest.approx(1.457, abs=0.002)
    assert result.warnings == ()


def test_an_infinite_scale_meets_the_closed_form_and_the_result_runs_again():
    changes = {"variables.cu.field.scale": np.inf, "variables.cu.cov": 0.5}
    changes["method"] = {"name": "monte_carlo", "samples": 4000}
    result = betafield.run("slope-clay", changes=changes)
    exact = stats.lognorm(np.sqrt(np.log(1.25)), scale=50 / np.sqrt(1.25)).cdf(50 / 1.457)
    assert abs(result.pf - exact) < 4 * result.cov * result.pf
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert betafield.run(stored["case"]).to_dict() == stored


def test_a_negative_strength_is_raised_counted_and_fails():
    law = {"distribution": "normal", "mean": 50, "cov": 1.0}
    method = {"name": "monte_carlo", "samples": 2000}
    result = betafield.run("slope-clay", changes={"variables.cu": law, "method": method})
    assert abs(result.pf - stats.norm(50, 50).cdf(50 / 1.457)) < 4 * result.cov * result.pf
    assert result.no_value == 0
    (warning,) = [text for text in result.warnings if "1 %" in text]
    count, share = int(warning.split(" of 2000")[0].split()[-1]), stats.norm.cdf(-0.99)
    assert abs(count - 2000 * share) < 4 * stats.binom(2000, share).std()


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"variables.cu.field.scale": [20, 1]}, "scale of fluctuation along y"),
        ({"model.crest": 8}, "left side boundary"),
        ({"model.toe": 3}, "right side boundary"),
        ({"model.element_size": 5}, "unsafe side"),
        ({"variables.k": {"distribution": "normal", "mean": 0, "std": 1}}, "k is not used"),
    ],
)
def test_a_doubtful_model_gets_a_warning(changes, warning):
    wide = {**COARSE, "model.crest": 30, "method.name": "deterministic"}
    assert warning in warnings_of({**wide, **changes})
    assert warning not in warnings_of({**wide, "model.element_size": 1.25})


@pytest.mark.parametrize("generator", ["kl", "cmd", "fft", "las"])
def test_every_generator_gives_the_slope_the_same_mean_factor(generator):
    def moments(name, seed):
        changes = {**COARSE, "variables.cu.field.generator": name}
        changes["method"] = {"name": "monte_carlo", "samples": 300}
        return betafield.run("slope-clay", seed=seed, changes=changes).outputs["factor_of_safety"]

    own, usual = moments(generator, 1), moments("auto", 2)
    assert abs(own["mean"] - usual["mean"]) < 4 * np.hypot(own["std"], usual["std"]) / np.sqrt(300)


@pytest.fixture(scope="module")
def limit_state():
    field = {"correlation": "gaussian", "scale": [30, 8]}
    changes = {
        **COARSE,
        "model.tolerance": 3e-4,
        "model.soil[0]": {"cohesion": "cu * k + 0.5 * (20 - y)", "unit_weight": "w"},
        "variables.k": {"distribution": "gumbel", "mean": 1, "cov": 0.1},
        "variables.t": {"distribution": "lognormal", "mean": 1, "cov": 0.1},
        "variables.w": {"distribution": "normal", "mean": "20 * k", "std": 1.5, "field": field},
        "correlations": [{"between": ["k", "t"], "rho": 0.5}],
        "limit_state.g": "t * factor_of_safety - 1",
    }
    problem = check("slope-clay", changes=changes).problem
    problem.model.prepare()
    return Evaluator(problem, Workers()).limit_state(None)


def test_the_gradient_reaches_the_standard_normals(limit_state):
    u = np.random.default_rng(0).standard_normal((1, limit_state.dimension))
    _, (slope,) = limit_state.gradient(u)
    parts = np.split(np.arange(limit_state.dimension), [1, 2, 252])
    steps = np.zeros((len(parts), limit_state.dimension))
    for step, part in zip(steps, parts, strict=True):
        step[part] = 0.3 * slope[part] / np.linalg.norm(slope[part])
    differences = (limit_state(u + steps) - limit_state(u - steps)) / 2
    assert steps @ slope == pytest.approx(differences, rel=0.1)


def test_the_cheap_bound_is_a_bound_and_tight_where_it_was_learnt(limit_state):
    learnt, other = np.random.default_rng(1).standard_normal((2, 8, limit_state.dimension))
    g, cheap = limit_state.bound(learnt)
    assert cheap(learnt) == pytest.approx(g, abs=0.005)
    assert (cheap(other) > limit_state(other) - 0.005).all()


def test_form_is_never_a_random_slopes_answer_without_a_warning():
    assert "several times too low" in warnings_of({**COARSE, "method.name": "form"})
