"""FORM, and what SORM and the onion search inherit from it."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from answers.known_answers import PROBLEMS, r_minus_s
from betafield.reliability import Form, LimitState, Onion, Sorm

OPTIMISERS = ["ihlrf", "hlrf", "slsqp", "trust_constr", "cobyla"]
METHODS = {name: Form(optimiser=name) for name in OPTIMISERS} | {
    "several": Form(design_points=4),
    "sorm": Sorm(),
    "onion": Onion(),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def run(method, function, dimension=2, seed=0, **options):
    g = LimitState(function, dimension, **options)
    estimate = method.run(g, seed)
    json.dumps(estimate.to_dict(), allow_nan=False)
    assert estimate.evaluations == g.evaluations and 0 <= estimate.pf <= 1
    assert estimate.interval is None and "approximation" in estimate.notes[0]
    assert estimate.converged or estimate.warnings
    return estimate


def searching(estimate):
    return estimate.evaluations - estimate.details["check"]["evaluations"]


def test_the_search_on_r_minus_s_takes_eight_calls_or_fewer():
    assert searching(run(Form(), r_minus_s)) <= 8


@every_method
def test_r_minus_s(method):
    estimate = run(method, r_minus_s)
    (point,) = estimate.details["design_points"]
    assert estimate.converged and not estimate.warnings
    assert estimate.beta == pytest.approx(3, abs=1e-3)
    assert point["u"] == pytest.approx([-2.4, 1.8], abs=0.01)
    assert point["alpha"] == pytest.approx([-0.8, 0.6], abs=0.003)
    assert estimate.details["importance"] == pytest.approx([0.64, 0.36], abs=0.005)


@pytest.mark.parametrize("optimiser", OPTIMISERS)
@pytest.mark.parametrize("name", ["truss-0.10", "truss-0.14", "convex", "four-branch-7"])
def test_published_indices(name, optimiser):
    problem = PROBLEMS[name]
    estimate = Form(optimiser=optimiser).run(problem.g, 0)
    assert estimate.converged and estimate.beta == pytest.approx(problem.beta, abs=0.006)


@given(st.floats(-6, 8), st.integers(1, 12), st.integers(0, 99), st.floats(0.01, 1))
def test_any_rising_function_of_a_plane(beta, dimension, seed, bend):
    alpha = np.random.default_rng(seed).standard_normal(dimension)
    alpha /= np.linalg.norm(alpha)
    estimate = run(Form(), lambda u: np.expm1(bend * (beta - u @ alpha)), dimension)
    (point,) = estimate.details["design_points"]
    assert estimate.converged and point["beta"] == pytest.approx(beta, abs=2e-3)
    assert point["alpha"] @ alpha > 0.999


@every_method
@pytest.mark.parametrize("beta", [-1.5, 0.0])
def test_beta_is_not_positive_where_the_median_fails(method, beta):
    estimate = run(method, lambda u: beta - u[:, 1])
    assert estimate.converged and estimate.pf == pytest.approx(ndtr(-beta), abs=1e-3)
    assert estimate.details["design_points"][0]["alpha"] == pytest.approx([0, 1], abs=0.01)
    assert "not positive" in estimate.warnings[0]


def test_the_line_search_converges_where_plain_steps_cycle():
    """Liu and Der Kiureghian's quartic; a fine polar grid gives the answer."""

    def function(u):
        return (10 + 5 * u[:, 0]) ** 4 + 2 * (10 + 5 * u[:, 1]) ** 4 - 20

    angle = np.linspace(0, 2 * np.pi, 200_001)
    x = np.array([np.cos(angle), np.sin(angle)])
    x *= (20 / (x[0] ** 4 + 2 * x[1] ** 4)) ** 0.25
    exact = np.hypot(*(x - 10) / 5).min()
    estimate = run(Form(), function)
    assert estimate.converged and estimate.beta == pytest.approx(exact, abs=2e-3)
    plain = run(Form(optimiser="hlrf"), function)
    assert not plain.converged or plain.beta == pytest.approx(exact, abs=0.05)


def test_the_models_gradient_replaces_differences():
    alpha = np.full(1000, 1000**-0.5)

    def gradient(u):
        return 3.5 - u @ alpha, np.tile(-alpha, (len(u), 1))

    estimate = run(Form(), lambda u: 3.5 - u @ alpha, 1000, gradient=gradient)
    assert searching(estimate) == 2 and estimate.beta == pytest.approx(3.5)
    with pytest.raises(ValueError, match=r"^step"):
        run(Form(step=0.1), r_minus_s, 1000, gradient=gradient)
    with pytest.raises(ValueError, match=r"^optimiser"):
        run(Form(optimiser="cobyla"), r_minus_s, 1000)


def test_differences_come_as_one_batch():
    sizes = []
    run(Form(), lambda u: sizes.append(len(u)) or 3 - u[:, 0], 40)
    assert sizes[:4] == [1, 40, 1, 40] and len(sizes) <= 6


