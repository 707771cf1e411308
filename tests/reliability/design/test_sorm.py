"""Curvatures and the second-order formulas."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from answers.known_answers import PROBLEMS
from betafield.reliability import LimitState, Sorm

KAPPA = np.array([-0.1, 0.05, 0.3])


def paraboloid(has_gradient=False, sign=1):
    """β = 3 and the curvatures KAPPA, on turned axes."""
    axes = stats.ortho_group.rvs(4, random_state=0)

    def gradient(u):
        z = u @ axes
        slope = np.column_stack([-np.ones(len(u)), KAPPA * z[:, 1:]]) @ axes.T
        return sign * (3 - z[:, 0] + z[:, 1:] ** 2 @ KAPPA / 2), sign * slope

    return LimitState(lambda u: gradient(u)[0], 4, gradient=gradient if has_gradient else None)


@pytest.mark.parametrize("has_gradient", [True, False])
def test_a_paraboloid(has_gradient):
    estimate = Sorm(formula="breitung").run(paraboloid(has_gradient))
    details = estimate.details
    assert estimate.converged
    assert details["design_points"][0]["curvatures"] == pytest.approx(KAPPA, abs=1e-3)
    assert estimate.pf == pytest.approx(ndtr(-3) / np.sqrt(np.prod(1 + 3 * KAPPA)), rel=2e-3)
    hazard = stats.norm.pdf(3) / ndtr(-3)
    expected = ndtr(-3) / np.sqrt(np.prod(1 + hazard * KAPPA))
    assert details["pf_hohenbichler"] == pytest.approx(expected, rel=2e-3)
    assert details["pf_form"] == pytest.approx(ndtr(-3), rel=2e-3)


def test_the_complement_where_the_median_fails():
    assert 1 - Sorm().run(paraboloid(sign=-1)).pf == pytest.approx(Sorm().run(paraboloid()).pf)


@pytest.mark.parametrize("name", ["convex", "parabola", "four-branch-6", "four-branch-7"])
def test_known_answers(name):
    estimate = Sorm(design_points=4).run(PROBLEMS[name].g, 0)
    assert estimate.converged and estimate.pf == pytest.approx(PROBLEMS[name].pf, rel=0.02)


def test_r_minus_s_takes_twenty_calls_or_fewer_before_the_check():
    estimate = Sorm().run(PROBLEMS["r-s"].g, 0)
    assert estimate.evaluations - estimate.details["check"]["evaluations"] <= 20


def test_one_variable():
    assert Sorm().run(LimitState(lambda u: 2 - u[:, 0], 1)).beta == pytest.approx(2)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda u: 9 - (u**2).sum(axis=1), "too sharply"),
        (lambda u: 3 - u[:, 0] + u[:, 1] ** 4, "far from a paraboloid"),
    ],
)
def test_a_surface_that_the_formula_does_not_fit(function, words):
    estimate = Sorm().run(LimitState(function, 2), 0)
    assert not estimate.converged and words in estimate.warnings[0]


def test_curvatures_that_cost_too_much_are_left_out():
    estimate = Sorm().run(PROBLEMS["linear-1000"].g)
    assert not estimate.converged and "Raise max_evaluations" in estimate.warnings[0]
    assert estimate.beta == pytest.approx(3.5) and estimate.evaluations < 3000
