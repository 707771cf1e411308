import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from answers.hard_answers import HARD_ANSWERS, rotated
from answers.known_answers import KNOWN_ANSWERS, PROBLEMS
from answers.mechanisms import MECHANISMS, POOR_BOUNDS
from betafield.reliability import Auto, Estimate, LimitState
from betafield.reliability.auto.subspace import find_subspace
from betafield.reliability.auto.verdict import reconciled

HARD = {problem.name: problem for problem in HARD_ANSWERS}
# Left to benchmarks/awkward.py.
SLOW = {"sparse-10000", "modes-50", "shell-8", "concave-10", "pass-fail-100"}


@pytest.mark.parametrize(
    "problem", [p for p in KNOWN_ANSWERS + HARD_ANSWERS if p.name not in SLOW], ids=str
)
def test_it_finds_every_mode(problem):
    estimate = Auto().run(problem.g, 0)
    assert estimate.converged and estimate.cov <= 0.1
    assert abs(np.log(estimate.pf / problem.pf)) < 4.5 * estimate.cov
    assert estimate.interval[1] < 3 * estimate.interval[0]
    assert estimate.details["check"]["method"] != estimate.details["chosen"]
    assert len(estimate.failures) >= 30 and np.all(problem.function(estimate.failures) <= 0)


def test_pass_or_fail_among_many_variables_says_how_far_it_came():
    problem = HARD["pass-fail-100"]
    estimate = Auto(max_evaluations=100_000).run(problem.g, 0)
    assert estimate.cov <= 0.1 if estimate.converged else estimate.warnings
    assert estimate.interval[0] / 3 < problem.pf < 3 * estimate.interval[1]


def test_the_interval_holds():
    problem = PROBLEMS["four-branch-7"]
    lower, upper = np.array([Auto().run(problem.g, seed).interval for seed in range(50)]).T
    assert np.mean((lower <= problem.pf) & (problem.pf <= upper)) >= 0.85


@pytest.mark.parametrize(
    ("problem", "chosen"),
    [
        (HARD["likely-0.9"], "monte_carlo"),
        (PROBLEMS["r-s"], "importance"),
        (HARD["modes-50"], "subset"),
        (MECHANISMS[1], "bound"),
    ],
    ids=str,
)
def test_it_says_what_it_chose(problem, chosen):
    estimate = Auto().run(problem.g, 1)
    details = json.loads(json.dumps(estimate.to_dict(), allow_nan=False))["details"]
    assert (estimate.method, details["chosen"]) == ("auto", chosen)
    assert details["reason"].endswith(".") and details["check"]["pf"] > 0
    assert details["history"][-1]["evaluations"] <= estimate.evaluations
    assert abs(np.log(estimate.pf / problem.pf)) < 4.5 * estimate.cov


@pytest.mark.parametrize("problem", POOR_BOUNDS, ids=str)
def test_a_poor_bound_hides_no_mode(problem):
    estimate = Auto().run(problem.g, 2)
    assert abs(np.log(estimate.pf / problem.pf)) < 4.5 * estimate.cov


@pytest.mark.parametrize("learns", [True, False])
def test_a_trap_is_found_beside_a_bound(learns):
    trap = PROBLEMS["breitung"]
    cheap = trap.function if learns else lambda v: np.where(v[:, 1] > 0, trap.function(v), 9.0)
    g = LimitState(trap.function, 2, bound=lambda u, _: (trap.function(u), cheap))
    estimate = Auto().run(g, 0)
    assert abs(np.log(estimate.pf / trap.pf)) < 4.5 * estimate.cov


def test_no_end_is_forecast_during_the_probe():
    calls = []
    Auto().run(LimitState(PROBLEMS["r-s"].function, 2, progress=lambda *a: calls.append(a)), 0)
    assert {expected for done, expected in calls if done < 600} == {None} and calls[-1][1]


def test_a_trap_is_reported_and_its_curve_follows_both_branches():
    estimate = Auto().run(PROBLEMS["breitung"].g, 0)
    assert "disagree" in estimate.warnings[0] and not estimate.details["check"]["agrees"]
    curve = estimate.curve
    assert curve.probability[curve.threshold == 0] == pytest.approx([estimate.pf])
    assert np.all(np.diff(curve.probability) >= 0) and curve.probability[-1] > 0.95


def test_a_higher_check_widens_the_interval():
    def estimate(method, pf):
        interval = pf / 1.2, pf * 1.2
        return Estimate(
            method=method, pf=pf, interval=interval, cov=0.1, evaluations=1, converged=True
        )

    result = reconciled(estimate("importance", 1e-4), estimate("subset", 1e-3))
    assert result.interval == pytest.approx((1e-4 / 1.2, 1.2e-3))
    assert not result.converged and "disagree" in result.warnings[0]


def test_failures_are_typical():
    g = LimitState(lambda u: np.minimum(3 - u[:, 0], 3.5 + u[:, 0]), 3)
    failures = np.vstack([Auto(samples=3000).run(g, seed).failures for seed in range(10)])
    share = stats.norm.sf(3.5) / (stats.norm.sf(3.5) + stats.norm.sf(3))
    assert stats.binomtest(np.sum(failures[:, 0] < 0), len(failures), share).pvalue > 1e-4
    assert stats.kstest(failures[:, 1], "norm").pvalue > 1e-4


def test_a_gradient_spares_the_differences():
    normal = np.full(2000, 2000**-0.5)

    def gradient(u):
        return 3 - u @ normal, np.broadcast_to(-normal, u.shape)

    estimate = Auto().run(LimitState(lambda u: 3 - u @ normal, 2000, gradient=gradient), 0)
    assert estimate.pf == pytest.approx(stats.norm.sf(3), rel=0.4)
    assert estimate.evaluations - estimate.details["check"]["evaluations"] < 2000


def test_the_subspace_holds_the_directions_that_matter():
    rng = np.random.default_rng(0)
    basis = rotated(lambda y: y, 2, 100)(np.eye(100))
    g = LimitState(lambda u: 3 - (u @ basis).max(axis=1), 100)
    u = rng.standard_normal((40, 100))
    u += (3.2 * np.eye(2)[np.arange(40) % 2] - u @ basis) @ basis.T
    space = find_subspace(g, [(u, 40)], 1000, rng)
    assert space.rank <= 4
    assert np.linalg.norm(space.project(basis.T), axis=1) == pytest.approx(1, abs=0.02)


def test_the_size_of_a_batch_changes_nothing():
    function = PROBLEMS["linear-100"].function
    first, second = (Auto().run(LimitState(function, 100, batch=n), 0) for n in (None, 64))
    assert first.pf == pytest.approx(second.pf, rel=1e-9)


@given(st.integers(1, 9000), st.sampled_from([1, 7, 40]), st.sampled_from([None, 20, 400]))
def test_any_budget_gives_an_honest_status(limit, dimension, samples):
    g = LimitState(lambda u: 3.5 - np.abs(u.sum(axis=1)) / dimension**0.5, dimension)
    estimate = Auto(samples=samples, max_evaluations=limit).run(g, limit)
    assert 0 < estimate.evaluations == g.evaluations <= limit
    assert estimate.interval[0] <= estimate.pf <= estimate.interval[1]
    assert estimate.converged or estimate.warnings
