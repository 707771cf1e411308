import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import kstest, sem

from answers.known_answers import PROBLEMS
from betafield.reliability import LimitState, Subset
from betafield.reliability.sampling.kernels import noise
from betafield.reliability.sampling.levels import Level


@pytest.mark.parametrize("name", ["hat", "four-branch-7", "linear-10", "capacity"])
def test_unbiased_with_a_true_cov_and_an_interval_that_holds(name):
    problem = PROBLEMS[name]
    runs = [Subset(samples=1000).run(problem.g, seed) for seed in range(60)]
    pf = np.array([run.pf for run in runs])
    assert abs(pf.mean() - problem.pf) < 4 * sem(pf)
    assert 0.7 < np.mean([run.cov for run in runs]) / (pf.std() / pf.mean()) < 1.9
    assert np.mean([run.interval[0] <= problem.pf <= run.interval[1] for run in runs]) > 0.83


def test_unbiased_on_a_staircase():
    g = LimitState(lambda u: np.ceil((3.6 - u[:, 0]) / 1.2), 1)
    pf = np.array([Subset(samples=1000).run(g, seed).pf for seed in range(60)])
    assert abs(pf.mean() - ndtr(-3.6)) < 4 * sem(pf)


def test_all_chains_move_as_one_batch_in_high_dimension():
    problem, sizes = PROBLEMS["linear-1000"], []
    g = LimitState(lambda u: sizes.append(len(u)) or problem.function(u), 1000)
    estimate = Subset(samples=2000).run(g, 0)
    assert sizes[0] == 2000 and set(sizes[1:]) == {200}
    assert abs(np.log(estimate.pf / problem.pf)) < 4 * estimate.cov
    assert estimate.details["levels"][-1]["acceptance"] == pytest.approx(0.44, abs=0.1)


def test_stratified_noise_is_standard_normal_for_each_chain():
    rng = np.random.default_rng(0)
    u = rng.standard_normal((5, 2))
    xi = np.array([noise(u, rng)[3] for _ in range(2000)])
    for direction in [u[3] / np.linalg.norm(u[3]), [1, 0], [0, 1]]:
        assert kstest(xi @ direction, "norm").pvalue > 1e-4


def test_a_very_small_probability():
    estimate = Subset(target_cov=0.25).run(LimitState(lambda u: 7 - u[:, 0], 3), 0)
    assert estimate.converged and abs(np.log(estimate.pf / ndtr(-7))) < 1


def test_the_result_says_that_modes_can_be_missed():
    estimate = Subset(samples=500).run(PROBLEMS["r-s"].g, 0)
    assert "miss a failure mode" in estimate.notes[0] and not estimate.warnings


def test_a_partial_run_still_bounds_pf():
    estimate = Subset(samples=1000, max_evaluations=3000).run(PROBLEMS["capacity"].g, 0)
    assert not estimate.converged and PROBLEMS["capacity"].pf / 2 < estimate.interval[1] < 1e-3


def test_sums_at_many_thresholds_match_the_tally_at_each():
    rng = np.random.default_rng(0)
    level = Level(2.0, 0.01, rng.normal(size=200).round(1), rng.integers(0, 12, 200), 200)
    thresholds = np.array([-9, -1, 0, 0.5])
    expected = np.transpose([level.tally(t).sums for t in thresholds])
    assert np.allclose(level.sums(thresholds), expected, rtol=1e-12, atol=0)


def test_chains_that_stick_are_not_passed_off_as_converged():
    """A fresh draw of the one variable that matters is almost never accepted at β = 4.5."""
    g = LimitState(lambda u: 4.5 - (u[:, 0] + 0.1 * u[:, 1]) / np.hypot(1, 0.1), 2)
    runs = [Subset(samples=1000, kernel="gibbs").run(g, seed) for seed in range(20)]
    missed = [run for run in runs if not run.interval[0] <= ndtr(-4.5) <= run.interval[1]]
    assert missed
    assert not any(run.converged for run in missed)
