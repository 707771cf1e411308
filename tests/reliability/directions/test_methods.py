"""The promises of every sampling method, but for the curve and outputs that rays cannot give."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr
from scipy.stats import chi2, sem

from answers.known_answers import PROBLEMS
from betafield.reliability import Adis, Arbis, Dars, Directional, LimitState, Line

METHODS = [Directional(), Arbis(), Line(), Dars(), Adis()]
METHODS += [Line(batch=32), Dars(batch=64), Adis(batch=5)]
every_method = pytest.mark.parametrize(
    "method", METHODS, ids=lambda method: f"{method.name}{getattr(method, 'batch', '') or ''}"
)


def run(method, function, seed=0, dimension=2, **options):
    g = LimitState(function, dimension, **options)
    estimate = method.run(g, seed)
    json.dumps(estimate.to_dict(), allow_nan=False)
    assert estimate.evaluations == g.evaluations and estimate.method == method.name
    assert 0 <= estimate.interval[0] <= estimate.pf <= estimate.interval[1] <= 1
    assert estimate.converged or estimate.warnings
    return estimate


def plane(u):
    return 2.5 - u.sum(axis=1) / np.sqrt(u.shape[1])


def near(estimate, pf):
    """Within about four standard errors, by the interval, which allows for the roots' error too."""
    lower, upper = estimate.interval
    return abs(estimate.pf - pf) <= upper - lower < pf


@every_method
@pytest.mark.parametrize("dimension", [1, 2, 6])
def test_a_plain_run(method, dimension):
    estimate = run(method, plane, dimension=dimension)
    assert estimate.converged and estimate.cov <= 0.1 and not estimate.warnings
    assert near(estimate, ndtr(-2.5))
    assert 0 < len(estimate.failures) <= 50 and np.all(plane(estimate.failures) <= 0)
    assert estimate.details["history"][-1]["pf"] == estimate.pf