@every_method
@pytest.mark.parametrize("has_gradient", [True, False])
def test_a_noisy_model_is_right_or_says_that_it_did_not_converge(method, has_gradient):
    """As noisy as a slope: 0.003 in a g of 0.35, and 3 % in its gradient."""
    alpha, right = np.full(4, 0.5), 0
    suited = method.name != "sorm" and method.optimiser in ("ihlrf", "hlrf")
    for seed in range(6 if suited else 1):
        rng = np.random.default_rng(seed)

        def function(u, rng=rng):
            return 0.35 - 0.1 * u @ alpha + 0.003 * rng.standard_normal(len(u))

        def gradient(u, rng=rng, function=function):
            return function(u), -0.1 * alpha + 0.0015 * rng.standard_normal(u.shape)

        estimate = run(method, function, 4, gradient=gradient if has_gradient else None)
        if estimate.converged:
            assert estimate.beta == pytest.approx(3.5, abs=0.15)
            right += 1
    assert right >= 4 or not suited


def test_a_corner():
    estimate = run(Form(), lambda u: np.maximum(2 - u[:, 0], 2.5 - u[:, 1]))
    assert estimate.converged and estimate.beta == pytest.approx(np.hypot(2, 2.5), abs=0.06)


@pytest.mark.parametrize("function", [lambda u: 3 - u[:, 0] * u[:, 1], lambda u: 6 - u[:, 0] ** 2])
def test_no_slope_at_the_origin(function):
    estimate = run(Form(), function)
    assert estimate.converged and estimate.beta == pytest.approx(np.sqrt(6), abs=2e-3)


def test_the_far_side_of_a_failure_domain_is_no_design_point():
    estimate = run(Form(design_points=4), lambda u: (u[:, 0] - 4) ** 2 - 4)
    assert [p["beta"] for p in estimate.details["design_points"]] == pytest.approx([2], abs=2e-3)


@every_method
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_scale_of_g_changes_nothing(method, factor):
    function = PROBLEMS["capacity"].function
    first, second = run(method, function, 3), run(method, lambda u: factor * function(u), 3)
    assert second.converged and second.pf == pytest.approx(first.pf, rel=1e-3)


@every_method
@pytest.mark.parametrize(
    "function",
    [
        lambda u: 1 + (u[:, 0] - 1) ** 2,
        lambda u: np.exp(np.clip(-u[:, 0], -500, 500)),
        *(lambda u, value=value: np.full(len(u), value) for value in [1, 0, -1, np.inf, np.nan]),
    ],
)
def test_without_a_surface_nothing_converges(method, function):
    estimate = run(method, function)
    assert not estimate.converged and estimate.evaluations < 5000


@every_method
@pytest.mark.parametrize("shape", [np.ceil, np.sign, lambda g: np.where(g > 0, np.inf, -np.inf)])
def test_steps_give_no_confident_wrong_number(method, shape):
    estimate = run(method, lambda u: shape(2.5 - u[:, 0]))
    assert not estimate.converged or estimate.beta == pytest.approx(2.5, abs=0.2)


def test_a_step_back_from_where_the_model_gives_no_value():
    def function(u):
        return np.where(u[:, 0] > 4, np.nan, 9 - np.exp(u[:, 0]))

    estimate = run(Form(), function)
    assert estimate.converged and estimate.beta == pytest.approx(np.log(9), abs=1e-3)
    assert estimate.no_value and "no value" in estimate.warnings[0]


@every_method
@pytest.mark.parametrize("no_value", ["unknown", "failure"])
def test_no_value_before_the_surface(method, no_value):
    estimate = run(method, lambda u: np.where(u[:, 0] > 2, np.nan, 3 - u[:, 0]), no_value=no_value)
    assert not estimate.converged and estimate.no_value


@every_method
@pytest.mark.parametrize("limit", [1, 2, 5, 9, 17, 40])
def test_the_budget_is_never_exceeded(method, limit):
    function = PROBLEMS["capacity"].function
    estimate = run(replace(method, max_evaluations=limit), function, 3)
    assert estimate.evaluations <= limit
    if estimate.converged:
        assert estimate.beta == pytest.approx(3.893, abs=0.01)
    else:
        assert "max_evaluations" in estimate.warnings[0]


def test_max_iterations():
    estimate = run(Form(max_iterations=2), PROBLEMS["capacity"].function, 3)
    assert not estimate.converged and "max_iterations" in estimate.warnings[0]


@every_method
def test_an_exception_of_the_model_is_not_swallowed(method):
    with pytest.raises(ZeroDivisionError):
        run(method, lambda u: 1 / 0 if u.any() else np.ones(len(u)))


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (Form, {"optimiser": "newton"}),
        (Form, {"design_points": 0}),
        (Form, {"tolerance": 0}),
        (Form, {"step": -1}),
        (Form, {"step": 0.1, "optimiser": "cobyla"}),
        (Form, {"max_iterations": 1.5}),
        (Form, {"max_evaluations": 0}),
        (Sorm, {"formula": "tvedt"}),
        (Onion, {"starts": 0}),
        (Onion, {"radius_step": 20}),
        (Onion, {"max_radius": 100}),
        (Onion, {"optimiser": "cobyla"}),
    ],
)
def test_bad_settings_are_named(kind, settings):
    with pytest.raises(ValueError, match=f"^{next(iter(settings))}"):
        kind(**settings)
