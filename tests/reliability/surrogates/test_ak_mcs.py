import tracemalloc

import numpy as np
import pytest
from scipy.special import ndtr

from answers.known_answers import PROBLEMS
from betafield.reliability import AkMcs, LimitState


@pytest.mark.parametrize(
    "settings",
    [{}, {"surrogate": "kriging", "learning": "eff"}, {"stop": "u"}, {"stop": "beta", "batch": 1}],
    ids=str,
)
def test_the_four_branch_system(settings):
    problem = PROBLEMS["four-branch-6"]
    estimate = AkMcs(**settings).run(problem.g, 0)
    assert estimate.converged and estimate.evaluations < 300
    assert estimate.pf == pytest.approx(problem.pf, rel=4 * estimate.cov)
    lower, upper = estimate.details["bounds"]
    assert estimate.interval[0] < lower <= estimate.pf <= upper < estimate.interval[1]
    assert np.all(problem.function(estimate.failures) <= 0)


def test_the_truss_takes_under_200_calls():
    problem = PROBLEMS["truss-0.12"]
    estimate = AkMcs().run(problem.g, 0)
    assert estimate.converged and estimate.evaluations < 200
    assert estimate.pf == pytest.approx(problem.pf, rel=0.12)


def test_a_rare_failure_needs_no_large_population():
    sizes = []
    g = LimitState(lambda u: sizes.append(len(u)) or 6.5 - np.sinh(u[:, 0] / 2), 3)
    tracemalloc.start()
    estimate = AkMcs(batch=6, initial=20).run(g, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert estimate.converged and peak < 20e6 and sizes[:3] == [20, 6, 6]
    assert estimate.pf == pytest.approx(ndtr(-2 * np.arcsinh(6.5)), rel=4 * estimate.cov)


def test_a_target_tightens_the_bounds():
    estimate = AkMcs(target_cov=0.02).run(PROBLEMS["four-branch-7"].g, 0)
    assert estimate.converged and estimate.cov <= 0.02


def test_a_small_failure_domain_is_confirmed_by_the_model():
    g = LimitState(lambda u: (u[:, 0] - 3.5) ** 2 + u[:, 1] ** 2 - 0.25, 2)
    assert all(len(AkMcs(samples=5000).run(g, seed).failures) for seed in range(4))


@pytest.mark.parametrize(
    "settings",
    [
        {"surrogate": "pce"},
        {"learning": "h"},
        {"stop": "never"},
        {"batch": 0},
        {"initial": 2},
        {"tolerance": 5},
        {"tolerance": 0.1, "stop": "u"},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=f"^{next(iter(settings))}"):
        AkMcs(**settings)


def test_too_many_variables_are_refused():
    with pytest.raises(ValueError, match="at most 100 variables"):
        AkMcs().run(PROBLEMS["linear-1000"].g, 0)