@pytest.mark.parametrize(
    ("method", "name"),
    [
        *((m, name) for m in [Directional(), Arbis()] for name in ["hat", "breitung", "capacity"]),
        *((Line(), name) for name in ["convex", "truss-0.12"]),
        *((m, name) for m in [Dars(), Adis()] for name in ["parabola", "capacity"]),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_known_answers_without_bias_and_within_the_interval(method, name):
    problem = PROBLEMS[name]
    runs = [method.run(problem.g, seed) for seed in range(16)]
    ratios = np.array([estimate.pf for estimate in runs]) / problem.pf
    assert abs(ratios.mean() - 1) < 4 * sem(ratios) + 0.01
    assert sum(e.interval[0] <= problem.pf <= e.interval[1] for e in runs) >= 12


@every_method
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_scale_of_g_changes_nothing(method, factor):
    function = PROBLEMS["convex"].function
    first, second = run(method, function), run(method, lambda u: factor * function(u))
    assert first.evaluations == second.evaluations
    assert (second.pf, *second.interval) == pytest.approx((first.pf, *first.interval), rel=1e-6)


@every_method
def test_a_tighter_target_is_met(method):
    estimate = run(replace(method, target_cov=0.02), PROBLEMS["convex"].function)
    assert estimate.converged and estimate.cov <= 0.02 and near(estimate, PROBLEMS["convex"].pf)


@every_method
@pytest.mark.parametrize(
    "function",
    [lambda u: 1 + u[:, 0] ** 2, lambda u: np.ones(len(u)), lambda u: np.full(len(u), np.inf)],
)
def test_no_failure_gives_an_upper_bound(method, function):
    estimate = run(replace(method, max_evaluations=5000), function)
    assert (estimate.pf, estimate.cov, estimate.converged) == (0, None, False)
    assert 0 < estimate.interval[1] < 0.05 and "upper bound" in estimate.warnings[0]


@every_method
@pytest.mark.parametrize("value", [0.0, -1.0, -np.inf])
def test_certain_failure(method, value):
    estimate = run(method, lambda u: np.full(len(u), value))
    assert estimate.pf == 1 and 0.7 < estimate.interval[0] < 1
    assert "sign of g" in estimate.warnings[0]


@every_method
def test_an_origin_that_fails(method):
    estimate = run(method, lambda u: plane(u) - 3.5)
    assert estimate.converged and near(estimate, ndtr(1)) and estimate.beta < 0


@every_method
@pytest.mark.parametrize(
    "shape",
    [np.ceil, np.sign, lambda g: np.minimum(g, 0.5), lambda g: np.where(g > 0, np.inf, -np.inf)],
)
def test_steps_plateaus_and_infinities(method, shape):
    estimate = run(method, lambda u: shape(plane(u)))
    assert estimate.converged and near(estimate, ndtr(-2.5))


@every_method
def test_rays_that_leave_the_failure_domain_again(method):
    estimate = run(method, lambda u: (u[:, 0] - 1.5) * (u[:, 0] - 1.9))
    assert estimate.converged and near(estimate, ndtr(-1.5) - ndtr(-1.9))


@pytest.mark.parametrize("dimension", [2, 7, 1000])
def test_directional_sampling_is_exact_for_a_sphere(dimension):
    radius = np.sqrt(chi2.isf(1e-7, dimension))
    estimate = run(Directional(), lambda u: radius - np.linalg.norm(u, axis=1), 0, dimension)
    assert estimate.pf == pytest.approx(1e-7, rel=1e-5) and near(estimate, 1e-7)


@every_method
@settings(max_examples=15)
@given(st.integers(1, 400), st.sampled_from([None, 20, 1500]), st.booleans(), st.booleans())
def test_the_budget_is_never_exceeded(method, limit, samples, gaps, steps):
    def function(u):
        g = PROBLEMS["convex"].function(u)
        return np.where(gaps & (u[:, 0] < -2), np.nan, np.ceil(g) if steps else g)

    method = replace(method, samples=samples, target_cov=0.05, max_evaluations=limit)
    assert run(method, function).evaluations <= limit


@every_method
def test_one_round_cut_short_has_not_converged(method):
    estimate = run(replace(method, samples=2000, max_evaluations=1000), plane)
    assert not estimate.converged and "max_evaluations" in estimate.warnings[0]
    assert near(estimate, ndtr(-2.5))


@every_method
def test_points_without_a_value_bound_pf_from_both_sides(method):
    def function(u):
        return np.where(u[:, 0] > 2, np.nan, 2.5 - u[:, 0])

    method = replace(method, max_evaluations=8000)
    estimate = run(method, function)
    assert estimate.no_value > 0 and not estimate.converged and "no value" in estimate.warnings[-1]
    assert estimate.interval[0] == 0 and 0.8 < estimate.interval[1] / ndtr(-2) < 4
    failing = run(method, function, no_value="failure")
    assert failing.converged and near(failing, ndtr(-2))
    assert run(method, lambda u: np.full(len(u), np.nan)).interval == (0, 1)


@every_method
def test_a_few_points_without_a_value_widen_the_interval(method):
    estimate = run(method, lambda u: np.where(u[:, 1] > 2, np.nan, 2.5 - u[:, 0]))
    assert estimate.no_value and estimate.interval[0] < 1.2 * ndtr(-2.5)
    assert estimate.interval[1] > 0.8 * (ndtr(-2.5) * ndtr(2) + ndtr(-2))


@every_method
def test_an_exception_of_the_model_is_not_swallowed(method):
    with pytest.raises(ZeroDivisionError):
        run(method, lambda u: 1 / 0)


def test_dars_solves_the_capacity_problem_in_66_calls():
    for seed in range(10):
        estimate = Dars().run(PROBLEMS["capacity"].g, seed)
        assert estimate.converged and estimate.evaluations <= 66
        assert estimate.beta == pytest.approx(3.893, abs=0.05)


def test_the_share_that_rests_on_the_surface():
    """For a plane in two variables, directions with a root beyond r have |angle| > acos(β / r)."""
    angles = np.linspace(np.arccos(2.5 / 2.8), np.pi / 2, 2000)[:-1]
    exact = np.trapezoid(np.exp(-0.5 * (2.5 / np.cos(angles)) ** 2), angles) / np.pi / ndtr(-2.5)
    estimate = run(Dars(margin=0.3, samples=200), plane)
    assert estimate.details["surface_share"] == pytest.approx(exact, abs=0.04)
    assert run(Adis(surface_share=0.001), plane).details["surface_share"] <= 0.0011
    assert "rests on the surface" in run(Dars(margin=0.05), plane).warnings[0]


def test_the_true_model_corrects_a_surface_that_is_wrong():
    problem = PROBLEMS["hat"]
    estimate = run(Adis(), problem.function)
    assert near(estimate, problem.pf) and estimate.evaluations > 200


def test_arbis_shrinks_its_sphere_to_just_within_the_design_point():
    details = run(Arbis(), plane).details
    assert details["nearest_failure"] == pytest.approx(2.5, abs=0.05)
    assert 2.3 < details["radius"] < 2.5


def test_line_sampling_turns_away_from_a_misleading_gradient():
    def gradient(u):
        return plane(u), np.tile([-1.0, -0.1], (len(u), 1))

    estimate = run(Line(), plane, gradient=gradient)
    assert estimate.details["turns"] > 0 and near(estimate, ndtr(-2.5))
    assert estimate.details["direction"] == pytest.approx([0.707, 0.707], abs=0.12)


def test_line_sampling_in_many_dimensions():
    def gradient(u):
        return plane(u), np.full(u.shape, -1 / np.sqrt(1000))

    estimate = run(Line(), plane, 0, 1000, gradient=gradient)
    assert estimate.pf == pytest.approx(ndtr(-2.5), rel=1e-4) and estimate.evaluations < 400
    both = Line().run(PROBLEMS["two-sided-300"].g, 0)
    assert both.details["whole_lines"] and near(both, PROBLEMS["two-sided-300"].pf)


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        (Dars, "margin", 0),
        (Dars, "samples", 3),
        (Adis, "surface_share", 1),
        (Line, "target_cov", "low"),
        (Directional, "samples", 1),
    ],
)
def test_bad_settings_are_named(kind, key, value):
    with pytest.raises(ValueError, match=f"^{key}"):
        kind(**{key: value})


def test_a_surface_in_many_variables_is_refused():
    with pytest.raises(ValueError, match="up to 50 variables"):
        Dars().run(PROBLEMS["linear-100"].g)
