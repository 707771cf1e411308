"""Several design points, by probes and by the onion search, and their union."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr

from answers.known_answers import PROBLEMS, breitung
from betafield.reliability import Form, LimitState, Onion
from betafield.reliability.design.union import union_parts

both = pytest.mark.parametrize("method", [Form(design_points=8), Onion()], ids=["form", "onion"])


def betas(estimate):
    return [point["beta"] for point in estimate.details["design_points"]]


@both
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("parabola", [2.91, 3.09]),
        ("four-branch-7", [3, 3, 3.5, 3.5]),
        ("two-sided-300", [3.5, 3.5]),
        ("convex", [2.5]),
    ],
)
def test_every_design_point_is_found_once(method, name, expected):
    for seed in range(3):
        estimate = method.run(PROBLEMS[name].g, seed)
        assert estimate.converged and betas(estimate) == pytest.approx(expected, abs=0.006)
        assert estimate.pf == pytest.approx(ndtr(-np.array(expected)).sum(), rel=0.02)
        assert estimate.details["importance"].sum() == pytest.approx(1)


@both
@pytest.mark.parametrize("dimension", [2, 30])
def test_breitungs_trap(method, dimension):
    estimate = method.run(LimitState(lambda u: breitung(u[:, :2]), dimension), 0)
    assert estimate.details["design_points"][0]["u"][:2] == pytest.approx([-3.536] * 2, abs=0.01)
    assert estimate.pf == pytest.approx(2.870e-7, rel=0.01)


@both
@pytest.mark.parametrize("has_gradient", [True, False])
def test_unrelated_modes_among_many_variables(method, has_gradient):
    distances = np.array([3.0, 3.2, 3.4])

    def gradient(u):
        modes = distances - u[:, :3]
        return modes.min(axis=1), -np.eye(200)[modes.argmin(axis=1)]

    g = LimitState(lambda u: gradient(u)[0], 200, gradient=gradient if has_gradient else None)
    estimate = method.run(g, 0)
    assert betas(estimate) == pytest.approx(distances, abs=1e-3)
    assert estimate.pf == pytest.approx(1 - ndtr(distances).prod(), rel=1e-3)


@both
def test_where_the_median_fails_the_planes_bound_the_safe_domain(method):
    estimate = method.run(LimitState(lambda u: np.maximum(u[:, 0] - 1, u[:, 1] - 1.5), 2), 0)
    assert betas(estimate) == pytest.approx([-1, -1.5], abs=1e-3)
    assert estimate.pf == pytest.approx(ndtr(1) * ndtr(1.5), rel=1e-3)


def test_points_left_out_are_reported():
    estimate = Form(design_points=2).run(PROBLEMS["four-branch-6"].g, 0)
    assert len(betas(estimate)) == 2 and "more design points" in estimate.warnings[0]


@given(st.floats(0, 7), st.floats(0, 1), st.floats(-0.99, 0.99))
def test_two_half_spaces_against_quadrature(beta, extra, rho):
    sine = np.sqrt(1 - rho**2)
    both, _ = integrate.quad(
        lambda x: stats.norm.pdf(x) * ndtr((rho * x - beta - extra) / sine), beta, 12, epsabs=0
    )
    parts = union_parts(np.array([beta, beta + extra]), np.array([[1, 0, 0], [rho, 0, sine]]))
    assert parts.sum() == pytest.approx(ndtr(-beta) + ndtr(-beta - extra) - both, rel=3e-3, abs=0)


def test_more_half_spaces_than_variables():
    alphas = np.array([[1.0], [1.0], [-1.0]])
    assert union_parts(np.array([5.0, 5.0, 5.0]), alphas) / ndtr(-5) == pytest.approx([0.5, 0.5, 1])
