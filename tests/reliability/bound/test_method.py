"""The bound method, on stand-ins whose pf is a known integral."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr
from scipy.stats import sem

from answers.mechanisms import MECHANISMS, POOR_BOUNDS, Mechanisms, Planes, plane
from betafield.reliability import Bound, LimitState
from betafield.reliability.bound.learning import begin, learn

METHOD = Bound(target_cov=0.2)
SPHERE = MECHANISMS[1]


def run(g, seed=0, method=METHOD):
    estimate = method.run(g, seed)
    json.dumps(estimate.to_dict(), allow_nan=False)
    assert estimate.method == "bound" and estimate.evaluations == g.evaluations
    assert 0 <= estimate.interval[0] <= estimate.pf <= estimate.interval[1] <= 1
    assert estimate.converged or estimate.warnings
    return estimate


def exact_bound(function, **options):
    return LimitState(function, 2, bound=lambda u, _: (function(u), function), **options)


def near(estimate, pf):
    return abs(np.log(estimate.pf / pf)) < 4.5 * estimate.cov


@pytest.mark.parametrize("kind", ["sphere", "axes"])
def test_the_stand_in_has_the_pf_that_it_states(kind):
    problem = Mechanisms(kind, 6, 3.0, 0.5, noise=0.3)
    failed = problem.g(np.random.default_rng(0).standard_normal((200_000, 8))) <= 0
    assert abs(failed.mean() - problem.pf) < 4 * sem(failed)


@pytest.mark.parametrize("problem", [MECHANISMS[2], MECHANISMS[5]], ids=str)
def test_it_is_unbiased_and_its_interval_holds(problem):
    runs, pf = [run(problem.g, seed, Bound(samples=200)) for seed in range(30)], problem.pf
    values = [estimate.pf for estimate in runs]
    assert abs(np.mean(values) - pf) < 4 * sem(values)
    assert sum(e.interval[0] <= pf <= e.interval[1] for e in runs) >= 24
    assert np.median([e.evaluations for e in runs]) < 2000


def test_a_plain_run():
    estimate = run(SPHERE.g)
    assert estimate.converged and estimate.cov <= 0.2 and not estimate.warnings
    assert near(estimate, SPHERE.pf)
    assert estimate.details["margin"] > estimate.details["typical_gap"] > 0
    assert estimate.outputs["first"] == pytest.approx((3, 2), abs=0.5)
    assert len(np.unique(estimate.failures, axis=0)) == 50
    assert np.all(SPHERE.g(estimate.failures) <= 0)
    assert run(SPHERE.g).pf == estimate.pf


def test_the_curve_is_that_of_g_and_not_of_the_bound():
    held = []
    for seed in range(6):
        estimate = run(SPHERE.g, seed)
        curve = estimate.curve
        exact = [Mechanisms("sphere", 12, SPHERE.beta - t, SPHERE.s).pf for t in curve.threshold]
        held.append(np.mean((curve.lower <= exact) & (exact <= curve.upper)))
        assert 30 < len(exact) <= 100 and curve.threshold[0] < 0 and exact[-1] > 0.95
        assert np.all(np.diff(curve.threshold) > 0) and np.all(np.diff(curve.probability) >= 0)
        assert curve.probability[curve.threshold == 0] == pytest.approx([estimate.pf])
    assert np.mean(held) > 0.85


@pytest.mark.parametrize("problem", POOR_BOUNDS, ids=str)
def test_a_poor_bound_does_not_spoil_the_answer(problem):
    runs = [run(problem.g, seed) for seed in range(12)]
    values = [estimate.pf for estimate in runs]
    assert abs(np.mean(values) / problem.pf - 1) < 4 * 0.2 / np.sqrt(12)
    for estimate in runs:
        said = any("bound was not used" in warning for warning in estimate.warnings)
        assert said != estimate.details["used_bound"]


def test_a_mode_that_is_weakest_only_in_the_tail_is_learnt():
    normals = np.array([[1.0, 0, 0], [0, 4.0, 0]])

    def modes(u):
        return np.array([4.5, 16.0]) - u @ normals.T

    def bound(u, previous):
        known = np.union1d(modes(u).argmin(axis=1), getattr(previous, "known", [])).astype(int)

        def cheap(v):
            return modes(v)[:, known].min(axis=1)

        cheap.known = known
        return modes(u).min(axis=1), cheap

    for seed in range(10):
        g = LimitState(lambda u: modes(u).min(axis=1), 3, bound=bound)
        rng = np.random.default_rng(seed)
        assert learn(g, begin(g, rng), rng).cheap(np.array([[0, 4.0, 0]])) == 0


@pytest.mark.parametrize("factor", [2.0**-30, 2.0**30])
def test_the_scale_of_g_changes_nothing(factor):
    def bound(u, previous):
        answer, normals = SPHERE.solve(u)
        known = np.vstack([factor * normals, *([previous.normals] if previous else [])])
        return factor * answer.g, Planes(factor * SPHERE.beta, known)

    g = LimitState(lambda u: factor * SPHERE.solve(u)[0].g, SPHERE.dimension, bound=bound)
    assert run(g).interval == pytest.approx(run(SPHERE.g).interval)


@pytest.mark.parametrize("function", [lambda u: 1 + u[:, 0] ** 2, lambda u: np.ones(len(u))])
def test_no_failure_gives_an_upper_bound(function):
    estimate = run(exact_bound(function), method=Bound(max_evaluations=20_000))
    assert estimate.pf == 0 and not estimate.converged and estimate.interval[1] < 1e-3


@pytest.mark.parametrize("value", [0.0, -1.0, -np.inf])
def test_certain_failure(value):
    estimate = run(exact_bound(lambda u: np.full(len(u), value)))
    assert estimate.pf == pytest.approx(1) and "sign of g" in estimate.warnings[0]


@pytest.mark.parametrize("shape", [np.ceil, np.sign, lambda g: np.where(g > 0, np.inf, -np.inf)])
@pytest.mark.parametrize("beta", [-0.5, 2.5])
def test_steps_infinities_and_common_failures(shape, beta):
    assert near(run(exact_bound(lambda u: shape(beta - u[:, 0]))), ndtr(-beta))


def test_points_without_a_value_bound_pf_from_both_sides():
    def function(u):
        return np.where(u[:, 1] > 2, np.nan, plane(u))

    estimate = run(exact_bound(function))
    assert not estimate.converged and "no value" in estimate.warnings[-1]
    assert near(estimate, ndtr(-4)) and estimate.interval[1] > 0.8 * ndtr(-2)
    assert near(run(exact_bound(function, no_value="failure")), ndtr(-2))


@settings(max_examples=15)
@given(st.integers(1, 5000), st.sampled_from([None, 20, 300]))
def test_the_budget_is_never_exceeded(limit, samples):
    estimate = run(SPHERE.g, method=Bound(samples=samples, target_cov=0.01, max_evaluations=limit))
    assert 0 < estimate.evaluations <= limit and not estimate.converged


def test_a_whole_round_within_the_budget_has_converged():
    estimate = run(SPHERE.g, method=Bound(samples=500, max_evaluations=3000))
    assert estimate.converged and estimate.details["bound_evaluations"] > 20_000


def test_the_bound_is_chained_through_batches_and_only_solves_are_counted():
    g = LimitState(SPHERE.solve, SPHERE.dimension, bound=SPHERE.bound, batch=7)
    u = np.random.default_rng(0).standard_normal((30, g.dimension))
    values, cheap = g.bound(u)
    assert cheap(u) == pytest.approx(values) and g.evaluations == 30


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="has none"):
        METHOD.run(LimitState(plane, 1))
    with pytest.raises(ValueError, match="bound must return g and a function"):
        METHOD.run(LimitState(plane, 1, bound=lambda u, _: (plane(u), plane(u))))
    for key, value in [("solve_share", 2), ("samples", 5)]:
        with pytest.raises(ValueError, match=f"^{key}"):
            Bound(**{key: value})
