import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from answers.known_answers import PROBLEMS
from betafield.reliability import Extrapolation, LimitState
from betafield.reliability.sampling.stepwise.caps import cap, fit_caps, radial_rule


@given(st.integers(6, 5000), st.floats(-2, 8))
def test_a_cap_integrates_to_the_normal_tail(n, b):
    r, mass = radial_rule(n)
    assert mass @ cap(b / r, n) == pytest.approx(ndtr(-b), rel=2e-3)


def test_exact_counts_give_back_two_caps():
    r, samples = np.linspace(20, 40, 6), np.full(6, 1e6)
    fit = fit_caps(r, samples, samples * 2 * cap(5 / r, 100), 100, count=2, order=1)
    assert fit.deviance < 0.01
    assert np.exp(fit.integral()[0]) == pytest.approx(2 * ndtr(-5), rel=2e-3)


@pytest.mark.parametrize("name", ["four-branch-6", "breitung", "capacity"])
def test_the_interval_holds(name):
    problem = PROBLEMS[name]
    runs = [Extrapolation(target_cov=0.2).run(problem.g, seed) for seed in range(25)]
    assert np.mean([run.pf for run in runs]) == pytest.approx(problem.pf, rel=0.15)
    assert np.mean([run.interval[0] <= problem.pf <= run.interval[1] for run in runs]) > 0.75


def test_a_long_extrapolation_owns_up_to_its_model_error():
    estimate = Extrapolation(samples=10_000).run(PROBLEMS["two-sided-300"].g, 0)
    details = estimate.details
    assert details["extrapolated_share"] > 0.9 and details["model_error"] > 0.05
    assert estimate.cov > details["sampling_error"] and "small mode" in estimate.notes[0]


def test_a_share_that_no_model_fits_has_not_converged():
    # Thin shells of all variables, between which nothing fails.
    def shells(u):
        r = np.linalg.norm(u, axis=1)
        return np.where(np.sin(12 * r) > -0.3, 3.5 - u[:, 0], 5.0 - u[:, 0])

    estimate = Extrapolation(target_cov=0.01, max_evaluations=200_000).run(LimitState(shells, 6), 0)
    assert not estimate.converged and any("No model" in text for text in estimate.warnings)


def test_a_common_failure_is_simply_counted():
    estimate = Extrapolation().run(LimitState(lambda u: 0.3 - u[:, 0], 1), 0)
    assert estimate.method == "extrapolation" and "Monte Carlo" in estimate.notes[0]
    assert estimate.pf == pytest.approx(ndtr(-0.3), rel=4 * estimate.cov)
